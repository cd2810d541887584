"""Deliver as many units as possible, and those at least cost: a min-cost max-flow in OR-Tools.

References
----------
Zhao, Scheibe, Blackhurst and Kumar (2019). Supply chain network robustness against disruptions:
topological analysis, measurement, and optimization.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ripple_prob.analysis.robustness.capacities import ignored_capacities, link_capacities
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.model.parameters import Parameters

if TYPE_CHECKING:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

# The solver takes integers, so figures are scaled by a power of ten.
_LARGEST_SCALED = 1e12
_LARGEST_PRICE = 2.0**60  # leaves room in the solver's 64 bits
_MOST_DECIMALS_TRIED = 6
_LARGEST_POWER = 300  # of ten, that a float holds
_WHOLE_WITHIN = 1e-13
# Rounding gets a warning if its mean is more than this share of a small cost (the first decile).
_NOTABLE_ROUNDING = 1e-4


class Flow(NamedTuple):
    """The best flow: how many `units` it delivers, and its total `cost`."""

    units: float
    cost: float
    on_links: Array  # [link]: units
    extra: Array  # [firm]: units sent beyond its throughput

    @property
    def average_cost(self) -> float:
        return self.cost / self.units if self.units > 0 else math.nan


def has_flows(parameters: Parameters) -> bool:
    """Whether any firm has a supply or a demand."""
    return _is_given(parameters, "supply") or _is_given(parameters, "demand")


class FlowNetwork:
    """Each firm is split into an inlet, with its supply and demand, and an outlet.

    The nodes are the inlets, the outlets, a source and a sink. The arcs are, in this order:

    - each link, from an outlet to an inlet, so that parallel links add their capacities;
    - from inlet to outlet at its `extra_cost`, for each firm that has one;
    - from inlet to outlet for each firm, free up to its throughput.

    Attributes
    ----------
    supply, demand, throughput
        [firm], at full capacity.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.supply = np.where(parameters.hazards, 0, parameters.numbers("supply", empty=0))
        self.demand = np.where(parameters.hazards, 0, parameters.numbers("demand", empty=0))
        if not self.demand.any():
            raise _no_flow("demand")
        if not _is_given(parameters, "supply"):
            raise _no_flow("supply")
        self.throughput = parameters.numbers("throughput", empty=math.inf)
        self._suppliers = parameters.suppliers
        # No arc ever needs more than this, so it stands in for no limit.
        self._total_demand = float(self.demand.sum())
        self._link_limits = np.minimum(link_capacities(parameters), self._total_demand)

        count = len(self.supply)
        inlets = np.arange(count, dtype=np.int32)
        outlets = count + inlets
        extra_cost = parameters.numbers("extra_cost")
        expandable = np.flatnonzero(~np.isnan(extra_cost))
        self._expandable = expandable
        self._tails = np.concatenate([outlets[parameters.suppliers], inlets[expandable], inlets])
        self._heads = np.concatenate([inlets[parameters.customers], outlets[expandable], outlets])
        link_costs = parameters.numbers("cost", empty=0)
        self._costs = np.concatenate([link_costs, extra_cost[expandable], np.zeros(count)])
        self._whole_costs, rounding = _whole_costs(self._costs, nodes=2 * count + 2)
        self.warnings = (*ignored_capacities(parameters), *rounding)

    def solve(self, capacity: Array, links: Array) -> Flow:
        """The best flow on the open `links` [link].

        `capacity` [firm] is the share that each firm has of its supply and its throughput.
        """
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        unlimited = self._total_demand
        working = capacity > 0
        supply = np.minimum(self.supply * capacity, unlimited)
        throughput = np.zeros(len(supply))
        throughput[working] = np.minimum(self.throughput[working] * capacity[working], unlimited)
        link_limits = np.where(links, self._link_limits, 0)
        extra_limits = np.where(working[self._expandable], unlimited, 0)
        limits = np.concatenate([link_limits, extra_limits, throughput])
        quantities = [supply, self.demand, throughput, link_limits[link_limits < unlimited]]
        scale = _scale(np.concatenate(quantities), largest=unlimited, most=_LARGEST_SCALED)

        solver = SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(
            self._tails, self._heads, _whole(limits, scale), self._whole_costs
        )
        _add_source_and_sink(solver, supply, self.demand, scale)
        status = solver.solve_max_flow_with_min_cost()
        if status != solver.OPTIMAL:
            raise ModelError(
                f"the flow solver stopped with {status}; use costs and quantities of fewer digits"
            )

        on_arcs = solver.flows(arcs) / scale
        on_links = on_arcs[: len(links)]
        return Flow(
            units=solver.maximum_flow() / scale,
            cost=float(on_arcs @ self._costs),
            on_links=on_links,
            extra=self._beyond(throughput, on_links),
        )

    def _beyond(self, throughput: Array, on_links: Array) -> Array:
        """[firm]: what it sends beyond its throughput, where that is more than rounding."""
        sent = np.bincount(self._suppliers, weights=on_links, minlength=len(throughput))
        excess = sent - throughput
        return np.where(excess > 2 / _LARGEST_SCALED * self._total_demand, excess, 0)


