"""A sourcing problem as arrays by period of arrival, and the best orders from given suppliers.

Brusset, Ivanov, Jebali, La Torre and Repetto (2023), A dynamic approach to supply chain
reconfiguration and ripple effect analysis in an epidemic.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.model.sourcing import BUYER, SourcingProblem

_LEAST_EXPOSURE = 1e-300  # keeps the division defined where the exposure is 0
_LARGEST_RISK_AVERSION = 1e12


def risk_aversion(
    scale: float, infection_rate: Array | float, infected: Array | float, exposure: Array | float
) -> Array:
    """Ω = exp(-φ(1 - β)(1 - i) / a). With no exposure there is nothing to be averse to."""
    exponent = -scale * (1 - np.asarray(infection_rate)) * (1 - np.asarray(infected))
    with np.errstate(over="ignore"):
        factor = np.exp(exponent / np.maximum(exposure, _LEAST_EXPOSURE))
    return np.where(np.asarray(exposure) > 0, factor, 0)


@dataclass(frozen=True)
class Programme:
    """The data of the cost function. A period is that of arrival, and `...` are axes of samples.

    The methods take `chosen`, a mask [..., supplier], and `arrivals` [..., supplier, period].

    Attributes
    ----------
    capacity, risk
        [..., supplier, period]: the most that can arrive, and its risk aversion factor.
    price, fixed_cost, lead_time
        [supplier].
    usable
        [..., period]: the share of arrivals that the buyer turns into product.
    demand, incoming
        [period]: what is wanted, and what is already on its way.
    mismatch_penalty, holding_cost
        Per squared unit by which production misses demand, and per unit by which it exceeds it.
    """

    capacity: Array
    risk: Array
    price: Array
    fixed_cost: Array
    lead_time: Array
    usable: Array
    demand: Array
    incoming: Array
    mismatch_penalty: float
    holding_cost: float

    @classmethod
    def of(cls, problem: SourcingProblem, shares: Array) -> Programme:
        """The programme under the infected `shares` [..., site, period]."""
        infected = dict(zip(problem.sites, np.moveaxis(shares, -2, 0), strict=True))
        capacities = _capacities(problem, infected)
        capacity = np.stack([capacities[name] for name in problem.suppliers], axis=-2)
        risks = [_risk(problem, name, infected[name]) for name in problem.suppliers]
        suppliers = [problem.sites[name] for name in problem.suppliers]
        lead_time = np.array([site["lead_time"] for site in suppliers])
        too_early = np.arange(problem.horizon + 1) < lead_time[:, None]
        capacity[..., too_early] = 0
        buyer = problem.sites[BUYER]
        return cls(
            capacity=capacity,
            risk=np.stack(risks, axis=-2),
            price=np.array([site["price"] for site in suppliers]),
            fixed_cost=np.array([site["fixed_cost"] for site in suppliers]),
            lead_time=lead_time,
            usable=buyer["yield"] * (1 - infected[BUYER]),
            demand=problem.series(BUYER, "demand"),
            incoming=problem.series(BUYER, "incoming"),
            mismatch_penalty=buyer["mismatch_penalty"],
            holding_cost=buyer["holding_cost"],
        )

    @property
    def supplier_count(self) -> int:
        return len(self.price)

    @property
    def periods(self) -> Array:
        return np.arange(len(self.demand))

    @property
    def can_arrive(self) -> Array:
        """A mask [supplier, period] of the periods that a supplier's lead time allows."""
        return np.asarray(self.periods >= self.lead_time[:, None])

    @property
    def unit_cost(self) -> Array:
        """[..., supplier, period]: price and risk together."""
        return np.asarray(self.price[:, None] + self.risk)

    def among(self, suppliers: Array) -> Programme:
        """The programme with only the suppliers of this mask."""
        return replace(
            self,
            capacity=self.capacity[..., suppliers, :],
            risk=self.risk[..., suppliers, :],
            price=self.price[suppliers],
            fixed_cost=self.fixed_cost[suppliers],
            lead_time=self.lead_time[suppliers],
        )

    def break_even_order(self) -> Array:
        """[..., supplier, period]: the total order at which one more unit saves what it costs."""
        shortfall = self.demand - self.usable * self.incoming
        first_unit_saves = 2 * self.mismatch_penalty * self.usable * shortfall
        curvature = 2 * self.mismatch_penalty * self.usable**2
        margin = np.maximum(first_unit_saves[..., None, :] - self.unit_cost, 0)
        return np.asarray(margin / np.where(curvature > 0, curvature, np.inf)[..., None, :])

    def arrivals(self, chosen: Array, *, at_capacity: bool) -> Array:
        """The best orders from the chosen suppliers, or else all that they can ship.

        The cost is convex in a period's total, so it is optimal to buy in merit order: cheapest
        first, each supplier up to its capacity or its break-even order. A supplier that is
        chosen in part offers that share of its capacity.
        """
        amounts = np.asarray(chosen[..., None] * self.capacity)
        if at_capacity:
            return amounts
        *histories, _, periods = np.ix_(*map(np.arange, self.capacity.shape))
        cheapest_first = np.argsort(self.unit_cost, axis=-2, kind="stable")
        merit_order: tuple[Any, ...] = (..., *histories, cheapest_first, periods)
        offered = amounts[merit_order]
        from_cheaper = offered.cumsum(axis=-2) - offered
        wanted = self.break_even_order()[merit_order] - from_cheaper
        amounts[merit_order] = np.clip(wanted, 0, offered)
        return amounts

    def shipping(self, chosen: Array, *, at_capacity: bool) -> Array:
        """A mask of those of the chosen suppliers that get any order."""
        return np.asarray(self.arrivals(chosen, at_capacity=at_capacity).any(axis=-1))

    def produced(self, arrivals: Array) -> Array:
        """[..., period]: what the buyer makes of all that arrives."""
        return np.asarray(self.usable * (arrivals.sum(axis=-2) + self.incoming))

    def service_level(self, arrivals: Array) -> Array:
        """[..., period]: the share of demand that is met, and 1 where there is no demand."""
        met = np.minimum(self.produced(arrivals), self.demand)
        return np.divide(met, self.demand, out=np.ones_like(met), where=self.demand > 0)

    def cost_parts(self, chosen: Array, arrivals: Array) -> dict[str, Array]:
        """The five terms of the cost, each summed over the horizon."""
        surplus = self.produced(arrivals) - self.demand
        return {
            "fixed": chosen @ self.fixed_cost,
            "purchase": arrivals.sum(axis=-1) @ self.price,
            "risk": (arrivals * self.risk).sum(axis=(-2, -1)),
            "mismatch": self.mismatch_penalty * (surplus**2).sum(axis=-1),
            "holding": self.holding_cost * np.maximum(surplus, 0).sum(axis=-1),
        }

    def cost(self, chosen: Array, *, at_capacity: bool) -> Array:
        """The total cost of each set of suppliers, with the orders that `arrivals` gives it."""
        arrivals = self.arrivals(chosen, at_capacity=at_capacity)
        return np.asarray(sum(self.cost_parts(chosen, arrivals).values()))


