"""Deliver as many units as possible, and those at least cost: a min-cost max-flow in OR-Tools.

References
----------
Zhao, Scheibe, Blackhurst and Kumar (2019). Supply chain network robustness against disruptions:
topological analysis, measurement, and optimization.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ripple_prob.analysis.robustness.capacities import ignored_capacities, link_capacities
from ripple_prob.analysis.robustness.solving import solve_interruptibly
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.model.parameters import Parameters

# The solver takes integers, so figures are scaled by a power of ten.
_LARGEST_SCALED = 1e12
_LARGEST_PRICE = 2.0**60  # leaves room in the solver's 64 bits
_MOST_DECIMALS_TRIED = 6
_LARGEST_POWER = 300  # of ten, that a float holds
_WHOLE_WITHIN = 1e-13
# Rounding gets a warning if its mean is more than this share of a small cost (the first decile).
_NOTABLE_ROUNDING = 1e-4
_NEGLIGIBLE_ROUNDING = 1e-9  # of a quantity; more is worth solving again on a finer scale
NO_ARC = -1


class Flow(NamedTuple):
    """The best flow: how many `units` it delivers, and its total `cost`."""

    units: float
    cost: float
    on_links: Array  # [link]: units
    extra: Array  # [firm]: units sent beyond its throughput

    @property
    def average_cost(self) -> float:
        return self.cost / self.units if self.units > 0 else math.nan


class Solution(NamedTuple):
    """The best flow in the solver's whole numbers. Arrays are [arc], as in `FlowNetwork`."""

    limits: Array
    carried: Array
    delivered: int
    scale: float  # whole numbers to a unit
    rounding: float  # the largest share by which a limit was rounded


def has_flows(parameters: Parameters) -> bool:
    """Whether any firm has a supply or a demand."""
    return _is_given(parameters, "supply") or _is_given(parameters, "demand")


