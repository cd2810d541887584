"""The cheapest route between two nodes of a residual graph, by Dijkstra's search from both ends.

Each step goes to the side that will then have looked at fewer darts. So a hub is searched only when
the other side has no cheaper way to meet it. Among nodes that tie, both sides take first the one
with the fewest `hops` to the source or the sink, where they are likely to meet.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.robustness.removals.lists import NONE, pop, push
from ripple_prob.analysis.robustness.removals.residual import BACKWARD, FORWARD, Residual
from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined

FAR = 2**61  # the distance of a node that has not been reached

# The counters of a side.
RADIUS = 0  # no node that waits is nearer
REACHED = 1
_HEAPED = 2
_QUEUED = 3
STEPS = 4


class Search(NamedTuple):
    """Scratch for one thread. The first axis is the side: `FORWARD` or `BACKWARD`."""

    distance: Array  # [side, node]: in reduced costs
    via: Array  # [side, node]: the dart that reached it, as its neighbour holds it
    reached: Array  # the nodes that have a distance
    queue: Array  # a heap of the nodes at the radius
    queue_hops: Array  # its keys
    nodes: Array  # a heap of the nodes beyond it
    keys: Array  # their distances
    counters: Array

    @classmethod
    def of(cls, graph: Residual) -> Search:
        by_node = (2, len(graph.potential))
        by_dart = (2, len(graph.end))
        return cls(
            distance=np.full(by_node, FAR),
            via=np.empty(by_node, np.int32),
            reached=np.empty(by_node, np.int32),
            queue=np.empty(by_node, np.int32),
            queue_hops=np.empty(by_node, np.int32),
            keys=np.empty(by_dart, np.int64),
            nodes=np.empty(by_dart, np.int32),
            counters=np.zeros((2, STEPS + 1), np.int64),
        )


@inlined
def cheapest_route(graph: Residual, search: Search, origin: int, goal: int) -> int:
    """The node at which the sides meet; `via` leads from it to both ends. A route must exist.

    The two radii then add up to the route's length.
    """
    counters = search.counters
    for side in range(2):
        _begin(search, side, origin if side == FORWARD else goal)
    length = FAR
    meeting = NONE
    while counters[FORWARD, RADIUS] + counters[BACKWARD, RADIUS] < length:
        ahead = _steps_after_next(graph, search, FORWARD)
        behind = _steps_after_next(graph, search, BACKWARD)
        side = FORWARD if ahead < behind else BACKWARD
        if counters[side, _QUEUED] == 0:
            _widen(graph, search, side, length - counters[1 - side, RADIUS])
        else:
            length, meeting = _scan_next(graph, search, side, length, meeting)
    return meeting


@inlined
def _begin(search: Search, side: int, node: int) -> None:
    counters = search.counters
    for at in range(counters[side, REACHED]):
        search.distance[side, search.reached[side, at]] = FAR
    for counter in range(STEPS + 1):
        counters[side, counter] = 0
    search.distance[side, node] = 0
    search.via[side, node] = NONE
    search.reached[side, 0] = node
    search.queue[side, 0] = node
    counters[side, REACHED] = 1
    counters[side, _QUEUED] = 1


@inlined
def _steps_after_next(graph: Residual, search: Search, side: int) -> int:
    """Widening is free, so a side whose queue is empty goes first."""
    counters = search.counters
    if counters[side, _QUEUED] == 0:
        return 0
    node = search.queue[side, 0]
    return counters[side, STEPS] + graph.start[node + 1] - graph.start[node]


@inlined
def _widen(graph: Residual, search: Search, side: int, widest: int) -> None:
    """Move the nearest nodes from the heap to the queue, unless the radius would reach `widest`."""
    counters = search.counters
    keys = search.keys[side]
    nodes = search.nodes[side]
    radius = min(keys[0], widest) if counters[side, _HEAPED] else widest
    counters[side, RADIUS] = radius
    while radius < widest and counters[side, _HEAPED] and keys[0] == radius:
        if search.distance[side, nodes[0]] == radius:
            _enqueue(graph, search, side, nodes[0])
        pop(keys, nodes, counters[side, _HEAPED])
        counters[side, _HEAPED] -= 1


@inlined
def _enqueue(graph: Residual, search: Search, side: int, node: int) -> None:
    size = search.counters[side, _QUEUED]
    push(search.queue_hops[side], search.queue[side], size, graph.hops[side, node], node)
    search.counters[side, _QUEUED] += 1


@inlined
def _scan_next(
    graph: Residual, search: Search, side: int, length: int, meeting: int
) -> tuple[int, int]:
    """Reach out from the next node in the queue. The best route's length and meeting node."""
    counters = search.counters
    node = search.queue[side, 0]
    pop(search.queue_hops[side], search.queue[side], counters[side, _QUEUED])
    counters[side, _QUEUED] -= 1
    radius = counters[side, RADIUS]
    other_radius = counters[1 - side, RADIUS]
    sign = 1 if side == FORWARD else -1
    potential = graph.potential[node]
    for dart in range(graph.start[node], graph.start[node + 1]):
        counters[side, STEPS] += 1
        if graph.room[side, dart] == 0:
            continue
        end = graph.end[dart]
        distance = radius + sign * (graph.cost[dart] + potential - graph.potential[end])
        if distance + other_radius >= length or distance >= search.distance[side, end]:
            continue
        if search.distance[side, end] == FAR:
            search.reached[side, counters[side, REACHED]] = end
            counters[side, REACHED] += 1
        search.distance[side, end] = distance
        search.via[side, end] = dart
        if distance == radius:
            _enqueue(graph, search, side, end)
        else:
            push(search.keys[side], search.nodes[side], counters[side, _HEAPED], distance, end)
            counters[side, _HEAPED] += 1
        if distance + search.distance[1 - side, end] < length:
            length = distance + search.distance[1 - side, end]
            meeting = end
            if length == radius + other_radius:
                break
    return length, meeting
