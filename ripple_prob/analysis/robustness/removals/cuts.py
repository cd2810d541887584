"""The LFSN without each firm and each link, from the articulation points and the bridges.

One depth-first search finds them all. A subtree comes loose with its parent if no link leads from
it to above the parent, and with the link to its parent if no other leads out of it at all.

References
----------
Hopcroft and Tarjan (1973). Algorithm 447: efficient algorithms for graph manipulation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.robustness.removals.lists import NONE, grouped
from ripple_prob.analysis.robustness.topology import Topology
from ripple_prob.checks import Array
from ripple_prob.runtime.jit import kernel


class _Forest(NamedTuple):
    """A depth-first forest. Arrays are [firm]."""

    parent: Array
    link: Array  # to its parent
    root: Array
    number: Array  # in the order of discovery
    low: Array  # the least number that a link from its subtree leads to, other than `link`
    size: Array  # the firms in its subtree
    sources: Array  # the supply nodes in its subtree


def lfsn_without_each(topology: Topology, firms: Array, links: Array) -> Array:
    """[element], given masks of the `firms` that remain and of the open `links`."""
    is_source = topology.sources & firms
    forest = _forest(topology, is_source, links)
    whole_size = forest.size[forest.root]
    whole_sources = forest.sources[forest.root]
    subtree = _functional(forest.size, forest.sources)
    children = np.flatnonzero(forest.parent != NONE)
    parent_numbers = forest.number[forest.parent[children]]

    # The largest functional component is `best`; a loss inside it leaves the runner-up whole.
    components = np.where(forest.parent == NONE, subtree, 0)
    best = components.argmax()
    runner_up = np.delete(components, best).max(initial=0)
    elsewhere = np.where(forest.root == best, runner_up, components[best])

    loose = children[forest.low[children] >= parent_numbers]
    cut_at = forest.parent[loose]
    rest_size = whole_size - 1
    rest_sources = whole_sources - is_source
    np.subtract.at(rest_size, cut_at, forest.size[loose])
    np.subtract.at(rest_sources, cut_at, forest.sources[loose])
    without_firm = np.maximum(elsewhere, _functional(rest_size, rest_sources))
    np.maximum.at(without_firm, cut_at, subtree[loose])

    bridged = children[forest.low[children] > parent_numbers]
    other_side = _functional(whole_size - forest.size, whole_sources - forest.sources)
    without_link = np.full(len(links), components[best])
    without_link[forest.link[bridged]] = np.max([elsewhere, subtree, other_side], axis=0)[bridged]
    return np.concatenate([without_firm, without_link])


def _functional(sizes: Array, sources: Array) -> Array:
    return np.where(sources > 0, sizes, 0)


def _forest(topology: Topology, is_source: Array, links: Array) -> _Forest:
    count = topology.count
    rows = np.flatnonzero(links)
    ends = np.column_stack([topology.suppliers[rows], topology.customers[rows]]).astype(np.int64)
    start, order = grouped(ends.ravel(), count)
    forest = _Forest(
        parent=np.full(count, NONE),
        link=np.full(count, NONE),
        root=np.full(count, NONE),
        number=np.zeros(count, np.int64),
        low=np.zeros(count, np.int64),
        size=np.ones(count, np.int64),
        sources=is_source.astype(np.int64),
    )
    _search(forest, start, start.copy(), ends.ravel()[order ^ 1], rows[order >> 1])
    return forest


@kernel
def _search(forest: _Forest, start: Array, cursor: Array, partners: Array, links: Array) -> None:
    """Fill the forest. `cursor` is [firm]: the next of its `partners` and `links` to follow."""
    discovered = 0
    for root in range(len(forest.root)):
        firm = root if forest.root[root] == NONE else NONE
        while firm != NONE:
            if forest.root[firm] == NONE:
                forest.root[firm] = root
                forest.number[firm] = discovered
                forest.low[firm] = discovered
                discovered += 1
            at = cursor[firm]
            if at < start[firm + 1]:
                cursor[firm] += 1
                partner = partners[at]
                if forest.root[partner] == NONE:
                    forest.parent[partner] = firm
                    forest.link[partner] = links[at]
                    firm = partner
                elif links[at] != forest.link[firm]:
                    forest.low[firm] = min(forest.low[firm], forest.number[partner])
            else:
                parent = forest.parent[firm]
                if parent != NONE:
                    forest.low[parent] = min(forest.low[parent], forest.low[firm])
                    forest.size[parent] += forest.size[firm]
                    forest.sources[parent] += forest.sources[firm]
                firm = parent
