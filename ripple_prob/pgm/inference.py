"""`infer` for a general network, with variables and states given by name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from ripple_prob.pgm import queries
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior, least_certain
from ripple_prob.pgm.query import Query, named_query
from ripple_prob.runtime.settings import Options, Settings


def infer(
    dbn: DBN | Network,
    *,
    evidence: Mapping[Any, Any] | None = None,
    do: Mapping[Any, Any] | None = None,
    filtering: bool = False,
    **options: Unpack[Options],
) -> Posterior:
    """The marginal of every variable of a DBN in every period.

    Parameters
    ----------
    evidence
        Maps `(variable, period)` to a state, a list of states, or a likelihood per state.
        A name alone means period 0. A number that names a state means that state, and a list
        of nothing but numbers is a likelihood. Several findings on one cell all count.
    do
        Maps `(variable, period)` to the state that it is forced into.
    filtering
        Condition each period only on the evidence up to it. Potentials are part of the
        model, so those of later periods still count.
    **options
        `engine`, `samples`, `seed` and the others of `Settings`.
    """
    network = dbn.compile() if isinstance(dbn, DBN) else dbn
    query = named_query(network, evidence or {}, do or {}, filtering=filtering)
    settings = Settings.of(options)
    if network.potentials:
        posterior = _solve_with_potentials(network, query, settings)
    else:
        posterior = queries.marginals(network, query, settings)
    posterior.method.raise_warnings()
    return posterior


def _solve_with_potentials(network: Network, query: Query, settings: Settings) -> Posterior:
    """The engines take potentials as observations, but they are no part of the evidence."""
    met = [seen for seen in query.observations if seen.variable in network.potentials]
    evidence = [seen for seen in query.observations if seen.variable not in network.potentials]

    def given_evidence_before(stop: int) -> Query:
        return Query([*met, *(seen for seen in evidence if seen.period < stop)], query.forced)

    if not evidence:
        return replace(
            queries.marginals(network, given_evidence_before(0), settings), log_evidence=0.0
        )
    # An engine's own filtering would drop later potentials, so each stretch is smoothed by itself.
    observed = {seen.period for seen in evidence} if query.filtering else set()
    stretches = list(pairwise(sorted({0, network.periods} | observed)))
    if len(stretches) > 1:
        settings = queries.settled(
            settings, [(network, given_evidence_before(0))], runs=len(stretches)
        )
    probabilities = np.zeros((network.periods, len(network), network.most_states))
    errors = np.zeros_like(probabilities)
    methods = []
    for start, stop in stretches:
        posterior = queries.marginals(network, given_evidence_before(stop), settings)
        probabilities[start:stop] = posterior.probabilities[start:stop]
        if posterior.errors is not None:
            errors[start:stop] = posterior.errors[start:stop]
        methods.append(posterior.method)
    method = least_certain(methods)
    prior = queries.marginals(network, given_evidence_before(0), settings)
    if not prior.method.exact and (method.exact or prior.method.warnings):
        method = method.warned(
            f"log_evidence is a rough estimate: its normalising constant was {prior.method}"
        )
    return Posterior(
        network,
        probabilities,
        log_evidence=posterior.log_evidence - prior.log_evidence,
        method=method,
        compute_errors=None if method.exact else errors.copy,
    )
