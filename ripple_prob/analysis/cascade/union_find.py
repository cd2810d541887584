"""The largest functional sub-network (LFSN) after a cascade, by union-find, compiled.

`parent` is [firm]: its parent in the forest, or for a root minus the size of its set.

References
----------
Galler and Fischer (1964). An improved equivalence algorithm.
"""

from __future__ import annotations

from ripple_prob.analysis.cascade.web import STANDING, Web, Work
from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined


@inlined
def largest_functional_subnetwork(web: Web, work: Work, failed_in: Array, new_count: int) -> int:
    """The size of the largest connected set of standing firms that holds a supply node."""
    parent = work.parent
    for firm in range(len(parent)):
        parent[firm] = -1
    # The requests are over, so their list can hold the pairs of standing firms.
    pairs = work.requests
    pair_count = 0
    for link in range(len(web.links)):
        pair_count = _list_if_standing(
            pairs, pair_count, failed_in, web.links[link, 0], web.links[link, 1]
        )
    for arc in range(0, new_count, 2):
        one = work.new_arcs[arc].other >> 1
        other = work.new_arcs[arc + 1].other >> 1
        pair_count = _list_if_standing(pairs, pair_count, failed_in, one, other)
    for at in range(pair_count):
        _union_by_size(parent, pairs[at].side, pairs[at].giver)
    largest = 0
    for firm in web.sources:
        if failed_in[firm] == STANDING:
            largest = max(largest, -parent[_find(parent, firm)])
    return largest


@inlined
def _list_if_standing(pairs: Array, count: int, failed_in: Array, one: int, other: int) -> int:
    pairs[count].side = one
    pairs[count].giver = other
    return count + (min(failed_in[one], failed_in[other]) == STANDING)


@inlined
def _union_by_size(parent: Array, one: int, other: int) -> None:
    larger = _find(parent, one)
    smaller = _find(parent, other)
    if larger != smaller:
        if parent[larger] >= parent[smaller]:
            larger, smaller = smaller, larger
        parent[larger] += parent[smaller]
        parent[smaller] = larger


@inlined
def _find(parent: Array, firm: int) -> int:
    """The root. Most firms are within two steps of it, and those take no branch."""
    root = firm
    for _ in range(2):
        above = parent[root]
        root = above if above >= 0 else root
    while parent[root] >= 0:
        root = parent[root]
        parent[firm] = root
    return root
