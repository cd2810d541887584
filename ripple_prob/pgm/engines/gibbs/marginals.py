"""Marginals from the chains: tallied in the evidence cone, and counted in its continuations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import OnsetChances
from ripple_prob.pgm.engines.gibbs.continuation import Continuation
from ripple_prob.pgm.engines.gibbs.convergence import BatchMeans
from ripple_prob.pgm.engines.gibbs.past import Past, draw_past
from ripple_prob.pgm.engines.particle.lanes import pack
from ripple_prob.pgm.engines.particle.marginals import floored_errors, sample_marginals
from ripple_prob.pgm.engines.particle.tally import count_planes, shares_from_counts
from ripple_prob.pgm.engines.particle.trial import rough_log_evidence
from ripple_prob.pgm.onsets import onset_chances
from ripple_prob.pgm.posterior import Posterior, ScoreError, least_certain
from ripple_prob.pgm.questions import Marginals, Onsets
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings


def marginals(question: Marginals, settings: Settings) -> Posterior:
    """Every marginal, the errors of the scores, and the evidence's chance where it can be had."""
    settings = settings.sized(question.network.cells)
    query = question.query
    posterior = _filtered(question, settings) if query.filtering else _smoothed(question, settings)
    log_evidence = rough_log_evidence(question.network, query, settings.seed)
    return replace(posterior, log_evidence=log_evidence)


def onsets(question: Onsets, settings: Settings) -> OnsetChances:
    """The chains tally the onsets of the cone; any other keeps its prior."""
    past = draw_past(question.network, question.query, settings)
    means = BatchMeans(*past.draws.onsets.shape[1:])
    for batch in past.draws.onsets:
        means.add(batch)
    chances = onset_chances(question.network, np.arange(len(question.network)), range(past.horizon))
    errors = np.zeros_like(chances)
    inside = past.inside()
    members = past.members
    schedule = past.draws.schedule
    least_error = 1 / (schedule.batches * schedule.kept)  # for an onset in no history that was kept
    chances[:, members] = np.where(inside, past.by_period(means.mean()), chances[:, members])
    errors[:, members] = inside * np.hypot(past.by_period(means.stderr()), least_error)
    chosen = question.variables
    return OnsetChances(past.method, chances=chances[:, chosen], stderr=errors[:, chosen])


def _smoothed(question: Marginals, settings: Settings) -> Posterior:
    network = question.network
    scores = list(question.scores.values())
    past = draw_past(network, question.query, settings)
    states = BatchMeans(network.periods, len(network), network.most_states)
    by_period = BatchMeans(len(scores), network.periods)
    totals = BatchMeans(len(scores))
    for batch in _batch_marginals(question, settings, past):
        states.add(batch)
        curves = np.reshape([s.expectation(batch).sum(axis=1) for s in scores], (-1, len(batch)))
        by_period.add(curves)
        totals.add(curves.sum(axis=1))
    probabilities = states.mean().clip(0, 1)
    samples = past.method.samples or 1
    score_errors = {
        name: ScoreError(curve, math.hypot(total, score.least_error(samples)))
        for (name, score), curve, total in zip(
            question.scores.items(), by_period.stderr(), totals.stderr(), strict=True
        )
    }
    # A state that the chains hardly reached may be as likely as one in their effective samples.
    slowest = past.draws.effective_samples
    hardly_reached = np.minimum(probabilities, 1 - probabilities) < 1 / slowest
    effective = np.where(hardly_reached, slowest, past.draws.schedule.sweeps_in_all)
    errors = partial(floored_errors, network, question.query, probabilities, states.stderr())
    return Posterior(
        network=network,
        probabilities=probabilities,
        log_evidence=math.nan,
        method=past.method,
        score_errors=score_errors,
        compute_errors=partial(errors, effective),
    )


def _batch_marginals(question: Marginals, settings: Settings, past: Past) -> Iterator[Array]:
    """[period, variable, state] for each batch, in order."""
    network = question.network
    schedule = past.draws.schedule
    samples = schedule.batches * schedule.lanes  # whole batches, so that they weigh the same
    sampler = Continuation(network, question.query, samples, settings.seed, past)
    periods, places = np.nonzero(past.inside())
    variables = past.members[places]
    width = min(past.draws.marginals.shape[2], network.most_states)
    blocks = run_tasks(_CountTask(sampler), sampler.blocks, settings, "Sampling")
    for block, counts in enumerate(blocks):
        for batch, of_batch in zip(sampler.batches(block), counts, strict=True):
            shares = np.zeros((network.periods, len(network), network.most_states))
            shares_from_counts(of_batch, sampler.layout, schedule.lanes, shares)
            tallied = past.draws.marginals[batch, places * past.horizon + periods].astype(float)
            tallied /= tallied.sum(axis=1, keepdims=True)
            shares[periods, variables, :width] = tallied[:, :width]
            yield shares


@dataclass(frozen=True)
class _CountTask:
    sampler: Continuation

    def __call__(self, block: int) -> Array:
        """[family, period, plane]: how many of its lanes are set."""
        sampler = self.sampler
        count = len(sampler.batches(block))
        masks = pack(sampler.families(block) == np.arange(count)[:, None])
        counts = np.zeros((count, sampler.network.periods, sampler.planes), np.int32)
        for stretch in sampler.stretches(block):
            for mask, of_family in zip(masks, counts, strict=True):
                count_planes(stretch.planes, mask, of_family[stretch.start : stretch.stop])
        return counts


def _filtered(question: Marginals, settings: Settings) -> Posterior:
    """Chains give only smoothed marginals, so they run again for each period with a report."""
    network = question.network
    query = question.query
    observed = sorted({seen.period for seen in query.observations})
    shape = (network.periods, len(network), network.most_states)
    probabilities = np.zeros(shape)
    errors = np.zeros(shape)
    curves = {name: np.zeros(network.periods) for name in question.scores}
    methods = []
    for start, stop in pairwise(sorted({0, *observed, network.periods})):
        so_far = replace(
            query,
            observations=[seen for seen in query.observations if seen.period < stop],
            forced={cell: state for cell, state in query.forced.items() if cell[0] < stop},
            filtering=False,
        )
        scores = {name: score.until(stop) for name, score in question.scores.items()}
        answer = _smoothed if so_far.observations else sample_marginals
        posterior = answer(Marginals(network.until(stop), so_far, scores), settings)
        assert posterior.errors is not None
        probabilities[start:stop] = posterior.probabilities[start:]
        errors[start:stop] = posterior.errors[start:]
        for name, curve in curves.items():
            curve[start:stop] = posterior.score_errors[name].by_period[start:]
        if so_far.observations:
            methods.append(posterior.method)
    method = least_certain(methods)
    if len(observed) > 1:
        method = method.noted(
            f"to filter, the chains ran once for each of the {len(observed)} periods with a report"
        )
    return Posterior(
        network=network,
        probabilities=probabilities,
        log_evidence=math.nan,
        method=method,
        # The runs are related, so the error of a total is only bounded.
        score_errors={
            name: ScoreError(curve, float(curve.sum())) for name, curve in curves.items()
        },
        compute_errors=errors.copy,
    )
