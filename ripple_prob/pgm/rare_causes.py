"""Draw rare causes more often than they happen, and weigh each history to correct for it.

A catastrophe of probability 1e-5 is missing from most samples, which then look precise. Here each
rare entry of a table, and each rare push, is decided by a two-state *gate* variable. In half of
the histories the gates open far more often. This is defensive importance sampling (Hesterberg,
Technometrics 37(2), 1995): no weight exceeds 2, so common outcomes lose at most half their samples.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.edits import split_at
from ripple_prob.pgm.network import Network, Slice, pair_keys, run_starts, stream_keys
from ripple_prob.pgm.onsets import onset_chances
from ripple_prob.pgm.query import Query, Score

# An event is rare if it is expected less often than this over the whole horizon.
_RARE = 0.05
_LEAST_LIFT = 2.0
_MOST_EXPECTED_OF_ONE = 0.5
_MOST_GATES = 2000
_MOST_GATES_ON_A_TABLE = 4
_MOST_ROWS_SEARCHED = 27
_PUSH = -1
_FEW_DRAWS = 3


class Event(NamedTuple):
    """An entry (`row`, `state`) of a variable's table or, if `row` is -1, its `state`-th push."""

    variable: int
    row: int
    state: int
    at_start: bool  # in period 0, whose tables have other rows than the later ones


@dataclass(frozen=True)
class Lifted:
    """A network with gates, and how to weigh its histories as those of the original.

    The log of how much likelier a history is when lifted is `log_ratio`'s total plus `offset`.
    """

    network: Network
    log_ratio: Score
    offset: float

    def log_weights(self, totals: Array) -> Array:
        return np.asarray(np.log(2) - np.logaddexp(0, totals + self.offset))


def lift_rare_causes(network: Network, query: Query, stakes: Array) -> Lifted | None:
    """Gate the rare events that put most of `stakes` (one amount per variable) at risk, if any."""
    candidates, expected = _rare_events(network)
    if len(candidates) == 0:
        return None
    lifts = _lifts(expected, _at_risk(network, stakes)[candidates[:, 0]])
    chosen = _most_lifted(candidates, lifts, expected)
    if not chosen:
        return None
    events = [Event(*candidates[position].tolist()) for position in chosen]
    lifts = lifts[chosen]
    # An observed variable is drawn from its own table given what was seen, which a gate would hide.
    gated = {event.variable for event in events}
    observed = [period for period, variable in query.likelihoods if variable in gated]
    network = split_at(network, [1, *observed, *(period + 1 for period in observed)])
    slices = []
    offset = 0.0
    for start, stop, part in network.spans(network.periods):
        active = [
            event.at_start == (start == 0) and (start, event.variable) not in query.likelihoods
            for event in events
        ]
        gated_part, chances = _gated(part, network.sizes, events, active)
        slices.append(_with_gate_tables(gated_part, chances, lifts, first=start == 0))
        offset -= (stop - start) * float(np.log1p(chances * (lifts - 1)).sum())
    log_ratio = np.zeros((len(network) + len(events) + 1, network.most_states))
    log_ratio[len(network) : -1, 1] = np.log(lifts)
    return Lifted(_extended(network, events, slices), Score(log_ratio), offset)


def undrawn_cause(network: Network, stakes: Array, samples: int) -> int | None:
    """The variable, if any, whose rare failures rule the variance and are hardly ever drawn."""
    lengths = np.diff([*network.starts, network.periods])
    draws = samples * lengths @ onset_chances(network, np.arange(len(network)), network.starts)
    if not ((draws > 0) & (draws < _FEW_DRAWS)).any():
        return None
    squares = np.square(_at_risk(network, stakes / max(stakes.max(), 1e-300)))
    variances = draws * squares
    # As many equally costly failures as would make the variance this uncertain.
    if variances.sum() ** 2 >= _FEW_DRAWS * (variances @ squares):
        return None
    return int((variances * squares).argmax())


def _rare_events(network: Network) -> tuple[Array, Array]:
    """A row of `Event`'s fields for each rare event, and how often each can be expected."""
    found = []
    counts = []
    for start, stop, part in split_at(network, [1]).spans(network.periods):
        *fields, chances = _candidates(part, network.sizes)
        rare = (chances > 0) & (chances * (1 if start == 0 else network.periods) < _RARE)
        found.append(np.column_stack([*fields, np.full(len(rare), start == 0)])[rare])
        counts.append(chances[rare] * (stop - start))
    events, places = np.unique(np.concatenate(found), axis=0, return_inverse=True)
    return events, np.bincount(places.ravel(), np.concatenate(counts))


