"""Named scenarios side by side with the baseline."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.doubts import (
    from_when,
    with_doubts_of_variants,
    with_rare_causes,
    with_start,
)
from ripple_prob.analysis.result import Result, Shown, Summary, with_errors
from ripple_prob.errors import RippleError, ScenarioError, shown
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.decision import decided, first_open_period
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.answers import ScoreMeans
from ripple_prob.pgm.posterior import Method, least_certain
from ripple_prob.pgm.query import Score
from ripple_prob.runtime.settings import Options, Settings

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

BASELINE = "baseline"
CURVES = {
    "teu": "expected utility per period",
    "high_service": "chance of high service",
    "health": "firms in the best state",
    "capacity_lost": "capacity lost, in firms",
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The answer of `compare`.

    Attributes
    ----------
    scenarios
        A row per scenario: `teu`, `capacity_lost` (firm-periods), mean `high_service` and mean
        `health`, each with its `_change` from the baseline.
    by_period
        The same four figures for each (scenario, period).
    from_period
        Where the scenarios' changes to the model take effect.
    """

    scenarios: pd.DataFrame
    by_period: pd.DataFrame
    from_period: int
    _measured: list[str]

    def summary(self, top: int = 30) -> Summary:
        wanted = [f"{name}_change" if name == "capacity_lost" else name for name in self._measured]
        wanted.insert(1, "teu_change" if "teu" in wanted else "capacity_lost")
        columns = [c for name in wanted for c in (name, f"{name}_stderr") if c in self.scenarios]
        start = f", with changes{from_when(self.from_period)}" if self.from_period else ""
        title = f"Scenarios against the baseline{start} {self._how()}"
        return [Shown.of(title, self.scenarios[columns], top)]

    def plot(self, what: str | None = None) -> Figure:
        """`teu`, `high_service`, `health` or `capacity_lost` over time, a line per scenario."""
        from ripple_prob import charts, checks

        what = checks.one_of(what or self._measured[0], "figure", list(CURVES))

        def wide(column: str) -> pd.DataFrame:
            return self.by_period[column].unstack("scenario")[self.scenarios.index]

        errors = None if self.exact else wide(f"{what}_stderr")
        return charts.lines(wide(what), CURVES[what].capitalize(), CURVES[what], errors)


def compare(
    model: Model,
    scenarios: Mapping[str, Any] | Iterable[Any] | None = None,
    *,
    target: object = None,
    from_period: int | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Comparison:
    """Run several scenarios on the same random numbers, beside the baseline.

    Parameters
    ----------
    scenarios
        A list of `Scenario`s, or a mapping from names to them; by default the model's own.
    target
        Count only this firm, or these firms.
    from_period
        Where a scenario's changes to firms, links and figures take effect. By default that is
        after the last observation, since a decision cannot change the past.
    scenario, evidence, do
        The baseline, which every scenario is added to.
    """
    base = Scenario.of(scenario) + Scenario(evidence=evidence, do=do)
    cases = {BASELINE: Case(model, base, firms=target)}
    start = first_open_period(cases[BASELINE], from_period)
    named = named_scenarios(require_model(model).scenarios if scenarios is None else scenarios)
    for name, added in named:
        if name in cases:
            raise ScenarioError(f"two scenarios are named {shown(name)}")
        try:
            cases[name] = decided(model, base, added, from_period, target)
        except RippleError as error:
            raise type(error)(f"scenario {shown(name)}: {error}") from None
    compiled = [(case.network, case.query) for case in cases.values()]
    settings = queries.settled(Settings.of(options), compiled, runs=len(cases))
    outcomes = {
        name: queries.expectations(case.network, case.query, settings, _scores(case))
        for name, case in cases.items()
    }
    method, first = least_certain(o.method for o in outcomes.values()), cases[BASELINE]
    totals = [_totals(outcome, outcomes[BASELINE]) for outcome in outcomes.values()]
    curves = {
        name: with_errors(CURVES, outcome.curves.T, outcome.curves_stderr.T, method).rename_axis(
            "period"
        )
        for name, outcome in outcomes.items()
    }
    absent = {"teu": not first.valued.any(), "high_service": not first.included[first.served].any()}
    method = with_doubts_of_variants(method, first, {name: cases[name] for name, _ in named})
    method = with_rare_causes(method, first)
    for name, added in named:
        method = _with_timing(method, name, added, cases[name], first, start)
    return Comparison(
        method,
        pd.concat(totals).set_axis(pd.Index(list(cases), name="scenario")),
        pd.concat(curves, names=["scenario"]),
        start,
        [name for name in CURVES if not absent.get(name)],
    )


def _with_timing(
    method: Method, name: str, added: Scenario, case: Case, baseline: Case, start: int
) -> Method:
    """Say where a scenario reaches into the observed past, or was kept out of it."""
    if added.edits.to_dict():
        method = with_start(method, case, case.from_period)
    if case.from_period > start:
        method = method.noted(
            f"the changes of {shown(name)} start in period {case.from_period}, after its own "
            "last observation"
        )
    if any(change["period"] < case.from_period for change in added.changes):
        method = method.noted(
            f"the figures that {shown(name)} changes before period {case.from_period} are left "
            "as they were until then"
        )
    forced = case.query.forced.keys() - baseline.query.forced.keys()
    if any(period <= baseline.query.last_observed for period, _ in forced):
        method = method.warned(
            f"{shown(name)} forces a state in the observed past (up to period "
            f"{baseline.query.last_observed}), where it can explain away the evidence; for an "
            "outage still to come, move it after that"
        )
    return method


def named_scenarios(scenarios: Mapping[str, Any] | Iterable[Any]) -> list[tuple[str, Scenario]]:
    if isinstance(scenarios, Mapping):
        return [(str(name), Scenario.of(given)) for name, given in scenarios.items()]
    several: Any = [scenarios] if isinstance(scenarios, Scenario | str) else scenarios
    listed = map(Scenario.of, several)
    return [(given.name or f"scenario {n}", given) for n, given in enumerate(listed, start=1)]


def _scores(case: Case) -> list[Score]:
    served = max(int(case.included[case.served].sum()), 1)
    high, capacity = case.high_service, case.capacity.values
    share = Score(
        high.values / served, {cell: row / served for cell, row in high.exceptions.items()}
    )
    return [case.utility, share, case.health, Score(capacity[:, :1] - capacity)]


def _totals(outcome: ScoreMeans, baseline: ScoreMeans) -> pd.DataFrame:
    periods, change = len(outcome.curves), outcome - baseline
    scale = np.tile([1, 1 / periods, 1 / periods, 1], 2)[:, None]
    names = [*CURVES, *(f"{name}_change" for name in CURVES)]
    values = np.concatenate([outcome.totals, change.totals])[:, None] * scale
    errors = np.concatenate([outcome.stderr, change.stderr])[:, None] * scale
    return with_errors(names, values, errors, outcome.method)
