"""Draw rare causes more often than they happen, and weigh each history to correct for it.

A catastrophe of probability 1e-5 is missing from most samples, which then look precise. Here each
rare entry of a table, and each rare push, is decided by one of the `gates`. In half of the
histories the gates open far more often. This is defensive importance sampling: no weight exceeds
2, so common outcomes lose at most half their samples.

References
----------
Hesterberg (1995). Weighted average importance sampling and defensive mixture distributions.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.edits import split_at
from ripple_prob.pgm.gates import PUSH, RARE, Event, with_gates
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.onsets import onset_chances
from ripple_prob.pgm.query import Query, Score
from ripple_prob.pgm.surgery import run_entries

_LEAST_LIFT = 2.0  # that is worth a gate
_MOST_EXPECTED_OF_ONE = 0.5  # how often a lifted history may be expected to hold one event
_MOST_GATES = 2000
_MOST_GATES_ON_A_TABLE = 4  # each one doubles the table
_MOST_ROWS_SEARCHED = 27  # of a taller table, only the first row is searched
_MOST_PERIODS_FOLLOWED = 30  # in guessing what a failure costs
_FEW_DRAWS = 3
_TINY = 1e-300  # to divide by in place of 0


@dataclass(frozen=True)
class Lifted:
    """A network with gates, and how to weigh its histories as those of the original.

    The log of how much likelier a history is when lifted is `log_ratio`'s total plus `offset`.
    """

    network: Network
    log_ratio: Score
    offset: float

    def log_weights(self, totals: Array) -> Array:
        """The log of p / (p/2 + q/2) for histories with these totals of `log_ratio`."""
        return np.asarray(np.log(2) - np.logaddexp(0, totals + self.offset))


def lift_rare_causes(
    network: Network, query: Query, stakes: Array, given_until: Array | None = None
) -> Lifted | None:
    """Gate the rare events that put most of `stakes` (one amount per variable) at risk, if any.

    `given_until` [variable] is the last period in which its states come from elsewhere.
    """
    candidates, expected = _rare_events(network)
    if len(candidates) == 0:
        return None
    variables = candidates[:, 0]
    lifts = _lifts(expected, _at_risk(network, stakes)[variables])
    chosen = _most_lifted(candidates, lifts, expected)
    if not chosen:
        return None
    events = [_event(candidates[position]) for position in chosen]
    observed = set(query.likelihoods)
    if given_until is not None:
        for variable in {event.variable for event in events}:
            observed.update((period, variable) for period in range(given_until[variable] + 1))
    gated, offset = with_gates(network, events, lifts[chosen], observed)
    log_ratio = np.zeros((len(gated), network.most_states))
    log_ratio[len(network) : len(network) + len(events), 1] = np.log(lifts[chosen])
    return Lifted(network=gated, log_ratio=Score(log_ratio), offset=offset)


def undrawn_cause(network: Network, stakes: Array, samples: int) -> int | None:
    """The variable, if any, whose rare failures rule the variance and are hardly ever drawn."""
    slice_lengths = np.diff([*network.starts, network.periods])
    chances = onset_chances(network, np.arange(len(network)), network.starts)  # [slice, variable]
    draws = samples * slice_lengths @ chances
    if not ((draws > 0) & (draws < _FEW_DRAWS)).any():
        return None
    squared_costs = np.square(_at_risk(network, stakes / max(stakes.max(), _TINY)))
    variances = draws * squared_costs
    # The ratio of the two sides counts the equally costly failures that would make the variance
    # this uncertain.
    if variances.sum() ** 2 >= _FEW_DRAWS * (variances @ squared_costs):
        return None
    return int((variances * squared_costs).argmax())


def _event(fields: Array) -> Event:
    variable, row, state, at_start = fields.tolist()
    return Event(variable=variable, row=row, state=state, at_start=bool(at_start))


def _rare_events(network: Network) -> tuple[Array, Array]:
    """[event, field of `Event`] for the rare events in order, and how often each is expected."""
    found = []
    expected = []
    for start, stop, time_slice in split_at(network, [1]).spans(network.periods):
        at_start = start == 0
        occasions = 1 if at_start else network.periods
        for fields, chances in (_entries(time_slice, network.sizes), _pushes(time_slice)):
            is_rare = (chances > 0) & (chances * occasions < RARE)
            rare = fields[is_rare]
            found.append(np.column_stack([rare, np.full(len(rare), at_start)]))
            expected.append(chances[is_rare] * (stop - start))
    events, places = np.unique(np.concatenate(found), axis=0, return_inverse=True)
    return events, np.bincount(places.ravel(), weights=np.concatenate(expected))


def _entries(time_slice: Slice, sizes: Array) -> tuple[Array, Array]:
    """The variable, row and state of each possible entry other than state 0, and its chance."""
    children, _ = run_entries(np.diff(time_slice.parent_start))
    log_sizes = np.log(sizes[time_slice.parent])
    heights = np.exp(np.bincount(children, weights=log_sizes, minlength=len(sizes))).round()
    searched = np.where(heights <= _MOST_ROWS_SEARCHED, heights, 1).astype(np.int64)
    variables, rows = run_entries(searched)
    chances = time_slice.rows[time_slice.table_row[variables] + rows, 1:]
    found, column = np.nonzero(chances)
    return np.column_stack([variables[found], rows[found], column + 1]), chances[found, column]


def _pushes(time_slice: Slice) -> tuple[Array, Array]:
    """The same for each push, whose `state` is its place among its child's causes."""
    children, places = run_entries(np.diff(time_slice.cause_start))
    fields = np.column_stack([children, np.full(len(children), PUSH), places])
    return fields, time_slice.cause_strength


