"""A plan of suppliers and orders: made once or on a rolling horizon, and laid out as tables."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.analysis.sourcing.solvers import Choice, Solver, costs_of, ties
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.runtime.settings import Progress

_EPIDEMIC_FIGURES = ("infected", "infection_rate", "recovery_rate")


@dataclass(frozen=True)
class Plan:
    """A choice of suppliers, and their `arrivals` [supplier, period].

    `problem` and `programme` hold the epidemic under which the plan is costed, and `tied` the
    other sets that were found to cost the same.
    """

    problem: SourcingProblem
    programme: Programme
    choice: Choice
    arrivals: Array
    tied: Iterable[Array] = ()

    def names(self, mask: Array) -> list[str]:
        """The suppliers in a set."""
        return [self.problem.suppliers[position] for position in np.flatnonzero(mask)]

    def cost_parts(self) -> dict[str, float]:
        parts = self.programme.cost_parts(self.choice.chosen, self.arrivals)
        return {name: float(part) for name, part in parts.items()}

    def proven_gap(self) -> float | None:
        """How far below the cost the optimum could lie, as a share; `None` without a bound."""
        if self.choice.bound is None:
            return None
        cost = sum(self.cost_parts().values())
        if cost == 0:
            return 0.0
        return max(0.0, round(1 - self.choice.bound / cost, 12))

    def exposures(self) -> dict[str, float]:
        suppliers = {name: self.problem.sites[name] for name in self.problem.suppliers}
        return {name: site["exposure"] for name, site in suppliers.items() if "exposure" in site}

    def orders_table(self) -> pd.DataFrame:
        """A row for each chosen supplier and period of shipping."""
        programme = self.programme
        suppliers, due = np.nonzero(self.choice.chosen[:, None] & programme.can_arrive)
        names = np.array(self.problem.suppliers, dtype=object)[suppliers]
        shipped = due - programme.lead_time[suppliers]
        columns = {
            "quantity": self.arrivals[suppliers, due],
            "capacity": programme.capacity[suppliers, due],
            "risk": programme.risk[suppliers, due],
            "arrival": due,
        }
        index = pd.MultiIndex.from_arrays([names, shipped], names=["supplier", "period"])
        return pd.DataFrame(columns, index=index)

    def period_table(self) -> pd.DataFrame:
        programme = self.programme
        columns = {
            "demand": programme.demand,
            "arrivals": self.arrivals.sum(axis=0) + programme.incoming,
            "produced": programme.produced(self.arrivals),
            "service_level": programme.service_level(self.arrivals),
        }
        return pd.DataFrame(columns).rename_axis("period")

    def infection_table(self) -> pd.DataFrame:
        infected = self.problem.shares().ravel()
        return pd.DataFrame({"infected": infected}, index=site_periods(self.problem))

    def sets_table(self) -> pd.DataFrame | None:
        """The cheapest sets of suppliers, if the solver ranked them."""
        sets = self.choice.ranked
        if sets is None:
            return None
        columns = {
            "suppliers": [self.names(mask) for mask in sets],
            "cost": costs_of(self.programme, sets, at_capacity=False),
            "cost_at_capacity": costs_of(self.programme, sets, at_capacity=True),
        }
        return pd.DataFrame(columns)


def site_periods(problem: SourcingProblem) -> pd.MultiIndex:
    """The index of a flattened array [site, period]."""
    levels = [list(problem.sites), range(problem.horizon + 1)]
    return pd.MultiIndex.from_product(levels, names=["site", "period"])


def plan_once(problem: SourcingProblem, solver: Solver) -> Plan:
    """Plan the whole horizon in period 0."""
    programme = Programme.of(problem, problem.shares())
    choice = solver.choose(programme)
    arrivals = programme.arrivals(choice.chosen, at_capacity=solver.at_capacity)
    plan = Plan(problem=problem, programme=programme, choice=choice, arrivals=arrivals)
    if solver.name == "given":
        return plan
    return replace(plan, tied=ties(programme, choice, at_capacity=solver.at_capacity))


def plan_rolling(
    problem: SourcingProblem,
    actual: SourcingProblem,
    solver: Solver,
    window: int,
    progress: Progress | None,
) -> Plan:
    """A rolling horizon: in each period, plan `window` periods ahead and ship what is due now.

    The planner sees the infection of `actual` so far, and forecasts with the rates of `problem`.
    """
    infected = actual.shares()
    periods = problem.horizon + 1
    arrivals = np.zeros((len(problem.suppliers), periods))
    for now in range(periods):
        forecast = Programme.of(problem, problem.shares(infected[:, : now + 1]))
        ahead = _within_window(forecast, arrivals, now, window)
        planned = ahead.arrivals(solver.choose(ahead).chosen, at_capacity=solver.at_capacity)
        shipped_now = ahead.periods == now + ahead.lead_time[:, None]
        arrivals[shipped_now] += planned[shipped_now]
        if progress:
            progress("Planning anew", now + 1, periods)
    return Plan(
        problem=actual,
        programme=Programme.of(actual, infected),
        choice=Choice(chosen=np.asarray(arrivals.any(axis=1))),
        arrivals=arrivals,
    )


def with_epidemic_of(problem: SourcingProblem, actual: SourcingProblem) -> SourcingProblem:
    """A copy of the problem with the epidemic of `actual`, which may differ in nothing else."""
    if actual.horizon != problem.horizon or set(actual.sites) != set(problem.sites):
        raise ModelError("actual: expected the same horizon and sites as the problem")
    merged = copy.deepcopy(problem)
    for name, site in merged.sites.items():
        for key, value in actual.sites[name].items():
            if key in _EPIDEMIC_FIGURES:
                site[key] = value
            elif value != site.get(key):
                raise ModelError(
                    f"actual: the {key} of {shown(name)} differs from the "
                    "problem's, and only the epidemic may"
                )
    return merged


def _within_window(forecast: Programme, ordered: Array, now: int, window: int) -> Programme:
    """What is left to decide, given the arrivals `ordered` so far. A fixed cost is paid once."""
    periods = forecast.periods
    in_view = (now <= periods) & (periods <= now + window)
    in_time = periods >= now + forecast.lead_time[:, None]
    return replace(
        forecast,
        capacity=np.where(in_view & in_time, forecast.capacity, 0),
        fixed_cost=np.where(ordered.any(axis=1), 0, forecast.fixed_cost),
        demand=np.where(in_view, forecast.demand, 0),
        incoming=np.where(in_view, forecast.incoming + ordered.sum(axis=0), 0),
    )
