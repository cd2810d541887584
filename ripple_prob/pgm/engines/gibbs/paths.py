"""Redraw one variable's whole path, given all others: blocked Gibbs sampling.

Given the other variables, a path is a hidden Markov chain whose emissions are its children. It is
drawn by forward filtering and backward sampling (Carter and Kohn, On Gibbs sampling for state space
models, 1994), here run in the opposite directions. The exact marginals of that chain are tallied in
place of the draw (Rao-Blackwellisation; Gelfand and Smith, 1990). With maxima in place of sums, the
same passes are Viterbi's algorithm.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.conditionals import (
    TINY,
    History,
    conditional,
    count_group,
    count_readers,
    group_tail,
    higher_of,
    highest_push,
    own_row,
    push_tail,
    quantile,
    uniform,
)
from ripple_prob.pgm.engines.gibbs.records import Cone
from ripple_prob.runtime.jit import disjoint_helper, inlined
from ripple_prob.runtime.prefetching import prefetch_entry

# What to do with a path's conditional distribution.
DRAW = 0
DRAW_AND_TALLY = 1
MAXIMISE = 2

_PUSHES_PER_LINE = 4  # of the cache


class Trellis(NamedTuple):
    """Working space for one path."""

    messages: Array  # [period, memory]: first the emissions, and then the backward messages
    logs: Array  # [period, memory]: the logarithms of emissions that would have underflowed
    steps: Array  # [period, last state, state]: the own step, times the cell's likelihood
    shares: Array  # [now or next, memory]: the marginals, as they are carried forward
    old: Array  # the path as it was
    chances: Array  # per state
    by_exposure: Array

    @classmethod
    def of(cls, cone: Cone) -> Trellis:
        width = cone.rows.shape[1]
        memories = max(int(cone.variables.memories.max()), 1)
        return cls(
            messages=np.zeros((cone.horizon, memories)),
            logs=np.zeros((cone.horizon, memories)),
            steps=np.zeros((cone.horizon, width, width)),
            shares=np.zeros((2, memories)),
            old=np.zeros(cone.horizon, np.int16),
            chances=np.zeros(width),
            by_exposure=np.zeros(width),
        )


class _Path(NamedTuple):
    """The variable that is being redrawn."""

    variable: int
    first_cell: int
    periods: int
    first_memory: int
    states: int
    memories: int


@disjoint_helper
def redraw_path(
    cone: Cone, history: History, trellis: Trellis, variable: int, task: int, tally: Array
) -> None:
    """Redraw a variable in all its periods; `tally` is [cell, state]."""
    own = cone.variables[variable]
    first_cell = variable * cone.horizon
    # With the path in state 0, its children's sums hold the pushes of their other parents alone.
    _count_path(cone, history, variable, -1)
    if own.states == 2 and own.memories == 2:  # as constants, these let every inner loop unroll
        path = _Path(variable, first_cell, own.periods, own.first_memory, states=2, memories=2)
        _redraw(cone, history, trellis, path, task, tally)
    else:
        states = own.states + 0  # widened, so that both branches have one type
        path = _Path(variable, first_cell, own.periods, own.first_memory, states, own.memories + 0)
        _redraw(cone, history, trellis, path, task, tally)
    _count_path(cone, history, variable, 1)


@disjoint_helper
def prefetch_children(cone: Cone, history: History, variable: int) -> None:
    """Fetch what the next paths will read of their children, which lie anywhere in memory.

    Without this, a large network's sweeps mostly wait. A factor's record comes first, as it says
    where its table is.
    """
    planes = history.pushes.shape[1]
    if variable + 2 < len(cone.variables):
        later = cone.variables[variable + 2]
        for index in range(later.first_reader, later.stop_reader):
            reader = cone.readers[index]
            prefetch_entry(cone.variables, reader.child)
            prefetch_entry(cone.factors, reader.factor)
            prefetch_entry(cone.causes, reader.cause)
    if variable + 1 < len(cone.variables):
        soon = cone.variables[variable + 1]
        for index in range(soon.first_reader, soon.stop_reader):
            reader = cone.readers[index]
            factor = cone.factors[reader.factor]
            prefetch_entry(cone.entries, factor.first_entry)
            prefetch_entry(cone.rows, factor.row * (planes + 1))
            first_cell = reader.child * cone.horizon
            for cell in range(
                first_cell + reader.start, first_cell + reader.stop, _PUSHES_PER_LINE
            ):
                prefetch_entry(history.states, cell)
                prefetch_entry(cone.factor, cell)
                prefetch_entry(history.pushes, cell * planes)


@inlined
def _redraw(
    cone: Cone, history: History, trellis: Trellis, own: _Path, task: int, tally: Array
) -> None:
    for period in range(own.periods):
        trellis.old[period] = history.states[own.first_cell + period]
        history.states[own.first_cell + period] = 0
        for memory in range(own.memories):
            trellis.messages[period, memory] = 1.0
    record = cone.variables[own.variable]
    for index in range(record.first_reader, record.stop_reader):
        reader = cone.readers[index]
        if reader.cause >= 0:
            _hear_cause(cone, history, trellis, own, reader)
        elif reader.child != own.variable:
            _hear_any_arcs(cone, history, trellis, own.variable, index)
    _own_steps(cone, history, trellis, own)
    if _pass_backward(cone, trellis, own, task == MAXIMISE):
        if task == DRAW_AND_TALLY:
            _draw_and_tally(cone, history, trellis, own, tally)
        else:
            _choose_path(cone, history, trellis, own, task == MAXIMISE)
    else:  # only rounding can leave no path, as the old one is possible
        for period in range(own.periods):
            history.states[own.first_cell + period] = trellis.old[period]
            if task == DRAW_AND_TALLY:
                tally[own.first_cell + period, trellis.old[period]] += 1


@disjoint_helper
def _count_path(cone: Cone, history: History, variable: int, sign: int) -> None:
    first = cone.horizon
    last = -1
    for period in range(cone.variables[variable].periods):
        if history.states[variable * cone.horizon + period] > 0:
            first = min(first, period)
            last = period
    if last >= 0:
        count_readers(cone, history, variable, first, last, sign)


@inlined
def _emit(trellis: Trellis, period: int, memory: int, chance: float) -> None:
    """Multiply an emission by a child's chance."""
    emission = trellis.messages[period, memory] * chance
    if 0 < emission < TINY:
        trellis.logs[period, memory] += math.log(emission)
        emission = 1.0
    trellis.messages[period, memory] = emission


