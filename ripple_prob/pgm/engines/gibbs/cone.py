"""Compile a network and a query to the records of their evidence cone.

Two queries with the same past get the same arrays, whatever else their networks hold.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.memories import Memories, memories_of
from ripple_prob.pgm.engines.gibbs.records import (
    BY_CELL,
    BY_PATH,
    CAUSE,
    ENTRY,
    FACTOR,
    KNOWN,
    OUTSIDE,
    READER,
    VARIABLE,
    Cone,
    records,
)
from ripple_prob.pgm.network import Network, Slice, run_starts
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.surgery import run_positions


def cone_of(network: Network, query: Query, last_needed: Array) -> Cone:
    """The cone in which each variable takes part up to its period in `last_needed`, if not -1."""
    members = np.flatnonzero(last_needed >= 0)
    periods = last_needed[members] + 1
    horizon = int(periods.max())
    variables = records(VARIABLE, len(members), states=network.sizes[members], periods=periods)
    tables = _Tables(network.sizes, last_needed)
    factor = np.full((len(members), horizon), OUTSIDE, np.int32)
    order = []
    for start, stop, part in network.spans(horizon):
        active = members[periods > start]
        factor[tables.numbers[active], start:stop] = tables.add(part, active, start, stop)[:, None]
        in_order = tables.numbers[part.order[last_needed[part.order] >= start]]
        order += [in_order[periods[in_order] > t] * horizon + t for t in range(start, stop)]
    factor[np.arange(horizon) >= periods[:, None]] = OUTSIDE
    forced = {
        int(tables.numbers[variable]) * horizon + period: state
        for (period, variable), state in query.forced.items()
        if period <= last_needed[variable]
    }
    factor.ravel()[list(forced)] = np.array(list(forced.values()), np.int32)
    report, likelihoods = _reports(query, forced, tables.numbers, factor.shape, tables.width)
    factors, entries, causes, rows = tables.joined()
    arcs = _Arcs.of(factors, entries, causes)
    readers, reader_groups = _readers(arcs, factors, variables)
    memories = _plan_updates(arcs, factors, variables)
    settled = (likelihoods > 0).sum(axis=1) == 1
    variables.update[(settled[report] | (factor == OUTSIDE)).all(axis=1)] = KNOWN
    cells = np.concatenate(order)
    place = np.zeros(factor.size, np.int64)
    place[cells] = np.arange(len(cells))
    return Cone(
        horizon=horizon,
        variables=variables,
        factors=factors,
        entries=entries,
        causes=causes,
        readers=readers,
        reader_groups=reader_groups,
        rows=rows,
        tails=_tails(rows),
        factor=factor.ravel(),
        report=report.ravel(),
        likelihoods=likelihoods,
        order=cells,
        place=place,
        memories=memories,
    )


class _Tables:
    """Gathers the factors of the cone, slice by slice. Factor s, at first, is "forced into s"."""

    def __init__(self, sizes: Array, last_needed: Array) -> None:
        self._sizes = sizes
        self._last_needed = last_needed
        # A parent outside the cone is only ever read before period 0, so its number is not used.
        self.numbers = np.maximum(np.cumsum(last_needed >= 0) - 1, 0) * (last_needed >= 0)
        self.width = max(int(sizes[last_needed >= 0].max()), 2)
        states = np.arange(self.width)
        self._rows = [np.eye(self.width)]
        self._factors = [records(FACTOR, self.width, row=states, onset=states > 0)]
        self._entries: list[Any] = []
        self._causes: list[Any] = []

    def add(self, part: Slice, active: Array, start: int, stop: int) -> Array:
        """Take in the factors of some variables over a run of periods, and give their numbers."""
        numbers = _count(self._factors) + np.arange(len(active))
        factors = records(FACTOR, len(active), variable=self.numbers[active], start=start)
        factors.stop = np.minimum(stop, self._last_needed[active] + 1)
        self._add_own_tables(part, active, factors, numbers)
        self._add_causes(part, active, factors, numbers)
        self._factors.append(factors)
        return numbers

    def joined(self) -> tuple[Any, Any, Any, Array]:
        """All factors, entries, causes and rows."""
        return (
            _joined(FACTOR, self._factors),
            _joined(ENTRY, self._entries),
            _joined(CAUSE, self._causes),
            np.concatenate(self._rows),
        )

    def _add_own_tables(self, part: Slice, active: Array, factors: Any, numbers: Array) -> None:
        counts = np.diff(part.parent_start)[active]
        chosen, owners = run_positions(part.parent_start[active], counts)
        parents = part.parent[chosen]
        sizes = self._sizes[parents]
        ends = np.cumsum(counts)
        # The last parent varies fastest.
        strides = np.zeros(len(chosen), np.int64)
        heights = np.ones(len(active), np.int64)
        for back in range(1, counts.max(initial=0) + 1):
            (longer,) = np.nonzero(counts >= back)
            strides[ends[longer] - back] = heights[longer]
            heights[longer] *= sizes[ends[longer] - back]
        first_rows, rows = self._copy_rows(part, part.table_row[active], heights)
        factors.row = first_rows
        factors.stop_entry = _count(self._entries) + ends
        factors.first_entry = factors.stop_entry - counts
        leaving = rows[:, 1:].sum(axis=1)
        local_firsts = np.cumsum(heights) - heights
        factors.onset = leaving[local_firsts]
        lags = part.parent_lag[chosen]
        own_past = (parents == active[owners]) & (lags == 1)
        factors.own_stride[owners[own_past]] = strides[own_past]
        row, entry = run_positions(local_firsts[owners], heights[owners])
        raised = (row - local_firsts[owners[entry]]) // strides[entry] % sizes[entry] > 0
        entries = records(ENTRY, len(chosen), factor=numbers[owners], lag=lags, stride=strides)
        entries.parent = self.numbers[parents]
        entries.effect = np.bincount(entry[raised], leaving[row[raised]], len(chosen))
        entries.effect /= np.maximum(np.bincount(entry[raised], minlength=len(chosen)), 1)
        self._entries.append(entries)

    def _add_causes(self, part: Slice, active: Array, factors: Any, numbers: Array) -> None:
        counts = np.diff(part.cause_start)[active]
        chosen, owners = run_positions(part.cause_start[active], counts)
        offset = _count(self._causes)
        factors.stop_cause = offset + np.cumsum(counts)
        factors.first_cause = factors.stop_cause - counts
        group_stops = np.flatnonzero(part.cause_closes[chosen]) + 1
        group_sizes = np.diff(group_stops, prepend=0)
        causes = records(
            CAUSE,
            len(chosen),
            factor=numbers[owners],
            parent=self.numbers[part.cause_parent[chosen]],
            lag=part.cause_lag[chosen],
            window=part.cause_window[chosen],
            strength=part.cause_strength[chosen],
            row=-1,
            group=offset + np.repeat(group_stops - group_sizes, group_sizes),
            stop=offset + np.repeat(group_stops, group_sizes),
        )
        (by_matrix,) = np.nonzero(part.cause_row[chosen] >= 0)
        if len(by_matrix):
            heights = self._sizes[part.cause_parent[chosen[by_matrix]]]
            first_rows, rows = self._copy_rows(part, part.cause_row[chosen[by_matrix]], heights)
            causes.row[by_matrix] = first_rows
            pushing = rows[:, 1:].sum(axis=1)
            causes.strength[by_matrix] = np.maximum.reduceat(pushing, first_rows - first_rows[0])
        is_plain = (causes.row < 0) & (causes.stop == causes.group + 1) & (causes.strength < 1)
        causes.hazard[is_plain] = -np.log1p(-causes.strength[is_plain])
        self._causes.append(causes)

    def _copy_rows(self, part: Slice, firsts: Array, heights: Array) -> tuple[Array, Array]:
        """Take in some runs of rows. Gives where each now begins, and the rows."""
        chosen, _ = run_positions(firsts, heights)
        rows = np.zeros((len(chosen), self.width))
        columns = min(self.width, part.rows.shape[1])
        rows[:, :columns] = part.rows[chosen, :columns]
        rows /= rows.sum(axis=1, keepdims=True)
        first_rows = _count(self._rows) + np.cumsum(heights) - heights
        self._rows.append(rows)
        return first_rows, rows


def _count(blocks: list[Any]) -> int:
    return sum(map(len, blocks))


def _joined(dtype: np.dtype[Any], blocks: list[Any]) -> Any:
    """One array of records. It is filled by column, so that the padding between them stays 0."""
    columns = {name: np.concatenate([b[name] for b in blocks]) for name in dtype.names or ()}
    return records(dtype, _count(blocks), **columns)


def _tails(rows: Array) -> Array:
    """Summed from the worst state, so that a tail is exactly 0 or 1 where it should be."""
    at_least = np.cumsum(rows[:, ::-1], axis=1)[:, ::-1]
    tails = np.zeros_like(rows)
    tails[:, :-1] = at_least[:, 1:] / at_least[:, :1]
    return tails


def _reports(
    query: Query, forced: dict[int, int], numbers: Array, shape: tuple[int, ...], width: int
) -> tuple[Array, Array]:
    """Each cell's row in a table of likelihoods, and that table. Forcing counts as a report."""
    seen = {
        int(numbers[variable]) * shape[1] + period: likelihood
        for (period, variable), likelihood in query.likelihoods.items()
    }
    cells = sorted({*seen, *forced})
    table = np.zeros((len(cells) + 1, width))
    table[0] = 1
    for row, cell in enumerate(cells, start=1):
        likelihood = seen.get(cell, table[0])
        table[row, : len(likelihood)] = likelihood
        if cell in forced:
            table[row] *= np.arange(width) == forced[cell]
    peaks = table.max(axis=1, keepdims=True)
    table /= np.where(peaks > 0, peaks, 1)
    report = np.zeros(shape, np.int32)
    report.ravel()[cells] = np.arange(1, len(table))
    return report, table


