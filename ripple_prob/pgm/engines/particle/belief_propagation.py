"""Rough marginals and look-ahead messages, treating every node as independent.

These are never an answer. They steer the sampler, whose weights undo their error, and their
zeros are exact: a state that they rule out is impossible.
"""

from __future__ import annotations

import math

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.marks import Marks
from ripple_prob.pgm.network import Slice
from ripple_prob.runtime.jit import helper, inlined, kernel

# Possible states never fall below this, so that a product of two does not underflow to zero.
_TINY = 1e-150
_HUGE = 1e150
SPARE_ROWS = 7


@inlined
def combine(first: Array, second: Array, size: int, highest: bool) -> None:
    """Make `first` the distribution of the highest (or lowest) of two independent states."""
    first_before = second_so_far = 0.0
    for step in range(size):
        state = step if highest else size - 1 - step
        own = first[state]
        second_so_far += second[state]
        first[state] = own * second_so_far + first_before * second[state]
        first_before += own


@inlined
def _keep_possible(distribution: Array, size: int) -> None:
    for state in range(size):
        if 0 < distribution[state] < _TINY:
            distribution[state] = _TINY


@inlined
def _set_certain(distribution: Array, state: int) -> None:
    for other in range(len(distribution)):
        distribution[other] = 1.0 if other == state else 0.0


@inlined
def _copy(source: Array, target: Array) -> None:
    for state in range(len(source)):
        target[state] = source[state]


@helper
def _own_step(
    part: Slice,
    sizes: Array,
    beliefs: Array,
    period: int,
    variable: int,
    held: tuple[int, int],
    out: Array,
) -> None:
    """The distribution of a variable's own draw. `held` fixes one parent entry at a state."""
    first, last = part.parent_start[variable], part.parent_start[variable + 1]
    rows = 1
    for entry in range(first, last):
        rows *= sizes[part.parent[entry]]
    _set_certain(out, -1)
    for row in range(rows):
        weight, digits = 1.0, row
        for entry in range(last - 1, first - 1, -1):
            parent, when = part.parent[entry], period - part.parent_lag[entry]
            state, digits = digits % sizes[parent], digits // sizes[parent]
            if entry == held[0]:
                weight *= state == held[1]
            else:
                weight *= beliefs[when, parent, state] if when >= 0 else state == 0
            weight = max(weight, _TINY) if weight > 0 else 0.0
        for state in range(sizes[variable]):
            out[state] += weight * part.rows[part.table_row[variable] + row, state]
    _keep_possible(out, sizes[variable])


@inlined
def _persist(part: Slice, variable: int, size: int, belief: Array) -> None:
    """Within a window, allow for a chain's staying in its highest possible state.

    Taken as independent, the periods of one lasting outage would look like many rare ones.
    """
    entry, top = part.parent_start[variable], size - 1
    if part.parent_start[variable + 1] == entry + 1 and part.parent[entry] == variable:
        while top > 0 and belief[top] == 0:
            top -= 1
        stays = min(part.rows[part.table_row[variable] + top, top], 0.999)
        for state in range(size):
            belief[state] += stays * ((state == top) - belief[state])


@helper
def _group_push(
    part: Slice,
    sizes: Array,
    beliefs: Array,
    period: int,
    size: int,
    opener: int,
    held: tuple[int, int, int],
    spare: Array,
) -> int:
    """Leave in `spare[0]` the push of the group that starts at `opener`; return the next start.

    `held` fixes the parent of one cause, in one period, at a state.
    """
    lowest, push, exposed, fixed = spare[0], spare[1], spare[2], spare[3]
    _set_certain(lowest, size - 1)
    cause = opener
    while True:
        parent, newest = part.cause_parent[cause], period - part.cause_lag[cause]
        oldest = newest - part.cause_window[cause]
        _set_certain(exposed, 0 if oldest < 0 else sizes[parent] - 1)
        for when in range(max(oldest, 0), newest + 1):
            if cause == held[0] and when == held[1]:
                _set_certain(fixed, held[2])
            else:
                _copy(beliefs[when, parent], fixed)
                if when > oldest:
                    _persist(part, parent, sizes[parent], fixed)
            combine(exposed, fixed, sizes[parent], False)
            _keep_possible(exposed, sizes[parent])
        for state in range(size):
            if part.cause_row[cause] < 0:
                strength = part.cause_strength[cause]
                push[state] = strength * exposed[state] + (1 - strength) * (state == 0)
            else:
                push[state] = 0.0
                for level in range(sizes[parent]):
                    push[state] += exposed[level] * part.rows[part.cause_row[cause] + level, state]
        combine(lowest, push, size, False)
        _keep_possible(lowest, size)
        cause += 1
        if part.cause_closes[cause - 1]:
            return cause


