"""Expected scores of one scenario, in a form whose differences have the right errors."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.inference import exact_plan_if_chosen
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Query, Score
from ripple_prob.pgm.settings import Settings


@dataclass(frozen=True)
class Outcome:
    """`curves` are [period, score]. `residuals` [score, family] are empty if it is exact."""

    method: Method
    curves: Array
    curves_stderr: Array
    residuals: Array
    least_errors: Array

    @property
    def totals(self) -> Array:
        return np.asarray(self.curves.sum(axis=0))

    @property
    def stderr(self) -> Array:
        return np.asarray(np.hypot(np.linalg.norm(self.residuals, axis=1), self.least_errors))

    def __sub__(self, other: Outcome) -> Outcome:
        """The difference of two runs with one seed. Only its totals' errors use the pairing."""
        return Outcome(
            least_certain([self.method, other.method]),
            self.curves - other.curves,
            np.hypot(self.curves_stderr, other.curves_stderr),
            self.residuals - other.residuals,
            np.maximum(self.least_errors, other.least_errors) * (self is not other),
        )


def evaluate(
    network: Network, query: Query, settings: Settings, scores: Sequence[Score]
) -> Outcome:
    plan = exact_plan_if_chosen(network, query, settings)
    if plan is not None:
        marginals = plan.run().probabilities
        curves = np.column_stack([score.expectation(marginals).sum(axis=1) for score in scores])
        return Outcome(
            Method(),
            curves,
            np.zeros_like(curves),
            np.zeros((len(scores), 0)),
            np.zeros(len(scores)),
        )
    from ripple_prob.pgm.sampling.totals import sample_totals

    sampled = sample_totals(network, query, settings, scores)
    residuals = np.array([sampled.residuals(values) for values in sampled.values])
    least = np.array([score.least_error(sampled.method.effective_samples) for score in scores])
    return Outcome(sampled.method, sampled.by_period, sampled.by_period_stderr, residuals, least)


def least_certain(methods: Iterable[Method]) -> Method:
    """The method that an answer built from several runs should own up to."""
    return min(methods, key=lambda method: method.effective_samples or np.inf)


def inside_task(settings: Settings) -> Settings:
    """Settings for a run that is itself one task of many."""
    return replace(settings, threads=1, executor=None, progress=None)
