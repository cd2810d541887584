"""The largest functional sub-network (LFSN) after a cascade, by union-find, compiled.

`parent` is [firm]: its parent in the forest, or for a root minus the size of its set.

References
----------
Galler and Fischer (1964). An improved equivalence algorithm.
"""

from __future__ import annotations

from ripple_prob.analysis.cascade.web import LINKED, STANDING, Web, Work
from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined


@inlined
def largest_functional_subnetwork(web: Web, work: Work, failed_in: Array, drawn_count: int) -> int:
    """The size of the largest connected set of standing firms that holds a supply node."""
    parent = work.parent
    for firm in range(len(parent)):
        parent[firm] = -1
    for link in range(web.link_count):
        _join_if_standing(web, parent, failed_in, link)
    for at in range(drawn_count):
        tie = work.drawn[at]
        if work.tie_state[tie] == LINKED:
            _join_if_standing(web, parent, failed_in, tie)
    largest = 0
    for firm in web.sources:
        if failed_in[firm] == STANDING:
            largest = max(largest, -parent[_find(parent, firm)])
    return largest


@inlined
def _join_if_standing(web: Web, parent: Array, failed_in: Array, pair: int) -> None:
    supplier = web.owner[2 * pair] >> 1
    customer = web.owner[2 * pair + 1] >> 1
    if failed_in[supplier] == STANDING and failed_in[customer] == STANDING:
        _union_by_size(parent, supplier, customer)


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
    while parent[firm] >= 0:
        firm = parent[firm]
    return firm
