"""Ways to choose the set of suppliers. A set is a mask [supplier], and several are [set, supplier].

Brusset, Ivanov, Jebali, La Torre and Repetto (2023), A dynamic approach to supply chain
reconfiguration and ripple effect analysis in an epidemic.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ripple_prob.analysis.sourcing.miqp import find_rivals
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError

SolverName: TypeAlias = Literal["optimum", "enumeration", "algorithm1", "given"]

MOST_ENUMERATED = 20
_SETS_LISTED = 1024
_CELLS_AT_ONCE = 2**20  # of sets by suppliers by periods
_MOST_SWAP_CELLS = 50 * _CELLS_AT_ONCE  # in one step of the local search
_LEAST_SEARCH_SECONDS = 0.5  # so that even a time limit of 0 gives a fair plan
_LEAST_IMPROVEMENT = 1e-12  # as a share of the cost
_SWAPS_TRIED_FOR_TIES = 256
_TIE_TOLERANCE = 1e-9  # as a share of the cost


class Choice(NamedTuple):
    """A set of suppliers, any proven lower bound on the cost, and any ranking of the best sets."""

    chosen: Array
    bound: float | None = None
    ranked: Array | None = None


@dataclass(frozen=True)
class Solver:
    """A method and its settings, which `source` describes. `start` is a set of suppliers."""

    name: SolverName
    at_capacity: bool
    start: Array
    gap: float
    time_limit: float

    def choose(self, programme: Programme) -> Choice:
        return METHODS[self.name](programme, self)


def costs_of(programme: Programme, sets: Array, *, at_capacity: bool) -> Array:
    """The cost of each set, worked out in batches that bound the memory."""
    batch_count = math.ceil(len(sets) * programme.capacity.size / _CELLS_AT_ONCE)
    batches = np.array_split(sets, batch_count)
    return np.concatenate([programme.cost(batch, at_capacity=at_capacity) for batch in batches])


def optimum(programme: Programme, solver: Solver) -> Choice:
    """Branch and bound, with the best set of a local search as its first incumbent."""
    at_capacity = solver.at_capacity
    began = time.monotonic()
    deadline = began + solver.time_limit
    # Half the time at most, so that the solver has the rest in which to prove a bound.
    search_seconds = max(solver.time_limit / 2, _LEAST_SEARCH_SECONDS)
    incumbent = _local_search(programme, began + search_seconds, at_capacity=at_capacity)
    while True:
        seconds_left = max(0, deadline - time.monotonic())
        chosen, bound = _branch_and_bound(programme, solver, incumbent, seconds_left)
        cost = programme.cost(chosen, at_capacity=at_capacity)
        improved = cost < programme.cost(incumbent, at_capacity=at_capacity)
        proven = bound >= cost * (1 - solver.gap)
        if proven or not improved or time.monotonic() > deadline:
            return Choice(chosen=chosen, bound=bound)
        incumbent = chosen  # the solver knew its cost only to within its tolerances


def enumeration(programme: Programme, solver: Solver) -> Choice:
    """Try every set. Of equals, the smaller wins."""
    count = programme.supplier_count
    if count > MOST_ENUMERATED:
        raise TooLargeError(
            f"enumeration takes at most {MOST_ENUMERATED} suppliers, "
            f"found {count}; use `solver='optimum'`"
        )
    sets = np.array(list(itertools.product((False, True), repeat=count)))
    sets = sets[np.argsort(sets.sum(axis=1), kind="stable")]
    costs = costs_of(programme, sets, at_capacity=solver.at_capacity)
    ranked = sets[np.argsort(costs, kind="stable")[:_SETS_LISTED]]
    return Choice(chosen=ranked[0], bound=float(costs.min()), ranked=ranked)


def algorithm_1(programme: Programme, solver: Solver) -> Choice:
    """Try the suppliers from the least risky, shipping at capacity, and keep what lowers the cost.

    A newcomer that does not help as an addition is tried in place of the riskiest one chosen.
    """
    can_arrive = programme.can_arrive
    mean_risk = np.where(can_arrive, programme.risk, 0).sum(axis=1) / can_arrive.sum(axis=1)
    chosen = solver.start
    for newcomer in np.argsort(mean_risk, kind="stable"):
        if chosen[newcomer]:
            continue
        added = chosen.copy()
        added[newcomer] = True
        riskiest = np.argmax(np.where(chosen, mean_risk, -np.inf))
        swapped = added.copy()
        swapped[riskiest] = False
        cost = programme.cost(chosen, at_capacity=True)
        if programme.cost(added, at_capacity=True) < cost:
            chosen = added
        elif programme.cost(swapped, at_capacity=True) < cost:
            chosen = swapped
    return Choice(chosen=chosen)


def given(programme: Programme, solver: Solver) -> Choice:
    """Keep the suppliers that the user named."""
    return Choice(chosen=solver.start)


METHODS: dict[SolverName, Callable[[Programme, Solver], Choice]] = {
    "optimum": optimum,
    "enumeration": enumeration,
    "algorithm1": algorithm_1,
    "given": given,
}


def ties(programme: Programme, choice: Choice, *, at_capacity: bool) -> Array:
    """Other sets that cost the same and use all their suppliers.

    They are sought among the ranked sets, or else among the swaps of one supplier for another.
    """
    candidates = choice.ranked
    if candidates is None:
        candidates = _likely_swaps(programme, choice.chosen)
    others = candidates[(candidates != choice.chosen).any(axis=1)]
    if not len(others):
        return others
    cost = programme.cost(choice.chosen, at_capacity=at_capacity)
    differences = costs_of(programme, others, at_capacity=at_capacity) - cost
    tied = others[np.abs(differences) <= _TIE_TOLERANCE * cost]
    all_used = (programme.shipping(tied, at_capacity=at_capacity) == tied).all(axis=1)
    return np.asarray(tied[all_used])


def _likely_swaps(programme: Programme, chosen: Array) -> Array:
    """The sets one swap away, from those that swap the suppliers most alike in their prices."""
    leaving, joining = np.nonzero(chosen[:, None] & ~chosen)
    price_gap = np.abs(programme.price[leaving] - programme.price[joining])
    fixed_cost_gap = np.abs(programme.fixed_cost[leaving] - programme.fixed_cost[joining])
    tried = np.lexsort([fixed_cost_gap, price_gap])[:_SWAPS_TRIED_FOR_TIES]
    sets = np.tile(chosen, (len(tried), 1))
    rows = np.arange(len(tried))
    sets[rows, leaving[tried]] = False
    sets[rows, joining[tried]] = True
    return sets


def _branch_and_bound(
    programme: Programme, solver: Solver, incumbent: Array, seconds: float
) -> tuple[Array, float]:
    """The best of the incumbent and its rivals, less any idle supplier, and a bound on the cost."""
    at_capacity = solver.at_capacity
    if not at_capacity:
        incumbent = incumbent | (programme.fixed_cost == 0)  # these cost nothing unless they help
    if programme.cost(incumbent, at_capacity=at_capacity) == 0:
        return programme.shipping(incumbent, at_capacity=at_capacity), 0.0
    rivals = find_rivals(
        programme, incumbent, at_capacity=at_capacity, gap=solver.gap, time_limit=seconds
    )
    sets = np.array([incumbent, *rivals.sets])
    best = sets[costs_of(programme, sets, at_capacity=at_capacity).argmin()]
    return programme.shipping(best, at_capacity=at_capacity), rivals.bound


def _local_search(programme: Programme, deadline: float, *, at_capacity: bool) -> Array:
    """Steepest descent from the empty set: first by adding and dropping, then also by swapping."""
    chosen = np.zeros(programme.supplier_count, dtype=bool)
    for may_swap in (False, True):
        while time.monotonic() < deadline:
            sets = np.vstack([chosen, _neighbours(programme, chosen, may_swap=may_swap)])
            costs = costs_of(programme, sets, at_capacity=at_capacity)
            if costs.min() >= costs[0] * (1 - _LEAST_IMPROVEMENT):
                break
            chosen = sets[costs.argmin()]
    return chosen


def _neighbours(programme: Programme, chosen: Array, *, may_swap: bool) -> Array:
    """The sets with one supplier added or dropped, and the swaps if there are not too many."""
    flips = np.eye(len(chosen), dtype=bool)
    swap_count = np.count_nonzero(chosen) * np.count_nonzero(~chosen)
    if may_swap and swap_count * programme.capacity.size < _MOST_SWAP_CELLS:
        swaps = flips[chosen][:, None] | flips[~chosen]  # [leaving, joining, supplier]
        flips = np.vstack([flips, swaps.reshape(-1, len(chosen))])
    return np.asarray(chosen ^ flips)
