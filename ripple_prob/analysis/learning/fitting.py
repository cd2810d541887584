"""Chains and strengths from one table of states. An effect that it does not support is 0."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ripple_prob.analysis.learning.priors import (
    MOST_POOLED,
    leaning,
    log_marginal,
    pooling_weights,
    shares,
)
from ripple_prob.analysis.learning.records import Parameters, Records
from ripple_prob.analysis.learning.strengths import GRID, OWN_PRIOR, Evidence, mean_effect
from ripple_prob.checks import Array
from ripple_prob.runtime.parallel import stop_if_cancelled

_MOST_STEPS = 3000
_MOST_ROUNDS = 60
_POOLING_ROUNDS = 3
_FIRST_GUESS = 0.1
_ROUGHLY = 1e-4
_SETTLED_STRENGTHS = 5e-3
# A direction has an effect if one strength for all its pushes gains this much log-likelihood (a
# one-sided test at 1%), or if the odds are this high that a single push has one.
_LEAST_GAIN = 2.7
_LEAST_ODDS = 20

Update: TypeAlias = Callable[[Array, Array], Array]
"""An M step for the strengths, from the expected firings and the strengths so far."""


class Fit(NamedTuple):
    parameters: Parameters
    weights: Array  # [firm, from]: the records that the chain's prior is worth
    evidence: Evidence
    prior: Array  # [push, point]


def starting_point(records: Records, is_backward: Array) -> tuple[Parameters, Array]:
    """A fit with one strength for each direction, and how far the firms' chains are alike."""
    count, size, _ = records.own_moves.shape
    chains = np.broadcast_to(np.eye(size) * 0.7 + 0.3 / size, (count, size, size))
    start = Parameters(chains, np.full(len(is_backward), _FIRST_GUESS))
    tied = _tied(records, is_backward, ~is_backward)
    parameters, weights = _pooled_chains(records, start, tied)
    # Pooled fits look more alike than the firms are, so the weights come from free chains. They
    # are halved, since leaning too far does more harm than leaning too little.
    free = _maximised(records, parameters, np.ones_like(weights))
    weights = pooling_weights(records.expected(free).moves)
    return parameters, np.maximum(weights / 2, 1)


def fit_records(
    records: Records,
    is_backward: Array,
    start: Parameters,
    weights: Array,
    *,
    pool: bool,
    settled: float = _ROUGHLY,
) -> Fit:
    """Which pushes have an effect is judged from all the records, with or without `pool`."""
    directions = [side for side in (is_backward, ~is_backward) if side.any()]
    allowed = np.ones(len(is_backward), dtype=bool)
    fit = _pooled_fit(records, start, weights, directions, allowed)
    for direction in directions:
        if not _has_effect(records, fit, direction):
            allowed &= ~direction
            fit = _pooled_fit(records, fit.parameters, weights, directions, allowed)
    posterior = fit.evidence.posterior(fit.prior)
    supported = allowed & (posterior[:, 0] < 0.5)
    for direction in directions:
        # Some of these may surely have an effect, though the records do not say which.
        doubtful = direction & allowed & ~supported
        if _has_common_effect(records, fit, doubtful):
            supported |= doubtful
    parameters = fit.parameters._replace(strengths=fit.parameters.strengths * supported)
    if pool:
        return fit._replace(parameters=_maximised(records, parameters, weights, settled=settled))

    centre = mean_effect(fit.prior)
    cases = records.cases

    def own(fired: Array, _: Array) -> Array:
        return np.asarray(supported * (fired + centre) / (cases + 1))

    weights = np.ones_like(weights)
    parameters = _maximised(records, parameters, weights, own, settled)
    return Fit(parameters, weights, fit.evidence, np.broadcast_to(OWN_PRIOR, fit.prior.shape))


