"""Whom to restore under a budget.

References
----------
Li, Zhao, Wang and Mi (2024). Research on recovery strategies of supply chain network under
disruption propagation using memetic algorithm.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from ripple_prob import checks
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.planner import Planner, SearchSettings
from ripple_prob.analysis.cascade.results.recovery import Recovery
from ripple_prob.analysis.cascade.rule import CascadeRule, unused_in_rule
from ripple_prob.analysis.cascade.search import SearchName
from ripple_prob.analysis.cascade.simulator import Simulator
from ripple_prob.analysis.cascade.triggers import Trigger
from ripple_prob.analysis.guesses import uses_means
from ripple_prob.analysis.unused import no_effect, unused_memory, unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.pgm import queries
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Options, Settings

_USUAL = SearchSettings()
_CURVE_SHARES = (0, 0.25, 0.5, 1.5, 2)  # of the budget


@uses_means
def recover(
    model: Model,
    fail: Firms,
    budget: float,
    *,
    rule: CascadeRule | None = None,
    search: SearchName = "memetic",
    budgets: Sequence[float] | None = None,
    population: int = _USUAL.population,
    generations: int = _USUAL.generations,
    shared_samples: int = _USUAL.shared_samples,
    head_start: bool = True,
    **options: Unpack[Options],
) -> Recovery:
    """Which of the failed firms to restore, each at the cost of its load, for the highest LFSN.

    The cascade then runs as if the restored firms had not failed.

    Parameters
    ----------
    model
        The network. It needs links only.
    fail
        The firms that fail first.
    budget
        The most that the restored firms' loads may add up to.
    rule
        How the cascade runs; by default `CascadeRule()`.
    search
        `memetic`, `genetic`, `exhaustive` (for up to 20 firms), or a greedy ordering:
        `load_ascending`, `load_descending`, `degree_ascending` or `degree_descending`.
    budgets
        The other points of the curve; by default five, from 0 to twice the budget.
    population, generations
        How many plans the memetic or genetic search keeps, and how often it breeds them.
    shared_samples
        The cascades on which the search compares plans.
    head_start
        Whether the memetic search begins with the orderings' plans among its own.
    **options
        Engine options. `samples` is the number of fresh cascades that the reported figures come
        from, by default 1,024.

    Returns
    -------
    Recovery
        The plan, how it compares with others, and the curve of LFSN against budget.

    Raises
    ------
    ModelError
        If a firm is unknown, or has no load above 0.
    OptionError
        If no firm fails, or a number is outside its range.
    TooLargeError
        If an exhaustive search has more than 20 failed firms.

    References
    ----------
    Li, Zhao, Wang and Mi (2024). Research on recovery strategies of supply chain network under
    disruption propagation using memetic algorithm.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.example("retail")
    >>> fail = ["distributor_1", "distributor_2"]
    >>> no_new_ties = rp.CascadeRule(reconnection=0)
    >>> result = rp.recover(model, fail, budget=5, rule=no_new_ties, search="exhaustive")
    >>> result.restore, result.lfsn, result.exact
    (['distributor_2'], 169.0, True)
    """
    simulator = Simulator(Market(model, rule))
    chosen = SearchSettings(
        name=search,
        population=population,
        generations=generations,
        shared_samples=shared_samples,
        head_start=head_start,
    )
    first = Trigger(simulator.market, fail).certain
    return recover_in(simulator, first, budget, search=chosen, budgets=budgets, options=options)


def recover_in(
    simulator: Simulator,
    first: Array,
    budget: float,
    *,
    search: SearchSettings,
    budgets: Sequence[float] | None = None,
    options: Options,
) -> Recovery:
    """`recover` on a market that is laid out already. `first` [firm] masks the first failures."""
    settings = Settings.of(options)
    queries.require_sampling(settings, "plans are compared by sampling")
    failed = np.flatnonzero(first)
    if not len(failed):
        raise OptionError("fail: found no firm, expected at least one")
    budget = checks.number(budget, "budget", 0, error=OptionError)
    other_budgets = _other_budgets(budget, budgets)

    # The runners-up are drawn from all the plans scored so far, so the curve must come last.
    planner = Planner(simulator, failed, budget, search, settings)
    plan, convergence = planner.best_plan()
    plans = planner.comparison(plan)
    ties = planner.ties(plan)
    curve = planner.curve(plan, other_budgets)

    method = _method(simulator, search, planner.evaluator.fresh_samples, settings.seed)
    found = plans.loc[search.name]
    return Recovery(
        method=method.warned(*_unused_inputs(simulator, search, options)),
        search=search.name,
        failed=simulator.market.names[failed].tolist(),
        budget=budget,
        restore=found["restore"],
        cost=float(found["cost"]),
        lfsn=float(found["lfsn"]),
        lfsn_stderr=float(found["lfsn_stderr"]),
        plans=plans,
        curve=curve,
        convergence=convergence,
        ties=ties,
    )


def _other_budgets(budget: float, given: Sequence[float] | None) -> list[float]:
    """The points of the curve besides the budget itself, in rising order."""
    if given is None:
        given = [share * budget for share in _CURVE_SHARES]
    amounts = np.ravel(given).tolist()
    checked = {checks.number(amount, "budgets", 0, error=OptionError) for amount in amounts}
    return sorted(checked - {budget})


def _method(simulator: Simulator, search: SearchSettings, samples: int, seed: int) -> Method:
    if not simulator.certain:
        return Method(engine="sampling", samples=samples, effective_samples=samples, seed=seed)
    if search.name == "exhaustive":
        return Method()
    return Method(engine="heuristic", seed=seed)


def _unused_inputs(simulator: Simulator, search: SearchSettings, options: Options) -> list[str]:
    warnings = [
        *unused_in_rule(simulator.market.rule),
        *unused_memory(options),
        *unused_options(options, ["executor"], "plans are compared on this machine's threads"),
    ]
    if search.name != "memetic":
        warnings += no_effect("it goes with the memetic search", head_start=not search.head_start)
    if search.name not in ("memetic", "genetic"):
        warnings += no_effect(
            "only the memetic and genetic searches breed plans",
            population=search.population != _USUAL.population,
            generations=search.generations != _USUAL.generations,
        )
    if simulator.certain:
        warnings += no_effect(
            "no new tie is left to chance, so nothing is sampled",
            engine=options.get("engine") not in (None, "auto"),
            samples=options.get("samples") is not None,
            shared_samples=search.shared_samples != _USUAL.shared_samples,
        )
    return warnings
