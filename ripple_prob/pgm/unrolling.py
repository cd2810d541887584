"""A network as a list of plain conditional probability tables, for other libraries."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ripple_prob.errors import ModelError, TooLargeError
from ripple_prob.pgm.decomposition import (
    Decomposer,
    DiscreteFactor,
    count_factors,
    is_auxiliary,
    merge_small,
    node_of,
    node_sizes,
)
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query

MOST_TABLE_ENTRIES = 256  # a noisy-MAX with more goes out as a chain of auxiliary nodes
_MOST_TABLES = 500_000


def conditional_tables(network: Network, query: Query) -> list[DiscreteFactor]:
    """One table for each node, parents first. The node is the table's `child`."""
    count = count_factors(network, np.arange(len(network)), network.periods)
    if count > _MOST_TABLES:
        raise TooLargeError(
            f"the model unrolls into about {count:,} tables, and at most "
            f"{_MOST_TABLES:,} are exported; use fewer periods"
        )
    decomposer = Decomposer(network)
    tables = []
    for period in range(network.periods):
        for variable in network.slice_at(period).order.tolist():
            if (period, variable) in query.forced:
                node = node_of(network, period, variable)
                state = query.forced[period, variable]
                tables.append(DiscreteFactor.point_mass(node, state, network.sizes[variable]))
                continue
            family = decomposer.family(period, variable, known={})
            if _fits_one_table(family):
                family = [_as_one_table(family)]
            tables += family
    return tables


def two_slice_tables(network: Network) -> tuple[list[DiscreteFactor], list[DiscreteFactor]]:
    """The tables of period 0 and of every later period, with the same arcs within a period.

    Both name the nodes of their own period as those of period 1.
    """
    _require_two_slices(network)
    decomposer = Decomposer(network)
    initial_tables = []
    transition_tables = []
    for variable in network.slice_at(1).order.tolist():
        transition = decomposer.family(1, variable, known={})
        own_table = decomposer.own_table(network.slices[0], 0, variable)
        initial = _initial_family(network, own_table, transition)
        if _fits_one_table(transition):
            initial = [_as_one_table(initial)]
            transition = [_as_one_table(transition)]
        initial_tables += initial
        transition_tables += transition
    return initial_tables, transition_tables


def _require_two_slices(network: Network) -> None:
    if network.periods < 2:
        raise _not_two_slices("it has one period")
    if network.longest_lag > 1:
        raise _not_two_slices("a lag, a buffer or a table reaches back more than one period")
    if len(network.slices) > 2 or network.starts[-1] > 1:
        raise _not_two_slices("its figures change over time")


def _not_two_slices(obstacle: str) -> ModelError:
    return ModelError(
        f"a two-slice network cannot express this model, because {obstacle}; export it unrolled"
    )


def _initial_family(
    network: Network, own_table: DiscreteFactor, transition: Sequence[DiscreteFactor]
) -> list[DiscreteFactor]:
    """A variable's factors in period 0, over the nodes of its `transition` family in period 1.

    `own_table` is that of period 0. Whatever the transition reads of the past is in state 0.
    """
    past = {node: 0 for node in node_sizes(transition) if 0 <= node < len(network)}
    later_table, *pushes = (factor.given(past) for factor in transition)
    parents = [node + len(network) for node in own_table.scope[:-1]]
    renamed = DiscreteFactor((*parents, later_table.child), own_table.table)
    if not set(renamed.scope) <= set(later_table.scope):
        raise _not_two_slices("period 0 has arcs that later periods lack")
    table = np.broadcast_to(renamed.aligned(later_table.scope), later_table.table.shape)
    return [DiscreteFactor(later_table.scope, table), *pushes]


def _fits_one_table(family: Sequence[DiscreteFactor]) -> bool:
    sizes = [size for node, size in node_sizes(family).items() if not is_auxiliary(node)]
    return math.prod(sizes) <= MOST_TABLE_ENTRIES


def _as_one_table(family: Sequence[DiscreteFactor]) -> DiscreteFactor:
    """The product of a family with its auxiliary nodes summed out, and its child last."""
    (product,) = merge_small(family, math.inf)
    child = family[-1].child
    parents = [node for node in product.scope if node != child]
    scope = (*parents, child)
    return DiscreteFactor(scope, product.aligned(scope))
