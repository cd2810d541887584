"""Variations of a compiled network that keep its random numbers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Direction, Network, Slice, run_starts, stream_keys
from ripple_prob.pgm.surgery import run_positions, with_variables


def spliced(before: Network, after: Network, period: int) -> Network:
    """The factors of `before` up to `period`, and from then on those of `after`.

    Both have the same variables.
    """
    earlier = [start for start in before.starts if start < period]
    later = [start for start in sorted({period, *after.starts}) if period <= start < after.periods]
    slices = (*map(before.slice_at, earlier), *map(after.slice_at, later))
    return replace(after, starts=(*earlier, *later), slices=slices)


def split_at(network: Network, periods: Iterable[int]) -> Network:
    """The same network, with a slice beginning in each of these periods."""
    within_horizon = {period for period in periods if period < network.periods}
    starts = tuple(sorted(within_horizon.union(network.starts)))
    return replace(network, starts=starts, slices=tuple(map(network.slice_at, starts)))


def weakened(network: Network, causes: Array, share: float) -> Network:
    """The network with these causes pushing less often by `share`, in every period."""
    slices = []
    for time_slice in network.slices:
        strengths = time_slice.cause_strength.copy()
        strengths[causes] *= 1 - share
        rows = time_slice.rows.copy()
        has_matrix = time_slice.cause_row[causes] >= 0
        for cause in causes[has_matrix]:
            first = time_slice.cause_row[cause]
            exposures = network.sizes[time_slice.cause_parent[cause]]
            matrix = rows[first : first + exposures]
            matrix *= 1 - share
            matrix[:, 0] += share
        slices.append(time_slice._replace(rows=rows, cause_strength=strengths))
    return replace(network, slices=tuple(slices))


def moved(network: Network, direction: Direction, distance: float) -> Network:
    """The network with one own table moved along a direction."""
    slices = []
    for time_slice, change in zip(network.slices, direction.rows, strict=True):
        rows = time_slice.rows.copy()
        if change is not None:
            first = time_slice.table_row[direction.variable]
            table = rows[first : first + len(change)]
            table[:] = np.maximum(table + distance * change, 0)
        slices.append(time_slice._replace(rows=rows))
    return replace(network, slices=tuple(slices))


def with_shadows(network: Network, variables: Array, heeded: Array) -> Network:
    """Append a *shadow* of each variable: a counterfactual copy that nothing reads.

    A shadow has its own past and hears only the causes that `heeded` marks, so it shows what the
    variable would have done without the others, its neighbours being as they were. The shadows
    of one variable share their random numbers with each other, and not with it.
    """
    slices = []
    for time_slice in network.slices:
        with_tables = _with_shadow_tables(time_slice, variables)
        slices.append(_with_shadow_causes(with_tables, variables, heeded))
    return with_variables(
        network,
        names=[f"shadow {len(network)} of {name}" for name in network.names[variables]],
        states=[network.states[variable] for variable in variables],
        keys=stream_keys(~network.keys[variables]),
        slices=slices,
    )


def _with_shadow_tables(time_slice: Slice, variables: Array) -> Slice:
    """Each shadow shares its variable's table, and reads its own past in place of that one's."""
    shadows = len(time_slice.order) + np.arange(len(variables), dtype=np.int32)
    entries, owners = _entries_of(time_slice.parent_start, variables)
    parents = time_slice.parent[entries]
    parents = np.where(parents == variables[owners], shadows[owners], parents)
    return time_slice._replace(
        order=np.concatenate([time_slice.order, shadows]),
        table_row=_with_copies(time_slice.table_row, variables),
        parent_start=_with_runs(time_slice.parent_start, owners, len(variables)),
        parent=np.concatenate([time_slice.parent, parents]),
        parent_lag=_with_copies(time_slice.parent_lag, entries),
    )


def _with_shadow_causes(time_slice: Slice, variables: Array, heeded: Array) -> Slice:
    """Each shadow gets a copy of its variable's heeded causes, with other random numbers."""
    causes, owners = _entries_of(time_slice.cause_start, variables)
    owners = owners[heeded[causes]]
    causes = causes[heeded[causes]]
    keys = stream_keys(~time_slice.cause_key[causes])
    return time_slice._replace(
        cause_start=_with_runs(time_slice.cause_start, owners, len(variables)),
        cause_parent=_with_copies(time_slice.cause_parent, causes),
        cause_lag=_with_copies(time_slice.cause_lag, causes),
        cause_window=_with_copies(time_slice.cause_window, causes),
        cause_strength=_with_copies(time_slice.cause_strength, causes),
        cause_row=_with_copies(time_slice.cause_row, causes),
        cause_closes=_with_copies(time_slice.cause_closes, causes),
        cause_key=np.concatenate([time_slice.cause_key, keys]),
    )


def _entries_of(starts: Array, variables: Array) -> tuple[Array, Array]:
    """The entries of some variables' runs, end to end, and which of `variables` owns each."""
    return run_positions(starts[variables], starts[variables + 1] - starts[variables])


def _with_copies(column: Array, entries: Array) -> Array:
    return np.concatenate([column, column[entries]])


def _with_runs(starts: Array, owners: Array, count: int) -> Array:
    """The starts of runs, for `count` more variables whose entries have these `owners`."""
    return np.concatenate([starts[:-1], starts[-1] + run_starts(owners, count)])
