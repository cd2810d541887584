"""The dominator tree of a directed graph: which nodes lie on every path from the root to another.

References
----------
Cooper, Harvey and Kennedy (2001). A simple, fast dominance algorithm.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ripple_prob.analysis.robustness.removals.lists import grouped
from ripple_prob.checks import Array
from ripple_prob.pgm.network import adjacency
from ripple_prob.runtime.jit import kernel


class Dominators(NamedTuple):
    """A node dominates `preorder[place[node] :][: size[node]]`, of which it is the first."""

    preorder: Array
    place: Array  # [node]
    size: Array  # [node]: 0 if the root does not reach it
    parent: Array  # [node]: in some tree of paths from the root; negative if it has none


def dominators(tails: Array, heads: Array, root: int) -> Dominators:
    """`root` is the last node, and reaches the tail of every arc."""
    count = root + 1
    order, parent = breadth_first_order(adjacency(count, tails, heads), root)
    order = order.astype(np.int64)
    rank = np.zeros(count, np.int64)
    rank[order] = np.arange(len(order))

    # From here on nodes go by their rank, in which a dominator comes before its nodes.
    above = np.concatenate([[0], rank[parent[order[1:]]]])
    start, by_head = grouped(rank[heads], len(order))
    predecessors = rank[tails[by_head]]
    while _raise_to_common_ancestors(above, start, predecessors):
        pass
    sizes = np.ones(len(order), np.int64)
    places = np.zeros(len(order), np.int64)
    _number_in_preorder(above, sizes, places)

    tree = Dominators(
        preorder=order[np.argsort(places)],
        place=np.zeros(count, np.int64),
        size=np.zeros(count, np.int64),
        parent=parent,
    )
    tree.place[order] = places
    tree.size[order] = sizes
    return tree


@kernel
def _raise_to_common_ancestors(above: Array, start: Array, predecessors: Array) -> bool:
    """Hang each node from the nearest ancestor of all its predecessors. Whether any moved."""
    moved = False
    for node in range(1, len(above)):
        ancestor = above[node]
        for at in range(start[node], start[node + 1]):
            other = predecessors[at]
            while ancestor != other and ancestor != 0:
                if ancestor > other:
                    ancestor = above[ancestor]
                else:
                    other = above[other]
        moved |= ancestor != above[node]
        above[node] = ancestor
    return moved


@kernel
def _number_in_preorder(above: Array, sizes: Array, places: Array) -> None:
    for node in range(len(above) - 1, 0, -1):
        places[node] = sizes[above[node]]  # counted from its parent's place
        sizes[above[node]] += sizes[node]
    for node in range(1, len(above)):
        places[node] += places[above[node]]
