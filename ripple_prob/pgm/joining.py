"""Two compiled networks as one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice, stream_keys

Push = tuple[int, int, Array]


def joined(driven: Network, driver: Network, pushes: Sequence[Push]) -> Network:
    """The variables of `driven`, then those of `driver`, which has no causes of its own.

    Each push is (a variable of `driver`, one of `driven`, a matrix), and acts in the same period.
    """
    starts = tuple(sorted({*driven.starts, *driver.starts}))
    names = np.array([f"({name})" for name in driver.names], dtype=object)
    pushes = sorted(pushes, key=lambda push: push[1])
    keys = stream_keys(np.array([repr((names[a], driven.names[b])) for a, b, _ in pushes], object))
    return Network(
        np.concatenate([driven.names, names]),
        [*driven.states, *driver.states],
        np.concatenate([driven.sizes, driver.sizes]),
        np.concatenate([driven.keys, stream_keys(names)]),
        driven.periods,
        starts,
        tuple(_joined(driven.slice_at(t), driver.slice_at(t), pushes, keys) for t in starts),
    )


def _joined(first: Slice, second: Slice, pushes: Sequence[Push], keys: Array) -> Slice:
    count, tables = len(first.table_row), [first.rows, second.rows, *(push[2] for push in pushes)]
    width, offsets = max(table.shape[1] for table in tables), np.cumsum(list(map(len, tables)))
    children = np.array([push[1] for push in pushes])
    ends = first.cause_start + np.searchsorted(children, np.arange(count + 1))
    added: dict[str, Any] = {
        "cause_parent": [count + push[0] for push in pushes],
        "cause_lag": 0,
        "cause_window": 0,
        "cause_strength": 0,
        "cause_row": offsets[1:-1],
        "cause_closes": True,
        "cause_key": keys,
    }
    return Slice(
        order=np.concatenate([second.order + count, first.order]),
        rows=np.vstack([np.pad(table, [(0, 0), (0, width - table.shape[1])]) for table in tables]),
        table_row=np.concatenate([first.table_row, second.table_row + len(first.rows)]),
        parent_start=np.concatenate(
            [first.parent_start, second.parent_start[1:] + len(first.parent)]
        ),
        parent=np.concatenate([first.parent, second.parent + count]),
        parent_lag=np.concatenate([first.parent_lag, second.parent_lag]),
        cause_start=np.pad(ends, (0, len(second.table_row)), "edge"),
        **{
            name: np.insert(getattr(first, name), first.cause_start[children + 1], values)
            for name, values in added.items()
        },
    )
