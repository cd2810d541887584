"""Loopless paths in order of length, in a graph of any size.

A path of length at most L stays among the nodes whose distances from both ends add up to at most L.
So Yen's algorithm runs on those few nodes alone, and on more only when it has used them up.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import networkx as nx

FIRST_NODES = 200
_GROWTH = 4
_ROUNDING = 1e-9  # of a sum of lengths


def shortest_paths(graph: nx.DiGraph, start: int, end: int) -> Iterator[list[int]]:
    """Every loopless path, the shortest first. An edge's length is its `weight`."""
    import networkx as nx

    if len(graph) <= FIRST_NODES:
        if nx.has_path(graph, start, end):
            yield from nx.shortest_simple_paths(graph, start, end, weight="weight")
        return
    detours = _shortest_through(graph, start, end)
    nodes = sorted(detours, key=detours.__getitem__)
    seen = set()
    count = FIRST_NODES
    while nodes:
        # No path that is shorter than this needs a node that is left out.
        bound = detours[nodes[count]] if count < len(nodes) else math.inf
        near = _induced(graph, [start, end, *nodes[:count]])
        if nx.has_path(near, start, end):
            for path in nx.shortest_simple_paths(near, start, end, weight="weight"):
                if nx.path_weight(near, path, "weight") > bound + _ROUNDING:
                    break
                if tuple(path) not in seen:
                    seen.add(tuple(path))
                    yield path
        if count >= len(nodes):
            return
        count *= _GROWTH


def _shortest_through(graph: nx.DiGraph, start: int, end: int) -> dict[int, float]:
    """For each node between the ends, the length of the shortest walk through it."""
    import networkx as nx

    before = nx.single_source_dijkstra_path_length(graph, start)
    after = nx.single_source_dijkstra_path_length(graph.reverse(copy=False), end)
    return {node: before[node] + length for node, length in after.items() if node in before}


def _induced(graph: nx.DiGraph, nodes: list[int]) -> nx.DiGraph:
    """`graph.subgraph(nodes).copy()`, in an order that does not depend on hashing."""
    import networkx as nx

    part = nx.DiGraph()
    part.add_nodes_from(nodes)
    for node in nodes:
        edges = graph.adj[node].items()
        part.add_edges_from((node, child, data) for child, data in edges if child in part)
    return part
