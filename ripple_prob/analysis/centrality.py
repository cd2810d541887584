"""Where each firm stands in the network."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.model.parameters import Parameters

# Betweenness and closeness need a search from every firm: firms times links steps.
MOST_SEARCH_STEPS = 2e9


def distinct_pairs(sources: Array, targets: Array, count: int, *, directed: bool = True) -> Array:
    """[pair, 2]: who is linked to whom, however many links they have."""
    if not directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    return np.column_stack(np.divmod(np.unique(sources.astype(np.int64) * count + targets), count))


def graph_of(pairs: Array, count: int, *, directed: bool) -> Any:
    import rustworkx

    graph = rustworkx.PyDiGraph() if directed else rustworkx.PyGraph()
    graph.add_nodes_from([None] * count)
    graph.add_edges_from_no_data(list(map(tuple, pairs.tolist())))
    return graph


def betweenness(sources: Array, targets: Array, count: int) -> Array:
    """How many shortest directed paths pass through each firm; ties share a path."""
    import rustworkx

    graph = graph_of(distinct_pairs(sources, targets, count), count, directed=True)
    return _in_order(rustworkx.betweenness_centrality(graph, normalized=False))


def link_betweenness(sources: Array, targets: Array, count: int) -> Array:
    """How many shortest directed paths use each link's pair of firms."""
    import rustworkx

    pairs = distinct_pairs(sources, targets, count)
    scores = _in_order(
        rustworkx.edge_betweenness_centrality(
            graph_of(pairs, count, directed=True), normalized=False
        )
    )
    return np.asarray(
        scores[np.searchsorted(pairs @ [count, 1], sources.astype(np.int64) * count + targets)]
    )


def closeness(sources: Array, targets: Array, count: int) -> Array:
    """The inverse of the mean undirected distance to other firms, times the share reached."""
    import rustworkx

    graph = graph_of(distinct_pairs(sources, targets, count, directed=False), count, directed=False)
    return _in_order(rustworkx.closeness_centrality(graph))


def positions(parameters: Parameters) -> pd.DataFrame:
    """Degrees, betweenness and closeness by firm. The last two are missing on a huge network."""
    count, ends = len(parameters.names), (parameters.suppliers, parameters.customers)
    outs, ins = (np.bincount(end, minlength=count) for end in distinct_pairs(*ends, count).T)
    affordable = count * len(parameters.suppliers) <= MOST_SEARCH_STEPS
    columns = {
        "in_degree": ins,
        "out_degree": outs,
        "degree": ins + outs,
        "degree_difference": ins - outs,
        "betweenness": betweenness(*ends, count) if affordable else np.nan,
        "closeness": closeness(*ends, count) if affordable else np.nan,
    }
    return pd.DataFrame(columns, pd.Index(parameters.names, name="firm", dtype=object))


def _in_order(by_node: Any) -> Array:
    # Threads add in any order, and the rounding keeps that from breaking ties differently.
    return np.array([by_node[node] for node in range(len(by_node))]).round(7)
