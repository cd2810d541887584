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

from ripple_prob.analysis.robustness.flow import FlowNetwork, Solution
from ripple_prob.analysis.robustness.removals.lists import grouped
from ripple_prob.checks import Array
from ripple_prob.runtime.jit import kernel

# The two directions of a search, and the rows of `room`.
FORWARD = 0
BACKWARD = 1


class Residual(NamedTuple):
    """The darts of node n are those from `start[n]` up to `start[n + 1]`."""

    start: Array
    end: Array  # [dart]: the node that it leads to
    twin: Array  # [dart]: the same arc from the other end
    cost: Array  # [dart]: in whole numbers
    true_cost: Array  # [dart]: as the model has it; nothing on the return arc
    room: Array  # [direction, dart]: what more it can carry, and what more its twin can
    potential: Array  # [node]
    dart_of_arc: Array  # [arc]: the dart at its tail; the return arc is the last


def residual_graph(network: FlowNetwork, solution: Solution) -> Residual:
    """The residual graph of a best flow."""
    nodes = network.sink + 1
    reward = nodes * int(network.whole_costs.max()) + 1
    tails = np.append(network.tails, network.sink)
    heads = np.append(network.heads, network.source)
    costs = np.append(network.whole_costs, -reward)
    true_costs = np.append(network.costs, 0)
    carried = np.append(solution.carried, solution.delivered)
    spare = np.append(solution.limits - solution.carried, 0)  # no loss lets more be delivered

    start, order = grouped(_interleaved(tails, heads), nodes)
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    room = _interleaved(spare, carried)
    graph = Residual(
        start=start,
        end=_interleaved(heads, tails)[order].astype(np.int32),
        twin=place[order ^ 1],
        cost=_interleaved(costs, -costs)[order],
        true_cost=_interleaved(true_costs, -true_costs)[order],
        room=np.stack([room[order], room[order ^ 1]]),
        potential=np.full(nodes, 4 * reward),  # further than any node that the source reaches
        dart_of_arc=place[::2].copy(),
    )
    graph.potential[network.source] = 0
    lowered = np.ones(nodes, dtype=bool)
    while lowered.any():
        _lower_potentials(graph, lowered)
    return graph


def _interleaved(at_tails: Array, at_heads: Array) -> Array:
    return np.column_stack([at_tails, at_heads]).ravel()


@kernel
def _lower_potentials(graph: Residual, lowered: Array) -> None:
    """One pass of Bellman and Ford, from the nodes that were `lowered` since their last turn."""
    for node in range(len(lowered)):
        if not lowered[node]:
            continue
        lowered[node] = False
        for dart in range(graph.start[node], graph.start[node + 1]):
            through = graph.potential[node] + graph.cost[dart]
            if graph.room[FORWARD, dart] > 0 and through < graph.potential[graph.end[dart]]:
                graph.potential[graph.end[dart]] = through
                lowered[graph.end[dart]] = True
