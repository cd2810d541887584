"""Try the particle filter on the ancestors of the evidence alone, to see how it would fare."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

import numpy as np

from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler
from ripple_prob.pgm.engines.protocol import Outlook
from ripple_prob.pgm.histories import BlockWeights, WeightedSample
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import FEW_EFFECTIVE_SAMPLES
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.settings import BLOCK, DEFAULT_SAMPLES

_TRIAL_SEED = 0  # so that the choice of engine does not depend on the user's seed
_LEAST_FAMILIES = 16  # of a block; with fewer, its effective size is too noisy to go by
_AMPLE_FITS = 200

# Preparing for all of many observations takes longer than failing on the first of them.
_FIRST_OBSERVATIONS = 1000
_FIRST_PERIODS = 4

_WIDEST_SPREAD = 5.0  # nats, between the blocks' estimates of the evidence
_FEW_BLOCKS = 4
_MANY_BLOCKS = 20


def outlook(network: Network, query: Query, samples: int) -> Outlook:
    """Whether a filter with this many samples can be trusted.

    Its effective sample size cannot tell, as it knows nothing of explanations that were never
    drawn. But such an explanation has a prior below about 1 / samples, and so a posterior below
    1 / (samples x the chance of the evidence). The filter is sound where that is small.
    """
    for part in _growing(query):
        weights = _surviving_block(network, part)
        if weights is None:
            return Outlook.COLLAPSED
    assert weights is not None
    log_peaks = sum(math.log(likelihood.max()) for likelihood in query.likelihoods.values())
    if _log_mean(weights) - log_peaks >= math.log(_AMPLE_FITS / max(samples, DEFAULT_SAMPLES)):
        return Outlook.SOUND
    effective = WeightedSample.merged([weights], BLOCK, _TRIAL_SEED).method.effective_samples or 0
    expected = effective * samples / BLOCK
    return Outlook.UNPROVEN if expected >= 3 * FEW_EFFECTIVE_SAMPLES else Outlook.COLLAPSED


def rough_log_evidence(network: Network, query: Query, seed: int) -> float:
    """The filter's estimate of the logarithm of the evidence's chance; NaN if its blocks disagree.

    It can be good long after the filter has stopped being of use for the early periods.
    """
    blocks = _MANY_BLOCKS if len(query.observations) <= _FIRST_OBSERVATIONS else _FEW_BLOCKS
    for part in _growing(query):
        estimate = _agreed_estimate(Sampler(network, part, blocks * BLOCK, seed))
        if math.isnan(estimate):
            break
    return estimate + query.log_likelihood_scale


def _growing(query: Query) -> list[Query]:
    """The query with only its first observations, if they are a small part; and then all of it."""
    observations = query.in_time_order
    periods = sorted({seen.period for seen in observations})[:_FIRST_PERIODS]
    count = max(_FIRST_OBSERVATIONS, sum(seen.period <= periods[-1] for seen in observations))
    if 2 * count > len(observations):
        return [query]
    return [replace(query, observations=observations[:count]), query]


def _surviving_block(network: Network, query: Query) -> BlockWeights | None:
    """A block's weights under all the evidence; `None` once too few families are left."""
    try:
        for stretch in Sampler(network, query, BLOCK, _TRIAL_SEED).cone_stretches(0):
            if len(np.unique(stretch.families)) < _LEAST_FAMILIES:
                return None
    except (ExtinctError, ImpossibleEvidenceError):
        return None
    return stretch.block_weights()


def _agreed_estimate(sampler: Sampler) -> float:
    estimates = []
    for block in range(sampler.blocks):
        try:
            (last,) = deque(sampler.cone_stretches(block), maxlen=1)
        except ExtinctError:
            return math.nan
        estimates.append(_log_mean(last.block_weights()))
        if max(estimates) - min(estimates) > _WIDEST_SPREAD:
            return math.nan
    return float(np.logaddexp.reduce(estimates)) - math.log(len(estimates))


def _log_mean(block: BlockWeights) -> float:
    return block.log_scale + math.log(block.weights.sum() / BLOCK)
