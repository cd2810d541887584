"""A DBN as flat arrays: the form that every engine reads.

Every factor is held as a noisy-MAX: an own table over some parents, and any number of causes.
A plain table has no causes; a deterministic factor is a table of zeros and ones.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from ripple_prob.pgm.diagrams import Decision, Utility
    from ripple_prob.pgm.functions import FunctionNode


class Slice(NamedTuple):
    """The factors of all variables over a run of periods."""

    order: Array  # variables, each after its parents of the same period
    rows: Array  # [row, state]: the rows of all tables and push matrices
    table_row: Array  # per variable: the first row of its own table
    parent_start: Array  # per variable, and one more: its run of own-table parents
    parent: Array
    parent_lag: Array
    cause_start: Array  # per variable, and one more: its run of causes
    cause_parent: Array
    cause_lag: Array
    cause_window: Array
    cause_strength: Array
    cause_row: Array  # the first row of the push matrix; -1 where `cause_strength` applies
    cause_closes: Array  # true on the last cause of each group
    cause_key: Array  # names the cause's random stream

    def tails(self) -> Array:
        """[row, s]: the chance of a state above s, for every s but the highest."""
        at_least = np.cumsum(self.rows[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(at_least[:, 1:] / at_least[:, :1])

    def arcs(self) -> tuple[Array, Array, Array, Array]:
        """Parent, child, shortest lag and longest lag of every dependence."""
        variables = np.arange(len(self.table_row), dtype=np.int32)
        table_children = np.repeat(variables, np.diff(self.parent_start))
        pushed_children = np.repeat(variables, np.diff(self.cause_start))
        return (
            np.concatenate([self.parent, self.cause_parent]),
            np.concatenate([table_children, pushed_children]),
            np.concatenate([self.parent_lag, self.cause_lag]),
            np.concatenate([self.parent_lag, self.cause_lag + self.cause_window]),
        )


@dataclass(frozen=True, eq=False)
class Network:
    """A compiled DBN. `slices[i]` holds from period `starts[i]` until the next start.

    `potentials` are the positions of hidden two-state variables. The network's distribution is
    the one given that each of them is in state 1 in every period. `log_scales` is
    [slice, variable]: the logarithm of what weights were divided by, to give each table.
    `forcing_doubts` is for tables that hold only for what happens unforced: by variable, the
    period from which an intervention on it gets a warning, and that warning.
    """

    names: Array
    states: Sequence[tuple[str, ...]]
    sizes: Array
    keys: Array
    periods: int
    starts: tuple[int, ...]
    slices: tuple[Slice, ...]
    potentials: tuple[int, ...] = ()
    decisions: tuple[Decision, ...] = ()
    utilities: tuple[tuple[Utility, ...], ...] = ()  # each node's tables, in order of time
    log_scales: Array | None = None
    functions: tuple[FunctionNode, ...] = ()
    forcing_doubts: Mapping[str, tuple[int, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def cells(self) -> int:
        """Variables times periods."""
        return len(self) * self.periods

    def until(self, stop: int) -> Network:
        """The network cut off before period `stop`."""
        kept = self.slice_index(stop - 1) + 1
        return replace(self, periods=stop, starts=self.starts[:kept], slices=self.slices[:kept])

    def slice_index(self, period: int) -> int:
        """The position in `slices` of the one that holds in a period."""
        return bisect_right(self.starts, period) - 1

    def slice_at(self, period: int) -> Slice:
        return self.slices[self.slice_index(period)]

    def spans(self, stop: int) -> list[tuple[int, int, Slice]]:
        """Each slice with its first period and the period after its last, up to `stop`."""
        ends = (*self.starts[1:], self.periods)
        spans = zip(self.starts, ends, self.slices, strict=True)
        return [(start, min(end, stop), part) for start, end, part in spans if start < stop]

    def averaged(self, read: Callable[[Slice], Array]) -> Array:
        """The mean of something over the periods after the first; with one period, its value."""
        spans = self.spans(self.periods)
        if self.periods > 1:
            spans = spans[1:]
        total = sum((stop - start) * read(part) for start, stop, part in spans)
        return np.asarray(total / max(self.periods - 1, 1))

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def visible(self) -> dict[str, int]:
        """`positions`, without the variables that stand for potentials."""
        hidden = set(self.potentials)
        return {name: place for name, place in self.positions.items() if place not in hidden}

    @cached_property
    def most_states(self) -> int:
        return int(self.sizes.max())

    @cached_property
    def least_probability(self) -> float:
        """The smallest probability above 0 in any table or push."""
        least = 1.0
        for part in self.slices:
            for chances in (part.rows, part.cause_strength, 1 - part.cause_strength):
                least = float(chances.min(where=chances > 0, initial=least))
        return least

    @cached_property
    def longest_lag(self) -> int:
        """How many periods back any factor reads."""
        longest = 0
        for part in self.slices:
            oldest_read = part.cause_lag + part.cause_window
            longest = max(longest, part.parent_lag.max(initial=0), oldest_read.max(initial=0))
        return int(longest)

    @cached_property
    def reach(self) -> Array:
        """Per variable, the longest lag at which anything reads it."""
        reach = np.zeros(len(self), dtype=np.int32)
        for part in self.slices:
            parents, _, _, longest = part.arcs()
            np.maximum.at(reach, parents, longest)
        return reach

    @cached_property
    def graph(self) -> csr_array:
        """Parent by child: true where there is a dependence in any period."""
        *earlier, last = self.slices
        graph = adjacency(len(self), *last.arcs()[:2])
        for part in earlier:
            if len(part.parent) or len(part.cause_parent):
                graph = graph + adjacency(len(self), *part.arcs()[:2])
        return graph

    def ancestors(self, variables: Array) -> Array:
        """A mask of `variables` and of everything that they depend on."""
        return reachable(self.graph.T.tocsr(), variables)


class Direction(NamedTuple):
    """How one parameter moves a variable's own table: a change of its rows for each slice."""

    variable: int
    rows: list[Array | None]


