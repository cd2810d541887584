"""Standard errors from batch means, and whether the chains agree.

References
----------
Gelman and Rubin (1992). Inference from iterative simulation using multiple sequences.
Flegal, Haran and Jones (2008). Markov chain Monte Carlo: can we trust the third significant figure?
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array

CHAINS = 8
HIGHEST_R_HAT = 1.1
# A state this rare cannot be far off in absolute terms, so it is judged as if it were this common.
_LEAST_VARIANCE = 0.02


class BatchMeans:
    """Sums over equal batches. Batch b belongs to chain b modulo `CHAINS`."""

    def __init__(self, *shape: int) -> None:
        self._count = 0
        self._origin = np.zeros(shape)  # the first batch, which keeps the squares small
        self._squares = np.zeros(shape)
        self._sums = np.zeros((CHAINS, *shape))

    def add(self, means: Array) -> None:
        """Count the next batch."""
        if self._count == 0:
            self._origin[...] = means
        deviations = means - self._origin
        self._sums[self._count % CHAINS] += deviations
        self._squares += deviations**2
        self._count += 1

    def mean(self) -> Array:
        return np.asarray(self._origin + self._sums.sum(axis=0) / self._count)

    def between_chains(self) -> Array:
        """The variance of the chains' means. Every chain must have as many batches."""
        return np.asarray(self._sums.var(axis=0, ddof=1) * (CHAINS / self._count) ** 2)

    def squared_error(self) -> Array:
        """The variance of `mean`, if the batches are independent."""
        spread = self._squares - self._sums.sum(axis=0) ** 2 / self._count
        return np.asarray(spread / (self._count - 1) / self._count)

    def stderr(self) -> Array:
        """The error of `mean`, judged by the batches or by the chains, whichever is larger.

        Batches are many, but too alike where a chain moves slowly. Chains are few, but independent.
        """
        return np.asarray(np.sqrt(np.maximum(self.squared_error(), self.between_chains() / CHAINS)))


class Convergence(NamedTuple):
    """Per cell, for the indicator of its least settled state."""

    r_hat: Array
    effective_samples: Array

    @classmethod
    def of(cls, batches: Array) -> Convergence:
        """From the marginals [batch, cell, state]."""
        means = BatchMeans(*batches.shape[1:])
        for batch in batches:
            means.add(batch)
        mean = means.mean()
        variance = np.maximum(mean * (1 - mean), _LEAST_VARIANCE)
        between = means.between_chains()
        within = np.maximum(variance - between, _LEAST_VARIANCE)
        squared_error = np.maximum(means.squared_error(), 1e-300)
        return cls(
            r_hat=np.sqrt(1 + between / within).max(axis=1),
            effective_samples=(variance / squared_error).min(axis=1),
        )
