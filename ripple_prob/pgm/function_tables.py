"""Function nodes as ordinary variables, where few of their parents are in doubt."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.functions import FunctionNode
from ripple_prob.pgm.network import Network, Slice, stream_keys
from ripple_prob.pgm.query import Observation, Query, can_leave_state_0, impossible
from ripple_prob.pgm.subjects import Subject
from ripple_prob.pgm.surgery import stacked, with_empty_runs, with_variables

_MOST_VALUES = 2**12
_BYTES_PER_ENTRY = 32  # with the copies that an engine makes


class Tabulated(NamedTuple):
    """A subject with a variable for each function node, and the values of those that were asked."""

    network: Network
    query: Query
    levels: Mapping[int, Array]


class _Table(NamedTuple):
    parents: Array
    lags: Array
    levels: Array  # the distinct values
    states: Array  # [row]: a position among those


_NO_PARENTS = np.zeros(0, dtype=int)
_UNASKED = _Table(_NO_PARENTS, _NO_PARENTS, levels=np.zeros(1), states=np.zeros(1, dtype=int))


def tabulated(
    subject: Subject, nodes: Mapping[int, FunctionNode], most_rows: float, memory: float
) -> Tabulated | None:
    """`None` if a table would be too large. `nodes` are by variable; others become constants."""
    network = subject.network
    is_live = can_leave_state_0(network, subject.query)
    sizes = np.where(is_live, network.sizes, 1)
    shapes = {
        variable: [int(sizes[network.positions[parent.name]]) for parent in node.parents]
        for variable, node in nodes.items()
    }
    if max(map(math.prod, shapes.values())) > most_rows:
        return None
    asked = {variable: _table(network, nodes[variable], shapes[variable]) for variable in nodes}
    names = list(subject.functions)
    tables = [asked.get(len(network) + place, _UNASKED) for place in range(len(names))]

    width = max(network.most_states, *(len(table.levels) for table in tables))
    new_rows = sum(len(table.states) for table in tables)
    rows = sum(len(time_slice.rows) + new_rows for time_slice in network.slices)
    if width > _MOST_VALUES or rows * width * _BYTES_PER_ENTRY > memory:
        return None
    grown = with_variables(
        network,
        names=names,
        states=[tuple(map(str, table.levels)) for table in tables],
        keys=stream_keys(np.array(names, dtype=object)),
        slices=[_with_tables(time_slice, tables) for time_slice in network.slices],
    )
    if network.log_scales is not None:
        grown = replace(grown, log_scales=np.pad(network.log_scales, [(0, 0), (0, len(names))]))
    levels = {variable: table.levels for variable, table in asked.items()}
    return Tabulated(grown, _with_reports(subject, levels), levels)


def _table(network: Network, node: FunctionNode, shape: list[int]) -> _Table:
    """The table over the parents that `shape` gives several states. The rest stay in state 0."""
    in_doubt = np.flatnonzero(np.array(shape) > 1)
    states = np.zeros((math.prod(shape), len(shape)), np.int16)
    grid = np.indices([shape[parent] for parent in in_doubt], dtype=np.int16)
    states[:, in_doubt] = grid.reshape(len(in_doubt), len(states)).T
    levels, by_row = np.unique(node.values(states), return_inverse=True)
    parents = np.array([network.positions[parent.name] for parent in node.parents], dtype=int)
    lags = np.array([min(parent.lag, network.periods) for parent in node.parents], dtype=int)
    return _Table(parents[in_doubt], lags[in_doubt], levels=levels, states=by_row)


def _with_tables(time_slice: Slice, tables: list[_Table]) -> Slice:
    one_hot = [np.eye(len(table.levels))[table.states] for table in tables]
    rows, firsts = stacked([time_slice.rows, *one_hot])
    ends = time_slice.parent_start[-1] + np.cumsum([len(table.parents) for table in tables])
    return time_slice._replace(
        order=_appended(time_slice.order, len(time_slice.table_row) + np.arange(len(tables))),
        rows=rows,
        table_row=_appended(time_slice.table_row, firsts[1:]),
        parent_start=_appended(time_slice.parent_start, ends),
        parent=_appended(time_slice.parent, *(table.parents for table in tables)),
        parent_lag=_appended(time_slice.parent_lag, *(table.lags for table in tables)),
        cause_start=with_empty_runs(time_slice.cause_start, len(tables)),
    )


def _appended(column: Array, *more: Array) -> Array:
    """Of the column's own type, for which the kernels are compiled."""
    return np.concatenate([column, *more]).astype(column.dtype)


def _with_reports(subject: Subject, levels: Mapping[int, Array]) -> Query:
    observations = list(subject.query.observations)
    for (period, variable), meets, label in subject.function_reports:
        likelihood = meets(levels[variable]).astype(float)
        if not likelihood.any():
            raise impossible(label)
        observations.append(Observation(period, variable, likelihood, label))
    return replace(subject.query, observations=observations)
