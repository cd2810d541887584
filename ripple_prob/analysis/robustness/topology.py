"""Metrics of what is left of a network. Each takes about linear time."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.model.parameters import Parameters
from ripple_prob.pgm.network import adjacency

DISTANCES = ("hops", "cost", "coordinates")
MOST_FIRMS_SEARCHED_FROM, _SAMPLED_FIRMS = 3000, 128


class Topology:
    """A model's firms and links. Methods take masks of the `firms` and `links` that remain."""

    def __init__(self, parameters: Parameters, distance: str = "hops") -> None:
        self.count, self.suppliers, self.customers = (
            len(parameters.names),
            parameters.suppliers,
            parameters.customers,
        )
        self.sources, self.sinks = (
            parameters.holders("supply", "supplier"),
            parameters.holders("demand", "retailer"),
        )
        self.lengths = (
            parameters.numbers("cost", empty=0)
            if distance == "cost"
            else np.ones(len(self.suppliers))
        )
        if checks.one_of(distance, "distance", DISTANCES) == "coordinates":
            places = parameters.coordinates("a path length by coordinates")
            self.lengths = np.linalg.norm(places[self.suppliers] - places[self.customers], axis=1)
        # Sorted so that any subset is already a sparse matrix, with the shortest of twins first.
        self._order = np.lexsort([self.lengths, self.customers, self.suppliers])

    def open_links(self, firms: Array, links: Array) -> Array:
        return np.asarray(links & firms[self.suppliers] & firms[self.customers])

    def lfsn(self, firms: Array, links: Array) -> int:
        """The size of the largest connected part that holds a supply node."""
        labels, sizes = self.components(firms, links)
        return int(sizes[labels[self.sources & firms]].max(initial=0))

    def components(self, firms: Array, links: Array) -> tuple[Array, Array]:
        """Each firm's component, and each component's size."""
        _, labels = connected_components(self._graph(firms, links), directed=False)
        return labels, np.bincount(labels, firms)

    def supply_path_length(self, firms: Array, links: Array) -> float:
        sources = np.flatnonzero(self.sources & firms)
        if not len(sources):
            return math.nan
        distances = dijkstra(self._graph(firms, links), indices=sources, min_only=True)
        reached = distances[self.sinks & firms & np.isfinite(distances)]
        return float(reached.mean()) if len(reached) else math.nan

    def clustering(self, firms: Array, links: Array) -> float:
        """The mean share of a firm's pairs of partners that are partners too."""
        graph = self._undirected(firms, links)
        degree = np.diff(graph.indptr).astype(np.int64)
        rank, (rows, columns) = degree.argsort(kind="stable").argsort(), graph.nonzero()
        # Pointing each link at its better-connected end keeps hubs from squaring the work.
        up = adjacency(
            self.count, *(ends[rank[rows] < rank[columns]] for ends in (rows, columns))
        ).astype(np.int64)
        outer = (up @ up) * up
        triangles = outer.sum(axis=0) + outer.sum(axis=1) + ((up.T @ up) * up).sum(axis=1)
        shares = 2 * triangles / np.maximum(degree * (degree - 1), 1)
        return float(shares[firms].mean()) if firms.any() else math.nan

    def path_length(self, firms: Array, links: Array, seed: int) -> tuple[float, float | None]:
        """Mean hops within the largest component, and its error if sources were sampled."""
        graph = self._undirected(firms, links).astype(float)
        labels, sizes = self.components(firms, links)
        members = np.flatnonzero(labels == sizes.argmax())
        if len(members) < 2:
            return math.nan, None
        sampled = len(members) > MOST_FIRMS_SEARCHED_FROM
        origins = (
            np.random.default_rng(seed).choice(members, _SAMPLED_FIRMS) if sampled else members
        )
        means = np.array([_hops_from(graph, origin) for origin in origins.tolist()]) / (
            len(members) - 1
        )
        return float(means.mean()), float(
            means.std(ddof=1) / math.sqrt(len(means))
        ) if sampled else None

    def _graph(self, firms: Array, links: Array) -> csr_array:
        kept = self._order[self.open_links(firms, links)[self._order]]
        starts = np.searchsorted(self.suppliers[kept], np.arange(self.count + 1)).astype(np.int32)
        return csr_array(
            (self.lengths[kept], self.customers[kept], starts), shape=(self.count,) * 2
        )

    def _undirected(self, firms: Array, links: Array) -> csr_array:
        kept = self.open_links(firms, links)
        graph = adjacency(self.count, self.suppliers[kept], self.customers[kept])
        return (graph + graph.T).tocsr()


def _hops_from(graph: csr_array, origin: int) -> int:
    """The sum of the distances from one firm, read off a breadth-first order level by level."""
    order, parents = breadth_first_order(graph, origin)
    place = np.empty(graph.shape[0], dtype=np.int64)
    place[order] = np.arange(len(order))
    parent_places, total, nearer = place[parents[order[1:]]], 0, 1
    while nearer < len(order):
        total += len(order) - nearer
        nearer = 1 + int(np.searchsorted(parent_places, nearer))
    return total
