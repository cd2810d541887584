"""Dirichlet priors that lean a firm's figures towards those of the other firms.

They are centred on the others even when they are worth only one record. A prior centred on even
odds would add half a failure to every firm, which is more than many have in a year.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from ripple_prob.checks import Array

JEFFREYS = 0.5
MOST_POOLED = 200


def shares(counts: Array) -> Array:
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


def leaning(counts: Array, weights: Array | float = 1.0) -> Array:
    """A firm's `counts` [firm, ..., state], and `weights` records like the other firms'."""
    return np.asarray(counts + np.expand_dims(weights, -1) * shares(_others(counts)))


def pooling_weights(moves: Array) -> Array:
    """[firm, from]: empirical Bayes, so a prior is as strong as the firms are alike."""
    strengths = [_strength(moves[:, state]) for state in range(moves.shape[1])]
    known = _others(moves).sum(axis=-1)
    return np.asarray(np.maximum(np.minimum(strengths, known), 1))  # never more than they know


def log_marginal(counts: Array, weights: Array | float) -> float:
    """The log-probability of `counts` [firm, ..., state], with each firm's figures summed out."""
    prior = np.expand_dims(weights, -1) * shares(_others(counts))
    within = gammaln(counts + prior) - gammaln(prior)
    return float(within.sum() - (gammaln(counts.sum(axis=-1) + weights) - gammaln(weights)).sum())


def _others(counts: Array) -> Array:
    return np.asarray(counts.sum(axis=0) - counts + JEFFREYS)


def _strength(counts: Array) -> float:
    best = minimize_scalar(
        lambda log_weight: -log_marginal(counts, np.exp(log_weight)),
        bounds=(0, np.log(MOST_POOLED)),
        options={"xatol": 0.01},
    )
    return float(np.exp(best.x))