class _Arcs(NamedTuple):
    """The entries and causes that can matter, sorted by parent and factor."""

    parent: Array
    factor: Array
    newest: Array  # the shortest lag that it reads
    oldest: Array
    cause: Array  # -1 for an entry
    group: Array  # -1 for an entry
    reader: Array  # the same for arcs with one parent and one factor

    @classmethod
    def of(cls, factors: Any, entries: Any, causes: Any) -> _Arcs:
        none = np.full(len(entries), -1)
        columns = np.array(
            [
                np.concatenate([entries.parent, causes.parent]),
                np.concatenate([entries.factor, causes.factor]),
                np.concatenate([entries.lag, causes.lag]),
                np.concatenate([entries.lag, causes.lag + causes.window]),
                np.concatenate([none, np.arange(len(causes))]),
                np.concatenate([none, causes.group]),
            ]
        )
        _, factor, _, oldest, _, _ = columns
        acts = np.concatenate([np.ones(len(entries), bool), causes.strength > 0])
        columns = columns[:, acts & (oldest < factors.stop[factor])]
        columns = columns[:, np.lexsort([columns[4], columns[1], columns[0]])]
        begins_reader = np.diff(columns[:2], axis=1, prepend=-1).any(axis=0)
        return cls(*columns, np.cumsum(begins_reader) - 1)  # type: ignore[call-arg]

    @property
    def firsts(self) -> Array:
        """The first arc of each reader."""
        return np.flatnonzero(np.diff(self.reader, prepend=-1))

    def shortest(self) -> Array:
        """Per reader: the shortest lag of any of its arcs."""
        return np.minimum.reduceat(self.newest, self.firsts)


