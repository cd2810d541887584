"""Given what was seen: where it began, the likeliest whole story, and whom to check next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import entr

from ripple_prob.analysis.result import Result, Shown, Summary, with_errors
from ripple_prob.analysis.ripple.influence import influence_in
from ripple_prob.analysis.ripple.outcome import least_certain
from ripple_prob.checks import Array
from ripple_prob.errors import ScenarioError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm.explanation import explain
from ripple_prob.pgm.inference import exact_plan_if_chosen, solve
from ripple_prob.pgm.onsets import onset_chances, with_onsets
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.settings import Options, Settings
from ripple_prob.text import figure

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Result):
    """The answer of `diagnose`.

    Attributes
    ----------
    causes
        A row per firm. `blame` is how many more failures of its own the evidence implies than
        were expected; it is near 1 for a certain sole cause. `period` is when one is likeliest,
        with its `probability` and `prior`. Where sampled, blame's error is an upper bound.
    explanation
        The outages in the most probable joint history up to the last observation.
    explanation_probability, explanation_exact
        That history's posterior probability, and whether no likelier one can exist.
    check_next
        Bits gained by seeing each firm now: about the target if there is one, else about the
        whole network.
    """

    causes: pd.DataFrame
    explanation: pd.DataFrame
    explanation_probability: float
    explanation_exact: bool
    check_next: pd.DataFrame
    now: int

    def summary(self, top: int = 6) -> Summary:
        found = (
            "Most probable explanation"
            if self.explanation_exact
            else "Best explanation found by search"
        )
        story = f"{found}, probability {figure(self.explanation_probability)}"
        return [
            f"Diagnosis at period {self.now} {self._how()}",
            Shown.of("Where it most likely began", self.causes, top),
            Shown.of(story, self.explanation, 2 * top)
            if len(self.explanation)
            else f"{story}: no outage",
            Shown.of("Most informative to check now, in bits", self.check_next, top),
        ]

    def plot(self, top: int = 12) -> Figure:
        from ripple_prob import charts

        causes = self.causes.head(top)
        errors = None if self.exact else causes["blame_stderr"].to_frame("blame")
        return charts.bars(
            causes[["blame"]],
            "Where it most likely began",
            "own failures beyond those expected",
            errors,
        )


def diagnose(
    model: Model,
    *,
    target: object = None,
    period: int | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Diagnosis:
    """The likeliest causes of the evidence, its most probable explanation, and what to check.

    With `target`, checks are valued by what they tell about that firm being in the best state
    in `period` (by default the last).
    """
    case, settings = Case(model, scenario, evidence, do), Settings.of(options)
    if not case.query.observations:
        raise ScenarioError(
            "there is nothing to diagnose; give an observation with "
            "--evidence (in Python, evidence=)"
        )
    now = case.query.last_observed
    posterior = solve(case.network, case.query, settings)
    causes, cause_method = _causes(case, settings)
    methods = [posterior.method, cause_method]
    explanation = explain(posterior, case.query, settings)
    if target is None:
        bits = pd.Series(entr(posterior.probabilities[now]).sum(axis=1) / np.log(2), case.names)
    else:
        outlook = influence_in(case, target, period, None, settings)
        methods.append(outlook.method)
        bits = outlook.influence["information"].xs(now, level="period")
    return Diagnosis(
        least_certain(methods),
        causes,
        _outages(case, explanation.states),
        float(np.exp(explanation.log_probability)),
        explanation.exact,
        bits.sort_values(ascending=False, kind="stable")
        .rename_axis("firm")
        .to_frame("information"),
        now,
    )


def _causes(case: Case, settings: Settings) -> tuple[pd.DataFrame, Method]:
    network, stop = case.network, case.query.last_observed + 1
    upstream = np.flatnonzero(
        network.ancestors(np.array([seen.variable for seen in case.query.observations]))
    )
    # An onset per firm doubles the sweep's width, so a small model may take them one at a time.
    groups, whole = [upstream], with_onsets(network, upstream)
    if settings.engine != "sampling" and not exact_plan_if_chosen(
        whole, case.query, replace(settings, engine="auto")
    ):
        one = with_onsets(network, upstream[:1])
        if exact_plan_if_chosen(one, case.query, settings, len(upstream)):
            groups, settings = list(upstream[:, None]), replace(settings, engine="exact")
    chances, errors = [], []
    for group in groups:
        wanted = len(network) + np.arange(len(group))
        posterior = solve(with_onsets(network, group), replace(case.query, wanted=wanted), settings)
        chances.append(posterior.probabilities[:stop, wanted, 1])
        errors.append(
            0 * chances[-1] if posterior.errors is None else posterior.errors[:stop, wanted, 1]
        )
    chance, error, prior = (
        np.hstack(chances),
        np.hstack(errors),
        onset_chances(network, upstream)[:stop],
    )
    likeliest = ((chance - prior).argmax(axis=0), np.arange(len(upstream)))
    table = with_errors(
        ["blame", "probability"],
        [(chance - prior).sum(axis=0), chance[likeliest]],
        [error.sum(axis=0), error[likeliest]],
        posterior.method,
    )
    table.insert(1, "period", likeliest[0])
    table = table.assign(prior=prior[likeliest]).set_axis(
        pd.Index(case.names[upstream], name="firm")
    )
    return table.sort_values("blame", ascending=False, kind="stable"), posterior.method


def _outages(case: Case, states: Array) -> pd.DataFrame:
    rows = []
    for firm in np.flatnonzero(states.any(axis=0)):
        first = 0
        for state, run in groupby(states[:, firm]):
            length = len(list(run))
            rows += (
                [(case.names[firm], case.states[state], first, first + length - 1)] if state else []
            )
            first += length
    table = pd.DataFrame(rows, columns=["firm", "state", "first_period", "last_period"])
    return table.sort_values("first_period", kind="stable", ignore_index=True)
