"""Robustness metrics as deterministic children of the firms' states in the ripple model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.result import size_of, with_errors
from ripple_prob.analysis.robustness.flow import FlowNetwork
from ripple_prob.analysis.robustness.results.deliveries import Deliveries
from ripple_prob.analysis.robustness.topology import Topology
from ripple_prob.analysis.unused import unused_by_engine, unused_options, warned
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.model.case import Case, require_push_rule
from ripple_prob.model.cuts import links_with_variables
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, OutageEntries, ScenarioLike
from ripple_prob.pgm import queries
from ripple_prob.pgm.answers import FunctionValues
from ripple_prob.pgm.families import LaggedParent
from ripple_prob.pgm.functions import FunctionNode
from ripple_prob.runtime.settings import DEFAULT_SAMPLES, Options, Settings

_METRICS = ("units_delivered", "fill_rate", "shortfall_probability", "total_cost", "lfsn")
_LOW_QUANTILE = 0.05
_DECIMALS = 9  # of a number of units

# The default number of samples keeps the solver's work near `_USUAL_ARCS_SOLVED`.
_USUAL_ARCS_SOLVED = 1e7
_ARCS_OF_OVERHEAD = 100  # what a call of the solver costs, however small the network
_FEWEST_SAMPLES = 128


@takes_history
def deliveries(
    model: Model,
    *,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **options: Unpack[Options],
) -> Deliveries:
    """The distribution of units delivered and of the fill rate, by period of the ripple model.

    A firm's state scales its supply and throughput by `capacity`. At capacity 0 it sends nothing,
    even for extra cost; its own demand stands. The links' capacities are the same in every state,
    but one that an outage puts at capacity 0 carries nothing.

    Parameters
    ----------
    model
        A ripple model in which some firms have a `supply` and some a `demand`.
    scenario, evidence, do, outages
        As in `infer`.
    history
        Reports as a table, which add to the evidence. See `infer`.
    **options
        Engine options. By default a larger network gets fewer `samples`, down to 128.

    Returns
    -------
    Deliveries
        The means by period, and the probability of each number of units.

    Raises
    ------
    ModelError
        If no firm has a supply, or none a demand.
    TooLargeError
        If the exact engine is asked for, and the joint states are too many.

    Examples
    --------
    The mill is down at first, and recovers with probability 0.5 in each period.

    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3, forward=0, recovery=0.5)
    >>> model.add_firm("mill", supply=10, initial=1)
    >>> model.add_firm("shop", demand=8)
    >>> model.add_link("mill", "shop")
    >>> rp.deliveries(model, engine="exact").by_period["fill_rate"].round(6).tolist()
    [0.0, 0.5, 0.75]
    """
    _require_pushes(model, "a flow")
    result = deliveries_in(Case(model, scenario, evidence, do, outages), Settings.of(options))
    unused = [
        *unused_by_engine({**options, "executor": None}),
        *unused_options(options, ["executor"], "all flows are solved in one process"),
    ]
    return warned(result, unused)


def deliveries_in(case: Case, settings: Settings) -> Deliveries:
    """`deliveries` on a compiled case."""
    metrics = _MetricsOfStates(case)
    settings = replace(settings, samples=settings.samples or _affordable_samples(case))
    found = queries.state_function(
        case.network,
        case.query,
        settings,
        metrics,
        variables=metrics.variables,
        label="Solving flows",
    )
    method = with_doubts(found.method, case).warned(
        *metrics.flows.network.warnings, *_uncut_links(case)
    )
    distribution = _distribution(found, metrics.demand)
    by_period = with_errors(_METRICS, found.means.T, found.stderr.T, method).rename_axis("period")
    by_period["fill_rate_5"] = _low_fill_rate(distribution)
    return Deliveries(
        method=method,
        demand=metrics.demand,
        by_period=by_period,
        distribution=distribution,
        flows_solved=metrics.flows.solved,
        _size=size_of(case),
        _last_observed=case.query.last_observed,
    )


def lfsn_node(case: Case) -> FunctionNode:
    """The LFSN, as the function node `lfsn` of a model."""
    _require_pushes(case.model, "the LFSN")
    lfsn = _Lfsn(case)
    if not lfsn.has_sources:
        raise ModelError(
            "the model has no supply node, so the LFSN is 0 whatever happens; "
            "give some firms a 'supply' above 0"
        )
    return _node("lfsn", case, lfsn.reads, lfsn)


def delivered_node(case: Case) -> FunctionNode:
    """The units delivered, as the function node `delivered` of a model."""
    _require_pushes(case.model, "a flow")
    flows = _Flows(case)
    node = _node("delivered", case, flows.reads, lambda states: flows(states)[0].round(_DECIMALS))
    return replace(node, warnings=(*flows.network.warnings, *node.warnings))


def _node(name: str, case: Case, reads: Array, function: Callable[[Array], Array]) -> FunctionNode:
    return FunctionNode(
        name=name,
        parents=tuple(LaggedParent(parent, lag=0) for parent in case.network.names[reads]),
        function=function,
        samples=_affordable_samples(case),
        warnings=tuple(_uncut_links(case)),
    )


def _require_pushes(model: Model, what: str) -> None:
    require_push_rule(model, f"{what} over the firms' own states", "infer gives each firm's output")


class _OfStates:
    """What a function of the states of some `firms` [firm], and then of any cut links, needs.

    Attributes
    ----------
    reads
        Those variables, in the order in which it takes them.
    """

    def __init__(self, case: Case, firms: Array) -> None:
        parameters = case.parameters
        self._topology = Topology(parameters)
        self._capacity = parameters.capacity  # [state]
        self._firms = firms
        self._cut = np.array(links_with_variables(parameters, case.outages.cuts), dtype=int)
        all_links = np.ones(len(parameters.suppliers), dtype=bool)
        self._links = self._topology.open_links(~parameters.hazards, all_links)
        self.reads = np.flatnonzero(np.append(firms, np.ones(len(self._cut), dtype=bool)))

    def _problem(self, capacities: Array) -> tuple[Array, Array]:
        """Each firm's capacity and a mask of the open links, from the capacities of `reads`."""
        of_firms, of_links = np.split(capacities, [self._firms.sum()])
        capacity = np.zeros(len(self._firms))
        capacity[self._firms] = of_firms
        links = self._links.copy()
        links[self._cut[of_links == 0]] = False
        return capacity, links


