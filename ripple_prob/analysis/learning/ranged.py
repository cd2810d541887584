"""Estimates as the ranges that a learned model holds, and a word on what those leave out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.learning.estimation import Estimates
from ripple_prob.analysis.learning.pert import fit_pert, readable_range
from ripple_prob.checks import Array
from ripple_prob.errors import counted
from ripple_prob.model.ranges import Range

# A range is too narrow if it leaves out this share of the span between the estimate's percentiles.
_MOST_LEFT_OUT = 0.2


class Stated(NamedTuple):
    """Figures of one shape, as they go into a model."""

    figures: Array  # each a `Range` or a float
    too_narrow: Array

    @classmethod
    def plain(cls, values: Array) -> Stated:
        return cls(figures=values.astype(object), too_narrow=np.zeros(values.shape, dtype=bool))


def ranged_figures(values: Array, percentiles: Array, names: Array) -> Stated:
    """A range for each of `values`, but for 0 and 1, which are the mean of none."""
    fit = fit_pert(values.ravel(), percentiles.reshape(-1, 2))
    figures = values.astype(object)
    has_width = fit.figures[:, 0] < fit.figures[:, 2]
    for at in np.flatnonzero(has_width):
        least, likeliest, most = fit.figures[at].tolist()
        figures.flat[at] = readable_range(least, likeliest, most, names.flat[at])

    low, high = percentiles.reshape(-1, 2).T
    held = np.minimum(high, fit.percentiles[:, 1]) - np.maximum(low, fit.percentiles[:, 0])
    too_narrow = has_width & (held < (1 - _MOST_LEFT_OUT) * (high - low))
    return Stated(figures=figures, too_narrow=too_narrow.reshape(values.shape))


def ranged_chains(chains: Estimates, names: Array) -> Stated:
    """Chains [..., from, to]. With two states, only `failure` and `recovery` are figures."""
    if chains.value.shape[-1] > 2:
        return ranged_rows(chains, names)
    moves = ranged_figures(chains.value, chains.percentiles, names)
    return _either(np.eye(2, dtype=bool), Stated.plain(chains.value), moves)


def ranged_rows(rows: Estimates, names: Array) -> Stated:
    """Distributions [..., outcome]. The likeliest outcome takes up what the others leave.

    Where they might leave nothing, every entry gets a range, and the model scales the row to 1.
    """
    values = rows.value
    is_largest = np.arange(values.shape[-1]) == values.argmax(axis=-1, keepdims=True)
    each = ranged_figures(values, rows.percentiles, names)
    with_rest = _either(is_largest, Stated.plain(values), each)
    highs = np.vectorize(_most_of_range, otypes=[float])(with_rest.figures)
    has_room = highs.sum(axis=-1, keepdims=True) < 1

    # Scaling narrows them. Independent entries of variance p / n become, once scaled, those of a
    # Dirichlet distribution, whose variance is p (1 - p) / n.
    centres = values[..., None]
    widened = centres + (rows.percentiles - centres) / np.sqrt(1 - centres)
    return _either(has_room, with_rest, ranged_figures(values, widened, names))


def range_notes(parts: Sequence[Stated]) -> list[str]:
    """How many ranges and unknowns there are, and how many ranges are too narrow."""
    ranges = [each for part in parts for each in part.figures.flat if isinstance(each, Range)]
    unknowns = {each.name or position for position, each in enumerate(ranges)}
    notes = [
        f"The estimates are the means of {counted(len(ranges), 'range')} in the model, which make "
        f"{counted(len(unknowns), 'unknown')}."
    ]
    too_narrow = sum(int(part.too_narrow.sum()) for part in parts)
    if too_narrow:
        notes.append(
            f"In {too_narrow:,} of the ranges the doubt is understated: no PERT with that mean "
            "reaches as far as the records allow."
        )
    return notes


def zero_notes(strengths: Estimates) -> list[str]:
    """A note if strengths that may have an effect have no range, since their estimate is 0."""
    highs = strengths.percentiles[strengths.value == 0, 1]
    if not highs.any():
        return []
    return [
        "A strength of 0 gets no range, since none has that mean. That leaves out the doubt about "
        f"{counted(int((highs > 0).sum()), 'strength')}, with 95th percentiles of up to "
        f"{highs.max():.2g}."
    ]


def _most_of_range(figure: float) -> float:
    return figure.high if isinstance(figure, Range) else 0.0


def _either(condition: Array, if_true: Stated, if_false: Stated) -> Stated:
    return Stated._make(np.where(condition, *pair) for pair in zip(if_true, if_false, strict=True))