def _is_given(parameters: Parameters, field: str) -> bool:
    return not np.isnan(parameters.numbers(field)).all()


def _no_flow(lacking: str) -> ModelError:
    return ModelError(
        f"no firm has a {lacking!r}, so there is no flow to find; give some firms a "
        f"{lacking!r} field or column (`columns={{{lacking!r}: 'HEADER'}}`)"
    )


def _add_source_and_sink(
    solver: SimpleMinCostFlow, supply: Array, demand: Array, scale: float
) -> None:
    """Supply and demand are arcs, so that a firm may both offer and want units."""
    source = 2 * len(supply)
    sink = source + 1
    offering = np.flatnonzero(supply)
    wanting = np.flatnonzero(demand)
    offered = _whole(supply[offering], scale)
    wanted = _whole(demand[wanting], scale)
    tails = np.concatenate([np.full(len(offering), source), wanting])
    heads = np.concatenate([offering, np.full(len(wanting), sink)])
    limits = np.concatenate([offered, wanted])
    solver.add_arcs_with_capacity_and_unit_cost(tails, heads, limits, np.zeros_like(limits))
    total = int(wanted.sum())
    solver.set_nodes_supplies(np.array([source, sink]), np.array([total, -total]))


def _whole_costs(costs: Array, nodes: int) -> tuple[Array, list[str]]:
    """The costs as the solver takes them, and a warning if that blurs the small ones."""
    # The solver's prices reach the largest cost times the square of the number of nodes.
    most = min(_LARGEST_SCALED, _LARGEST_PRICE / (nodes + 2) ** 2)
    scale = _scale(costs, largest=costs.max(), most=most)
    whole = _whole(costs, scale)
    positive = costs[costs > 0]
    warnings = []
    if len(positive):
        mean_rounding = np.abs(whole / scale - costs).sum() / len(positive)
        if mean_rounding > _NOTABLE_ROUNDING * np.quantile(positive, 0.1):
            warnings.append(
                "the costs span too many digits for the solver, so the smallest were "
                "rounded and the cheapest routes may be missed"
            )
    return whole, warnings


def _whole(values: Array, scale: float) -> Array:
    return np.round(values * scale).astype(np.int64)


def _scale(values: Array, largest: float, most: float) -> float:
    """A small power of ten that makes all values whole, or else the largest that is allowed.

    A power is allowed if it keeps `largest` under `most`.
    """
    if largest == 0:
        return 1.0
    finest = min(math.floor(math.log10(most) - math.log10(largest)), _LARGEST_POWER)
    for power in range(min(finest, _MOST_DECIMALS_TRIED + 1)):
        scaled = values * 10.0**power
        if (np.abs(scaled - np.round(scaled)) <= _WHOLE_WITHIN * scaled).all():
            return 10.0**power
    return 10.0**finest