@helper
def _distribution(
    part: Slice, sizes: Array, beliefs: Array, period: int, variable: int, out: Array, spare: Array
) -> None:
    size, cause = sizes[variable], part.cause_start[variable]
    _own_step(part, sizes, beliefs, period, variable, (-1, -1), out)
    while cause < part.cause_start[variable + 1]:
        cause = _group_push(part, sizes, beliefs, period, size, cause, (-1, -1, -1), spare)
        combine(out, spare[0], size, True)
        _keep_possible(out, size)


@kernel
def log_chance(
    part: Slice,
    sizes: Array,
    certain: Array,
    period: int,
    variables: Array,
    log_zero: float,
    spare: Array,
) -> float:
    """The log-probability of some variables' states in one history, given as one-hot beliefs."""
    total = 0.0
    for variable in variables:
        _distribution(part, sizes, certain, period, variable, spare[4], spare)
        chance = _dot(spare[4], certain[period, variable], sizes[variable])
        total += math.log(chance) if chance > 0 else log_zero
    return total


@kernel
def predict(
    part: Slice,
    sizes: Array,
    marks: Marks,
    start: int,
    stop: int,
    beliefs: Array,
    mark_of: Array,
    predicted: Array,
    spare: Array,
) -> int:
    """Fill `beliefs` for some periods, and `predicted` with the chance of each observation.

    Returns the mark of an impossible observation, or -1.
    """
    for period in range(start, stop):
        for mark in range(marks.start[period], marks.start[period + 1]):
            mark_of[marks.variable[mark]] = mark
        for variable in part.order:
            belief, size, mark = beliefs[period, variable], sizes[variable], mark_of[variable]
            mark_of[variable] = -1
            _distribution(part, sizes, beliefs, period, variable, belief, spare)
            if mark >= 0 and marks.forced[mark] >= 0:
                _set_certain(belief, marks.forced[mark])
            total = 0.0
            for state in range(size):
                belief[state] *= marks.likelihood[mark, state] if mark >= 0 else 1.0
                total += belief[state]
            if total == 0:
                return int(mark)
            if mark >= 0:
                predicted[mark] = total
            for state in range(size):
                belief[state] /= total
    return -1


@helper
def _worth(rest: Array, ahead: Array, size: int, out: Array) -> None:
    """What each state of one input is worth, when the other inputs together are `rest`."""
    for state in range(size):
        out[state] = 0.0
        for other in range(size):
            out[state] += rest[other] * ahead[max(state, other)]


@inlined
def _dot(first: Array, second: Array, size: int) -> float:
    total = 0.0
    for state in range(size):
        total += first[state] * second[state]
    return total


@helper
def _receive(ahead: Array, belief: Array, message: Array, size: int, multiply: bool) -> None:
    """Fold a child's message into a node's look-ahead.

    Gains add when they may be paths to one observation, and multiply when they may be separate
    observations with a common cause.
    """
    mean = _dot(belief, message, size)
    if mean > 0:
        for state in range(size):
            ratio = min(message[state] / mean, _HUGE)
            if multiply or ratio < 1:
                ahead[state] = min(ahead[state] * ratio, _HUGE)
            else:
                ahead[state] += ratio - 1


