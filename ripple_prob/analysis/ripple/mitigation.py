"""What to buy: the set of options that does most within a budget.

When sampling, this is sample average approximation: the search runs on one sample, and its winner
is measured on another, since the winner of a noisy contest looks better than it is.

References
----------
Kleywegt, Shapiro and Homem-de-Mello (2002), The sample average approximation method for
stochastic discrete optimization.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeAlias, Unpack, get_args

import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import with_doubts_of_variants, with_rare_causes, with_start
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.result import with_errors
from ripple_prob.analysis.ripple.merits import Judge, Measurements
from ripple_prob.analysis.ripple.results.mitigation import Mitigation, Objective
from ripple_prob.analysis.ripple.selection import NOTHING, Choice, Selection
from ripple_prob.analysis.ripple.tail import checked_level
from ripple_prob.analysis.significance import CLEAR_LEAD, flagged
from ripple_prob.errors import OptionError, TooLargeError, shown
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.decision import first_open_period
from ripple_prob.model.fields import STOCK
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.model.scenario import (
    Entries,
    MitigationOption,
    OutageEntries,
    Scenario,
    ScenarioLike,
)
from ripple_prob.model.spans import Period
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Score
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import listing

Search: TypeAlias = Literal["auto", "exhaustive", "local"]
OptionLike: TypeAlias = MitigationOption | Mapping[str, Any]

MOST_SETS_TRIED_IN_FULL = 300
_MOST_SETS_EVER = 100_000
_RIVALS = 4
_USUAL_LEVEL = 0.95


class _Verdict(NamedTuple):
    """What the search found, and what is left of that on fresh samples."""

    winner: Choice  # the best set in the search
    chosen: Choice  # the winner, less the options that add nothing beyond sampling error
    cost: float
    tied: list[Choice]
    sets_tried: int
    exhaustive: bool
    measured: Measurements


@takes_history
def mitigate(
    model: Model,
    options: Iterable[OptionLike] | None = None,
    *,
    budget: float | None = None,
    objective: Objective = "teu",
    level: float = _USUAL_LEVEL,
    search: Search = "auto",
    target: Firms | None = None,
    from_period: Period | None = None,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **run: Unpack[Options],
) -> Mitigation:
    """Choose the options that give the best expected TEU, or the least CVaR, within a budget.

    Under the stock rule, a model without options gets more stock of its parts proposed, at the
    price of their `volume`. The answer is then a `StockPlacement`, with the curve of loss against
    money.

    Parameters
    ----------
    model : Model
        The supply network.
    options : list of MitigationOption or dict, optional
        What can be bought; by default the model's own options.
    budget : float, optional
        The most to spend; by default the model's own budget. Proposed stock needs none, and
        without one is bought until the loss stops falling.
    objective : {'teu', 'cvar'}
        Raise the expected utility, or lower the mean loss of the worst outcomes.
    level : float
        The confidence level of `cvar`.
    search : {'auto', 'exhaustive', 'local'}
        `auto` is exhaustive up to 300 affordable sets, or 5,000 purchases of stock.
    target : str or list of str, optional
        Count only this firm, or these firms.
    from_period : int or date, optional
        Where the options take effect. By default that is after the last observation, since a
        decision cannot change the past.
    scenario, evidence, do, outages : optional
        The baseline, as in `infer`. The options are added to it.
    history : History or DataFrame, optional
        Reports as a table, which add to the evidence. See `infer`.
    **run
        `engine`, `samples`, `seed` and the other engine options of `infer`.

    Returns
    -------
    Mitigation

    Raises
    ------
    OptionError
        If there are no options and no stock can be proposed, options have no budget, two have one
        name, or an exhaustive search would try more than 100,000 sets.
    ModelError, ScenarioError
        If an option does not fit the model.
    TooLargeError
        If the exact engine was asked for, and cannot hold the model or the total's distribution.

    References
    ----------
    Rockafellar and Uryasev (2000), Optimization of conditional value-at-risk.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("plant", failure=0.1, recovery=0.5, value=100)
    >>> options = [
    ...     {"name": "spares", "cost": 1, "firms": [{"name": "plant", "recovery": 1}]},
    ...     {"name": "upkeep", "cost": 2, "firms": [{"name": "plant", "failure": 0.05}]},
    ... ]
    >>> result = rp.mitigate(model, options, budget=2)
    >>> result.chosen, round(result.gain, 2)
    (['upkeep'], 11.75)
    """
    checks.one_of(objective, "objective", get_args(Objective))
    checks.one_of(search, "search", get_args(Search))
    offered = _checked_options(require_model(model), options)
    budget = _checked_budget(model, budget, is_needed=bool(offered))
    base = Scenario.of(scenario) + Scenario(evidence=evidence, do=do, outages=outages)
    baseline = Case(model, base, firms=target)
    start = first_open_period(baseline, from_period)
    tail_level = checked_level(level) if objective == "cvar" else None
    unused = []
    if tail_level is None and level != _USUAL_LEVEL:
        unused.append("level is not used: it belongs to the objective cvar")
    if not offered:
        from ripple_prob.analysis.stock.placement import place_stock

        placed = place_stock(
            baseline, Settings.of(run), budget=budget, level=tail_level, search=search, start=start
        )
        return placed._with_method(placed.method.warned(*unused))
    assert budget is not None
    judge = Judge(
        model=model,
        base=base,
        options=offered,
        counted=baseline.names[baseline.included].tolist(),
        level=tail_level,
        ceiling=baseline.ceiling(baseline.objective),
        from_period=from_period,
        settings=Settings.of(run),
    )
    verdict = _decide(judge, budget, search, baseline.objective)

    method = _method(judge, verdict, baseline, start).warned(*unused)
    gain = verdict.measured.gain(verdict.chosen)
    return Mitigation(
        method=method,
        objective=objective,
        level=judge.level,
        measure=baseline.measure,
        budget=budget,
        chosen=judge.names(verdict.chosen),
        cost=verdict.cost,
        before=verdict.measured.objective(NOTHING),
        after=verdict.measured.objective(verdict.chosen),
        gain=gain.value,
        gain_stderr=None if method.exact else gain.stderr,
        options=_each_alone(judge, verdict, method),
        search="exhaustive" if verdict.exhaustive else "local",
        sets_tried=verdict.sets_tried,
        tied=[judge.names(rival) for rival in verdict.tied],
        from_period=start,
        scenario=judge.decision(verdict.chosen).to_dict(),
    )


def named_options(model: Model, options: Iterable[OptionLike] | None) -> list[MitigationOption]:
    """The options that were given, or else the model's own. No two may have one name."""
    given = enumerate(model.options if options is None else options, start=1)
    offered = [MitigationOption.of(option, f"option {number}") for number, option in given]
    names = [option.name for option in offered]
    if len(set(names)) < len(names):
        raise OptionError(f"two options are named {shown(max(names, key=names.count))}")
    return offered


