"""Break a variable's conditional distribution into small factors.

A noisy-MAX becomes a chain of running maxima, each a factor over three nodes: the temporal
decomposition of causal independence. Every entry is a sum of products of probabilities, with no
subtraction, so tiny probabilities keep their digits.

A *node* is a variable in one period, numbered `period * variables + variable`. The links of a
chain are *auxiliary* nodes, which have negative numbers.

References
----------
Heckerman (1993). Causal independence for knowledge acquisition and inference.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice

# Factors are merged before any run, where an underflow could not be put right.
_LEAST_MERGED_ENTRY = 1e-200


def node_of(network: Network, period: int, variable: int) -> int:
    """The number of a variable's node in one period."""
    return period * len(network) + variable


def is_auxiliary(node: int) -> bool:
    """Whether a node is a link of a chain, and no variable of the network."""
    return node < 0


class DiscreteFactor(NamedTuple):
    """A table with one axis per node of `scope`."""

    scope: tuple[int, ...]
    table: Array

    @classmethod
    def point_mass(cls, node: int, state: int, size: int) -> DiscreteFactor:
        """The factor that holds a node of `size` states in one of them."""
        return cls(scope=(node,), table=np.eye(size)[state])

    @property
    def child(self) -> int:
        """The last node. A conditional table gives its distribution, given the others."""
        return self.scope[-1]

    def given(self, known: Mapping[int, int]) -> DiscreteFactor:
        """The factor with known nodes fixed at their states."""
        if known.keys().isdisjoint(self.scope):
            return self
        index = tuple(known.get(node, slice(None)) for node in self.scope)
        scope = tuple(node for node in self.scope if node not in known)
        return DiscreteFactor(scope, np.asarray(self.table[index]))

    def aligned(self, scope: Sequence[int]) -> Array:
        """The table, shaped to broadcast against one whose axes are `scope`."""
        targets = [scope.index(node) for node in self.scope]
        shape = [1] * len(scope)
        for axis, size in zip(targets, self.table.shape, strict=True):
            shape[axis] = size
        order = sorted(range(len(targets)), key=targets.__getitem__)
        return self.table.transpose(order).reshape(shape)


class Decomposer:
    """Makes the factors of any variable in any period, with fresh auxiliary nodes."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._auxiliaries = itertools.count(-1, -1)

    def family(self, period: int, variable: int, known: Mapping[int, int]) -> list[DiscreteFactor]:
        """Factors whose product, summed over auxiliary nodes, is the variable's distribution.

        The first is its own table, and the child of the last is its node. Causes that cannot push
        are left out, and `known` parents are fixed.
        """
        time_slice = self._network.slice_at(period)
        size = int(self._network.sizes[variable])
        chain = [self.own_table(time_slice, period, variable)]
        for group in _cause_groups(time_slice, variable):
            if all(self._can_push(time_slice, period, cause, known) for cause in group):
                highest = chain[-1].child
                source, matrix = self._add_group(chain, time_slice, period, group, size)
                chain.append(self._running(np.maximum, highest, source, matrix))
        last = chain.pop()
        node = node_of(self._network, period, variable)
        chain.append(DiscreteFactor((*last.scope[:-1], node), last.table))
        return [factor.given(known) for factor in chain]

    def own_table(self, time_slice: Slice, period: int, variable: int) -> DiscreteFactor:
        """The leak of a variable's noisy-MAX. Its child is an auxiliary node."""
        run = slice(time_slice.parent_start[variable], time_slice.parent_start[variable + 1])
        parents = time_slice.parent[run].tolist()
        lags = time_slice.parent_lag[run].tolist()
        *parent_sizes, size = self._network.sizes[[*parents, variable]].tolist()
        first_row = time_slice.table_row[variable]
        rows = time_slice.rows[first_row : first_row + math.prod(parent_sizes), :size]
        table = rows.reshape([*parent_sizes, size])
        scope = []
        index: list[slice | int] = []
        for parent, lag in zip(parents, lags, strict=True):
            if lag <= period:
                scope.append(node_of(self._network, period - lag, parent))
                index.append(slice(None))
            else:  # before period 0, every variable is in state 0
                index.append(0)
        return DiscreteFactor((*scope, next(self._auxiliaries)), table[tuple(index)])

    def _can_push(
        self, time_slice: Slice, period: int, cause: int, known: Mapping[int, int]
    ) -> bool:
        """A cause pushes nothing if it has no strength, or if state 0 lies in its window."""
        if time_slice.cause_lag[cause] + time_slice.cause_window[cause] > period:
            return False
        if time_slice.cause_row[cause] < 0 and time_slice.cause_strength[cause] == 0:
            return False
        return all(known.get(node) != 0 for node in self._window(time_slice, period, cause))

    def _window(self, time_slice: Slice, period: int, cause: int) -> range:
        """The nodes of a cause's parent whose lowest state is the exposure, oldest first."""
        variables = len(self._network)
        parent = int(time_slice.cause_parent[cause])
        newest = node_of(self._network, period - int(time_slice.cause_lag[cause]), parent)
        oldest = newest - int(time_slice.cause_window[cause]) * variables
        return range(oldest, newest + 1, variables)

    def _add_group(
        self,
        chain: list[DiscreteFactor],
        time_slice: Slice,
        period: int,
        group: Sequence[int],
        size: int,
    ) -> tuple[int, Array]:
        """Add the factors of a group's lowest push to the chain.

        Returns a node, and the matrix [its state, push] from which the push is drawn.
        """
        first, *others = group
        exposure = self._add_exposure(chain, time_slice, period, first)
        matrix = self._push_matrix(time_slice, first, size)
        if not others:
            return exposure, matrix
        chain.append(DiscreteFactor((exposure, next(self._auxiliaries)), matrix))
        for cause in others:
            lowest = chain[-1].child
            exposure = self._add_exposure(chain, time_slice, period, cause)
            matrix = self._push_matrix(time_slice, cause, size)
            chain.append(self._running(np.minimum, lowest, exposure, matrix))
        return chain[-1].child, np.eye(size)

    def _add_exposure(
        self, chain: list[DiscreteFactor], time_slice: Slice, period: int, cause: int
    ) -> int:
        """Add the running minimum over a cause's window, and return the node that ends it."""
        exposure, *later = self._window(time_slice, period, cause)
        for node in later:
            unchanged = np.eye(self._network.sizes[time_slice.cause_parent[cause]])
            chain.append(self._running(np.minimum, exposure, node, unchanged))
            exposure = chain[-1].child
        return exposure

    def _push_matrix(self, time_slice: Slice, cause: int, size: int) -> Array:
        """[exposure, push], for a child of `size` states."""
        first_row = time_slice.cause_row[cause]
        if first_row >= 0:
            exposures = int(self._network.sizes[time_slice.cause_parent[cause]])
            return time_slice.rows[first_row : first_row + exposures, :size]
        strength = time_slice.cause_strength[cause]
        matrix: Array = strength * np.eye(size)
        matrix[:, 0] += 1 - strength
        return matrix

    def _running(
        self, extreme: np.ufunc, so_far: int, source: int, matrix: Array
    ) -> DiscreteFactor:
        """A new node: the `extreme` of `so_far` and a draw from `source`'s row of `matrix`."""
        table = matrix @ _indicator(extreme, matrix.shape[1])
        return DiscreteFactor((so_far, source, next(self._auxiliaries)), table)


