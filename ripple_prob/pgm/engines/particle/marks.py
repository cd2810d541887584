"""The cells that the sampler does not draw plainly: forced, observed or guided ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, run_starts
from ripple_prob.pgm.query import Cell, Query


class Marks(NamedTuple):
    """Marked cells in order of time."""

    start: Array  # per period, and one more: its run of marks
    variable: Array
    forced: Array  # the forced state, or -1
    observed: Array
    likelihood: Array  # [mark, state]; ones where nothing was seen
    lookahead: Array  # [mark, state]: how much later evidence favours each state
    pull: Array  # how far, from 0 to 1, the guide moves a draw towards the look-ahead

    @classmethod
    def of(
        cls, network: Network, query: Query, guides: Mapping[Cell, tuple[Array, float]]
    ) -> Marks:
        cells = sorted({*query.forced, *query.likelihoods, *guides})
        likelihood = np.ones((len(cells), network.most_states))
        lookahead, pull = np.ones_like(likelihood), np.zeros(len(cells))
        for mark, cell in enumerate(cells):
            if cell in query.likelihoods:
                likelihood[mark, : len(query.likelihoods[cell])] = query.likelihoods[cell]
            if cell in guides:
                lookahead[mark], pull[mark] = guides[cell]
        return cls(
            run_starts(np.array([period for period, _ in cells], dtype=int), network.periods),
            np.array([variable for _, variable in cells], dtype=np.int32),
            np.array([query.forced.get(cell, -1) for cell in cells], dtype=np.int32),
            np.array([cell in query.likelihoods for cell in cells], dtype=bool),
            likelihood,
            lookahead,
            pull,
        )

    def cell(self, mark: int) -> Cell:
        return int(np.searchsorted(self.start, mark, side="right")) - 1, int(self.variable[mark])
