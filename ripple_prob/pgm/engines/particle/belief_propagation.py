"""The forward pass of belief propagation: rough marginals, taking all parents as independent.

These are never an answer. They steer the sampler, whose weights undo their error, and their
zeros are exact: a state that they rule out is impossible. `look_ahead` is the backward pass.

References
----------
Pearl (1988). Probabilistic reasoning in intelligent systems.
Murphy and Weiss (2001). The factored frontier algorithm for approximate inference in DBNs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.distributions import (
    TINY,
    condition,
    copy,
    keep_possible,
    normalise,
    set_certain,
    take_highest,
    take_lowest,
)
from ripple_prob.pgm.engines.particle.marks import NO_MARK, Marks, empty_mark_index, index_marks
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.query import Query, impossible
from ripple_prob.runtime.jit import helper, inlined, kernel

_MOST_PERSISTENCE = 0.999  # below 1, so that no possible state is ruled out

# The rows of `Beliefs.spare`, each a distribution.
_PARENT = 0
_EXPOSURE = 1
_CAUSE_PUSH = 2
_GROUP_PUSH = 3
_SPARE_ROWS = 4


class Beliefs(NamedTuple):
    """A distribution for every cell, with the factors of the slice that is being worked on."""

    part: Slice
    sizes: Array  # [variable]
    marginals: Array  # [period, variable, state]
    spare: Array  # [row, state]: working space

    @classmethod
    def of(cls, network: Network, part: Slice, marginals: Array) -> Beliefs:
        spare = np.zeros((_SPARE_ROWS, network.most_states))
        return cls(part=part, sizes=network.sizes, marginals=marginals, spare=spare)


class Clamp(NamedTuple):
    """Holds the parent on one arc (an own-table entry, or a cause) at a state, in one period."""

    arc: int
    period: int
    state: int


UNCLAMPED = Clamp(arc=-1, period=-1, state=-1)


def filtered_beliefs(network: Network, query: Query, stop: int) -> tuple[Array, Array]:
    """Rough filtered marginals before period `stop`, and the chance of each observation.

    They are [period, variable, state] and [mark]. Raises if an observation is provably impossible.
    """
    marks = Marks.of(network, query, {})
    marginals = np.zeros((stop, len(network), network.most_states))
    predicted = np.ones(len(marks.variable))
    mark_of = empty_mark_index(network)
    for start, end, part in network.spans(stop):
        beliefs = Beliefs.of(network, part, marginals)
        failed = _forward(beliefs, marks, start, end, mark_of, predicted)
        if failed != NO_MARK:
            raise impossible(query.label(marks.cell(failed)))
    return marginals, predicted / marks.likelihood.max(axis=1)


@kernel
def _forward(
    beliefs: Beliefs, marks: Marks, start: int, stop: int, mark_of: Array, predicted: Array
) -> int:
    """Fill the marginals of some periods, and `predicted` with the chance of each observation.

    Returns the mark of an impossible observation, or `NO_MARK`.
    """
    part, sizes, marginals, _ = beliefs
    for period in range(start, stop):
        index_marks(marks, period, mark_of)
        for variable in part.order:
            belief = marginals[period, variable]
            predict(beliefs, period, variable, belief)
            mark = mark_of[variable]
            if mark == NO_MARK:
                normalise(belief, sizes[variable])
                continue
            mark_of[variable] = NO_MARK
            if marks.forced[mark] >= 0:
                set_certain(belief, marks.forced[mark])
            predicted[mark] = condition(belief, marks.likelihood[mark], sizes[variable])
            if predicted[mark] == 0:
                return int(mark)
    return NO_MARK


@helper
def predict(beliefs: Beliefs, period: int, variable: int, out: Array) -> None:
    """Fill `out` with a cell's distribution, given the marginals of its parents."""
    part, sizes, _, spare = beliefs
    size = sizes[variable]
    push = spare[_GROUP_PUSH]
    own_draw(beliefs, period, variable, UNCLAMPED, out)
    cause = part.cause_start[variable]
    while cause < part.cause_start[variable + 1]:
        cause = group_push(beliefs, period, size, cause, UNCLAMPED, push)
        take_highest(out, push, size)
        keep_possible(out, size)


