"""Expectations, distributions and the losses from shocks, under the stock rule."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ripple_prob.analysis.stock.scores import FlowScore, capacity_of, score_of
from ripple_prob.analysis.stock.simulation import Scores, Simulation, sized
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError, TooLargeError
from ripple_prob.model.case import Case, Measure
from ripple_prob.pgm import queries
from ripple_prob.pgm.answers import Distribution, Losses, ScoreMeans
from ripple_prob.pgm.folds import Folded
from ripple_prob.pgm.posterior import least_certain
from ripple_prob.pgm.queries import HistoryFold
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

_MOST_SECONDS_PLANNED = 30.0
_SHOCK_MEASURES: tuple[Measure, ...] = ("teu", "high_service", "capacity")


def scores_of(case: Case, measures: Sequence[Measure]) -> list[FlowScore]:
    return [score_of(case, measure) for measure in measures]


def question_of(case: Case) -> HistoryFold:
    """A question that costs what any other about this case does, to choose an engine by."""
    return Simulation.of(case, partial(scores_of, measures=["capacity"])).question(case)


def settled(settings: Settings, cases: Sequence[Case], runs: int) -> Settings:
    settings = sized(settings, cases[0], runs)
    return queries.settled_for_folds(settings, [question_of(case) for case in cases], runs)


def offers(
    case: Case, settings: Settings, seconds: float
) -> dict[str, queries.Plan[Folded] | queries.Refusal]:
    """The histories are listed to plan, so a generous limit is cut to what is quick to list."""
    seconds = min(seconds, _MOST_SECONDS_PLANNED)
    return queries.fold_offers(question_of(case), sized(settings, case), seconds)


def expectations(case: Case, settings: Settings, measures: Sequence[Measure]) -> ScoreMeans:
    return _means(case, sized(settings, case), partial(scores_of, measures=measures))


def distributions(
    case: Case, settings: Settings, measures: Sequence[Measure], runs: int
) -> list[Distribution]:
    simulation = Simulation.of(case, partial(scores_of, measures=measures))
    question = simulation.question(case, case.stakes)
    return simulation.distributions(queries.fold_histories(question, sized(settings, case), runs))


def shock_losses(
    case: Case, settings: Settings, groups: Sequence[Array], state: int, periods: Sequence[int]
) -> Losses:
    """As `queries.shock_losses` of TEU, service, capacity, and the capacity of the other firms."""
    runs = len(groups) + 1
    task = _ShockTask(case, groups, state, periods, settled(settings, [case], runs))
    is_listed = task.settings != task.settings.relaxed()
    if settings.engine != "auto" or not is_listed:
        return _losses(task, task.settings)
    # The baseline's histories can be listed. Whether each shock's can shows only as it is tried.
    on_trial = replace(task, settings=task.settings.relaxed(), exact_runs=runs)
    try:
        return _losses(on_trial, task.settings)
    except TooLargeError:
        sampling = queries.sampled(task.settings, case.network, case.query)
    return _losses(replace(task, settings=sampling), sampling)


def _losses(task: _ShockTask, settings: Settings) -> Losses:
    case = task.case
    groups = task.groups

    def baseline_scores(phase: Case) -> list[FlowScore]:
        own = [capacity_of(phase, group) for group in groups]
        return [*scores_of(phase, _SHOCK_MEASURES), *own]

    baseline = _means(case, settings, baseline_scores)
    shape = (len(groups), case.periods + 1, len(_SHOCK_MEASURES) + 1)
    mean = np.full(shape, np.nan)
    stderr = np.full(shape, np.nan)
    methods = [baseline.method]
    task = replace(task, settings=task.settings.inside_task())
    for shock, shocked in enumerate(run_tasks(task, len(groups), settings, "Ranking")):
        if shocked is None:
            continue
        before = _picked(baseline, [*range(len(_SHOCK_MEASURES)), len(_SHOCK_MEASURES) + shock])
        loss = _with_others(before - shocked)
        mean[shock] = np.vstack([loss.curves, loss.totals])
        stderr[shock] = np.vstack([loss.curves_stderr, loss.stderr])
        methods.append(loss.method)
    return Losses(least_certain(methods), mean=mean + 0.0, stderr=stderr)  # never -0.0


@dataclass(frozen=True)
class _ShockTask:
    """With `exact_runs`, it raises `TooLargeError` unless so many exact runs are cheap."""

    case: Case
    groups: Sequence[Array]
    state: int
    periods: Sequence[int]
    settings: Settings
    exact_runs: int | None = None

    def __call__(self, shock: int) -> ScoreMeans | None:
        """`None` if the evidence rules the shock out."""

        def scores(phase: Case) -> list[FlowScore]:
            return [*scores_of(phase, _SHOCK_MEASURES), capacity_of(phase, self.groups[shock])]

        firms = self.groups[shock].tolist()
        forced = {(period, firm): self.state for period in self.periods for firm in firms}
        try:
            means = _means(
                self.case.with_forced(forced), self.settings, scores, self.exact_runs or 1
            )
        except ImpossibleEvidenceError:
            return None
        if self.exact_runs and not means.method.exact:
            raise TooLargeError("the shock has too many histories to list")
        return means


def _means(case: Case, settings: Settings, scores: Scores, runs: int = 1) -> ScoreMeans:
    simulation = Simulation.of(case, scores)
    return simulation.means(queries.fold_histories(simulation.question(case), settings, runs))


def _picked(means: ScoreMeans, scores: list[int]) -> ScoreMeans:
    return ScoreMeans(
        method=means.method,
        curves=means.curves[:, scores],
        curves_stderr=means.curves_stderr[:, scores],
        residuals=means.residuals[scores],
        least_errors=means.least_errors[scores],
    )


def _with_others(loss: ScoreMeans) -> ScoreMeans:
    """Turn the last score, the shocked firms' own capacity, into that of all the others."""
    loss.curves[:, -1] = loss.curves[:, -2] - loss.curves[:, -1]
    loss.curves_stderr[:, -1] = np.hypot(loss.curves_stderr[:, -2], loss.curves_stderr[:, -1])
    loss.residuals[-1] = loss.residuals[-2] - loss.residuals[-1]
    return loss
