"""Variations of a compiled network that keep its random numbers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Direction, Network, Slice, stream_keys


def spliced(before: Network, after: Network, period: int) -> Network:
    """The factors of `before` up to `period`, and from then on those of `after`.

    Both have the same variables.
    """
    earlier = [start for start in before.starts if start < period]
    later = [start for start in (period, *after.starts) if period <= start < after.periods]
    later = sorted(set(later))
    slices = (*map(before.slice_at, earlier), *map(after.slice_at, later))
    return replace(after, starts=(*earlier, *later), slices=slices)


def split_at(network: Network, periods: Iterable[int]) -> Network:
    """The same network, with a slice beginning in each of these periods."""
    starts = sorted({*network.starts, *(t for t in periods if t < network.periods)})
    return replace(network, starts=tuple(starts), slices=tuple(map(network.slice_at, starts)))


def weakened(network: Network, causes: Array, share: float) -> Network:
    """The network with these causes pushing less often by `share`, in every period."""
    slices = []
    for part in network.slices:
        rows, strengths = part.rows.copy(), part.cause_strength.copy()
        strengths[causes] *= 1 - share
        for cause in causes[part.cause_row[causes] >= 0]:
            matrix = rows[part.cause_row[cause] :][: network.sizes[part.cause_parent[cause]]]
            matrix *= 1 - share
            matrix[:, 0] += share
        slices.append(part._replace(rows=rows, cause_strength=strengths))
    return replace(network, slices=tuple(slices))


def moved(network: Network, direction: Direction, distance: float) -> Network:
    """The network with one own table moved along a direction."""
    slices = []
    for part, change in zip(network.slices, direction.rows, strict=True):
        rows = part.rows.copy()
        if change is not None:
            table = rows[part.table_row[direction.variable] :][: len(change)]
            table[:] = np.maximum(table + distance * change, 0)
        slices.append(part._replace(rows=rows))
    return replace(network, slices=tuple(slices))


def with_shadows(network: Network, variables: Array, heeded: Array) -> Network:
    """Append a *shadow* of each variable: a copy that nothing reads.

    A shadow has its own past and hears only the causes that `heeded` marks, so it shows what the
    variable would have done without the others, its neighbours being as they were. The shadows
    of one variable share their random numbers with each other, and not with it.
    """
    names = np.array(
        [f"shadow {len(network)} of {name}" for name in network.names[variables]], dtype=object
    )
    return replace(
        network,
        names=np.concatenate([network.names, names]),
        states=[*network.states, *(network.states[variable] for variable in variables)],
        sizes=np.concatenate([network.sizes, network.sizes[variables]]),
        keys=np.concatenate([network.keys, stream_keys(~network.keys[variables])]),
        slices=tuple(_shadowed(part, variables, heeded) for part in network.slices),
    )


def _shadowed(part: Slice, variables: Array, heeded: Array) -> Slice:
    shadows = len(part.order) + np.arange(len(variables), dtype=np.int32)
    entries, entry_owner = _runs(part.parent_start, variables)
    causes, cause_owner = _runs(part.cause_start, variables)
    causes, cause_owner = causes[heeded[causes]], cause_owner[heeded[causes]]
    parents = np.where(
        part.parent[entries] == variables[entry_owner], shadows[entry_owner], part.parent[entries]
    )

    def starts(before: Array, owners: Array) -> Array:
        return np.concatenate(
            [before, before[-1] + np.cumsum(np.bincount(owners, minlength=len(variables)))]
        )

    copied = {
        name: np.concatenate([column, column[causes]])
        for name, column in part._asdict().items()
        if name.startswith("cause_") and name != "cause_start"
    }
    copied["cause_key"][len(part.cause_key) :] = stream_keys(~part.cause_key[causes])
    return part._replace(
        order=np.concatenate([part.order, shadows]),
        table_row=np.concatenate([part.table_row, part.table_row[variables]]),
        parent_start=starts(part.parent_start, entry_owner),
        parent=np.concatenate([part.parent, parents]),
        parent_lag=np.concatenate([part.parent_lag, part.parent_lag[entries]]),
        cause_start=starts(part.cause_start, cause_owner),
        **copied,
    )


def _runs(starts: Array, chosen: Array) -> tuple[Array, Array]:
    """The entries of the chosen runs, end to end, and which choice each belongs to."""
    lengths = starts[chosen + 1] - starts[chosen]
    owners = np.repeat(np.arange(len(chosen)), lengths)
    return starts[chosen][owners] + np.arange(len(owners)) - (np.cumsum(lengths) - lengths)[
        owners
    ], owners
