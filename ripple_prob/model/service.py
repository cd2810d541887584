"""Service levels, and what has been reported of them."""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ScenarioError, shown
from ripple_prob.model.fields import LEVELS
from ripple_prob.model.parameters import Parameters, normalised
from ripple_prob.pgm.query import Cell

_TINY = 1e-300  # stands in for a divisor of 0, in a state that a report rules out


class ServiceLevels:
    """The service tables of a model's firms.

    A service level is a leaf below its firm's state, so it is summed out of the network: a report
    of one becomes a likelihood on the state, and its posterior is recovered afterwards.

    Attributes
    ----------
    firms
        The firms that have a service table, in order.
    tables
        [one of those firms, state, level].
    """

    def __init__(self, parameters: Parameters) -> None:
        self.firms, tables = parameters.arrays("service")
        self.tables = normalised(tables)
        self._names = parameters.names
        self._reported: dict[Cell, Array] = {}  # [level]: the likelihood of all reports so far

    def row_of(self, firm: int) -> int:
        """A firm's row in `tables`, or an error if it has no service table."""
        row = int(np.searchsorted(self.firms, firm))
        if row == len(self.firms) or self.firms[row] != firm:
            raise ScenarioError(
                f"firm {shown(self._names[firm])} has no 'service' table, "
                "so it has no service level"
            )
        return row

    def report(self, cell: Cell, likelihood: Array) -> Array:
        """Record a report on a level, and return its likelihood by state given earlier ones."""
        _, firm = cell
        table = self.tables[self.row_of(firm)]
        before = self._reported.get(cell, np.ones(len(LEVELS)))
        after = before * likelihood
        self._reported[cell] = after
        return np.asarray(table @ after / np.maximum(table @ before, _TINY))

    def given_state(self) -> dict[Cell, Array]:
        """[state, level] for each cell whose service level was reported."""
        posteriors = {}
        for (period, firm), likelihood in self._reported.items():
            joint = self.tables[self.row_of(firm)] * likelihood
            posteriors[period, firm] = joint / np.maximum(joint.sum(axis=1, keepdims=True), _TINY)
        return posteriors