@inlined
def _hear_cause(cone: Cone, history: History, trellis: Trellis, own: _Path, reader: Any) -> None:
    """The emissions of a child that reads the variable through one cause."""
    cause = cone.causes[reader.cause]
    size = cone.variables[reader.child].states
    is_plain = cause.row < 0 and cause.stop == cause.group + 1
    resisted = max(1 - cause.strength, history.leak[0])
    for period in range(max(reader.start, reader.longest), reader.stop):
        cell = reader.child * cone.horizon + period
        if cone.factor[cell] != reader.factor:
            continue
        read = period - cause.lag
        if is_plain and history.states[cell] == 0:  # by far the commonest case
            for memory in range(1, own.memories):
                if _lowest(cone, own, memory, cause.window) > 0:
                    _emit(trellis, read, memory, resisted)
        elif is_plain and size == 2 and own.states == 2:
            _hear_down(cone, history, trellis, own, cause, cell, period)
        elif _by_exposure(cone, history, trellis, own, reader, cell, period, size):
            for memory in range(own.memories):
                exposed = _lowest(cone, own, memory, cause.window)
                _emit(trellis, read, memory, trellis.by_exposure[exposed])


@inlined
def _hear_down(
    cone: Cone, history: History, trellis: Trellis, own: _Path, cause: Any, cell: int, period: int
) -> None:
    """`_by_exposure`, for a two-state child that is down and has no second source."""
    chances = trellis.chances
    highest_push(history, cell, 2, chances)
    row = own_row(cone, history.states, cone.factors[cone.factor[cell]], period)
    higher_of(cone, row, chances, 2, history.leak[0], chances)
    if_exposed = chances[1] + chances[0] * cause.strength
    for memory in range(own.memories):
        exposed = _lowest(cone, own, memory, cause.window) > 0
        _emit(trellis, period - cause.lag, memory, if_exposed if exposed else chances[1])