def _checked_options(model: Model, options: Iterable[OptionLike] | None) -> list[MitigationOption]:
    offered = named_options(model, options)
    if not offered and model.rule != STOCK:
        raise OptionError(
            "there are no options: list them under 'options' in the model file, or give "
            "`options=`. Stock is proposed without any under `rule='stock'`, if the links have "
            "a 'volume', their spend per period"
        )
    return offered


def _checked_budget(model: Model, budget: float | None, *, is_needed: bool) -> float | None:
    if budget is None:
        budget = model.budget
    if budget is None and is_needed:
        raise OptionError("there is no budget: set it with `budget=`, or 'budget' in the file")
    return None if budget is None else checks.number(budget, "budget", 0, error=OptionError)


def _decide(judge: Judge, budget: float, search: Search, objective: Score) -> _Verdict:
    """Settle how to search and on which engine, and then search."""
    most = _MOST_SETS_EVER if search == "exhaustive" else MOST_SETS_TRIED_IN_FULL
    affordable = list(islice(_selection(judge, budget).every_choice(), most + 1))
    if search == "exhaustive" and len(affordable) > most:
        raise OptionError(f"more than {most:,} sets are affordable; use `search='local'`")
    every_set = affordable if search != "local" and len(affordable) <= most else None
    for single in judge.singles:
        judge.case(single)  # so that a faulty option is named alone
    judge = judge.settled(runs=len(affordable) + len(judge.options))
    try:
        return _search(judge, budget, every_set, objective)
    except TooLargeError:
        if judge.exact_runs is None:
            raise
    # Sets can be compared only on one engine, so the search starts again.
    return _search(judge.sampling(), budget, every_set, objective)


