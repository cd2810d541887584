"""A sourcing problem as arrays by period of arrival, and the best orders from given suppliers."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.model.sourcing import BUYER, SourcingProblem


def risk_aversion(
    scale: float, infection_rate: Array | float, infected: Array | float, exposure: Array | float
) -> Array:
    """Ω = exp(-φ(1 - β)(1 - i) / a). With no exposure there is nothing to be averse to."""
    exponent = -scale * (1 - np.asarray(infection_rate)) * (1 - np.asarray(infected))
    with np.errstate(over="ignore"):
        return np.where(
            np.asarray(exposure) > 0, np.exp(exponent / np.maximum(exposure, 1e-300)), 0
        )


@dataclass(frozen=True)
class Programme:
    """`capacity` and `risk` are [..., supplier, period of arrival]; leading axes are samples."""

    capacity: Array
    risk: Array
    price: Array
    fixed: Array
    lead: Array
    usable: Array  # the share of arrivals that the buyer turns into product
    demand: Array
    incoming: Array
    penalty: float
    holding: float

    @classmethod
    def of(cls, problem: SourcingProblem, shares: Array) -> Programme:
        """`shares` are [..., site, period]."""
        buyer, rows = problem.sites[BUYER], {name: row for row, name in enumerate(problem.sites)}
        periods, suppliers = (
            np.arange(problem.horizon + 1),
            [problem.sites[name] for name in problem.suppliers],
        )
        parts: dict[str, dict[str, Array]] = defaultdict(dict)
        arriving, risk = {}, []
        for name in problem.feeding_order:
            site = problem.sites[name]
            output = site["productivity"] * site["workers"] * (1 - shares[..., rows[name], :])
            output = np.minimum.reduce([output, *parts[name].values()])  # the paper's equation 4.12
            # Upper tiers were shipping before period 0, as they do in it.
            arriving[name] = output[..., np.maximum(periods - site["lead_time"], 0)]
            if "customer" in site:
                received, part = parts[site["customer"]], site.get("part", f"from {name}")
                received[part] = received.get(part, 0) + arriving[name]
        for name, site in zip(problem.suppliers, suppliers, strict=True):
            if "exposure" in site and problem.risk_scale is None:
                raise ModelError(
                    f"supplier {shown(name)} has an exposure, so the problem needs a 'risk_scale'"
                )
            if "exposure" not in site and problem.risk_scale is not None:
                raise ModelError(
                    f"supplier {shown(name)} has no 'exposure': give one, or derive "
                    f"it from a ripple model with --network"
                )
            factor = risk_aversion(
                problem.risk_scale or 0,
                problem.series(name, "infection_rate"),
                shares[..., rows[name], :],
                site.get("exposure", 0),
            )
            if factor.max() > 1e12:
                raise ModelError(
                    f"supplier {shown(name)}: an infection_rate above 1 makes its risk "
                    f"aversion factor explode; use shorter periods"
                )
            risk.append(factor[..., np.maximum(periods - site["lead_time"], 0)])
        price, fixed, lead = (
            np.array([site[key] for site in suppliers])
            for key in ("price", "fixed_cost", "lead_time")
        )
        return cls(
            np.stack([arriving[name] for name in problem.suppliers], axis=-2)
            * (periods >= lead[:, None]),
            np.stack(risk, axis=-2),
            price,
            fixed,
            lead,
            buyer["yield"] * (1 - shares[..., 0, :]),
            problem.series(BUYER, "demand"),
            problem.series(BUYER, "incoming"),
            buyer["mismatch_penalty"],
            buyer["holding_cost"],
        )

    @property
    def unit_cost(self) -> Array:
        return np.asarray(self.price[:, None] + self.risk)

    def worthwhile(self) -> Array:
        """The total order at which one more unit from a supplier saves just what it costs."""
        slope = 2 * self.penalty * self.usable**2
        saving = 2 * self.penalty * self.usable * (self.demand - self.usable * self.incoming)
        return np.asarray(
            np.maximum(saving - self.unit_cost, 0) / np.where(slope > 0, slope, np.inf)
        )

    def arrivals(self, chosen: Array, *, at_capacity: bool) -> Array:
        """[..., supplier, period] for masks [..., supplier]. Buying cheapest first is optimal."""
        capacity = self.capacity * chosen[..., None]
        if at_capacity:
            return np.asarray(capacity)
        order, periods = (
            np.argsort(self.unit_cost, axis=0, kind="stable"),
            np.arange(len(self.demand)),
        )
        ranked = capacity[..., order, periods]
        room = self.worthwhile()[order, periods] - (ranked.cumsum(axis=-2) - ranked)
        capacity[..., order, periods] = np.clip(room, 0, ranked)
        return np.asarray(capacity)

    def produced(self, arrivals: Array) -> Array:
        return np.asarray(self.usable * (arrivals.sum(axis=-2) + self.incoming))

    def service_level(self, arrivals: Array) -> Array:
        """The share of each period's demand that is met."""
        met = np.minimum(self.produced(arrivals), self.demand)
        return np.where(self.demand > 0, met / np.where(self.demand > 0, self.demand, 1), 1)

    def cost_parts(self, chosen: Array, arrivals: Array) -> dict[str, Array]:
        gap = self.produced(arrivals) - self.demand
        return {
            "fixed": chosen @ self.fixed,
            "purchase": arrivals.sum(axis=-1) @ self.price,
            "risk": (arrivals * self.risk).sum(axis=(-2, -1)),
            "mismatch": self.penalty * (gap**2).sum(axis=-1),
            "holding": self.holding * np.maximum(gap, 0).sum(axis=-1),
        }

    def cost(self, chosen: Array, *, at_capacity: bool) -> Array:
        return np.asarray(
            sum(self.cost_parts(chosen, self.arrivals(chosen, at_capacity=at_capacity)).values())
        )
