"""The most that each shock can be expected to cost in each period.

A shock that no walk has met may still cost up to one walk's worth. But most shocks cannot reach
that far, and this bound says so. It adds up the chances of all paths, as if none overlapped.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Slice
from ripple_prob.pgm.questions import Shocks


def most_losses(shocks: Shocks, variables: Array, stakes: Array) -> Iterator[Array]:
    """[shock, score] for each period from the first shocked one. `stakes` is [variable, score]."""
    network = shocks.network
    first = min(shocks.periods)
    steps = _steps(network.slices[network.slice_index(first) :])
    whole = stakes.sum(axis=0)
    # What a change in each variable may cost so many periods later.
    after: list[Array] = []
    for delay in range(network.periods - first):
        reached = stakes if delay == 0 else np.zeros_like(stakes)
        for lag, step in steps.items():
            if 0 < lag <= delay:
                reached = reached + step @ after[delay - lag]
        if 0 in steps:  # paths within a period are not followed, so they may reach anything
            reached = np.where(np.diff(steps[0].indptr)[:, None] > 0, whole, reached)
        after.append(np.minimum(reached, whole).astype(np.float32))
        earlier = [first + delay - period for period in shocks.periods if period <= first + delay]
        yield np.minimum(sum(after[since][variables] for since in earlier), whole)


def _steps(slices: tuple[Slice, ...]) -> dict[int, csr_array]:
    """By lag, [parent, child]: the most that a parent's change is likely to change the child."""
    steps: dict[int, csr_array] = {}
    for part in slices:
        count = len(part.table_row)
        parents, children, shortest, longest = part.arcs()
        chances = np.concatenate([_own_chances(part), _push_chances(part)])
        for lag in range(longest.max(initial=0) + 1):
            arcs = (shortest <= lag) & (lag <= longest) & (chances > 0)
            if arcs.any():
                step = csr_array((chances[arcs], (parents[arcs], children[arcs])), (count, count))
                steps[lag] = step.maximum(steps[lag]) if lag in steps else step
    return steps


def _own_chances(part: Slice) -> Array:
    """For each table with a parent: the chance that a number draws unlike states from its rows."""
    first_rows = part.table_row[np.diff(part.parent_start) > 0]
    tails = part.tails()[first_rows[:, None] + np.arange(part.rows.shape[1])]
    return np.asarray(np.minimum(np.ptp(tails, axis=1).sum(axis=1), 1))


def _push_chances(part: Slice) -> Array:
    return np.where(part.cause_row >= 0, 1, part.cause_strength)