@disjoint_helper
def _by_exposure(
    cone: Cone,
    history: History,
    trellis: Trellis,
    own: _Path,
    reader: Any,
    cell: int,
    period: int,
    size: int,
) -> bool:
    """The chance of a child's state at each exposure. False if another source makes it moot."""
    cause = cone.causes[reader.cause]
    state = int(history.states[cell])
    lower = max(state - 1, 0)
    others_reach = group_tail(cone, history.states, cause.group, period, lower, reader.cause)
    if others_reach == 0:
        return False
    others_pass = group_tail(cone, history.states, cause.group, period, state, reader.cause)
    conditional(cone, history, cell, period, size, trellis.chances)
    below = 0.0
    for smaller in range(state):
        below += trellis.chances[smaller]
    for exposed in range(own.states):
        passes = others_pass * push_tail(cone, cause, exposed, state)
        lands = others_reach * push_tail(cone, cause, exposed, lower) - passes
        chance = trellis.chances[state] * (1 - passes) + below * lands
        trellis.by_exposure[exposed] = max(chance, history.leak[0])
    return True


@disjoint_helper
def _hear_any_arcs(
    cone: Cone, history: History, trellis: Trellis, variable: int, index: int
) -> None:
    """The emissions of any child, by trying each memory in the history itself."""
    own = cone.variables[variable]
    reader = cone.readers[index]
    size = cone.variables[reader.child].states
    for period in range(reader.start, reader.stop):
        cell = reader.child * cone.horizon + period
        if cone.factor[cell] != reader.factor:
            continue
        read = period - reader.shortest
        newest = variable * cone.horizon + read
        depth = min(reader.longest - reader.shortest, read) + 1
        for memory in range(own.memories):
            for older in range(depth):
                recalled = cone.memories.recent[own.first_memory + memory, older]
                history.states[newest - older] = recalled
            for sign in (1, -1):
                for slot in range(reader.first_group, reader.stop_group):
                    count_group(cone, history, cone.reader_groups[slot], cell, period, size, sign)
                if sign > 0:
                    conditional(cone, history, cell, period, size, trellis.chances)
            _emit(trellis, read, memory, trellis.chances[history.states[cell]])
        for older in range(depth):
            history.states[newest - older] = 0


@inlined
def _own_steps(cone: Cone, history: History, trellis: Trellis, own: _Path) -> None:
    for period in range(own.periods):
        cell = own.first_cell + period
        factor = cone.factors[cone.factor[cell]]
        report = cone.report[cell]
        row = own_row(cone, history.states, factor, period)
        highest_push(history, cell, own.states, trellis.chances)
        for last in range(own.states if period > 0 else 1):
            step = trellis.steps[period, last]
            own_past = last * factor.own_stride
            higher_of(cone, row + own_past, trellis.chances, own.states, history.leak[0], step)
            if report > 0:
                for state in range(own.states):
                    step[state] *= cone.likelihoods[report, state]


