"""Turn the bits of a stretch into scores per history, counts, and weighted sums."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.lanes import (
    ONE,
    WORD_BITS,
    WORDS,
    add_where,
    any_set,
    count,
    load,
    lowest_bit,
    pack,
    splat,
    store,
    sum_where,
    zeroed_rows,
)
from ripple_prob.pgm.engines.particle.layout import Layout
from ripple_prob.pgm.engines.particle.moments import CROSS, SQUARES, TOTAL, Moments
from ripple_prob.pgm.engines.particle.sampler import Sampler, Stream, Stretch
from ripple_prob.pgm.query import Lottery, Score
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.settings import BLOCK

_COUNTER_DIGITS = 8
_COUNTER_FULL = 2**_COUNTER_DIGITS - 1


class LaneScore:
    """Evaluates a `Score` or a `Lottery` in every lane.

    Attributes
    ----------
    at_best
        A period's sure score with every variable in state 0. Values are relative to it, which
        keeps their squares small.
    per_plane
        [plane]: what the sure score gains where that plane is set.
    """

    def __init__(self, sampler: Sampler, score: Score | Lottery) -> None:
        self._sampler = sampler
        self._lottery = score if isinstance(score, Lottery) else None
        self._score = score.sure if isinstance(score, Lottery) else score
        self.at_best = float(self._score.values[:, 0].sum())
        steps = np.diff(self._score.values, axis=1)
        has_plane = np.arange(steps.shape[1]) < sampler.layout.sizes[:, None] - 1
        self.per_plane = steps[has_plane]
        scored = np.flatnonzero(self.per_plane)
        self._planes = scored[np.argsort(self.per_plane[scored], kind="stable")]
        self._amounts = self.per_plane[self._planes]
        self._exceptions: dict[int, list[int]] = {}  # variables, by period
        for period, variable in self._score.exceptions:
            self._exceptions.setdefault(period, []).append(variable)

    def __call__(self, stretch: Stretch) -> Array:
        """[period, lane]."""
        totals = np.zeros((len(stretch.planes), BLOCK))
        counter = zeroed_rows(_COUNTER_DIGITS)
        _add_planes(stretch.planes, self._planes, self._amounts, counter, totals)
        if self._exceptions:
            self._add_exceptions(stretch, totals)
        if self._lottery is not None and len(self._lottery.variables):
            totals += self._draw_prizes(self._lottery, stretch)
        return totals

    def _add_exceptions(self, stretch: Stretch, totals: Array) -> None:
        """Correct `totals` for the cells that have values of their own."""
        for offset, planes in enumerate(stretch.planes):
            period = stretch.start + offset
            for variable in self._exceptions.get(period, ()):
                states = self._sampler.states(planes, np.array([variable]))[0]
                correction = self._score.at((period, variable)) - self._score.values[variable]
                totals[offset] += correction[states]

    def _draw_prizes(self, lottery: Lottery, stretch: Stretch) -> Array:
        """[period, lane]: the random part of a lottery."""
        states = self._sampler.states(stretch.planes, lottery.variables)
        generator = self._sampler.generator(stretch.block, Stream.LOTTERIES)
        # Skipping the earlier periods' draws makes these the same however the stretches are cut.
        earlier_draws = stretch.start * states[0].size
        generator.bit_generator.advance(earlier_draws)  # type: ignore[attr-defined]
        periods = range(stretch.start, stretch.stop)
        chances = np.array([lottery.chances_at(period) for period in periods])
        totals = np.zeros((len(states), BLOCK))
        _add_prizes(states, generator.random(states.shape), chances, lottery.amounts, totals)
        return totals


class BlockScores:
    """Follows some scores through one block: into `by_period`, and as `totals` [score, lane]."""

    def __init__(self, scores: Sequence[LaneScore], by_period: Moments) -> None:
        self._scores = scores
        self._by_period = by_period
        self.totals = np.zeros((len(scores), BLOCK))

    def add(self, stretch: Stretch) -> None:
        values = np.zeros((len(stretch.planes), *self.totals.shape))
        for position, score in enumerate(self._scores):
            values[:, position] = score(stretch)
        self._by_period.add(values, stretch, slice(stretch.start, stretch.stop))
        self.totals += values.sum(axis=0)
        if stretch.ancestors is not None:
            self.totals = self.totals[:, stretch.ancestors]


@kernel
def _add_prizes(
    states: Array, uniform: Array, chances: Array, amounts: Array, totals: Array
) -> None:
    """Draw an outcome for each variable, and add its amount to `totals` [period, lane].

    `states` and `uniform` are [period, variable, lane], `amounts` is [variable, state, outcome],
    and `chances` is [period, variable, state, outcome].
    """
    for period in range(len(states)):
        for variable in range(len(amounts)):
            for lane in range(BLOCK):
                state = states[period, variable, lane]
                left = uniform[period, variable, lane]
                outcome = 0
                for earlier in range(amounts.shape[2] - 1):
                    left -= chances[period, variable, state, earlier]
                    outcome += 1 if left >= 0 else 0
                totals[period, lane] += amounts[variable, state, outcome]


@kernel
def _add_planes(
    planes: Array, chosen: Array, amounts: Array, counter: Array, totals: Array
) -> None:
    """Add the amount of each chosen plane to the lanes of `totals` [period, lane] that have it set.

    Planes with one amount come together, and are first counted in the bit-sliced `counter`
    [digit, word], which is far cheaper than adding to 512 numbers for each.
    """
    for period in range(len(planes)):
        rows = planes[period]
        sums = totals[period]
        counted = 0
        for position in range(len(chosen)):
            counted += 1
            carry = load(rows, chosen[position])
            digits = 0
            while counted >> digits:
                before = load(counter, digits)
                store(counter, digits, before ^ carry)
                carry = before & carry
                digits += 1
            amount = amounts[position]
            amount_repeats = position + 1 < len(chosen) and amounts[position + 1] == amount
            if counted == _COUNTER_FULL or not amount_repeats:
                _flush_counter(counter, digits, amount, sums)
                counted = 0


@inlined
def _flush_counter(counter: Array, digits: int, amount: float, sums: Array) -> None:
    """Add `amount` times each lane's count to `sums` [lane], and clear the counter."""
    for digit in range(digits):
        if any_set(load(counter, digit)):
            for word in range(WORDS):
                add_where(sums, word, counter[digit, word], amount * (1 << digit))
            store(counter, digit, splat(0))


