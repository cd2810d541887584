"""Shocks and gradients by running the network again, for any engine that gives expectations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.pgm.answers import Losses, ScoreMeans, Slopes
from ripple_prob.pgm.edits import moved, spliced, weakened
from ripple_prob.pgm.network import Direction
from ripple_prob.pgm.posterior import least_certain
from ripple_prob.pgm.questions import Expectations, Gradient, Shocks
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

Expect: TypeAlias = Callable[[Expectations, Settings], ScoreMeans]


def no_losses_yet(expect: Expect, shocks: Shocks, settings: Settings) -> Losses:
    """Tables of NaN to fill in. Fails, naming the observation, if the baseline is impossible."""
    baseline = expect(Expectations(shocks.network, shocks.query, shocks.scores[:1]), settings)
    shape = (len(shocks.groups), shocks.network.periods + 1, len(shocks.scores))
    return Losses(baseline.method, mean=np.full(shape, np.nan), stderr=np.full(shape, np.nan))


def rerun_shocks(
    expect: Expect, shocks: Shocks, positions: Array, losses: Losses, settings: Settings
) -> Losses:
    """Fill in the losses of the shocks at `positions`, each from a run of its own."""
    task = _ShockTask(expect, shocks, positions, settings.inside_task())
    methods = [losses.method]
    results = run_tasks(task, len(positions), settings, "Ranking")
    for position, loss in zip(positions, results, strict=True):
        if loss is not None:
            losses.mean[position] = np.vstack([loss.curves, loss.totals])
            losses.stderr[position] = np.vstack([loss.curves_stderr, loss.stderr])
            methods.append(loss.method)
    # Adding zero turns -0.0 into 0.0.
    return replace(losses, method=least_certain(methods), mean=losses.mean + 0.0)


@dataclass(frozen=True)
class _ShockTask:
    expect: Expect
    shocks: Shocks
    positions: Array
    settings: Settings

    def __call__(self, index: int) -> ScoreMeans | None:
        shocks = self.shocks
        group = shocks.groups[self.positions[index]]
        forced = {(t, int(variable)): shocks.state for t in shocks.periods for variable in group}
        baseline = Expectations(shocks.network, shocks.query, shocks.scores_for(group))
        try:
            shocked = self.expect(
                replace(baseline, query=shocks.query.with_forced(forced)), self.settings
            )
        except ImpossibleEvidenceError:
            return None
        return self.expect(baseline, self.settings) - shocked


def finite_differences(
    expect: Expect, gradient: Gradient, step: float, settings: Settings
) -> Slopes:
    """Second-order differences from below: any parameter can be lowered, and not all raised."""
    unchanged = Expectations(gradient.network, gradient.query, [gradient.score])
    baseline = expect(unchanged, settings.inside_task())
    if gradient.start >= gradient.network.periods:
        zeros = np.zeros(len(gradient.levers))
        return Slopes(baseline.method, values=zeros, stderr=zeros)
    task = _DifferenceTask(expect, gradient, baseline, step, settings.inside_task())
    results = list(run_tasks(task, len(gradient.levers), settings, "Sensitivity"))
    values, errors = np.reshape(results, (-1, 2)).T
    return Slopes(baseline.method, values=values, stderr=errors)


@dataclass(frozen=True)
class _DifferenceTask:
    expect: Expect
    gradient: Gradient
    baseline: ScoreMeans
    step: float
    settings: Settings

    def __call__(self, index: int) -> tuple[float, float]:
        near = self._drop(index, self.step)
        far = self._drop(index, 2 * self.step)
        slope = self._extrapolated(near.totals[0], far.totals[0])
        residuals = self._extrapolated(near.residuals, far.residuals)
        least_error = near.least_errors[0] / (2 * self.step)
        return float(slope), float(np.hypot(np.linalg.norm(residuals), least_error))

    def _extrapolated(self, near: Array, far: Array) -> Array:
        """The slope from the drops over one step and over two, in which curvature cancels."""
        return np.asarray((4 * near - far) / (2 * self.step))

    def _drop(self, index: int, share: float) -> ScoreMeans:
        gradient = self.gradient
        lever = gradient.levers[index]
        if isinstance(lever, Direction):
            lowered = moved(gradient.network, lever, -share)
        else:
            lowered = weakened(gradient.network, np.array([lever]), share)
        network = spliced(gradient.network, lowered, gradient.start)
        question = Expectations(network, gradient.query, [gradient.score])
        return self.baseline - self.expect(question, self.settings)
