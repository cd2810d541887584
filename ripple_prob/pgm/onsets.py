"""Give a variable's spontaneous departures from state 0 a variable of their own.

An *onset* is the event that the variable's own table leaves state 0 if all its parents are in
state 0. Its posterior tells a failure that began here from one that was caught.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice, stream_keys
from ripple_prob.pgm.surgery import (
    EVENT_STATES,
    own_rows,
    with_empty_runs,
    with_first_parents,
    with_variables,
)


def with_onsets(network: Network, variables: Array) -> Network:
    """The same distribution, with an onset appended for each of `variables`, in rising order."""
    return with_variables(
        network,
        names=[f"onset of {name}" for name in network.names[variables]],
        states=[EVENT_STATES] * len(variables),
        keys=stream_keys(network.keys[variables]),
        slices=[_split_off(time_slice, network.sizes, variables) for time_slice in network.slices],
    )


def onset_chances(
    network: Network, variables: Array, periods: Iterable[int] | None = None
) -> Array:
    """[period, variable]: the prior probability of each onset, by default in all periods."""
    chances = []
    for period in range(network.periods) if periods is None else periods:
        time_slice = network.slice_at(period)
        first_rows = time_slice.table_row[variables]
        chances.append(time_slice.rows[first_rows, 1:].sum(axis=1))
    return np.array(chances)


def _split_off(time_slice: Slice, sizes: Array, variables: Array) -> Slice:
    """Append the onsets, and make each the first parent of its variable."""
    onsets = len(sizes) + np.arange(len(variables), dtype=np.int32)
    table_row = np.concatenate([time_slice.table_row, np.zeros_like(onsets)])
    blocks = [time_slice.rows]
    next_row = len(time_slice.rows)
    for variable, onset in zip(variables, onsets, strict=True):
        prior, conditional = _factorised(own_rows(time_slice, sizes, variable))
        blocks += [prior, conditional]
        table_row[onset] = next_row
        table_row[variable] = next_row + len(prior)
        next_row += len(prior) + len(conditional)
    extended = time_slice._replace(
        order=np.concatenate([onsets, time_slice.order]),
        rows=np.concatenate(blocks),
        table_row=table_row,
        parent_start=with_empty_runs(time_slice.parent_start, len(onsets)),
        cause_start=with_empty_runs(time_slice.cause_start, len(onsets)),
    )
    return with_first_parents(extended, children=variables, parents=onsets)


def _factorised(table: Array) -> tuple[Array, Array]:
    """An own table [row, state] as two: the onset's, and the variable's given the onset.

    Only the first row, that of all parents in state 0, depends on the onset.
    """
    stays = table[0, 0]
    leaves = table[0, 1:].sum()
    prior = np.zeros_like(table[:1])
    prior[0, :2] = [stays, leaves]
    without_onset = table.copy()
    without_onset[0] = 0
    without_onset[0, 0] = 1
    with_onset = without_onset.copy()
    if leaves:
        with_onset[0, 0] = 0
        with_onset[0, 1:] = table[0, 1:] / leaves
    return prior, np.concatenate([without_onset, with_onset])