def _candidates(part: Slice, sizes: Array) -> tuple[Array, Array, Array, Array]:
    """Variable, row, state and chance of every entry that is not state 0, and of every push."""
    count = len(sizes)
    owners = np.repeat(np.arange(count), np.diff(part.parent_start))
    heights = np.exp(np.bincount(owners, np.log(sizes[part.parent]), count)).round()
    heights = np.where(heights <= _MOST_ROWS_SEARCHED, heights, 1).astype(np.int64)
    variables = np.repeat(np.arange(count), heights)
    rows = np.arange(len(variables)) - np.repeat(np.cumsum(heights) - heights, heights)
    entries = part.rows[part.table_row[variables] + rows, 1:]
    entry, state = np.nonzero(entries)
    children = np.repeat(np.arange(count), np.diff(part.cause_start))
    return (
        np.concatenate([variables[entry], children]),
        np.concatenate([rows[entry], np.full(len(children), _PUSH)]),
        np.concatenate([state + 1, np.arange(len(children)) - part.cause_start[children]]),
        np.concatenate([entries[entry, state], part.cause_strength]),
    )


def _at_risk(network: Network, stakes: Array) -> Array:
    """Roughly what one failure of each variable costs. It only decides where samples are spent."""
    from scipy.sparse import csr_array

    part = network.slices[-1]
    parents, children, _, _ = part.arcs()
    readers = children[: len(part.parent)]
    by_table = np.ones(len(readers))
    own_past = part.parent == readers
    worst_rows = (part.table_row + network.sizes - 1)[readers[own_past]]
    by_table[own_past] = 1 - part.rows[worst_rows, 0]
    by_push = np.where(part.cause_row >= 0, 1, part.cause_strength)
    passed = np.concatenate([by_table, by_push])
    passing = csr_array((passed, (parents, children)), shape=(len(network),) * 2)
    at_risk = stakes
    for step in range(2, min(network.periods, 30) + 2):
        at_risk = np.minimum(stakes + passing @ at_risk, step * stakes.sum())
    return np.asarray(at_risk)


def _lifts(expected: Array, at_risk: Array) -> Array:
    """How many times as often to draw each event, so that a lifted history holds about one.

    Half goes by each event's share of the expected loss, which gives the least variance, and half
    equally, since that share is only a guess.
    """
    loss = expected * at_risk
    by_loss = loss / loss.sum() if loss.any() else 0
    wanted = np.minimum((by_loss + 1 / len(expected)) / 2, _MOST_EXPECTED_OF_ONE)
    return np.asarray(wanted / expected)


def _most_lifted(candidates: Array, lifts: Array, expected: Array) -> list[int]:
    by_need = np.argsort(-lifts * expected, kind="stable")
    chosen = []
    on_table: Counter[tuple[int, bool]] = Counter()
    for position in by_need[lifts[by_need] >= _LEAST_LIFT][:_MOST_GATES].tolist():
        event = Event(*candidates[position].tolist())
        if event.row != _PUSH:
            on_table[event.variable, event.at_start] += 1
        if event.row == _PUSH or on_table[event.variable, event.at_start] <= _MOST_GATES_ON_A_TABLE:
            chosen.append(position)
    return sorted(chosen)


def _gated(
    part: Slice, sizes: Array, events: Sequence[Event], active: Sequence[bool]
) -> tuple[Slice, Array]:
    """A slice whose variables read their gates, and the true chance that each gate opens."""
    chances = np.zeros(len(events))
    of_tables: dict[int, list[int]] = {}
    of_pushes = []
    for gate, event in enumerate(events):
        if active[gate] and event.row == _PUSH:
            of_pushes.append(gate)
        elif active[gate]:
            of_tables.setdefault(event.variable, []).append(gate)
    part = _with_gated_tables(part, sizes, events, of_tables, chances)
    return _with_gated_pushes(part, sizes, events, of_pushes, chances), chances


