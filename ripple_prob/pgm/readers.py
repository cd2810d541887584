"""The arcs of a network by parent, for algorithms that follow a change forward."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, run_starts


class Readers(NamedTuple):
    """Who reads each variable, and over which lags, in any slice."""

    start: Array
    child: Array
    shortest: Array
    longest: Array

    @classmethod
    def of(cls, network: Network) -> Readers:
        arcs = np.concatenate([np.column_stack(part.arcs()) for part in network.slices])
        arcs = arcs[np.lexsort(arcs.T[::-1])]
        distinct = np.diff(arcs, axis=0, prepend=-1).any(axis=1)
        parent, *rest = np.ascontiguousarray(arcs[distinct].T, dtype=np.int32)
        return cls(run_starts(parent, len(network)), *rest)