def _by_arrival(by_shipment: Array, lead_time: int) -> Array:
    """Delay a series [..., period]. Before period 0, things stood as they do in it."""
    shipped = np.maximum(np.arange(by_shipment.shape[-1]) - lead_time, 0)
    return by_shipment[..., shipped]


def _capacities(problem: SourcingProblem, infected: dict[str, Array]) -> dict[str, Array]:
    """The most that can arrive from each site, as [..., period].

    A site is held to its scarcest part, summed over that part's sources (equation 4.12).
    """
    parts_received: dict[str, dict[str, Array]] = defaultdict(dict)
    capacities = {}
    for name in problem.feeding_order:
        site = problem.sites[name]
        own_limit = site["productivity"] * site["workers"] * (1 - infected[name])
        output = np.minimum.reduce([own_limit, *parts_received[name].values()])
        capacities[name] = _by_arrival(output, site["lead_time"])
        if "customer" in site:
            received = parts_received[site["customer"]]
            part = site.get("part", f"from {name}")
            received[part] = received.get(part, 0) + capacities[name]
    return capacities


def _risk(problem: SourcingProblem, name: str, infected: Array) -> Array:
    """[..., period]: the risk aversion factor of what arrives from a supplier, as of shipping."""
    site = problem.sites[name]
    if "exposure" in site and problem.risk_scale is None:
        raise ModelError(
            f"supplier {shown(name)} has an exposure, so the problem needs a 'risk_scale'"
        )
    if "exposure" not in site and problem.risk_scale is not None:
        raise ModelError(
            f"supplier {shown(name)} has no 'exposure': give one, or derive "
            "it from a ripple model with `network=`"
        )
    factor = risk_aversion(
        scale=problem.risk_scale or 0,
        infection_rate=problem.series(name, "infection_rate"),
        infected=infected,
        exposure=site.get("exposure", 0),
    )
    if factor.max() > _LARGEST_RISK_AVERSION:
        raise ModelError(
            f"supplier {shown(name)}: an infection_rate above 1 makes its risk "
            "aversion factor explode; use shorter periods"
        )
    return _by_arrival(factor, site["lead_time"])