class FlowNetwork:
    """Each firm is split into an inlet, with its supply and demand, and an outlet.

    The nodes are the inlets, the outlets, a source and a sink. The arcs are, in this order:

    - each link, from an outlet to an inlet, so that parallel links add their capacities;
    - from inlet to outlet at its `extra_cost`, for each firm that has one;
    - from inlet to outlet for each firm, free up to its throughput;
    - from the source to each inlet with a supply, and from each with a demand to the sink.

    Attributes
    ----------
    supply, demand, throughput
        [firm], at full capacity.
    tails, heads, costs, whole_costs
        [arc]. The solver takes the last.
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
        self._link_limits = link_capacities(parameters)

        count = len(self.supply)
        self.source = 2 * count
        self.sink = self.source + 1
        extra_cost = parameters.numbers("extra_cost")
        self._expandable = np.flatnonzero(~np.isnan(extra_cost))
        self._offering = np.flatnonzero(self.supply)
        self._wanting = np.flatnonzero(self.demand)
        inlets = np.arange(count)
        kinds: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [  # tails, heads and costs
            (
                count + parameters.suppliers,
                parameters.customers,
                parameters.numbers("cost", empty=0),
            ),
            (self._expandable, count + self._expandable, extra_cost[self._expandable]),
            (inlets, count + inlets, 0.0),
            (self.source, self._offering, 0.0),
            (self._wanting, self.sink, 0.0),
        ]
        tails, heads, costs = zip(*(np.broadcast_arrays(*kind) for kind in kinds), strict=True)
        self.tails = np.concatenate(tails).astype(np.int32)
        self.heads = np.concatenate(heads).astype(np.int32)
        self.costs = np.concatenate(costs)
        self.whole_costs, rounding = _whole_costs(self.costs, nodes=self.sink + 1)
        self.warnings = (*ignored_capacities(parameters), *rounding, *self._blurred_quantities())

    def solve(self, capacity: Array, links: Array) -> Flow:
        """The best flow on the open `links` [link].

        `capacity` [firm] is the share that each firm has of its supply and its throughput.
        """
        solution = self.solution(capacity, links)
        on_arcs = solution.carried / solution.scale
        on_links = on_arcs[: len(links)]
        sent = np.bincount(self._suppliers, weights=on_links, minlength=len(capacity))
        excess = sent - self._throughput_at(capacity)
        rounding = 2 / _LARGEST_SCALED * solution.limits.max() / solution.scale
        return Flow(
            units=solution.delivered / solution.scale,
            cost=float(on_arcs @ self.costs),
            on_links=on_links,
            extra=np.where(excess > rounding, excess, 0),
        )

    def solution(self, capacity: Array, links: Array) -> Solution:
        """As `solve`, in whole numbers.

        No arc needs to carry more than is delivered, so a ceiling on that stands in for any larger
        limit, and sets the scale. It comes down while huge limits round the others away.
        """
        limits = self._limits(capacity, links)
        ceiling = float(self.demand.sum())
        while True:
            solution = self._solve_under(limits, ceiling)
            if solution.rounding <= _NEGLIGIBLE_ROUNDING:
                return solution
            # Rounding took less than one whole number from each arc of the smallest cut.
            most_delivered = (solution.delivered + len(limits)) / solution.scale
            if most_delivered > ceiling / 100:
                return solution
            ceiling = 10.0 ** math.ceil(math.log10(most_delivered))

    def arcs_of_firms(self) -> Array:
        """[firm, 4]: the arcs that close with it, or `NO_ARC`. Its links then lead nowhere."""
        count = len(self.supply)
        arcs = np.full((count, 4), NO_ARC)
        start = len(self._suppliers)
        owners = [self._expandable, np.arange(count), self._offering, self._wanting]
        for kind, firms in enumerate(owners):
            arcs[firms, kind] = start + np.arange(len(firms))
            start += len(firms)
        return arcs

    def _throughput_at(self, capacity: Array) -> Array:
        return np.asarray(np.where(capacity > 0, self.throughput, 0) * capacity)

    def _limits(self, capacity: Array, links: Array) -> Array:
        """[arc]: the most that it carries, which may be infinite."""
        limits = [
            np.where(links, self._link_limits, 0),
            np.where(capacity[self._expandable] > 0, math.inf, 0),
            self._throughput_at(capacity),
            (self.supply * capacity)[self._offering],
            self.demand[self._wanting],
        ]
        return np.concatenate(limits)

    def _solve_under(self, limits: Array, ceiling: float) -> Solution:
        whole_limits, scale, rounding = _whole_limits(limits, ceiling)
        status, carried = solve_interruptibly(
            self.tails, self.heads, whole_limits, self.whole_costs, self.source, self.sink
        )
        if status != "OPTIMAL":
            raise ModelError(
                f"the flow solver stopped with {status}; use costs and quantities of fewer digits"
            )
        return Solution(
            limits=whole_limits,
            carried=carried,
            delivered=int(carried[-len(self._wanting) :].sum()),
            scale=scale,
            rounding=rounding,
        )

    def _blurred_quantities(self) -> list[str]:
        """A warning if so much is delivered that small quantities are lost beside it."""
        everything = (np.ones(len(self.supply)), np.ones(len(self._suppliers), dtype=bool))
        *_, rounding = _whole_limits(self._limits(*everything), float(self.demand.sum()))
        if (
            rounding <= _NOTABLE_ROUNDING
            or self.solution(*everything).rounding <= _NOTABLE_ROUNDING
        ):
            return []
        return [
            "the quantities span too many digits for the solver, so the smallest supplies, "
            "demands or limits were rounded, perhaps to nothing"
        ]


def _is_given(parameters: Parameters, field: str) -> bool:
    return not np.isnan(parameters.numbers(field)).all()


def _no_flow(lacking: str) -> ModelError:
    return ModelError(
        f"no firm has a {lacking!r}, so there is no flow to find; give some firms a "
        f"{lacking!r} field or column (`columns={{{lacking!r}: 'HEADER'}}`)"
    )


def _whole_limits(limits: Array, ceiling: float) -> tuple[Array, float, float]:
    """The limits as the solver takes them, their scale, and the largest share rounded off one."""
    quantities = np.append(limits[(limits > 0) & (limits < ceiling)], ceiling)
    scale = _scale(quantities, largest=ceiling, most=_LARGEST_SCALED)
    rounding = np.abs(_whole(quantities, scale) / scale / quantities - 1).max()
    return _whole(np.minimum(limits, ceiling), scale), scale, float(rounding)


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
