"""Rewrite a network so that each of some rare events is decided by a variable of its own.

Such a two-state *gate* opens with the event's chance, and then makes the event certain. All gates
read one *switch*, which is drawn in period 0 and then keeps its state. With the switch off, the
network's distribution is as it was. With it on, the odds of each gate are multiplied by its *lift*.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.edits import split_at
from ripple_prob.pgm.network import Network, Slice, pair_keys, stream_keys
from ripple_prob.pgm.query import Cell
from ripple_prob.pgm.surgery import (
    EVENT_STATES,
    own_rows,
    with_empty_runs,
    with_first_parents,
    with_matrix_causes,
    with_variables,
)

# An event is rare if it is expected less often than this over the whole horizon.
RARE = 0.05
PUSH = -1  # the `row` of an event that is a push

_SWITCH = "rare causes are lifted"


class Event(NamedTuple):
    """An entry (`row`, `state`) of a variable's own table, or its `state`-th push."""

    variable: int
    row: int
    state: int
    at_start: bool  # in period 0, whose tables have other rows than the later ones

    @property
    def is_push(self) -> bool:
        return self.row == PUSH


def with_gates(
    network: Network, events: Sequence[Event], lifts: Array, observed: Collection[Cell]
) -> tuple[Network, float]:
    """Append a gate for each event, and then the switch. `events` are sorted by variable.

    Returns
    -------
    network
        The network with the gates.
    log_ratio
        The log of how much likelier the switch makes it that no gate ever opens.
    """
    # An observed variable is drawn from its own table given what was seen, which a gate would hide.
    gated_variables = {event.variable for event in events}
    seen_in = [period for period, variable in observed if variable in gated_variables]
    network = split_at(network, [1, *seen_in, *(period + 1 for period in seen_in)])
    slices = []
    log_ratio = 0.0
    for start, stop, time_slice in network.spans(network.periods):
        active = {}
        for gate, event in enumerate(events):
            if event.at_start == (start == 0) and (start, event.variable) not in observed:
                active[gate] = event
        gated, chances = _reading_gates(time_slice, network.sizes, active, len(events))
        slices.append(_with_gate_tables(gated, chances, lifts, at_start=start == 0))
        log_ratio -= (stop - start) * float(np.log1p(chances * (lifts - 1)).sum())
    return _with_gate_variables(network, events, slices), log_ratio


def _reading_gates(
    time_slice: Slice, sizes: Array, active: Mapping[int, Event], gate_count: int
) -> tuple[Slice, Array]:
    """A slice whose variables read the `active` gates, and the true chance that each gate opens.

    A gate stays shut and unread in a slice where its event is not rare.
    """
    entries = {gate: event for gate, event in active.items() if not event.is_push}
    pushes = {gate: event for gate, event in active.items() if event.is_push}
    time_slice, entry_chances = _with_gated_entries(time_slice, sizes, entries)
    time_slice, push_chances = _with_gated_pushes(time_slice, sizes, pushes)
    chances = np.zeros(gate_count)
    for gate, chance in (entry_chances | push_chances).items():
        chances[gate] = chance
    return time_slice, chances


def _with_gated_entries(
    time_slice: Slice, sizes: Array, events: Mapping[int, Event]
) -> tuple[Slice, dict[int, float]]:
    """Make each gate a parent of its variable. Also returns the chance of each gate that is."""
    by_variable: dict[int, dict[int, Event]] = defaultdict(dict)
    for gate, event in events.items():
        by_variable[event.variable][gate] = event
    table_row = time_slice.table_row.copy()
    blocks = [time_slice.rows]
    next_row = len(time_slice.rows)
    chances: dict[int, float] = {}
    for variable, own_events in by_variable.items():
        table, own_chances = _gated_table(own_rows(time_slice, sizes, variable), own_events)
        chances |= own_chances
        blocks.append(table)
        table_row[variable] = next_row
        next_row += len(table)
    gated = with_first_parents(
        time_slice._replace(rows=np.concatenate(blocks), table_row=table_row),
        children=[events[gate].variable for gate in chances],
        parents=[len(sizes) + gate for gate in chances],
    )
    return gated, chances


