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
from ripple_prob.pgm.surgery import run_positions

# Factors are merged before any run, where an underflow could not be put right.
_LEAST_MERGED_ENTRY = 1e-200
_EVERY_STATE = slice(None)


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
        index = [known.get(node, _EVERY_STATE) for node in self.scope]
        scope = [node for node in self.scope if node not in known]
        return DiscreteFactor(tuple(scope), self.table[*index, ...])

    def aligned(self, scope: Sequence[int]) -> Array:
        """The table, shaped to broadcast against one whose axes are `scope`."""
        axes = [*map(scope.index, self.scope)]
        shape = [1] * len(scope)
        table = self.table
        for position, size in enumerate(table.shape):
            shape[axes[position]] = size
        rising = sorted(axes)
        if axes != rising:
            table = table.transpose([*map(axes.index, rising)])
        return table.reshape(shape)


class Decomposer:
    """Makes the factors of any variable in any period, with fresh auxiliary nodes."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._variables = len(network)
        self._auxiliaries = itertools.count(-1, -1)

    def family(self, period: int, variable: int, known: Mapping[int, int]) -> list[DiscreteFactor]:
        """Factors whose product, summed over auxiliary nodes, is the variable's distribution.

        The first is its own table, and the child of the last is its node. Causes that cannot push
        are left out, and `known` parents are fixed.
        """
        time_slice = self._network.slice_at(period)
        node = period * self._variables + variable
        groups = _cause_groups(time_slice, variable)
        if not groups:
            return [self._own_table(time_slice, period, variable, node).given(known)]
        size = self._network.sizes.item(variable)
        chain = [self.own_table(time_slice, period, variable)]
        for group in groups:
            if all(self._can_push(time_slice, period, cause, known) for cause in group):
                highest = chain[-1].child
                source, matrix = self._add_group(chain, time_slice, period, group, size)
                chain.append(self._running(np.maximum, highest, source, matrix))
        last = chain.pop()
        chain.append(DiscreteFactor((*last.scope[:-1], node), last.table))
        return [factor.given(known) for factor in chain] if known else chain

    def own_table(self, time_slice: Slice, period: int, variable: int) -> DiscreteFactor:
        """The leak of a variable's noisy-MAX. Its child is an auxiliary node."""
        return self._own_table(time_slice, period, variable, next(self._auxiliaries))

    def _own_table(
        self, time_slice: Slice, period: int, variable: int, child: int
    ) -> DiscreteFactor:
        # Here and below, `item` reads a Python number several times faster than an index does.
        size_of = self._network.sizes.item
        scope = []
        shape = []
        starts = time_slice.parent_start
        for entry in range(starts.item(variable), starts.item(variable + 1)):
            parent = time_slice.parent.item(entry)
            scope.append((period - time_slice.parent_lag.item(entry)) * self._variables + parent)
            shape.append(size_of(parent))
        size = size_of(variable)
        first_row = time_slice.table_row.item(variable)
        rows = time_slice.rows[first_row : first_row + math.prod(shape), :size]
        table = rows.reshape(*shape, size)
        if scope and min(scope) < 0:  # before period 0, every variable is in state 0
            table = table[tuple(0 if node < 0 else _EVERY_STATE for node in scope)]
            scope = [node for node in scope if node >= 0]
        return DiscreteFactor((*scope, child), table)

    def _can_push(
        self, time_slice: Slice, period: int, cause: int, known: Mapping[int, int]
    ) -> bool:
        """A cause pushes nothing if it has no strength, or if state 0 lies in its window."""
        window = self._window(time_slice, period, cause)
        if window.start < 0:
            return False
        if time_slice.cause_row.item(cause) < 0 and time_slice.cause_strength.item(cause) == 0:
            return False
        return 0 not in map(known.get, window)

    def _window(self, time_slice: Slice, period: int, cause: int) -> range:
        """The nodes of a cause's parent whose lowest state is the exposure, oldest first."""
        newest_period = period - time_slice.cause_lag.item(cause)
        newest = newest_period * self._variables + time_slice.cause_parent.item(cause)
        oldest = newest - time_slice.cause_window.item(cause) * self._variables
        return range(oldest, newest + 1, self._variables)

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
        return chain[-1].child, _identity(size)

    def _add_exposure(
        self, chain: list[DiscreteFactor], time_slice: Slice, period: int, cause: int
    ) -> int:
        """Add the running minimum over a cause's window, and return the node that ends it."""
        exposure, *later = self._window(time_slice, period, cause)
        for node in later:
            unchanged = _identity(self._network.sizes.item(time_slice.cause_parent.item(cause)))
            chain.append(self._running(np.minimum, exposure, node, unchanged))
            exposure = chain[-1].child
        return exposure

    def _push_matrix(self, time_slice: Slice, cause: int, size: int) -> Array:
        """[exposure, push], for a child of `size` states."""
        first_row = time_slice.cause_row.item(cause)
        if first_row >= 0:
            exposures = int(self._network.sizes[time_slice.cause_parent[cause]])
            return time_slice.rows[first_row : first_row + exposures, :size]
        strength = time_slice.cause_strength.item(cause)
        matrix: Array = strength * _identity(size)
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
    groups: list[range] = []
    first = time_slice.cause_start.item(variable)
    for cause in range(first, time_slice.cause_start.item(variable + 1)):
        if time_slice.cause_closes[cause]:
            groups.append(range(first, cause + 1))
            first = cause + 1
    return groups


@cache
def _identity(size: int) -> Array:
    return np.eye(size)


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
    if len(family) == 1:
        return list(family)
    could_underflow = least_probability ** len(family) < _LEAST_MERGED_ENTRY
    last_use = last_uses(family)
    sizes = node_sizes(family)
    finished: list[DiscreteFactor] = []
    finished_nodes: set[int] = set()
    product = family[0]
    for position, factor in enumerate(family[1:], start=1):
        nodes = dict.fromkeys(product.scope + factor.scope)
        # An auxiliary node is summed out unless a later or an earlier factor holds it too.
        kept = [node for node in nodes if not is_auxiliary(node) or last_use[node] > position]
        if finished_nodes:
            kept += [node for node in nodes if node in finished_nodes and node not in kept]
        too_large = math.prod(map(sizes.__getitem__, kept)) > most_entries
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
    label = (left.scope + right.scope).index
    left_axes = [*map(label, left.scope)]
    right_axes = [*map(label, right.scope)]
    kept_axes = [*map(label, kept)]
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
        total += (end - start) * len(variables)
        if len(time_slice.cause_parent):
            causes, _ = run_positions(
                time_slice.cause_start[variables],
                time_slice.cause_start[variables + 1] - time_slice.cause_start[variables],
            )
            # A cause has a factor for each period of its window, once all of that has passed.
            windows = time_slice.cause_window[causes].astype(np.int64)
            first_periods = np.maximum(time_slice.cause_lag[causes] + windows, start)
            total += int(np.maximum(end - first_periods, 0) @ (windows + 1))
    return total
