"""Walk back from some cells, and credit each shock with what it would have changed there.

A walk draws a random number only when it needs it. It is a depth-first search with a stack of its
own, on which a cell waits for the parent that it has come to.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.screening.circuit import (
    LEAST,
    MOST,
    NODES,
    OVERFLOWED,
    STATE_MASK,
    WORK,
    Circuit,
    better,
    mapped,
    solve,
    struck,
    worse,
)
from ripple_prob.pgm.engines.particle.screening.draws import Draws, mapping_of, past_state, uniform
from ripple_prob.pgm.engines.particle.screening.records import NONE, Factors
from ripple_prob.pgm.engines.particle.screening.shortcut import QUEUE, is_down_anyway
from ripple_prob.runtime.jit import helper, inlined, kernel

# The columns of the stack: a cell, and how far its causes have been read.
_PERIOD, _VARIABLE, _CAUSE, _AGE, _RESULT, _GROUP, _EXPOSURE = range(7)
_WORK_PER_CELL = 4  # where reading a cause is 1


class Trail(NamedTuple):
    """Room for one walk at a time."""

    stack: Array
    memo: Array  # [variable, period, 2]: the last walk that met a cell, and its node there
    queue: Array  # for `is_down_anyway`

    @classmethod
    def empty(cls, room: int, variables: int, periods: int) -> Trail:
        return cls(
            stack=np.zeros((room, 7), np.int64),
            memo=np.zeros((variables, periods, 2), np.int32),
            queue=np.zeros((QUEUE, 2), np.int64),
        )


class Walks(NamedTuple):
    """Some walks from one period."""

    period: int
    variables: Array  # [walk]: where it starts
    weights: Array  # [variable]: how many cells a walk from there stands for
    past: Array  # [period, plane, word]: sampled histories, up to the first shocked period
    lanes: Array  # [walk]: its history among those
    seed: np.uint64
    tries_shortcut: bool


@kernel
def walk(
    factors: Factors,
    walks: Walks,
    start: int,
    numbered: int,
    most_work: int,
    trail: Trail,
    circuit: Circuit,
    losses: Array,
) -> int:
    """Add to `losses` [shock, score], from walk `start` on, and return the next one to make.

    It stops early after `most_work`, or if the circuit overflows. `numbered` walks came before.
    """
    limit = circuit.counts[WORK] + most_work
    circuit.counts[OVERFLOWED] = 0
    for index in range(start, len(walks.variables)):
        if circuit.counts[WORK] > limit:
            return index
        variable = walks.variables[index]
        draws = Draws(numbered + index + 1, walks.seed, walks.past, walks.lanes[index])
        if walks.tries_shortcut:
            is_down, work = is_down_anyway(factors, draws, trail.queue, walks.period, variable)
            circuit.counts[WORK] += work
            if is_down:
                continue
        circuit.counts[NODES] = factors.values.shape[1]
        node = _explore(factors, draws, trail, circuit, walks.period, variable)
        if circuit.counts[OVERFLOWED]:
            return index
        if circuit.nodes[node, LEAST] < circuit.nodes[node, MOST]:
            _credit(factors, circuit, node, variable, walks.weights[variable], losses)
    return len(walks.variables)


@inlined
def _credit(
    factors: Factors, circuit: Circuit, node: int, variable: int, weight: float, losses: Array
) -> None:
    strikers, unshocked = solve(circuit, node, factors.state)
    values = factors.values[variable]
    own_shock = factors.families[0, variable].shock
    for striker in range(strikers):
        shock = circuit.strikers[striker]
        outcome = circuit.outcomes[striker]
        if outcome != unshocked:
            # The last score leaves out the shock's own variable.
            for score in range(values.shape[1] - (shock == own_shock)):
                losses[shock, score] += weight * (values[unshocked, score] - values[outcome, score])


@helper
def _explore(
    factors: Factors, draws: Draws, trail: Trail, circuit: Circuit, period: int, variable: int
) -> int:
    """The node of one cell."""
    depth = 0
    _open(trail, depth, period, variable)
    while depth >= 0:
        if depth + 1 == len(trail.stack):
            circuit.counts[OVERFLOWED] = 1
            return 0
        depth += -1 if _advance(factors, draws, trail, circuit, depth) else 1
    return int(trail.memo[variable, period, 1])


@inlined
def _open(trail: Trail, depth: int, period: int, variable: int) -> None:
    trail.stack[depth, _PERIOD] = period
    trail.stack[depth, _VARIABLE] = variable
    trail.stack[depth, _CAUSE] = NONE


@inlined
def _advance(factors: Factors, draws: Draws, trail: Trail, circuit: Circuit, depth: int) -> bool:
    """Finish the cell on top of the stack, or else open a parent that it must wait for."""
    frame = trail.stack[depth]
    period = frame[_PERIOD]
    variable = frame[_VARIABLE]
    family = factors.families[factors.slice_of[period], variable]
    result = factors.held[variable, period]
    if result == NONE:
        if frame[_CAUSE] == NONE:
            frame[_RESULT] = _own_step(factors, draws, trail, circuit, depth)
            if frame[_RESULT] == NONE:
                return False
            frame[_CAUSE] = family.first_cause
            frame[_GROUP] = NONE
        if not _read_causes(factors, draws, trail, circuit, depth, family.stop_cause):
            return False
        result = frame[_RESULT]
    if factors.is_shocked[period] and family.shock != NONE:
        result = struck(circuit, result, family.shock, factors.state)
    trail.memo[variable, period, 0] = draws.number
    trail.memo[variable, period, 1] = result
    circuit.counts[WORK] += _WORK_PER_CELL
    return True


@inlined
def _own_step(factors: Factors, draws: Draws, trail: Trail, circuit: Circuit, depth: int) -> int:
    """Its node, or `NONE` to wait."""
    period = trail.stack[depth, _PERIOD]
    variable = trail.stack[depth, _VARIABLE]
    family = factors.families[factors.slice_of[period], variable]
    chance = uniform(factors, draws, period, variable)
    states = 1 if family.parent == NONE else factors.values.shape[1]
    mapping, is_constant = mapping_of(factors, family.row, states, chance)
    if is_constant:
        return mapping & STATE_MASK
    parent = _node_of(factors, draws, trail, depth, period - family.lag, family.parent)
    return NONE if parent == NONE else mapped(circuit, parent, mapping)


@inlined
def _read_causes(
    factors: Factors, draws: Draws, trail: Trail, circuit: Circuit, depth: int, stop: int
) -> bool:
    """Raise the result by each group's push, until it is the worst state anyway. False to wait."""
    frame = trail.stack[depth]
    nodes = circuit.nodes
    period = frame[_PERIOD]
    worst = factors.tails.shape[1]
    while nodes[frame[_RESULT], LEAST] < worst:
        if frame[_GROUP] == NONE:
            firing = _next_to_fire(factors, draws, period, frame[_CAUSE], stop)
            circuit.counts[WORK] += firing - frame[_CAUSE]
            if firing == stop:
                break
            frame[_GROUP] = worst
            _begin_cause(factors, frame, firing)
        cause = factors.causes[frame[_CAUSE]]
        # The oldest period comes first, as it is the likeliest to be out of every shock's reach.
        while frame[_AGE] >= 0 and nodes[frame[_EXPOSURE], MOST] > 0:
            then = period - cause.lag - frame[_AGE]
            parent = _node_of(factors, draws, trail, depth, then, cause.parent)
            if parent == NONE:
                return False
            frame[_EXPOSURE] = better(circuit, frame[_EXPOSURE], parent)
            frame[_AGE] -= 1
            circuit.counts[WORK] += 1
        _end_cause(factors, draws, circuit, frame)
    return True


