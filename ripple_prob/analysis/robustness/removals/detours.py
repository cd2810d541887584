"""The supply path length without each firm and each link.

A loss lengthens the way only to the firms that it dominates in the graph of all shortest paths.
Dijkstra's search is run again on those alone, from the distances of the firms around them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.robustness.removals.dominators import Dominators, dominators
from ripple_prob.analysis.robustness.removals.lists import NONE, STEPS_PER_CALL, grouped, pop, push
from ripple_prob.analysis.robustness.topology import Topology
from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.parallel import stop_if_cancelled


class _Lists(NamedTuple):
    """Each firm's links in one direction. All but `start` are [entry]."""

    start: Array
    link: Array
    partner: Array
    length: Array


class _Paths(NamedTuple):
    """The shortest supply paths before any loss."""

    inward: _Lists
    outward: _Lists
    tree: Dominators
    distance: Array  # [firm]
    is_sink: Array  # [firm]


class _Work(NamedTuple):
    """Scratch for one thread."""

    distance: Array  # [firm]
    keys: Array  # of the heap
    firms: Array  # of the heap


class Detours:
    """The shortest supply paths, given masks of the `firms` that remain and the open `links`."""

    def __init__(self, topology: Topology, firms: Array, links: Array) -> None:
        count = topology.count
        distance = topology.supply_distances(firms, links)
        rows = np.flatnonzero(links & np.isfinite(distance[topology.suppliers]))
        tails = topology.suppliers[rows].astype(np.int64)
        heads = topology.customers[rows].astype(np.int64)
        lengths = topology.lengths[rows].astype(float)

        # One root stands before all supply nodes.
        shortest = distance[tails] + lengths == distance[heads]
        sources = np.flatnonzero(topology.sources & firms)
        tree = dominators(
            tails=np.concatenate([tails[shortest], np.full(len(sources), count)]),
            heads=np.concatenate([heads[shortest], sources]),
            root=count,
        )
        # [element]: the firm that dominates all whose way its loss can lengthen.
        self._first_hit = np.concatenate([np.arange(count), np.full(len(links), NONE)])
        in_tree = shortest & (tree.parent[heads] == tails)
        self._first_hit[count + rows[in_tree]] = heads[in_tree]

        def lists(owners: Array, partners: Array) -> _Lists:
            start, order = grouped(owners, count)
            return _Lists(start, link=rows[order], partner=partners[order], length=lengths[order])

        self._paths = _Paths(
            inward=lists(heads, tails),
            outward=lists(tails, heads),
            tree=tree,
            distance=distance,
            is_sink=topology.sinks & firms,
        )
        self._reached = distance[self._paths.is_sink & np.isfinite(distance)]

    def without_each(self, elements: Array) -> Array:
        """[element]: the mean distance to the demand nodes that are still reached, or NaN."""
        paths = self._paths
        room = len(paths.distance) + len(paths.inward.link)
        work = _Work(paths.distance.copy(), keys=np.empty(room), firms=np.empty(room, np.int64))
        first_hit = self._first_hit[elements]
        added = np.zeros(len(elements))
        cut_off = np.zeros(len(elements), np.int64)
        done = 0
        while done < len(elements):
            stop_if_cancelled()
            done = _find_detours(paths, work, elements, first_hit, done, added, cut_off)
        reached = len(self._reached) - cut_off
        return np.asarray((self._reached.sum() + added) / np.where(reached, reached, math.nan))


@kernel
def _find_detours(
    paths: _Paths,
    work: _Work,
    elements: Array,
    first_hit: Array,
    done: int,
    added: Array,
    cut_off: Array,
) -> int:
    """Go on filling the distance `added` and the demand nodes `cut_off`. How many are done."""
    tree = paths.tree
    steps = 0
    while done < len(elements) and steps < STEPS_PER_CALL:
        top = first_hit[done]
        if top != NONE:
            hit = tree.preorder[tree.place[top] : tree.place[top] + tree.size[top]]
            steps += _search_again(paths, work, hit, elements[done])
            for firm in hit:
                if paths.is_sink[firm] and work.distance[firm] == math.inf:
                    cut_off[done] += 1
                    added[done] -= paths.distance[firm]
                elif paths.is_sink[firm]:
                    added[done] += work.distance[firm] - paths.distance[firm]
                work.distance[firm] = paths.distance[firm]
        done += 1
    return done


@inlined
def _search_again(paths: _Paths, work: _Work, hit: Array, lost: int) -> int:
    """Find the distances of the `hit` firms without an element. Returns the steps taken."""
    inward = paths.inward
    outward = paths.outward
    distance = work.distance
    lost_link = lost - len(distance)
    for firm in hit:
        distance[firm] = math.inf
    steps = len(hit)
    size = 0
    for firm in hit:
        if firm == lost:
            continue
        steps += inward.start[firm + 1] - inward.start[firm]
        for at in range(inward.start[firm], inward.start[firm + 1]):
            if inward.link[at] != lost_link:
                distance[firm] = min(
                    distance[firm], distance[inward.partner[at]] + inward.length[at]
                )
        if distance[firm] < math.inf:
            push(work.keys, work.firms, size, distance[firm], firm)
            size += 1
    while size:
        so_far = work.keys[0]
        firm = work.firms[0]
        pop(work.keys, work.firms, size)
        size -= 1
        if so_far > distance[firm]:
            continue
        steps += outward.start[firm + 1] - outward.start[firm]
        for at in range(outward.start[firm], outward.start[firm + 1]):
            customer = outward.partner[at]
            further = so_far + outward.length[at]
            if further < distance[customer] and customer != lost and outward.link[at] != lost_link:
                distance[customer] = further
                push(work.keys, work.firms, size, further, customer)
                size += 1
    return steps
