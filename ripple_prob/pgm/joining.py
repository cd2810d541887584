"""Two compiled networks as one, in which variables of the second push those of the first."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice, stream_keys
from ripple_prob.pgm.surgery import stacked, with_empty_runs, with_matrix_causes, with_variables


class Push(NamedTuple):
    """A cause that reaches from one network into the other, within a period."""

    parent: int  # a variable of the driver
    child: int  # a variable of the driven network
    matrix: Array  # [state of the parent, push]


def joined(driven: Network, driver: Network, pushes: Iterable[tuple[int, int, Array]]) -> Network:
    """The variables of `driven`, then those of `driver`, which has no causes of its own.

    Each of `pushes` has the fields of a `Push`.
    """
    by_child = sorted(map(Push._make, pushes), key=lambda push: push.child)
    names = [f"({name})" for name in driver.names]
    labels = [repr((names[push.parent], driven.names[push.child])) for push in by_child]
    push_keys = stream_keys(np.array(labels, dtype=object))
    starts = tuple(sorted({*driven.starts, *driver.starts}))
    slices = [
        _joined_slice(driven.slice_at(start), driver.slice_at(start), by_child, push_keys)
        for start in starts
    ]
    return with_variables(
        replace(driven, starts=starts),
        names=names,
        states=driver.states,
        keys=stream_keys(np.array(names, dtype=object)),
        slices=slices,
    )


def _joined_slice(driven: Slice, driver: Slice, pushes: Sequence[Push], keys: Array) -> Slice:
    offset = len(driven.table_row)  # of the driver's variables
    rows, first_rows = stacked([driven.rows, driver.rows, *(push.matrix for push in pushes)])
    driver_parent_ends = driver.parent_start[1:] + len(driven.parent)
    side_by_side = driven._replace(
        order=np.concatenate([driver.order + offset, driven.order]),
        rows=rows,
        table_row=np.concatenate([driven.table_row, driver.table_row + len(driven.rows)]),
        parent_start=np.concatenate([driven.parent_start, driver_parent_ends]),
        parent=np.concatenate([driven.parent, driver.parent + offset]),
        parent_lag=np.concatenate([driven.parent_lag, driver.parent_lag]),
        cause_start=with_empty_runs(driven.cause_start, len(driver.table_row)),
    )
    children = np.array([push.child for push in pushes])
    return with_matrix_causes(
        side_by_side,
        children=children,
        places=driven.cause_start[children + 1],  # after each child's own causes
        parents=[offset + push.parent for push in pushes],
        first_rows=first_rows[2:],
        keys=keys,
        closes=True,
    )
