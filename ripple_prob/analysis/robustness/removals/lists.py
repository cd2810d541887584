"""Adjacency lists in flat arrays, and a binary heap, for compiled searches."""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined

NONE = -1  # in place of a node, a link or an arc
# A kernel returns after about this many steps, so that Ctrl-C is heard.
STEPS_PER_CALL = 2_000_000


def grouped(owners: Array, count: int) -> tuple[Array, Array]:
    """`start` and `order`, such that `order[start[n] : start[n + 1]]` are the rows that n owns."""
    start = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))])
    return start, np.argsort(owners, kind="stable")


@inlined
def push(keys: Array, nodes: Array, size: int, key: float, node: int) -> None:
    """Add to a heap that has `size` entries."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        above = (at - 1) >> 1
        keys[at] = keys[above]
        nodes[at] = nodes[above]
        at = above
    keys[at] = key
    nodes[at] = node


@inlined
def pop(keys: Array, nodes: Array, size: int) -> None:
    """Drop the first entry, whose key is the least, from a heap that has `size` entries."""
    last = size - 1
    key = keys[last]
    at = 0
    below = 1
    while below < last:
        below += keys[below + 1] < keys[below]
        if keys[below] >= key:
            break
        keys[at] = keys[below]
        nodes[at] = nodes[below]
        at = below
        below = 2 * at + 1
    keys[at] = key
    nodes[at] = nodes[last]
