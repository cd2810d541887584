"""Weighted means with standard errors, accumulated block by block.

Histories that share an ancestor are not independent, so variances are taken between families
(Chan and Lai, Annals of Statistics 41(6), 2013). Without resampling every lane is a family and
this is the usual error of a self-normalised importance sample.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.sampling.sampler import Stretch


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

    @classmethod
    def of(cls, values: Array, stretch: Stretch) -> Moments:
        """The moments of `values` [..., lane] under a stretch's weights."""
        moments = cls.empty(*values.shape[:-1])
        moments.add(values, stretch)
        return moments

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
        weights, family_weights = self.weigh(stretch, rows)
        firsts = np.flatnonzero(np.diff(stretch.families, prepend=-1))
        totals = values * weights
        if len(firsts) < len(weights):
            totals = np.add.reduceat(totals, firsts, axis=-1)
        self.sums[0, rows] += totals.sum(axis=-1)
        self.sums[1, rows] += np.einsum("...f,...f->...", totals, totals)
        self.sums[2, rows] += np.einsum(
            "...f,f->...", totals, family_weights[stretch.families[firsts]]
        )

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
