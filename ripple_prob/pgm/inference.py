"""Choose an engine and run it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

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
        A name alone means period 0.
    do
        Maps `(variable, period)` to the state that it is forced into.
    filtering
        Condition each period only on the evidence up to it.
    **options
        `engine`, `samples`, `seed` and the others of `Settings`.
    """
    network = dbn.compile() if isinstance(dbn, DBN) else dbn
    met = {(name, range(network.periods)): "met" for name in getattr(dbn, "potentials", ())}
    query = named_query(network, {**met, **(evidence or {})}, do or {}, filtering=filtering)
    settings = Settings.of(options)
    posterior = solve(network, query, settings)
    if met:  # the potentials are part of the model, not of the evidence
        alone = (
            solve(network, named_query(network, met, do or {}), settings) if evidence else posterior
        )
        posterior = replace(posterior, log_evidence=posterior.log_evidence - alone.log_evidence)
    posterior.method.raise_warnings()
    return posterior


def solve(
    network: Network, query: Query, settings: Settings, scores: Mapping[str, Score] | None = None
) -> Posterior:
    """Answer a query. A sampled answer also carries the standard errors of `scores`."""
    plan = exact_plan_if_chosen(network, query, settings)
    if plan is not None:
        return plan.run()
    from ripple_prob.pgm.sampling.engine import sample_posterior

    return sample_posterior(network, query, settings, scores or {})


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
