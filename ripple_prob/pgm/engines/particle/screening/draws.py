"""The random numbers of a walk, and its past. Asking twice gives the same answer."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.screening.circuit import STATE_BITS, STATE_MASK
from ripple_prob.pgm.engines.particle.screening.records import Factors
from ripple_prob.runtime.jit import inlined
from ripple_prob.runtime.splitmix import uniform_at

_WORD_BITS = 64


class Draws(NamedTuple):
    """What one walk's random numbers and its past come from."""

    number: int  # from 1, and never the same twice on one `Trail`
    seed: np.uint64
    past: Array
    lane: int


@inlined
def past_state(factors: Factors, draws: Draws, period: int, variable: int) -> int:
    planes = factors.tails.shape[1]
    row = period - factors.first + len(draws.past)
    word = draws.lane // _WORD_BITS
    bit = np.uint64(draws.lane % _WORD_BITS)
    state = 0
    for plane in range(variable * planes, (variable + 1) * planes):
        state += (draws.past[row, plane, word] >> bit) & np.uint64(1) != 0
    return state


@inlined
def mapping_of(factors: Factors, first_row: int, rows: int, chance: float) -> tuple[int, bool]:
    """The state that one random number draws from each row, and whether all are the same."""
    mapping = 0
    is_constant = True
    for row in range(rows):
        state = 0
        for plane in range(factors.tails.shape[1]):
            state += chance < factors.tails[first_row + row, plane]
        mapping |= state << (STATE_BITS * row)
        is_constant &= state == mapping & STATE_MASK
    return mapping, is_constant


@inlined
def uniform(factors: Factors, draws: Draws, period: int, stream: int) -> float:
    """Each variable, and after those each cause, has a number for each walk and period."""
    streams = len(factors.held) + len(factors.causes)
    return uniform_at(
        draws.seed, (draws.number * len(factors.slice_of) + period) * streams + stream
    )
