"""Draw an observed or a guided variable lane by lane, and weigh each history for it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.belief_propagation import combine
from ripple_prob.pgm.engines.particle.draw import GOLDEN, Layout, Odds, exposure
from ripple_prob.pgm.engines.particle.lanes import (
    WORDS,
    Lanes,
    lowest_bit,
    scramble,
    splat,
    store,
    zeroed_rows,
)
from ripple_prob.pgm.engines.particle.marks import Marks
from ripple_prob.pgm.network import Slice
from ripple_prob.runtime.jit import helper, inlined
from ripple_prob.runtime.settings import BLOCK

ONE = np.uint64(1)
_NEARLY_LOST = 1e-100
FIRST_TRUST, _MOST_TRUST = 0.5, 0.9


class Particles(NamedTuple):
    """The weights of one block's histories, and the working space of its kernel."""

    weights: Array  # times exp(log_scale[0]), the importance weights
    fit: Array  # the evidence's share of the weights since the last resampling
    trust: Array  # how far each lane follows the guide
    log_scale: Array
    deferred: Array  # [weights or fit, lane]: logs of factors held back until the period ends
    conditional: Array  # [lane, state], and two spare rows
    random: Array
    scratch: Array

    @classmethod
    def start(cls, lanes: int, most_states: int) -> Particles:
        weights = (np.arange(BLOCK) < lanes).astype(float)
        return cls(
            weights,
            weights.copy(),
            np.full(BLOCK, FIRST_TRUST),
            np.zeros(1),
            np.zeros((2, BLOCK)),
            np.zeros((BLOCK + 2, most_states)),
            zeroed_rows(BLOCK // WORDS),
            zeroed_rows(2 * most_states),
        )


@inlined
def lane_state(ring: Array, row: int, size: int, lane: int) -> int:
    """The state in one lane of the variable whose planes start at `row`."""
    state = 0
    for plane in range(size - 1):
        state += int((ring[row + plane, lane >> 6] >> np.uint64(lane & 63)) & ONE)
    return state


@inlined
def own_row(part: Slice, layout: Layout, ring: Array, back: Array, variable: int, lane: int) -> int:
    """The row of a variable's own table that its parents select in one lane."""
    row = 0
    for entry in range(part.parent_start[variable], part.parent_start[variable + 1]):
        parent = part.parent[entry]
        first = back[part.parent_lag[entry]] + layout.first_plane[parent]
        row = row * layout.sizes[parent] + lane_state(ring, first, layout.sizes[parent], lane)
    return int(part.table_row[variable] + row)


@inlined
def lane_exposure(
    part: Slice, layout: Layout, ring: Array, back: Array, cause: int, lane: int
) -> int:
    parent, lag = part.cause_parent[cause], part.cause_lag[cause]
    lowest = int(layout.sizes[parent])
    for older in range(part.cause_window[cause] + 1):
        first = back[lag + older] + layout.first_plane[parent]
        lowest = min(lowest, lane_state(ring, first, layout.sizes[parent], lane))
    return lowest


@inlined
def push_given(part: Slice, cause: int, exposed: int, size: int, out: Array) -> None:
    """The distribution of a cause's push at one exposure."""
    for state in range(size):
        out[state] = (
            part.rows[part.cause_row[cause] + exposed, state] if part.cause_row[cause] >= 0 else 0.0
        )
    if part.cause_row[cause] < 0:
        out[0] = 1.0 - part.cause_strength[cause]
        out[exposed] += part.cause_strength[cause]


@helper
def _conditionals(
    part: Slice,
    odds: Odds,
    layout: Layout,
    ring: Array,
    back: Array,
    variable: int,
    work: Particles,
) -> None:
    """The distribution of a variable given its parents, in every lane."""
    size, table = layout.sizes[variable], work.conditional
    for lane in range(BLOCK):
        row = own_row(part, layout, ring, back, variable, lane)
        for state in range(size):
            table[lane, state] = part.rows[row, state]
    lowest, push = table[BLOCK], table[BLOCK + 1]
    opener, exposed = part.cause_start[variable], splat(-1)
    for closer in range(opener, part.cause_start[variable + 1]):
        if layout.sizes[part.cause_parent[closer]] == 1:
            exposed = splat(0)
        else:
            exposed = exposed & exposure(part, odds, ring, back, closer, 0)
        if not part.cause_closes[closer]:
            continue
        store(work.scratch, 0, exposed)
        for word in range(WORDS):
            left = work.scratch[0, word]
            while left:
                lane = 64 * word + lowest_bit(left)
                left &= left - ONE
                for cause in range(opener, closer + 1):
                    level = lane_exposure(part, layout, ring, back, cause, lane)
                    push_given(part, cause, level, size, lowest if cause == opener else push)
                    if cause > opener:
                        combine(lowest, push, size, False)
                combine(table[lane], lowest, size, True)
        opener, exposed = closer + 1, splat(-1)


@inlined
def _propose(
    marks: Marks, mark: int, size: int, trust: float, chances: Array, proposal: Array
) -> None:
    """Move the chances towards what later evidence favours, as far as the lane trusts the guide."""
    ahead = 0.0
    for state in range(size):
        ahead += chances[state] * marks.lookahead[mark, state]
    pull = trust * marks.pull[mark] if ahead > 0 else 0.0
    for state in range(size):
        favoured = chances[state] * marks.lookahead[mark, state] / ahead if ahead > 0 else 0.0
        proposal[state] = (1 - pull) * chances[state] + pull * favoured


@helper
def draw_weighted(
    part: Slice,
    odds: Odds,
    layout: Layout,
    ring: Array,
    back: Array,
    noise: Lanes,
    marks: Marks,
    mark: int,
    work: Particles,
) -> bool:
    """Draw a marked variable given its evidence. False if no history can explain that."""
    variable = marks.variable[mark]
    size, out = layout.sizes[variable], back[0] + layout.first_plane[variable]
    _conditionals(part, odds, layout, ring, back, variable, work)
    counter = noise + splat(layout.keys[variable])
    for row in range(BLOCK // WORDS):
        store(work.random, row, scramble(counter))
        counter = counter + splat(GOLDEN)
    for plane in range(size - 1):
        store(ring, out + plane, splat(0))
    proposal = work.conditional[BLOCK]
    for lane in range(BLOCK):
        chances, evidence = work.conditional[lane], 0.0
        for state in range(size):
            chances[state] *= marks.likelihood[mark, state]
            evidence += chances[state]
        work.fit[lane] *= evidence
        work.weights[lane] *= evidence
        if evidence == 0:
            continue
        for state in range(size):
            chances[state] /= evidence
        _propose(marks, mark, size, work.trust[lane], chances, proposal)
        left = (work.random[lane >> 3, lane & 7] >> np.uint64(11)) * 2.0**-53
        drawn = 0
        for state in range(size - 1, -1, -1):
            if proposal[state] > 0 and left >= 0:
                drawn, left = state, left - proposal[state]
        correction = chances[drawn] / proposal[drawn]
        work.weights[lane] *= correction
        # The posterior of "this lane follows the guide". A lane that strays goes back to the
        # prior, so explanations that the guide overlooks are still drawn at their own rate.
        work.trust[lane] = min(1 - (1 - work.trust[lane]) * correction, _MOST_TRUST)
        for plane in range(drawn):
            ring[out + plane, lane >> 6] |= ONE << np.uint64(lane & 63)
    _rescale(work.fit, work.deferred[1])
    peak = _rescale(work.weights, work.deferred[0])
    if peak > 0:
        work.log_scale[0] += np.log(peak)
    return peak > 0


@inlined
def _rescale(values: Array, deferred: Array) -> float:
    """Divide by the largest. One about to underflow is deferred: later reports may revive it."""
    peak = 0.0
    for lane in range(BLOCK):
        peak = max(peak, values[lane])
    if peak > 0:
        for lane in range(BLOCK):
            values[lane] /= peak
            if 0 < values[lane] < _NEARLY_LOST:
                deferred[lane] += np.log(values[lane])
                values[lane] = 1.0
    return peak


@inlined
def settle_weights(work: Particles) -> None:
    """Multiply in the factors that were deferred during a period."""
    _settle(work.fit, work.deferred[1])
    work.log_scale[0] += _settle(work.weights, work.deferred[0])


@helper
def _settle(values: Array, deferred: Array) -> float:
    """Returns the logarithm of what all values were divided by."""
    pending = False
    for lane in range(BLOCK):
        pending |= deferred[lane] != 0
    if not pending:
        return 0.0
    log_peak = -np.inf
    for lane in range(BLOCK):
        deferred[lane] += np.log(values[lane]) if values[lane] > 0 else -np.inf
        log_peak = max(log_peak, deferred[lane])
    for lane in range(BLOCK):
        values[lane] = np.exp(deferred[lane] - log_peak) if values[lane] > 0 else 0.0
        deferred[lane] = 0.0
    return log_peak


@inlined
def selection_is_uneven(work: Particles, lanes: int) -> bool:
    """Whether the odds that resampling would use are worth fewer than half the lanes."""
    weight_sum = fit_sum = squares = 0.0
    for lane in range(BLOCK):
        weight_sum += work.weights[lane]
        fit_sum += work.fit[lane]
    for lane in range(BLOCK):
        squares += (work.weights[lane] / weight_sum + work.fit[lane] / fit_sum) ** 2
    return 4 / squares < lanes / 2
