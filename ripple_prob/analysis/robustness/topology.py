"""Topological metrics of what is left of a network. Each takes about linear time.

References
----------
Zhao, Scheibe, Blackhurst and Kumar (2019). Supply chain network robustness against disruptions:
topological analysis, measurement, and optimization.

Watts and Strogatz (1998). Collective dynamics of 'small-world' networks.
"""

from __future__ import annotations

import math
from typing import Literal, TypeAlias, get_args

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.model.parameters import Parameters
from ripple_prob.pgm.network import adjacency

Distance: TypeAlias = Literal["hops", "cost", "coordinates"]

# In a component of more firms than this, the characteristic path length is sampled.
_MOST_ORIGINS = 3000
_SAMPLED_ORIGINS = 128


class Topology:
    """A model's graph. Methods take masks of the `firms` [firm] and `links` [link] that remain.

    Attributes
    ----------
    suppliers, customers, lengths
        [link].
    sources, sinks
        [firm]: masks of the supply nodes and the demand nodes.
    """

    def __init__(self, parameters: Parameters, distance: Distance = "hops") -> None:
        self.count = len(parameters.names)
        self.suppliers = parameters.suppliers
        self.customers = parameters.customers
        self.sources = parameters.holders("supply", "supplier")
        self.sinks = parameters.holders("demand", "retailer")
        self.lengths = _link_lengths(parameters, distance)
        # Sorted so that any subset is already a sparse matrix, with the shortest of twins first.
        self._order = np.lexsort([self.lengths, self.customers, self.suppliers])

    def open_links(self, firms: Array, links: Array) -> Array:
        """A mask of the links that remain together with both their ends."""
        return np.asarray(links & firms[self.suppliers] & firms[self.customers])

    def components(self, firms: Array, links: Array) -> tuple[Array, Array]:
        """Each firm's weakly connected component, and how many firms remain in each component."""
        _, labels = connected_components(self._directed(firms, links), directed=False)
        return labels, np.bincount(labels[firms], minlength=self.count)

    def lfsn(self, firms: Array, links: Array) -> int:
        """The size of the largest functional sub-network: a component that holds a supply node."""
        labels, sizes = self.components(firms, links)
        return int(sizes[labels[self.sources & firms]].max(initial=0))

    def supply_distances(self, firms: Array, links: Array) -> Array:
        """[firm]: its distance from the nearest supply node, or infinity if none reaches it."""
        sources = np.flatnonzero(self.sources & firms)
        if not len(sources):
            return np.full(self.count, math.inf)
        return np.asarray(dijkstra(self._directed(firms, links), indices=sources, min_only=True))

    def supply_path_length(self, firms: Array, links: Array) -> float:
        """The mean distance from the nearest supply node, over the demand nodes that it reaches."""
        distances = self.supply_distances(firms, links)
        reached = distances[self.sinks & firms & np.isfinite(distances)]
        return float(reached.mean()) if len(reached) else math.nan

    def clustering(self, firms: Array, links: Array) -> float:
        """The mean, over firms, of the share of their pairs of partners that are linked."""
        if not firms.any():
            return math.nan
        graph = self._undirected(firms, links)
        degrees = np.diff(graph.indptr).astype(np.int64)
        ordered_pairs = np.maximum(degrees * (degrees - 1), 1)
        shares = 2 * _triangles(graph, degrees) / ordered_pairs
        return float(shares[firms].mean())

    def characteristic_path_length(
        self, firms: Array, links: Array, seed: int
    ) -> tuple[float, float | None]:
        """Mean hops within the largest component, and its error if the origins were sampled."""
        labels, sizes = self.components(firms, links)
        members = np.flatnonzero(labels == sizes.argmax())
        if len(members) < 2:
            return math.nan, None
        sampled = len(members) > _MOST_ORIGINS
        origins = members
        if sampled:
            origins = np.random.default_rng(seed).choice(members, _SAMPLED_ORIGINS)
        graph = self._undirected(firms, links).astype(float)
        totals = np.array([_total_hops(graph, origin) for origin in origins.tolist()])
        means = totals / (len(members) - 1)
        stderr = float(means.std(ddof=1) / math.sqrt(len(means))) if sampled else None
        return float(means.mean()), stderr

    def _directed(self, firms: Array, links: Array) -> csr_array:
        """[supplier, customer]: the length of each open link."""
        kept = self._order[self.open_links(firms, links)[self._order]]
        row_starts = np.searchsorted(self.suppliers[kept], np.arange(self.count + 1))
        entries = (self.lengths[kept], self.customers[kept], row_starts.astype(np.int32))
        return csr_array(entries, shape=(self.count, self.count))

    def _undirected(self, firms: Array, links: Array) -> csr_array:
        """[firm, firm]: whether an open link joins the two."""
        kept = self.open_links(firms, links)
        graph = adjacency(self.count, self.suppliers[kept], self.customers[kept])
        return (graph + graph.T).tocsr()


def _link_lengths(parameters: Parameters, distance: Distance) -> Array:
    checks.one_of(distance, "distance", get_args(Distance))
    if distance == "cost":
        return parameters.numbers("cost", empty=0)
    if distance == "coordinates":
        places = parameters.coordinates("a path length by coordinates")
        offsets = places[parameters.suppliers] - places[parameters.customers]
        return np.asarray(np.linalg.norm(offsets, axis=1))
    return np.ones(len(parameters.suppliers))


def _triangles(graph: csr_array, degrees: Array) -> Array:
    """[firm]: how many triangles of an undirected graph it is a corner of."""
    # Pointing each link at its better-connected end keeps hubs from squaring the work.
    rank = degrees.argsort(kind="stable").argsort()
    starts, ends = graph.nonzero()
    rising = rank[starts] < rank[ends]
    upward = adjacency(len(degrees), starts[rising], ends[rising]).astype(np.int64)
    # A triangle's corners are then its low, its middle and its high one.
    low_to_high = (upward @ upward) * upward
    middle_to_high = (upward.T @ upward) * upward
    as_high = low_to_high.sum(axis=0)
    as_low = low_to_high.sum(axis=1)
    as_middle = middle_to_high.sum(axis=1)
    return np.asarray(as_high + as_low + as_middle)


def _total_hops(graph: csr_array, origin: int) -> int:
    """The sum of the distances from one firm, read off a breadth-first order level by level."""
    order, parents = breadth_first_order(graph, origin)
    place = np.empty(graph.shape[0], dtype=np.int64)
    place[order] = np.arange(len(order))
    parent_places = place[parents[order[1:]]]  # these never fall
    total = 0
    reached = 1
    while reached < len(order):
        total += len(order) - reached  # each firm that is not reached yet is one hop further
        reached = 1 + int(np.searchsorted(parent_places, reached))
    return total
