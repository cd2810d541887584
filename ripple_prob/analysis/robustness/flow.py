"""Deliver as many units as possible, and those at least cost: a min-cost flow in OR-Tools."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.robustness.capacities import ignored_capacities, link_capacities
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.model.parameters import Parameters

_FINEST = 1e12  # the solver takes integers; no figure is scaled beyond this


class Flow(NamedTuple):
    units: float
    cost: float
    on_links: Array
    extra: Array  # per firm: units sent beyond its throughput

    @property
    def average_cost(self) -> float:
        return self.cost / self.units if self.units > 0 else math.nan


def has_flows(parameters: Parameters) -> bool:
    return not all(np.isnan(parameters.numbers(name)).all() for name in ("supply", "demand"))


class FlowNetwork:
    """Each firm is an inlet, with its supply and demand, and an outlet behind its throughput.

    A link is an arc of its own from an outlet to an inlet, so parallel links add their capacities.
    """

    def __init__(self, parameters: Parameters) -> None:
        supply, self.demand = (
            parameters.numbers(name, empty=0) * ~parameters.hazards for name in ("supply", "demand")
        )
        if not self.demand.any() or np.isnan(parameters.numbers("supply")).all():
            lacking = "supply" if self.demand.any() else "demand"
            raise ModelError(
                f"no firm has a {lacking!r}, so there is no flow to find; give some firms a "
                f"{lacking!r} field or column (--column {lacking}=HEADER)"
            )
        self.supply, self.throughput = supply, parameters.numbers("throughput", empty=math.inf)
        self._figures, self._total = parameters, float(self.demand.sum())
        self._link_limits = np.minimum(link_capacities(parameters), self._total)
        extra_cost, count = parameters.numbers("extra_cost"), len(supply)
        self._stretchy = np.flatnonzero(~np.isnan(extra_cost))
        firms = np.arange(count, dtype=np.int32)
        self._tails = np.concatenate([count + parameters.suppliers, self._stretchy, firms]).astype(
            np.int32
        )
        self._heads = np.concatenate(
            [parameters.customers, count + self._stretchy, count + firms]
        ).astype(np.int32)
        self._costs = np.concatenate(
            [parameters.numbers("cost", empty=0), extra_cost[self._stretchy], np.zeros(count)]
        )
        # The solver's prices reach the largest cost times the square of the number of nodes.
        scale = _scale(self._costs, self._costs.max(), min(_FINEST, 2.0**60 / (2 * count + 4) ** 2))
        self._whole_costs = np.round(self._costs * scale).astype(np.int64)
        lost = np.abs(self._whole_costs / scale - self._costs).sum() / max(
            len(self._costs[self._costs > 0]), 1
        )
        positive = self._costs[self._costs > 0]
        warnings = ignored_capacities(parameters)
        if len(positive) and lost > 1e-4 * np.quantile(positive, 0.1):
            warnings.append(
                "the costs span too many digits for the solver, so the smallest were "
                "rounded and the cheapest routes may be missed"
            )
        self.warnings = tuple(warnings)

    def solve(self, capacity: Array, links: Array) -> Flow:
        """The flow on the open links, each firm having this share of its supply and throughput."""
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        working, total = capacity > 0, self._total
        supply = np.minimum(self.supply * capacity, total)
        throughput = np.minimum(self.throughput * np.where(working, capacity, 1), total) * working
        carried = self._link_limits * links
        limits = np.concatenate([carried, total * working[self._stretchy], throughput])
        quantities = np.concatenate([supply, self.demand, throughput, carried[carried < total]])
        scale = _scale(quantities, total, _FINEST)
        solver = SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(
            self._tails, self._heads, np.round(limits * scale).astype(np.int64), self._whole_costs
        )
        # Source and sink arcs, so that a firm may both offer and want units.
        count, offering, wanting = len(supply), np.flatnonzero(supply), np.flatnonzero(self.demand)
        source, sink = 2 * count, 2 * count + 1
        tails, heads = (
            np.r_[np.full(len(offering), source), wanting],
            np.r_[offering, np.full(len(wanting), sink)],
        )
        amounts = np.round(np.r_[supply[offering], self.demand[wanting]] * scale).astype(np.int64)
        solver.add_arcs_with_capacity_and_unit_cost(tails, heads, amounts, np.zeros_like(amounts))
        wanted = int(amounts[len(offering) :].sum())
        solver.set_nodes_supplies(np.array([source, sink]), np.array([wanted, -wanted]))
        if (status := solver.solve_max_flow_with_min_cost()) != solver.OPTIMAL:
            raise ModelError(
                f"the flow solver stopped with {status}; use costs and quantities of fewer digits"
            )
        flows = solver.flows(arcs) / scale
        on_links = flows[: len(links)]
        sent = np.bincount(self._figures.suppliers, on_links, count)
        extra = np.where(sent - throughput > 2 / _FINEST * total, sent - throughput, 0)
        return Flow(solver.maximum_flow() / scale, float(flows @ self._costs), on_links, extra)


def _scale(values: Array, largest: float, most: float) -> float:
    """A power of ten that makes all values whole, if one keeps `largest` under `most`."""
    if largest == 0:
        return 1.0
    finest = min(math.floor(math.log10(most) - math.log10(largest)), 300)
    for power in range(min(0, finest), min(finest, 7)):
        scaled = values * 10.0**power
        if (np.abs(scaled - np.round(scaled)) <= 1e-13 * scaled).all():
            return 10.0**power
    return 10.0**finest
