"""Loads for firms that are given none: eigenvector centrality.

References
----------
Bonacich (1972). Factoring and weighting approaches to status scores and clique identification.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackNoConvergence, eigsh

from ripple_prob.analysis.centrality import distinct_pairs
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.pgm.network import adjacency

# Centrality fades exponentially away from the hubs, and a firm there would be free to restore.
_LEAST_LOAD = 0.01
_LARGEST_DENSE = 64  # firms in a component; a larger one goes to the Lanczos method


def eigenvector_loads(links: Array, count: int) -> Array:
    """[firm]: centrality in the undirected graph, with a mean of 1 in each component.

    `links` is [link, (supplier, customer)].
    """
    pairs = distinct_pairs(links[:, 0], links[:, 1], count, directed=False)
    graph = adjacency(count, pairs.ravel(), pairs[:, ::-1].ravel()).astype(float)
    _, components = connected_components(graph, directed=False)

    # In this order, each component is a block on the diagonal.
    order = np.argsort(components, kind="stable")
    graph = graph[order][:, order]
    stops = np.cumsum(np.bincount(components)).tolist()

    loads = np.ones(count)
    for start, stop in itertools.pairwise([0, *stops]):
        if stop - start <= 2:  # a lone firm, or a pair of equals
            continue
        centrality = _leading_eigenvector(graph[start:stop, start:stop])
        centrality = np.maximum(centrality, _LEAST_LOAD * centrality.mean())
        loads[order[start:stop]] = centrality / centrality.mean()
    return loads.round(9)


def _leading_eigenvector(graph: csr_array) -> Array:
    size = graph.shape[0]
    if size <= _LARGEST_DENSE:
        _, vectors = np.linalg.eigh(graph.toarray())
    else:
        try:
            _, vectors = eigsh(graph, 1, which="LA", v0=np.ones(size), tol=1e-12, maxiter=5000)
        except ArpackNoConvergence:
            raise ModelError(
                "eigenvector centrality does not settle on this "
                "network; give your own loads (`loads=`)"
            ) from None
    return np.abs(vectors[:, -1])
