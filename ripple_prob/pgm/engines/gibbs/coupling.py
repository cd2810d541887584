"""Change some cells together with their effects: a Metropolis-Hastings move in the random draws.

Each cell is the quantile of its conditional distribution at a uniform number of its own. The move
puts new conditions on a few *seed* cells, keeps everyone's number, and follows the change forward.
A hidden descendant then drops out of the acceptance ratio, however strong its link is, and only the
chances of the observations and of the conditions remain. This is the non-centred parametrisation
(Papaspiliopoulos, Roberts and Skold, A general framework for the parametrization of hierarchical
models, 2007). A number is drawn, given the cell's state, only when the change reaches that cell.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.conditionals import (
    History,
    conditional,
    quantile,
    set_state,
    uniform,
)
from ripple_prob.pgm.engines.gibbs.records import Cone
from ripple_prob.runtime.jit import disjoint_helper, inlined

# Conditions on a seed. The first two combine; `PINNED + s` takes the cell from its state to s.
RAISED_BEFORE = 1  # the old history is taken as given that the cell is above state 0
RAISED_AFTER = 2
PINNED = 4

HOLD_ALL = 2.0  # as `hold`: nothing follows the seeds, as in a plain single-site move

# A move that reaches more cells is refused. Its reverse reaches the same ones, so that is fair.
_MOST_REACHED = 50_000

# The entries of `Change.counts`.
REACHED = 0
_WAITING = 1
WORK = 2  # cells and arcs looked at, in all moves so far


class Change(NamedTuple):
    """Working space for one move. A *slot* is the position of a cell among those reached."""

    counts: Array
    slot: Array  # per cell, or -1
    cell: Array  # per slot
    condition: Array  # per slot
    old_state: Array  # per slot
    old_chances: Array  # [slot, state]: the cell's distribution before the move
    heap: Array  # the waiting cells, by their place in the order of drawing
    new_chances: Array

    @classmethod
    def of(cls, cone: Cone) -> Change:
        slots = min(len(cone.order), _MOST_REACHED)
        width = cone.rows.shape[1]
        return cls(
            counts=np.zeros(3, np.int64),
            slot=np.full(len(cone.factor), -1, np.int32),
            cell=np.zeros(slots, np.int64),
            condition=np.zeros(slots, np.int32),
            old_state=np.zeros(slots, np.int16),
            old_chances=np.zeros((slots, width)),
            heap=np.zeros(slots, np.int64),
            new_chances=np.zeros(width),
        )


@disjoint_helper
def seed(cone: Cone, history: History, change: Change, cell: int, condition: int) -> bool:
    """Put a condition on a cell, for the next `attempt`. False if there is no room."""
    variable, period = divmod(cell, cone.horizon)
    if not _reach(cone, history, change, variable, period):
        return False
    change.condition[change.slot[cell]] |= condition
    return True


@disjoint_helper
def propagate(cone: Cone, history: History, change: Change, hold: float) -> float:
    """Make the change, and give the logarithm of its acceptance ratio. `settle` must follow.

    Each hidden cell above state 0 is held there with probability `hold`, as if it had been seen.
    That lets a new cause take the credit for trouble that had another explanation.
    """
    log_ratio = 0.0
    while change.counts[_WAITING] > 0:
        cell = cone.order[_pop(change)]
        variable, period = divmod(cell, cone.horizon)
        size = cone.variables[variable].states
        slot = change.slot[cell]
        state = int(history.states[cell])
        before = change.old_chances[slot]
        after = change.new_chances
        conditional(cone, history, cell, period, size, after)
        condition = change.condition[slot]
        weighed = condition > 0 or cone.report[cell] > 0 or hold > 0
        if weighed:
            _weigh(cone, history, cell, size, condition, hold, before, after)
        old_total = 0.0
        new_total = 0.0
        point = before[state] * uniform(history)
        for other in range(size):
            old_total += before[other]
            new_total += after[other]
            if other < state:
                point += before[other]
        if new_total == 0 or old_total == 0:
            return -math.inf
        if weighed:
            log_ratio += math.log(new_total / old_total)
        drawn = quantile(after, size, point * new_total / old_total)
        if drawn != state:
            if not _reach_readers(cone, history, change, variable, period):
                return -math.inf
            set_state(cone, history, variable, period, drawn)
    return log_ratio


@disjoint_helper
def settle(cone: Cone, history: History, change: Change, log_ratio: float) -> None:
    """Keep the change with the probability that its ratio gives, or else undo it."""
    accepted = log_ratio >= 0 or uniform(history) < math.exp(log_ratio)
    for slot in range(change.counts[REACHED]):
        cell = change.cell[slot]
        change.slot[cell] = -1
        if not accepted and history.states[cell] != change.old_state[slot]:
            variable, period = divmod(cell, cone.horizon)
            set_state(cone, history, variable, period, change.old_state[slot])
    change.counts[WORK] += change.counts[REACHED]
    change.counts[REACHED] = 0
    change.counts[_WAITING] = 0


@inlined
def _weigh(
    cone: Cone,
    history: History,
    cell: int,
    size: int,
    condition: int,
    hold: float,
    before: Array,
    after: Array,
) -> None:
    """Multiply a cell's old and new distribution by its report, and by the conditions on it."""
    state = int(history.states[cell])
    if condition == 0 and hold == HOLD_ALL:
        condition = PINNED + state
    share_raised = 1.0
    if condition == 0 and hold > 0:
        if state > 0 and uniform(history) < hold:
            condition = RAISED_BEFORE | RAISED_AFTER
        else:
            share_raised = 1 - hold
    for other in range(size):
        likelihood = cone.likelihoods[cone.report[cell], other]
        if other > 0:
            likelihood *= share_raised
        if condition >= PINNED:
            was_allowed = other == state
            is_allowed = other == condition - PINNED
        else:
            was_allowed = other > 0 or not condition & RAISED_BEFORE
            is_allowed = other > 0 or not condition & RAISED_AFTER
        before[other] *= likelihood if was_allowed else 0.0
        after[other] *= likelihood if is_allowed else 0.0


