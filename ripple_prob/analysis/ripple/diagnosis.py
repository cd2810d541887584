"""Given what was seen: where it began, the likeliest whole story, and whom to check next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import entr

from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.result import Result, Shown, Summary, with_errors
from ripple_prob.analysis.ripple.influence import influence_in
from ripple_prob.analysis.significance import SIGNIFICANT, beyond_noise, findings, ranked
from ripple_prob.checks import Array
from ripple_prob.errors import ScenarioError, counted
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.onsets import onset_chances, with_onsets
from ripple_prob.pgm.posterior import Method, Posterior, least_certain
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import figure

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Result):
    """The answer of `diagnose`.

    Attributes
    ----------
    causes
        A row per firm whose failure could have reached an observation in time, and whose `blame`
        is told from zero: how many more failures of its own the evidence implies than were
        expected. It is near 1 for a certain sole cause, and negative for a firm that is cleared.
        `period` is when a failure is likeliest, with its `probability` and `prior`.
    undecided
        The other firms whose failure could have reached an observation in time.
    explanation
        The outages in the most probable joint history up to the last observation.
    explanation_probability, explanation_exact
        That history's posterior probability, and whether no likelier one can exist.
    check_next
        Bits gained by seeing a firm now: about the target if there is one; else its entropy, for
        the firms that could have passed the trouble on. Firms that would tell nothing are left out.
    """

    causes: pd.DataFrame
    explanation: pd.DataFrame
    explanation_probability: float
    explanation_exact: bool
    check_next: pd.DataFrame
    now: int
    undecided: list[str]

    def summary(self, top: int = 6) -> Summary:
        found = (
            "Most probable explanation"
            if self.explanation_exact
            else "Best explanation found by search"
        )
        story = f"{found}, probability {figure(self.explanation_probability)}"
        return [
            f"Diagnosis at period {self.now} {self._how()}",
            *self._where_it_began(top),
            Shown.of(story, self.explanation, 2 * top)
            if len(self.explanation)
            else f"{story}: no outage",
            *ranked(
                "Most informative to check now, in bits",
                self.check_next.assign(**{SIGNIFICANT: True}),
                "information",
                top,
                "firm",
            ),
        ]

    def _where_it_began(self, top: int) -> Summary:
        blamed = self.causes[self.causes["blame"] > 0].assign(**{SIGNIFICANT: True})
        blocks = ranked("Where it most likely began", blamed, "blame", top, "firm")
        if self.undecided and not self.exact:
            blocks.append(
                f"The blame of {counted(len(self.undecided), 'more possible cause')} is within "
                f"sampling error of zero."
            )
        return blocks

    def plot(self, top: int = 12) -> Figure:
        from ripple_prob import charts

        causes = self.causes[self.causes["blame"] > 0].head(top)
        errors = causes["blame_stderr"].to_frame("blame") if "blame_stderr" in causes else None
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
    posterior = queries.marginals(case.network, case.query, settings)
    in_time = _in_time(case)
    suspects, cause_method = _causes(case, in_time, settings)
    methods = [posterior.method, cause_method]
    explanation = queries.most_probable_history(case.network, case.query, settings, posterior)
    if target is None:
        check_next = _entropies(case, posterior, np.asarray(in_time.any(axis=0)))
    else:
        outlook = influence_in(case, target, period, None, settings)
        methods.append(outlook.method)
        check_next = findings(outlook.influence, "information").filter(like="information")
        check_next = check_next[check_next.index.get_level_values("period") == now]
        check_next = check_next.droplevel("period")
    method = with_doubts(least_certain(methods), case)
    if target is None and period is not None:
        method = method.warned("period is not used: it is the target's, and there is no target")
    causes = findings(suspects, "blame")
    return Diagnosis(
        method=method,
        causes=causes,
        explanation=_outages(case, explanation.states[:, : len(case.names)]),
        explanation_probability=float(np.exp(explanation.log_probability)),
        explanation_exact=explanation.exact,
        check_next=check_next.sort_values("information", ascending=False, kind="stable"),
        now=now,
        undecided=sorted(suspects.index.drop(causes.index)),
    )


def _in_time(case: Case) -> Array:
    """[period, firm]: whether being down then can have changed an observation."""
    network = case.network
    reaches = np.zeros((case.query.last_observed + 1, len(network)), dtype=bool)
    for cell in case.query.reports:
        reaches[cell] = True
    for period in reversed(range(len(reaches))):
        part = network.slice_at(period)
        parents, children, shortest, longest = part.arcs()
        # A push needs its whole window to lie inside the horizon.
        pushing = (part.cause_strength > 0) | (part.cause_row >= 0)
        pushing &= part.cause_lag + part.cause_window <= period
        live = np.concatenate([part.parent_lag <= period, pushing])
        live &= ~np.isin(children, [firm for when, firm in case.query.forced if when == period])
        while True:  # along a chain of links with lag 0
            carrying = live & reaches[period, children]
            new = carrying & (shortest == 0) & ~reaches[period, parents]
            if not new.any():
                break
            reaches[period, parents[new]] = True
        for lag in range(1, int(longest[carrying].max(initial=0)) + 1):
            reaches[period - lag, parents[carrying & (shortest <= lag) & (lag <= longest)]] = True
    return reaches[:, : len(case.names)]


def _entropies(case: Case, posterior: Posterior, firms: Array) -> pd.DataFrame:
    """Bits of doubt about the present state of those of these firms that are in any doubt."""
    now = case.query.last_observed
    firms = np.flatnonzero(firms)
    chances = posterior.probabilities[now, firms]
    errors = 0 * chances if posterior.errors is None else posterior.errors[now, firms]
    bits = entr(chances).sum(axis=1) / np.log(2)
    # By the delta method, as if the likeliest state made up for the error in each other one.
    odds = chances.max(axis=1, keepdims=True) / np.maximum(chances, np.maximum(errors, 1e-300))
    bits_error = np.hypot(np.linalg.norm(np.log2(odds) * errors, axis=1), errors.max(axis=1) ** 2)
    table = with_errors(["information"], [bits], [bits_error], posterior.method)
    table.index = pd.Index(case.names[firms], name="firm")
    return table[beyond_noise(bits, bits_error) & (bits > 1e-12)]


def _causes(case: Case, in_time: Array, settings: Settings) -> tuple[pd.DataFrame, Method]:
    """The blame of every firm that can fail by itself in time."""
    network = case.network
    stop = len(in_time)
    in_time = in_time & (onset_chances(network, np.arange(len(case.names)), range(stop)) > 0)
    for period, firm in case.query.forced:
        in_time[period : period + 1, firm] = False
    upstream = np.flatnonzero(in_time.any(axis=0))
    if len(upstream) == 0:
        columns = ["blame", "period", "probability", "prior"]
        nobody = pd.Index([], name="firm", dtype=object)
        return pd.DataFrame(index=nobody, columns=columns, dtype=float), Method()
    # An onset per firm doubles the sweep's width, so a small model may take them one at a time.
    groups = [upstream]
    may_be_exact = queries.exact_allowance(settings, cheap=1, most=1)
    usual = replace(settings, engine="auto")
    if may_be_exact and not queries.answers_exactly(
        with_onsets(network, upstream), case.query, usual
    ):
        one = with_onsets(network, upstream[:1])
        if queries.answers_exactly(one, case.query, settings, runs=len(upstream)):
            groups = list(upstream[:, None])
            settings = replace(settings, engine="exact")
    chances, errors = [], []
    for group in groups:
        wanted = len(network) + np.arange(len(group))
        posterior = queries.marginals(
            with_onsets(network, group), replace(case.query, wanted=wanted), settings
        )
        chances.append(posterior.probabilities[:stop, wanted, 1])
        errors.append(
            0 * chances[-1] if posterior.errors is None else posterior.errors[:stop, wanted, 1]
        )
    chance, error, prior = (
        np.hstack(chances),
        np.hstack(errors),
        onset_chances(network, upstream)[:stop],
    )
    in_time = in_time[:, upstream]
    excess = np.where(in_time, chance - prior, 0)
    excess[np.abs(excess) <= 1e-12 * prior] = 0  # rounding
    likeliest = (np.where(in_time, excess, -np.inf).argmax(axis=0), np.arange(len(upstream)))
    table = with_errors(
        ["blame", "probability"],
        [excess.sum(axis=0), chance[likeliest]],
        [np.linalg.norm(error * in_time, axis=0), error[likeliest]],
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
