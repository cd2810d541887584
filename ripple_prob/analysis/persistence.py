"""Whether the links are so strong that one outage keeps itself going.

Pushes around a loop act like reinfection in an SIS epidemic, which can last only if the basic
reproduction number, the largest eigenvalue of the next-generation matrix, exceeds 1. That test is
cheap, and clears most models. It overstates on small loops, so the rest are run.

References
----------
Diekmann, Heesterbeek and Metz (1990), On the definition and the computation of the basic
reproduction ratio R0 in models for infectious diseases in heterogeneous populations.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.model.case import Case
from ripple_prob.model.compile import compile_model
from ripple_prob.pgm import queries
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.settings import BLOCK, Settings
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
_LEAST_RECOVERY = 1e-12  # keeps the outage of a firm that never recovers finite
_ROUNDING = 1e-9  # so that a reproduction number of exactly 1 is not cleared

SELF_SUSTAINING = "the links are strong enough for one outage to sustain itself"
_ADVICE = (
    "Real outages end, so long-run losses are likely overstated: check 'forward' and 'backward', "
    "which apply anew in every period, against 'recovery'"
)


def self_sustaining(case: Case) -> list[str]:
    """A warning if, under the figures of the last period, a single outage never dies out."""
    # The last slice must be an ordinary one, with no firm just back and no link cut.
    network = compile_model(case.parameters) if case.scenario.outages else case.network
    if network.periods == 1:
        return []
    looped = _on_loops(network)
    if not looped.any():
        return []
    last_slice = network.slices[-1]
    durations = _outage_lengths(last_slice, network.most_states)
    # A firm that never recovers stays down whatever its links are.
    recovers = durations < _LONGEST_TRIAL
    looped &= recovers
    reproduction, weights = _power_iteration(_next_generation(last_slice, durations, looped))
    if reproduction < 1:
        return []
    if reproduction > _CLEAR_REPRODUCTION and looped.sum() > _MANY_FIRMS:
        return [f"{SELF_SUSTAINING}: each causes about {reproduction:.2g} more. {_ADVICE}"]

    generation_time = np.average(durations, weights=weights) + network.longest_lag
    periods = int(np.clip(_OUTAGES_IN_A_TRIAL * generation_time, _SHORTEST_TRIAL, _LONGEST_TRIAL))
    origin = int(weights.argmax())
    down = _trial(network, recovers, origin, periods)
    share = _lasting_share(down[:, np.flatnonzero(~case.parameters.hazards)])
    if share is None:
        return []
    return [
        f"{SELF_SUSTAINING}: if {shown(network.names[origin])} goes down once and nothing else "
        f"ever fails, about {percent(share)} of firms are down {periods} periods later. {_ADVICE}"
    ]


def _on_loops(network: Network) -> Array:
    """A mask of the variables whose strongly connected component has others in it."""
    arcs = (part.arcs() for part in network.slices)
    if all((parents <= children).all() for parents, children, _, _ in arcs):
        return np.zeros(len(network), dtype=bool)  # the firms are listed downstream
    from scipy.sparse.csgraph import connected_components

    _, components = connected_components(network.graph, connection="strong")
    return np.asarray(np.bincount(components)[components] > 1)


def _outage_lengths(part: Slice, state_count: int) -> Array:
    """The mean time for each firm to get from its worst state to its best, left alone."""
    parent_counts = np.diff(part.parent_start)
    firms = np.arange(len(part.table_row))
    with_memory = part.parent[part.parent == np.repeat(firms, parent_counts)]
    chained = with_memory[parent_counts[with_memory] == 1]
    lengths = np.ones(len(firms))
    lengths[with_memory] = _SHORTEST_TRIAL / _OUTAGES_IN_A_TRIAL  # a guess, for a wider table
    # Mean first passage times t solve (I - Q) t = 1, where Q is the chain among the down states.
    down_rows = part.table_row[chained, None] + np.arange(1, state_count)
    staying_down = part.rows[down_rows, 1:]
    leaving = np.eye(state_count - 1) * (1 + _LEAST_RECOVERY) - staying_down
    passage_times = np.linalg.solve(leaving, np.ones((state_count - 1, 1)))
    lengths[chained] = passage_times[:, -1, 0]
    return lengths


def _next_generation(part: Slice, durations: Array, looped: Array) -> csr_array:
    """[firm, firm]: about how often one outage of the first pushes the second down."""
    from scipy.sparse import csr_array

    parents, children, _, _ = part.arcs()
    worst_state = part.rows.shape[1] - 1
    from_worst = part.rows[np.maximum(part.cause_row, 0) + worst_state]
    pushes = np.where(part.cause_row >= 0, 1 - from_worst[:, 0], part.cause_strength)
    # The arcs from a table's parents come first, and are taken to push for certain.
    strengths = np.concatenate([np.ones(len(part.parent)), pushes])
    kept = looped[parents] & looped[children] & (parents != children)
    expected = strengths[kept] * durations[parents[kept]]
    count = len(looped)
    return csr_array((expected, (parents[kept], children[kept])), shape=(count, count))


def _power_iteration(matrix: csr_array) -> tuple[float, Array]:
    """The largest eigenvalue, and its vector: how much trouble an outage at each firm leads to."""
    vector = np.full(matrix.shape[0], 1 / matrix.shape[0])
    for _ in range(_POWER_STEPS):
        vector = vector + matrix @ vector  # the shift by 1 damps the swing of a two-way link
        growth = vector.sum()
        vector /= growth
    return float(growth) - 1 + _ROUNDING, vector


def _trial(network: Network, recovers: Array, origin: int, periods: int) -> Array:
    """[period, firm]: the chance of being down after one outage, with no failures of their own."""
    calm = _without_own_failures(network.slices[-1], network.most_states, recovers)
    trial = replace(network, periods=periods, starts=(0,), slices=(calm,))
    outage = Query(forced={(0, origin): network.most_states - 1})
    settings = Settings(samples=BLOCK, seed=0, threads=1)
    if len(network) > _MOST_FIRMS_SOLVED_EXACTLY:
        settings = queries.sampled(settings, trial, outage)
    posterior = queries.marginals(trial, outage, settings)
    return np.asarray(1 - posterior.probabilities[:, :, 0])


def _without_own_failures(part: Slice, state_count: int, recovers: Array) -> Slice:
    """A slice in which no firm fails by itself, and one that never recovers does so at once."""
    best = np.eye(state_count)[0]
    recovery_at_once = np.tile(best, (state_count, 1))
    rows = np.vstack([part.rows, recovery_at_once])
    rows[part.table_row] = best
    return part._replace(rows=rows, table_row=np.where(recovers, part.table_row, len(part.rows)))


def _lasting_share(down: Array) -> float | None:
    """The share of firms down at the end of a trial, to two digits; `None` if it is dying out."""
    periods, firm_count = down.shape
    # Means over some periods, since an outage may go round a loop and not sit still.
    quarter = periods // 4
    halfway = down[quarter : periods // 2].mean(axis=0).sum()
    at_end = down[-quarter:].mean(axis=0).sum()
    if at_end < max(_LEAST_DOWN, _LEAST_KEPT * halfway):
        return None
    return float(f"{at_end / firm_count:.2g}")
