"""Robustness metrics as deterministic children of the firms' states in the ripple model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.result import Result, Shown, Summary, size_of, spread_periods, with_errors
from ripple_prob.analysis.robustness.flow import FlowNetwork
from ripple_prob.analysis.robustness.topology import Topology
from ripple_prob.analysis.unused import unused_by_engine, unused_options, warned
from ripple_prob.checks import Array
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.answers import FunctionValues
from ripple_prob.runtime.settings import DEFAULT_SAMPLES, Options, Settings

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MEANS = ("units_delivered", "fill_rate", "shortfall_probability", "total_cost", "lfsn")
_ARCS_OF_OVERHEAD = 100  # what a call of the solver costs, however small the network
_USUAL_ARCS_SOLVED, _FEWEST_SAMPLES = 1e7, 128


@dataclass(frozen=True, eq=False, repr=False)
class Deliveries(Result):
    """The answer of `deliveries`.

    Attributes
    ----------
    by_period
        The mean `units_delivered`, `fill_rate`, `total_cost` and `lfsn`; the
        `shortfall_probability`
        of delivering less than with every firm in the best state; and `fill_rate_5`, which one
        period in twenty falls to.
    distribution
        The `probability` of each number of units in each period.
    flows_solved
        How many distinct states of the network had to be solved.
    """

    demand: float
    by_period: pd.DataFrame
    distribution: pd.DataFrame
    flows_solved: int
    _size: str

    def summary(self, top: int = 13) -> Summary:
        table = self.by_period.drop(
            columns=["total_cost_stderr", "lfsn_stderr", "units_delivered_stderr"], errors="ignore"
        )
        table = table.iloc[spread_periods(len(table), top)].rename(
            columns={"fill_rate_5": "5% quantile"}
        )
        return [f"{self._size} {self._how()}", Shown.of("Deliveries", table)]

    def plot(self) -> Figure:
        from ripple_prob import charts

        table = self.by_period[["fill_rate", "fill_rate_5"]].set_axis(
            ["mean", "5% quantile"], axis=1
        )
        errors = None if self.exact else (0 * table).assign(mean=self.by_period["fill_rate_stderr"])
        return charts.lines(table, "Fill rate", "share of demand delivered", errors)


class _Outcomes:
    """`MEANS` for joint states, solving each distinct one once."""

    def __init__(self, case: Case) -> None:
        parameters = case.parameters
        self.flows, self._topology = FlowNetwork(parameters), Topology(parameters)
        self._capacity, self._present = parameters.capacity, ~parameters.hazards
        self._links = self._topology.open_links(
            self._present, np.ones(len(parameters.suppliers), dtype=bool)
        )
        # A firm that offers nothing and sends nothing cannot change the flow.
        self._sends = self._present & (
            np.isin(np.arange(len(case.names)), parameters.suppliers) | (self.flows.supply > 0)
        )
        self.solved: dict[bytes, tuple[float, float]] = {}
        self._sizes: dict[bytes, int] = {}
        self._best = self._flow(np.zeros(len(case.names), np.int16))[0]

    def __call__(self, states: Array) -> Array:
        """[metric, case] from [case, firm]."""
        units, costs = np.reshape([self._flow(row) for row in states], (-1, 2)).T
        sizes = [self._lfsn(row) for row in (self._capacity[states] > 0) & self._present]
        return np.array(
            [units, units / self.flows.demand.sum(), units < self._best * (1 - 1e-9), costs, sizes]
        )

    def _flow(self, states: Array) -> tuple[float, float]:
        key = states[self._sends].astype(np.int16).tobytes()
        if key not in self.solved:
            self.solved[key] = self.flows.solve(self._capacity[states] * self._sends, self._links)[
                :2
            ]
        return self.solved[key]

    def _lfsn(self, working: Array) -> int:
        key = np.packbits(working).tobytes()
        if key not in self._sizes:
            self._sizes[key] = self._topology.lfsn(working, self._links)
        return self._sizes[key]


def deliveries(
    model: Model,
    *,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Deliveries:
    """The distribution of units delivered and of the fill rate, by period of the ripple model.

    A firm's state scales its supply and throughput by `capacity`. At capacity 0 it sends nothing,
    even for extra cost; its own demand stands. The links' capacities are the same in every state.
    """
    result = deliveries_in(Case(model, scenario, evidence, do), Settings.of(options))
    unused = [
        *unused_by_engine({**options, "executor": None}),
        *unused_options(options, ["executor"], "all flows are solved in one process"),
    ]
    return warned(result, unused)


def deliveries_in(case: Case, settings: Settings) -> Deliveries:
    """`deliveries` on a compiled case."""
    outcomes = _Outcomes(case)
    settings = replace(settings, samples=settings.samples or _affordable_samples(case))
    found = queries.state_function(
        case.network,
        case.query,
        settings,
        outcomes,
        variables=len(case.names),
        label="Solving flows",
    )
    method = with_doubts(found.method, case).warned(*outcomes.flows.warnings)
    demand = float(outcomes.flows.demand.sum())
    table = _weights_by_units(found)
    table = (table / table.groupby("period").transform("sum")).to_frame("probability").reset_index()
    table.insert(2, "fill_rate", table["units_delivered"] / demand)
    if not method.exact:
        table["probability_stderr"] = np.sqrt(
            table["probability"] * (1 - table["probability"]) / method.effective_samples
        )
    low = (
        table[table.groupby("period")["probability"].cumsum() >= 0.05 - 1e-12]
        .groupby("period")["fill_rate"]
        .first()
    )
    by_period = (
        with_errors(MEANS, found.means.T, found.stderr.T, method)
        .rename_axis("period")
        .assign(fill_rate_5=low)
    )
    return Deliveries(method, demand, by_period, table, len(outcomes.solved), size_of(case))


def _affordable_samples(case: Case) -> int:
    arcs = case.periods * (len(case.names) + len(case.parameters.suppliers) + _ARCS_OF_OVERHEAD)
    samples = _USUAL_ARCS_SOLVED / arcs // _FEWEST_SAMPLES * _FEWEST_SAMPLES
    return int(np.clip(samples, _FEWEST_SAMPLES, DEFAULT_SAMPLES))


def _weights_by_units(found: FunctionValues) -> pd.Series:
    """The weight of each number of units that can be delivered, by period and that number."""
    by_period = {}
    for period, (values, weights) in enumerate(zip(found.values, found.weights, strict=True)):
        possible = weights > 0
        by_period[period] = pd.Series(weights[possible]).groupby(values[0, possible].round(9)).sum()
    return pd.concat(by_period, names=["period", "units_delivered"])
