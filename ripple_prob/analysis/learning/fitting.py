"""Chains and strengths from one table of states. An effect that it does not support is 0.

A *direction* is a mask of the forward pushes, or of the backward ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.learning import em
from ripple_prob.analysis.learning.priors import empirical_bayes_weights
from ripple_prob.analysis.learning.records import Parameters, Records
from ripple_prob.analysis.learning.spike_and_slab import (
    GRID,
    OWN_PRIOR,
    StrengthLikelihood,
    mean_effect,
)
from ripple_prob.checks import Array

_FIRST_STRENGTH = 0.1

# Belief propagation is damped: each round moves this share of the way to the posterior means.
_MOST_ROUNDS = 60
_FIRST_STEP = 0.25
_STEP_GROWTH = 1.3
_STRENGTH_TOLERANCE = 5e-3
_MEAN_STRENGTH_TOLERANCE = 0.02  # relative

# A direction has an effect if one strength for all its pushes gains this much log-likelihood (a
# one-sided test at 1%), or if the Bayes factor for a single push with an effect is this high.
_LEAST_GAIN = 2.7
_LEAST_BAYES_FACTOR = 20


class Fit(NamedTuple):
    """Point estimates, and what is needed for their posteriors."""

    parameters: Parameters
    weights: Array  # [firm, from]: the records that the chain's prior is worth
    likelihood: StrengthLikelihood
    prior: Array  # [push, point]: of the strengths


def starting_point(records: Records, is_backward: Array) -> tuple[Parameters, Array]:
    """A fit with one strength for each direction, and the weights of the chains' priors."""
    shape = records.own_moves.shape
    guess = Parameters(
        chains=np.broadcast_to(em.sticky_chain(shape[-1]), shape),
        strengths=np.full(len(is_backward), _FIRST_STRENGTH),
    )
    tied = em.tied_m_step(records, is_backward, ~is_backward)
    parameters, weights = em.empirical_bayes_em(records, guess, tied)
    # Pooled fits look more alike than the firms are, so the weights come from free chains. They
    # are halved, since shrinking too far does more harm than shrinking too little.
    free = em.expectation_maximisation(records, parameters, np.ones_like(weights))
    weights = empirical_bayes_weights(records.expected_counts(free).moves)
    return parameters, np.maximum(weights / 2, 1)


def fit_records(
    records: Records,
    is_backward: Array,
    start: Parameters,
    weights: Array,
    *,
    pool: bool,
    tolerance: float = em.ROUGH_TOLERANCE,
) -> Fit:
    """Which pushes have an effect is judged from all the records, with or without `pool`."""
    directions = [side for side in (is_backward, ~is_backward) if side.any()]
    fit, allowed = _select_directions(records, start, weights, directions)
    supported = _select_pushes(records, fit, directions, allowed)
    parameters = fit.parameters._replace(strengths=fit.parameters.strengths * supported)
    if pool:
        parameters = em.expectation_maximisation(records, parameters, weights, tolerance=tolerance)
        return fit._replace(parameters=parameters)

    one_record = np.ones_like(weights)
    m_step = em.free_m_step(records, supported, mean_effect(fit.prior))
    return Fit(
        parameters=em.expectation_maximisation(records, parameters, one_record, m_step, tolerance),
        weights=one_record,
        likelihood=fit.likelihood,
        prior=np.broadcast_to(OWN_PRIOR, fit.prior.shape),
    )


def _select_directions(
    records: Records, start: Parameters, weights: Array, directions: list[Array]
) -> tuple[Fit, Array]:
    """A fit of the directions that have an effect, and a mask of their pushes."""
    allowed = np.ones(len(start.strengths), dtype=bool)
    fit = _pooled_fit(records, start, weights, directions, allowed)
    for direction in directions:
        if not _has_effect(records, fit, direction):
            allowed &= ~direction
            fit = _pooled_fit(records, fit.parameters, weights, directions, allowed)
    return fit, allowed


def _select_pushes(records: Records, fit: Fit, directions: list[Array], allowed: Array) -> Array:
    """A mask of the `allowed` pushes that more likely have an effect than not."""
    chance_of_none = fit.likelihood.posterior(fit.prior)[:, 0]
    supported = allowed & (chance_of_none < 0.5)
    for direction in directions:
        # Some of these may surely have an effect, though the records do not say which.
        doubtful = direction & allowed & ~supported
        if _has_common_effect(records, fit, doubtful):
            supported |= doubtful
    return np.asarray(supported)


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
    cavity_means = strengths[suspects]
    prior = np.zeros((len(allowed), len(GRID)))
    step = _FIRST_STEP
    last_move = np.zeros(len(allowed))
    for _ in range(_MOST_ROUNDS):
        parameters = parameters._replace(strengths=strengths)
        parameters = em.expectation_maximisation(records, parameters, weights)
        likelihood = StrengthLikelihood(records, parameters.chains, cavity_means)
        for direction in directions:
            prior[direction] = likelihood.pooled_prior(direction)
        posterior = likelihood.posterior(prior)
        move = posterior @ GRID * allowed - strengths
        if all(_has_converged(move[side], strengths[side]) for side in directions):
            break

        # Suspects in the same events each make up the whole of a shortfall, and so overshoot.
        has_turned = any(move[side] @ last_move[side] < 0 for side in directions)
        step = step / 2 if has_turned else min(_STEP_GROWTH * step, 1)
        cavity_move = likelihood.cavity_means(posterior) * allowed[suspects] - cavity_means
        strengths = strengths + step * move
        cavity_means = cavity_means + step * cavity_move
        last_move = move
    return Fit(parameters=parameters, weights=weights, likelihood=likelihood, prior=prior)


def _has_converged(move: Array, strengths: Array) -> bool:
    """Each strength has settled, and so has their mean, which matters even where all are weak."""
    mean_tolerance = _MEAN_STRENGTH_TOLERANCE * strengths.mean() + em.ROUGH_TOLERANCE
    return bool(abs(move.mean()) < mean_tolerance and np.abs(move).max() < _STRENGTH_TOLERANCE)


def _has_effect(records: Records, fit: Fit, direction: Array) -> bool:
    """Whether a direction's pushes show an effect together, or one of them does alone."""
    exposed = direction & (records.cases > 0)
    if not exposed.any():
        return False
    if _has_common_effect(records, fit, direction):
        return True
    null = em.expectation_maximisation(records, _without(fit.parameters, direction), fit.weights)
    likelihood = StrengthLikelihood(records, null.chains, null.strengths[records.events.push])
    return likelihood.bayes_factor_of_one_effect(exposed) > _LEAST_BAYES_FACTOR


def _has_common_effect(records: Records, fit: Fit, pushes: Array) -> bool:
    """A likelihood-ratio test of one strength for all these pushes, against none."""
    if not pushes[records.events.push].any():
        return False
    # Each side gets its own pooling. A firm that is nearly always exposed can pass for one that
    # often fails by itself, and only its likeness to the other firms tells the two apart.
    null, null_weights = em.empirical_bayes_em(records, _without(fit.parameters, pushes))
    guess = np.where(pushes, _FIRST_STRENGTH, fit.parameters.strengths)
    common, common_weights = em.empirical_bayes_em(
        records, fit.parameters._replace(strengths=guess), em.tied_m_step(records, pushes)
    )
    with_effect = em.log_evidence(records, common, common_weights)
    without_effect = em.log_evidence(records, null, null_weights)
    return with_effect - without_effect > _LEAST_GAIN


def _without(parameters: Parameters, pushes: Array) -> Parameters:
    return parameters._replace(strengths=np.where(pushes, 0.0, parameters.strengths))
