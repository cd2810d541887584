"""The quantile functions of many ranges at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.model.ranges import PERT_WEIGHT, Range


class Quantiles(NamedTuple):
    """Each array has an entry for each range. `likeliest` is NaN for a uniform one."""

    low: Array
    likeliest: Array
    high: Array
    to_nearest: Array  # whether it is rounded to the nearest whole number
    to_lower: Array  # whether it is rounded down

    @classmethod
    def of(cls, ranges: Sequence[Range], counted_down: Sequence[bool]) -> Quantiles:
        """`counted_down` marks those of which only the whole part counts."""
        low = np.array([guess.low for guess in ranges])
        high = np.array([guess.high for guess in ranges])
        down = np.array(counted_down, dtype=bool)
        has_whole_ends = (low % 1 == 0) & (high % 1 == 0)
        is_whole = np.array([guess.whole for guess in ranges], dtype=bool)
        return cls(
            low=low,
            likeliest=np.array([guess.likeliest for guess in ranges], dtype=float),
            high=high,
            to_nearest=is_whole | (down & has_whole_ends),
            to_lower=down & ~has_whole_ends,
        )

    def part(self, positions: Array) -> Quantiles:
        return Quantiles(*(column[positions] for column in self))

    def at(self, quantiles: Array) -> Array:
        """[..., range]: the figure below which each range falls with that chance.

        A uniform range of whole numbers makes each as likely as the next, the ends too.
        """
        width = self.high - self.low
        shares = np.array(quantiles, dtype=float)
        is_pert = ~np.isnan(self.likeliest)
        if is_pert.any():
            from scipy.special import betaincinv

            peak = (self.likeliest - self.low)[is_pert] / np.where(width > 0, width, 1)[is_pert]
            shape = (1 + PERT_WEIGHT * peak, 1 + PERT_WEIGHT * (1 - peak))
            shares[..., is_pert] = betaincinv(*shape, shares[..., is_pert])
        figures = np.minimum(self.low + shares * width, self.high)

        nearest = np.maximum(np.floor(figures + 0.5), self.low > 0)
        evenly = np.minimum(np.floor(self.low + shares * (width + 1)), self.high)
        is_even = ~is_pert & (self.low % 1 == 0) & (self.high % 1 == 0)
        figures = np.where(self.to_nearest, np.where(is_even, evenly, nearest), figures)
        return np.asarray(np.where(self.to_lower, np.floor(figures), figures))