def _readers(arcs: _Arcs, factors: Any, variables: Any) -> tuple[Any, Array]:
    """The readers and their groups. Also tells each variable where its readers are."""
    firsts = arcs.firsts
    read = factors[arcs.factor[firsts]]
    alone = np.diff(firsts, append=len(arcs.reader)) == 1
    differs = np.diff([arcs.reader, arcs.group], axis=1, prepend=-1).any(axis=0)
    new_group = differs & (arcs.group >= 0)
    group_starts = run_starts(arcs.reader[new_group], len(firsts))
    readers = records(
        READER,
        len(firsts),
        child=read.variable,
        factor=arcs.factor[firsts],
        start=np.maximum(read.start, arcs.shortest()),
        stop=read.stop,
        shortest=arcs.shortest(),
        longest=np.maximum.reduceat(arcs.oldest, firsts),
        cause=np.where(alone, arcs.cause[firsts], -1),
        first_group=group_starts[:-1],
        stop_group=group_starts[1:],
    )
    reader_starts = run_starts(arcs.parent[firsts], len(variables))
    variables.first_reader = reader_starts[:-1]
    variables.stop_reader = reader_starts[1:]
    return readers, arcs.group[new_group].astype(np.int32)


def _plan_updates(arcs: _Arcs, factors: Any, variables: Any) -> Memories:
    """Give each variable the memories that its readers need, and say how it is redrawn."""
    shortest = arcs.shortest()[arcs.reader]
    exact = np.ones(len(variables), np.int64)
    length = np.ones(len(variables), np.int64)
    np.maximum.at(exact, arcs.parent, arcs.newest - shortest + 1)
    np.maximum.at(length, arcs.parent, arcs.oldest - shortest + 1)
    memories, firsts, counts = memories_of(np.column_stack([variables.states, exact, length]))
    variables.first_memory = firsts
    variables.memories = counts
    variables.update = np.where(counts > 0, BY_PATH, BY_CELL)
    reads_itself = factors.variable[arcs.factor] == arcs.parent
    first_order = (arcs.cause < 0) & (arcs.newest == 1)
    variables.update[arcs.parent[reads_itself & ~first_order]] = BY_CELL
    return memories
