"""Choose an engine and run it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.exact.engine import ExactPlan, plan_exact
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior
from ripple_prob.pgm.query import Query, Score, named_query
from ripple_prob.pgm.settings import Options, Settings, require_memory

# `auto` is exact up to this estimate. It comes from table sizes, not from a clock, so that the
# choice is the same on every run.
CHEAP_SECONDS = 5.0
CHEAP_SECONDS_IN_ALL = 20.0  # for an analysis of many runs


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
        posterior = solve(network, query, settings)
    posterior.method.raise_warnings()
    return posterior


def _solve_with_potentials(network: Network, query: Query, settings: Settings) -> Posterior:
    """The engines take potentials as observations, but they are no part of the evidence."""
    met = [seen for seen in query.observations if seen.variable in network.potentials]
    evidence = [seen for seen in query.observations if seen.variable not in network.potentials]

    def given_evidence_before(stop: int) -> Query:
        return Query([*met, *(seen for seen in evidence if seen.period < stop)], query.forced)

    if not evidence:
        return replace(solve(network, given_evidence_before(0), settings), log_evidence=0.0)
    # An engine's own filtering would drop later potentials, so each stretch is smoothed by itself.
    observed = {seen.period for seen in evidence} if query.filtering else set()
    stretches = list(pairwise(sorted({0, network.periods} | observed)))
    if len(stretches) > 1:
        settings = settled(settings, network, given_evidence_before(0), runs=len(stretches))
    probabilities = np.zeros((network.periods, len(network), network.most_states))
    errors = np.zeros_like(probabilities)
    methods = []
    for start, stop in stretches:
        posterior = solve(network, given_evidence_before(stop), settings)
        probabilities[start:stop] = posterior.probabilities[start:stop]
        if posterior.errors is not None:
            errors[start:stop] = posterior.errors[start:stop]
        methods.append(posterior.method)
    method = min(methods, key=lambda each: each.effective_samples or np.inf)
    prior = solve(network, given_evidence_before(0), settings)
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


def solve(
    network: Network, query: Query, settings: Settings, scores: Mapping[str, Score] | None = None
) -> Posterior:
    """Answer a query. A sampled answer also carries the standard errors of `scores`."""
    plan = exact_plan_if_chosen(network, query, settings)
    if plan is not None:
        return plan.run()
    from ripple_prob.pgm.sampling.engine import sample_posterior

    posterior = sample_posterior(network, query, settings, scores or {})
    return replace(posterior, log_evidence=posterior.log_evidence + query.log_likelihood_scale)


def exact_plan_if_chosen(
    network: Network, query: Query, settings: Settings, runs: int = 1
) -> ExactPlan | None:
    """The exact plan, or `None` to sample. `runs` is how many such queries the caller will make."""
    require_room_for_answer(len(network), network.periods, network.most_states)
    if settings.engine == "sampling":
        return None
    if settings.engine == "exact":
        return plan_exact(network, query, settings.memory).or_refuse()
    plan = plan_exact(network, query, settings.memory, cheap_seconds(runs))
    return plan if plan.feasible else None


def cheap_seconds(runs: int) -> float:
    return min(CHEAP_SECONDS, CHEAP_SECONDS_IN_ALL / runs)


def settled(settings: Settings, network: Network, query: Query, runs: int = 1) -> Settings:
    """Settings with the engine and the sample size fixed, so that related runs agree on them."""
    exact = exact_plan_if_chosen(network, query, settings, runs) is not None
    samples = settings.sample_count(len(network) * network.periods * runs)
    return replace(settings, engine="exact" if exact else "sampling", samples=samples)


def require_room_for_answer(variables: int, periods: int, states: int) -> None:
    # The marginals, their errors and the tallies behind them.
    needed = 3 * 8.0 * variables * periods * states
    what = f"an answer for {variables:,} nodes over {periods:,} periods"
    require_memory(needed, what, "use fewer periods (--periods)")
