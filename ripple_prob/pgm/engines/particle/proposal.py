"""The proposal distribution: steer the sampler towards rare events that could explain the evidence.

Plain likelihood weighting never draws a hidden cause of probability 1e-9, and then reports,
with small error bars, that it did not happen. Here belief propagation finds such causes, the
sampler draws them more often, and its weights correct for that.

References
----------
Yuan and Druzdzel (2003). An importance sampling algorithm based on evidence pre-propagation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.belief_propagation import filtered_beliefs
from ripple_prob.pgm.engines.particle.look_ahead import find_look_aheads
from ripple_prob.pgm.engines.particle.marks import Proposal
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell, Query

# Steering never takes over a draw entirely, so the other explanations are still drawn.
_MIXTURE_WEIGHT = 0.9
# A state is favoured if the evidence makes it this many times as likely, and not negligible.
_LEAST_GAIN = 2.0
_LEAST_POSTERIOR = 1e-6
_SURPRISING = 0.01  # an observation with less than this chance is a surprise
_LEAST_DIVISOR = 1e-300


class _Favoured(NamedTuple):
    """The cells that have a favoured state."""

    cells: list[Cell]
    look_aheads: Array  # [cell, state]
    posteriors: Array  # [cell]: the rough posterior of that state


def find_proposals(network: Network, query: Query) -> dict[Cell, Proposal]:
    """A proposal for each cell that is worth steering."""
    if not query.observations:
        return {}
    marginals, predicted = filtered_beliefs(network, query, query.last_observed + 1)
    singly = _favoured(marginals, find_look_aheads(network, query, marginals, multiply=False))
    proposals = {
        cell: Proposal(look_ahead, mixture_weight=_MIXTURE_WEIGHT)
        for cell, look_ahead in zip(singly.cells, singly.look_aheads, strict=True)
    }
    surprises = np.count_nonzero(predicted < _SURPRISING)
    if surprises > 1:
        jointly = _favoured(marginals, find_look_aheads(network, query, marginals, multiply=True))
        proposals |= _common_causes(singly, jointly, int(surprises))
    return proposals


def _common_causes(singly: _Favoured, jointly: _Favoured, surprises: int) -> dict[Cell, Proposal]:
    """Proposals for the cells that explain several surprises much better than any one of them.

    The joint estimate overcounts around loops, so it only gets a budget of about one steered
    event for each surprise.
    """
    share = min(1.0, surprises / max(jointly.posteriors.sum(), _LEAST_POSTERIOR))
    single_posteriors = dict(zip(singly.cells, singly.posteriors, strict=True))
    proposals = {}
    for cell, look_ahead, posterior in zip(*jointly, strict=True):
        if posterior * share > _LEAST_GAIN * single_posteriors.get(cell, _LEAST_POSTERIOR):
            proposals[cell] = Proposal(look_ahead, mixture_weight=_MIXTURE_WEIGHT * share)
    return proposals


def _favoured(marginals: Array, look_aheads: Array) -> _Favoured:
    """Both arguments are [period, variable, state]."""
    uneven = look_aheads.max(axis=2) > _LEAST_GAIN * look_aheads.min(axis=2)
    periods, variables = np.nonzero(uneven)
    priors = marginals[periods, variables]
    tilts = look_aheads[periods, variables]
    posteriors = priors * tilts
    posteriors /= np.maximum(posteriors.sum(axis=1, keepdims=True), _LEAST_DIVISOR)
    gained = posteriors > _LEAST_GAIN * priors
    best = np.where(gained, posteriors, 0).max(axis=1)
    kept = best > _LEAST_POSTERIOR
    cells = list(zip(periods[kept].tolist(), variables[kept].tolist(), strict=True))
    return _Favoured(cells=cells, look_aheads=tilts[kept], posteriors=best[kept])