@helper
def _send_back(
    part: Slice,
    sizes: Array,
    beliefs: Array,
    aheads: Array,
    period: int,
    variable: int,
    ahead: Array,
    multiply: bool,
    spare: Array,
) -> None:
    """Pass a node's look-ahead to each of its parents."""
    size, worth, message, later = sizes[variable], spare[4], spare[5], spare[6]
    first, last = part.cause_start[variable], part.cause_start[variable + 1]
    earlier = spare[SPARE_ROWS + 1 :]  # row c - first: the own draw and the groups before cause c
    _own_step(part, sizes, beliefs, period, variable, (-1, -1), earlier[0])
    cause = first
    while cause < last:
        after = _group_push(part, sizes, beliefs, period, size, cause, (-1, -1, -1), spare)
        _copy(earlier[cause - first], earlier[after - first])
        combine(earlier[after - first], spare[0], size, True)
        cause = after
    _set_certain(later, 0)
    for opener in range(last - 1, first - 1, -1):
        if opener > first and not part.cause_closes[opener - 1]:
            continue
        combine(earlier[opener - first], later, size, True)
        _worth(earlier[opener - first], ahead, size, worth)
        after = _group_push(part, sizes, beliefs, period, size, opener, (-1, -1, -1), spare)
        combine(later, spare[0], size, True)
        for cause in range(opener, after):
            parent, newest = part.cause_parent[cause], period - part.cause_lag[cause]
            for when in range(max(newest - part.cause_window[cause], 0), newest + 1):
                for state in range(sizes[parent]):
                    _group_push(
                        part, sizes, beliefs, period, size, opener, (cause, when, state), spare
                    )
                    message[state] = _dot(spare[0], worth, size)
                _receive(
                    aheads[when, parent], beliefs[when, parent], message, sizes[parent], multiply
                )
    _worth(later, ahead, size, worth)
    for entry in range(part.parent_start[variable], part.parent_start[variable + 1]):
        parent, when = part.parent[entry], period - part.parent_lag[entry]
        if when >= 0:
            for state in range(sizes[parent]):
                _own_step(part, sizes, beliefs, period, variable, (entry, state), spare[0])
                message[state] = _dot(spare[0], worth, size)
            _receive(aheads[when, parent], beliefs[when, parent], message, sizes[parent], multiply)


@kernel
def look_ahead(
    part: Slice,
    sizes: Array,
    marks: Marks,
    start: int,
    stop: int,
    beliefs: Array,
    mark_of: Array,
    aheads: Array,
    multiply: bool,
    spare: Array,
) -> None:
    """Work back through some periods, filling how much later evidence favours each state."""
    ahead = spare[SPARE_ROWS]
    for period in range(stop - 1, start - 1, -1):
        for mark in range(marks.start[period], marks.start[period + 1]):
            mark_of[marks.variable[mark]] = mark
        for position in range(len(part.order) - 1, -1, -1):
            variable = part.order[position]
            mark, lowest, highest = mark_of[variable], _HUGE, 0.0
            mark_of[variable] = -1
            for state in range(sizes[variable]):
                seen = marks.likelihood[mark, state] if mark >= 0 else 1.0
                ahead[state] = max(aheads[period, variable, state], _TINY) * seen
                lowest, highest = min(lowest, ahead[state]), max(highest, ahead[state])
            if highest > lowest * (1 + 1e-4) and (mark < 0 or marks.forced[mark] < 0):
                _send_back(part, sizes, beliefs, aheads, period, variable, ahead, multiply, spare)


@kernel
def extend_need(part: Slice, start: int, stop: int, needed_until: Array) -> None:
    """Raise each variable's last needed period to cover what needed variables read."""
    for period in range(stop - 1, start - 1, -1):
        for position in range(len(part.order) - 1, -1, -1):
            child = part.order[position]
            if needed_until[child] < period:
                continue
            for entry in range(part.parent_start[child], part.parent_start[child + 1]):
                parent = part.parent[entry]
                needed_until[parent] = max(needed_until[parent], period - part.parent_lag[entry])
            for cause in range(part.cause_start[child], part.cause_start[child + 1]):
                parent = part.cause_parent[cause]
                needed_until[parent] = max(needed_until[parent], period - part.cause_lag[cause])
