"""Try the particle filter on the ancestors of the evidence alone, to see how it would fare."""

from __future__ import annotations

import math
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
_LEAST_PER_BLOCK = 16  # effective samples; with fewer, their own estimate is too noisy to go by
_AMPLE_FITS = 200
_FIRST_OBSERVATIONS = 2500


def outlook(network: Network, query: Query, samples: int) -> Outlook:
    """Whether a filter with this many samples can be trusted.

    Its effective sample size cannot tell, as it knows nothing of explanations that were never
    drawn. But such an explanation has a prior below about 1 / samples, and so a posterior below
    1 / (samples x the chance of the evidence). The filter is sound where that is small.
    """
    sampler = _sampler(network, query, BLOCK, _TRIAL_SEED)
    weights = None if sampler is None else _final_weights(sampler, 0)
    if weights is None:
        return Outlook.COLLAPSED
    log_peaks = sum(math.log(likelihood.max()) for likelihood in query.likelihoods.values())
    log_chance = _log_mean([weights], BLOCK) - log_peaks
    if log_chance >= math.log(_AMPLE_FITS / max(samples, DEFAULT_SAMPLES)):
        return Outlook.SOUND
    expected = _effective([weights]) * samples / BLOCK
    return Outlook.UNPROVEN if expected >= 3 * FEW_EFFECTIVE_SAMPLES else Outlook.COLLAPSED


def rough_log_evidence(network: Network, query: Query, samples: int, seed: int) -> float:
    """The filter's estimate of the logarithm of the evidence's chance; NaN if it collapses."""
    sampler = _sampler(network, query, min(samples, DEFAULT_SAMPLES), seed)
    first = None if sampler is None else _final_weights(sampler, 0)
    if sampler is None or first is None:
        return math.nan
    others = (_final_weights(sampler, block, least=0) for block in range(1, sampler.blocks))
    blocks = [first, *(weights for weights in others if weights is not None)]
    if _effective(blocks) < FEW_EFFECTIVE_SAMPLES:
        return math.nan
    return _log_mean(blocks, sampler.samples) + query.log_likelihood_scale


def _sampler(network: Network, query: Query, samples: int, seed: int) -> Sampler | None:
    """A filter for the query; `None` if it is known not to survive."""
    observations = query.in_time_order
    try:
        # Preparing for all of many observations takes longer than failing on the first of them.
        if len(observations) > 2 * _FIRST_OBSERVATIONS:
            early = replace(query, observations=observations[:_FIRST_OBSERVATIONS])
            if _final_weights(Sampler(network, early, samples, seed), 0) is None:
                return None
        return Sampler(network, query, samples, seed)
    except ImpossibleEvidenceError:
        return None


def _final_weights(
    sampler: Sampler, block: int, least: float = _LEAST_PER_BLOCK
) -> BlockWeights | None:
    """A block's weights under all the evidence; `None` once too few families are left."""
    try:
        for stretch in sampler.cone_stretches(block):
            if len(np.unique(stretch.families)) < least:
                return None
    except ExtinctError:
        return None
    return stretch.block_weights()


def _effective(blocks: list[BlockWeights]) -> float:
    return WeightedSample.merged(blocks, BLOCK, _TRIAL_SEED).method.effective_samples or 0.0


def _log_mean(blocks: list[BlockWeights], samples: int) -> float:
    log_sums = [block.log_scale + math.log(block.weights.sum()) for block in blocks]
    return float(np.logaddexp.reduce(log_sums)) - math.log(samples)
