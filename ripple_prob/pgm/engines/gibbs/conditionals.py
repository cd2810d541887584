"""One history of the cone, and each cell's distribution given its parents in that history.

The pushes on a cell are kept summed, and updated when a parent changes. So a hub's distribution
costs the same however many suppliers it has, and a sweep costs in proportion to the links.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.records import PUSHES, Cone, records
from ripple_prob.runtime.jit import disjoint_helper, inlined, kernel
from ripple_prob.runtime.references import reference
from ripple_prob.runtime.splitmix import GOLDEN_GAMMA, uniform_at

# Nothing possible falls below this, so that a product of three does not underflow to zero.
TINY = 1e-100
_LEAST_HAZARD = 1e-30  # what rounding may leave of a tiny push when a strong one is withdrawn
_SMALL_HAZARD = 0.05


class History(NamedTuple):
    """Where a chain stands."""

    states: Array  # per cell
    pushes: Any  # [cell, state - 1]
    counter: Array  # one word: the state of the random numbers
    leak: Array  # one number: while a first history is sought, no step is less likely than this

    @classmethod
    def of(cls, cone: Cone, states: Array, counter: Array) -> History:
        planes = cone.rows.shape[1] - 1
        pushes = records(PUSHES, len(states) * planes).reshape(-1, planes)
        history = cls(states, pushes, counter, leak=np.zeros(1))
        recount(cone, history)
        return history


@inlined
def uniform(history: History) -> float:
    """The chain's next random number, from 0 up to 1."""
    history.counter[0] += GOLDEN_GAMMA
    return uniform_at(history.counter[0], 0)


@inlined
def quantile(weights: Array, size: int, point: float) -> int:
    """The position at which the running sum of `weights` passes `point`; never one of weight 0."""
    chosen = 0
    for position in range(size):
        if weights[position] > 0:
            chosen = position
            point -= weights[position]
            if point < 0:
                break
    return chosen


@inlined
def exposure(cone: Cone, states: Array, cause: Any, period: int) -> int:
    """The lowest state of a cause's parent over its window, as seen from `period`."""
    if period < cause.lag + cause.window:
        return 0
    newest = cause.parent * cone.horizon + period - cause.lag
    lowest = int(states[newest])
    for older in range(1, cause.window + 1):
        if lowest == 0:
            break
        lowest = min(lowest, int(states[newest - older]))
    return lowest


@inlined
def push_tail(cone: Cone, cause: Any, exposed: int, state: int) -> float:
    """The chance that a cause pushes above `state`, at one exposure."""
    if cause.row >= 0:
        return float(cone.tails[cause.row + exposed, state])
    return float(cause.strength) if exposed > state else 0.0


@inlined
def group_tail(
    cone: Cone, states: Array, group: int, period: int, state: int, left_out: int
) -> float:
    """The chance that all causes of a group, but for one that is `left_out`, push above `state`."""
    tail = 1.0
    for member in range(group, cone.causes[group].stop):
        if member != left_out:
            cause = cone.causes[member]
            tail *= push_tail(cone, cause, exposure(cone, states, cause, period), state)
            if tail == 0:
                break
    return tail


@inlined
def count_group(
    cone: Cone, history: History, group: int, cell: int, period: int, size: int, sign: int
) -> None:
    """Add a group's push to a cell's sums or, with `sign` -1, withdraw it."""
    above = 0.0
    for state in range(size - 1, 0, -1):
        at_least = group_tail(cone, history.states, group, period, state - 1, -1)
        if at_least > above:
            pushes = history.pushes[cell, state - 1]
            if at_least >= 1:
                pushes.certain += sign
                break
            _count_push(pushes, -math.log1p((above - at_least) / (1 - above)), sign)
        above = at_least


@inlined
def _count_push(pushes: Any, hazard: float, sign: int) -> None:
    pushes.possible += sign
    pushes.hazard = pushes.hazard + sign * hazard if pushes.possible > 0 else 0.0


