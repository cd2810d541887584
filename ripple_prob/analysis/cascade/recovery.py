"""Whom to restore under a budget."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.cascade.kernel import Work
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.rule import CascadeRule, unused_in_rule
from ripple_prob.analysis.cascade.search import METHODS, ORDERINGS, Search
from ripple_prob.analysis.cascade.simulator import Simulator, seeds_of
from ripple_prob.analysis.cascade.triggers import Trigger
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.significance import beyond_noise
from ripple_prob.analysis.unused import no_effect, unused_memory, unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.model import Model
from ripple_prob.pgm import queries
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import estimate, figure, listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_FRESH_SAMPLES = 1024
_CELLS_PER_TASK = 100_000
_USUAL_POPULATION = 30
_USUAL_GENERATIONS = 80
_USUAL_SHARED_SAMPLES = 32
_RUNNERS_UP = 4
_CURVE = (0, 0.25, 0.5, 1.5, 2)


@dataclass(frozen=True, eq=False, repr=False)
class Recovery(Result):
    """The answer of `recover`. Every `lfsn` comes from samples that no search has seen.

    It is `exact` only if every plan was tried and no cascade is left to chance.

    Attributes
    ----------
    restore, cost, lfsn
        The plan that `search` found.
    plans
        That plan beside the orderings and doing nothing. `search_lfsn` is the mean on the shared
        samples, which flatters a winner. `lead` is how far the plan found is ahead of each.
    curve
        The best plan found for each budget.
    convergence
        Per generation, the plans evaluated so far and the best `search_lfsn`.
    ties
        Those of the search's runners-up that do no worse than the plan, within sampling error.
    """

    search: str
    failed: list[str]
    budget: float
    restore: list[str]
    cost: float
    lfsn: float
    lfsn_stderr: float
    plans: pd.DataFrame
    curve: pd.DataFrame
    convergence: pd.DataFrame
    ties: list[list[str]]

    def summary(self, top: int = 10) -> Summary:
        hidden = ["restore", "search_lfsn", "lead", "lead_stderr"]
        return [
            f"With a budget of {figure(self.budget)}, restore {_names(self.restore, top)} "
            f"for {figure(self.cost)}: "
            f"LFSN {estimate(self.lfsn, self.lfsn_stderr)} {self._how()}.{self._proof()}",
            *self._rivals(),
            Shown.of("Plans", self.plans.drop(columns=hidden)),
            Shown.of("Resilience against budget", self.curve.drop(columns=hidden, errors="ignore")),
        ]

    def _proof(self) -> str:
        if self.exact:
            return ""
        if self.search == "exhaustive":
            return " Every plan was tried, but on samples, which does not prove this the best."
        kind = "ordering" if self.search in ORDERINGS else "search"
        return f" The {self.search.replace('_', ' ')} {kind} does not prove this the best plan."

    def _rivals(self) -> list[str]:
        """Sentences on the plans that do better, or as well."""
        others = self.plans.drop(self.search)
        differs = beyond_noise(others["lead"].to_numpy(), others["lead_stderr"].to_numpy())
        within = "" if self.samples is None else ", within sampling error"
        better = others.index[differs & (others["lead"] < 0)].tolist()
        level = others.index[~differs].tolist()
        sentences = []
        if better:
            sentences.append(f"It is behind: {listing(better)}.")
        if self.restore and "nothing" in level:
            sentences.append(f"It does no better than restoring nobody{within}.")
        if orderings := [name for name in level if name != "nothing"]:
            sentences.append(f"It ties with {listing(orderings)}{within}.")
        if self.ties:
            plans = "; or ".join(_names(plan) for plan in self.ties)
            sentences.append(f"It is at least as good to restore {plans}{within}.")
        return sentences

    def plot(self) -> Figure:
        from ripple_prob import charts

        errors = self.curve[["lfsn_stderr"]].set_axis(["lfsn"], axis=1)
        return charts.lines(self.curve[["lfsn"]], "Resilience against budget", "LFSN", errors)

    def plots(self) -> list[Figure]:
        from ripple_prob import charts

        errors = self.plans[["lfsn_stderr"]].set_axis(["lfsn"], axis=1)
        return [
            self.plot(),
            charts.bars(self.plans[["lfsn"]], "Resilience by plan", "LFSN", errors),
        ]


def _names(firms: list[str], most: int = 6) -> str:
    return listing(firms, most) or "nobody"


def recover(
    model: Model,
    fail: Iterable[str] | str,
    budget: float,
    *,
    rule: CascadeRule | None = None,
    search: str = "memetic",
    budgets: Sequence[float] | None = None,
    population: int = _USUAL_POPULATION,
    generations: int = _USUAL_GENERATIONS,
    shared_samples: int = _USUAL_SHARED_SAMPLES,
    head_start: bool = True,
    **options: Unpack[Options],
) -> Recovery:
    """Which of the failed firms to restore, each at the cost of its load, for the highest LFSN.

    `search` is `memetic`, `genetic`, `exhaustive` or an ordering such as `load_ascending`.
    `budgets` are the other points of the curve; by default five, from 0 to twice the budget.
    With `head_start`, the memetic search begins with the orderings' plans among its own.
    """
    settings, simulator = Settings.of(options), Simulator(Market(model, rule))
    market, search = simulator.market, checks.one_of(search, "search", METHODS)
    queries.require_sampling(settings, "plans are compared by sampling")
    failed = np.flatnonzero(Trigger(market, fail, 0, "degree", 0).certain)
    if not len(failed):
        raise OptionError("fail: found no firm, expected at least one")
    budget = checks.number(budget, "budget", 0, error=OptionError)
    others = [share * budget for share in _CURVE] if budgets is None else np.ravel(budgets).tolist()
    others = sorted({checks.number(b, "budgets", 0, error=OptionError) for b in others} - {budget})
    population, generations, shared_samples = (
        checks.whole(value, name, low, 10**6, OptionError)
        for value, name, low in (
            (population, "population", 2),
            (generations, "generations", 0),
            (shared_samples, "shared_samples", 1),
        )
    )
    certain = simulator.certain
    shared = seeds_of(settings.seed, (12,), 1 if certain else shared_samples)
    fresh = seeds_of(settings.seed, (13,), 2 if certain else settings.samples or _FRESH_SAMPLES)
    judge = _Judge(simulator, failed, settings)
    finder = Search(
        market.loads[failed],
        market.degrees[failed],
        budget,
        lambda plans: judge(plans, shared).mean(axis=1),
        np.random.default_rng([settings.seed, 14]),
    )

    def find(amount: float, effort: int, starts: list[Array]) -> Array:
        finder.budget = amount
        if search in ORDERINGS:
            return finder.ordering(search)
        if search == "exhaustive":
            return finder.exhaustive()
        starts = starts + [
            finder.ordering(name) for name in ORDERINGS if head_start and search == "memetic"
        ]
        return finder.evolve(population, effort, memetic=search == "memetic", starts=starts)

    def table(plans: dict[object, Array], label: str, *, leads: bool = False) -> pd.DataFrame:
        masks = np.array(list(plans.values()))
        sizes = judge(masks, fresh)
        columns = {
            "restored": masks.sum(axis=1),
            "cost": masks @ finder.costs,
            "lfsn": sizes.mean(axis=1),
            "lfsn_stderr": sizes.std(axis=1, ddof=1) / np.sqrt(len(fresh)),
            "search_lfsn": finder.scores(masks),
            "restore": [market.names[failed[mask]].tolist() for mask in masks],
        }
        if leads:  # all plans meet the same cascades, so their differences are paired
            behind = sizes[0] - sizes
            columns["lead"] = behind.mean(axis=1)
            columns["lead_stderr"] = behind.std(axis=1, ddof=1) / np.sqrt(len(fresh))
        return pd.DataFrame(columns, pd.Index(list(plans), name=label))

    nothing = np.zeros(len(failed), dtype=bool)
    plan = find(budget, generations, [nothing])
    convergence = pd.DataFrame(finder.trace, columns=["evaluations", "search_lfsn"]).rename_axis(
        "generation"
    )
    compared = table(
        {search: plan} | {name: finder.ordering(name) for name in ORDERINGS} | {"nothing": nothing},
        "plan",
        leads=True,
    )
    rivals = table(
        dict(enumerate([plan, *finder.runners_up(plan, _RUNNERS_UP)])), "rank", leads=True
    ).iloc[1:]
    differs = beyond_noise(rivals["lead"].to_numpy(), rivals["lead_stderr"].to_numpy())
    ties = rivals.loc[~differs | (rivals["lead"] < 0), "restore"].tolist()
    by_budget: dict[object, Array] = {budget: plan}
    for done, amount in enumerate(others, start=1):
        by_budget[amount] = find(amount, generations // 4, [nothing, *by_budget.values()])
        if settings.progress:
            settings.progress("Trying other budgets", done, len(others))
    own = compared.iloc[0]
    method = Method("sampling", len(fresh), len(fresh), settings.seed)
    unused = [
        *unused_in_rule(market.rule),
        *unused_memory(options),
        *unused_options(options, ["executor"], "plans are compared on this machine's threads"),
        *no_effect(
            "it goes with the memetic search", head_start=not head_start and search != "memetic"
        ),
    ]
    if search not in ("memetic", "genetic"):
        unused += no_effect(
            "only the memetic and genetic searches breed plans",
            population=population != _USUAL_POPULATION,
            generations=generations != _USUAL_GENERATIONS,
        )
    if certain:
        method = Method() if search == "exhaustive" else Method("heuristic", seed=settings.seed)
        unused += no_effect(
            "no new tie is left to chance, so nothing is sampled",
            engine=settings.engine != "auto",
            samples=settings.samples is not None,
            shared_samples=shared_samples != _USUAL_SHARED_SAMPLES,
        )
    return Recovery(
        method.warned(*unused),
        search,
        market.names[failed].tolist(),
        budget,
        own["restore"],
        float(own["cost"]),
        float(own["lfsn"]),
        float(own["lfsn_stderr"]),
        compared,
        table(by_budget, "budget").sort_index(),
        convergence,
        ties=ties,
    )


class _Judge:
    """[plan, sample]: the LFSN at rest."""

    def __init__(self, simulator: Simulator, failed: Array, settings: Settings) -> None:
        self._simulator, self._failed = simulator, failed
        # A generation is too little work to send to a cluster.
        self._settings = dataclasses.replace(settings, executor=None, progress=None)

    def __call__(self, plans: Array, seeds: Array) -> Array:
        count = self._simulator.market.count
        step = max(1, _CELLS_PER_TASK // (count * len(seeds)))

        def run(task: int) -> list[Array]:
            work, first, sizes = Work.of(self._simulator.web), np.zeros(count, dtype=bool), []
            for plan in plans[task * step :][:step]:
                first[self._failed] = ~plan
                sizes.append(self._simulator.sample(first, seeds, work, rounds=False).lfsn)
            return sizes

        return np.vstack(list(run_tasks(run, -(-len(plans) // step), self._settings, "")))
