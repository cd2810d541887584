"""Run the analyses of a report, and gather their results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import pandas as pd

from ripple_prob.analysis.inference import Inference, infer_case
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.ripple.comparison import BASELINE, compare, named_scenarios
from ripple_prob.analysis.ripple.ranking import Ranking
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.fields import STOCK
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firm
from ripple_prob.model.scenario import (
    Entries,
    MitigationOption,
    OutageEntries,
    Scenario,
    ScenarioLike,
)
from ripple_prob.report.analyses import Analyses, overall_method
from ripple_prob.report.contents import shock_name
from ripple_prob.report.guesses.findings import guesses_of
from ripple_prob.report.outlook import outlook_of
from ripple_prob.report.results.findings import Report
from ripple_prob.report.stock.findings import stock_report
from ripple_prob.runtime.settings import Options, Settings


@takes_history
def build_report(
    model: Model,
    scenarios: Mapping[str, ScenarioLike] | Iterable[ScenarioLike] | None = None,
    *,
    target: Firm | None = None,
    options: Iterable[MitigationOption | Mapping[str, Any]] | None = None,
    budget: float | None = None,
    from_period: int | None = None,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **run: Unpack[Options],
) -> Report:
    """Everything that a report shows.

    Under the stock rule it opens with time to survive against time to recover, and explains each
    scenario's loss. If nothing is random there, it can choose the horizon, and the stock to buy and
    the sensitivity are those of the costliest scenario.

    Parameters
    ----------
    model
        The supply network.
    scenarios
        Compared with the baseline. By default the model's own or, if it has none, the loss of
        its most critical firm: under the stock rule, for as long as that takes to recover.
    target
        Where high-risk paths lead; by default the firm with the largest expected loss. The stock
        rule has no such paths.
    options, budget
        For `mitigate`; by default the model's own or, under the stock rule, more stock.
    from_period
        Where options and the scenarios' changes take effect; by default after the last observation.
    scenario, evidence, do, outages
        The baseline of every analysis.
    history
        Reports as a table, which add to the evidence. See `infer`.
    **run
        The engine options, as in `infer`.

    Returns
    -------
    Report
        The `findings` and the result of each analysis. `export` writes it to a file.

    Raises
    ------
    ModelError
        If the model lacks a figure that an analysis needs.
    ImpossibleEvidenceError
        If the model cannot produce the evidence.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=4, failure=0.1, recovery=0.5, forward=0.8)
    >>> model.add_link("chip", "plant")
    >>> report = rp.build_report(model, seed=1)
    >>> report.findings[1].split(":")[0]
    'chip matters most'
    """
    base = Scenario.of(scenario) + Scenario(evidence=evidence, do=do, outages=outages)
    settings = Settings.of(run)
    if require_model(model).rule == STOCK:
        return stock_report(
            model,
            base,
            model.scenarios if scenarios is None else scenarios,
            settings,
            target=target,
            options=options,
            budget=budget,
            from_period=from_period,
        )
    case = Case(model, base)
    named = dict(named_scenarios(model.scenarios if scenarios is None else scenarios, model))
    analyses = Analyses(model, base, case, settings, from_period)
    runs = {BASELINE: analyses.baseline()}
    settings = analyses.settings
    runs |= analyses.scenarios(named)
    named = {name: added for name, added in named.items() if name in runs}
    if target is None:
        target = _most_at_stake(case, runs[BASELINE])
    else:
        target = case.names[case.model.position(target, "target")]

    mitigation = analyses.mitigation(options, budget)
    ranking = analyses.ranking()
    if not named and ranking is not None:
        named = _worst_shock(case, ranking)
        for name, shock in named.items():
            runs[name] = infer_case(Case(model, base + shock), settings)
    parts: dict[str, Any] = {
        "comparison": compare(model, named, from_period=from_period, **analyses.keywords),
        "ranking": ranking,
        "paths": analyses.paths(target),
        "sensitivity": analyses.sensitivity(),
        "tail_risk": analyses.tail_risk(),
        "mitigation": mitigation,
        "deliveries": analyses.deliveries(),
    }
    guesses = guesses_of(analyses, named, options, budget)
    return Report(
        method=overall_method([*runs.values(), *parts.values(), guesses["uncertainty"]]),
        outlook=outlook_of(runs[BASELINE], parts["comparison"], ranking, settings),
        **parts,
        **guesses,
        left_out=analyses.left_out,
        _case=case,
        _runs=runs,
        _scenarios=named,
    )


def _most_at_stake(case: Case, baseline: Inference) -> str:
    """The firm with the largest expected loss, and one that has suppliers if any has."""
    lost = baseline.exposure["capacity_lost"]
    if case.measure == "teu":
        undisrupted = pd.Series(case.periods * case.utility.values[:, 0], case.names)
        lost = (undisrupted - baseline.teu_by_firm).dropna()
    of_customers = lost[lost.index.isin(case.names[case.parameters.customers])]
    for candidates in (of_customers, lost):
        if len(candidates):
            return str(candidates.idxmax())
    return str(case.names[0])


def _worst_shock(case: Case, ranking: Ranking) -> dict[str, Scenario]:
    """The loss of the most critical firm, by its name; nothing if no firm can be shocked."""
    if len(ranking.ruled_out) >= len(ranking.ranking):
        return {}
    firm = ranking.ranking.index[0]
    period = ranking.during[0]
    if (period, case.model.position(firm)) in case.query.forced:
        return {}
    return {shock_name(firm, period): Scenario(do={(firm, period): ranking.state})}
