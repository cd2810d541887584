"""Main effects: what an outcome is expected to be, given one unknown alone.

They come from a regression on the draws that were run anyway, so more unknowns cost no more runs.
Each unknown gets a polynomial. Where there are too many for that, forward selection keeps those
that stand out from chance.

References
----------
Sobol' (1993), Sensitivity estimates for nonlinear mathematical models.

Strong, Oakley and Brennan (2014), Estimating multiparameter partial expected value of perfect
information from a probabilistic sensitivity analysis sample.
"""

from __future__ import annotations

from itertools import combinations
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.uncertainty.design import Design
from ripple_prob.checks import Array

_DEGREES = (5, 3, 2)  # the highest that the draws can bear is taken
_SELECTED_DEGREE = 3
_FEW_UNKNOWNS = 8  # so few get a straight line each, rather than that any is left out
_DRAWS_PER_TERM = 4
_DRAWS_PER_PRODUCT = 8
_FALSE_FIND = 0.05  # the chance that selection keeps any unknown that has no effect
_LEAST_RANK = 1e-8
_ROUNDING = 1e-20


class Effect(NamedTuple):
    """One unknown's effect on some outcomes. Each array is [draw, outcome], and has mean 0."""

    curve: Array  # shrunk by as much as chance alone would have put there
    residuals: Array  # of the whole regression


class Effects(NamedTuple):
    """The effects by unknown. If `selected`, the others could not be told from none."""

    of: dict[int, Effect]
    selected: bool


def main_effects(design: Design, values: Array, outcomes: Array) -> Effects:
    """`values` is [draw, unknown], and `outcomes` [draw, outcome]."""
    outcomes = outcomes - design.mean(outcomes)
    varying = np.flatnonzero(np.ptp(values, axis=0) > 0).tolist()
    room = design.effective / _DRAWS_PER_TERM
    degree = next((degree for degree in _DEGREES if degree * len(varying) <= room), None)
    if degree is None and len(varying) <= min(room, _FEW_UNKNOWNS):
        degree = 1
    selected = degree is None
    if degree is None:
        degree = _SELECTED_DEGREE
        varying = _forward_selection(design, values, outcomes, degree, most=int(room // degree))
    bases = {unknown: _basis(design, values[:, unknown], degree) for unknown in varying}
    # An unknown that has one value at every draw, as evidence may leave it, has no effect.
    nothing = Effect(curve=np.zeros_like(outcomes), residuals=outcomes)
    effects = {} if selected else dict.fromkeys(range(values.shape[1]), nothing)
    if design.independent:
        return Effects(effects | _fitted(design, bases, outcomes), selected)
    for unknown, basis in bases.items():  # what it says of the others is part of its effect
        effects |= _fitted(design, {unknown: basis}, outcomes)
    return Effects(effects, selected)


def _basis(design: Design, values: Array, degree: int) -> Array:
    """[draw, term]: polynomials with mean 0 and variance 1, uncorrelated, the linear one first."""
    degree = min(degree, len(np.unique(values)) - 1)
    scaled = 2 * (values - values.min()) / np.ptp(values) - 1
    powers = np.polynomial.legendre.legvander(scaled, degree)
    root = np.sqrt(design.weights)[:, None]
    orthonormal, triangle = np.linalg.qr(root * powers)
    is_new = np.abs(np.diag(triangle)) > _LEAST_RANK
    return np.asarray((orthonormal / root)[:, 1:][:, is_new[1:]])


def _fitted(design: Design, bases: dict[int, Array], outcomes: Array) -> dict[int, Effect]:
    """One regression on all the bases. Products of pairs, where they fit, take up interactions."""
    if not bases:
        return {}
    pairs = list(combinations(bases.values(), 2))
    if len(pairs) * _DRAWS_PER_PRODUCT > design.effective:
        pairs = []
    products = [first[:, :1] * second[:, :1] for first, second in pairs]
    terms = np.hstack([*bases.values(), *products, np.ones((len(design), 1))])
    root = np.sqrt(design.weights)[:, None]
    coefficients = np.linalg.lstsq(root * terms, root * outcomes, rcond=None)[0]
    residuals = outcomes - np.einsum("dt,to->do", terms, coefficients)
    freedom = max(design.effective - terms.shape[1], 1)
    chance_per_term = design.variance(residuals) / freedom

    effects = {}
    start = 0
    for unknown, basis in bases.items():
        own = coefficients[start : start + basis.shape[1]]
        start += len(own)
        variance = np.maximum(np.square(own).sum(axis=0), np.finfo(float).tiny)
        kept = np.sqrt(np.maximum(variance - len(own) * chance_per_term, 0) / variance)
        effects[unknown] = Effect(np.einsum("dt,to->do", basis, own * kept), residuals)
    return effects


def _forward_selection(
    design: Design, values: Array, outcomes: Array, degree: int, most: int
) -> list[int]:
    """Add the unknown that goes best with what is left of any outcome, while that is no chance."""
    spread = np.sqrt(design.variance(values))
    scores = (values - design.mean(values)) / np.where(np.ptp(values, axis=0) > 0, spread, np.inf)
    tests = values.shape[1] * outcomes.shape[1]
    threshold = -NormalDist().inv_cdf(_FALSE_FIND / 2 / tests)
    bases: dict[int, Array] = {}
    residuals = outcomes
    while len(bases) < most:
        left = design.variance(residuals)
        is_explained = left <= _ROUNDING * design.variance(outcomes)
        standard = residuals / np.where(is_explained, np.inf, np.sqrt(left))
        correlations = np.einsum("du,do->uo", scores, design.weights[:, None] * standard)
        strengths = np.abs(correlations).max(axis=1) * np.sqrt(design.effective)
        strengths[list(bases)] = 0
        best = int(strengths.argmax())
        if strengths[best] <= threshold:
            break
        bases[best] = _basis(design, values[:, best], degree)
        residuals = _fitted(design, bases, outcomes)[best].residuals
    return list(bases)
