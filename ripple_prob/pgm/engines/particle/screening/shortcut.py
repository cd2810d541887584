"""A quick look for a failure that puts a cell in the worst state whatever the shock.

Where trouble is rife, most walks end that way. A depth-first search finds it out late, after a long
dive to the first period, so this one looks at the nearest cells first.
"""

from __future__ import annotations

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.screening.circuit import STATE_BITS, STATE_MASK
from ripple_prob.pgm.engines.particle.screening.draws import Draws, mapping_of, past_state, uniform
from ripple_prob.pgm.engines.particle.screening.records import NONE, Factors
from ripple_prob.runtime.jit import helper, inlined

QUEUE = 1024  # cells that it looks at, at most

_WORK_PER_CELL = 2
_FOUND = -1


@helper
def is_down_anyway(
    factors: Factors, draws: Draws, queue: Array, period: int, variable: int
) -> tuple[bool, int]:
    """And the work that it took. False means only that no such failure was found."""
    worst = factors.tails.shape[1]
    if factors.state != worst:  # such a shock can also lift a cell
        return False, 0
    count = _reach(factors, draws, queue, 0, period, variable)
    work = 0
    head = 0
    while count != _FOUND and head < count < QUEUE:
        period = queue[head, 0]
        family = factors.families[factors.slice_of[period], queue[head, 1]]
        stands_alone = True
        for position in range(family.first_cause, family.stop_cause):
            cause = factors.causes[position]
            passes_on = stands_alone and cause.closes and cause.window == 0 and cause.row == NONE
            stands_alone = cause.closes
            work += 1
            stream = len(factors.held) + position
            if passes_on and uniform(factors, draws, period, stream) < cause.strength:
                count = _reach(factors, draws, queue, count, period - cause.lag, cause.parent)
                work += _WORK_PER_CELL
                if count == _FOUND or count == QUEUE:  # noqa: SIM109
                    break
        head += 1
    return count == _FOUND, work


@inlined
def _reach(
    factors: Factors, draws: Draws, queue: Array, count: int, period: int, variable: int
) -> int:
    """Queue a cell, and those from which its own step hands on the worst state.

    It returns the new length of the queue, or `_FOUND`.
    """
    worst = factors.tails.shape[1]
    while period >= factors.first and count < QUEUE:
        if factors.held[variable, period] != NONE:
            return _FOUND if factors.held[variable, period] == worst else count
        family = factors.families[factors.slice_of[period], variable]
        rows = 1 if family.parent == NONE else worst + 1
        chance = uniform(factors, draws, period, variable)
        mapping, is_constant = mapping_of(factors, family.row, rows, chance)
        hands_on = (mapping >> (STATE_BITS * (rows - 1))) & STATE_MASK == worst
        if hands_on and is_constant:
            return _FOUND
        queue[count, 0] = period
        queue[count, 1] = variable
        count += 1
        if not hands_on:
            return count
        period -= family.lag
        variable = family.parent
    if 0 <= period < factors.first and past_state(factors, draws, period, variable) == worst:
        return _FOUND
    return count