def _with_gated_tables(
    part: Slice, sizes: Array, events: Sequence[Event], gates: dict[int, list[int]], chances: Array
) -> Slice:
    """Each gate becomes a parent, slower than the others. Open, it makes its entry certain."""
    table_row = part.table_row.copy()
    blocks = [part.rows]
    next_row = len(part.rows)
    owners: list[int] = []
    new_parents: list[int] = []
    for variable, own_gates in gates.items():
        parents = part.parent[part.parent_start[variable] : part.parent_start[variable + 1]]
        table = part.rows[part.table_row[variable] :][: sizes[parents].prod()].copy()
        used = []
        for gate in own_gates:
            _, row, state, _ = events[gate]
            if row < len(table) and 0 < table[row, state] < _RARE:
                chances[gate] = table[row, state]
                table[row, state] = 0
                table[row] /= table[row].sum()
                used.append(gate)
        # Of two open gates on one row the first wins, as its chance was taken out first.
        tables = table[None]
        for gate in reversed(used):
            opened = tables.copy()
            opened[:, events[gate].row] = np.eye(table.shape[1])[events[gate].state]
            tables = np.concatenate([tables, opened])
        blocks.append(tables.reshape(-1, table.shape[1]))
        table_row[variable] = next_row
        next_row += len(blocks[-1])
        owners += [variable] * len(used)
        new_parents += [len(sizes) + gate for gate in used]
    places = part.parent_start[np.array(owners, dtype=int)]
    return part._replace(
        rows=np.concatenate(blocks),
        table_row=table_row,
        parent_start=part.parent_start + run_starts(np.array(owners, dtype=int), len(sizes)),
        parent=np.insert(part.parent, places, new_parents),
        parent_lag=np.insert(part.parent_lag, places, 0),
    )


def _with_gated_pushes(
    part: Slice, sizes: Array, events: Sequence[Event], gates: list[int], chances: Array
) -> Slice:
    """Each gate joins its push's group, and lets the push through when it is open."""
    strengths = part.cause_strength.copy()
    width = part.rows.shape[1]
    blocks = [part.rows]
    used, causes = [], []
    for gate in gates:
        variable = events[gate].variable
        cause = part.cause_start[variable] + events[gate].state
        if cause < part.cause_start[variable + 1] and 0 < strengths[cause] < _RARE:
            chances[gate] = strengths[cause]
            strengths[cause] = 1
            blocks.append(np.eye(width)[[0, sizes[variable] - 1]])
            used.append(gate)
            causes.append(cause)
    owners = np.array([events[gate].variable for gate in used], dtype=int)
    part = part._replace(cause_strength=strengths)
    added: dict[str, Any] = {
        "cause_parent": [len(sizes) + gate for gate in used],
        "cause_lag": 0,
        "cause_window": 0,
        "cause_strength": 0,
        "cause_row": len(part.rows) + 2 * np.arange(len(used)),
        "cause_closes": False,
        "cause_key": ~part.cause_key[causes],
    }
    places = np.array(causes, dtype=int)
    return part._replace(
        rows=np.concatenate(blocks),
        cause_start=part.cause_start + run_starts(owners, len(sizes)),
        **{name: np.insert(getattr(part, name), places, new) for name, new in added.items()},
    )


def _with_gate_tables(part: Slice, chances: Array, lifts: Array, *, first: bool) -> Slice:
    """Append the gates, and after them the switch that says whether a history is lifted."""
    count = len(part.table_row)
    switch = count + len(chances)
    lifted = chances * lifts / (1 + chances * (lifts - 1))  # the odds are multiplied
    opening = np.append(np.column_stack([chances, lifted]).ravel(), [0.5] * 2 if first else [0, 1])
    rows = np.zeros((len(opening), part.rows.shape[1]))
    rows[:, 0] = 1 - opening
    rows[:, 1] = opening
    added = np.arange(count, switch + 1, dtype=np.int32)
    return part._replace(
        order=np.concatenate([added[::-1], part.order]),
        rows=np.concatenate([part.rows, rows]),
        table_row=np.concatenate([part.table_row, len(part.rows) + 2 * (added - count)]),
        parent_start=np.append(part.parent_start, len(part.parent) + added - count + 1),
        parent=np.append(part.parent, np.full(len(added), switch, np.int32)),
        parent_lag=np.append(part.parent_lag, (added == switch).astype(np.int32)),
        cause_start=np.pad(part.cause_start, (0, len(added)), mode="edge"),
    )


def _extended(network: Network, events: Sequence[Event], slices: Sequence[Slice]) -> Network:
    labels = np.array([f"gate {event[1:]}" for event in events], dtype=object)
    owners = np.array([event.variable for event in events])
    names = [
        f"{label} of {name}" for label, name in zip(labels, network.names[owners], strict=True)
    ]
    switch = np.array(["rare causes are lifted"], dtype=object)
    keys = [network.keys, pair_keys(network.keys[owners], stream_keys(labels)), stream_keys(switch)]
    return replace(
        network,
        names=np.concatenate([network.names, np.array(names, dtype=object), switch]),
        states=[*network.states, *[("no", "yes")] * (len(events) + 1)],
        sizes=np.append(network.sizes, np.full(len(events) + 1, 2, np.int32)),
        keys=np.concatenate(keys),
        slices=tuple(slices),
    )
