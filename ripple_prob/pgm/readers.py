"""The arcs of a network by parent, for algorithms that follow a change forward."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, run_starts


class Readers(NamedTuple):
    """The children of each variable in any slice, as compressed sparse rows.

    Attributes
    ----------
    start
        Per variable, and one more: where its run of arcs begins.
    child, shortest, longest
        Per arc: the variable that reads it, and the range of lags at which it does.
    """

    start: Array
    child: Array
    shortest: Array
    longest: Array

    @classmethod
    def of(cls, network: Network) -> Readers:
        """The distinct arcs of all slices, sorted by parent."""
        arcs = np.concatenate([np.column_stack(time_slice.arcs()) for time_slice in network.slices])
        columns = np.ascontiguousarray(_distinct_rows(arcs).T, dtype=np.int32)
        parent, child, shortest, longest = columns
        start = run_starts(parent, len(network))
        return cls(start=start, child=child, shortest=shortest, longest=longest)


def _distinct_rows(rows: Array) -> Array:
    """`np.unique(rows, axis=0)` for rows of whole numbers from 0, but faster."""
    ordered = rows[np.lexsort(rows.T[::-1])]  # `lexsort` goes by its last key first
    is_new = np.diff(ordered, axis=0, prepend=-1).any(axis=1)
    return np.asarray(ordered[is_new])
