"""Seeded generators of supply networks. Each returns a `Model`.

Keywords that a generator does not name are those of `Design`, and then those of `Model`.
"""

from ripple_prob.networks.design import Design
from ripple_prob.networks.rewiring import rewire
from ripple_prob.networks.roles import hierarchical, prioritised
from ripple_prob.networks.standard import random, scale_free, small_world
from ripple_prob.networks.tiered import assembly, distribution, dual_focal

__all__ = [
    "Design",
    "assembly",
    "distribution",
    "dual_focal",
    "hierarchical",
    "prioritised",
    "random",
    "rewire",
    "scale_free",
    "small_world",
]
