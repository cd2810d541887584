"""Find a recovery plan for each budget by the chosen search, and tabulate what plans achieve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.cascade.evaluation import Evaluator
from ripple_prob.analysis.cascade.genetic import Generation, evolve
from ripple_prob.analysis.cascade.search import (
    ORDERINGS,
    SEARCHES,
    Fitness,
    Knapsack,
    SearchName,
)
from ripple_prob.analysis.cascade.simulator import Simulator
from ripple_prob.analysis.significance import beyond_noise
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.runtime.settings import Settings

_LARGEST_EFFORT = 10**6
_RUNNERS_UP = 4
_SEARCH_STREAM = 14  # keeps the search's random numbers apart from the cascades'
_CURVE_DISCOUNT = 4  # each other point of the curve gets this many times fewer generations


@dataclass(kw_only=True)
class SearchSettings:
    """Which search, and how hard it tries. The fields are `recover`'s arguments, checked."""

    name: SearchName = "memetic"
    population: int = 30
    generations: int = 80
    shared_samples: int = 32
    head_start: bool = True

    def __post_init__(self) -> None:
        checks.one_of(self.name, "search", SEARCHES)
        for field, least in (("population", 2), ("generations", 0), ("shared_samples", 1)):
            count = checks.whole(getattr(self, field), field, least, _LARGEST_EFFORT, OptionError)
            setattr(self, field, count)


class Planner:
    """Plans for one set of first failures, at the positions `failed`. Plans are as in `search`."""

    def __init__(
        self,
        simulator: Simulator,
        failed: Array,
        budget: float,
        search: SearchSettings,
        settings: Settings,
    ) -> None:
        market = simulator.market
        self.evaluator = Evaluator(simulator, failed, search.shared_samples, settings)
        self._problem = Knapsack(
            costs=market.loads[failed],
            degrees=market.degrees[failed],
            budget=budget,
            fitness=Fitness(self.evaluator.shared_mean),
        )
        self._names = market.names[failed]
        self._search = search
        self._progress = settings.progress
        self._generator = np.random.default_rng([settings.seed, _SEARCH_STREAM])

    def best_plan(self) -> tuple[Array, pd.DataFrame]:
        """The plan that the search finds, and the table of its convergence."""
        plan, progress = self._solve(self._problem, self._search.generations, known=[])
        convergence = pd.DataFrame(progress, columns=Generation._fields)
        return plan, convergence.rename_axis("generation")

    def comparison(self, plan: Array) -> pd.DataFrame:
        """A table of the plan, of each ordering's, and of restoring nobody."""
        plans: dict[str, Array] = {self._search.name: plan}
        for name in ORDERINGS:
            plans[name] = self._problem.by_ordering(name)
        plans["nothing"] = self._problem.empty_plan()
        return self._table(plans, "plan", leads=True)

    def ties(self, plan: Array) -> list[list[str]]:
        """The search's runners-up that do no worse than the plan, within sampling error."""
        ranking = [plan, *self._problem.runners_up(plan, _RUNNERS_UP)]
        rivals = self._table(dict(enumerate(ranking)), "rank", leads=True).iloc[1:]
        differs = beyond_noise(rivals["lead"].to_numpy(), rivals["lead_stderr"].to_numpy())
        return rivals.loc[~differs | (rivals["lead"] < 0), "restore"].tolist()

    def curve(self, plan: Array, other_budgets: list[float]) -> pd.DataFrame:
        """A table of the plan and of one for each other budget, bred from those before it."""
        generations = self._search.generations // _CURVE_DISCOUNT
        plans = {self._problem.budget: plan}
        for done, budget in enumerate(other_budgets, start=1):
            problem = replace(self._problem, budget=budget)
            plans[budget], _ = self._solve(problem, generations, known=list(plans.values()))
            if self._progress:
                self._progress("Trying other budgets", done, len(other_budgets))
        return self._table(plans, "budget").sort_index()

    def _solve(
        self, problem: Knapsack, generations: int, known: list[Array]
    ) -> tuple[Array, list[Generation]]:
        search = self._search
        if search.name in ORDERINGS:
            return problem.by_ordering(search.name), []
        if search.name == "exhaustive":
            return problem.exhaustive(), []
        memetic = search.name == "memetic"
        starts = [problem.empty_plan(), *known]
        if memetic and search.head_start:
            starts += [problem.by_ordering(name) for name in ORDERINGS]
        return evolve(
            problem,
            self._generator,
            population=search.population,
            generations=generations,
            memetic=memetic,
            starts=starts,
        )

    def _table(
        self, labelled: Mapping[Any, Array], index_name: str, *, leads: bool = False
    ) -> pd.DataFrame:
        """A row for each plan. With `leads`, also how far the first plan is ahead of it."""
        plans = np.array(list(labelled.values()))
        lfsn = self.evaluator.fresh_lfsn(plans)
        columns = {
            "restored": np.count_nonzero(plans, axis=1),
            "cost": plans @ self._problem.costs,
            "lfsn": lfsn.mean(axis=1),
            "lfsn_stderr": _standard_errors(lfsn),
            "search_lfsn": self._problem.fitness(plans),
            "restore": [self._names[plan].tolist() for plan in plans],
        }
        if leads:  # all plans meet the same cascades, so their differences are paired
            lead = lfsn[0] - lfsn
            columns["lead"] = lead.mean(axis=1)
            columns["lead_stderr"] = _standard_errors(lead)
        return pd.DataFrame(columns, index=pd.Index(list(labelled), name=index_name))


def _standard_errors(values: Array) -> Array:
    """Of each row's mean in [plan, sample]."""
    return np.asarray(values.std(axis=1, ddof=1) / np.sqrt(values.shape[1]))
