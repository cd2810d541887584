"""Steer the sampler towards the rare events that could explain the evidence.

Plain likelihood weighting never draws a hidden cause of probability 1e-9, and then reports,
with small error bars, that it did not happen. Here a rough posterior finds such causes, the
sampler draws them more often, and its weights correct for that.
"""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.belief_propagation import (
    SPARE_ROWS,
    extend_need,
    look_ahead,
    predict,
)
from ripple_prob.pgm.engines.particle.marks import Marks
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell, Query, impossible

# The guide never takes over a draw entirely, so the other explanations are still drawn.
_PULL = 0.9
# A state is lifted if the evidence makes it this many times as likely, and not negligible.
_LEAST_GAIN = 2.0
_LEAST_POSTERIOR = 1e-6
_SURPRISING = 0.01


def rough_beliefs(network: Network, query: Query, stop: int) -> tuple[Array, Array]:
    """Rough filtered marginals before period `stop`, and the chance of each observation.

    Raises if an observation is provably impossible.
    """
    marks = Marks.of(network, query, {})
    beliefs = np.zeros((stop, len(network), network.most_states))
    predicted = np.ones(len(marks.variable))
    mark_of, spare = np.full(len(network), -1, np.int32), np.zeros((SPARE_ROWS, beliefs.shape[2]))
    for start, end, part in network.spans(stop):
        failed = predict(part, network.sizes, marks, start, end, beliefs, mark_of, predicted, spare)
        if failed >= 0:
            raise impossible(query.label(marks.cell(failed)))
    return beliefs, predicted / marks.likelihood.max(axis=1)


def find_guides(network: Network, query: Query) -> dict[Cell, tuple[Array, float]]:
    """For each cell worth steering: how much the evidence favours its states, and the pull."""
    if not query.observations:
        return {}
    beliefs, predicted = rough_beliefs(network, query, query.last_observed + 1)
    cells, aheads, wanted = _favoured(network, query, beliefs, multiply=False)
    guides = {cell: (ahead, _PULL) for cell, ahead in zip(cells, aheads, strict=True)}
    surprises = int((predicted < _SURPRISING).sum())
    if surprises > 1:
        # Several surprises may share a cause. That estimate overcounts around loops, so it only
        # gets a budget of about one lifted event for each surprise.
        lifted = dict(zip(cells, wanted, strict=True))
        cells, aheads, wanted = _favoured(network, query, beliefs, multiply=True)
        share = min(1.0, surprises / max(wanted.sum(), _LEAST_POSTERIOR))
        for cell, ahead, chance in zip(cells, aheads, wanted * share, strict=True):
            if chance > _LEAST_GAIN * lifted.get(cell, _LEAST_POSTERIOR):
                guides[cell] = (ahead, _PULL * share)
    return guides


def _favoured(
    network: Network, query: Query, beliefs: Array, *, multiply: bool
) -> tuple[list[Cell], Array, Array]:
    """The cells with a favoured state, their look-aheads, and that state's rough posterior."""
    marks, aheads = Marks.of(network, query, {}), np.ones_like(beliefs)
    mark_of = np.full(len(network), -1, np.int32)
    for start, end, part in reversed(network.spans(len(beliefs))):
        rows = SPARE_ROWS + 2 + int(np.diff(part.cause_start).max())
        spare = np.zeros((rows, beliefs.shape[2]))
        look_ahead(
            part, network.sizes, marks, start, end, beliefs, mark_of, aheads, multiply, spare
        )
    periods, variables = np.nonzero(aheads.max(axis=2) > _LEAST_GAIN * aheads.min(axis=2))
    priors, aheads = beliefs[periods, variables], aheads[periods, variables]
    posteriors = priors * aheads
    posteriors /= np.maximum(posteriors.sum(axis=1, keepdims=True), 1e-300)
    gained = posteriors > _LEAST_GAIN * priors
    wanted = np.where(gained, posteriors, 0).max(axis=1)
    kept = wanted > _LEAST_POSTERIOR
    cells = list(zip(periods[kept].tolist(), variables[kept].tolist(), strict=True))
    return cells, aheads[kept], wanted[kept]


def evidence_cone(network: Network, query: Query) -> Array:
    """Per variable, the last period in which it can affect an observation, or -1."""
    needed_until = np.full(len(network), -1, np.int32)
    for period, variable in query.likelihoods:
        needed_until[variable] = period
    for start, end, part in reversed(network.spans(query.last_observed + 1)):
        extend_need(part, start, end, needed_until)
    return needed_until
