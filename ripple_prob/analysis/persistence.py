"""Whether the links are so strong that one outage keeps itself going.

Pushes around a loop act like reinfection in an SIS epidemic, which can last only if the largest
eigenvalue of its next-generation matrix exceeds 1 (Diekmann, Heesterbeek and Metz, 1990). That
test is cheap, and clears most models. It overstates on small loops, so the rest are run.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.model.case import Case
from ripple_prob.pgm import queries
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.settings import BLOCK, EngineName, Settings
from ripple_prob.text import percent

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SHORTEST_TRIAL = 52
_LONGEST_TRIAL = 520
_OUTAGES_IN_A_TRIAL = 12
_POWER_STEPS = 20
# An outage lasts if this many firms are expected to be down at the end of the trial, and no fewer
# than this share of those that were down halfway.
_LEAST_DOWN = 0.2
_LEAST_KEPT = 0.75
# Among this many firms on loops, such a reproduction number needs no trial.
_MANY_FIRMS = 5000
_CLEAR_REPRODUCTION = 2.0
_MOST_FIRMS_SOLVED_EXACTLY = 6

SELF_SUSTAINING = "the links are strong enough for one outage to sustain itself"
_ADVICE = (
    "Real outages end, so long-run losses are likely overstated: check 'forward' and 'backward', "
    "which apply anew in every period, against 'recovery'"
)


def self_sustaining(case: Case) -> list[str]:
    """A warning if, under the figures of the last period, a single outage never dies out."""
    network = case.network
    part = network.slices[-1]
    if network.periods == 1:
        return []
    looped = _on_loops(network)
    if not looped.any():
        return []
    durations = _outage_lengths(part, network.most_states)
    # A firm that never recovers stays down whatever its links are.
    recovers = durations < _LONGEST_TRIAL
    looped &= recovers
    reproduction, weights = _largest_eigenvalue(_next_generation(part, durations, looped))
    if reproduction < 1:
        return []
    if reproduction > _CLEAR_REPRODUCTION and looped.sum() > _MANY_FIRMS:
        return [f"{SELF_SUSTAINING}: each causes about {reproduction:.2g} more. {_ADVICE}"]
    slowest = np.average(durations, weights=weights) + network.longest_lag
    periods = int(np.clip(_OUTAGES_IN_A_TRIAL * slowest, _SHORTEST_TRIAL, _LONGEST_TRIAL))
    origin = int(weights.argmax())
    down = _trial(network, recovers, origin, periods)[:, np.flatnonzero(~case.parameters.hazards)]
    # Means over some periods, since an outage may go round a loop and not sit still.
    halfway = down[periods // 4 : periods // 2].mean(axis=0).sum()
    at_end = down[-(periods // 4) :].mean(axis=0).sum()
    if at_end < max(_LEAST_DOWN, _LEAST_KEPT * halfway):
        return []
    share = float(f"{at_end / down.shape[1]:.2g}")
    return [
        f"{SELF_SUSTAINING}: if {shown(network.names[origin])} goes down once and nothing else "
        f"ever fails, about {percent(share)} of firms are down {periods} periods later. {_ADVICE}"
    ]


def _on_loops(network: Network) -> Array:
    from scipy.sparse.csgraph import connected_components

    _, components = connected_components(network.graph, connection="strong")
    return np.asarray(np.bincount(components)[components] > 1)


def _outage_lengths(part: Slice, size: int) -> Array:
    """The mean time for each firm to get from its worst state to its best, left alone."""
    firms = np.arange(len(part.table_row))
    reads_itself = part.parent == np.repeat(firms, np.diff(part.parent_start))
    readers = part.parent[reads_itself]
    chained = readers[np.diff(part.parent_start)[readers] == 1]
    lengths = np.ones(len(firms))
    lengths[readers] = _SHORTEST_TRIAL / _OUTAGES_IN_A_TRIAL  # a guess, for a wider table
    staying_down = part.rows[part.table_row[chained, None] + np.arange(1, size), 1:]
    leaving = np.eye(size - 1) * (1 + 1e-12) - staying_down
    lengths[chained] = np.linalg.solve(leaving, np.ones((size - 1, 1)))[:, -1, 0]
    return lengths


def _next_generation(part: Slice, durations: Array, looped: Array) -> csr_array:
    """Firm by firm: about how often one outage of the first pushes the second down."""
    from scipy.sparse import csr_array

    parents, children, _, _ = part.arcs()
    worst_row = part.rows[np.maximum(part.cause_row, 0) + part.rows.shape[1] - 1]
    pushes = np.where(part.cause_row >= 0, 1 - worst_row[:, 0], part.cause_strength)
    strengths = np.concatenate([np.ones(len(part.parent)), pushes])
    kept = looped[parents] & looped[children] & (parents != children)
    expected = strengths[kept] * durations[parents[kept]]
    return csr_array((expected, (parents[kept], children[kept])), shape=(len(looped),) * 2)


def _largest_eigenvalue(matrix: csr_array) -> tuple[float, Array]:
    """By power iteration, with its vector: how much trouble an outage at each firm leads to."""
    vector = np.full(matrix.shape[0], 1 / matrix.shape[0])
    for _ in range(_POWER_STEPS):
        vector = vector + matrix @ vector  # the shift damps the swing of a two-way link
        growth = vector.sum()
        vector /= growth
    return float(growth) - 1 + 1e-9, vector


def _trial(network: Network, recovers: Array, origin: int, periods: int) -> Array:
    """[period, firm]: the chance of being down after one outage, with no failures of their own."""
    part = network.slices[-1]
    best = np.eye(network.most_states)[0]
    rows = np.vstack([part.rows, np.tile(best, (network.most_states, 1))])
    rows[part.table_row] = best
    calm = part._replace(rows=rows, table_row=np.where(recovers, part.table_row, len(part.rows)))
    trial = replace(network, periods=periods, starts=(0,), slices=(calm,))
    engine: EngineName = "auto" if len(network) <= _MOST_FIRMS_SOLVED_EXACTLY else "sampling"
    settings = Settings(engine=engine, samples=BLOCK, seed=0, threads=1)
    posterior = queries.marginals(
        trial, Query(forced={(0, origin): network.most_states - 1}), settings
    )
    return np.asarray(1 - posterior.probabilities[:, :, 0])