def adjacency(count: int, sources: Array, targets: Array) -> csr_array:
    """A directed graph as a sparse matrix of booleans."""
    from scipy.sparse import csr_array

    ends = (sources.astype(np.int32), targets.astype(np.int32))
    return csr_array((np.ones(len(sources), dtype=bool), ends), shape=(count, count))


def reachable(graph: csr_array, origins: Array) -> Array:
    """A mask of the nodes that a path from any of `origins` leads to, origins included."""
    from scipy.sparse.csgraph import dijkstra

    if len(origins) == 0:
        return np.zeros(graph.shape[0], dtype=bool)
    return np.asarray(np.isfinite(dijkstra(graph, indices=origins, unweighted=True, min_only=True)))


def stream_keys(labels: Array) -> Array:
    """A 64-bit key per label. Random numbers follow the label, not its place in the model."""
    from pandas.util import hash_array

    return np.asarray(hash_array(np.asarray(labels), categorize=False))


def pair_keys(first: Array, second: Array) -> Array:
    """The key of an ordered pair of keys."""
    return stream_keys(stream_keys(first) + second)


def run_starts(owners: Array, count: int) -> Array:
    """Where each owner's run begins once entries are sorted by owner, and where the last ends."""
    return np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))]).astype(np.int64)


def same_period_order(names: Array, parents: Array, children: Array) -> Array:
    """Variables in an order that puts each after its parents along the given lag-0 arcs."""
    order = np.arange(len(names), dtype=np.int32)
    if (parents < children).all():
        return order
    from graphlib import CycleError, TopologicalSorter

    sorter: TopologicalSorter[int] = TopologicalSorter()
    for parent, child in zip(parents.tolist(), children.tolist(), strict=True):
        sorter.add(child, parent)
    try:
        linked = np.fromiter(sorter.static_order(), dtype=np.int32)
    except CycleError as error:
        cycle = " -> ".join(shown(names[position]) for position in error.args[1][:12])
        raise ModelError(
            f"found a cycle with lag 0: {cycle}; expected a lag of 1 or more somewhere on it"
        ) from None
    return np.concatenate([np.setdiff1d(order, linked), linked])