@kernel
def count_planes(planes: Array, active: Array, counts: Array) -> None:
    """Add to `counts` [period, plane] the active lanes that are set."""
    lanes = load(active, 0)
    for period in range(len(planes)):
        rows = planes[period]
        for plane in range(len(rows)):
            counts[period, plane] += count(load(rows, plane) & lanes)


@kernel
def shares_from_counts(counts: Array, layout: Layout, samples: int, out: Array) -> None:
    """Fill `out` [period, variable, state] from `counts` [period, plane]."""
    for period in range(len(counts)):
        for variable in range(len(layout.sizes)):
            top = layout.sizes[variable] - 1
            at_least = samples
            for state in range(top + 1):
                above = 0 if state == top else counts[period, layout.first_plane[variable] + state]
                out[period, variable, state] = (at_least - above) / samples
                at_least = above


class _LaneWeights(NamedTuple):
    """A stretch's weights, in the forms that `_weigh_states` reads."""

    weights: Array  # [lane]
    times_family: Array  # [lane]: its weight times its family's
    families: Array  # [lane]
    alive: Array  # [word]: the lanes with any weight
    related: bool  # whether any two of those share a family


def weigh_states(layout: Layout, stretch: Stretch, moments: Moments) -> None:
    """Add a stretch to the moments [period, variable, state] of being in each state."""
    weights, family_weights = moments.weigh(stretch, slice(stretch.start, stretch.stop))
    families = stretch.families
    alive = weights > 0
    by_lane = _LaneWeights(
        weights=weights,
        times_family=weights * family_weights[families],
        families=families,
        alive=pack(alive),
        related=bool((np.diff(families[alive]) == 0).any()),
    )
    _weigh_states(stretch.planes, layout, by_lane, stretch.start, zeroed_rows(1), moments.sums)


@kernel
def _weigh_states(
    planes: Array, layout: Layout, by_lane: _LaneWeights, start: int, scratch: Array, sums: Array
) -> None:
    for period in range(len(planes)):
        rows = planes[period]
        for variable in range(len(layout.sizes)):
            first_plane = layout.first_plane[variable]
            top = layout.sizes[variable] - 1
            at_least = load(by_lane.alive, 0)
            for state in range(top + 1):
                above = splat(0) if state == top else load(rows, first_plane + state)
                lanes = at_least & ~above
                at_least = at_least & above
                if not any_set(lanes):
                    continue
                cross = sum_where(by_lane.times_family, lanes)
                squares = cross  # as long as each lane is a family
                if by_lane.related:
                    store(scratch, 0, lanes)
                    squares = _family_squares(scratch[0], by_lane.weights, by_lane.families)
                sums[TOTAL, start + period, variable, state] += sum_where(by_lane.weights, lanes)
                sums[SQUARES, start + period, variable, state] += squares
                sums[CROSS, start + period, variable, state] += cross


@inlined
def _family_squares(chosen: Array, weights: Array, families: Array) -> float:
    """The sum over families of the square of their weight in the lanes of `chosen` [word]."""
    squares = 0.0
    family = -1
    family_total = 0.0
    for word in range(WORDS):
        left = chosen[word]
        while left:
            lane = WORD_BITS * word + lowest_bit(left)
            left &= left - ONE
            family_total = family_total if families[lane] == family else 0.0
            family = families[lane]
            squares += weights[lane] * (weights[lane] + 2 * family_total)
            family_total += weights[lane]
    return squares
