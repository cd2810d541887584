"""Ways to choose the set of suppliers. A set is a mask [supplier], and several are [set, supplier].

Brusset, Ivanov, Jebali, La Torre and Repetto (2023), A dynamic approach to supply chain
reconfiguration and ripple effect analysis in an epidemic.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.miqp import find_rivals
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.analysis.sourcing.relaxation import cut_at, relax
from ripple_prob.analysis.sourcing.results.planning import SOLVER_TOLERANCE, room_left
from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError

SolverName: TypeAlias = Literal["optimum", "enumeration", "algorithm1", "given"]

MOST_ENUMERATED = 20
SETS_LISTED = 1024
USUAL_SECONDS = 60  # for one search by `optimum`, in a run without a time limit
TIE_TOLERANCE = 1e-9  # as a share of the cost
_CELLS_AT_ONCE = 2**20  # of sets by suppliers by periods
_MOST_SWAP_CELLS = 50 * _CELLS_AT_ONCE  # in one step of the local search
_MOST_CELLS_FROM_EMPTY = 2 * _CELLS_AT_ONCE  # likewise, for it to start from the empty set
_MOST_RELAXED_CUTS = 500
_LEAST_RELAXED_CUTS = 50  # even without time, if they are no more work than one batch of sets
_LEAST_IMPROVEMENT = 1e-12  # as a share of the cost
_SWAPS_TRIED_FOR_TIES = 256


class Choice(NamedTuple):
    """A set of suppliers, any proven lower bound on the cost, and any ranking of the best sets.

    `stopped` says that the deadline ended the search.
    """

    chosen: Array
    bound: float | None = None
    ranked: Array | None = None
    stopped: bool = False


@dataclass(frozen=True)
class Solver:
    """A method and its settings, which `source` describes. `start` is a set of suppliers."""

    name: SolverName
    at_capacity: bool
    start: Array
    gap: float

    def choose(self, programme: Programme, deadline: Deadline) -> Choice:
        return METHODS[self.name](programme, self, deadline)


def shortfall_warnings(solver: Solver, gap: float | None, *, stopped: bool) -> list[str]:
    """A warning if a search did less than was asked of it."""
    if gap is None:
        unfinished = "the time limit cut the search short; raise `time_limit=`"
        return [unfinished] if stopped else []
    if gap <= solver.gap + SOLVER_TOLERANCE:
        return []
    if stopped:
        return [f"the search reached its time limit, and {room_left(gap)}; raise `time_limit=`"]
    return [f"the solver reached its precision, and {room_left(gap)}"]


def costs_of(programme: Programme, sets: Array, deadline: Deadline, *, at_capacity: bool) -> Array:
    """The costs of the first sets, as many as time allows, in batches that bound the memory."""
    batch_count = math.ceil(len(sets) * programme.capacity.size / _CELLS_AT_ONCE)
    batches = deadline.within(np.array_split(sets, min(batch_count, len(sets))))
    return np.concatenate([programme.cost(batch, at_capacity=at_capacity) for batch in batches])


def every_set(count: int) -> Array:
    """All sets of so many suppliers, the smaller first."""
    if count > MOST_ENUMERATED:
        raise TooLargeError(
            f"enumeration takes at most {MOST_ENUMERATED} suppliers, "
            f"found {count}; use `solver='optimum'`"
        )
    numbers = np.arange(2**count, dtype=">u4")
    numbers = numbers[np.argsort(np.bitwise_count(numbers), kind="stable")]
    bits = np.unpackbits(numbers.view(np.uint8).reshape(-1, 4), axis=1)
    return bits[:, -count:].astype(bool)


def optimum(programme: Programme, solver: Solver, deadline: Deadline) -> Choice:
    """Branch and bound, with the best set of a local search as its first incumbent."""
    at_capacity = solver.at_capacity
    deadline = deadline.or_after(USUAL_SECONDS)
    incumbent, known_bound = _first_incumbent(programme, deadline, at_capacity=at_capacity)
    while True:
        chosen, bound = _branch_and_bound(programme, solver, incumbent, deadline)
        bound = max(bound, known_bound)
        cost = programme.cost(chosen, at_capacity=at_capacity)
        improved = cost < programme.cost(incumbent, at_capacity=at_capacity)
        if bound >= cost * (1 - solver.gap):
            return Choice(chosen=chosen, bound=bound)
        if deadline.passed():
            tangent = cut_at([programme], chosen, at_capacity=at_capacity)
            return Choice(chosen=chosen, bound=max(bound, tangent.least()), stopped=True)
        if not improved:
            return Choice(chosen=chosen, bound=bound)
        incumbent = chosen  # the solver knew its cost only to within its tolerances
        known_bound = bound


def enumeration(programme: Programme, solver: Solver, deadline: Deadline) -> Choice:
    """Try every set. Of equals, the smaller wins."""
    sets = every_set(programme.supplier_count)
    costs = costs_of(programme, sets, deadline, at_capacity=solver.at_capacity)
    ranked = sets[np.argsort(costs, kind="stable")[:SETS_LISTED]]
    if len(costs) < len(sets):
        tangent = cut_at([programme], ranked[0], at_capacity=solver.at_capacity)
        return Choice(chosen=ranked[0], bound=tangent.least(), ranked=ranked, stopped=True)
    return Choice(chosen=ranked[0], bound=float(costs.min()), ranked=ranked)


def algorithm_1(programme: Programme, solver: Solver, deadline: Deadline) -> Choice:
    """The paper's heuristic, in which every chosen supplier ships at capacity."""

    def cost_of(chosen: Array) -> float:
        return float(programme.cost(chosen, at_capacity=True))

    return by_rising_risk(programme, solver.start, cost_of, deadline)


