"""Answer by enumeration, where a few random cells decide very many others.

Functions of functions make a junction tree wide, though the histories are few. So the histories
are listed once, without the evidence, and then weighed by it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm import questions
from ripple_prob.pgm.answers import Explanation, Listed
from ripple_prob.pgm.counters import Counts, counter_values
from ripple_prob.pgm.engines.exact.listing import every_history
from ripple_prob.pgm.engines.protocol import Cost, Plan
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method, Posterior
from ripple_prob.pgm.query import Observation, Query, impossible
from ripple_prob.pgm.surgery import own_rows
from ripple_prob.runtime.settings import Settings

_MOST_HISTORIES = 2**12
_FEWEST_CHILDREN = 16  # with fewer variables that read others, a junction tree is quick
_SECONDS_PER_CELL = 6e-8
_BYTES_PER_CELL = 8
_BYTES_PER_STATE = 32  # of each variable, in the period being listed


def plan_enumeration(
    question: questions.Question[Any], settings: Settings, seconds: float
) -> Plan[Any] | None:
    """A plan, if this is such a network and such a question."""
    network = question.network
    if type(question) not in _ANSWERS or len(network) < _FEWEST_CHILDREN:
        return None
    count = _most_histories(network)
    if count > _MOST_HISTORIES or _children(network) < _FEWEST_CHILDREN:
        return None
    each_bytes = _BYTES_PER_CELL * network.cells + _BYTES_PER_STATE * int(network.sizes.sum())
    each_seconds = network.cells * _SECONDS_PER_CELL
    if count > min(settings.memory / each_bytes, seconds / each_seconds):
        return None
    return Plan(
        run=partial(_answer, question, settings),
        cost=Cost(largest_table=count, memory=count * each_bytes, seconds=count * each_seconds),
        note=f"up to {count:,.0f} histories, listed",
    )


def _children(network: Network) -> int:
    """How many variables have another among the parents of their last table."""
    last = network.slices[-1]
    children = np.repeat(np.arange(len(network)), np.diff(last.parent_start))
    return len(np.unique(children[children != last.parent]))


def _most_histories(network: Network) -> float:
    """A bound on their number, from the tables alone; infinite once it is too high."""
    count = 1
    for start, stop, time_slice in network.spans(network.periods):
        if len(time_slice.cause_parent):
            return math.inf
        for variable in range(len(network)):
            rows = own_rows(time_slice, network.sizes, variable)
            count *= int(np.count_nonzero(rows, axis=1).max()) ** (stop - start)
            if count > _MOST_HISTORIES:
                return math.inf
    return count


def _answer(question: questions.Question[Any], settings: Settings) -> Any:
    prior = every_history(question.network, Query(forced=question.query.forced))
    return _ANSWERS[type(question)](question, prior, settings)


def _weighed(prior: Listed, observations: Sequence[Observation]) -> tuple[Array, float]:
    """Each history's probability given some observations, and the logarithm of theirs."""
    if not observations:
        return prior.weights, 0.0
    with np.errstate(divide="ignore"):
        log_weights = np.log(prior.weights)
        for seen in observations:
            log_weights += np.log(seen.likelihood)[prior.states[seen.period, seen.variable]]
            if log_weights.max() == -math.inf:
                raise impossible(seen.label)
    log_evidence = float(np.logaddexp.reduce(log_weights))
    return np.exp(log_weights - log_evidence), log_evidence


def _marginals(question: questions.Marginals, prior: Listed, _: Settings) -> Posterior:
    network = question.network
    observations = question.query.in_time_order
    weights, log_evidence = _weighed(prior, observations)
    probabilities = np.zeros((network.periods, len(network), network.most_states))
    for period, states in enumerate(prior.states):
        if question.query.filtering:
            weights, _log = _weighed(prior, [one for one in observations if one.period <= period])
        for variable, column in enumerate(states):
            probabilities[period, variable] = np.bincount(column, weights, network.most_states)
    return Posterior(network, probabilities, log_evidence=log_evidence, method=Method())


def _counts(question: questions.JointCounts, prior: Listed, _: Settings) -> Counts:
    weights, _log = _weighed(prior, question.query.in_time_order)
    values = counter_values(question.counters, lambda cell: prior.states[cell])
    return Counts(values=values[:, weights > 0], weights=weights[weights > 0])


def _likeliest(question: questions.LikeliestStates, prior: Listed, _: Settings) -> Explanation:
    weights, _log = _weighed(prior, question.query.in_time_order)
    of_cells = prior.states[tuple(np.transpose(question.cells))]
    _states, firsts, combinations = np.unique(
        of_cells, axis=1, return_index=True, return_inverse=True
    )
    chances = np.bincount(combinations.ravel(), weights)
    best = chances.argmax()
    log_probability = min(math.log(chances[best]), 0.0)
    return Explanation(prior.states[..., firsts[best]], log_probability, exact=True)


def _draws(question: questions.ExactDraws, prior: Listed, settings: Settings) -> Array:
    weights, _log = _weighed(prior, question.query.in_time_order)
    generator = np.random.default_rng(settings.seed)
    return prior.states[..., generator.choice(len(weights), question.count, p=weights)]


_ANSWERS: Mapping[type, Callable[[Any, Listed, Settings], Any]] = {
    questions.Marginals: _marginals,
    questions.JointCounts: _counts,
    questions.LikeliestStates: _likeliest,
    questions.ExactDraws: _draws,
}
