"""Orders of elimination that keep tables small."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Mapping, Sequence

from ripple_prob.pgm.engines.exact.cost import OverBudgetError

# A node with more neighbours can never be eliminated, so its fill is not worth counting.
_MOST_NEIGHBOURS = 40


def eliminate_by_min_fill(
    scopes: Iterable[Sequence[int]],
    sizes: Mapping[int, int],
    most_entries: float,
    *,
    helpers_first: bool = False,
) -> list[tuple[int, ...]]:
    """Cliques in order of elimination, each led by the node that it eliminates.

    Each step takes the node that joins the fewest new pairs of neighbours, and gives up as soon
    as that clique would exceed `most_entries`.
    """
    neighbours: dict[int, set[int]] = {node: set() for node in sizes}
    for scope in scopes:
        for node in scope:
            neighbours[node].update(scope)
    for node, near in neighbours.items():
        near.discard(node)

    def priority(node: int) -> tuple[bool, float, float, int]:
        near, waits = neighbours[node], helpers_first and node >= 0
        if len(near) > _MOST_NEIGHBOURS:
            return waits, math.inf, len(near), node
        missing = sum([len(near - neighbours[other]) for other in near]) - len(near)
        return waits, missing, math.prod([sizes[other] for other in near]), node

    current = {node: priority(node) for node in neighbours}
    heap = list(current.values())
    heapq.heapify(heap)
    cliques = []
    while heap:
        entry = heapq.heappop(heap)
        node = entry[-1]
        if current.get(node) != entry:
            continue
        del current[node]
        near = neighbours.pop(node)
        entries = math.prod([sizes[other] for other in near]) * sizes[node]
        if entries > most_entries:
            raise OverBudgetError(min(entries, 1e300))
        cliques.append((node, *near))
        for other in near:
            neighbours[other] |= near
            neighbours[other] -= {node, other}
        for other in near:
            current[other] = priority(other)
            heapq.heappush(heap, current[other])
    return cliques


def order_by_beam(
    scopes: Sequence[set[int]],
    sizes: Mapping[int, int],
    incoming: Iterable[int],
    outgoing: Iterable[int],
    width: int,
) -> list[int]:
    """An order in which to multiply factors into a message, found by beam search.

    The message starts over `incoming` and ends over `outgoing`; any other node is summed out
    once the last factor that holds it is in. The search minimises the sum of message sizes.
    """
    holders = dict.fromkeys(sizes, 0)
    for factor, scope in enumerate(scopes):
        for node in scope:
            holders[node] |= 1 << factor
    before, after = set(incoming), set(outgoing)
    terms = [
        [(holders[node], sizes[node], node in before, node in after) for node in scope]
        for scope in scopes
    ]
    beam: list[tuple[int, tuple[float, float, tuple[int, ...]]]] = [(0, (0.0, 1.0, ()))]
    for _ in scopes:
        extended: dict[int, tuple[float, float, tuple[int, ...]]] = {}
        for done, (total, size, order) in beam:
            for factor, nodes in enumerate(terms):
                now = done | 1 << factor
                if now == done:
                    continue
                grown = size
                for held_by, states, arrives, stays in nodes:
                    if not arrives and not held_by & done:
                        grown *= states
                    if not stays and not held_by & ~now:
                        grown /= states
                if now not in extended or total + grown < extended[now][0]:
                    extended[now] = (total + grown, grown, (*order, factor))
        # Weighing the present size more looks ahead: it is paid again at the next steps.
        beam = heapq.nsmallest(width, extended.items(), key=lambda it: it[1][0] + 2 * it[1][1])
    return list(beam[0][1][2])
