"""Seeded generators of supply networks. Each returns a `Model`.

Keywords that a generator does not name are those of `Design`, and then those of `Model`.
"""

from ripple_prob.networks.blueprint import Design
from ripple_prob.networks.standard import random
from ripple_prob.networks.tiered import assembly, distribution, dual_focal

__all__ = ["Design", "assembly", "distribution", "dual_focal", "random"]