def _at_risk(network: Network, stakes: Array) -> Array:
    """Roughly what one failure of each variable costs. It only decides where samples are spent."""
    from scipy.sparse import csr_array

    time_slice = network.slices[-1]
    parents, children, _, _ = time_slice.arcs()
    chances = _chances_of_passing(time_slice, network.sizes)
    passing = csr_array((chances, (parents, children)), shape=(len(network), len(network)))
    at_risk = stakes
    for followed in range(1, min(network.periods, _MOST_PERIODS_FOLLOWED) + 1):
        everything = (followed + 1) * stakes.sum()  # if all fail in all periods so far
        at_risk = np.minimum(stakes + passing @ at_risk, everything)
    return np.asarray(at_risk)


def _chances_of_passing(time_slice: Slice, sizes: Array) -> Array:
    """For each of a slice's arcs, about how often a failure passes along it; 1 if unknown."""
    children, _ = run_entries(np.diff(time_slice.parent_start))
    from_own_past = time_slice.parent == children
    worst_rows = (time_slice.table_row + sizes - 1)[children[from_own_past]]
    by_table = np.ones(len(children))
    by_table[from_own_past] = 1 - time_slice.rows[worst_rows, 0]
    by_push = np.where(time_slice.cause_row >= 0, 1, time_slice.cause_strength)
    return np.concatenate([by_table, by_push])


def _lifts(expected: Array, at_risk: Array) -> Array:
    """How many times as often to draw each event, so that a lifted history holds about one.

    Half goes by each event's share of the expected loss, which gives the least variance, and half
    equally, since that share is only a guess.
    """
    loss = expected * at_risk
    by_loss = loss / loss.sum() if loss.any() else 0
    equally = 1 / len(expected)
    wanted = np.minimum((by_loss + equally) / 2, _MOST_EXPECTED_OF_ONE)
    return np.asarray(wanted / expected)


def _most_lifted(candidates: Array, lifts: Array, expected: Array) -> list[int]:
    """The positions, in rising order, of the candidates that get a gate."""
    by_need = np.argsort(-lifts * expected, kind="stable")
    worth_a_gate = by_need[lifts[by_need] >= _LEAST_LIFT]
    chosen = []
    gates_on: Counter[tuple[int, bool]] = Counter()
    for position in worth_a_gate[:_MOST_GATES].tolist():
        event = _event(candidates[position])
        table = (event.variable, event.at_start)
        if event.is_push:
            chosen.append(position)
        elif gates_on[table] < _MOST_GATES_ON_A_TABLE:
            gates_on[table] += 1
            chosen.append(position)
    return sorted(chosen)