@disjoint_helper
def _reach(cone: Cone, history: History, change: Change, variable: int, period: int) -> bool:
    """Note a cell as it is before any of its parents changes, and make it wait for its turn."""
    cell = variable * cone.horizon + period
    if change.slot[cell] >= 0:
        return True
    slot = change.counts[REACHED]
    if slot == len(change.cell):
        return False
    change.counts[REACHED] += 1
    change.slot[cell] = slot
    change.cell[slot] = cell
    change.condition[slot] = 0
    change.old_state[slot] = history.states[cell]
    size = cone.variables[variable].states
    conditional(cone, history, cell, period, size, change.old_chances[slot])
    _push(change, cone.place[cell])
    return True


@inlined
def _reach_readers(
    cone: Cone, history: History, change: Change, variable: int, period: int
) -> bool:
    own = cone.variables[variable]
    for index in range(own.first_reader, own.stop_reader):
        reader = cone.readers[index]
        start = max(reader.start, period + reader.shortest)
        for later in range(start, min(reader.stop, period + reader.longest + 1)):
            reads = cone.factor[reader.child * cone.horizon + later] == reader.factor
            if reads and not _reach(cone, history, change, reader.child, later):
                return False
    change.counts[WORK] += own.stop_reader - own.first_reader
    return True


# numba's own heap needs a list, and these kernels cannot allocate.
@inlined
def _push(change: Change, place: int) -> None:
    position = change.counts[_WAITING]
    change.counts[_WAITING] += 1
    while position > 0 and change.heap[(position - 1) // 2] > place:
        change.heap[position] = change.heap[(position - 1) // 2]
        position = (position - 1) // 2
    change.heap[position] = place


@inlined
def _pop(change: Change) -> int:
    heap = change.heap
    earliest = heap[0]
    change.counts[_WAITING] -= 1
    waiting = change.counts[_WAITING]
    moved = heap[waiting]
    position = 0
    while 2 * position + 1 < waiting:
        child = 2 * position + 1
        if child + 1 < waiting and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= moved:
            break
        heap[position] = heap[child]
        position = child
    heap[position] = moved
    return int(earliest)
