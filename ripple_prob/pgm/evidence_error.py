"""The probability of the evidence with a standard error, for answers that are divided by it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.pgm.partition_sampler import evidence_factors, sampled_log_evidence
from ripple_prob.pgm.posterior import Posterior
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.settings import Settings

_MOST_FACTORS = 5000  # beyond this, a second estimate would take longer than the answer


def with_evidence_error(
    posterior: Posterior, query: Query, settings: Settings
) -> tuple[Posterior, float | None]:
    """A sampled posterior, and the standard error of its `log_evidence` if there is one.

    Markov chains give no such error, so their estimate is replaced by one that does.
    """
    method = posterior.method
    if not query.observations:
        return posterior, None
    if method.chains is None and method.samples and method.effective_samples:
        # The relative variance of a mean of independent weights, with a floor for unseen ones.
        variance = max(1 / method.effective_samples - 1 / method.samples, 0)
        return posterior, math.hypot(math.sqrt(variance), 1 / method.samples)
    if evidence_factors(posterior.network, query) <= _MOST_FACTORS:
        with suppress(ImpossibleEvidenceError):
            found = sampled_log_evidence(posterior.network, query, settings)
            method = method.warned(*found.method.warnings)
            return replace(posterior, log_evidence=found.log_value, method=method), found.stderr
    return posterior, None
