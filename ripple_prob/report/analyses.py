"""Run each analysis of a report on one baseline, or say why it is left out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from ripple_prob.analysis.inference import Inference, infer_case
from ripple_prob.analysis.result import Result
from ripple_prob.analysis.ripple.mitigation import Mitigation, mitigate
from ripple_prob.analysis.ripple.paths import Paths, paths
from ripple_prob.analysis.ripple.ranking import Ranking, rank
from ripple_prob.analysis.ripple.sensitivity import Sensitivity, sensitivity
from ripple_prob.analysis.ripple.tail import TailRisk, tail_risk
from ripple_prob.analysis.robustness.deliveries import Deliveries, deliveries_in
from ripple_prob.errors import ImpossibleEvidenceError, TooLargeError, shown
from ripple_prob.model.case import Case
from ripple_prob.model.decision import decided, first_open_period
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firm
from ripple_prob.model.scenario import (
    MitigationOption,
    Scenario,
)
from ripple_prob.pgm.posterior import Method, least_certain
from ripple_prob.runtime.settings import Settings

R = TypeVar("R", bound=Result)

# Beyond these sizes an analysis would take many minutes, so the report leaves it out. Where a
# change lies among the evidence, each firm or link needs a run of its own.
_MOST_FIRMS_REPLAYED = 20_000  # as they are in a model with tables
_MOST_FIRMS_RERUN = 400
_MOST_LINKS_RERUN = 400
_MOST_FLOW_ELEMENTS = 3000  # firms and links


@dataclass
class Analyses:
    """Runs each analysis on one baseline, unless it is too large. `left_out` says when it was."""

    model: Model
    base: Scenario
    case: Case
    settings: Settings
    from_period: int | None
    left_out: list[str] = field(default_factory=list)

    def baseline(self) -> Inference:
        """The baseline's marginals. Call it first, as it may settle the engine for the rest."""
        run = infer_case(self.case, self.settings)
        if run.method.chains is not None:
            # With one engine, seed and sample size, every part continues from the same drawn past.
            self.settings = replace(self.settings, engine="gibbs", samples=run.samples)
        return run

    @property
    def keywords(self) -> dict[str, Any]:
        """The arguments that every analysis gets."""
        return vars(self.settings) | {"scenario": self.base}

    def scenarios(self, named: Mapping[str, Scenario]) -> dict[str, Inference]:
        """Each scenario's marginals. The model's own were written before the evidence came in."""
        own = [saved.to_dict() for saved in self.model.scenarios]
        runs = {}
        for name, added in named.items():
            try:
                case = decided(self.model, self.base, added, self.from_period)
                runs[name] = infer_case(case, self.settings, doubts=False)  # `compare` tells them
            except ImpossibleEvidenceError as error:
                if not self.base.evidence or added.to_dict() not in own:
                    raise
                self.left_out.append(f"The scenario {shown(name)} is left out, because {error}.")
        return runs

    def mitigation(
        self, options: Iterable[MitigationOption | Mapping[str, Any]] | None, budget: float | None
    ) -> Mitigation | None:
        offered = list(self.model.options if options is None else options)
        if not offered:
            return None
        if budget is None and self.model.budget is None:
            self.left_out.append(
                "There are mitigation options and no budget; set one with `budget=`."
            )
            return None
        analysis = partial(
            mitigate,
            self.model,
            offered,
            budget=budget,
            from_period=self.from_period,
            **self.keywords,
        )
        return self.attempt("mitigate", analysis)

    def ranking(self) -> Ranking | None:
        # After evidence, the shock that matters is one that is still to come.
        last_observed = self.case.query.last_observed
        period = min(last_observed + 1, self.case.periods - 1)
        most_firms = _MOST_FIRMS_REPLAYED if self._has_joint_tables() else math.inf
        if period <= last_observed:
            most_firms = _MOST_FIRMS_RERUN
        analysis = partial(rank, self.model, during=period, **self.keywords)
        return self.attempt("rank", analysis, affordable=len(self.case.names) <= most_firms)

    def _has_joint_tables(self) -> bool:
        """Whether a firm's table has several parents, which keeps shocks from being screened."""
        return any(len(table.parents) > 1 for table in self.case.parameters.tables.values())

    def paths(self, target: Firm) -> Paths | None:
        analysis = partial(paths, self.model, target, **self.keywords)
        return self.attempt("paths", analysis)

    def sensitivity(self) -> Sensitivity | None:
        case = self.case
        reruns = first_open_period(case, self.from_period) <= case.query.last_observed
        affordable = not reruns or len(case.parameters.suppliers) <= _MOST_LINKS_RERUN
        analysis = partial(sensitivity, self.model, from_period=self.from_period, **self.keywords)
        return self.attempt("sensitivity", analysis, affordable=affordable)

    def tail_risk(self) -> TailRisk:
        # An exact loss distribution is out of reach far sooner than exact marginals are.
        keywords: dict[str, Any] = self.keywords | {"engine": self.settings.relaxed().engine}
        return tail_risk(self.model, **keywords)

    def deliveries(self) -> Deliveries | None:
        parameters = self.case.parameters
        if not all((parameters.numbers(name) > 0).any() for name in ("supply", "demand")):
            return None
        elements = len(self.case.names) + len(parameters.suppliers)
        analysis = partial(deliveries_in, self.case, self.settings)
        return self.attempt("deliveries", analysis, affordable=elements <= _MOST_FLOW_ELEMENTS)

    def attempt(self, name: str, analysis: Callable[[], R], *, affordable: bool = True) -> R | None:
        if affordable:
            with suppress(TooLargeError):
                return analysis()
        self.left_out.append(too_large(name))
        return None


def too_large(name: str) -> str:
    return f"The {name} analysis is too large for this report; `rp.{name}` runs it alone."


def overall_method(results: list[Result | None]) -> Method:
    """The least certain of the results' methods, with the warnings and notes of them all."""
    methods = [result.method for result in results if result is not None]
    overall = replace(least_certain(methods), warnings=(), notes=())
    for method in methods:
        overall = overall.warned(*method.warnings).noted(*method.notes)
    return overall
