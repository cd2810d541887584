"""The cells that are not drawn from the prior: forced, observed or steered ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, run_starts
from ripple_prob.pgm.query import Cell, Query
from ripple_prob.runtime.jit import inlined

NO_MARK = -1
_NOT_FORCED = -1


class Proposal(NamedTuple):
    """How one cell is steered: its draw is a mixture of the prior and of the prior tilted."""

    look_ahead: Array  # [state]: the tilt, which is how much later evidence favours each state
    mixture_weight: float  # of the tilted part, from 0 to 1


class Marks(NamedTuple):
    """Marked cells in order of time."""

    start: Array  # [period], and one more: its run of marks
    variable: Array  # [mark]
    forced: Array  # [mark]: the forced state, or -1
    observed: Array  # [mark]
    likelihood: Array  # [mark, state]; ones where nothing was seen
    look_ahead: Array  # [mark, state]; ones where the cell is not steered
    mixture_weight: Array  # [mark]; 0 where the cell is not steered

    @classmethod
    def of(cls, network: Network, query: Query, proposals: Mapping[Cell, Proposal]) -> Marks:
        cells = sorted({*query.forced, *query.likelihoods, *proposals})
        likelihood = np.ones((len(cells), network.most_states))
        look_ahead = np.ones_like(likelihood)
        mixture_weight = np.zeros(len(cells))
        for mark, cell in enumerate(cells):
            if cell in query.likelihoods:
                seen = query.likelihoods[cell]
                likelihood[mark, : len(seen)] = seen
            if cell in proposals:
                look_ahead[mark] = proposals[cell].look_ahead
                mixture_weight[mark] = proposals[cell].mixture_weight
        periods = np.array([period for period, _ in cells], dtype=int)
        forced = [query.forced.get(cell, _NOT_FORCED) for cell in cells]
        return cls(
            start=run_starts(periods, network.periods),
            variable=np.array([variable for _, variable in cells], dtype=np.int32),
            forced=np.array(forced, dtype=np.int32),
            observed=np.array([cell in query.likelihoods for cell in cells], dtype=bool),
            likelihood=likelihood,
            look_ahead=look_ahead,
            mixture_weight=mixture_weight,
        )

    def cell(self, mark: int) -> Cell:
        """The period and the variable of a mark."""
        period = int(np.searchsorted(self.start, mark, side="right")) - 1
        return period, int(self.variable[mark])

    def next_marked(self, period: int) -> int:
        """The first later period with a mark, or else the number of periods."""
        return int(np.searchsorted(self.start, self.start[period + 1], side="right")) - 1


def empty_mark_index(network: Network) -> Array:
    """[variable]: working space for `index_marks`."""
    return np.full(len(network), NO_MARK, np.int32)


@inlined
def index_marks(marks: Marks, period: int, mark_of: Array) -> None:
    """Enter a period's marks in `mark_of` [variable]. Its reader resets each to `NO_MARK`."""
    for mark in range(marks.start[period], marks.start[period + 1]):
        mark_of[marks.variable[mark]] = mark
