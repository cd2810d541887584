"""The posterior of each push's strength, on a grid, under a spike-and-slab prior.

Among the pushes of one direction, some share has an effect, drawn from a beta distribution (the
slab); the others have none (the spike). That share and the beta's mean and weight are unknown too,
and are summed over. Pushes that are suspects in the same event are weighed against each other by
belief propagation.

References
----------
Mitchell and Beauchamp (1988). Bayesian variable selection in linear regression.
Pearl (1988). Probabilistic Reasoning in Intelligent Systems.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import betainc, expit, softmax

from ripple_prob.analysis.learning.priors import JEFFREYS, normalised
from ripple_prob.analysis.learning.records import Records
from ripple_prob.checks import Array

# Point 0 is no effect. The others are cells, evenly spaced in the arcsine of the root, on which
# scale a binomial likelihood is equally wide everywhere.
_CELLS = 200
_ANGLES = np.linspace(0, np.pi / 2, _CELLS + 1)
_EDGES = np.sin(_ANGLES) ** 2
GRID = np.concatenate([[0], np.sin((_ANGLES[:-1] + _ANGLES[1:]) / 2) ** 2])

# There is a slab for each of these means with each of these weights.
_SLAB_MEANS = expit(np.linspace(-6.5, 3.5, 91))
_SLAB_WEIGHTS = np.array([2, 8, 40, 300])
_LEAST_SLAB_MASS = 1e-30
# Shares of pushes with an effect, and their prior probabilities.
_SHARES = {1: 0.65} | dict.fromkeys((0.75, 0.5, 0.25, 0.1, 0.03, 0.01, 0.002), 0.05)
_NEGLIGIBLE = 1e-9
_TINY = 1e-200

INTERVAL_ENDS = (0.025, 0.975)
# For a push judged alone: Jeffreys' prior, and a tenth on no effect so that an interval can hold 0.
OWN_PRIOR = np.concatenate([[0.1], 0.9 * np.diff(betainc(JEFFREYS, JEFFREYS, _EDGES))])


class StrengthLikelihood:
    """What the records say of each push, given the chains and the other suspects.

    `cavity_means` [suspect] holds each suspect's mean strength as judged without that event: the
    message of belief propagation from the push to the event.
    """

    def __init__(self, records: Records, chains: Array, cavity_means: Array) -> None:
        events = records.events
        self._pushes = events.push
        self._messages = _event_messages(records, chains, cavity_means)
        suspects = np.arange(len(events.push))
        repeats = csr_array(
            (events.repeats[events.event], (events.push, suspects)),
            shape=(len(records.misses), len(suspects)),
        )
        logs = np.outer(records.misses, np.log1p(-GRID)) + repeats @ np.log(self._messages)
        self._log_likelihood = logs - logs.max(axis=1, keepdims=True)  # [push, point]

    def posterior(self, prior: Array, power: Array | float = 1.0) -> Array:
        """[push, point]. A `power` [push] below 1 tempers the likelihood."""
        tempered = np.exp(self._log_likelihood.T * power).T
        return normalised(prior * np.maximum(tempered, _TINY))

    def cavity_means(self, posterior: Array) -> Array:
        """[suspect]: its mean strength under `posterior`, with that event divided out."""
        cavity = posterior[self._pushes] / self._messages
        return np.asarray(cavity @ GRID / cavity.sum(axis=1))

    def bayes_factor_of_one_effect(self, pushes: Array) -> float:
        """The Bayes factor of an effect, of any strength, in one of these pushes against none."""
        likelihood = np.maximum(np.exp(self._log_likelihood[pushes]), _TINY)
        if_effect = likelihood[:, 1:] @ np.diff(_EDGES)
        return float(np.mean(if_effect / likelihood[:, 0]))

    def pooled_prior(self, pushes: Array) -> Array:
        """[push, point]: for each of these pushes, what the others lead one to expect."""
        # Most pushes are never suspects, and then differ only in how often they missed.
        logs = self._log_likelihood[pushes]
        _, first_of_kind, kind, repeats = np.unique(
            logs.sum(axis=1), return_index=True, return_inverse=True, return_counts=True
        )
        likelihood = np.maximum(np.exp(logs[first_of_kind]), _TINY)
        return np.asarray(_leave_one_out_prior(likelihood, repeats)[kind])


def mean_effect(distribution: Array) -> Array:
    """[push]: the mean strength under `distribution` [push, point], if there is an effect."""
    chance_of_effect = np.maximum(distribution[:, 1:].sum(axis=1), _TINY)
    return np.asarray(distribution @ GRID / chance_of_effect)


def prior_weight(prior: Array) -> Array:
    """[push]: the cases that `prior` [push, point] is worth, as a beta of its mean and variance."""
    mean = prior @ GRID
    variance = np.maximum(prior @ GRID**2 - mean**2, _TINY)
    return np.asarray(mean * (1 - mean) / variance - 1)


def credible_interval(posterior: Array, ends: tuple[float, float] = INTERVAL_ENDS) -> Array:
    """[push, (low, high)]: the cells of `posterior` [push, point] between two of its quantiles."""
    cumulative = posterior.cumsum(axis=1)
    low, high = ((cumulative < end).sum(axis=1) for end in ends)
    return np.column_stack([_EDGES[np.maximum(low - 1, 0)], _EDGES[high]])


def _event_messages(records: Records, chains: Array, cavity_means: Array) -> Array:
    """[suspect, point]: the relative chance of its event, if the suspect had that strength."""
    events = records.events
    to_same, to_better = records.own_steps(chains)
    to_any_better = to_better.sum(axis=1)
    needs_push = to_any_better / (to_same + to_any_better)
    log_silent = np.log1p(-cavity_means)
    log_all_silent = np.bincount(events.event, log_silent, len(to_same))
    others_silent = np.exp(log_all_silent[events.event] - log_silent)
    unexplained = needs_push[events.event] * others_silent
    return np.asarray(np.maximum(1 - np.outer(unexplained, 1 - GRID), _NEGLIGIBLE))


def _leave_one_out_prior(likelihood: Array, repeats: Array) -> Array:
    """[kind, point]: the predictive distribution of one push, given all the others.

    There are `repeats` [kind] pushes with each row of `likelihood` [kind, point].
    """
    if_none = likelihood[:, :1]
    if_effect = likelihood[:, 1:] @ _slabs().T  # [kind, slab]
    log_hyperposterior = [
        np.log(chance) + repeats @ np.log(share * if_effect + (1 - share) * if_none)
        for share, chance in _SHARES.items()
    ]
    hyperposterior = softmax(np.array(log_hyperposterior))  # [share, slab]

    prior = np.zeros(likelihood.shape)
    for share, of_slabs in zip(_SHARES, hyperposterior, strict=True):
        kept = of_slabs > _NEGLIGIBLE
        without_own = of_slabs[kept] / (share * if_effect[:, kept] + (1 - share) * if_none)
        prior[:, 0] += (1 - share) * without_own.sum(axis=1)
        prior[:, 1:] += share * without_own @ _slabs()[kept]
    return normalised(prior)


@cache
def _slabs() -> Array:
    """[slab, cell]: the mass of each beta distribution in each cell."""
    alpha = np.outer(_SLAB_MEANS, _SLAB_WEIGHTS).reshape(-1, 1)
    beta = np.outer(1 - _SLAB_MEANS, _SLAB_WEIGHTS).reshape(-1, 1)
    masses = np.diff(betainc(alpha, beta, _EDGES), axis=1)
    return np.asarray(np.maximum(masses, _LEAST_SLAB_MASS))
