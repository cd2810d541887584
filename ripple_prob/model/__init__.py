"""Firms, links, chains and scenarios, and their compilation to a DBN."""
