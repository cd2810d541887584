"""Run the analyses of a report under the stock rule."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob.analysis.ripple.comparison import BASELINE, Scenarios, compare, named_scenarios
from ripple_prob.analysis.ripple.mitigation import Mitigation, OptionLike, mitigate
from ripple_prob.analysis.ripple.ranking import Ranking
from ripple_prob.analysis.ripple.sensitivity import Sensitivity, sensitivity
from ripple_prob.analysis.stock.horizon import LONGEST, can_fail, with_a_horizon, with_horizon
from ripple_prob.analysis.stock.results.survival import Survival
from ripple_prob.analysis.stock.survival import survive
from ripple_prob.analysis.unused import no_effect
from ripple_prob.model.case import Case
from ripple_prob.model.groups import groups_of_firms
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firm
from ripple_prob.model.outages import subject_of
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.parts import Parts
from ripple_prob.model.ranges import Range
from ripple_prob.model.scenario import Scenario
from ripple_prob.report.analyses import Analyses, overall_method, too_large
from ripple_prob.report.guesses.findings import guesses_of
from ripple_prob.report.outlook import outlook_of
from ripple_prob.report.results.findings import Report
from ripple_prob.report.stock.losses import loss_table
from ripple_prob.runtime.settings import DEFAULT_SAMPLES, Settings

# Beyond these limits an analysis would take minutes. A size is the firms and links together, and
# work is that size times the periods and the runs, and then times the samples if there are any.
_MOST_SURVIVAL_SIZE = 2e8  # times the firms
_MOST_SEARCH_SIZE = 5000
_MOST_CERTAIN_WORK = 4e8
_MOST_SAMPLED_WORK = 1e10
_LEAST_SAMPLES = 256
_SEARCH_RUNS = 200  # the search for stock limits its own work, and needs about so many at least
_RUNS_OF_A_SCENARIO = 5  # its own, which is slow for keeping every stock, and the comparison

_UNIT_SALES = "no firm has a 'value', so a {} of one firm's normal sales counts as 1 in every loss"


def stock_report(
    model: Model,
    base: Scenario,
    scenarios: Scenarios,
    settings: Settings,
    *,
    target: Firm | None,
    options: Iterable[OptionLike] | None,
    budget: float | None,
    from_period: int | None,
) -> Report:
    """`build_report`, for a model that follows the stock rule."""
    dated = model if model.periods else with_horizon(model, LONGEST)
    named = named_scenarios(scenarios, dated)
    events = [base, *(added for _, added in named)]
    survival, group_survival, left_out = _survivals(model, base, events, settings)
    if not named and not base.outages and survival is not None:
        start = Case(model, base).query.last_observed + 1 if model.periods else 0
        named = named_scenarios(_worst_outage(survival, start, dated), dated)
    model, notes = with_a_horizon(model, [base, *(base + added for _, added in named)], settings)
    case = Case(model, base)
    in_sales = bool(not case.valued.any() and case.parts.sellers.any())
    if in_sales:
        model = _with_unit_sales(model, case)
        case = Case(model, base)
        notes.append(_UNIT_SALES.format(model.calendar.unit))

    analyses = Analyses(model, base, case, settings, from_period, left_out)
    whole = _thrifty(analyses, _RUNS_OF_A_SCENARIO * (1 + len(named)))
    runs = {BASELINE: whole.baseline()}
    if runs[BASELINE].method.chains is not None:
        analyses = whole  # so that every part continues from the same drawn past
    runs |= whole.scenarios(dict(named))
    possible = {name: added for name, added in named if name in runs}
    comparison = compare(model, possible, from_period=from_period, **whole.keywords)
    losses = loss_table(runs, comparison)
    is_random = _is_random(analyses)
    planned_for = BASELINE if is_random else _costliest(losses)
    results: dict[str, Any] = {
        "survival": survival,
        "group_survival": group_survival,
        "comparison": comparison,
        "ranking": _ranking(analyses) if is_random else None,
        "tail_risk": whole.tail_risk() if is_random else None,
        "mitigation": None,
        "sensitivity": None,
    }
    warnings = no_effect("the stock rule has no paths of pushes", target=target is not None)
    if planned_for is None:
        given = {"options": options is not None, "budget": budget is not None}
        warnings += no_effect("nothing is lost, so there is nothing to buy", **given)
    else:
        under = _under(analyses, possible.get(planned_for))
        results["mitigation"] = _mitigation(under, options, budget)
        results["sensitivity"] = _sensitivity(under)

    guesses = guesses_of(analyses, possible, options, budget, planned_for)
    method = overall_method([*runs.values(), *results.values(), guesses["uncertainty"]])
    outlook = None
    if is_random:
        outlook = outlook_of(runs[BASELINE], comparison, results["ranking"], whole.settings)
    return Report(
        method=method.noted(*notes).warned(*warnings).dated(comparison.method.time_axis),
        outlook=outlook,
        paths=None,
        deliveries=None,
        **results,
        **guesses,
        losses=losses,
        planned_for=planned_for,
        left_out=left_out,
        _case=case,
        _runs=runs,
        _scenarios=possible,
        _in_sales=in_sales,
    )


def _survivals(
    model: Model, base: Scenario, scenarios: Sequence[Scenario], settings: Settings
) -> tuple[Survival | None, Survival | None, list[str]]:
    """By firm and by group; or why they are left out."""
    edits = Scenario(firms=base.firms, links=base.links, remove_links=base.remove_links)
    parameters = Parameters(edits.apply(model))
    parts = Parts.of(parameters)
    firm_count = len(parameters.names)
    if not parts.sellers.any():
        return None, None, ["There is no time to survive, as every firm has a customer."]
    if firm_count * (firm_count + len(parts.links)) > _MOST_SURVIVAL_SIZE:
        return None, None, [too_large("survive")]
    run = partial(
        survive,
        model,
        scenario=edits,
        threads=settings.threads,
        executor=settings.executor,
        progress=settings.progress,
    )
    for attribute in _attributes(parameters, scenarios):
        groups = groups_of_firms(parameters, attribute) or {}
        grouped = np.isin(np.arange(firm_count), np.concatenate([[], *groups.values()]))
        if grouped[parts.suppliers].any():
            # Nobody need be told that their own plants are in no group.
            firms = parameters.names[grouped | ~parts.sellers].tolist()
            return run(), run(firms, by=attribute), []
    return run(), None, []


def _attributes(parameters: Parameters, scenarios: Sequence[Scenario]) -> list[str]:
    """What firms may be grouped by: that which an outage names, and then their country."""
    model = parameters.model
    subjects = [subject_of(outage) for scenario in scenarios for outage in scenario.outages]
    named = [who.partition("=")[0].strip() for who in subjects if who not in model.positions]
    return named + [name for name in model.firm_columns.attributes if "country" in name.casefold()]


def _worst_outage(survival: Survival, start: int, model: Model) -> list[Scenario]:
    """The first supplier of `survival` out for its time to recover, if that is known."""
    table = survival.survival
    times = table.loc[table["has_customers"], "time_to_recover"]
    times = times[(times > 0) & (times < LONGEST)]
    if times.empty or start >= Parameters(model).periods:
        return []
    firm = model.positions.get(times.index[0])
    own = None if firm is None else model.firm_columns.get(firm, "recovery_time")
    stated = own or model.defaults.get("recovery_time")
    is_guess = isinstance(stated, Range) and stated.low > 0 and math.isclose(stated, times.iloc[0])
    when = f"{start}+{stated if is_guess else math.ceil(times.iloc[0])}"
    return [Scenario(outages=[{"firm": times.index[0], "period": when}])]


def _with_unit_sales(model: Model, case: Case) -> Model:
    """So that every analysis counts lost sales, as `survive` does, and not suppliers' capacity."""
    valued = model.copy()
    for name in case.names[case.parts.sellers]:
        if name in model.positions:
            valued.update_firm(name, value=1)
    return valued


