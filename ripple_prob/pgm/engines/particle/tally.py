"""Turn the bits of a stretch into counts, weighted sums and scores per history."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.draw import Layout
from ripple_prob.pgm.engines.particle.lanes import (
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
from ripple_prob.pgm.engines.particle.moments import Moments
from ripple_prob.pgm.engines.particle.sampler import Sampler, Stretch
from ripple_prob.pgm.engines.particle.weigh import ONE
from ripple_prob.pgm.query import Lottery, Score
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.settings import BLOCK


class LaneScore:
    """Evaluates a `Score` or a `Lottery` in every lane.

    Values are relative to `at_best`, a period's sure score with every variable in state 0, which
    keeps their squares small.
    """

    def __init__(self, sampler: Sampler, score: Score | Lottery) -> None:
        self._sampler, self._lottery = sampler, score if isinstance(score, Lottery) else None
        self._score = score.sure if isinstance(score, Lottery) else score
        steps = np.diff(self._score.values, axis=1)
        self.per_plane = steps[np.arange(steps.shape[1]) < sampler.layout.sizes[:, None] - 1]
        scored = np.flatnonzero(self.per_plane)
        self._chosen = scored[np.argsort(self.per_plane[scored], kind="stable")]
        self._amounts = self.per_plane[self._chosen]
        self.at_best = float(self._score.values[:, 0].sum())
        self._exceptions: dict[int, list[int]] = {}
        for period, variable in self._score.exceptions:
            self._exceptions.setdefault(period, []).append(variable)

    def __call__(self, stretch: Stretch) -> Array:
        """[period, lane]."""
        totals = np.zeros((len(stretch.planes), BLOCK))
        _add_planes(stretch.planes, self._chosen, self._amounts, zeroed_rows(8), totals)
        for offset, planes in enumerate(stretch.planes if self._exceptions else ()):
            for variable in self._exceptions.get(stretch.start + offset, ()):
                states = self._sampler.states(planes, np.array([variable]))[0]
                own = self._score.at((stretch.start + offset, variable))
                totals[offset] += (own - self._score.values[variable])[states]
        if self._lottery is not None and len(self._lottery.variables):
            totals += self._draw(self._lottery, stretch)
        return totals

    def _draw(self, lottery: Lottery, stretch: Stretch) -> Array:
        states = self._sampler.states(stretch.planes, lottery.variables)
        generator = self._sampler.generator(stretch.block, stream=2)
        generator.bit_generator.advance(stretch.start * states[0].size)  # type: ignore[attr-defined]
        chances = np.array([lottery.chances_at(t) for t in range(stretch.start, stretch.stop)])
        totals = np.zeros((len(states), BLOCK))
        _add_draws(states, generator.random(states.shape), chances, lottery.amounts, totals)
        return totals


class BlockScores:
    """Follows some scores through one block: into `by_period`, and as `totals` [score, lane]."""

    def __init__(self, scores: Sequence[LaneScore], by_period: Moments) -> None:
        self._scores, self._by_period = scores, by_period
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
def _add_draws(
    states: Array, uniform: Array, chances: Array, amounts: Array, totals: Array
) -> None:
    for period in range(len(states)):
        for row in range(len(amounts)):
            for lane in range(BLOCK):
                state, left, outcome = states[period, row, lane], uniform[period, row, lane], 0
                for earlier in range(amounts.shape[2] - 1):
                    left -= chances[period, row, state, earlier]
                    outcome += left >= 0
                totals[period, lane] += amounts[row, state, outcome]


@kernel
def _add_planes(
    planes: Array, chosen: Array, amounts: Array, counter: Array, totals: Array
) -> None:
    """Add the amount of each chosen plane to the lanes that have it set.

    Planes with one amount come together, and are first counted in binary, a plane per digit.
    """
    for period in range(len(planes)):
        rows, sums, counted = planes[period], totals[period], 0
        for position in range(len(chosen)):
            carry, counted, digits = load(rows, chosen[position]), counted + 1, 0
            while counted >> digits:
                before = load(counter, digits)
                store(counter, digits, before ^ carry)
                carry, digits = before & carry, digits + 1
            goes_on = position + 1 < len(chosen) and amounts[position + 1] == amounts[position]
            if goes_on and counted < 2 ** len(counter) - 1:
                continue
            for digit in range(digits):
                if any_set(load(counter, digit)):
                    for word in range(WORDS):
                        add_where(
                            sums, word, counter[digit, word], amounts[position] * (1 << digit)
                        )
                    store(counter, digit, splat(0))
            counted = 0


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
    """Fill `out` [period, variable, state] from the counts of each plane."""
    for period in range(len(counts)):
        for variable in range(len(layout.sizes)):
            at_least = samples
            for state in range(layout.sizes[variable]):
                last = state == layout.sizes[variable] - 1
                above = 0 if last else counts[period, layout.first_plane[variable] + state]
                out[period, variable, state] = (at_least - above) / samples
                at_least = above


def weigh_states(layout: Layout, stretch: Stretch, moments: Moments) -> None:
    """Add a stretch to the moments [period, variable, state] of being in each state."""
    weights, family_weights = moments.weigh(stretch, slice(stretch.start, stretch.stop))
    families = stretch.families
    related = bool((np.diff(families[weights > 0]) == 0).any())
    by_lane = (weights, weights * family_weights[families], families)
    _weigh_states(
        stretch.planes,
        layout,
        pack(weights > 0),
        by_lane,
        related,
        stretch.start,
        zeroed_rows(1),
        moments.sums,
    )


@kernel
def _weigh_states(
    planes: Array,
    layout: Layout,
    alive: Array,
    by_lane: tuple[Array, Array, Array],
    related: bool,
    start: int,
    scratch: Array,
    sums: Array,
) -> None:
    weights, crossed, families = by_lane
    for period in range(len(planes)):
        rows = planes[period]
        for variable in range(len(layout.sizes)):
            rest, size = load(alive, 0), layout.sizes[variable]
            for state in range(size):
                above = (
                    load(rows, layout.first_plane[variable] + state)
                    if state < size - 1
                    else splat(0)
                )
                lanes, rest = rest & ~above, rest & above
                if not any_set(lanes):
                    continue
                squares = cross = sum_where(crossed, lanes)
                if related:
                    store(scratch, 0, lanes)
                    squares = _family_squares(scratch[0], weights, families)
                sums[0, start + period, variable, state] += sum_where(weights, lanes)
                sums[1, start + period, variable, state] += squares
                sums[2, start + period, variable, state] += cross


@inlined
def _family_squares(words: Array, weights: Array, families: Array) -> float:
    squares, running, family = 0.0, 0.0, -1
    for word in range(WORDS):
        left = words[word]
        while left:
            lane = 64 * word + lowest_bit(left)
            left &= left - ONE
            running = running if families[lane] == family else 0.0
            family = families[lane]
            squares += weights[lane] * (weights[lane] + 2 * running)
            running += weights[lane]
    return squares
