"""Lower bounds on the cost of every set of suppliers, from the continuous relaxation.

Let a supplier be chosen in part, and let the orders know the whole history. The cost is then convex
in the choice, so each tangent is a bound, and no ordering rule can go below it.

Geoffrion (1972), Generalized Benders decomposition.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.objectives import MEAN, RiskMeasure
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.checks import Array


class Cut(NamedTuple):
    """No set costs less than `constant` plus the `slopes` [supplier] of its members."""

    constant: float
    slopes: Array

    def at(self, chosen: Array) -> float:
        return float(self.constant + self.slopes @ chosen)

    def least(self) -> float:
        """A lower bound on the cost of all sets."""
        return max(0.0, self.at(self.slopes < 0))


class Relaxed(NamedTuple):
    """The best `shares` [supplier] that were found, and the cuts made on the way."""

    shares: Array
    cuts: list[Cut]

    def bound(self) -> float:
        return max(cut.least() for cut in self.cuts)

    def rounded(self) -> Array:
        return np.asarray(self.shares > 0.5)


def cut_at(
    programmes: Sequence[Programme],
    shares: Array,
    *,
    at_capacity: bool,
    measure: RiskMeasure = MEAN,
) -> Cut:
    """The tangent at `shares` [supplier] of the measure, over all the programmes' histories."""
    shares = shares.astype(float)
    tangents = [_tangents(programme, shares, at_capacity=at_capacity) for programme in programmes]
    constants = np.hstack([constant for constant, _ in tangents])
    slopes = np.vstack([slope for _, slope in tangents])
    weights = measure.weights(constants + slopes @ shares)
    return Cut(constant=float(weights @ constants), slopes=weights @ slopes)


def relax(
    cut: Callable[[Array], Cut],
    start: Array,
    deadline: Deadline,
    *,
    most_cuts: int,
    least_cuts: int = 1,
) -> Relaxed:
    """Minimise the relaxation by L-BFGS-B, from the shares `start`.

    The deadline does not count until `least_cuts` are made.
    """
    from scipy.optimize import minimize

    tried: list[Array] = []
    cuts: list[Cut] = []

    def value_and_gradient(shares: Array) -> tuple[float, Array]:
        if len(cuts) >= most_cuts or (len(cuts) >= least_cuts and deadline.passed()):
            raise TimeoutError
        tried.append(shares.copy())
        cuts.append(cut(shares))
        # With the first cost at the number of suppliers, slopes are near 1 in any currency.
        money = cuts[0].at(tried[0]) / len(shares) or 1.0
        return cuts[-1].at(shares) / money, cuts[-1].slopes / money

    with suppress(TimeoutError):
        bounds = [(0, 1)] * len(start)
        minimize(value_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds)
    values = [made.at(shares) for made, shares in zip(cuts, tried, strict=True)]
    return Relaxed(shares=tried[int(np.argmin(values))], cuts=cuts)


def _tangents(programme: Programme, shares: Array, *, at_capacity: bool) -> tuple[Array, Array]:
    """Each history's constant [...] and slopes [..., supplier].

    With each period's penalty replaced by its tangent, the cost falls apart by supplier.
    """
    if not at_capacity:  # no best order is larger, and a smaller capacity gives a tighter cut
        useful = np.minimum(programme.capacity, programme.break_even_order())
        programme = replace(programme, capacity=useful)
    used = shares > 0
    arrivals = programme.among(used).arrivals(shares[used], at_capacity=at_capacity)
    surplus = programme.produced(arrivals) - programme.demand
    holding = programme.holding_cost * (surplus > 0)
    penalty = (programme.mismatch_penalty * surplus + holding) * surplus
    per_arrival = (2 * programme.mismatch_penalty * surplus + holding) * programme.usable
    constant = (penalty - per_arrival * arrivals.sum(axis=-2)).sum(axis=-1)
    reduced_cost = programme.unit_cost + per_arrival[..., None, :]
    if not at_capacity:
        reduced_cost = np.minimum(reduced_cost, 0)
    return constant, programme.fixed_cost + (programme.capacity * reduced_cost).sum(axis=-1)
