"""Weighted means with standard errors, accumulated block by block.

Histories that share an ancestor are not independent, so variances are taken between families
(Chan and Lai, Annals of Statistics 41(6), 2013). Without resampling every lane is a family and
this is the usual error of a self-normalised importance sample.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.sampler import Stretch
from ripple_prob.runtime.jit import summing_kernel


@dataclass
class Moments:
    """Sums over families of their weight W and weighted value A, scaled by `exp(log_scale)`.

    Each entry of the first axis, usually a period, has its own weights.
    """

    log_scale: Array
    weight: Array  # sum of W
    weight_squares: Array  # sum of W * W
    sums: Array  # [3, ...]: sums of A, A * A and A * W

    @classmethod
    def empty(cls, *shape: int) -> Moments:
        leading = (shape[0],) + (1,) * (len(shape) - 1)
        return cls(
            np.full(leading, -np.inf), np.zeros(leading), np.zeros(leading), np.zeros((3, *shape))
        )

    def weigh(self, stretch: Stretch, rows: slice) -> tuple[Array, Array]:
        """Count a stretch's weights in `rows`; return them on this scale, and their family sums."""
        scale = max(float(self.log_scale[rows].max()), stretch.log_scale)
        self._rescale(scale, rows)
        weights = stretch.weights * np.exp(stretch.log_scale - scale)
        family_weights = np.bincount(stretch.families, weights, len(weights))
        self.weight[rows] += family_weights.sum()
        self.weight_squares[rows] += np.square(family_weights).sum()
        return weights, family_weights

    def add(self, values: Array, stretch: Stretch, rows: slice = slice(None)) -> None:
        """Count `values` [row, ..., lane] under a stretch's weights."""
        weights = self.weigh(stretch, rows)
        self.sums[:, rows] += self.sums_of(values, stretch, *weights)

    @staticmethod
    def sums_of(values: Array, stretch: Stretch, weights: Array, family_weights: Array) -> Array:
        """[3, ...]: the three sums of `values` [..., lane], under weights from `weigh`."""
        rows = np.ascontiguousarray(values, dtype=float).reshape(-1, len(weights))
        sums = np.empty((3, len(rows)))
        _sum_families(rows, weights, stretch.families, family_weights, sums)
        return sums.reshape(3, *values.shape[:-1])

    def merge(self, other: Moments) -> Moments:
        """Add another set of blocks to this one. `other` is used up."""
        scale = np.maximum(self.log_scale, other.log_scale)
        for moments in (self, other):
            moments._rescale(scale, slice(None))
        self.weight += other.weight
        self.weight_squares += other.weight_squares
        self.sums += other.sums
        return self

    def _rescale(self, scale: float | Array, rows: slice) -> None:
        old = self.log_scale[rows]
        if (old == scale).all():
            return
        with np.errstate(invalid="ignore"):
            factor = np.where(old == scale, 1.0, np.exp(old - scale))
        self.weight[rows] *= factor
        self.weight_squares[rows] *= factor**2
        self.sums[0, rows] *= factor
        self.sums[1:, rows] *= factor**2
        self.log_scale[rows] = scale

    @property
    def mean(self) -> Array:
        return np.asarray(self.sums[0] / self.weight)

    @property
    def effective(self) -> Array:
        """How many independent, equally weighted samples these are worth."""
        return np.asarray(self.weight**2 / self.weight_squares)

    @property
    def stderr(self) -> Array:
        mean = self.mean
        spread = self.sums[1] - 2 * mean * self.sums[2] + mean**2 * self.weight_squares
        unbiased = self.effective / np.maximum(self.effective - 1, 1e-3)
        return np.asarray(np.sqrt(np.maximum(spread, 0) * unbiased) / self.weight)


@summing_kernel
def _sum_families(
    rows: Array, weights: Array, families: Array, family_weights: Array, sums: Array
) -> None:
    apart = True
    for lane in range(len(weights)):
        apart &= families[lane] == lane
    for row in range(len(rows)):
        total = squares = cross = running = 0.0
        if apart:
            for lane in range(len(weights)):
                value = rows[row, lane] * weights[lane]
                total += value
                squares += value * value
                cross += value * weights[lane]
        else:
            for lane in range(len(weights)):
                value = rows[row, lane] * weights[lane]
                running = running if lane and families[lane] == families[lane - 1] else 0.0
                squares += value * (value + 2 * running)
                running += value
                total += value
                cross += value * family_weights[families[lane]]
        sums[0, row], sums[1, row], sums[2, row] = total, squares, cross
