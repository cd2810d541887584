"""Markov chain Monte Carlo over the observed past, continued by the particle engine's kernel."""
