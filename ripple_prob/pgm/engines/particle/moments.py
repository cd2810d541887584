"""Weighted means with standard errors, accumulated block by block.

Histories that share an ancestor are not independent, so variances are taken between families.
Without resampling every lane is a family, and this is the usual error of a self-normalised
importance sample.

References
----------
Chan and Lai (2013). A general theory of particle filters in hidden Markov models and some
applications.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.sampler import Stretch
from ripple_prob.runtime.jit import summing_kernel

# The first axis of `Moments.sums`.
TOTAL = 0  # the sum of A
SQUARES = 1  # of A * A
CROSS = 2  # of A * W
_SUMS = 3

_LEAST_DEGREES_OF_FREEDOM = 1e-3  # a single family gets a huge correction, and no division by 0


@dataclass
class Moments:
    """Sums over families of their weight W and weighted value A, scaled by `exp(log_scale)`.

    The values are [row, ...]. Each row, usually a period, has its own weights.
    """

    log_scale: Array  # [row, 1, ...]
    weight: Array  # [row, 1, ...]: the sum of W
    weight_squares: Array  # [row, 1, ...]: the sum of W * W
    sums: Array  # [TOTAL, SQUARES or CROSS, row, ...]

    @classmethod
    def empty(cls, *shape: int) -> Moments:
        """No samples yet, of values with this shape."""
        per_row = (shape[0],) + (1,) * (len(shape) - 1)
        return cls(
            log_scale=np.full(per_row, -np.inf),
            weight=np.zeros(per_row),
            weight_squares=np.zeros(per_row),
            sums=np.zeros((_SUMS, *shape)),
        )

    def weigh(self, stretch: Stretch, rows: slice = slice(None)) -> tuple[Array, Array]:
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
        weights, family_weights = self.weigh(stretch, rows)
        self.sums[:, rows] += self.sums_of(values, stretch, weights, family_weights)

    @staticmethod
    def sums_of(values: Array, stretch: Stretch, weights: Array, family_weights: Array) -> Array:
        """[3, ...]: the three sums of `values` [..., lane], under weights from `weigh`."""
        rows = np.ascontiguousarray(values, dtype=float).reshape(-1, len(weights))
        sums = np.empty((_SUMS, len(rows)))
        _sum_families(rows, weights, stretch.families, family_weights, sums)
        return sums.reshape(_SUMS, *values.shape[:-1])

    def merge(self, other: Moments) -> Moments:
        """Add another set of blocks to this one. `other` is used up."""
        scale = np.maximum(self.log_scale, other.log_scale)
        self._rescale(scale, slice(None))
        other._rescale(scale, slice(None))
        self.weight += other.weight
        self.weight_squares += other.weight_squares
        self.sums += other.sums
        return self

    def _rescale(self, scale: float | Array, rows: slice) -> None:
        old = self.log_scale[rows]
        if (old == scale).all():
            return
        with np.errstate(invalid="ignore"):  # both scales are -inf in a row with no samples
            factor = np.where(old == scale, 1.0, np.exp(old - scale))
        self.weight[rows] *= factor
        self.weight_squares[rows] *= factor**2
        self.sums[TOTAL, rows] *= factor
        self.sums[SQUARES:, rows] *= factor**2
        self.log_scale[rows] = scale

    @property
    def mean(self) -> Array:
        return np.asarray(self.sums[TOTAL] / self.weight)

    @property
    def effective(self) -> Array:
        """How many independent, equally weighted samples these are worth (Kish's formula)."""
        return np.asarray(self.weight**2 / self.weight_squares)

    @property
    def stderr(self) -> Array:
        mean = self.mean
        # The sum of (A - mean * W) ** 2, multiplied out.
        spread = self.sums[SQUARES] - 2 * mean * self.sums[CROSS] + mean**2 * self.weight_squares
        bessel = self.effective / np.maximum(self.effective - 1, _LEAST_DEGREES_OF_FREEDOM)
        return np.asarray(np.sqrt(np.maximum(spread, 0) * bessel) / self.weight)


@summing_kernel
def _sum_families(
    rows: Array, weights: Array, families: Array, family_weights: Array, sums: Array
) -> None:
    """Fill `sums` [3, row] from the values in `rows` [row, lane]."""
    unrelated = True
    for lane in range(len(weights)):
        unrelated &= families[lane] == lane
    for row in range(len(rows)):
        total = 0.0
        squares = 0.0
        cross = 0.0
        if unrelated:  # this loop runs in vector registers
            for lane in range(len(weights)):
                value = rows[row, lane] * weights[lane]
                total += value
                squares += value * value
                cross += value * weights[lane]
        else:
            family_total = 0.0
            for lane in range(len(weights)):
                value = rows[row, lane] * weights[lane]
                if lane == 0 or families[lane] != families[lane - 1]:
                    family_total = 0.0
                squares += value * (value + 2 * family_total)  # how much its square grows
                family_total += value
                total += value
                cross += value * family_weights[families[lane]]
        sums[TOTAL, row] = total
        sums[SQUARES, row] = squares
        sums[CROSS, row] = cross