class _Lfsn(_OfStates):
    """The LFSN. Each distinct problem is solved once."""

    def __init__(self, case: Case) -> None:
        super().__init__(case, ~case.parameters.hazards)
        self.has_sources = bool(self._topology.sources.any())
        self._known: dict[bytes, int] = {}

    def __call__(self, states: Array) -> Array:
        """[case], from [case, variable that it reads]."""
        return np.array(list(map(self._size, self._capacity[states] > 0)), dtype=int)

    def _size(self, working: Array) -> int:
        key = np.packbits(working).tobytes()
        if key not in self._known:
            capacity, links = self._problem(working)
            self._known[key] = self._topology.lfsn(capacity > 0, links)
        return self._known[key]


class _Flows(_OfStates):
    """The units delivered and their cost. Each distinct problem is solved once."""

    def __init__(self, case: Case) -> None:
        parameters = case.parameters
        self.network = FlowNetwork(parameters)
        # A firm that offers nothing and sends nothing cannot change the flow.
        has_customers = np.isin(np.arange(len(case.names)), parameters.suppliers)
        super().__init__(case, ~parameters.hazards & (has_customers | (self.network.supply > 0)))
        self._known: dict[bytes, tuple[float, float]] = {}

    @property
    def solved(self) -> int:
        return len(self._known)

    def __call__(self, states: Array) -> Array:
        """[(units, cost), case], from [case, variable that it reads]."""
        states = states.astype(np.int16)
        of_links = states[:, self._firms.sum() :]
        of_links[self._capacity[of_links] > 0] = 0  # a link that is open at all is as good as new
        return np.reshape(list(map(self._units_and_cost, states)), (-1, 2)).T

    def _units_and_cost(self, states: Array) -> tuple[float, float]:
        key = states.tobytes()
        if key not in self._known:
            flow = self.network.solve(*self._problem(self._capacity[states]))
            self._known[key] = (flow.units, flow.cost)
        return self._known[key]


