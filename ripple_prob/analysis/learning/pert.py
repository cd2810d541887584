"""The PERT range that has a given mean, and comes nearest to two given percentiles.

PERT is a beta distribution stretched between two ends. With the mean fixed, it is left with a width
and a *peak*: how far along that width the likeliest value lies.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ripple_prob.checks import Array
from ripple_prob.model.ranges import PERT_WEIGHT, Range

PERCENTILES = (0.05, 0.95)

_PEAKS = np.linspace(0, 1, 201)
_DIGITS = 3  # of the width, that the least and the likeliest value keep


class Pert(NamedTuple):
    """Ranges of chances, each with the 5th and 95th percentiles that it has."""

    figures: Array  # [range, (least, likeliest, most)]
    percentiles: Array  # [range, (low, high)]


def fit_pert(means: Array, percentiles: Array) -> Pert:
    """Least squares on `percentiles` [range, (low, high)], within 0 and 1 and at exact `means`.

    The fit falls short of a long tail: no PERT above 0 has a 95th percentile over 2.7 means.
    """
    alpha = 1 + PERT_WEIGHT * _PEAKS
    beta = 1 + PERT_WEIGHT * (1 - _PEAKS)
    unit_mean = alpha / (alpha + beta)  # [peak]
    unit_offsets = betaincinv(alpha[:, None], beta[:, None], PERCENTILES) - unit_mean[:, None]

    # The percentiles are linear in the width, so each peak's best width has a closed form.
    products = (percentiles - means[:, None]) @ unit_offsets.T  # [range, peak]
    squares = (unit_offsets**2).sum(axis=1)
    widest = np.minimum(means[:, None] / unit_mean, (1 - means[:, None]) / (1 - unit_mean))
    widths = np.clip(products / squares, 0, widest)
    best = (widths * (widths * squares - 2 * products)).argmin(axis=1)

    width = np.take_along_axis(widths, best[:, None], axis=1)
    unit_figures = np.column_stack([np.zeros(len(best)), _PEAKS[best], np.ones(len(best))])
    figures = means[:, None] + width * (unit_figures - unit_mean[best, None])
    return Pert(
        figures=np.clip(figures, 0, 1), percentiles=means[:, None] + width * unit_offsets[best]
    )


def readable_range(least: float, likeliest: float, most: float, name: str | None) -> Range:
    """About that range, in which two figures are rounded and the third keeps the mean exact."""
    decimals = _DIGITS - math.floor(math.log10(most - least))
    total = least + PERT_WEIGHT * likeliest + most
    low, peak, high = (round(figure, decimals) for figure in (least, likeliest, most))
    for figures in (
        (low, peak, total - low - PERT_WEIGHT * peak),
        (total - high - PERT_WEIGHT * peak, peak, high),
    ):
        if 0 <= figures[0] <= figures[1] <= figures[2] <= 1:
            return Range(*figures, name=name)
    return Range(least, likeliest, most, name=name)
