"""A network as a list of plain conditional tables, for other libraries."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ripple_prob.errors import ModelError, TooLargeError
from ripple_prob.pgm.decomposition import (
    Decomposer,
    DiscreteFactor,
    count_pieces,
    merge_small,
    node_sizes,
)
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query

MOST_TABLE_ENTRIES = 256  # a noisy-MAX with more goes out as a chain of helper nodes
_MOST_PIECES = 500_000


def conditional_tables(network: Network, query: Query) -> list[DiscreteFactor]:
    """One table for each node, parents first. The node is the last of its scope."""
    pieces = count_pieces(network, np.arange(len(network)), network.periods)
    if pieces > _MOST_PIECES:
        raise TooLargeError(
            f"the model unrolls into about {pieces:,} tables, and at most "
            f"{_MOST_PIECES:,} are exported; use fewer periods"
        )
    decomposer, tables = Decomposer(network), []
    for period in range(network.periods):
        for variable in network.slice_at(period).order.tolist():
            if (period, variable) in query.forced:
                certain = np.eye(network.sizes[variable])[query.forced[period, variable]]
                tables.append(DiscreteFactor((period * len(network) + variable,), certain))
            else:
                family = decomposer.family(period, variable, {})
                tables += [_whole(family)] if _is_narrow(family) else family
    return tables


def two_slice_tables(network: Network) -> tuple[list[DiscreteFactor], list[DiscreteFactor]]:
    """The tables of period 0 and of every later period, with the same arcs within a period.

    Both name the nodes of their own period as those of period 1.
    """
    obstacle = (
        "it has one period"
        if network.periods < 2
        else "a lag, a buffer or a table reaches back more than one period"
        if network.longest_lag > 1
        else "its figures change over time"
        if len(network.slices) > 2 or network.starts[-1] > 1
        else ""
    )
    count, decomposer, first, later = len(network), Decomposer(network), [], []
    for variable in [] if obstacle else network.slice_at(1).order.tolist():
        own, *pushes = family = decomposer.family(1, variable, {})
        start = decomposer.own_table(network.slices[0], 0, variable)
        start = DiscreteFactor(
            (*(node + count for node in start.scope[:-1]), own.scope[-1]), start.table
        )
        before = {node: 0 for piece in family for node in piece.scope if 0 <= node < count}
        shape = own.given(before)
        if not set(start.scope) <= set(shape.scope):
            obstacle = "period 0 has arcs that later periods lack"
            break
        opening = [
            DiscreteFactor(
                shape.scope, np.broadcast_to(start.spread(shape.scope), shape.table.shape)
            )
        ]
        opening += [piece.given(before) for piece in pushes]
        first += [_whole(opening)] if _is_narrow(family) else opening
        later += [_whole(family)] if _is_narrow(family) else family
    if obstacle:
        raise ModelError(
            f"a two-slice network cannot express this model, because {obstacle}; export it unrolled"
        )
    return first, later


def _is_narrow(family: Sequence[DiscreteFactor]) -> bool:
    return (
        math.prod(size for node, size in node_sizes(family).items() if node >= 0)
        <= MOST_TABLE_ENTRIES
    )


def _whole(family: Sequence[DiscreteFactor]) -> DiscreteFactor:
    (merged,), child = merge_small(family, math.inf), family[-1].scope[-1]
    scope = (*(node for node in merged.scope if node != child), child)
    return DiscreteFactor(scope, merged.spread(scope))
