"""The posterior of each push's strength, on a grid, under a spike-and-slab prior.

Among the pushes of one direction, some share has an effect, drawn from a beta distribution; the
others have none. That share and the beta's mean and weight are unknown too, and are summed over.
Pushes that are suspects in the same event are weighed against each other by belief propagation.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import betainc, expit, softmax

from ripple_prob.analysis.learning.records import Records
from ripple_prob.checks import Array

# Point 0 is no effect. The others are cells, evenly spaced in the arcsine of the root, on which
# scale a binomial likelihood is equally wide everywhere.
_ANGLES = np.linspace(0, np.pi / 2, 201)
_EDGES = np.sin(_ANGLES) ** 2
GRID = np.concatenate([[0], np.sin((_ANGLES[:-1] + _ANGLES[1:]) / 2) ** 2])

_MEANS = expit(np.linspace(-6.5, 3.5, 91))
_WEIGHTS = np.array([2, 8, 40, 300])
# Shares of pushes with an effect, and their prior probabilities.
_SHARES = {1: 0.65} | dict.fromkeys((0.75, 0.5, 0.25, 0.1, 0.03, 0.01, 0.002), 0.05)
_NEGLIGIBLE = 1e-9
_TINY = 1e-200

# For a push judged alone: Jeffreys' prior, and a tenth on no effect so that an interval can hold 0.
OWN_PRIOR = np.concatenate([[0.1], 0.9 * np.diff(betainc(0.5, 0.5, _EDGES))])


class Evidence:
    """What the records say of each push, given the chains and beliefs about the other suspects.

    `beliefs` holds, for each suspect, its mean strength as judged without that event.
    """

    def __init__(self, records: Records, chains: Array, beliefs: Array) -> None:
        events = records.events
        same, better = records.own_steps(chains)
        needs_push = better.sum(axis=1) / (same + better.sum(axis=1))
        silent = np.log1p(-beliefs)
        others_silent = np.bincount(events.event, silent, len(same))[events.event] - silent
        unexplained = needs_push[events.event] * np.exp(others_silent)
        self._pushes = events.push
        self._factors = np.maximum(1 - np.outer(unexplained, 1 - GRID), _NEGLIGIBLE)
        repeats = csr_array(
            (events.repeats[events.event], (events.push, np.arange(len(events.push)))),
            shape=(len(records.misses), len(events.push)),
        )
        logs = np.outer(records.misses, np.log1p(-GRID)) + repeats @ np.log(self._factors)
        self.log_likelihood: Array = logs - logs.max(axis=1, keepdims=True)  # [push, point]

    def posterior(self, prior: Array, power: Array | float = 1.0) -> Array:
        """[push, point]. A `power` below 1 discounts the push's records."""
        weights = prior * np.maximum(np.exp(self.log_likelihood.T * power).T, _TINY)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def beliefs(self, posterior: Array) -> Array:
        without_event = posterior[self._pushes] / self._factors
        return np.asarray(without_event @ GRID / without_event.sum(axis=1))

    def odds_of_one_effect(self, pushes: Array) -> float:
        """The Bayes factor of an effect, of any strength, in one of these pushes against none."""
        likelihood = np.maximum(np.exp(self.log_likelihood[pushes]), _TINY)
        return float(np.mean(likelihood[:, 1:] @ np.diff(_EDGES) / likelihood[:, 0]))

    def pooled_prior(self, pushes: Array) -> Array:
        """[push, point]: for each of these pushes, what the others lead one to expect."""
        # Most pushes are never suspects, and then differ only in how often they missed.
        logs = self.log_likelihood[pushes]
        _, first, kind, repeats = np.unique(
            logs.sum(axis=1), return_index=True, return_inverse=True, return_counts=True
        )
        likelihood = np.maximum(np.exp(logs[first]), _TINY)
        if_none = likelihood[:, :1]
        if_effect = likelihood[:, 1:] @ _slabs().T
        log_support = [
            np.log(chance) + repeats @ np.log(share * if_effect + (1 - share) * if_none)
            for share, chance in _SHARES.items()
        ]
        prior = np.zeros(likelihood.shape)
        for share, support in zip(_SHARES, softmax(np.array(log_support)), strict=True):
            kept = support > _NEGLIGIBLE
            without_own = support[kept] / (share * if_effect[:, kept] + (1 - share) * if_none)
            prior[:, 0] += (1 - share) * without_own.sum(axis=1)
            prior[:, 1:] += share * without_own @ _slabs()[kept]
        return np.asarray(prior / prior.sum(axis=1, keepdims=True))[kind]


def mean_effect(distribution: Array) -> Array:
    """Per push: its mean strength, if it has an effect."""
    return np.asarray(distribution @ GRID / np.maximum(distribution[:, 1:].sum(axis=1), _TINY))


def interval(posterior: Array) -> Array:
    """[push, (low, high)]: the cells that hold the middle 95%."""
    below = posterior.cumsum(axis=1)
    low = (below < 0.025).sum(axis=1)
    high = (below < 0.975).sum(axis=1)
    return np.column_stack([_EDGES[np.maximum(low - 1, 0)], _EDGES[high]])


@cache
def _slabs() -> Array:
    """[beta distribution, cell]."""
    hits = np.outer(_MEANS, _WEIGHTS).reshape(-1, 1)
    misses = np.outer(1 - _MEANS, _WEIGHTS).reshape(-1, 1)
    return np.asarray(np.maximum(np.diff(betainc(hits, misses, _EDGES), axis=1), 1e-30))
