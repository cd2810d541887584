"""Fit a directed network by expectation-maximisation. On complete tables that is one step.

References
----------
Dempster, Laird and Rubin (1977). Maximum likelihood from incomplete data via the EM algorithm.
Heckerman, Geiger and Chickering (1995). Learning Bayesian networks: the combination of knowledge
and statistical data.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.fitting.blanks import with_past_policies
from ripple_prob.pgm.fitting.cases import Cases
from ripple_prob.pgm.fitting.expectation import Expectation
from ripple_prob.pgm.fitting.parameters import DirectedTables, normalised
from ripple_prob.pgm.fitting.problem import Prior, Run, Stopping

_UNIFORM_SHARE = 0.1  # of a row with a 0, at the start, where the prior allows every entry


class DirectedProblem:
    """Each row becomes its expected counts plus the prior's, normalised.

    That climbs the log-likelihood less a penalty: for each row, its imaginary cases times its
    Kullback-Leibler divergence from the prior's row. The policies that decisions followed are
    fitted with the rest, and then dropped.
    """

    def __init__(self, dbn: DBN, prior: Prior, fixed: Collection[str]) -> None:
        self.network = DirectedTables(with_past_policies(dbn, fixed), fixed)
        self._decisions = dbn.decisions
        self._variables = dbn.variables
        self._prior = prior
        self._parameters = self.network.parameters
        self.free = [parameter.table for parameter in self._parameters]
        self._present = self._rows(self.network.tables)
        self._means = self._present
        if prior.is_uniform:
            self._means = [normalised(np.ones(rows.shape)) for rows in self._present]
        self._imaginary = [prior.size / len(mean) * mean for mean in self._means]

    def first_tables(self) -> list[Array]:
        starts = []
        for rows, mean in zip(self._present, self._means, strict=True):
            share = _UNIFORM_SHARE * ((rows == 0) & (mean > 0)).any(axis=1, keepdims=True)
            starts.append(rows + share * (mean - rows))
        return self._tables(starts)

    def scaled(self, tables: Sequence[Array], factors: dict[int, Array]) -> list[Array]:
        products = [table * factors.get(number, 1.0) for number, table in enumerate(tables)]
        return self._tables(self._rows(products))

    def climb(
        self, tables: list[Array], expectation: Expectation, cases: Cases, stopping: Stopping
    ) -> Run:
        least_gain = stopping.tolerance * cases.weights.sum()
        expected = expectation(tables)
        trace = [expected.total - self._penalty(tables)]
        converged = False
        while not converged and len(trace) <= stopping.steps:
            tables = self._maximised(expected.counts)
            expected = expectation(tables)
            trace.append(expected.total - self._penalty(tables))
            converged = bool(trace[-1] - trace[-2] <= least_gain)
        return Run(tables, expected.counts, expected.total, trace, converged)

    def unseen(self, run: Run) -> dict[str, list[str]]:
        unseen: dict[str, list[str]] = {}
        for parameter in self._parameters:
            if parameter.name in self._decisions:
                continue
            totals = parameter.rows_of(run.counts[parameter.table]).sum(axis=1)
            since = f" from period {parameter.start}" if parameter.start else ""
            for row in np.flatnonzero(totals == 0).tolist():
                label = parameter.row_label(row, self._variables) + since
                unseen.setdefault(parameter.name, []).append(label)
        return unseen

    def write(self, run: Run, copy: DBN) -> None:
        for parameter, rows in zip(self._parameters, self._rows(run.tables), strict=True):
            if parameter.name in self._decisions:
                continue
            families = copy._families[parameter.name]
            families[parameter.start] = parameter.written(families[parameter.start], rows)

    def _rows(self, tables: Sequence[Array]) -> list[Array]:
        return [normalised(each.rows_of(tables[each.table])) for each in self._parameters]

    def _tables(self, all_rows: Sequence[Array]) -> list[Array]:
        tables = list(self.network.tables)
        for parameter, rows in zip(self._parameters, all_rows, strict=True):
            tables[parameter.table] = parameter.table_of(rows)
        return tables

    def _maximised(self, counts: Sequence[Array]) -> list[Array]:
        all_rows = []
        priors = zip(self._parameters, self._imaginary, self._means, strict=True)
        for parameter, imaginary, mean in priors:
            rows = parameter.rows_of(counts[parameter.table]) + imaginary
            all_rows.append(normalised(np.where(rows.any(axis=1, keepdims=True), rows, mean)))
        return self._tables(all_rows)

    def _penalty(self, tables: Sequence[Array]) -> float:
        penalty = 0.0
        priors = zip(self._rows(tables), self._imaginary, self._means, strict=True)
        for rows, imaginary, mean in priors:
            counted = (imaginary > 0) & (rows > 0)  # a strength next to 1 may round to it
            penalty += float(imaginary[counted] @ np.log(mean[counted] / rows[counted]))
        return penalty
