"""Weighted quasi-random draws of the unknowns, and averages over them.

References
----------
Owen (1998), Scrambling Sobol' and Niederreiter-Xing points.

McKay, Beckman and Conover (1979), A comparison of three methods for selecting values of input
variables in the analysis of output from a computer code: the Latin hypercube.

Woodruff (1952), Confidence intervals for medians and other position measures.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.runtime.memory import require_memory

# In more dimensions, a few hundred Sobol' points have pairs of coordinates that move together.
_MOST_SOBOL_DIMENSIONS = 16
_BATCHES = 8
_BYTES_PER_COORDINATE = 32  # with the copies that scipy and the regression make
_LEAST_WEIGHT = 1e-9
_ROUNDING = 1e-13


def quasi_random(count: int, dimensions: int, seed: int) -> Array:
    """[draw, dimension]: points that fill the unit cube more evenly than random ones."""
    from scipy.stats import qmc

    needed = _BYTES_PER_COORDINATE * count * dimensions
    require_memory(needed, f"drawing {dimensions:,} unknowns", "use fewer `draws=`")
    generator = np.random.default_rng(seed)
    if dimensions > _MOST_SOBOL_DIMENSIONS:
        return np.asarray(qmc.LatinHypercube(dimensions, seed=generator).random(count))
    points = qmc.Sobol(dimensions, seed=generator).random_base2(math.ceil(math.log2(count)))
    return np.asarray(points[:count])


@dataclass(frozen=True)
class Design:
    """Draws of the unknowns.

    Attributes
    ----------
    points
        [draw, unknown]: the quantile of its range at which each unknown stands.
    weights
        [draw]; they sum to 1.
    independent
        Whether the unknowns are independent under these weights. Evidence ties them together.
    """

    points: Array
    weights: Array
    independent: bool = True

    @classmethod
    def even(cls, points: Array) -> Design:
        return cls(points, np.full(len(points), 1 / len(points)))

    @classmethod
    def weighed(cls, points: Array, log_weights: Array) -> Design:
        """Without the draws that count for nothing."""
        weights = np.exp(log_weights - log_weights.max())
        kept = weights > _LEAST_WEIGHT
        return cls(points[kept], weights[kept] / weights[kept].sum(), independent=False)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def effective(self) -> float:
        """How many draws of equal weight these are worth."""
        return float(1 / np.square(self.weights).sum())

    def only(self, kept: Array) -> Design:
        """The draws in a mask."""
        weights = self.weights[kept]
        return Design(self.points[kept], weights / weights.sum(), self.independent)

    def thinned(self, count: int) -> Design:
        """At most `count` draws that stand for all: the first, or else a systematic resample."""
        if count >= len(self):
            return self
        if self.independent:
            return Design.even(self.points[:count])
        marks = (np.arange(count) + 0.5) / count
        draws, copies = np.unique(np.searchsorted(self.weights.cumsum(), marks), return_counts=True)
        return Design(self.points[draws], copies / count, independent=False)

    def mean(self, values: Array) -> Array:
        """The weighted mean along the first axis."""
        return np.asarray(np.einsum("d,d...->...", self.weights, values))

    def variance(self, values: Array) -> Array:
        return self.mean(np.square(values - self.mean(values)))

    def error(self, values: Array) -> Array:
        """The standard error of `mean`, from batches of draws.

        It errs on the high side, since the whole design is more even than its batches.
        """
        residuals = np.einsum("d,d...->d...", self.weights, values - self.mean(values))
        batches = np.array([batch.sum(axis=0) for batch in np.array_split(residuals, _BATCHES)])
        error = np.sqrt(np.square(batches).sum(axis=0) * _BATCHES / (_BATCHES - 1))
        return np.asarray(error * (error > _ROUNDING * np.abs(values).max(axis=0)))

    def chance_error(self, happened: Array) -> Array:
        """`error` of a chance, which is never finer than about one draw."""
        return np.asarray(np.hypot(self.error(happened.astype(float)), 0.5 / self.effective))

    def quantile(self, values: Array, level: float) -> float:
        """Of one value for each draw."""
        order = np.argsort(values)
        weights = self.weights[order]
        return float(np.interp(level, weights.cumsum() - weights / 2, values[order]))

    def quantiles(self, values: Array, level: float) -> Array:
        """Of each column of [draw, column]."""
        return np.array([self.quantile(column, level) for column in values.T])

    def quantile_error(self, values: Array, level: float) -> float:
        """The error of the share of draws below a quantile, turned into one of the quantile."""
        slack = float(self.chance_error(values <= self.quantile(values, level)))
        error = (self.quantile(values, level + slack) - self.quantile(values, level - slack)) / 2
        return error * float(error > _ROUNDING * np.abs(values).max())
