"""Sampled marginals with standard errors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.lanes import pack
from ripple_prob.pgm.engines.particle.moments import Moments
from ripple_prob.pgm.engines.particle.proposal import rough_beliefs
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler, Stretch
from ripple_prob.pgm.engines.particle.tally import (
    BlockScores,
    LaneScore,
    count_planes,
    shares_from_counts,
    weigh_states,
)
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method, Posterior, ScoreError
from ripple_prob.pgm.query import Cell, Query, Score
from ripple_prob.pgm.questions import Marginals
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings


@dataclass
class _Tally:
    """What some blocks add up to. Without evidence, plain counts stand in for weighted sums."""

    states: Moments | Array
    by_period: Moments  # [period, score]
    totals: Moments  # [1, score]
    furthest_death: Cell = (-1, -1)

    def merge(self, other: _Tally) -> _Tally:
        if isinstance(self.states, Moments) and isinstance(other.states, Moments):
            self.states.merge(other.states)
        else:
            self.states += other.states  # type: ignore[operator]
        self.by_period.merge(other.by_period)
        self.totals.merge(other.totals)
        self.furthest_death = max(self.furthest_death, other.furthest_death)
        return self


class _TallyTask:
    def __init__(self, sampler: Sampler, scores: Mapping[str, Score]) -> None:
        self.sampler, self.runs = sampler, sampler.tasks()
        self.scores = [LaneScore(sampler, score) for score in scores.values()]

    def __call__(self, index: int) -> _Tally:
        sampler, network = self.sampler, self.sampler.network
        tally = _Tally(
            Moments.empty(network.periods, len(network), network.most_states)
            if sampler.query.observations
            else np.zeros((network.periods, sampler.planes), np.int32),
            Moments.empty(network.periods, len(self.scores)),
            Moments.empty(1, len(self.scores)),
        )
        for block in self.runs[index]:
            try:
                self._add_block(tally, block)
            except ExtinctError as extinct:
                tally.furthest_death = max(tally.furthest_death, extinct.cell)
        return tally

    def _add_block(self, tally: _Tally, block: int) -> None:
        scores = BlockScores(self.scores, tally.by_period)
        for stretch in self.sampler.stretches(block):
            self._add_states(tally.states, stretch)
            scores.add(stretch)
        tally.totals.add(scores.totals[None], stretch)

    def _add_states(self, states: Moments | Array, stretch: Stretch) -> None:
        if isinstance(states, Moments):
            weigh_states(self.sampler.layout, stretch, states)
        else:
            count_planes(
                stretch.planes, pack(stretch.weights > 0), states[stretch.start : stretch.stop]
            )


def sample_marginals(question: Marginals, settings: Settings) -> Posterior:
    """Estimate every marginal, and the standard errors of the scores."""
    network = question.network
    query = question.query
    scores = question.scores
    samples = settings.sample_count(len(network) * network.periods)
    sampler = Sampler(network, query, samples, settings.seed)
    task = _TallyTask(sampler, scores)
    tally = reduce(_Tally.merge, run_tasks(task, len(task.runs), settings, "Sampling"))
    if not tally.totals.weight.all():
        raise sampler.extinction(tally.furthest_death)
    if isinstance(tally.states, Moments):
        probabilities, errors = tally.states.mean, tally.states.stderr
        probabilities /= probabilities.sum(axis=2, keepdims=True)
    else:
        probabilities, errors = np.zeros((network.periods, len(network), network.most_states)), None
        shares_from_counts(tally.states, sampler.layout, samples, probabilities)
    by_period, effective = tally.by_period.stderr, tally.by_period.effective
    # Filtered periods have different weights, so their sum only gets an upper bound.
    totals = (
        by_period.sum(axis=0) if query.filtering and query.observations else tally.totals.stderr[0]
    )
    totals = np.hypot(totals, [score.least_error(effective.min()) for score in scores.values()])
    return Posterior(
        network,
        probabilities,
        float(tally.totals.log_scale.item() + np.log(tally.totals.weight.item() / samples))
        + query.log_likelihood_scale,
        Method.sampled(samples, settings.seed, float(effective.min())),
        {name: ScoreError(by_period[:, at], float(totals[at])) for at, name in enumerate(scores)},
        partial(_probability_errors, network, query, probabilities, errors, effective.ravel()),
    )


def _probability_errors(
    network: Network, query: Query, probabilities: Array, errors: Array | None, effective: Array
) -> Array:
    """Standard errors that do not vanish when a possible state was never drawn.

    The added variance is that of two more samples each way (Agresti and Coull, 1998).
    """
    result, _ = rough_beliefs(network, query, network.periods)
    for period, (shares, worth) in enumerate(zip(probabilities, effective, strict=True)):
        possible = result[period] > 0
        uncertain = possible & (possible.sum(axis=1, keepdims=True) > 1)
        variance = shares * (1 - shares) / worth if errors is None else errors[period] ** 2
        widened = np.sqrt(variance + 2 * ((1 - 2 * shares) / worth) ** 2)
        result[period] = np.where(uncertain, np.minimum(widened, 0.5), 0)
    return result
