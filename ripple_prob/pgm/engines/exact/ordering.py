"""Orders of elimination that keep tables small: greedy minimum fill, and beam search.

References
----------
Kjærulff (1990). Triangulation of graphs: algorithms giving small total state space.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

from ripple_prob.pgm.engines.exact.errors import OverBudgetError
from ripple_prob.runtime.parallel import stop_if_cancelled

# A node with more neighbours can never be eliminated, so its fill is not worth counting.
_MOST_NEIGHBOURS = 40
_MOST_ENTRIES_REPORTED = 1e300  # a count of entries is an int, and may be beyond any float
# The beam looks ahead by counting the present message again: the next steps pay for it too.
_LOOKAHEAD = 2
_ORDERS_KEPT = 256

# These are plain tuples because the searches make and unpack very many of them.
_Priority: TypeAlias = tuple[bool, float, float, int]
"""Whether a node must wait, its fill, the size of its message, and the node. Least goes first."""

_Term: TypeAlias = tuple[int, int, bool, bool]
"""A node: a bit for each factor that holds it, its size, and if it is incoming and outgoing."""

_Path: TypeAlias = tuple[float, float, tuple[int, ...]]
"""An order of some factors: the sum of its messages' sizes, the last size, and the order."""


def eliminate_by_min_fill(
    scopes: Iterable[Sequence[int]],
    sizes: Mapping[int, int],
    most_entries: float,
    *,
    is_last: Callable[[int], bool] = lambda _: False,
    most_in_all: float = math.inf,
) -> list[tuple[int, ...]]:
    """Cliques in order of elimination, each led by the node that it eliminates.

    Each step takes the node that joins the fewest new pairs of neighbours. Those that
    `is_last` marks wait until no other is left.

    Raises
    ------
    OverBudgetError
        As soon as a clique would exceed `most_entries`, or all together `most_in_all`.
    """
    graph = _moral_graph(scopes, sizes)

    def priority(node: int) -> _Priority:
        neighbours = graph[node]
        waits = is_last(node)
        if len(neighbours) > _MOST_NEIGHBOURS:
            return waits, math.inf, len(neighbours), node
        # No node is its own neighbour, so each of these differences is one too large.
        fill = -len(neighbours)
        entries = 1
        for other in neighbours:
            fill += len(neighbours - graph[other])
            entries *= sizes[other]
        return waits, fill, entries, node

    current = {node: priority(node) for node in graph}
    heap = list(current.values())
    heapq.heapify(heap)
    cliques = []
    while heap:
        popped = heapq.heappop(heap)
        node = popped[-1]
        if current.get(node) != popped:  # superseded since it was pushed
            continue
        del current[node]
        clique = (node, *graph[node])
        entries = math.prod([sizes[member] for member in clique])
        if entries > most_entries:
            raise OverBudgetError(min(entries, _MOST_ENTRIES_REPORTED))
        most_in_all -= entries
        if most_in_all < 0:
            raise OverBudgetError
        stop_if_cancelled()
        cliques.append(clique)
        for neighbour in _eliminate(graph, node):
            current[neighbour] = priority(neighbour)
            heapq.heappush(heap, current[neighbour])
    return cliques


def _moral_graph(scopes: Iterable[Sequence[int]], nodes: Iterable[int]) -> dict[int, set[int]]:
    """For each node, the others that share a factor with it."""
    graph: dict[int, set[int]] = {node: set() for node in nodes}
    for scope in scopes:
        for node in scope:
            graph[node].update(scope)
    for node, neighbours in graph.items():
        neighbours.discard(node)
    return graph


def _eliminate(graph: dict[int, set[int]], node: int) -> set[int]:
    """Take a node out of the graph, join its neighbours to each other, and return them."""
    neighbours = graph.pop(node)
    for other in neighbours:
        graph[other] |= neighbours
        graph[other] -= {node, other}
    return neighbours


@lru_cache(maxsize=_ORDERS_KEPT)
def order_by_beam(
    scopes: tuple[frozenset[int], ...],
    sizes: tuple[tuple[int, int], ...],
    incoming: tuple[int, ...],
    outgoing: tuple[int, ...],
    width: int,
) -> tuple[int, ...]:
    """An order in which to multiply factors into a message, found by beam search.

    The message starts over `incoming` and ends over `outgoing`; any other node is summed out
    once the last factor that holds it is in. The search minimises the sum of message sizes.
    """
    terms = _terms(scopes, dict(sizes), set(incoming), set(outgoing))
    # Each path is keyed by a bit for each factor that it has used. Sizes are relative to the first.
    beam: list[tuple[int, _Path]] = [(0, (0.0, 1.0, ()))]
    for _ in scopes:
        stop_if_cancelled()
        beam = heapq.nsmallest(width, _extensions(beam, terms).items(), key=_outlook)
    _, (_, _, order) = beam[0]
    return order


def _terms(
    scopes: Sequence[frozenset[int]],
    sizes: Mapping[int, int],
    incoming: Collection[int],
    outgoing: Collection[int],
) -> list[list[_Term]]:
    """For each factor, what the search needs to know of its nodes."""
    holders = dict.fromkeys(sizes, 0)
    for factor, scope in enumerate(scopes):
        for node in scope:
            holders[node] |= 1 << factor

    def term(node: int) -> _Term:
        return holders[node], sizes[node], node in incoming, node in outgoing

    return [list(map(term, scope)) for scope in scopes]


def _extensions(
    beam: Iterable[tuple[int, _Path]], terms: Sequence[Sequence[_Term]]
) -> dict[int, _Path]:
    """The cheapest path to each set of factors that is one factor beyond the beam."""
    best: dict[int, _Path] = {}
    for used, (total, size, order) in beam:
        for factor, nodes in enumerate(terms):
            now_used = used | (1 << factor)
            if now_used == used:
                continue
            new_size = size
            for holders, states, is_incoming, is_outgoing in nodes:
                if not is_incoming and not holders & used:  # it enters the message
                    new_size *= states
                if not is_outgoing and not holders & ~now_used:  # it is summed out
                    new_size /= states
            new_total = total + new_size
            if now_used not in best or new_total < best[now_used][0]:
                best[now_used] = (new_total, new_size, (*order, factor))
    return best


def _outlook(candidate: tuple[int, _Path]) -> float:
    _, (total, size, _) = candidate
    return total + _LOOKAHEAD * size
