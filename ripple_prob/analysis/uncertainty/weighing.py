"""Evidence makes some values of the unknowns likelier: weigh each draw by the chance it gives it.

Where few draws would carry all the weight, new ones are drawn nearer to those, from a normal
distribution over the unknowns' normal scores. This is adaptive importance sampling.

References
----------
Cappé, Guillin, Marin and Robert (2004), Population Monte Carlo.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.uncertainty.design import Design
from ripple_prob.analysis.uncertainty.runs import Runs
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.pgm import queries
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.settings import Settings

_ENOUGH = 0.5  # share of the draws that they should be worth, to look no further
_LEAST = 0.125  # and to be used at all
_MOST_ROUNDS = 5
_DRAWS_PER_ADAPTED_UNKNOWN = 8  # a covariance needs many draws for each dimension
_WIDENING = 1.3  # of a proposal's variance, so that its tails cover the target's
_LEAST_VARIANCE = 1e-6
_TEMPERING_STEP = 0.7
_EDGE = 1e-12  # keeps a normal score finite
_NOT_WEIGHED = (
    "the draws are not weighed by the evidence, which would make some values of the unknowns "
    "likelier than others"
)


class Weighing(NamedTuple):
    """The draws to use, and a warning if the evidence could not weigh them."""

    design: Design
    warnings: tuple[str, ...] = ()


class _Collapse(Exception):
    """The engine cannot be trusted with the chance of the evidence."""


def weighed_by_evidence(runs: Runs, points: Array, settings: Settings) -> Weighing:
    """Draws from the unknowns' posterior, starting from `points`, which follow their ranges."""
    try:
        log_chances = _log_chances(runs, points, settings)
        if np.isneginf(log_chances).all():
            raise ImpossibleEvidenceError("the evidence is impossible at every draw of the ranges")
        design = _adapted(runs, points, log_chances, settings)
    except _Collapse:
        why = "sampling cannot give its chance closely enough; try `engine='exact'`"
        return Weighing(Design.even(points), (f"{_NOT_WEIGHED}: {why}",))
    if design.effective >= _LEAST * len(points):
        return Weighing(design)
    why = (
        f"it says so much that {len(points):,} draws would be worth {design.effective:.2g}. The "
        "spread is that of the ranges as they stand; learn can narrow them, or use more `draws=`"
    )
    return Weighing(Design.even(points[np.isfinite(log_chances)]), (f"{_NOT_WEIGHED}: {why}",))


def unweighed(points: Array) -> Weighing:
    """For an engine that samples given the evidence, and does not find its chance."""
    why = "Gibbs sampling does not give its chance. The spread is that of the ranges as they stand"
    return Weighing(Design.even(points), (f"{_NOT_WEIGHED}: {why}",))


def _adapted(runs: Runs, points: Array, log_chances: Array, settings: Settings) -> Design:
    from scipy.special import ndtr, ndtri

    count, dimensions = points.shape
    design = best = Design.weighed(points, log_chances)
    if dimensions * _DRAWS_PER_ADAPTED_UNKNOWN > count:
        return best
    standard = ndtri(np.clip(points, _EDGE, 1 - _EDGE))
    scores = standard
    log_weights = log_chances
    for _ in range(_MOST_ROUNDS):
        if design.effective >= _ENOUGH * count:
            break
        centre, root = _proposal(scores, log_weights)
        scores = centre + np.einsum("du,vu->dv", standard, root)
        # The prior's density over the proposal's, up to a constant.
        log_ratios = (np.square(standard) - np.square(scores)).sum(axis=1) / 2
        log_weights = _log_chances(runs, ndtr(scores), settings) + log_ratios
        if np.isneginf(log_weights).all():
            break
        design = Design.weighed(ndtr(scores), log_weights)
        best = max(best, design, key=lambda each: each.effective)
    return best


def _proposal(scores: Array, log_weights: Array) -> tuple[Array, Array]:
    """A mean and a Cholesky factor, fitted to weights that are flattened until enough count."""
    wanted = min(len(scores) / 4, np.isfinite(log_weights).sum() / 2)
    power = 1.0
    while (fitted := Design.weighed(scores, power * log_weights)).effective < wanted:
        power *= _TEMPERING_STEP
    centre = fitted.mean(fitted.points)
    offsets = fitted.points - centre
    covariance = fitted.mean(offsets[:, :, None] * offsets[:, None, :])
    covariance = _WIDENING * covariance + _LEAST_VARIANCE * np.eye(len(centre))
    return centre, np.linalg.cholesky(covariance)


def _log_chances(runs: Runs, points: Array, settings: Settings) -> Array:
    """[draw]: the logarithm of the chance of the evidence."""
    found = runs.each(partial(_log_chance, runs), points, settings, "Weighing the evidence")
    log_chances, is_sound = map(np.array, zip(*found, strict=True))
    # A filter fails first where the evidence is unlikely, and such draws hardly count.
    if np.isfinite(log_chances).any():
        weights = np.exp(log_chances - log_chances.max())
        if weights[~is_sound].sum() > _LEAST * weights.sum():
            raise _Collapse
    return log_chances


def _log_chance(runs: Runs, settings: Settings, point: Array) -> tuple[float, bool]:
    """And whether the engine had no doubt of it. Later periods have no bearing on it."""
    case = runs.case(point)
    stop = case.query.last_observed + 1
    observations = case.query.observations
    query = Query(
        observations,
        forced={cell: state for cell, state in case.query.forced.items() if cell[0] < stop},
        wanted=np.unique([seen.variable for seen in observations]),
    )
    try:
        # Under the stock rule, exactness was settled for a list of histories, not for marginals.
        chosen = settings.relaxed() if case.follows_stock else settings
        posterior = queries.marginals(case.network.until(stop), query, chosen)
    except ImpossibleEvidenceError:
        return -math.inf, True
    is_sound = posterior.method.chains is None and not posterior.method.warnings
    return posterior.log_evidence, is_sound
