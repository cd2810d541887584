"""Counters: whole numbers that add up over some cells. Joint tables and events are made of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.histories import Histories, WeightedSample
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Cell


class Counter(NamedTuple):
    """The sum over some cells of a whole number for each one's state, which stops at `most`."""

    steps: Mapping[Cell, Array]
    most: int

    @classmethod
    def of_state(cls, cell: Cell, size: int) -> Counter:
        """The counter whose value is the state of one cell."""
        return cls(steps={cell: np.arange(size)}, most=size - 1)


@dataclass(frozen=True)
class Counts:
    """The joint distribution of some counters: over their values if exact, else over histories.

    Attributes
    ----------
    values, weights
        [counter, case] and [case].
    """

    values: Array
    weights: Array
    sample: WeightedSample | None = None

    @property
    def method(self) -> Method:
        return Method() if self.sample is None else self.sample.method

    def chances(self, outcomes: Array, count: int) -> tuple[Array, Array | None]:
        """The chance of each of `count` outcomes, from each case's; and its standard error."""
        chances = np.bincount(outcomes, self.weights, count)
        if self.sample is None:
            return chances, None
        # A family's residual for an outcome is its weight there less its share of the chance.
        families = self.sample.families
        family_weights = np.bincount(families, self.weights)
        pairs, places = np.unique(np.stack([outcomes, families]), axis=1, return_inverse=True)
        inside = np.bincount(places.ravel(), self.weights)
        squares = np.bincount(pairs[0], np.square(inside), count)
        cross = np.bincount(pairs[0], inside * family_weights[pairs[1]], count)
        variances = squares - 2 * chances * cross + chances**2 * np.square(family_weights).sum()
        # An outcome that was never drawn is still not known to be impossible.
        floor = 2 / (self.method.effective_samples or np.inf) ** 2
        return chances, np.sqrt(np.maximum(variances, 0) + floor)


def counter_values(counters: Sequence[Counter], states_of: Callable[[Cell], Array]) -> Array:
    """[counter, case], from each cell's state in every case."""
    values = []
    for counter in counters:
        total = sum(steps[states_of(cell)] for cell, steps in counter.steps.items())
        values.append(np.minimum(total, counter.most))
    return np.array(values)


@dataclass(frozen=True)
class CounterValues:
    """The function of a block of histories that gives [counter, history]."""

    counters: Sequence[Counter]

    def __call__(self, histories: Histories) -> Array:
        by_period: dict[int, list[tuple[int, int, Array]]] = {}
        for position, counter in enumerate(self.counters):
            for (period, variable), steps in counter.steps.items():
                by_period.setdefault(period, []).append((position, variable, steps))
        values = np.zeros((len(self.counters), len(histories.weights)), dtype=np.int32)
        for segment in histories.segments():
            for period in by_period.keys() & segment.periods:
                terms = by_period[period]
                states = segment.states(period, np.array([variable for _, variable, _ in terms]))
                for (position, _, steps), column in zip(terms, states.T, strict=True):
                    values[position] += steps[column]
        return np.minimum(values, np.array([counter.most for counter in self.counters])[:, None])
