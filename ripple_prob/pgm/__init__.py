"""Discrete dynamic Bayesian networks, with an exact and a sampling engine.

This layer knows nothing of supply chains. Its public names are listed in `__init__.pyi`, and each
loads on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