@disjoint_helper
def count_readers(
    cone: Cone, history: History, variable: int, first: int, last: int, sign: int
) -> None:
    """`count_group` for every group that reads a variable in the periods `first` to `last`."""
    own = cone.variables[variable]
    for index in range(own.first_reader, own.stop_reader):
        reader = cone.readers[index]
        size = cone.variables[reader.child].states
        start = max(reader.start, first + reader.shortest)
        stop = min(reader.stop, last + reader.longest + 1)
        if reader.cause >= 0 and cone.causes[reader.cause].hazard > 0:  # the same, and far quicker
            cause = cone.causes[reader.cause]
            for period in range(start, stop):
                exposed = exposure(cone, history.states, cause, period)
                cell = reader.child * cone.horizon + period
                if exposed > 0 and cone.factor[cell] == reader.factor:
                    _count_push(history.pushes[cell, exposed - 1], cause.hazard, sign)
            continue
        for slot in range(reader.first_group, reader.stop_group):
            for period in range(start, stop):
                cell = reader.child * cone.horizon + period
                if cone.factor[cell] == reader.factor:
                    count_group(cone, history, cone.reader_groups[slot], cell, period, size, sign)


@disjoint_helper
def set_state(cone: Cone, history: History, variable: int, period: int, state: int) -> None:
    """Change one cell, and the pushes that follow from it."""
    cell = variable * cone.horizon + period
    count_readers(cone, history, variable, period, period, -1)
    history.states[cell] = state
    count_readers(cone, history, variable, period, period, 1)


@kernel
def recount(cone: Cone, history: History) -> None:
    """Sum every cell's pushes afresh, which also clears the rounding of many updates."""
    cone = reference(cone)
    history = reference(history)
    for cell in cone.order:
        variable, period = divmod(cell, cone.horizon)
        for plane in range(history.pushes.shape[1]):
            pushes = history.pushes[cell, plane]
            pushes.hazard = 0.0
            pushes.possible = 0
            pushes.certain = 0
        factor = cone.factors[cone.factor[cell]]
        group = factor.first_cause
        while group < factor.stop_cause:
            count_group(cone, history, group, cell, period, cone.variables[variable].states, 1)
            group = cone.causes[group].stop


@inlined
def highest_push(history: History, cell: int, size: int, out: Array) -> None:
    """The distribution of the highest push on a cell."""
    remaining = 1.0
    for state in range(size - 1, 0, -1):
        pushes = history.pushes[cell, state - 1]
        if pushes.certain > 0:
            out[state] = remaining
            remaining = 0.0
        elif pushes.possible == 0 or remaining == 0:
            out[state] = 0.0
        elif pushes.hazard < _SMALL_HAZARD:
            out[state] = -remaining * math.expm1(-max(pushes.hazard, _LEAST_HAZARD))
            remaining -= out[state]
        else:
            missed = math.exp(-pushes.hazard)
            out[state] = remaining * (1 - missed)
            remaining = max(remaining * missed, TINY)
    out[0] = remaining


@inlined
def own_row(cone: Cone, states: Array, factor: Any, period: int) -> int:
    """The row of a factor's own table that its parents select."""
    row = int(factor.row)
    for index in range(factor.first_entry, factor.stop_entry):
        entry = cone.entries[index]
        if period >= entry.lag:
            row += entry.stride * int(states[entry.parent * cone.horizon + period - entry.lag])
    return row


@inlined
def higher_of(cone: Cone, row: int, push: Array, size: int, leak: float, out: Array) -> None:
    """The distribution of the higher of a row's draw and a push. `out` may be `push`."""
    own_below = 0.0
    push_so_far = 0.0
    for state in range(size):
        own = cone.rows[row, state]
        pushed = push[state]
        push_so_far += pushed
        out[state] = max(own * push_so_far + own_below * pushed, leak)
        own_below += own


@disjoint_helper
def conditional(
    cone: Cone, history: History, cell: int, period: int, size: int, out: Array
) -> None:
    """A cell's distribution given its parents."""
    highest_push(history, cell, size, out)
    row = own_row(cone, history.states, cone.factors[cone.factor[cell]], period)
    higher_of(cone, row, out, size, history.leak[0], out)
