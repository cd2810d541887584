"""Run the analyses of a report, and gather their results."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.inference import Inference, infer_case
from ripple_prob.analysis.result import Result, Summary
from ripple_prob.analysis.ripple.comparison import BASELINE, Comparison, compare, named_scenarios
from ripple_prob.analysis.ripple.mitigation import Mitigation, mitigate
from ripple_prob.analysis.ripple.paths import Paths, paths
from ripple_prob.analysis.ripple.ranking import Ranking, rank
from ripple_prob.analysis.ripple.sensitivity import Sensitivity, sensitivity
from ripple_prob.analysis.ripple.tail import TailRisk, tail_risk
from ripple_prob.analysis.robustness.deliveries import Deliveries, deliveries_in
from ripple_prob.errors import TooLargeError
from ripple_prob.model.case import Case
from ripple_prob.model.decision import decided, first_open_period
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm.posterior import least_certain
from ripple_prob.report.page import Section
from ripple_prob.runtime.settings import Options, Settings

T = TypeVar("T")

# Beyond these sizes an analysis would take many minutes, so the report leaves it to its command.
MOST_FIRMS_RANKED = 20_000
MOST_FIRMS_WITH_EVIDENCE = 400
_MOST_RERUN_LINKS, _MOST_FLOW_ELEMENTS = 400, 3000


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """The answer of `build_report`; `export` writes it as a page or a workbook.

    An analysis that does not apply, or was too large, is `None`, and `left_out` says why.
    """

    comparison: Comparison
    ranking: Ranking | None
    paths: Paths | None
    sensitivity: Sensitivity | None
    tail_risk: TailRisk
    mitigation: Mitigation | None
    deliveries: Deliveries | None
    left_out: list[str]
    _case: Case
    _runs: dict[str, Inference]
    _scenarios: dict[str, Scenario]

    @property
    def baseline(self) -> Inference:
        return self._runs[BASELINE]

    @property
    def findings(self) -> list[str]:
        """What matters most, in plain sentences."""
        from ripple_prob.report.sentences import findings

        return findings(self)

    def summary(self, top: int = 10) -> Summary:
        return [f"- {sentence}" for sentence in self.findings]

    def to_dict(self) -> dict[str, Any]:
        return {"findings": self.findings} | super().to_dict()

    def tables(self) -> dict[str, pd.DataFrame]:
        from ripple_prob.report.layout import report_tables

        return report_tables(self)

    def sections(self) -> tuple[str, str, list[Section]]:
        """The title, subtitle and sections of its page."""
        from ripple_prob.report.layout import report_sections

        return report_sections(self)


def build_report(
    model: Model,
    scenarios: Mapping[str, Any] | Iterable[Any] | None = None,
    *,
    target: object = None,
    options: Iterable[Any] | None = None,
    budget: float | None = None,
    from_period: int | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **run: Unpack[Options],
) -> Report:
    """Everything that a report shows.

    Parameters
    ----------
    scenarios
        Compared with the baseline. By default the model's own or, if it has none, the loss of
        its most critical firm.
    target
        Where high-risk paths lead; by default the firm with the largest expected loss.
    options, budget
        For `mitigate`; by default the model's own.
    from_period
        Where options and the scenarios' changes take effect; by default after the last observation.
    scenario, evidence, do
        The baseline of every analysis.
    """
    base = Scenario.of(scenario) + Scenario(evidence=evidence, do=do)
    case, settings = Case(model, base), Settings.of(run)
    named = dict(named_scenarios(model.scenarios if scenarios is None else scenarios))
    shared: dict[str, Any] = vars(settings) | {"scenario": base}
    runs = {BASELINE: infer_case(case, settings)}
    for name, added in named.items():  # `compare` tells of their doubts
        runs[name] = infer_case(decided(model, base, added, from_period), settings, doubts=False)
    target = (
        _most_at_stake(case, runs[BASELINE])
        if target is None
        else case.names[case.model.position(target, "target")]
    )
    left_out: list[str] = []

    def attempt(command: str, affordable: bool, analysis: Callable[[], T]) -> T | None:
        try:
            if affordable:
                return analysis()
        except TooLargeError:
            pass
        left_out.append(
            f"The {command} analysis is too large for this report; "
            f"`ripple-prob {command}` runs it alone."
        )
        return None

    # After evidence, the shock that matters is one that is still to come.
    start = min(case.query.last_observed + 1, case.periods - 1)
    rerun = case.query.last_observed >= start
    small = len(case.names) <= MOST_FIRMS_RANKED
    offered = list(model.options if options is None else options)
    mitigation = None
    if offered and (budget is not None or model.budget is not None):
        mitigation = attempt(
            "mitigate",
            True,
            partial(mitigate, model, offered, budget=budget, from_period=from_period, **shared),
        )
    elif offered:
        left_out.append("There are mitigation options and no budget; set one with --budget.")
    ranking = attempt(
        "rank",
        len(case.names) <= MOST_FIRMS_WITH_EVIDENCE if rerun else small,
        partial(rank, model, during=start, **shared),
    )
    if not named and ranking is not None and len(ranking.ruled_out) < len(ranking.ranking):
        worst = ranking.ranking.index[0]
        name, shock = (
            f"{worst} down in period {start}",
            Scenario(do={(worst, start): ranking.state}),
        )
        if (start, case.model.position(worst)) not in case.query.forced:
            named[name], runs[name] = shock, infer_case(Case(model, base + shock), settings)
    size = len(case.names) + len(case.parameters.suppliers)
    has_flows = all((case.parameters.numbers(name) > 0).any() for name in ("supply", "demand"))
    few_links = len(case.parameters.suppliers) <= _MOST_RERUN_LINKS
    rewrites_past = first_open_period(case, from_period) <= case.query.last_observed
    # An exact loss distribution is out of reach far sooner than exact marginals are.
    lenient: dict[str, Any] = shared | {"engine": settings.relaxed().engine}
    parts = [
        compare(model, named, from_period=from_period, **shared),
        ranking,
        attempt("paths", small, partial(paths, model, target, **shared)),
        attempt(
            "sensitivity",
            few_links if rewrites_past else small,
            partial(sensitivity, model, from_period=from_period, **shared),
        ),
        tail_risk(model, **lenient),
        mitigation,
        attempt(
            "robustness --deliveries",
            size <= _MOST_FLOW_ELEMENTS,
            partial(deliveries_in, case, settings),
        )
        if has_flows
        else None,
    ]
    methods = [result.method for result in [*runs.values(), *parts] if result is not None]
    warnings = tuple(dict.fromkeys(text for method in methods for text in method.warnings))
    notes = tuple(dict.fromkeys(text for method in methods for text in method.notes))
    method = replace(least_certain(methods), warnings=warnings, notes=notes)
    return Report(method, *parts, left_out, case, runs, named)  # type: ignore[call-arg, arg-type]


def _most_at_stake(case: Case, baseline: Inference) -> str:
    lost = baseline.exposure["capacity_lost"]
    if case.measure == "teu":
        best = pd.Series(case.periods * case.utility.values[:, 0], case.names)
        lost = (best - baseline.teu_by_firm).dropna()
    supplied = lost[lost.index.isin(case.names[np.unique(case.parameters.customers)])]
    return str(next((s.idxmax() for s in (supplied, lost) if len(s)), case.names[0]))
