"""What the chosen suppliers cost on fresh histories, beside the deterministic optimum's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.analysis.sourcing.objectives import MEAN, RiskMeasure
from ripple_prob.analysis.sourcing.ordering import Ordering
from ripple_prob.analysis.sourcing.plan import order_cells, site_periods
from ripple_prob.checks import Array
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm.histories import mean_and_error

_ROUNDING = 1e-12  # an error under this share of its figure is none


class Estimate(NamedTuple):
    value: float
    stderr: float

    @classmethod
    def of(cls, terms: Array, measure: RiskMeasure) -> Estimate:
        """The mean of a measure's terms. A tail of one history has no spread to give an error."""
        mean, error = mean_and_error(terms)
        if np.count_nonzero(measure.weights(terms)) == 1:
            return cls(value=float(mean), stderr=np.nan)
        return cls(value=float(mean), stderr=float(_without_rounding(error, mean)))


class _Moments:
    """The mean of arrays [history, ...] that come in blocks, and its standard error."""

    def __init__(self) -> None:
        self._count = 0
        self._origin = np.zeros(())  # the first history, so that no large squares cancel
        self._sum = np.zeros(())
        self._squares = np.zeros(())

    def add(self, values: Array) -> None:
        if not self._count:
            self._origin = values[0].copy()
        deviations = values - self._origin
        self._count += len(values)
        self._sum = self._sum + deviations.sum(axis=0)
        self._squares = self._squares + np.square(deviations).sum(axis=0)

    def mean(self) -> Array:
        return np.asarray(self._origin + self._sum / self._count)

    def error(self) -> Array:
        spread = np.maximum(self._squares - self._sum**2 / self._count, 0)
        return _without_rounding(np.sqrt(spread / self._count / (self._count - 1)), self.mean())


class Appraisal:
    """Two sets of suppliers, `chosen` and `baseline`, on the same `histories`.

    Those come in blocks, each of infected shares [history, site, period].
    """

    def __init__(
        self,
        problem: SourcingProblem,
        chosen: Array,
        baseline: Array,
        histories: Iterable[Array],
        *,
        at_capacity: bool,
    ) -> None:
        self._problem = problem
        self._chosen = chosen
        self._moments: dict[str, _Moments] = defaultdict(_Moments)
        parts = []
        baseline_costs = []
        foresight_costs = []
        for shares in histories:
            ordering = Ordering.of(problem, shares, at_capacity=at_capacity)
            arrivals = ordering.arrivals(chosen)
            self._tally(ordering, shares, arrivals)
            parts.append(pd.DataFrame(ordering.actual.cost_parts(chosen, arrivals)))
            if (baseline != chosen).any():
                baseline_costs.append(ordering.costs(baseline))
            foreseen = ordering.actual.among(chosen)
            foresight_costs.append(foreseen.cost(chosen[chosen], at_capacity=at_capacity))
        self._parts = pd.concat(parts)
        self.costs = self._parts.sum(axis=1).to_numpy()
        self._baseline_costs = np.concatenate(baseline_costs) if baseline_costs else self.costs
        self._foresight_costs = np.concatenate(foresight_costs)

    def cost(self, measure: RiskMeasure) -> Estimate:
        return Estimate.of(measure.terms(self.costs), measure)

    def cost_parts(self, measure: RiskMeasure) -> dict[str, float]:
        """The mean of each part over the histories that make up the measure."""
        weights = measure.weights(self.costs)
        return {str(name): float(weights @ part.to_numpy()) for name, part in self._parts.items()}

    def saving(self, measure: RiskMeasure) -> Estimate:
        """The baseline's cost less the chosen set's, paired by history."""
        return Estimate.of(measure.terms(self._baseline_costs) - measure.terms(self.costs), measure)

    def value_of_foresight(self, measure: RiskMeasure) -> Estimate:
        """What the chosen set would save if its orders knew the whole history."""
        terms = measure.terms(self.costs)
        saved = terms - measure.terms(self._foresight_costs)
        return Estimate.of(np.where(np.abs(saved) > _ROUNDING * terms, saved, 0), measure)

    def comparison_table(self, tail: RiskMeasure) -> pd.DataFrame:
        rows = {}
        for name, measure in {"expected": MEAN, "cvar": tail}.items():
            baseline = Estimate.of(measure.terms(self._baseline_costs), measure)
            rows[name] = [*self.cost(measure), *baseline, *self.saving(measure)]
        figures = ("chosen", "deterministic", "saving")
        columns = [name + suffix for name in figures for suffix in ("", "_stderr")]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("measure")

    def distribution_table(self) -> pd.DataFrame:
        percentiles = pd.RangeIndex(1, 100, name="percentile")
        columns = {
            "chosen": np.percentile(self.costs, percentiles),
            "deterministic": np.percentile(self._baseline_costs, percentiles),
        }
        return pd.DataFrame(columns, index=percentiles)

    def mean_arrivals(self) -> Array:
        """[supplier, period]."""
        return self._moments["quantity"].mean()

    def orders_table(self) -> pd.DataFrame:
        suppliers, due, index = order_cells(self._problem, self._chosen)
        by_cell = self._columns("quantity", "capacity", "risk")
        columns = {name: values[suppliers, due] for name, values in by_cell.items()}
        return pd.DataFrame(columns | {"arrival": due}, index=index)

    def period_table(self) -> pd.DataFrame:
        demand = {"demand": self._moments["demand"].mean()}
        columns = demand | self._columns("arrivals", "produced", "service_level")
        return pd.DataFrame(columns).rename_axis("period")

    def infection_table(self) -> pd.DataFrame:
        columns = {name: values.ravel() for name, values in self._columns("infected").items()}
        return pd.DataFrame(columns, index=site_periods(self._problem))

    def _tally(self, ordering: Ordering, shares: Array, arrivals: Array) -> None:
        actual = ordering.actual
        figures = {
            "infected": shares,
            "quantity": arrivals,
            "capacity": actual.capacity,
            "risk": actual.risk,
            "demand": actual.demand[None],
            "arrivals": arrivals.sum(axis=1) + actual.incoming,
            "produced": actual.produced(arrivals),
            "service_level": actual.service_level(arrivals),
        }
        for name, values in figures.items():
            self._moments[name].add(values)

    def _columns(self, *names: str) -> dict[str, Array]:
        columns = {}
        for name in names:
            columns[name] = self._moments[name].mean()
            columns[f"{name}_stderr"] = self._moments[name].error()
        return columns


def _without_rounding(error: Array, mean: Array) -> Array:
    return np.where(error > _ROUNDING * np.abs(mean), error, 0)
