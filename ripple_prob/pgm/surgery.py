"""Read and grow the flat arrays of a compiled network. The edits of a network are built on these.

A slice lists the parents of all variables end to end, and likewise their causes. One variable's
stretch of such a list is its *run*.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice, run_starts

EVENT_STATES = ("no", "yes")


def own_rows(time_slice: Slice, sizes: Array, variable: int) -> Array:
    """A view [row, state] of a variable's own table, where `sizes` counts each one's states."""
    run = slice(time_slice.parent_start[variable], time_slice.parent_start[variable + 1])
    first = time_slice.table_row[variable]
    return time_slice.rows[first : first + sizes[time_slice.parent[run]].prod()]


def stacked(tables: Sequence[Array]) -> tuple[Array, Array]:
    """The rows of some tables, padded with zeros to one width; and the first row of each table."""
    *firsts, count = accumulate(map(len, tables), initial=0)
    rows = np.zeros((count, max(table.shape[1] for table in tables)))
    for first, table in zip(firsts, tables, strict=True):
        rows[first : first + len(table), : table.shape[1]] = table
    return rows, np.array(firsts)


def run_positions(firsts: Array, lengths: Array) -> tuple[Array, Array]:
    """The positions in runs that begin at `firsts`, end to end, and the run that each is in."""
    owners, places = run_entries(lengths)
    return firsts[owners] + places, owners


def run_entries(lengths: Array) -> tuple[Array, Array]:
    """For each entry of runs of these lengths: which run it is in, and its place in that run."""
    runs = np.repeat(np.arange(len(lengths)), lengths)
    firsts = np.cumsum(lengths) - lengths
    return runs, np.arange(len(runs)) - firsts[runs]


def with_empty_runs(starts: Array, count: int) -> Array:
    """The starts of runs, for `count` more variables that have nothing in theirs."""
    return np.pad(starts, (0, count), mode="edge")


def with_first_parents(time_slice: Slice, children: ArrayLike, parents: ArrayLike) -> Slice:
    """Put a parent of lag 0 ahead of the others of each child. `children` are in rising order.

    The first parent varies slowest, and the children's tables must already have its rows.
    """
    children = np.asarray(children, dtype=int)
    places = time_slice.parent_start[children]
    return time_slice._replace(
        parent_start=time_slice.parent_start + run_starts(children, len(time_slice.table_row)),
        parent=np.insert(time_slice.parent, places, parents),
        parent_lag=np.insert(time_slice.parent_lag, places, 0),
    )


def with_matrix_causes(
    time_slice: Slice,
    *,
    children: Array,
    places: Array,
    parents: ArrayLike,
    first_rows: Array,
    keys: Array,
    closes: bool,
) -> Slice:
    """Insert causes of lag 0, whose push matrices are already among the rows.

    Parameters
    ----------
    children, parents, first_rows, keys
        Of each new cause; `children` are in rising order.
    places
        The position among the present causes before which each one goes.
    closes
        Whether each ends a group. If not, it joins the group of the cause after it.
    """
    return time_slice._replace(
        cause_start=time_slice.cause_start + run_starts(children, len(time_slice.table_row)),
        cause_parent=np.insert(time_slice.cause_parent, places, parents),
        cause_lag=np.insert(time_slice.cause_lag, places, 0),
        cause_window=np.insert(time_slice.cause_window, places, 0),
        cause_strength=np.insert(time_slice.cause_strength, places, 0),
        cause_row=np.insert(time_slice.cause_row, places, first_rows),
        cause_closes=np.insert(time_slice.cause_closes, places, closes),
        cause_key=np.insert(time_slice.cause_key, places, keys),
    )


def with_variables(
    network: Network,
    *,
    names: Sequence[str],
    states: Sequence[tuple[str, ...]],
    keys: Array,
    slices: Sequence[Slice],
) -> Network:
    """Append variables to a network. `slices` replace its own, and already hold their factors."""
    sizes = np.array([len(labels) for labels in states], dtype=np.int32)
    return replace(
        network,
        names=np.concatenate([network.names, np.array(names, dtype=object)]),
        states=[*network.states, *states],
        sizes=np.concatenate([network.sizes, sizes]),
        keys=np.concatenate([network.keys, keys]),
        slices=tuple(slices),
    )
