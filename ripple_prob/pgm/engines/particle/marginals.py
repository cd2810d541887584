"""Sampled marginals with standard errors.

References
----------
Agresti and Coull (1998). Approximate is better than "exact" for interval estimation of binomial
proportions.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import OnsetChances
from ripple_prob.pgm.engines.onsets import as_marginals, onsets_from
from ripple_prob.pgm.engines.particle.belief_propagation import filtered_beliefs
from ripple_prob.pgm.engines.particle.lanes import pack
from ripple_prob.pgm.engines.particle.moments import Moments
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler, SamplerSource, Stretch
from ripple_prob.pgm.engines.particle.tally import (
    BlockScores,
    LaneScore,
    count_planes,
    shares_from_counts,
    weigh_states,
)
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior, ScoreError
from ripple_prob.pgm.query import Cell, Query, Score
from ripple_prob.pgm.questions import Marginals, Onsets
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

_WIDEST_ERROR = 0.5  # no number between 0 and 1 has a larger standard deviation


def sample_marginals(
    question: Marginals, settings: Settings, source: SamplerSource = Sampler.of
) -> Posterior:
    """Estimate every marginal, and the standard errors of the scores."""
    network = question.network
    query = question.query
    sampler = source(network, query, settings)
    samples = sampler.samples
    task = _TallyTask(sampler, question.scores)
    tally = reduce(_Tally.merge, run_tasks(task, len(task.runs), settings, "Sampling"))
    if not tally.totals.weight.all():
        raise sampler.extinction(tally.furthest_death)
    probabilities, errors = _probabilities(sampler, tally.states)
    effective = tally.by_period.effective.ravel()
    log_mean_weight = tally.totals.log_scale.item() + np.log(tally.totals.weight.item() / samples)
    return Posterior(
        network=network,
        probabilities=probabilities,
        log_evidence=float(log_mean_weight) + query.log_likelihood_scale,
        method=sampler.method(float(effective.min())),
        score_errors=_score_errors(question, tally),
        compute_errors=partial(floored_errors, network, query, probabilities, errors, effective),
    )


def sample_onsets(question: Onsets, settings: Settings) -> OnsetChances:
    """Onsets, as variables of their own."""
    return onsets_from(question, sample_marginals(as_marginals(question), settings))


@dataclass
class _Tally:
    """What some blocks add up to. Without evidence, plain counts stand in for weighted sums."""

    states: Moments | Array  # [period, variable, state], or counts [period, plane]
    by_period: Moments  # [period, score]
    totals: Moments  # [1, score]
    furthest_death: Cell = (-1, -1)  # the latest observation that killed a block

    @classmethod
    def empty(cls, sampler: Sampler, scores: int) -> _Tally:
        network = sampler.network
        states: Moments | Array
        if sampler.query.observations:
            states = Moments.empty(network.periods, len(network), network.most_states)
        else:
            states = np.zeros((network.periods, sampler.planes), np.int32)
        return cls(
            states=states,
            by_period=Moments.empty(network.periods, scores),
            totals=Moments.empty(1, scores),
        )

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
    """Tallies one run of blocks."""

    def __init__(self, sampler: Sampler, scores: Mapping[str, Score]) -> None:
        self.sampler = sampler
        self.runs = sampler.tasks()
        self.scores = [LaneScore(sampler, score) for score in scores.values()]

    def __call__(self, index: int) -> _Tally:
        tally = _Tally.empty(self.sampler, len(self.scores))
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
            active = pack(stretch.weights > 0)
            count_planes(stretch.planes, active, states[stretch.start : stretch.stop])


def _probabilities(sampler: Sampler, states: Moments | Array) -> tuple[Array, Array | None]:
    """[period, variable, state], and their errors unless those are simply binomial."""
    if isinstance(states, Moments):
        probabilities = states.mean
        probabilities /= probabilities.sum(axis=2, keepdims=True)
        return probabilities, states.stderr
    network = sampler.network
    probabilities = np.zeros((network.periods, len(network), network.most_states))
    shares_from_counts(states, sampler.layout, sampler.samples, probabilities)
    return probabilities, None


def _score_errors(question: Marginals, tally: _Tally) -> dict[str, ScoreError]:
    by_period = tally.by_period.stderr
    if question.query.filtering and question.query.observations:
        # Filtered periods have different weights, so their sum only gets an upper bound.
        totals = by_period.sum(axis=0)
    else:
        totals = tally.totals.stderr[0]
    effective = tally.by_period.effective.min()
    floors = [score.least_error(effective) for score in question.scores.values()]
    totals = np.hypot(totals, floors)
    return {
        name: ScoreError(by_period[:, position], float(totals[position]))
        for position, name in enumerate(question.scores)
    }


def floored_errors(
    network: Network, query: Query, probabilities: Array, errors: Array | None, effective: Array
) -> Array:
    """Standard errors that do not vanish when a possible state was never drawn.

    The added variance is that of two more samples each way, as in the Agresti-Coull interval.
    `effective` is the number of samples, by period or for each entry of `probabilities`.
    """
    # Each period's beliefs say which states are possible, and then make room for its errors.
    result, _ = filtered_beliefs(network, query, network.periods)
    for period, (shares, samples) in enumerate(zip(probabilities, effective, strict=True)):
        possible = result[period] > 0
        uncertain = possible & (possible.sum(axis=1, keepdims=True) > 1)
        variance = shares * (1 - shares) / samples if errors is None else errors[period] ** 2
        widened = np.sqrt(variance + 2 * ((1 - 2 * shares) / samples) ** 2)
        result[period] = np.where(uncertain, np.minimum(widened, _WIDEST_ERROR), 0)
    return result
