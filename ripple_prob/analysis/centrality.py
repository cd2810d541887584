"""Where each firm stands in the network: degree, betweenness and closeness.

Links come as two arrays of firms' positions, `sources` and `targets`, among `count` firms.

References
----------
Brandes (2001), A faster algorithm for betweenness centrality.
Wasserman and Faust (1994), Social Network Analysis: Methods and Applications.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.model.parameters import Parameters

# Betweenness and closeness need a search from every firm: firms times links steps.
MOST_SEARCH_STEPS = 2e9
# Threads add in any order, and rounding keeps that from breaking ties differently.
_DECIMALS = 7


def distinct_pairs(sources: Array, targets: Array, count: int, *, directed: bool = True) -> Array:
    """[pair, 2], sorted: who is linked to whom, however many links they have."""
    if directed:
        codes = _pair_codes(sources, targets, count)
    else:
        codes = _pair_codes(np.minimum(sources, targets), np.maximum(sources, targets), count)
    return np.column_stack(np.divmod(np.unique(codes), count))


def graph_of(pairs: Array, count: int, *, directed: bool) -> Any:
    """A rustworkx graph whose nodes are the firms, and whose edges are the pairs, in order."""
    import rustworkx

    graph = rustworkx.PyDiGraph() if directed else rustworkx.PyGraph()
    graph.add_nodes_from([None] * count)
    graph.add_edges_from_no_data(list(map(tuple, pairs.tolist())))
    return graph


def betweenness(sources: Array, targets: Array, count: int) -> Array:
    """How many shortest directed paths pass through each firm; ties share a path."""
    import rustworkx

    pairs = distinct_pairs(sources, targets, count)
    graph = graph_of(pairs, count, directed=True)
    return _in_order(rustworkx.betweenness_centrality(graph, normalized=False))


def link_betweenness(sources: Array, targets: Array, count: int) -> Array:
    """How many shortest directed paths use each link's pair of firms."""
    import rustworkx

    pairs = distinct_pairs(sources, targets, count)
    graph = graph_of(pairs, count, directed=True)
    by_pair = _in_order(rustworkx.edge_betweenness_centrality(graph, normalized=False))
    pair_codes = _pair_codes(pairs[:, 0], pairs[:, 1], count)
    pair_of_link = np.searchsorted(pair_codes, _pair_codes(sources, targets, count))
    return np.asarray(by_pair[pair_of_link])


def closeness(sources: Array, targets: Array, count: int) -> Array:
    """The inverse of the mean undirected distance to other firms, times the share reached."""
    import rustworkx

    pairs = distinct_pairs(sources, targets, count, directed=False)
    graph = graph_of(pairs, count, directed=False)
    return _in_order(rustworkx.closeness_centrality(graph))


def positions(parameters: Parameters) -> pd.DataFrame:
    """Degrees, betweenness and closeness by firm. The last two are missing on a huge network."""
    count = len(parameters.names)
    suppliers = parameters.suppliers
    customers = parameters.customers
    pairs = distinct_pairs(suppliers, customers, count)
    out_degree = np.bincount(pairs[:, 0], minlength=count)
    in_degree = np.bincount(pairs[:, 1], minlength=count)
    affordable = count * len(suppliers) <= MOST_SEARCH_STEPS
    columns = {
        "in_degree": in_degree,
        "out_degree": out_degree,
        "degree": in_degree + out_degree,
        "degree_difference": in_degree - out_degree,
        "betweenness": betweenness(suppliers, customers, count) if affordable else np.nan,
        "closeness": closeness(suppliers, customers, count) if affordable else np.nan,
    }
    return pd.DataFrame(columns, index=pd.Index(parameters.names, name="firm", dtype=object))


def _pair_codes(sources: Array, targets: Array, count: int) -> Array:
    """One number for each pair, which sorts as the pair does."""
    return np.asarray(sources.astype(np.int64) * count + targets)


def _in_order(scores: Mapping[int, float]) -> Array:
    """rustworkx's scores of nodes or of edges, as an array."""
    return np.array([scores[index] for index in range(len(scores))]).round(_DECIMALS)
