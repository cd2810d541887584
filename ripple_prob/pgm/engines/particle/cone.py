"""The ancestors of the evidence: the only cells that the weights depend on."""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.jit import kernel

NEVER_NEEDED = -1


def evidence_cone(network: Network, query: Query) -> Array:
    """[variable]: the last period in which it can affect an observation, or `NEVER_NEEDED`."""
    needed_until = np.full(len(network), NEVER_NEEDED, np.int32)
    for period, variable in query.likelihoods:
        needed_until[variable] = period
    for start, stop, part in reversed(network.spans(query.last_observed + 1)):
        _extend_to_parents(part, start, stop, needed_until)
    return needed_until


@kernel
def _extend_to_parents(part: Slice, start: int, stop: int, needed_until: Array) -> None:
    """Raise each variable's last needed period to cover what needed variables read."""
    for period in range(stop - 1, start - 1, -1):
        for position in range(len(part.order) - 1, -1, -1):
            child = part.order[position]
            if needed_until[child] < period:
                continue
            for entry in range(part.parent_start[child], part.parent_start[child + 1]):
                parent = part.parent[entry]
                needed_until[parent] = max(needed_until[parent], period - part.parent_lag[entry])
            for cause in range(part.cause_start[child], part.cause_start[child + 1]):
                parent = part.cause_parent[cause]
                needed_until[parent] = max(needed_until[parent], period - part.cause_lag[cause])