def _pooled_fit(
    records: Records,
    parameters: Parameters,
    weights: Array,
    directions: list[Array],
    allowed: Array,
) -> Fit:
    """In turn, the posterior of the `allowed` strengths and the chains that go with its means."""
    suspects = records.events.push
    strengths = parameters.strengths * allowed
    beliefs = strengths[suspects]
    prior = np.zeros((len(allowed), len(GRID)))
    step = 0.25
    last_move = np.zeros(len(allowed))
    for _ in range(_MOST_ROUNDS):
        parameters = _maximised(records, Parameters(parameters.chains, strengths), weights)
        evidence = Evidence(records, parameters.chains, beliefs)
        for direction in directions:
            prior[direction] = evidence.pooled_prior(direction)
        posterior = evidence.posterior(prior)
        move = posterior @ GRID * allowed - strengths
        if all(_is_small(move[side], strengths[side]) for side in directions):
            break
        # Suspects in the same events each make up the whole of a shortfall, and so overshoot.
        has_turned = any(move[side] @ last_move[side] < 0 for side in directions)
        step = step / 2 if has_turned else min(1.3 * step, 1)
        strengths = strengths + step * move
        beliefs = beliefs + step * (evidence.beliefs(posterior) * allowed[suspects] - beliefs)
        last_move = move
    return Fit(parameters, weights, evidence, prior)


def _is_small(move: Array, strengths: Array) -> bool:
    """Each strength has settled, and so has their mean, which matters even where all are weak."""
    together = abs(move.mean()) < 0.02 * strengths.mean() + _ROUGHLY
    return bool(together and np.abs(move).max() < _SETTLED_STRENGTHS)


def _has_effect(records: Records, fit: Fit, direction: Array) -> bool:
    exposed = direction & (records.cases > 0)
    if not exposed.any():
        return False
    if _has_common_effect(records, fit, direction):
        return True
    chains, strengths = fit.parameters
    without = _maximised(records, Parameters(chains, strengths * ~direction), fit.weights)
    alone = Evidence(records, without.chains, without.strengths[records.events.push])
    return alone.odds_of_one_effect(exposed) > _LEAST_ODDS


def _has_common_effect(records: Records, fit: Fit, pushes: Array) -> bool:
    if not pushes[records.events.push].any():
        return False
    chains, strengths = fit.parameters
    # Each side gets its own pooling. A firm that is nearly always exposed can pass for one that
    # often fails by itself, and only its likeness to the other firms tells the two apart.
    without, unlike = _pooled_chains(records, Parameters(chains, strengths * ~pushes))
    start = Parameters(chains, np.where(pushes, _FIRST_GUESS, strengths))
    common, alike = _pooled_chains(records, start, _tied(records, pushes))
    gain = _log_evidence(records, common, alike) - _log_evidence(records, without, unlike)
    return gain > _LEAST_GAIN


def _pooled_chains(
    records: Records, parameters: Parameters, update: Update | None = None
) -> tuple[Parameters, Array]:
    """EM, in turn with the weights of the chains' priors.

    It starts from firms that are all alike. Chains that start free take up the pushes on them.
    """
    weights = np.full(parameters.chains.shape[:2], float(MOST_POOLED))
    for _ in range(_POOLING_ROUNDS):
        parameters = _maximised(records, parameters, weights, update)
        weights = pooling_weights(records.expected(parameters).moves)
    return _maximised(records, parameters, weights, update), weights


def _log_evidence(records: Records, parameters: Parameters, weights: Array) -> float:
    """The log-likelihood with the chains summed out, by the Cheeseman-Stutz approximation."""
    moves = records.expected(parameters).moves
    at_estimates = (moves * np.log(parameters.chains)).sum()
    return float(records.log_likelihood(parameters) + log_marginal(moves, weights) - at_estimates)


def _tied(records: Records, *directions: Array) -> Update:
    """The M step for one strength in each of these directions."""
    cases = records.cases

    def update(fired: Array, strengths: Array) -> Array:
        strengths = strengths.copy()
        for direction in directions:
            strengths[direction] = fired[direction].sum() / (cases[direction].sum() + 1)
        return strengths

    return update


def _maximised(
    records: Records,
    parameters: Parameters,
    weights: Array,
    update: Update | None = None,
    settled: float = _ROUGHLY,
) -> Parameters:
    """EM. Without `update`, the strengths stay as they are."""
    for _ in range(_MOST_STEPS):
        stop_if_cancelled()
        counts = records.expected(parameters)
        chains = shares(leaning(counts.moves, weights))
        strengths = update(counts.fired, parameters.strengths) if update else parameters.strengths
        moved = max(
            np.abs(chains - parameters.chains).max(),
            np.abs(strengths - parameters.strengths).max(initial=0),
        )
        parameters = Parameters(chains, strengths)
        if moved < settled:
            break
    return parameters
