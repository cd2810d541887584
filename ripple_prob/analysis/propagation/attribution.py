"""Split each firm's vulnerability between its own step and the two directions of push.

The directions are the two players of a cooperative game. A coalition's worth is the vulnerability
of a *shadow*: a copy of the firm that hears only those pushes, from its neighbours as they were.

Shapley (1953), A value for n-person games.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.model.case import Case
from ripple_prob.model.compile import gather_pushes
from ripple_prob.pgm.edits import with_shadows
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query

SHARES = ("vulnerability", "own", "forward", "backward")
_NEGLIGIBLE = 1e-15
_DECIMALS = 14


class Coalition(NamedTuple):
    """Which directions of push a shadow hears."""

    forward: bool
    backward: bool


NEITHER = Coalition(forward=False, backward=False)
FORWARD = Coalition(forward=True, backward=False)
BACKWARD = Coalition(forward=False, backward=True)
BOTH = Coalition(forward=True, backward=True)
COALITIONS = (NEITHER, FORWARD, BACKWARD, BOTH)


def shadowed(case: Case, firms: Array, coalitions: Sequence[Coalition]) -> tuple[Network, Query]:
    """The case with a shadow of each firm for each coalition, appended as [coalition, firm].

    A shadow is forced wherever its firm is.
    """
    is_backward = gather_pushes(case.parameters, case.network.keys).is_backward
    network = case.network
    forced = dict(case.query.forced)
    for coalition in coalitions:
        shadow_of = {firm: len(network) + place for place, firm in enumerate(firms.tolist())}
        for (period, firm), state in case.query.forced.items():
            if firm in shadow_of:
                forced[period, shadow_of[firm]] = state
        heard = np.where(is_backward, coalition.backward, coalition.forward)
        network = with_shadows(network, firms, heard)
    return network, replace(case.query, forced=forced)


def shapley_shares(real: Array, shadows: Array) -> Array:
    """`SHARES` as [share, firm, run], from vulnerabilities [firm, run] and [coalition, firm, run].

    Shadows draw their own luck, so one that hears everything differs a little from its firm.
    Their Shapley values are therefore scaled to what the firm really has above its own step. The
    ratio is linearised around its mean (the delta method), which gives each run's part in the
    standard error.
    """
    neither, forward, backward, both = shadows
    forward_value = (forward - neither + both - backward) / 2
    backward_value = (backward - neither + both - forward) / 2
    values = np.array([forward_value, backward_value])

    shadow_excess = both - neither  # the sum of the two values
    real_excess = real - neither
    mean_excess = _mean_over_runs(shadow_excess)
    per_excess = np.divide(
        1, mean_excess, out=np.zeros_like(mean_excess), where=mean_excess > _NEGLIGIBLE
    )
    scale = _mean_over_runs(real_excess) * per_excess
    proportions = _mean_over_runs(values) * per_excess
    pushed = scale * values + proportions * (real_excess - scale * shadow_excess)
    own = real - pushed.sum(axis=0)
    return np.array([real, own, *pushed]).round(_DECIMALS)


def _mean_over_runs(values: Array) -> Array:
    return np.asarray(values.mean(axis=-1, keepdims=True))
