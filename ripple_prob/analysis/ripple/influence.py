"""How a target's outlook depends on each other firm and period (Hosseini et al. 2020, 5.2.2)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import rel_entr, softmax

from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.result import Result, Summary
from ripple_prob.analysis.significance import SIGNIFICANT, beyond_noise, findings, ranked
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.posterior import Posterior, least_certain
from ripple_prob.pgm.query import Observation, checked_periods, state_index
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import estimate

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Influence(Result):
    """The answer of `influence`.

    Attributes
    ----------
    probability
        The chance that `target` is in `state` in `period`, before looking at anything else.
    influence
        A row per (firm, period): that chance given each state of the firm, missing for a state
        that cannot occur (or was never sampled); and `information`, the bits that seeing the
        firm would give about the target. Sorted by that. `significant` says whether the firm is
        shown to tell anything at all.
    """

    target: str
    period: int
    state: str
    probability: float
    probability_stderr: float | None
    influence: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        chance = estimate(self.probability, self.probability_stderr)
        return [
            (
                f"{self.target} is {self.state} in period {self.period} "
                f"with probability {chance} {self._how()}"
            ),
            *ranked(
                "That probability, given the state of",
                self.influence,
                "information",
                top,
                "observation",
            ),
        ]

    def plot(self, top: int = 8) -> Figure:
        from ripple_prob import charts

        table = findings(self.influence, "information").head(top)
        table = table.set_axis([f"{firm}, period {period}" for firm, period in table.index])
        given = [c for c in table if c.startswith("if_") and not c.endswith("_stderr")]
        labels = [column.replace("_", " ") for column in given]
        errors = (
            None if self.exact else table[[f"{c}_stderr" for c in given]].set_axis(labels, axis=1)
        )
        title = f"Influence on {self.target} in period {self.period}"
        chart = charts.bars(
            table[given].set_axis(labels, axis=1), title, f"chance of being {self.state}", errors
        )
        return chart.update_layout(height=170 + 45 * len(table))


def influence(
    model: Model,
    target: object,
    *,
    period: int | None = None,
    state: str | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Influence:
    """A target's probability given each state of every other firm in every period.

    The target is `target` being in `state` (by default the best) in `period` (by default the
    last). These are observations, not interventions. Three runs give them all, by Bayes' rule.
    """
    return influence_in(
        Case(model, scenario, evidence, do), target, period, state, Settings.of(options)
    )


def influence_in(
    case: Case, target: object, period: int | None, state: str | None, settings: Settings
) -> Influence:
    firm = case.model.position(target, "target")
    (period,) = checked_periods(
        [case.periods - 1 if period is None else period], case.periods, "target"
    )
    index = 0 if state is None else state_index(state, case.states, "target")
    is_target = np.eye(len(case.states))[index]
    either_way = [
        replace(
            case.query, observations=[*case.query.observations, Observation(period, firm, seen, "")]
        )
        for seen in (is_target, 1 - is_target)
    ]
    settings = queries.settled(settings, [(case.network, either_way[1])], runs=3)
    prior = case.marginals(settings)
    methods, joint, variance, log_evidence = [prior.method], [], [], []
    for offset, query in enumerate(either_way, start=1):
        try:
            given = case.marginals(replace(settings, seed=settings.seed + offset), query=query)
        except ImpossibleEvidenceError:
            given = replace(prior, log_evidence=-np.inf)
        methods.append(replace(given.method, seed=prior.method.seed))
        joint.append(given.probabilities)
        variance.append(_errors(given) ** 2)
        log_evidence.append(given.log_evidence)
    chance, chance_error = (
        prior.probabilities[period, firm, index],
        _errors(prior)[period, firm, index],
    )
    shares = np.array([chance, 1 - chance])
    if prior.method.exact or not 0 < chance < 1:  # the evidence terms keep a tiny share's digits
        shares = softmax(log_evidence)
    table = _table(
        case, shares, chance_error, np.array(joint), np.array(variance), prior.method.exact
    )
    table = table.drop(index=(case.names[firm], period)).sort_values(
        "information", ascending=False, kind="stable"
    )
    stderr = None if prior.method.exact else float(chance_error)
    return Influence(
        with_doubts(least_certain(methods), case),
        case.names[firm],
        period,
        case.states[index],
        float(chance),
        stderr,
        table,
    )


def _errors(posterior: Posterior) -> Array:
    return 0 * posterior.probabilities if posterior.errors is None else posterior.errors


def _table(
    case: Case, shares: Array, share_error: float, given: Array, variance: Array, exact: bool
) -> pd.DataFrame:
    """`given` is [target holds or not, period, firm, state], from independent runs."""
    holds, fails = shares[0] * given[0], shares[1] * given[1]
    either = holds + fails
    with np.errstate(divide="ignore", invalid="ignore"):
        chances = holds / either
        spread = (
            (shares[0] * fails) ** 2 * variance[0]
            + (shares[1] * holds) ** 2 * variance[1]
            + (given[0] * given[1] * share_error) ** 2
        )
        errors = np.minimum(np.sqrt(spread) / either**2, 0.5)
    nats = sum(
        rel_entr(share * part, share * either).sum(axis=2)
        for share, part in zip(shares, given, strict=True)
    )
    columns = {}
    for position, state in enumerate(case.states):
        columns[f"if_{state}"] = chances[:, :, position].T.ravel()
        if not exact:
            columns[f"if_{state}_stderr"] = errors[:, :, position].T.ravel()
    columns["information"] = np.maximum(nats, 0).T.ravel() / np.log(2)
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = np.nan_to_num(np.abs(np.log2(given / either)), posinf=0)
    if not exact:  # by the delta method, with the errors of one firm's states added up
        by_run = shares[:, None, None] * (slopes * np.sqrt(variance)).sum(axis=3)
        columns["information_stderr"] = np.hypot(*by_run).T.ravel()
    # Sampled information is never 0, so the test is whether the two runs differ at all.
    gaps = (given[0] - given[1]) * bool(shares.all())
    differs = beyond_noise(gaps.ravel(), np.sqrt(variance.sum(axis=0)).ravel())
    columns[SIGNIFICANT] = differs.reshape(gaps.shape).any(axis=2).T.ravel()
    index = pd.MultiIndex.from_product([case.names, range(case.periods)], names=["firm", "period"])
    return pd.DataFrame(columns, index).sort_index()