def _selection(judge: Judge, budget: float) -> Selection:
    def merits(choices: list[Choice]) -> list[float]:
        return [merit.value for merit in judge.merits(choices, "Trying options")]

    return Selection(
        costs=[option.cost for option in judge.options],
        groups=[option.group for option in judge.options],
        budget=budget,
        merits=merits,
    )


def _search(
    judge: Judge, budget: float, every_set: list[Choice] | None, objective: Score
) -> _Verdict:
    """Find the best of `every_set`, or without it search locally; then measure the winner anew."""
    selection = _selection(judge, budget)
    winner = selection.search() if every_set is None else selection.best_of(every_set)
    rivals = selection.rivals(winner, _RIVALS)
    measured = Measurements(judge.with_fresh_samples(), objective)
    measured.take([NOTHING, winner, *judge.singles, *rivals])
    chosen = _without_idle_options(winner, measured)
    alternatives = [rival for rival in rivals if rival and not rival.issuperset(chosen)]
    return _Verdict(
        winner=winner,
        chosen=chosen,
        cost=selection.cost(chosen),
        tied=[rival for rival in alternatives if not measured.beats(chosen, rival, CLEAR_LEAD)],
        sets_tried=len(selection.tried),
        exhaustive=every_set is not None,
        measured=measured,
    )


def _without_idle_options(winner: Choice, measured: Measurements) -> Choice:
    """Backward elimination: drop options while what is left cannot be told from the winner."""
    choice = winner
    while choice:
        smaller = [choice - {item} for item in sorted(choice)]
        measured.take(smaller)
        as_good = [rest for rest in smaller if not measured.beats(winner, rest)]
        if not as_good:
            break
        choice = max(as_good, key=measured.merit)
    return choice


def _method(judge: Judge, verdict: _Verdict, baseline: Case, start: int) -> Method:
    """How the answer was made, with the doubts about the model, the options and the choice."""
    method = verdict.measured.method
    if not method.exact:
        method = replace(method, seed=judge.settings.seed)  # the one that repeats the whole run
    variants = {
        option.name: judge.case(single)
        for option, single in zip(judge.options, judge.singles, strict=True)
    }
    method = with_doubts_of_variants(method, baseline, variants)
    method = with_start(method, baseline, start)
    if judge.level is None:  # the sampler of a CVaR draws rare causes more often
        method = with_rare_causes(method, baseline)
    unproven = [shown(name) for name in judge.names(verdict.winner - verdict.chosen)]
    if unproven:
        method = method.noted(
            f"{listing(unproven)} won the search, but the gain is within sampling error of zero; "
            "more samples may tell"
        )
    return method


def _each_alone(judge: Judge, verdict: _Verdict, method: Method) -> pd.DataFrame:
    """A row per option, with what it gains if nothing else is bought; best first."""
    gains = [verdict.measured.gain(single) for single in judge.singles]
    values = [gain.value for gain in gains]
    errors = [gain.stderr for gain in gains]
    table = with_errors(["gain"], [values], [errors], method)
    table.insert(0, "cost", [option.cost for option in judge.options])
    table.insert(1, "chosen", [single.issubset(verdict.chosen) for single in judge.singles])
    table.index = pd.Index([option.name for option in judge.options], name="option")
    return flagged(table, "gain").sort_values("gain", ascending=False, kind="stable")
