"""Empirical Bayes Dirichlet priors, which shrink a firm's chain towards the other firms' chains.

They are centred on the others even when they are worth only one record. A prior centred on even
odds would add half a failure to every firm, which is more than many have in a year.

A prior's *weight* is its concentration: the number of records that it is worth.

References
----------
Minka (2000). Estimating a Dirichlet distribution.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from ripple_prob.checks import Array

JEFFREYS = 0.5  # the pseudo-count of Jeffreys' prior
LARGEST_WEIGHT = 200


def normalised(counts: Array) -> Array:
    """Counts as shares of their last axis."""
    return np.asarray(counts / counts.sum(axis=-1, keepdims=True))


def posterior_counts(counts: Array, weights: Array | float = 1.0) -> Array:
    """Each firm's `counts` [firm, ..., state], plus `weights` records like the other firms'."""
    return np.asarray(counts + _prior_counts(counts, weights))


def log_marginal_likelihood(counts: Array, weights: Array | float) -> float:
    """The Dirichlet-multinomial log-probability of `counts` [firm, ..., state]."""
    prior = _prior_counts(counts, weights)
    of_entries = gammaln(counts + prior) - gammaln(prior)
    of_totals = gammaln(counts.sum(axis=-1) + weights) - gammaln(weights)
    return float(of_entries.sum() - of_totals.sum())


def empirical_bayes_weights(moves: Array) -> Array:
    """Weights [firm, from] for `moves` [firm, from, to], as high as the firms are alike."""
    likeliest = [_likeliest_weight(moves[:, state]) for state in range(moves.shape[1])]
    # A prior is never worth more records than the other firms have.
    available = _counts_of_others(moves).sum(axis=-1)
    return np.asarray(np.maximum(np.minimum(likeliest, available), 1))


def _prior_counts(counts: Array, weights: Array | float) -> Array:
    return np.asarray(np.expand_dims(weights, -1) * normalised(_counts_of_others(counts)))


def _counts_of_others(counts: Array) -> Array:
    return np.asarray(counts.sum(axis=0) - counts + JEFFREYS)


def _likeliest_weight(counts: Array) -> float:
    """The weight that maximises the marginal likelihood of `counts` [firm, state]."""
    best = minimize_scalar(
        lambda log_weight: -log_marginal_likelihood(counts, np.exp(log_weight)),
        bounds=(0, np.log(LARGEST_WEIGHT)),
        options={"xatol": 0.01},
    )
    return float(np.exp(best.x))