def by_rising_risk(
    programme: Programme, chosen: Array, cost_of: Callable[[Array], float], deadline: Deadline
) -> Choice:
    """Try the suppliers from the least risky, and keep what lowers the cost.

    A newcomer that does not help as an addition is tried in place of the riskiest one chosen.
    """
    can_arrive = programme.can_arrive
    mean_risk = np.where(can_arrive, programme.risk, 0).sum(axis=1) / can_arrive.sum(axis=1)
    deadline = deadline.with_grace()
    for newcomer in np.argsort(mean_risk, kind="stable"):
        if chosen[newcomer]:
            continue
        if deadline.passed():
            return Choice(chosen=chosen, stopped=True)
        added = chosen.copy()
        added[newcomer] = True
        riskiest = np.argmax(np.where(chosen, mean_risk, -np.inf))
        swapped = added.copy()
        swapped[riskiest] = False
        cost = cost_of(chosen)
        if cost_of(added) < cost:
            chosen = added
        elif cost_of(swapped) < cost:
            chosen = swapped
    return Choice(chosen=chosen)


def given(programme: Programme, solver: Solver, deadline: Deadline) -> Choice:
    """Keep the suppliers that the user named."""
    return Choice(chosen=solver.start)


METHODS: dict[SolverName, Callable[[Programme, Solver, Deadline], Choice]] = {
    "optimum": optimum,
    "enumeration": enumeration,
    "algorithm1": algorithm_1,
    "given": given,
}


def ties(programme: Programme, choice: Choice, deadline: Deadline, *, at_capacity: bool) -> Array:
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
    differences = costs_of(programme, others, deadline, at_capacity=at_capacity) - cost
    tied = others[np.flatnonzero(np.abs(differences) <= TIE_TOLERANCE * cost)]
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
    programme: Programme, solver: Solver, incumbent: Array, deadline: Deadline
) -> tuple[Array, float]:
    """The best of the incumbent and its rivals, less any idle supplier, and a bound on the cost."""
    at_capacity = solver.at_capacity
    if not at_capacity:
        incumbent = incumbent | (programme.fixed_cost == 0)  # these cost nothing unless they help
    if programme.cost(incumbent, at_capacity=at_capacity) == 0:
        return programme.shipping(incumbent, at_capacity=at_capacity), 0.0
    rivals = find_rivals(
        programme, incumbent, at_capacity=at_capacity, gap=solver.gap, deadline=deadline
    )
    sets = np.array([incumbent, *rivals.sets])
    costs = [programme.cost(chosen, at_capacity=at_capacity) for chosen in sets]
    best = sets[np.argmin(costs)]
    return programme.shipping(best, at_capacity=at_capacity), rivals.bound


def _first_incumbent(
    programme: Programme, deadline: Deadline, *, at_capacity: bool
) -> tuple[Array, float]:
    """A good set, and a lower bound on the cost. It leaves time in which to prove a better one.

    The descent from the empty set takes a step for each supplier that it adds. Where that is too
    slow, the rounded relaxation is the start.
    """
    count = programme.supplier_count
    search = partial(_local_search, programme, at_capacity=at_capacity)
    chosen = np.zeros(count, dtype=bool)
    if count * programme.capacity.size <= _MOST_CELLS_FROM_EMPTY:
        halfway = deadline.part(0.5).with_grace()
        chosen = search(chosen, halfway)
        if not halfway.passed():
            return chosen, 0.0
    cut = partial(cut_at, [programme], at_capacity=at_capacity)
    relaxed = relax(
        cut,
        np.ones(count),
        deadline.part(0.8),
        most_cuts=_MOST_RELAXED_CUTS,
        least_cuts=min(math.ceil(_CELLS_AT_ONCE / programme.capacity.size), _LEAST_RELAXED_CUTS),
    )
    starts = np.array([chosen, relaxed.rounded()])
    start = starts[programme.cost(starts, at_capacity=at_capacity).argmin()]
    return search(start, deadline.part(0.3)), relaxed.bound()


def _local_search(
    programme: Programme, chosen: Array, deadline: Deadline, *, at_capacity: bool
) -> Array:
    """Steepest descent from a set: first by adding and dropping, then also by swapping."""
    for may_swap in (False, True):
        while not deadline.passed():
            sets = np.vstack([chosen, _neighbours(programme, chosen, may_swap=may_swap)])
            costs = costs_of(programme, sets, deadline, at_capacity=at_capacity)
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
