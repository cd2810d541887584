"""Three ways to choose the set of suppliers."""

from __future__ import annotations

import itertools
import time
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError

MOST_ENUMERATED = 20
_SETS_LISTED = 1024
_CELLS_AT_ONCE = 2**20
_SWAPS_TRIED = 256
_LEAST_CLIMB = 0.5  # seconds, so that even a time limit of 0 gives a fair plan
_ROUNDING = 1e-9


class Choice(NamedTuple):
    """A mask of suppliers, any proven lower bound on the cost, and any ranking of the best sets."""

    chosen: Array
    bound: float | None
    ranked: Array | None = None


def costs_of(programme: Programme, sets: Array, *, at_capacity: bool) -> Array:
    pieces = np.array_split(sets, -(-len(sets) * programme.capacity.size // _CELLS_AT_ONCE))
    return np.concatenate([programme.cost(piece, at_capacity=at_capacity) for piece in pieces])


def ties(programme: Programme, choice: Choice, *, at_capacity: bool) -> Array:
    """Other sets that cost the same and use all their suppliers.

    They are sought among the ranked sets, or else among the swaps of one supplier for another.
    """
    sets = _likely_swaps(programme, choice.chosen) if choice.ranked is None else choice.ranked
    sets = sets[(sets != choice.chosen).any(axis=1)]
    if not len(sets):
        return sets
    cost = programme.cost(choice.chosen, at_capacity=at_capacity)
    sets = sets[
        np.abs(costs_of(programme, sets, at_capacity=at_capacity) - cost) <= _ROUNDING * cost
    ]
    shipping = programme.arrivals(sets, at_capacity=at_capacity).any(axis=-1)
    return np.asarray(sets[(shipping == sets).all(axis=1)])


def _likely_swaps(programme: Programme, chosen: Array) -> Array:
    """The sets one swap away, from those that swap the suppliers most alike in their prices."""
    leaving, joining = np.nonzero(chosen[:, None] & ~chosen)
    price_gap = np.abs(programme.price[leaving] - programme.price[joining])
    fixed_gap = np.abs(programme.fixed[leaving] - programme.fixed[joining])
    tried = np.lexsort([fixed_gap, price_gap])[:_SWAPS_TRIED]
    sets = np.tile(chosen, (len(tried), 1))
    rows = np.arange(len(tried))
    sets[rows, leaving[tried]] = False
    sets[rows, joining[tried]] = True
    return sets


def enumeration(programme: Programme, *, at_capacity: bool) -> Choice:
    """Try every set. Of equals, the smaller wins."""
    count = len(programme.fixed)
    if count > MOST_ENUMERATED:
        raise TooLargeError(
            f"enumeration takes at most {MOST_ENUMERATED} suppliers, "
            f"found {count}; use --solver optimum"
        )
    sets = np.array(list(itertools.product((False, True), repeat=count)))
    sets = sets[np.argsort(sets.sum(axis=1), kind="stable")]
    costs = costs_of(programme, sets, at_capacity=at_capacity)
    ranked = sets[np.argsort(costs, kind="stable")[:_SETS_LISTED]]
    return Choice(ranked[0], float(costs.min()), ranked)


def algorithm_1(programme: Programme, start: Array) -> Choice:
    """Try the suppliers from the least risky, shipping at capacity, and keep what lowers the cost.

    A newcomer that does not help as an addition is tried in place of the riskiest one chosen.
    """
    shipping = np.arange(len(programme.demand)) >= programme.lead[:, None]
    risk = (programme.risk * shipping).sum(axis=1) / shipping.sum(axis=1)
    chosen = start.copy()
    for supplier in np.argsort(risk, kind="stable"):
        added = chosen | (np.arange(len(risk)) == supplier)
        swapped = added & (np.arange(len(risk)) != np.argmax(np.where(chosen, risk, -1)))
        tries = [] if chosen[supplier] else [added, swapped]
        cost = programme.cost(chosen, at_capacity=True)
        chosen = next((s for s in tries if programme.cost(s, at_capacity=True) < cost), chosen)
    return Choice(chosen, None)


def optimum(programme: Programme, *, at_capacity: bool, gap: float, time_limit: float) -> Choice:
    """The mixed-integer quadratic programme, on SCIP."""
    deadline = time.monotonic() + time_limit
    # Half the time at most, so that the solver has the rest in which to prove a bound.
    start = _climb(programme, at_capacity, time.monotonic() + max(time_limit / 2, _LEAST_CLIMB))
    while True:
        choice = _challenge(programme, start, at_capacity, gap, max(0, deadline - time.monotonic()))
        cost, before = (programme.cost(s, at_capacity=at_capacity) for s in (choice.chosen, start))
        if cost >= before or (choice.bound or 0) >= cost * (1 - gap) or time.monotonic() > deadline:
            return choice
        start = choice.chosen  # the solver knew its cost only to within its tolerances


def _challenge(
    programme: Programme, start: Array, at_capacity: bool, gap: float, time_limit: float
) -> Choice:
    """Find a better set than `start`, or prove that there is none."""
    import pyscipopt

    if not at_capacity:
        start = start | (programme.fixed == 0)
    start_cost = float(programme.cost(start, at_capacity=at_capacity))
    if start_cost == 0:
        return Choice(start & programme.arrivals(start, at_capacity=at_capacity).any(axis=1), 0)
    # Costs and amounts near 1 suit the solver's absolute tolerances, whatever the user's units.
    money, amount = (
        start_cost / (100 * len(programme.demand)),
        max(programme.demand.max(), (programme.usable * programme.incoming).max()),
    )
    capacity = (
        programme.capacity
        if at_capacity
        else np.minimum(programme.capacity, programme.worthwhile())
    )
    # Where there is nothing to ship, or nothing to pay, there is nothing to decide.
    useful = capacity.sum(axis=1) > 0
    free = useful & (programme.fixed == 0) & (not at_capacity)
    undecided = np.flatnonzero(useful & ~free)
    solver, unit_cost = pyscipopt.Model(), programme.unit_cost
    solver.hideOutput()
    solver.setParams(
        {
            "limits/gap": gap,
            "limits/time": time_limit,
            "nlp/disable": True,
            "constraints/nonlinear/assumeconvex": True,
            "constraints/nonlinear/tightenlpfeastol": False,
            "separating/aggregation/freq": -1,
        }
    )
    picks = [
        solver.addVar(vtype="B", lb=int(a), ub=int(b)) for a, b in zip(free, useful, strict=True)
    ]
    # The start's cost is known exactly. Leaving it out saves proving that to the last digit.
    solver.addCons(
        pyscipopt.quicksum(1 - picks[s] if start[s] else picks[s] for s in undecided) >= 1
    )
    terms = []
    for period, (usable, demand, incoming) in enumerate(
        zip(programme.usable, programme.demand, programme.incoming, strict=True)
    ):
        offered = np.flatnonzero(capacity[:, period])
        used = [picks[s] if at_capacity else solver.addVar(ub=1) for s in offered]
        for supplier, share in zip(offered, used, strict=True):
            terms.append(unit_cost[supplier, period] * capacity[supplier, period] / money * share)
            if not at_capacity:
                solver.addCons(share <= picks[supplier])
        made = pyscipopt.quicksum(
            usable * capacity[s, period] / amount * share
            for s, share in zip(offered, used, strict=True)
        )
        mismatch, penalty, excess = solver.addVar(lb=None), solver.addVar(), solver.addVar()
        solver.addCons(mismatch == made + (usable * incoming - demand) / amount)
        solver.addCons(programme.penalty * amount**2 / money * mismatch * mismatch <= penalty)
        solver.addCons(mismatch <= excess)
        terms += [penalty, programme.holding * amount / money * excess]
    solver.setObjective(
        pyscipopt.quicksum(
            [*terms, *(c / money * pick for c, pick in zip(programme.fixed, picks, strict=True))]
        )
    )
    solver.setObjlimit(start_cost / money * (1 - 0.999 * gap))
    solver.optimize()
    if solver.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    found = [
        start,
        *(np.array([solution[pick] > 0.5 for pick in picks]) for solution in solver.getSols()),
    ]
    best = found[int(costs_of(programme, np.array(found), at_capacity=at_capacity).argmin())]
    best = best & programme.arrivals(best, at_capacity=at_capacity).any(axis=1)
    return Choice(best, float(np.clip(solver.getDualbound(), 0, solver.getObjlimit()) * money))


def _climb(programme: Programme, at_capacity: bool, deadline: float) -> Array:
    """A good set, by adding, dropping and swapping, so that the solver can prune from the start."""
    single = np.eye(len(programme.fixed), dtype=bool)
    chosen = np.zeros(len(single), dtype=bool)
    for swapping in (False, True):
        while time.monotonic() < deadline:
            tries = np.vstack([chosen, chosen ^ single])
            swap_cells = chosen.sum() * (~chosen).sum() * programme.capacity.size
            if swapping and swap_cells < 50 * _CELLS_AT_ONCE:
                swaps = (single[chosen][:, None] | single[~chosen]).reshape(-1, len(single))
                tries = np.vstack([tries, chosen ^ swaps])
            costs = costs_of(programme, tries, at_capacity=at_capacity)
            if costs.min() >= costs[0] * (1 - 1e-12):
                break
            chosen = tries[costs.argmin()]
    return chosen
