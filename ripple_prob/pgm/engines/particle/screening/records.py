"""A network and its shocks in the form that a walk reads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.questions import Shocks

NONE = -1

# A walk jumps about the network, so all that it needs of a factor lies side by side in memory.
_FAMILY = np.dtype(
    [
        ("row", np.int32),  # the first of its own table
        ("parent", np.int32),  # of that table, or `NONE`
        ("lag", np.int32),
        ("shock", np.int32),  # the one that strikes it, or `NONE`
        ("first_cause", np.int64),
        ("stop_cause", np.int64),
    ]
)
_CAUSE = np.dtype(
    [
        ("strength", np.float64),  # 1 for a cause with a matrix
        ("parent", np.int32),
        ("lag", np.int32),
        ("window", np.int32),
        ("row", np.int32),  # the first of its matrix, or `NONE`
        ("closes", np.bool_),
    ],
    align=True,
)


class Factors(NamedTuple):
    """The slices from the first shocked period on, end to end, and what the question adds."""

    families: Array  # [slice, variable]
    causes: Array
    tails: Array  # [row, plane]: the chance of a state above the plane's
    slice_of: Array  # [period]
    held: Array  # [variable, period]: the state that the query forces, or `NONE`
    is_shocked: Array  # [period]
    first: int  # the first shocked period
    state: int  # that a shock forces
    values: Array  # [variable, state, score]

    @classmethod
    def of(cls, shocks: Shocks, variables: Array) -> Factors:
        """`variables` is [shock]: the one that it strikes."""
        network = shocks.network
        first = min(shocks.periods)
        skipped = network.slice_index(first)
        families, causes, tails = _end_to_end(network, network.slices[skipped:])
        families["shock"] = NONE
        families["shock"][:, variables] = np.arange(len(variables))
        held = np.full((len(network), network.periods), NONE, np.int8)
        for (period, variable), state in shocks.query.forced.items():
            held[variable, period] = state
        periods = np.arange(network.periods)
        return cls(
            families=families,
            causes=causes,
            tails=tails,
            slice_of=np.searchsorted(network.starts, periods, side="right") - 1 - skipped,
            held=held,
            is_shocked=np.isin(periods, shocks.periods),
            first=first,
            state=shocks.state,
            values=np.stack([score.values for score in shocks.scores], axis=-1).astype(float),
        )


def _end_to_end(network: Network, slices: tuple[Slice, ...]) -> tuple[Array, Array, Array]:
    families = np.zeros((len(slices), len(network)), _FAMILY)
    causes = np.zeros(sum(len(part.cause_parent) for part in slices), _CAUSE)
    first_row = 0
    first_cause = 0
    for own, part in zip(families, slices, strict=True):
        has_parent = np.diff(part.parent_start) > 0
        own["row"] = first_row + part.table_row
        own["parent"] = NONE
        own["parent"][has_parent] = part.parent
        own["lag"][has_parent] = part.parent_lag
        own["first_cause"] = first_cause + part.cause_start[:-1]
        own["stop_cause"] = first_cause + part.cause_start[1:]
        pushes = causes[first_cause : first_cause + len(part.cause_parent)]
        has_matrix = part.cause_row >= 0
        pushes["strength"] = np.where(has_matrix, 1, part.cause_strength)
        pushes["parent"] = part.cause_parent
        pushes["lag"] = part.cause_lag
        pushes["window"] = part.cause_window
        pushes["row"] = np.where(has_matrix, first_row + part.cause_row, NONE)
        pushes["closes"] = part.cause_closes
        first_row += len(part.rows)
        first_cause += len(pushes)
    return families, causes, np.concatenate([part.tails() for part in slices])
