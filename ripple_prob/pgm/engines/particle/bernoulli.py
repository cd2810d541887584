"""512 Bernoulli trials at once, from a counter-based generator.

Each lane compares its own uniform number with a probability, digit by digit. The first seven binary
digits come from words that all lanes share, a bit each, and settle 127 cases in 128; a lane still
tied draws 64 more. So probabilities are resolved down to 2^-64.

References
----------
Knuth and Yao (1976). The complexity of nonuniform random number generation.
Salmon, Moraes, Dror and Shaw (2011). Parallel random numbers: as easy as 1, 2, 3.
"""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.lanes import (
    WORD_BITS,
    Lanes,
    any_set,
    below,
    scramble,
    splat,
    top_bit,
)
from ripple_prob.runtime.jit import inlined

GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's step from one counter to the next
CERTAIN = np.uint64(2**WORD_BITS - 1)
NEVER = np.uint64(0)
_SHARED_DIGITS = 7


def fractions(probabilities: Array) -> Array:
    """Probabilities in units of 2^-64. The largest, `CERTAIN`, stands for 1."""
    uncertain = probabilities < 1
    scaled = np.ldexp(np.where(uncertain, probabilities, 0), WORD_BITS).astype(np.uint64)
    return np.ascontiguousarray(np.where(uncertain, scaled, CERTAIN))


@inlined
def chance(counter: Lanes, fraction: np.uint64, lanes: Lanes) -> Lanes:
    """Those of `lanes` whose uniform number is below `fraction`."""
    if fraction == CERTAIN:
        return lanes
    if fraction == NEVER or not any_set(lanes):
        return splat(0)
    return either_chance(counter, fraction, fraction, splat(0), lanes)


@inlined
def either_chance(
    counter: Lanes, when_clear: np.uint64, when_set: np.uint64, switch: Lanes, lanes: Lanes
) -> Lanes:
    """`chance` with one fraction where `switch` is set and another elsewhere, in one pass."""
    hit = splat(0)
    tied = lanes
    # The digits of each fraction that are still to be compared. Doubling shifts one out.
    clear_digits = splat(when_clear)
    set_digits = splat(when_set)
    for _ in range(_SHARED_DIGITS):
        random = scramble(counter)
        digit = (switch & top_bit(set_digits)) | (~switch & top_bit(clear_digits))
        hit = hit | (tied & digit & ~random)
        tied = tied & ~(digit ^ random)
        counter = counter + splat(GOLDEN)
        clear_digits = clear_digits + clear_digits
        set_digits = set_digits + set_digits
    while True:  # the few lanes still tied get a whole word each, the lowest of every word first
        lowest = tied & (~tied + splat(1))
        random = scramble(counter + lowest)
        is_below = (switch & below(random, set_digits)) | (~switch & below(random, clear_digits))
        hit = hit | (lowest & is_below)
        tied = tied ^ lowest
        if not any_set(tied):
            return hit
