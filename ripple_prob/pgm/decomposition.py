"""Break a variable's factor into small tables.

A noisy-MAX becomes a chain of running maxima, each a table over three variables. Every entry
is a sum of products of probabilities, with no subtraction, so tiny probabilities stay exact.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice

# Pieces are merged before any run, where an underflow could not be put right.
_LEAST_MERGED_ENTRY = 1e-200


class DiscreteFactor(NamedTuple):
    """A table with one axis per node of `scope`.

    A node is `period * variables + variable`; helper nodes are negative.
    """

    scope: tuple[int, ...]
    table: Array

    def given(self, known: Mapping[int, int]) -> DiscreteFactor:
        """The piece with known nodes fixed at their states."""
        if not any(node in known for node in self.scope):
            return self
        index = tuple(known.get(node, slice(None)) for node in self.scope)
        scope = tuple(node for node in self.scope if node not in known)
        return DiscreteFactor(scope, np.asarray(self.table[index]))

    def spread(self, scope: Sequence[int]) -> Array:
        """The table, shaped to broadcast against one whose axes are `scope`."""
        axes = [scope.index(node) for node in self.scope]
        shape = [1] * len(scope)
        for axis, size in zip(axes, self.table.shape, strict=True):
            shape[axis] = size
        return self.table.transpose(sorted(range(len(axes)), key=axes.__getitem__)).reshape(shape)


class Decomposer:
    """Makes the pieces of any variable in any period, with fresh helper nodes."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._helpers = itertools.count(-1, -1)

    def family(self, period: int, variable: int, known: Mapping[int, int]) -> list[DiscreteFactor]:
        """Pieces whose product, summed over helpers, is the factor. The last holds its node.

        Causes that cannot push are left out, and `known` parents are fixed.
        """
        part = self._network.slice_at(period)
        size = int(self._network.sizes[variable])
        pieces = [self.own_table(part, period, variable)]
        for group in self._live_groups(part, period, variable, known):
            running = pieces[-1].scope[-1]
            source, matrix = self._exposure(part, period, group[0], size, pieces)
            if len(group) > 1:
                pieces.append(DiscreteFactor((source, next(self._helpers)), matrix))
                for cause in group[1:]:
                    lowest = pieces[-1].scope[-1]
                    source, matrix = self._exposure(part, period, cause, size, pieces)
                    pieces.append(self._fold(lowest, source, matrix, highest=False))
                source, matrix = pieces[-1].scope[-1], np.eye(size)
            pieces.append(self._fold(running, source, matrix, highest=True))
        node = period * len(self._network) + variable
        pieces[-1] = DiscreteFactor((*pieces[-1].scope[:-1], node), pieces[-1].table)
        return [piece.given(known) for piece in pieces]

    def own_table(self, part: Slice, period: int, variable: int) -> DiscreteFactor:
        run = slice(part.parent_start[variable], part.parent_start[variable + 1])
        parents, lags = part.parent[run].tolist(), part.parent_lag[run].tolist()
        shape = self._network.sizes[[*parents, variable]].tolist()
        first = part.table_row[variable]
        table = part.rows[first : first + math.prod(shape[:-1]), : shape[-1]].reshape(shape)
        scope = [
            (period - lag) * len(self._network) + parent
            for parent, lag in zip(parents, lags, strict=True)
            if lag <= period
        ]
        index = tuple(slice(None) if lag <= period else 0 for lag in lags)
        return DiscreteFactor((*scope, next(self._helpers)), table[index])

    def _live_groups(
        self, part: Slice, period: int, variable: int, known: Mapping[int, int]
    ) -> list[list[int]]:
        groups, members, live = [], [], True
        for cause in range(part.cause_start[variable], part.cause_start[variable + 1]):
            members.append(cause)
            live = (
                live
                and part.cause_lag[cause] + part.cause_window[cause] <= period
                and (part.cause_row[cause] >= 0 or part.cause_strength[cause] > 0)
                and all(known.get(node) != 0 for node in self._window(part, period, cause))
            )
            if part.cause_closes[cause]:
                if live:
                    groups.append(members)
                members, live = [], True
        return groups

    def _window(self, part: Slice, period: int, cause: int) -> range:
        count = len(self._network)
        newest = (period - int(part.cause_lag[cause])) * count + int(part.cause_parent[cause])
        return range(newest - int(part.cause_window[cause]) * count, newest + 1, count)

    def _exposure(
        self, part: Slice, period: int, cause: int, size: int, pieces: list[DiscreteFactor]
    ) -> tuple[int, Array]:
        """The node that holds a cause's exposure, and its push matrix. Adds to `pieces`."""
        parent_size = int(self._network.sizes[part.cause_parent[cause]])
        exposure, *later = self._window(part, period, cause)
        for node in later:
            pieces.append(self._fold(exposure, node, np.eye(parent_size), highest=False))
            exposure = pieces[-1].scope[-1]
        first = part.cause_row[cause]
        if first >= 0:
            return exposure, part.rows[first : first + parent_size, :size]
        matrix = part.cause_strength[cause] * np.eye(size)
        matrix[:, 0] += 1 - part.cause_strength[cause]
        return exposure, matrix

    def _fold(self, running: int, source: int, matrix: Array, *, highest: bool) -> DiscreteFactor:
        table = matrix @ _selector(matrix.shape[1], highest)
        return DiscreteFactor((running, source, next(self._helpers)), table)