@inlined
def _pass_backward(cone: Cone, trellis: Trellis, own: _Path, maximise: bool) -> bool:
    """Turn each emission into the chance of all from its period on. False if that is 0."""
    messages = trellis.messages
    possible = True
    for period in range(own.periods - 1, -1, -1):
        _restore_logs(trellis, period, own.memories)
        peak = 0.0
        for memory in range(own.memories):
            if period + 1 < own.periods:
                messages[period, memory] *= _ahead(cone, trellis, own, period + 1, memory, maximise)
            peak = max(peak, messages[period, memory])
        possible &= peak > 0
        scale = 1 / peak if peak > 0 else 0.0
        for memory in range(own.memories):
            if messages[period, memory] > 0:
                messages[period, memory] = max(messages[period, memory] * scale, TINY)
    return possible and _ahead(cone, trellis, own, 0, 0, maximise) > 0


@inlined
def _restore_logs(trellis: Trellis, period: int, memories: int) -> None:
    """Multiply in what `_emit` set aside, on the scale of the largest."""
    any_logs = False
    for memory in range(memories):
        any_logs |= trellis.logs[period, memory] != 0
    if not any_logs:
        return
    peak = -math.inf
    for memory in range(memories):
        if trellis.messages[period, memory] > 0:
            trellis.logs[period, memory] += math.log(trellis.messages[period, memory])
            peak = max(peak, trellis.logs[period, memory])
    for memory in range(memories):
        if trellis.messages[period, memory] > 0:
            relative = math.exp(trellis.logs[period, memory] - peak)
            trellis.messages[period, memory] = max(relative, TINY)
        trellis.logs[period, memory] = 0.0


@inlined
def _ahead(
    cone: Cone, trellis: Trellis, own: _Path, period: int, memory: int, maximise: bool
) -> float:
    """Weigh each state of `period` after a memory, in `chances`; give their sum or maximum."""
    last = _lowest(cone, own, memory, 0)
    total = 0.0
    for state in range(own.states):
        following = _following(cone, own, memory, state)
        weight = trellis.steps[period, last, state] * trellis.messages[period, following]
        trellis.chances[state] = weight
        total = max(total, weight) if maximise else total + weight
    return total


@inlined
def _choose_path(
    cone: Cone, history: History, trellis: Trellis, own: _Path, maximise: bool
) -> None:
    memory = 0
    for period in range(own.periods):
        total = _ahead(cone, trellis, own, period, memory, maximise)
        if maximise:
            state = 0
            while trellis.chances[state] < total:
                state += 1
        else:
            state = quantile(trellis.chances, own.states, total * uniform(history))
        history.states[own.first_cell + period] = state
        memory = _following(cone, own, memory, state)


@inlined
def _draw_and_tally(
    cone: Cone, history: History, trellis: Trellis, own: _Path, tally: Array
) -> None:
    """Draw the path, and carry the marginals of its memories forward beside it."""
    shares = trellis.shares
    for memory in range(own.memories):
        shares[0, memory] = 0.0
        shares[1, memory] = 0.0
    shares[0, 0] = 1.0
    drawn_memory = 0
    for period in range(own.periods):
        cell = own.first_cell + period
        now = period & 1
        drawn = 0
        for memory in range(own.memories):
            share = shares[now, memory]
            shares[now, memory] = 0.0
            if share == 0 and memory != drawn_memory:
                continue
            total = _ahead(cone, trellis, own, period, memory, False)
            if memory == drawn_memory:
                drawn = quantile(trellis.chances, own.states, total * uniform(history))
            scale = share / total
            for state in range(own.states):
                following = _following(cone, own, memory, state)
                shares[1 - now, following] += scale * trellis.chances[state]
                tally[cell, state] += scale * trellis.chances[state]
        history.states[cell] = drawn
        drawn_memory = _following(cone, own, drawn_memory, drawn)


@inlined
def _following(cone: Cone, own: _Path, memory: int, state: int) -> int:
    if own.memories == own.states:  # the memory is just the last state
        return state
    return int(cone.memories.following[own.first_memory + memory, state])


@inlined
def _lowest(cone: Cone, own: _Path, memory: int, window: int) -> int:
    """The lowest state over a window that ends in a memory's newest state."""
    if own.memories == own.states:
        return memory
    return int(cone.memories.lowest[own.first_memory + memory, window])
