"""Discrete dynamic Bayesian networks, with an exact and a sampling engine.

This layer knows nothing of supply chains.
"""

from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.factors import Cause, Deterministic, NoisyMax, Table
from ripple_prob.pgm.inference import infer
from ripple_prob.pgm.posterior import Posterior

__all__ = ["DBN", "Cause", "Deterministic", "NoisyMax", "Posterior", "Table", "infer"]