class _MetricsOfStates:
    """`_METRICS` as a function of the joint state of the firms, and then of any cut links."""

    def __init__(self, case: Case) -> None:
        self.flows = _Flows(case)
        self.demand = float(self.flows.network.demand.sum())
        cut = links_with_variables(case.parameters, case.outages.cuts)
        self.variables = len(case.names) + len(cut)
        self._lfsn = _Lfsn(case)
        (self._most_units,), _ = self.flows(np.zeros((1, len(self.flows.reads))))

    def __call__(self, states: Array) -> Array:
        """[metric, joint state] from [joint state, variable]."""
        units, costs = self.flows(states[:, self.flows.reads])
        falls_short = units < self._most_units * (1 - 1e-9)  # by more than rounding
        values = {
            "units_delivered": units,
            "fill_rate": units / self.demand,
            "shortfall_probability": falls_short,
            "total_cost": costs,
            "lfsn": self._lfsn(states[:, self._lfsn.reads]),
        }
        return np.array([values[name] for name in _METRICS], dtype=float)


def _uncut_links(case: Case) -> list[str]:
    """A warning about outages of links that the flows cannot show."""
    parameters = case.parameters
    for link, states in case.outages.cuts.items():
        is_partial = any(state and parameters.capacity[state] for state in states.values())
        if is_partial or parameters.carries_goods[link]:
            return [
                "in these flows a link is closed only under the push rule and in a state of "
                "capacity 0; in any other outage it carries as much as ever"
            ]
    return []


def _affordable_samples(case: Case) -> int:
    """The default number of samples, a multiple of the fewest."""
    arcs_per_flow = len(case.names) + len(case.parameters.suppliers) + _ARCS_OF_OVERHEAD
    samples = _USUAL_ARCS_SOLVED / (case.periods * arcs_per_flow)
    rounded_down = samples // _FEWEST_SAMPLES * _FEWEST_SAMPLES
    return int(np.clip(rounded_down, _FEWEST_SAMPLES, DEFAULT_SAMPLES))


def _distribution(found: FunctionValues, demand: float) -> pd.DataFrame:
    """The probability of each number of units, in rising order within each period."""
    weights = _weights_by_units(found)
    probability = weights / weights.groupby("period").transform("sum")
    table = probability.to_frame("probability").reset_index()
    table.insert(2, "fill_rate", table["units_delivered"] / demand)
    if not found.method.exact:
        variance = table["probability"] * (1 - table["probability"])
        table["probability_stderr"] = np.sqrt(variance / found.method.effective_samples)
    return table


def _weights_by_units(found: FunctionValues) -> pd.Series:
    """The weight of each number of units that can be delivered, by period and that number."""
    by_period = {}
    for period, (values, weights) in enumerate(zip(found.values, found.weights, strict=True)):
        possible = weights > 0
        units = values[_METRICS.index("units_delivered"), possible].round(_DECIMALS)
        by_period[period] = pd.Series(weights[possible]).groupby(units).sum()
    return pd.concat(by_period, names=["period", "units_delivered"])


def _low_fill_rate(distribution: pd.DataFrame) -> pd.Series:
    """The fill rate at `_LOW_QUANTILE`, by period."""
    cumulative = distribution.groupby("period")["probability"].cumsum()
    reached = distribution[cumulative >= _LOW_QUANTILE - 1e-12]  # allowing for rounding
    return reached.groupby("period")["fill_rate"].first()
