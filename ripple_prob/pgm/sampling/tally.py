"""Turn the bits of a stretch into counts, weighted sums and scores per history."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.jit import kernel
from ripple_prob.pgm.query import Lottery, Score
from ripple_prob.pgm.sampling.draw import Layout
from ripple_prob.pgm.sampling.lanes import WORDS, add_where, any_set, count, load, lowest_bit
from ripple_prob.pgm.sampling.moments import Moments
from ripple_prob.pgm.sampling.sampler import Sampler, Stretch
from ripple_prob.pgm.sampling.weigh import ONE
from ripple_prob.pgm.settings import BLOCK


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
        self.at_best = float(self._score.values[:, 0].sum())
        self._exceptions: dict[int, list[int]] = {}
        for period, variable in self._score.exceptions:
            self._exceptions.setdefault(period, []).append(variable)

    def __call__(self, stretch: Stretch) -> Array:
        """[period, lane]."""
        totals = np.zeros((len(stretch.planes), BLOCK))
        _add_planes(stretch.planes, self.per_plane, totals)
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
def _add_planes(planes: Array, amounts: Array, totals: Array) -> None:
    for period in range(len(planes)):
        rows, sums = planes[period], totals[period]
        for plane in range(len(rows)):
            if amounts[plane] != 0 and any_set(load(rows, plane)):
                for word in range(WORDS):
                    add_where(sums, word, rows[plane, word], amounts[plane])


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


@kernel
def weigh_states(
    planes: Array,
    layout: Layout,
    alive: Array,
    weights: Array,
    families: Array,
    family_weights: Array,
    start: int,
    sums: Array,
) -> None:
    """Add a stretch to the `Moments` sums [3, period, variable, state] of being in each state."""
    for period in range(len(planes)):
        for variable in range(len(layout.sizes)):
            first, size = layout.first_plane[variable], layout.sizes[variable]
            for state in range(size):
                total = squares = cross = running = 0.0
                family = -1
                for word in range(WORDS):
                    left = alive[word]
                    if state > 0:
                        left &= planes[period, first + state - 1, word]
                    if state < size - 1:
                        left &= ~planes[period, first + state, word]
                    while left:
                        lane = 64 * word + lowest_bit(left)
                        left &= left - ONE
                        weight = weights[lane]
                        running = running if families[lane] == family else 0.0
                        family = families[lane]
                        squares += weight * (weight + 2 * running)
                        running += weight
                        total += weight
                        cross += weight * family_weights[family]
                sums[0, start + period, variable, state] += total
                sums[1, start + period, variable, state] += squares
                sums[2, start + period, variable, state] += cross