@helper
def own_draw(beliefs: Beliefs, period: int, variable: int, clamp: Clamp, out: Array) -> None:
    """Fill `out` with the distribution of the draw from a variable's own table."""
    part, sizes, _, _ = beliefs
    rows = 1
    for entry in range(part.parent_start[variable], part.parent_start[variable + 1]):
        rows *= sizes[part.parent[entry]]
    for state in range(len(out)):
        out[state] = 0.0
    for row in range(rows):
        weight = _row_chance(beliefs, period, variable, row, clamp)
        for state in range(sizes[variable]):
            out[state] += weight * part.rows[part.table_row[variable] + row, state]
    keep_possible(out, sizes[variable])


@inlined
def _row_chance(beliefs: Beliefs, period: int, variable: int, row: int, clamp: Clamp) -> float:
    """The chance that a variable's parents select one row. The last parent varies fastest."""
    part, sizes, marginals, _ = beliefs
    chance = 1.0
    digits = row
    for entry in range(part.parent_start[variable + 1] - 1, part.parent_start[variable] - 1, -1):
        parent = part.parent[entry]
        when = period - part.parent_lag[entry]
        state = digits % sizes[parent]
        digits //= sizes[parent]
        if entry == clamp.arc:
            chance *= 1.0 if state == clamp.state else 0.0
        elif when < 0:  # before period 0, everything is in state 0
            chance *= 1.0 if state == 0 else 0.0
        else:
            chance *= marginals[when, parent, state]
        chance = max(chance, TINY) if chance > 0 else 0.0
    return chance


@helper
def group_push(
    beliefs: Beliefs, period: int, size: int, opener: int, clamp: Clamp, out: Array
) -> int:
    """Fill `out` with the push of the group that starts at `opener`; return the next start."""
    part, sizes, _, spare = beliefs
    exposure = spare[_EXPOSURE]
    push = spare[_CAUSE_PUSH]
    set_certain(out, size - 1)
    cause = opener
    while True:
        _fill_exposure(beliefs, period, cause, clamp, exposure)
        _fill_push(part, cause, exposure, sizes[part.cause_parent[cause]], size, push)
        take_lowest(out, push, size)
        keep_possible(out, size)
        if part.cause_closes[cause]:
            return cause + 1
        cause += 1


@inlined
def _fill_exposure(beliefs: Beliefs, period: int, cause: int, clamp: Clamp, out: Array) -> None:
    """The distribution of the lowest state of a cause's parent through its window."""
    part, sizes, marginals, spare = beliefs
    parent = part.cause_parent[cause]
    newest = period - part.cause_lag[cause]
    oldest = newest - part.cause_window[cause]
    belief = spare[_PARENT]
    set_certain(out, 0 if oldest < 0 else sizes[parent] - 1)
    for when in range(max(oldest, 0), newest + 1):
        if cause == clamp.arc and when == clamp.period:
            set_certain(belief, clamp.state)
        else:
            copy(marginals[when, parent], belief)
            if when > oldest:
                _allow_for_persistence(part, parent, sizes[parent], belief)
        take_lowest(out, belief, sizes[parent])
        keep_possible(out, sizes[parent])


@inlined
def _allow_for_persistence(part: Slice, variable: int, size: int, belief: Array) -> None:
    """Within a window, allow for a chain's staying in its highest possible state.

    Taken as independent, the periods of one lasting outage would look like many rare ones.
    """
    entry = part.parent_start[variable]
    has_one_parent = part.parent_start[variable + 1] == entry + 1
    if not has_one_parent or part.parent[entry] != variable:
        return
    top = size - 1
    while top > 0 and belief[top] == 0:
        top -= 1
    stays = min(part.rows[part.table_row[variable] + top, top], _MOST_PERSISTENCE)
    for state in range(size):
        if_it_stays = 1.0 if state == top else 0.0
        belief[state] += stays * (if_it_stays - belief[state])


@inlined
def _fill_push(
    part: Slice, cause: int, exposure: Array, parent_size: int, size: int, out: Array
) -> None:
    """The distribution of a cause's push, given that of its exposure."""
    matrix = part.cause_row[cause]
    if matrix < 0:
        strength = part.cause_strength[cause]
        for state in range(size):
            out[state] = strength * exposure[state]
        out[0] += 1 - strength
    else:
        for state in range(size):
            out[state] = 0.0
            for level in range(parent_size):
                out[state] += exposure[level] * part.rows[matrix + level, state]
