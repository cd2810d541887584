"""What a buyer orders from its suppliers as an epidemic unfolds, knowing only the past.

In each period it sees the infection so far, forecasts the rest by the smooth curves, finds the best
orders on that forecast, and places those that must ship now. This is certainty-equivalent control.

Nothing is stored, so each period of arrival is a problem of its own. It has one stage for each lead
time, the longest first, and all periods and histories go through a stage together.

Bertsekas (2005), Dynamic programming and optimal control, volume 1, chapter 6.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.checks import Array
from ripple_prob.model.sourcing import BUYER, SourcingProblem


@dataclass(frozen=True)
class Ordering:
    """The ordering rule on some histories.

    Attributes
    ----------
    actual
        The programme as it turns out.
    forecasts
        For each lead time, the longest first: the programme as it looks that many periods before
        each arrival. There are none if suppliers ship `at_capacity`, with nothing to decide.
    """

    actual: Programme
    forecasts: dict[int, Programme]
    at_capacity: bool

    @classmethod
    def of(cls, problem: SourcingProblem, shares: Array, *, at_capacity: bool) -> Ordering:
        """The rule under the infected `shares` [history, site, period]."""
        forecasts = {}
        if not at_capacity:
            for lead_time, expected in _forecast_shares(problem, shares):
                forecasts[lead_time] = Programme.of(problem, expected)
        return cls(
            actual=Programme.of(problem, shares),
            forecasts=dict(reversed(forecasts.items())),
            at_capacity=at_capacity,
        )

    def arrivals(self, chosen: Array, placed: Array | None = None, since: int = 0) -> Array:
        """[history, supplier, period]: what the `chosen` ship from period `since` on.

        `placed` [period] is what is due from the orders before that.
        """
        actual = self.actual
        is_open = actual.periods >= since + actual.lead_time[:, None]
        if self.at_capacity:
            return np.where(chosen[:, None] & is_open, actual.capacity, 0)
        arrivals = np.zeros_like(actual.capacity)
        incoming = actual.incoming if placed is None else actual.incoming + placed
        for lead_time, forecast in self.forecasts.items():
            due = chosen & (actual.lead_time == lead_time)
            if not due.any():
                continue
            in_time = chosen & (actual.lead_time <= lead_time)
            ahead = replace(forecast.among(in_time), incoming=incoming)
            planned = ahead.arrivals(chosen[in_time], at_capacity=False)
            shipped = planned[:, due[in_time]] * is_open[due]
            arrivals[:, due] = shipped
            incoming = incoming + shipped.sum(axis=1)
        return arrivals

    def costs(self, chosen: Array) -> Array:
        """[history]: the total cost with these suppliers."""
        return np.asarray(sum(self.actual.cost_parts(chosen, self.arrivals(chosen)).values()))


def cells_per_history(problem: SourcingProblem) -> int:
    """The size of one history with all its forecasts, which sets both its work and its memory."""
    stages = len(_lead_times(problem))
    return (1 + stages) * len(problem.sites) * (problem.horizon + 1)


def _lead_times(problem: SourcingProblem) -> set[int]:
    return {problem.sites[name]["lead_time"] for name in problem.suppliers}


def _forecast_shares(problem: SourcingProblem, shares: Array) -> Iterator[tuple[int, Array]]:
    """Each lead time, rising, with the shares as forecast that long before the arrival they affect.

    A site that is d periods from the buyer bears on the arrival of period t through its share in
    t - d. Seen from t - L, that share is known if d >= L, and is L - d steps ahead otherwise.
    """
    distance = _periods_from_buyer(problem)
    infection = np.array([problem.series(name, "infection_rate") for name in problem.sites])
    recovery = np.array([problem.series(name, "recovery_rate") for name in problem.sites])
    lead_times = _lead_times(problem)
    expected = shares.copy()
    for lead_time in range(max(lead_times) + 1):
        unseen = distance < lead_time
        before = expected[:, unseen, :-1]
        growth = infection[unseen, :-1] * (1 - before) - recovery[unseen, :-1]
        expected[:, unseen, 1:] = np.clip(before * (1 + growth), 0, 1)
        if lead_time in lead_times:
            yield lead_time, expected.copy()


def _periods_from_buyer(problem: SourcingProblem) -> Array:
    """[site]: the sum of the lead times on its way to the buyer."""
    distance = {BUYER: 0}
    for name in reversed(problem.feeding_order):
        site = problem.sites[name]
        distance[name] = site["lead_time"] + distance[site.get("customer", BUYER)]
    return np.array([distance[name] for name in problem.sites])
