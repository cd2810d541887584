"""Give a variable's spontaneous departures from state 0 a variable of their own."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice, stream_keys


def with_onsets(network: Network, variables: Array) -> Network:
    """The same distribution, with a two-state *onset* appended for each of `variables`.

    An onset is the event that the variable's own table leaves state 0 if all its parents are in
    state 0. Its posterior tells a failure that began here from one that was caught.
    """
    names = np.array([f"onset of {name}" for name in network.names[variables]], dtype=object)
    return replace(
        network,
        names=np.concatenate([network.names, names]),
        states=[*network.states, *[("no", "yes")] * len(variables)],
        sizes=np.concatenate([network.sizes, np.full(len(variables), 2, np.int32)]),
        keys=np.concatenate([network.keys, stream_keys(network.keys[variables])]),
        slices=tuple(_split(part, network.sizes, variables) for part in network.slices),
    )


def onset_chances(
    network: Network, variables: Array, periods: Iterable[int] | None = None
) -> Array:
    """[period, variable]: the prior probability of each onset."""
    parts = map(network.slice_at, range(network.periods) if periods is None else periods)
    return np.array([part.rows[part.table_row[variables], 1:].sum(axis=1) for part in parts])


def _split(part: Slice, sizes: Array, variables: Array) -> Slice:
    count, best = len(sizes), np.eye(part.rows.shape[1])[0]
    onsets = count + np.arange(len(variables), dtype=np.int32)
    table_row = np.concatenate([part.table_row, np.zeros_like(onsets)])
    blocks, next_row = [part.rows], len(part.rows)
    for variable, onset in zip(variables, onsets, strict=True):
        parents = part.parent[part.parent_start[variable] : part.parent_start[variable + 1]]
        table = part.rows[part.table_row[variable] :][: sizes[parents].prod()]
        chance = table[0, 1:].sum()
        # The onset's row, then the table twice: the onset is its first, slowest parent.
        block = np.concatenate([[0 * best], table, table])
        block[0, :2] = table[0, 0], chance
        block[1], block[1 + len(table)] = best, table[0] * (1 - best) / chance if chance else best
        table_row[onset], table_row[variable] = next_row, next_row + 1
        next_row += len(block)
        blocks.append(block)
    gained = np.isin(np.arange(count + len(onsets)), variables)
    parent_counts = np.pad(np.diff(part.parent_start), (0, len(onsets))) + gained
    return part._replace(
        order=np.concatenate([onsets, part.order]),
        rows=np.concatenate(blocks),
        table_row=table_row,
        parent_start=np.concatenate([[0], np.cumsum(parent_counts)]),
        parent=np.insert(part.parent, part.parent_start[variables], onsets),
        parent_lag=np.insert(part.parent_lag, part.parent_start[variables], 0),
        cause_start=np.pad(part.cause_start, (0, len(onsets)), mode="edge"),
    )