def _gated_table(table: Array, events: Mapping[int, Event]) -> tuple[Array, dict[int, float]]:
    """A table [row, state] with gates as its slowest parents, and the chance of each of them."""
    all_shut = table.copy()
    chances = {}
    for gate, event in events.items():
        if event.row < len(all_shut) and 0 < all_shut[event.row, event.state] < RARE:
            row = all_shut[event.row]
            chances[gate] = row[event.state]
            row[event.state] = 0
            row /= row.sum()
    tables = all_shut[None]  # [states of the gates, row, state]
    # Of two open gates on one row the first wins, as its chance was taken out first.
    for gate in reversed(chances):
        event = events[gate]
        opened = tables.copy()
        opened[:, event.row] = 0
        opened[:, event.row, event.state] = 1
        tables = np.concatenate([tables, opened])
    return tables.reshape(-1, table.shape[1]), chances


def _with_gated_pushes(
    time_slice: Slice, sizes: Array, events: Mapping[int, Event]
) -> tuple[Slice, dict[int, float]]:
    """Add each gate to its push's group. Also returns the chance of each gate that was added.

    The push itself becomes certain. Only a group's lowest push counts, so a shut gate blocks it.
    """
    strengths = time_slice.cause_strength.copy()
    point_masses = np.eye(time_slice.rows.shape[1])
    chances = {}
    causes = []
    matrices = []
    for gate, event in events.items():
        cause = time_slice.cause_start[event.variable] + event.state
        if cause < time_slice.cause_start[event.variable + 1] and 0 < strengths[cause] < RARE:
            chances[gate] = strengths[cause]
            strengths[cause] = 1
            causes.append(cause)
            worst_state = sizes[event.variable] - 1
            matrices.append(point_masses[[0, worst_state]])
    rows = np.concatenate([time_slice.rows, *matrices])
    gated = with_matrix_causes(
        time_slice._replace(rows=rows, cause_strength=strengths),
        children=np.array([events[gate].variable for gate in chances], dtype=int),
        places=np.array(causes, dtype=int),
        parents=[len(sizes) + gate for gate in chances],
        first_rows=np.arange(len(time_slice.rows), len(rows), len(EVENT_STATES)),
        keys=~time_slice.cause_key[causes],
        closes=False,
    )
    return gated, chances


def _with_gate_tables(time_slice: Slice, chances: Array, lifts: Array, *, at_start: bool) -> Slice:
    """Append the gates and the switch. Each has one parent: the switch, or the switch's past."""
    first_gate = len(time_slice.table_row)
    switch = first_gate + len(chances)
    added = np.arange(first_gate, switch + 1, dtype=np.int32)
    places = added - first_gate
    lifted = chances * lifts / (1 + chances * (lifts - 1))  # the odds are multiplied
    switching = [0.5, 0.5] if at_start else [0, 1]  # a fair coin, and then as it was
    opening = np.vstack([np.column_stack([chances, lifted]), switching])  # [variable, switch]
    rows = np.zeros((opening.size, time_slice.rows.shape[1]))
    rows[:, 0] = 1 - opening.ravel()
    rows[:, 1] = opening.ravel()
    lags = np.zeros_like(added)
    lags[-1] = 1
    return time_slice._replace(
        order=np.concatenate([added[::-1], time_slice.order]),
        rows=np.concatenate([time_slice.rows, rows]),
        table_row=np.append(time_slice.table_row, len(time_slice.rows) + 2 * places),
        parent_start=np.append(time_slice.parent_start, len(time_slice.parent) + places + 1),
        parent=np.append(time_slice.parent, np.full_like(added, switch)),
        parent_lag=np.append(time_slice.parent_lag, lags),
        cause_start=with_empty_runs(time_slice.cause_start, len(added)),
    )


def _with_gate_variables(
    network: Network, events: Sequence[Event], slices: Sequence[Slice]
) -> Network:
    owners = np.array([event.variable for event in events])
    # A gate's random numbers follow this label and its variable's key.
    labels = [f"gate ({event.row}, {event.state}, {event.at_start:d})" for event in events]
    owner_names = network.names[owners]
    names = [f"{label} of {name}" for label, name in zip(labels, owner_names, strict=True)]
    gate_keys = pair_keys(network.keys[owners], stream_keys(np.array(labels, dtype=object)))
    switch_key = stream_keys(np.array([_SWITCH], dtype=object))
    return with_variables(
        network,
        names=[*names, _SWITCH],
        states=[EVENT_STATES] * (len(events) + 1),
        keys=np.concatenate([gate_keys, switch_key]),
        slices=slices,
    )
