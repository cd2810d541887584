"""The importance weights of one block: keeping them in range, and resampling by them.

References
----------
Kitagawa (1996). Monte Carlo filter and smoother for non-Gaussian nonlinear state space models.
Liu and Chen (1998). Sequential Monte Carlo methods for dynamic systems.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.runtime.jit import helper, inlined
from ripple_prob.runtime.settings import BLOCK

_NEAR_UNDERFLOW = 1e-100
_PRIOR_RESPONSIBILITY = 0.5
_MOST_RESPONSIBILITY = 0.9


class Particles(NamedTuple):
    """What each lane carries besides its states.

    Attributes
    ----------
    weights, log_scale
        [lane] and [1]. The importance weights are `weights * exp(log_scale)`.
    likelihoods
        [lane]: the evidence's share of the weights since the last resampling.
    deferred_weights, deferred_likelihoods
        [lane]: the logarithms of factors that are held back until the period ends.
    responsibility
        [lane]: the probability, given its draws, that the lane follows the steered part of the
        mixture proposal and not the prior.
    """

    weights: Array
    log_scale: Array
    likelihoods: Array
    deferred_weights: Array
    deferred_likelihoods: Array
    responsibility: Array

    @classmethod
    def start(cls, lanes: int) -> Particles:
        """Equal weights in the first `lanes`, and none in the rest."""
        return cls(
            weights=_ones_in_first(lanes),
            log_scale=np.zeros(1),
            likelihoods=_ones_in_first(lanes),
            deferred_weights=np.zeros(BLOCK),
            deferred_likelihoods=np.zeros(BLOCK),
            responsibility=np.full(BLOCK, _PRIOR_RESPONSIBILITY),
        )


def _ones_in_first(lanes: int) -> Array:
    return (np.arange(BLOCK) < lanes).astype(float)


def resample(particles: Particles, lanes: int, offset: float) -> Array:
    """Systematic resampling, which keeps families in order. Returns each lane's ancestor.

    Half of a lane's chance of selection ignores the proposal's corrections. Otherwise a history
    that holds a rare cause would be dropped before the observation that it explains.
    """
    weights = particles.weights
    likelihoods = particles.likelihoods
    selection = (weights / weights.sum() + likelihoods / likelihoods.sum()) / 2
    points = (np.arange(BLOCK) + offset) / lanes
    ancestors = np.searchsorted(np.cumsum(selection), points, side="right")
    ancestors = np.minimum(ancestors, np.flatnonzero(selection)[-1])
    in_use = _ones_in_first(lanes)
    weights[:] = in_use * weights[ancestors] / (lanes * selection[ancestors])
    likelihoods[:] = in_use
    particles.responsibility[:] = particles.responsibility[ancestors]
    return np.asarray(ancestors)


@inlined
def needs_resampling(particles: Particles, lanes: int) -> bool:
    """Whether the chances that `resample` would use have an effective size under half the lanes."""
    weights = particles.weights
    likelihoods = particles.likelihoods
    weight_sum = 0.0
    likelihood_sum = 0.0
    for lane in range(BLOCK):
        weight_sum += weights[lane]
        likelihood_sum += likelihoods[lane]
    squares = 0.0
    for lane in range(BLOCK):
        selection = (weights[lane] / weight_sum + likelihoods[lane] / likelihood_sum) / 2
        squares += selection**2
    return 1 / squares < lanes / 2


@inlined
def correct_for_proposal(particles: Particles, lane: int, ratio: float) -> None:
    """Weigh a lane by `ratio`: its draw's true chance over its chance under the proposal.

    A lane that strays from the steered states goes back to the prior, so explanations that the
    proposal overlooks are still drawn at their own rate.
    """
    particles.weights[lane] *= ratio
    follows_prior = (1 - particles.responsibility[lane]) * ratio
    particles.responsibility[lane] = min(1 - follows_prior, _MOST_RESPONSIBILITY)


@inlined
def renew_responsibility(particles: Particles) -> None:
    """After an observation, let the lanes that had strayed be steered again."""
    for lane in range(BLOCK):
        particles.responsibility[lane] = max(particles.responsibility[lane], _PRIOR_RESPONSIBILITY)


@inlined
def rescale_weights(particles: Particles) -> bool:
    """Make the largest weight 1. False if no lane has any weight left."""
    _rescale(particles.likelihoods, particles.deferred_likelihoods)
    peak = _rescale(particles.weights, particles.deferred_weights)
    if peak > 0:
        particles.log_scale[0] += np.log(peak)
    return peak > 0


@inlined
def _rescale(values: Array, deferred: Array) -> float:
    """Divide by the largest, and return it.

    A value about to underflow is deferred, because later reports may revive it.
    """
    peak = 0.0
    for lane in range(BLOCK):
        peak = max(peak, values[lane])
    if peak > 0:
        for lane in range(BLOCK):
            values[lane] /= peak
            if 0 < values[lane] < _NEAR_UNDERFLOW:
                deferred[lane] += np.log(values[lane])
                values[lane] = 1.0
    return peak


@inlined
def settle_weights(particles: Particles) -> None:
    """Multiply in the factors that were deferred during a period."""
    _settle(particles.likelihoods, particles.deferred_likelihoods)
    particles.log_scale[0] += _settle(particles.weights, particles.deferred_weights)


@helper
def _settle(values: Array, deferred: Array) -> float:
    """Returns the logarithm of what all values were divided by."""
    pending = False
    for lane in range(BLOCK):
        pending |= deferred[lane] != 0
    if not pending:
        return 0.0
    log_peak = -np.inf
    for lane in range(BLOCK):
        deferred[lane] += np.log(values[lane]) if values[lane] > 0 else -np.inf
        log_peak = max(log_peak, deferred[lane])
    for lane in range(BLOCK):
        values[lane] = np.exp(deferred[lane] - log_peak) if values[lane] > 0 else 0.0
        deferred[lane] = 0.0
    return log_peak
