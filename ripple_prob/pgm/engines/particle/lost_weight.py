"""Check a filter for histories that it never drew.

Strong potentials, or a long run of observations, can make likely in the end what looked hopeless
at first. The filter then loses those histories, and its effective sample size knows nothing of it.
But its total weight falls short of an estimate that looks ahead.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.partition_sampler import evidence_factors, sampled_log_evidence
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.settings import Settings

_MOST_FACTORS = 5000  # beyond this, the check would take many times as long as the filter
# The check takes its time by the factor, and the filter mostly by the observed period.
_FEW_FACTORS = 400
_FACTORS_PER_PERIOD = 4
_SAMPLES = 2048
_WIDEST_SHORTFALL = 4.5  # in standard errors


def checked_for_lost_weight(
    method: Method, network: Network, query: Query, log_evidence: Callable[[], float]
) -> Method:
    """A filter's method, with a warning if its own `log_evidence` is too low."""
    if not query.observations or method.warnings:
        return method
    assert method.samples is not None
    if not (network.potentials or _is_worth_checking(network, query, method.samples, log_evidence)):
        return method
    if evidence_factors(network, query) > _MOST_FACTORS:
        return method.noted(
            "the network is too large to check the samples against its partition function; "
            "if its potentials are strong, compare with `engine='gibbs'`"
        )
    assert method.seed is not None and method.effective_samples is not None
    settings = Settings(samples=_SAMPLES, seed=method.seed, threads=1)
    try:
        reference = sampled_log_evidence(network, query, settings)
    except ImpossibleEvidenceError:  # it found nothing, and so nothing that the filter lost
        return method
    shortfall = reference.log_value - log_evidence()
    error = math.hypot(reference.stderr, method.effective_samples**-0.5)
    if shortfall <= _WIDEST_SHORTFALL * error:
        return method
    return method.warned(
        f"the samples miss histories that hold about {-math.expm1(-shortfall):.0%} of the "
        "probability, so the estimates and their standard errors are unreliable; use "
        "`engine='gibbs'` or `engine='exact'`"
    )


def _is_worth_checking(
    network: Network, query: Query, samples: int, log_evidence: Callable[[], float]
) -> bool:
    """Whether plain evidence over time could hide a loss, and the check is quick beside the filter.

    A history that was never drawn has a prior below about 1 / samples, so it can only matter if
    the evidence is rarer still.
    """
    periods = len({period for period, _ in query.reports})
    affordable = min(max(_FEW_FACTORS, _FACTORS_PER_PERIOD * periods), _MOST_FACTORS)
    if periods == 1 or evidence_factors(network, query) > affordable:
        return False
    log_peaks = sum(math.log(likelihood.max()) for likelihood in query.likelihoods.values())
    return log_evidence() - query.log_likelihood_scale - log_peaks < -math.log(samples)
