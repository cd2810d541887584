"""The best flow as a circulation: its residual graph, and potentials that prove it the best.

A *return arc* from the sink to the source earns more for a unit than any route costs, so the
cheapest circulation delivers the most, and that at least cost. Every arc is held as two *darts*,
one at each end. A dart's *reduced cost* is its cost, plus the potential of its own node, less that
of the other end. It is never negative on a dart with room.

References
----------
Ahuja, Magnanti and Orlin (1993). Network Flows: Theory, Algorithms, and Applications.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ripple_prob.analysis.robustness.flow import FlowNetwork, Solution
from ripple_prob.analysis.robustness.removals.lists import grouped
from ripple_prob.checks import Array
from ripple_prob.pgm.network import adjacency
from ripple_prob.runtime.jit import kernel

# The two directions of a search, and the rows of `room`.
FORWARD = 0
BACKWARD = 1


class Residual(NamedTuple):
    """The darts of node n are those from `start[n]` up to `start[n + 1]`."""

    start: Array
    end: Array  # [dart]: the node that it leads to
    twin: Array  # [dart]: the same arc from the other end
    cost: Array  # [dart]: in whole numbers, reduced so that the potentials start at zero
    true_cost: Array  # [dart]: as the model has it; nothing on the return arc
    room: Array  # [direction, dart]: what more it can carry, and what more its twin can
    potential: Array  # [node]
    hops: Array  # [direction, node]: to the source or the sink at no cost, and from them
    dart_of_arc: Array  # [arc]: the dart at its tail; the return arc is the last


def residual_graph(network: FlowNetwork, solution: Solution) -> Residual:
    """The residual graph of a best flow."""
    nodes = network.sink + 1
    # One share outweighs the costs of any route, and the other what `coarsened` rounds off it.
    reward = 2 * nodes * int(network.whole_costs.max()) + 1
    tails = np.append(network.tails, network.sink)
    heads = np.append(network.heads, network.source)
    costs = np.append(network.whole_costs, -reward)
    true_costs = np.append(network.costs, 0)
    carried = np.append(solution.carried, solution.delivered)
    spare = np.append(solution.limits - solution.carried, 1)

    owners = _interleaved(tails, heads)
    ends = _interleaved(heads, tails)
    room = _interleaved(spare, carried)
    reduced = _interleaved(costs, -costs)
    usable = room > 0
    outward = _distances(owners[usable], ends[usable], reduced[usable], network, 4 * reward)
    inward = _distances(ends[usable], owners[usable], reduced[usable], network, 4 * reward)
    # Either would do for potentials. Halfway between them fewer darts tie, so searches are shorter.
    potential = (outward - inward) // 2
    reduced += potential[owners] - potential[ends]

    # A search can stop at the dart that completes a route, so the likeliest come first.
    order = np.lexsort([ends < network.source, np.abs(reduced), owners])
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    graph = Residual(
        start=np.searchsorted(owners[order], np.arange(nodes + 1)),
        end=ends[order].astype(np.int32),
        twin=place[order ^ 1],
        cost=reduced[order],
        true_cost=_interleaved(true_costs, -true_costs)[order],
        room=np.stack([room[order], room[order ^ 1]]),
        potential=np.zeros(nodes, np.int64),
        hops=np.empty(0),
        dart_of_arc=place[::2].copy(),
    )
    return _with_hops(graph)


def coarsened(graph: Residual, grain: int) -> Residual:
    """With reduced costs rounded towards zero, to a `grain` that is at most the dearest arc's cost.

    The flow is still the best, and rerouting it still delivers the most, though perhaps at more
    than the least cost. So many routes then tie that one is soon found.
    """
    return _with_hops(graph._replace(cost=np.sign(graph.cost) * (np.abs(graph.cost) // grain)))


def _with_hops(graph: Residual) -> Residual:
    nodes = len(graph.potential)
    owners = graph.end[graph.twin]
    hops = np.empty((2, nodes), np.int32)
    for direction in (FORWARD, BACKWARD):
        free = (graph.cost == 0) & (graph.room[direction] > 0)
        back = adjacency(nodes, graph.end[free], owners[free])
        found = dijkstra(back, indices=[nodes - 2, nodes - 1], unweighted=True, min_only=True)
        hops[direction] = np.minimum(found, nodes)
    return graph._replace(hops=hops)


def _interleaved(at_tails: Array, at_heads: Array) -> Array:
    return np.column_stack([at_tails, at_heads]).ravel()


def _distances(tails: Array, heads: Array, costs: Array, network: FlowNetwork, far: int) -> Array:
    """[node]: from the source, by Bellman and Ford. A node out of its reach starts from `far`."""
    distance = np.full(network.sink + 1, far)
    distance[network.source] = 0
    start, order = grouped(tails, len(distance))
    lists = (start, heads[order], costs[order])
    lowered = np.ones(len(distance), dtype=bool)
    while lowered.any():
        _lower(*lists, distance, lowered)
    return distance


@kernel
def _lower(start: Array, heads: Array, costs: Array, distance: Array, lowered: Array) -> None:
    """One pass, from the nodes that were `lowered` since their last turn."""
    for node in range(len(lowered)):
        if not lowered[node]:
            continue
        lowered[node] = False
        for at in range(start[node], start[node + 1]):
            if distance[node] + costs[at] < distance[heads[at]]:
                distance[heads[at]] = distance[node] + costs[at]
                lowered[heads[at]] = True