@cache
def _selector(size: int, highest: bool) -> Array:
    """[a, b, c]: 1 where c is the highest (or the lowest) of a and b."""
    states = np.arange(size)
    return np.asarray(np.eye(size)[(np.maximum if highest else np.minimum).outer(states, states)])


def merge_small(
    pieces: Sequence[DiscreteFactor], most_entries: float, least_probability: float = 1.0
) -> list[DiscreteFactor]:
    """Multiply neighbouring pieces of one family while the product stays small.

    Given the network's `least_probability`, pieces also stay apart where they could underflow.
    """
    could_vanish = least_probability ** len(pieces) < _LEAST_MERGED_ENTRY
    last_use = {node: at for at, piece in enumerate(pieces) for node in piece.scope}
    merged = [pieces[0]]
    for at, piece in enumerate(pieces[1:], start=1):
        sizes = node_sizes([merged[-1], piece])
        kept = tuple(node for node in sizes if node >= 0 or last_use[node] > at)
        # A helper that an earlier, unmerged piece shares must stay.
        kept += tuple(
            node
            for node in sizes
            if node not in kept and any(node in earlier.scope for earlier in merged[:-1])
        )
        vanishes = could_vanish and (
            _least_positive(merged[-1].table) * _least_positive(piece.table) < _LEAST_MERGED_ENTRY
        )
        if vanishes or math.prod(sizes[node] for node in kept) > most_entries:
            merged.append(piece)
            continue
        axis = {node: position for position, node in enumerate(sizes)}
        left, right, out = ([axis[n] for n in s] for s in (merged[-1].scope, piece.scope, kept))
        merged[-1] = DiscreteFactor(
            kept, np.einsum(merged[-1].table, left, piece.table, right, out)
        )
    return merged


def _least_positive(table: Array) -> float:
    return float(table[table > 0].min(initial=1.0))


def node_sizes(pieces: Sequence[DiscreteFactor]) -> dict[int, int]:
    """The number of states of every node in the pieces."""
    return {
        node: size
        for piece in pieces
        for node, size in zip(piece.scope, piece.table.shape, strict=True)
    }


def count_pieces(network: Network, variables: Array, stop: int) -> int:
    """About how many pieces these variables unroll into."""
    total = 0
    for start, end, part in network.spans(stop):
        causes = int((part.cause_start[variables + 1] - part.cause_start[variables]).sum())
        total += (end - start) * (len(variables) + causes)
    return total
