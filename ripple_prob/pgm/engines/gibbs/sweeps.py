"""One sweep of a chain: every path in turn, and then moves that change a cause with its effects."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.conditionals import (
    History,
    conditional,
    higher_of,
    highest_push,
    own_row,
    quantile,
    set_state,
    uniform,
)
from ripple_prob.pgm.engines.gibbs.coupling import (
    HOLD_ALL,
    PINNED,
    WORK,
    Change,
    propagate,
    seed,
    settle,
)
from ripple_prob.pgm.engines.gibbs.paths import (
    DRAW_AND_TALLY,
    MAXIMISE,
    Trellis,
    prefetch_children,
    redraw_path,
)
from ripple_prob.pgm.engines.gibbs.records import BY_CELL, BY_PATH, Cone
from ripple_prob.pgm.engines.gibbs.witnesses import Walks, swap_witness
from ripple_prob.runtime.jit import disjoint_helper, inlined, kernel
from ripple_prob.runtime.references import reference

# The kinds of coupled move.
FLIP = 0
SWAP = 1
SCATTER = 2
KINDS = 3

_RARE_FLIPS = 0.03  # added to each possible state's chance of being proposed
_MOST_SCATTERED = 12


class Workspace(NamedTuple):
    """Working space for all moves of one chain."""

    trellis: Trellis
    change: Change
    walks: Walks

    @classmethod
    def of(cls, cone: Cone) -> Workspace:
        return cls(Trellis.of(cone), Change.of(cone), Walks.of(cone))


class Tallies(NamedTuple):
    """What the sweeps of one batch add up to."""

    marginals: Array  # [cell, state]: the sum over sweeps
    onsets: Array  # per cell: the sum over kept histories
    kept: Array  # [cell, s]: a bit for each kept history, set where the state is above s
    thinning: int  # sweeps from one kept history to the next

    @classmethod
    def of(cls, cone: Cone, thinning: int) -> Tallies:
        cells = len(cone.factor)
        width = cone.rows.shape[1]
        return cls(
            marginals=np.zeros((cells, width)),
            onsets=np.zeros(cells),
            kept=np.zeros((cells, width - 1), np.uint64),
            thinning=thinning,
        )


@kernel
def sweep(
    cone: Cone,
    history: History,
    space: Workspace,
    first: int,
    stop: int,
    task: int,
    rates: Array,
    spent: Array,
    tallies: Tallies,
) -> None:
    """Make the sweeps of a batch from number `first` up to `stop`.

    `rates` [variable, kind] is how many moves each cell starts in a sweep, and `spent` [kind]
    gains the work that they took.
    """
    cone = reference(cone)
    history = reference(history)
    space = reference(space)
    for number in range(first, stop):
        for variable in range(len(cone.variables)):
            prefetch_children(cone, history, variable)
            update = cone.variables[variable].update
            if update == BY_PATH:
                redraw_path(cone, history, space.trellis, variable, task, tallies.marginals)
                continue
            if update == BY_CELL:
                _redraw_cells(cone, history, space.change, variable, task)
            if task == DRAW_AND_TALLY:
                first_cell = variable * cone.horizon
                for cell in range(first_cell, first_cell + cone.variables[variable].periods):
                    tallies.marginals[cell, history.states[cell]] += 1
        for kind in range(KINDS):
            before = space.change.counts[WORK]
            for variable in range(len(cone.variables)):
                _start_moves(cone, history, space, variable, kind, rates[variable, kind])
            spent[kind] += space.change.counts[WORK] - before
        if task == DRAW_AND_TALLY and (number + 1) % tallies.thinning == 0:
            _keep(cone, history, space.trellis.chances, tallies, number // tallies.thinning)


@disjoint_helper
def _keep(cone: Cone, history: History, chances: Array, tallies: Tallies, bit: int) -> None:
    for variable in range(len(cone.variables)):
        own = cone.variables[variable]
        for period in range(own.periods):
            cell = variable * cone.horizon + period
            tallies.onsets[cell] += _onset(cone, history, cell, period, own.states, chances)
            for plane in range(history.states[cell]):
                tallies.kept[cell, plane] |= np.uint64(1) << np.uint64(bit)


@inlined
def _onset(
    cone: Cone, history: History, cell: int, period: int, size: int, chances: Array
) -> float:
    """The chance that a cell's own table would leave state 0 if its parents were all in state 0."""
    factor = cone.factors[cone.factor[cell]]
    state = history.states[cell]
    if own_row(cone, history.states, factor, period) != factor.row:
        return float(factor.onset)  # they are not, so the history says nothing of it
    if state == 0:
        return 0.0
    highest_push(history, cell, size, chances)
    caught = cone.rows[factor.row, 0] * chances[state]
    higher_of(cone, factor.row, chances, size, 0.0, chances)
    return float(1 - caught / chances[state]) if caught > 0 else 1.0


