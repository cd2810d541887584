"""Which screened shocks are worth a replay: those near the top that are not yet sure."""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.replay import Replay
from ripple_prob.pgm.engines.particle.screening.screen import Screened
from ripple_prob.pgm.questions import Shocks

_TOP = 20
_ERRORS_APART = 3
_SURE = 0.03  # a relative error that a replay would hardly better
_MOST_RIVALS = 256
_MOST_MEMORY = 1e9  # of one replay
# A replay visits each cell that changes in any lane, and those that read it.
_VISITS_PER_CELL_LOST = 800
_MOST_PASSES = 2  # all replays of a block together may cost so many passes over it


def rivals(shocks: Shocks, found: Screened) -> Array:
    """Their positions. The first score with any loss decides, as it does in a ranking."""
    network = shocks.network
    totals = found.mean[:, -1]
    if Replay.memory(network) > _MOST_MEMORY or not totals.any():
        return np.zeros(0, dtype=np.int64)
    score = int(totals.any(axis=0).argmax())
    losses = totals[:, score]
    errors = found.stderr[:, -1, score]
    bar = np.sort(losses - _ERRORS_APART * errors)[-min(_TOP, len(losses))]
    is_rival = (losses + _ERRORS_APART * errors >= bar) & (errors > _SURE * np.abs(losses))
    ranked = np.flatnonzero(is_rival)[np.argsort(-losses[is_rival], kind="stable")][:_MOST_RIVALS]
    passes = np.minimum(
        _VISITS_PER_CELL_LOST * _cells_lost(shocks, totals[ranked]) / network.cells, 1
    )
    return np.sort(ranked[passes.cumsum() <= _MOST_PASSES])


def _cells_lost(shocks: Shocks, totals: Array) -> Array:
    """[shock]: at least how many cells it changes."""
    steps = np.array([np.ptp(score.values, axis=1).max() for score in shocks.scores])
    return np.asarray((np.abs(totals) / np.where(steps > 0, steps, np.inf)).max(axis=1))
