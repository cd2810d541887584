"""Turn the bits of a stretch into counts, weighted sums and scores per history."""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.jit import kernel
from ripple_prob.pgm.query import Score
from ripple_prob.pgm.sampling.draw import Layout
from ripple_prob.pgm.sampling.lanes import WORDS, add_where, any_set, count, load, lowest_bit
from ripple_prob.pgm.sampling.sampler import Sampler, Stretch
from ripple_prob.pgm.sampling.weigh import ONE
from ripple_prob.pgm.settings import BLOCK


class LaneScore:
    """Evaluates a `Score` in every lane, relative to all variables being in state 0."""

    def __init__(self, sampler: Sampler, score: Score) -> None:
        self._sampler, self._score = sampler, score
        steps = np.diff(score.values, axis=1)
        self.per_plane = steps[np.arange(steps.shape[1]) < sampler.layout.sizes[:, None] - 1]
        self._exceptions: dict[int, list[int]] = {}
        for period, variable in score.exceptions:
            self._exceptions.setdefault(period, []).append(variable)

    @property
    def at_best(self) -> float:
        """What is left out of each period's score: its value with every variable in state 0."""
        return float(self._score.values[:, 0].sum())

    def __call__(self, stretch: Stretch) -> Array:
        """[period, lane]."""
        totals = np.zeros((len(stretch.planes), BLOCK))
        _add_planes(stretch.planes, self.per_plane, totals)
        for period in range(stretch.start, stretch.stop) if self._exceptions else ():
            for variable in self._exceptions.get(period, ()):
                planes = stretch.planes[period - stretch.start]
                states = self._sampler.states(planes, np.array([variable]))[0]
                change = self._score.at((period, variable)) - self._score.values[variable]
                totals[period - stretch.start] += change[states]
        return totals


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