def _cause_groups(time_slice: Slice, variable: int) -> list[range]:
    """A variable's causes, in the groups of which only the lowest push counts."""
    groups = []
    first = time_slice.cause_start[variable]
    for cause in range(first, time_slice.cause_start[variable + 1]):
        if time_slice.cause_closes[cause]:
            groups.append(range(first, cause + 1))
            first = cause + 1
    return groups


@cache
def _indicator(extreme: np.ufunc, size: int) -> Array:
    """[a, b, c]: 1 where c is `extreme(a, b)`."""
    states = np.arange(size)
    return np.asarray(np.eye(size)[extreme.outer(states, states)])


def merge_small(
    family: Sequence[DiscreteFactor], most_entries: float, least_probability: float = 1.0
) -> list[DiscreteFactor]:
    """Multiply neighbouring factors of one family while the product stays small.

    Given the network's `least_probability`, factors also stay apart where they could underflow.
    """
    could_underflow = least_probability ** len(family) < _LEAST_MERGED_ENTRY
    last_use = last_uses(family)
    finished: list[DiscreteFactor] = []
    finished_nodes: set[int] = set()
    product = family[0]
    for position, factor in enumerate(family[1:], start=1):
        sizes = node_sizes([product, factor])
        # An auxiliary node is summed out unless a later or an earlier factor holds it too.
        kept = [node for node in sizes if not is_auxiliary(node) or last_use[node] > position]
        kept += [node for node in sizes if node in finished_nodes and node not in kept]
        too_large = math.prod([sizes[node] for node in kept]) > most_entries
        if too_large or (could_underflow and _would_underflow(product, factor)):
            finished.append(product)
            finished_nodes.update(product.scope)
            product = factor
        else:
            product = _sum_product(product, factor, kept)
    return [*finished, product]


def _sum_product(
    left: DiscreteFactor, right: DiscreteFactor, kept: Sequence[int]
) -> DiscreteFactor:
    """The product of two factors, summed over every node that is not `kept`."""
    nodes = dict.fromkeys(left.scope + right.scope)
    label = {node: number for number, node in enumerate(nodes)}
    left_axes = [label[node] for node in left.scope]
    right_axes = [label[node] for node in right.scope]
    kept_axes = [label[node] for node in kept]
    table = np.einsum(left.table, left_axes, right.table, right_axes, kept_axes)
    return DiscreteFactor(tuple(kept), table)


def longest_safe_product(factors: Sequence[DiscreteFactor]) -> int:
    """How many of these factors can be multiplied together with no risk of underflow."""
    least = _least_positive(np.concatenate([factor.table.ravel() for factor in factors]))
    if least ** len(factors) >= _LEAST_MERGED_ENTRY:
        return len(factors)
    return max(int(math.log(_LEAST_MERGED_ENTRY, least)), 1)


def _would_underflow(left: DiscreteFactor, right: DiscreteFactor) -> bool:
    return _least_positive(left.table) * _least_positive(right.table) < _LEAST_MERGED_ENTRY


def _least_positive(table: Array) -> float:
    return float(table[table > 0].min(initial=1.0))


def last_uses(factors: Iterable[DiscreteFactor]) -> dict[int, int]:
    """For every node, the position of the last factor that holds it."""
    last_use = {}
    for position, factor in enumerate(factors):
        for node in factor.scope:
            last_use[node] = position
    return last_use


def node_sizes(factors: Iterable[DiscreteFactor]) -> dict[int, int]:
    """The number of states of every node in the factors."""
    sizes: dict[int, int] = {}
    for factor in factors:
        sizes.update(zip(factor.scope, factor.table.shape, strict=True))
    return sizes


def count_factors(network: Network, variables: Array, stop: int) -> int:
    """About how many factors these variables unroll into, before period `stop`."""
    total = 0
    for start, end, time_slice in network.spans(stop):
        causes = time_slice.cause_start[variables + 1] - time_slice.cause_start[variables]
        total += (end - start) * (len(variables) + int(causes.sum()))
    return total
