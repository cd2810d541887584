"""Run `uncertainty` for a report, if anything in it is a range."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from ripple_prob.analysis.ripple.comparison import BASELINE
from ripple_prob.analysis.ripple.mitigation import OptionLike, named_options
from ripple_prob.analysis.stock.horizon import can_fail
from ripple_prob.analysis.uncertainty.question import uncertainty
from ripple_prob.analysis.uncertainty.runs import Runs
from ripple_prob.analysis.uncertainty.scenarios import scenario_losses
from ripple_prob.model.case import Case
from ripple_prob.model.scenario import Scenario
from ripple_prob.model.unknowns import has_ranges
from ripple_prob.report.analyses import Analyses

_MOST_UPDATES = 1e6  # firms and links, times periods; hundreds of runs of more would take minutes
_MOST_SCENARIOS = 6


def guesses_of(
    analyses: Analyses,
    scenarios: Mapping[str, Scenario],
    options: Iterable[OptionLike] | None,
    budget: float | None,
    planned_for: str | None = BASELINE,
) -> dict[str, Any]:
    """The report's fields on ranges. `planned_for` is the scenario that options are bought for."""
    model = analyses.model
    has_budget = budget is not None or model.budget is not None
    offered = named_options(model, options) if has_budget else []
    changes = [option.change for option in offered]
    if not has_ranges(model, [analyses.base, *changes, *scenarios.values()]):
        return {"uncertainty": None}
    under = planned_for or next(iter(scenarios), BASELINE)  # it may lose only beyond the means
    if not has_ranges(model, [analyses.base, *changes, scenarios.get(under, Scenario())]):
        under = next(name for name, added in scenarios.items() if has_ranges(model, [added]))
        offered = []  # the rest of the report buys them for another case
    base = analyses.base + scenarios.get(under, Scenario())
    keywords: dict[str, Any] = analyses.keywords | {"scenario": base}
    if under != BASELINE:  # the report ranks the firms in the baseline alone
        keywords["critical"] = 0
    if offered:
        keywords |= {"budget": budget, "from_period": analyses.from_period}
    case = analyses.case
    updates = (len(case.names) + len(case.parameters.suppliers)) * case.periods
    analysis = partial(uncertainty, model, offered, **keywords)
    result = analyses.attempt("uncertainty", analysis, affordable=updates <= _MOST_UPDATES)
    if result is None:
        return {"uncertainty": None}
    ranges = _scenario_ranges(analyses, scenarios)
    if ranges is not None and under in ranges.index and _loses_nothing(case):
        # It is then one figure, which should not come from two sets of draws.
        ranges.loc[under] = [result.loss.mean, result.loss.low, result.loss.high]
    return {
        "uncertainty": result,
        "scenario_ranges": ranges,
        "_uncertain_under": None if under == BASELINE else under,
    }


def _loses_nothing(case: Case) -> bool:
    return not (can_fail(case.parameters) or case.query.forced or case.outages.cuts)


def _scenario_ranges(analyses: Analyses, scenarios: Mapping[str, Scenario]) -> pd.DataFrame | None:
    """Not under evidence, which would have to weigh the draws anew for each scenario."""
    unseen = (
        added + Scenario(name=name) for name, added in scenarios.items() if not added.evidence
    )
    variants = list(islice(unseen, _MOST_SCENARIOS))
    if analyses.base.evidence or not variants:
        return None
    runs = Runs(analyses.model, analyses.base, variants, None, analyses.settings)
    return scenario_losses(runs, analyses.from_period) if len(runs.unknowns) else None