def _costliest(losses: pd.DataFrame) -> str | None:
    """The scenario that loses most, with the baseline's loss; `None` if none loses anything."""
    totals = losses["loss"] + losses.at[BASELINE, "loss"] * (losses.index != BASELINE)
    return str(totals.idxmax()) if totals.max() > 0 else None


def _under(analyses: Analyses, scenario: Scenario | None) -> Analyses:
    """The same analyses with a scenario added to their baseline. They share `left_out`."""
    if scenario is None:
        return analyses
    base = analyses.base + scenario
    return replace(analyses, base=base, case=Case(analyses.model, base))


def _ranking(analyses: Analyses) -> Ranking | None:
    runs = len(analyses.case.names)
    if _is_affordable(analyses, runs):
        return _thrifty(analyses, runs).ranking()
    analyses.left_out.append(too_large("rank"))
    return None


def _sensitivity(analyses: Analyses) -> Sensitivity | None:
    runs = 2 * _size(analyses.case)
    keywords = _thrifty(analyses, runs).keywords
    analysis = partial(sensitivity, analyses.model, from_period=analyses.from_period, **keywords)
    return analyses.attempt("sensitivity", analysis, affordable=_is_affordable(analyses, runs))


def _mitigation(
    analyses: Analyses, options: Iterable[OptionLike] | None, budget: float | None
) -> Mitigation | None:
    """The options that were given, or else more stock, if it has a price."""
    model = analyses.model
    offered = list(model.options if options is None else options)
    if offered:
        return analyses.mitigation(offered, budget)
    if not (analyses.case.parts.volumes > 0).any():
        analyses.left_out.append(
            "No stock is proposed, as no link has a spend ('volume') to price it by."
        )
        return None
    analysis = partial(
        mitigate, model, [], budget=budget, from_period=analyses.from_period, **analyses.keywords
    )
    affordable = _size(analyses.case) <= _MOST_SEARCH_SIZE and _is_affordable(
        analyses, _SEARCH_RUNS
    )
    return analyses.attempt("mitigate", analysis, affordable=affordable)


def _is_random(analyses: Analyses) -> bool:
    return can_fail(analyses.case.parameters) or bool(analyses.base.do)


def _size(case: Case) -> int:
    return len(case.names) + len(case.parts.links)


def _is_affordable(analyses: Analyses, runs: int) -> bool:
    work = runs * _size(analyses.case) * analyses.case.periods
    if _is_random(analyses):
        return work * _LEAST_SAMPLES <= _MOST_SAMPLED_WORK
    return work <= _MOST_CERTAIN_WORK


def _thrifty(analyses: Analyses, runs: int) -> Analyses:
    """With fewer samples than usual where these runs would take long, unless a number was given."""
    settings = analyses.settings
    work = runs * _size(analyses.case) * analyses.case.periods
    samples = max(int(_MOST_SAMPLED_WORK / work / _LEAST_SAMPLES), 1) * _LEAST_SAMPLES
    if settings.samples is not None or settings.engine == "exact" or samples >= DEFAULT_SAMPLES:
        return analyses
    return replace(analyses, settings=replace(settings, samples=samples))
