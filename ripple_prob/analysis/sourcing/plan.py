"""A plan of suppliers and orders: made once or on a rolling horizon, and laid out as tables."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.ordering import Ordering
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.analysis.sourcing.solvers import Choice, Solver, costs_of, ties
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.runtime.settings import Progress

_EPIDEMIC_FIGURES = ("infected", "infection_rate", "recovery_rate")
_ROLLING_SHARE = 0.8  # of the time; the rest is for a last choice, if the periods take too long


@dataclass(frozen=True)
class Plan:
    """A choice of suppliers, and their `arrivals` [supplier, period].

    `problem` and `programme` hold the epidemic under which the plan is costed, `tied` the other
    sets that were found to cost the same, and `sets` the cheapest, if the solver ranked them.
    `last_choice` is the period in which a rolling plan ran out of time to choose anew.
    """

    problem: SourcingProblem
    programme: Programme
    choice: Choice
    arrivals: Array
    tied: Iterable[Array] = ()
    sets: pd.DataFrame | None = None
    last_choice: int | None = None

    def names(self, mask: Array) -> list[str]:
        """The suppliers in a set."""
        return [self.problem.suppliers[position] for position in np.flatnonzero(mask)]

    def cost_parts(self) -> dict[str, float]:
        parts = self.programme.cost_parts(self.choice.chosen, self.arrivals)
        return {name: float(part) for name, part in parts.items()}

    def cost(self) -> float:
        return sum(self.cost_parts().values())

    def proven_gap(self) -> float | None:
        """How far below the cost the optimum could lie, as a share; `None` without a bound."""
        if self.choice.bound is None:
            return None
        return relative_gap(self.cost(), self.choice.bound)

    def exposures(self) -> dict[str, float]:
        suppliers = {name: self.problem.sites[name] for name in self.problem.suppliers}
        return {name: site["exposure"] for name, site in suppliers.items() if "exposure" in site}

    def orders_table(self) -> pd.DataFrame:
        """A row for each chosen supplier and period of shipping."""
        programme = self.programme
        suppliers, due, index = order_cells(self.problem, self.choice.chosen)
        columns = {
            "quantity": self.arrivals[suppliers, due],
            "capacity": programme.capacity[suppliers, due],
            "risk": programme.risk[suppliers, due],
            "arrival": due,
        }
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


def relative_gap(cost: float, bound: float) -> float:
    """How far below a cost its lower bound lies, as a share."""
    if cost == 0:
        return 0.0
    return max(0.0, round(1 - bound / cost, 12))


def order_cells(problem: SourcingProblem, chosen: Array) -> tuple[Array, Array, pd.MultiIndex]:
    """The supplier and period of arrival of every possible order, and its label as of shipping."""
    lead_time = np.array([problem.sites[name]["lead_time"] for name in problem.suppliers])
    can_arrive = np.arange(problem.horizon + 1) >= lead_time[:, None]
    suppliers, due = np.nonzero(chosen[:, None] & can_arrive)
    names = np.array(problem.suppliers, dtype=object)[suppliers]
    shipped = due - lead_time[suppliers]
    return suppliers, due, pd.MultiIndex.from_arrays([names, shipped], names=["supplier", "period"])


def site_periods(problem: SourcingProblem) -> pd.MultiIndex:
    """The index of a flattened array [site, period]."""
    levels = [list(problem.sites), range(problem.horizon + 1)]
    return pd.MultiIndex.from_product(levels, names=["site", "period"])


def plan_once(
    problem: SourcingProblem, solver: Solver, deadline: Deadline, *, with_rivals: bool = True
) -> Plan:
    """Plan the whole horizon in period 0. The rivals are the sets that tie, and any ranking."""
    programme = Programme.of(problem, problem.shares())
    choice = solver.choose(programme, deadline)
    arrivals = programme.arrivals(choice.chosen, at_capacity=solver.at_capacity)
    plan = Plan(problem=problem, programme=programme, choice=choice, arrivals=arrivals)
    if solver.name == "given" or not with_rivals:
        return plan
    tied = ties(programme, choice, deadline, at_capacity=solver.at_capacity)
    return replace(plan, tied=tied, sets=_sets_table(plan, deadline))


def plan_rolling(
    problem: SourcingProblem,
    actual: SourcingProblem,
    solver: Solver,
    window: int,
    deadline: Deadline,
    progress: Progress | None,
) -> Plan:
    """A rolling horizon: in each period, plan `window` periods ahead and ship what is due now.

    The planner sees the infection of `actual` so far, and forecasts with the rates of `problem`.
    When time runs short it chooses once more, for all the periods left, and then only orders.
    """
    at_capacity = solver.at_capacity
    infected = actual.shares()
    periods = problem.horizon + 1
    arrivals = np.zeros((len(problem.suppliers), periods))
    rolling = deadline.part(_ROLLING_SHARE).with_grace()
    chosen = solver.start
    stopped = False
    last_choice = None
    for now in range(periods):
        forecast = Programme.of(problem, problem.shares(infected[:, : now + 1]))
        if rolling.passed() and now + 1 < periods:
            last_choice = now
            in_reach = forecast.lead_time <= window
            reachable = replace(forecast, capacity=forecast.capacity * in_reach[:, None])
            rest = _within_window(reachable, arrivals, now, periods)
            chosen = _no_worse(rest, solver.choose(rest, deadline), chosen, at_capacity=at_capacity)
            ordering = Ordering.of(problem, infected[None], at_capacity=at_capacity)
            arrivals += ordering.arrivals(chosen & in_reach, arrivals.sum(axis=0), since=now)[0]
            break
        ahead = _within_window(forecast, arrivals, now, window)
        # Early searches get more of the time, since they have more to decide.
        choice = solver.choose(ahead, rolling.part(2 / (periods - now + 1)))
        stopped = stopped or choice.stopped
        chosen = _no_worse(ahead, choice, chosen, at_capacity=at_capacity)
        planned = ahead.arrivals(chosen, at_capacity=at_capacity)
        shipped_now = ahead.periods == now + ahead.lead_time[:, None]
        arrivals[shipped_now] += planned[shipped_now]
        if progress:
            progress("Planning anew", now + 1, periods)
    return Plan(
        problem=actual,
        programme=Programme.of(actual, infected),
        choice=Choice(chosen=np.asarray(arrivals.any(axis=1)), stopped=stopped),
        arrivals=arrivals,
        last_choice=last_choice,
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


def _sets_table(plan: Plan, deadline: Deadline) -> pd.DataFrame | None:
    """The cheapest sets of suppliers, if the solver ranked them: as many as time allows."""
    sets = plan.choice.ranked
    if sets is None:
        return None
    costs = costs_of(plan.programme, sets, deadline.part(0.5), at_capacity=False)
    at_capacity = costs_of(plan.programme, sets, deadline, at_capacity=True)
    count = min(len(costs), len(at_capacity))
    columns = {
        "suppliers": [plan.names(mask) for mask in sets[:count]],
        "cost": costs[:count],
        "cost_at_capacity": at_capacity[:count],
    }
    return pd.DataFrame(columns)


def _no_worse(programme: Programme, choice: Choice, previous: Array, *, at_capacity: bool) -> Array:
    """The set of a choice; or the previous one, if a search that was cut short did not beat it."""
    if not choice.stopped:
        return choice.chosen
    sets = np.array([choice.chosen, previous])
    return np.asarray(sets[programme.cost(sets, at_capacity=at_capacity).argmin()])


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
