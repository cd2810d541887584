"""Random numbers that depend on a seed and a counter alone: SplitMix64, compiled.

A draw that is named by its counter does not depend on when it comes up, so runs that are compared
meet the same luck (common random numbers).

References
----------
Steele, Lea and Flood (2014). Fast splittable pseudorandom number generators.
"""

from __future__ import annotations

import numpy as np

from ripple_prob.runtime.jit import inlined

GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


@inlined
def uniform_at(seed: np.uint64, counter: int) -> float:
    """A number from 0 to just under 1."""
    bits = seed + np.uint64(counter) * GOLDEN_GAMMA
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    bits = bits ^ (bits >> np.uint64(31))
    top_53_bits = np.int64(bits >> np.uint64(11))  # as many as a float holds
    return float(top_53_bits) * 2.0**-53
