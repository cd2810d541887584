"""The cliques of a junction tree and their cost, worked out from shapes alone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.ordering import eliminate_by_min_fill
from ripple_prob.pgm.engines.protocol import Cost

SMALL_CLIQUE = 512
"""Up to this many entries, a table costs less than the Python calls that handle it."""

_TREES_KEPT = 32
_MOST_FACTORS_KEPT = 5000

# What a calibration does, for the estimate: passes over a clique's table, and calls.
_PASSES_PER_CLIQUE = 4
_PASSES_PER_FACTOR = 2
_PASSES_PER_CHILD = 4
_CALLS_PER_CLIQUE = 2
_CALLS_PER_NODE = 0.5
_CALLS_PER_FACTOR = 0.5


class Clique(NamedTuple):
    """`nodes` are in order of elimination, so a message fits its parent without a transpose.

    The first few are `eliminated` here, and the others are the separator from the parent.
    """

    nodes: tuple[int, ...]
    shape: tuple[int, ...]
    eliminated: int
    factors: list[int]  # by position among the tree's factors
    children: list[int]  # by position among its cliques


class Layout(NamedTuple):
    """Cliques, children first, and the cost of calibrating them."""

    cliques: list[Clique]
    cost: Cost


class Shapes(NamedTuple):
    """All that a layout depends on.

    Attributes
    ----------
    last
        The nodes to eliminate after all others.
    merged
        Whether a clique may eliminate several nodes, which suits only sums.
    most_entries, seconds
        Limits on one clique, and on the arithmetic of all.
    """

    scopes: tuple[tuple[int, ...], ...]
    sizes: tuple[tuple[int, int], ...]
    last: frozenset[int]
    merged: bool
    most_entries: float
    seconds: float


def lay_out(shapes: Shapes) -> Layout:
    """Raises `OverBudgetError` as soon as a limit is passed. The answer must not be changed."""
    if len(shapes.scopes) > _MOST_FACTORS_KEPT:
        return _layout(shapes)
    return kept_layout(shapes)


def _layout(shapes: Shapes) -> Layout:
    sizes = dict(shapes.sizes)
    small = min(SMALL_CLIQUE, shapes.most_entries) if shapes.merged else 0
    if sizes and math.prod(sizes.values(), start=1.0) <= small:  # no order need be searched for
        factors = list(range(len(shapes.scopes)))
        cliques = [Clique(tuple(sizes), tuple(sizes.values()), len(sizes), factors, [])]
    else:
        eliminations = eliminate_by_min_fill(
            shapes.scopes,
            sizes,
            shapes.most_entries,
            is_last=shapes.last.__contains__,
            most_in_all=shapes.seconds / cost.SECONDS_PER_ENTRY / _PASSES_PER_CLIQUE,
        )
        cliques = _linked(eliminations, shapes.scopes, sizes, small)
    return Layout(cliques, _estimate(cliques))


kept_layout = lru_cache(maxsize=_TREES_KEPT)(_layout)


def _linked(
    eliminations: Sequence[tuple[int, ...]],
    scopes: Sequence[tuple[int, ...]],
    sizes: Mapping[int, int],
    small: float,
) -> list[Clique]:
    """Link the cliques, and give each factor to the first that holds it.

    A clique takes in each child with which it has no more than `small` entries.
    """
    position_of = {nodes[0]: position for position, nodes in enumerate(eliminations)}
    factors_of: list[list[int]] = [[] for _ in eliminations]
    for factor, scope in enumerate(scopes):
        factors_of[min(map(position_of.__getitem__, scope))].append(factor)
    waiting: list[list[Clique]] = [[] for _ in eliminations]  # by the position of their parent
    cliques: list[Clique] = []
    for members, factors, below in zip(eliminations, factors_of, waiting, strict=True):
        nodes = list(members)
        entries = math.prod(map(sizes.__getitem__, nodes))
        children = []
        for child in below:
            joined = entries * math.prod(child.shape[: child.eliminated])
            if joined <= small:
                nodes += child.nodes[: child.eliminated]
                entries = joined
                factors.extend(child.factors)
                children += child.children
            else:
                children.append(len(cliques))
                cliques.append(child)
        nodes.sort(key=position_of.__getitem__)
        eliminated = len(nodes) - len(members) + 1
        shape = tuple(map(sizes.__getitem__, nodes))
        clique = Clique(tuple(nodes), shape, eliminated, factors, children)
        if eliminated < len(nodes):
            waiting[position_of[nodes[eliminated]]].append(clique)
        else:
            cliques.append(clique)
    return cliques


def _estimate(cliques: Sequence[Clique]) -> Cost:
    largest = 1.0
    stored = 0.0
    visited = 0.0
    calls = 0.0
    for clique in cliques:
        entries = float(math.prod(clique.shape))
        passes = (
            _PASSES_PER_CLIQUE
            + _PASSES_PER_FACTOR * len(clique.factors)
            + _PASSES_PER_CHILD * len(clique.children)
        )
        largest = max(largest, entries)
        stored += math.prod(clique.shape[clique.eliminated :])
        stored += entries if entries <= SMALL_CLIQUE else 0
        visited += entries * passes
        calls += _CALLS_PER_CLIQUE + _CALLS_PER_NODE * clique.eliminated
        calls += _CALLS_PER_FACTOR * len(clique.factors)
    return cost.of_tables(largest=largest, stored=stored, visited=visited, calls=calls)
