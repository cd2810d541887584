"""Marginals of a network with potentials.

The engines take potentials as observations, but they are no part of the evidence. So they count in
every period even when filtering, and their normalising constant is taken out of the log-evidence.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ripple_prob.pgm import queries
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior, least_certain
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.settings import Settings


def marginals_with_potentials(network: Network, query: Query, settings: Settings) -> Posterior:
    """`queries.marginals`, for a query whose observations include the network's potentials."""
    potentials_only = _with_evidence_before(0, network, query)
    observed = {
        seen.period for seen in query.observations if seen.variable not in network.potentials
    }
    if not observed:
        return replace(queries.marginals(network, potentials_only, settings), log_evidence=0.0)
    # An engine's own filtering would drop later potentials, so each stretch is smoothed by itself.
    cuts = {0, network.periods}
    if query.filtering:
        cuts |= observed
    stretches = list(pairwise(sorted(cuts)))
    if len(stretches) > 1:
        settings = queries.settled(settings, [(network, potentials_only)], runs=len(stretches))
    posterior = _stretch_by_stretch(network, query, settings, stretches)
    return _normalised(posterior, prior=queries.marginals(network, potentials_only, settings))


def _with_evidence_before(stop: int, network: Network, query: Query) -> Query:
    """A query for smoothing, with all potentials and the evidence before period `stop`."""
    potentials = []
    evidence = []
    for seen in query.observations:
        if seen.variable in network.potentials:
            potentials.append(seen)
        elif seen.period < stop:
            evidence.append(seen)
    return Query(observations=potentials + evidence, forced=query.forced)


def _stretch_by_stretch(
    network: Network, query: Query, settings: Settings, stretches: Sequence[tuple[int, int]]
) -> Posterior:
    """The marginals of each stretch of periods, given the evidence before its end."""
    probabilities = np.zeros((network.periods, len(network), network.most_states))
    errors = np.zeros_like(probabilities)
    methods = []
    for start, stop in stretches:
        smoothed = queries.marginals(network, _with_evidence_before(stop, network, query), settings)
        probabilities[start:stop] = smoothed.probabilities[start:stop]
        if smoothed.errors is not None:
            errors[start:stop] = smoothed.errors[start:stop]
        methods.append(smoothed.method)
    method = least_certain(methods)
    return Posterior(
        network=network,
        probabilities=probabilities,
        log_evidence=smoothed.log_evidence,  # the last stretch has all of the evidence
        method=method,
        compute_errors=None if method.exact else errors.copy,
    )


def _normalised(posterior: Posterior, prior: Posterior) -> Posterior:
    """Take out of the log-evidence that of the potentials alone, which `prior` holds."""
    method = posterior.method
    if not prior.method.exact and (method.exact or prior.method.warnings):
        method = method.warned(
            f"log_evidence is a rough estimate: its normalising constant was {prior.method}"
        )
    log_evidence = posterior.log_evidence - prior.log_evidence
    return replace(posterior, log_evidence=log_evidence, method=method)
