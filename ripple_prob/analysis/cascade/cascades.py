"""What fails in an underload cascade, and when.

References
----------
Li, Zhao, Wang and Mi (2024). Research on recovery strategies of supply chain network under
disruption propagation using memetic algorithm.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.planner import SearchSettings
from ripple_prob.analysis.cascade.recovery import recover_in
from ripple_prob.analysis.cascade.results.cascades import Cascade
from ripple_prob.analysis.cascade.results.recovery import Recovery
from ripple_prob.analysis.cascade.rule import CascadeRule, unused_in_rule
from ripple_prob.analysis.cascade.search import SearchName
from ripple_prob.analysis.cascade.simulator import Simulator
from ripple_prob.analysis.cascade.tally import RippleStart, Tally, tally
from ripple_prob.analysis.cascade.triggers import TargetBy, Trigger
from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.guesses import uses_means
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.unused import no_effect, unused_by_engine, unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case, require_model, require_push_rule
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.model.scenario import Entries, OutageEntries, Scenario, ScenarioLike
from ripple_prob.model.spans import Period, SpanReader
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Options, Settings


@takes_history
@uses_means
def cascade(
    model: Model,
    fail: Firms = (),
    *,
    targeted: int = 0,
    by: TargetBy = "degree",
    random: int = 0,
    period: Period | None = None,
    budget: float | None = None,
    search: SearchName = "memetic",
    rule: CascadeRule | None = None,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **options: Unpack[Options],
) -> Cascade:
    """Run an underload cascade to rest.

    The first failures are all those that `fail`, `targeted`, `random` and `period` give.

    Parameters
    ----------
    model
        The network. Without `period`, it needs links only.
    fail
        Firms that fail first, by name.
    targeted, by
        So many of the other firms fail too, the highest by `degree` or `load`.
    random
        So many more fail at random: afresh in each sample, or with a `budget` drawn once.
    period
        The firms that are in their worst state in this period of the ripple model fail too.
    budget, search
        With a budget, the result's `recovery` says whom to restore, as `recover` does.
    rule
        How the cascade runs; by default `CascadeRule()`.
    scenario, evidence, do, outages
        As in `infer`. Outages, evidence and interventions need a `period`.
    history
        Reports as a table, which add to the evidence. See `infer`.
    **options
        Engine options. By default, outcomes are listed where they are few, and otherwise sampled.

    Returns
    -------
    Cascade
        The distribution of the LFSN at rest, and each firm's chance of failing in each round.

    Raises
    ------
    ModelError
        If a firm is unknown, or has no load above 0.
    OptionError
        If nothing fails first, or both `budget` and `period` are given.
    TooLargeError
        If the exact engine is asked for, and the outcomes cannot be listed.

    References
    ----------
    Li, Zhao, Wang and Mi (2024). Research on recovery strategies of supply chain network under
    disruption propagation using memetic algorithm.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> no_new_ties = rp.CascadeRule(reconnection=0)
    >>> result = rp.cascade(rp.example("retail"), "distributor_1", rule=no_new_ties)
    >>> result.intact_lfsn, result.lfsn
    (184, 169.0)
    """
    settings = Settings.of(options)
    given = Scenario.of(scenario) + Scenario(evidence=evidence, do=do, outages=outages)
    ripple = _ripple_start(model, given, period, budget)
    market = Market(given.apply(require_model(model)), rule)
    trigger = Trigger(market, fail, targeted=targeted, by=by, random=random)
    if not (ripple or trigger.random or trigger.certain.any()):
        raise OptionError("nothing fails first: give `fail=`, `targeted=`, `random=` or `period=`")
    tied_targets = trigger.tied
    simulator = Simulator(market)

    recovery = None
    if budget is not None:
        first = trigger.draw(np.random.default_rng(settings.seed))
        trigger = Trigger(market, market.names[first].tolist())
        recovery = _recovery(simulator, first, budget, search, settings)
    found = tally(simulator, trigger, settings, ripple)

    method = found.method.warned(
        *unused_in_rule(market.rule),
        *no_effect("no firm is targeted (`targeted=`)", by=by != "degree" and not targeted),
        *no_effect("there is no budget (`budget=`)", search=search != "memetic" and not recovery),
        *_unused_engine_options(options, recovery),
    )
    return Cascade(
        method=_qualified(method, market, ripple, recovery, settings.seed),
        lfsn=round(float(found.weights @ found.lfsn), 9),
        lfsn_stderr=found.lfsn_stderr,
        intact_lfsn=simulator.intact_lfsn(),
        distribution=_distribution(found),
        firms=_by_firm(found, market),
        failures=_by_firm_and_round(found, market),
        by_round=_by_round(found, market),
        recovery=recovery,
        tied_targets=tied_targets,
    )


def _ripple_start(
    model: Model, scenario: Scenario, period: Period | None, budget: float | None
) -> RippleStart | None:
    """The ripple model that the first failures come from, if a period is given."""
    if period is None:
        if scenario.evidence or scenario.do or scenario.outages:
            raise OptionError(
                "outages, evidence and interventions need `period=`: when the cascade starts"
            )
        return None
    if budget is not None:
        raise OptionError(
            "a budget needs known first failures; name them with `fail=`, in place of `period=`"
        )
    require_push_rule(model, "a cascade from the ripple's states", "name the first failures")
    case = Case(model, scenario)
    spans = SpanReader(case.calendar, case.periods, OptionError)
    return RippleStart(case=case, period=spans.period(period, "period"))


def _recovery(
    simulator: Simulator, first: Array, budget: float, search: SearchName, settings: Settings
) -> Recovery:
    """The recovery, which is handed only the options that it has a use for."""
    options = Options(seed=settings.seed, threads=settings.threads, progress=settings.progress)
    if not simulator.certain:
        options["samples"] = settings.samples
    return recover_in(simulator, first, budget, search=SearchSettings(name=search), options=options)


def _unused_engine_options(options: Options, recovery: Recovery | None) -> list[str]:
    warnings = unused_options(
        options, ["memory"], "a cascade's outcomes are limited by their number"
    )
    others = {**options, "memory": None}
    if recovery is not None and recovery.samples is not None:
        others["samples"] = None  # plans were compared on samples, whatever the engine
    return warnings + unused_by_engine(others)


def _qualified(
    method: Method,
    market: Market,
    ripple: RippleStart | None,
    recovery: Recovery | None,
    seed: int,
) -> Method:
    """The method with its doubts about the model, and not called exact unless the plan is."""
    if ripple is not None:
        method = with_doubts(method, ripple.case)
        if any(ripple.period in states for states in ripple.case.outages.cuts.values()):
            method = method.noted(
                "a link that is out counts only through the firms that it has put down by then; "
                "the cascade itself runs with that link in place"
            )
    if not market.sources.any():
        method = method.warned("no firm has a supply or the role supplier, so LFSN is always 0")
    if method.exact and recovery is not None and not recovery.exact:
        method = replace(method, engine="heuristic", seed=seed)
    return method


def _distribution(found: Tally) -> pd.DataFrame:
    sizes, size_of_outcome = np.unique(found.lfsn, return_inverse=True)
    chances = np.bincount(size_of_outcome, weights=found.weights)
    return _probability_table(chances, pd.Index(sizes, name="lfsn"), found.method)


def _by_firm(found: Tally, market: Market) -> pd.DataFrame:
    rounds, firms, chances = _failure_entries(found, market)
    ever = np.bincount(firms, weights=chances, minlength=market.count)
    weighted_rounds = np.bincount(firms, weights=chances * rounds, minlength=market.count)
    index = pd.Index(market.names, name="firm", dtype=object)
    table = _probability_table(ever, index, found.method)
    table.insert(0, "role", market.roles)
    table.insert(1, "load", market.loads)
    table["mean_round"] = weighted_rounds / np.where(ever > 0, ever, np.nan)
    return table


def _by_firm_and_round(found: Tally, market: Market) -> pd.DataFrame:
    rounds, firms, chances = _failure_entries(found, market)
    index = pd.MultiIndex.from_arrays([market.names[firms], rounds], names=["firm", "round"])
    table = _probability_table(chances, index, found.method)
    table["by_then"] = table.groupby("firm")["probability"].cumsum()
    return table


def _by_round(found: Tally, market: Market) -> pd.DataFrame:
    rounds, _, chances = _failure_entries(found, market)
    failed = np.bincount(rounds, weights=chances, minlength=1).round(9)
    return pd.DataFrame({"failed": failed, "by_then": failed.cumsum()}).rename_axis("round")


def _failure_entries(found: Tally, market: Market) -> tuple[Array, Array, Array]:
    """The round, the firm and the chance of each failure that can happen."""
    rounds, firms = np.divmod(found.failures.index.to_numpy(np.int64), market.count)
    return rounds, firms, found.failures.to_numpy(float)


def _probability_table(chances: Array, index: pd.Index, method: Method) -> pd.DataFrame:
    """A column `probability`, with its binomial standard error if it was sampled."""
    probability = np.clip(chances.round(14), 0, 1)
    table = pd.DataFrame({"probability": probability}, index=index)
    if method.effective_samples:
        variance = probability * (1 - probability) / method.effective_samples
        table["probability_stderr"] = np.sqrt(variance)
    return table