@disjoint_helper
def _redraw_cells(cone: Cone, history: History, change: Change, variable: int, task: int) -> None:
    """Single-site Metropolis, for a variable whose path cannot be drawn whole."""
    own = cone.variables[variable]
    for period in range(own.periods):
        cell = variable * cone.horizon + period
        for turn in range(own.states):
            state = turn if task == MAXIMISE else int(uniform(history) * own.states)
            if state != history.states[cell]:
                seed(cone, history, change, cell, PINNED + state)
                log_ratio = propagate(cone, history, change, HOLD_ALL)
                if task == MAXIMISE and log_ratio <= 0:
                    log_ratio = -math.inf
                settle(cone, history, change, log_ratio)


@disjoint_helper
def _start_moves(
    cone: Cone, history: History, space: Workspace, variable: int, kind: int, rate: float
) -> None:
    """Start moves at random cells of a variable. Which cells does not depend on the history."""
    periods = cone.variables[variable].periods
    for _ in range(int(rate * periods + uniform(history))):
        cell = variable * cone.horizon + int(uniform(history) * periods)
        space.change.counts[WORK] += 1
        if kind == FLIP:
            _flip(cone, history, space.change, cell)
        elif kind == SCATTER:
            _scatter(cone, history, space.change, cell)
        elif history.states[cell] > 0:  # and a swap leaves it so, which makes this test fair
            swap_witness(cone, history, space.change, space.walks, cell, _any_hold(history))


@inlined
def _any_hold(history: History) -> float:
    """No share suits every posterior, so each move takes one at random."""
    draw = uniform(history)
    if draw < 0.5:
        return 0.0
    return 0.5 if draw < 0.75 else 0.9


@disjoint_helper
def _flip(cone: Cone, history: History, change: Change, cell: int) -> None:
    """Redraw one cell given its parents, and let its descendants follow."""
    variable, period = divmod(cell, cone.horizon)
    size = cone.variables[variable].states
    proposal = change.new_chances
    conditional(cone, history, cell, period, size, proposal)
    total = 0.0
    for state in range(size):
        if proposal[state] > 0:
            proposal[state] += _RARE_FLIPS
        proposal[state] *= cone.likelihoods[cone.report[cell], state]
        total += proposal[state]
    old = history.states[cell]
    new = quantile(proposal, size, total * uniform(history))
    if new == old or proposal[old] == 0:
        return
    log_ratio = math.log(proposal[old] / proposal[new])
    seed(cone, history, change, cell, PINNED + new)
    settle(cone, history, change, log_ratio + propagate(cone, history, change, _any_hold(history)))


@disjoint_helper
def _scatter(cone: Cone, history: History, change: Change, anchor: int) -> None:
    """Put several ancestors of a cell into other states at once.

    This crosses between histories that no single change joins, as under an observed parity.
    """
    for count in range(1, _MOST_SCATTERED + 1):
        cell = _any_parent(cone, history, anchor)
        while uniform(history) < 0.5:
            cell = _any_parent(cone, history, cell)
        size = cone.variables[cell // cone.horizon].states
        if change.slot[cell] < 0 and size > 1:
            other = (history.states[cell] + 1 + int(uniform(history) * (size - 1))) % size
            seed(cone, history, change, cell, PINNED + other)
        if count > 1 and uniform(history) < 0.6:
            break
    settle(cone, history, change, propagate(cone, history, change, 0.0))


@inlined
def _any_parent(cone: Cone, history: History, cell: int) -> int:
    """A random parent of a cell, or the cell itself if the one picked lies before period 0."""
    factor = cone.factors[cone.factor[cell]]
    entries = factor.stop_entry - factor.first_entry
    arcs = entries + factor.stop_cause - factor.first_cause
    if arcs == 0:
        return cell
    arc = int(uniform(history) * arcs)
    if arc < entries:
        parent = cone.entries[factor.first_entry + arc].parent
        lag = int(cone.entries[factor.first_entry + arc].lag)
    else:
        cause = cone.causes[factor.first_cause + arc - entries]
        parent = cause.parent
        lag = cause.lag + int(uniform(history) * (cause.window + 1))
    period = cell % cone.horizon - lag
    return int(parent * cone.horizon + period) if period >= 0 else cell


@kernel
def mend_forward(cone: Cone, history: History, chances: Array) -> tuple[int, float]:
    """Give each cell whose state cannot follow from its parents a state that can, in order.

    Returns how many cells had none that their report allows, and the logarithm of the history's
    probability, with the reports, if there were none.
    """
    cone = reference(cone)
    history = reference(history)
    broken = 0
    log_joint = 0.0
    for cell in cone.order:
        variable, period = divmod(cell, cone.horizon)
        size = cone.variables[variable].states
        conditional(cone, history, cell, period, size, chances)
        best = 0
        for state in range(size):
            chances[state] *= cone.likelihoods[cone.report[cell], state]
            if chances[state] > chances[best]:
                best = state
        if chances[best] == 0:
            broken += 1
            continue
        if chances[history.states[cell]] == 0:
            set_state(cone, history, variable, period, best)
        log_joint += math.log(chances[history.states[cell]])
    return broken, log_joint