@inlined
def _next_to_fire(factors: Factors, draws: Draws, period: int, first: int, stop: int) -> int:
    """The first cause of the next group in which every cause fires, or `stop`."""
    opener = first
    fires = True
    for cause in range(first, stop):
        chance = uniform(factors, draws, period, len(factors.held) + cause)
        fires &= chance < factors.causes[cause].strength
        if factors.causes[cause].closes:
            if fires:
                return opener
            opener = cause + 1
            fires = True
    return stop


@inlined
def _begin_cause(factors: Factors, frame: Array, cause: int) -> None:
    frame[_CAUSE] = cause
    frame[_AGE] = factors.causes[cause].window
    frame[_EXPOSURE] = factors.tails.shape[1]


@inlined
def _end_cause(factors: Factors, draws: Draws, circuit: Circuit, frame: Array) -> None:
    """Lower the group's push to this cause's, and go on to the next cause that can matter."""
    cause = frame[_CAUSE]
    push = frame[_EXPOSURE]
    row = factors.causes[cause].row
    if row != NONE:
        chance = uniform(factors, draws, frame[_PERIOD], len(factors.held) + cause)
        mapping, _ = mapping_of(factors, row, factors.values.shape[1], chance)
        push = mapped(circuit, push, mapping)
    group = better(circuit, frame[_GROUP], push)
    can_matter = circuit.nodes[group, MOST] > circuit.nodes[frame[_RESULT], LEAST]
    if can_matter and not factors.causes[cause].closes:
        frame[_GROUP] = group
        _begin_cause(factors, frame, cause + 1)
        return
    while not factors.causes[cause].closes:
        cause += 1
    frame[_RESULT] = worse(circuit, frame[_RESULT], group)
    frame[_GROUP] = NONE
    frame[_CAUSE] = cause + 1


@inlined
def _node_of(
    factors: Factors, draws: Draws, trail: Trail, depth: int, period: int, variable: int
) -> int:
    """A parent's node; or `NONE`, with the parent put on the stack above `depth`."""
    if period < 0:
        return 0
    if period < factors.first:
        return past_state(factors, draws, period, variable)
    if trail.memo[variable, period, 0] == draws.number:
        return int(trail.memo[variable, period, 1])
    _open(trail, depth + 1, period, variable)
    return NONE
