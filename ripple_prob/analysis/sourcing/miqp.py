"""The choice of suppliers as a mixed-integer quadratic programme, solved by SCIP.

A binary variable picks each supplier, and a continuous one is the share of its capacity that
arrives in each period. SCIP takes a linear objective, so each period's quadratic penalty enters
through its epigraph.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ripple_prob.analysis.sourcing import scip
from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.checks import Array

if TYPE_CHECKING:
    from pyscipopt import Expr

_SCIP_PARAMETERS = {
    "nlp/disable": True,
    "constraints/nonlinear/assumeconvex": True,
    "constraints/nonlinear/tightenlpfeastol": False,
    "separating/aggregation/freq": -1,
}
_SCALED_COST_PER_PERIOD = 100  # of the incumbent
CUTOFF_SHARE_OF_GAP = 0.999  # so that rounding cannot put a proven gap above the one asked for


class Rivals(NamedTuple):
    """Masks [supplier] of the sets that SCIP found, and a lower bound on the cost of any set."""

    sets: list[Array]
    bound: float


def find_rivals(
    programme: Programme, incumbent: Array, *, at_capacity: bool, gap: float, deadline: Deadline
) -> Rivals:
    """Seek sets that undercut the `incumbent`, whose cost is above 0, by more than `gap`."""
    if deadline.passed():
        return Rivals(sets=[], bound=0.0)
    incumbent_cost = float(programme.cost(incumbent, at_capacity=at_capacity))
    formulation = _Formulation(programme, incumbent_cost, at_capacity=at_capacity)
    # The incumbent's cost is known exactly. Leaving it out saves proving that to the last digit.
    formulation.exclude(incumbent)
    if not formulation.minimise_cost(deadline):
        return Rivals(sets=[], bound=0.0)
    cutoff = incumbent_cost / formulation.money * (1 - CUTOFF_SHARE_OF_GAP * gap)
    return formulation.solve(cutoff, gap, deadline)


class _Formulation:
    """SCIP's model of a programme.

    Costs are in units of `money` and quantities in units of `amount`: figures near 1 suit the
    solver's absolute tolerances, whatever the user's units.
    """

    def __init__(self, programme: Programme, usual_cost: float, *, at_capacity: bool) -> None:
        self.programme = programme
        self.at_capacity = at_capacity
        self.money = usual_cost / (_SCALED_COST_PER_PERIOD * len(programme.demand))
        self.amount = max(programme.demand.max(), (programme.usable * programme.incoming).max())
        self.unit_cost = programme.unit_cost
        self.capacity = programme.capacity
        if not at_capacity:
            self.capacity = np.minimum(self.capacity, programme.break_even_order())

        # Where there is nothing to ship, or nothing to pay, there is nothing to decide.
        useful = self.capacity.sum(axis=1) > 0
        free = np.zeros_like(useful) if at_capacity else useful & (programme.fixed_cost == 0)
        self.undecided = np.flatnonzero(useful & ~free)

        self.scip = scip.quiet_model()
        self.scip.setParams(_SCIP_PARAMETERS)
        self.picks = [
            self.scip.addVar(vtype="B", lb=int(is_free), ub=int(is_useful))
            for is_free, is_useful in zip(free, useful, strict=True)
        ]

    def exclude(self, chosen: Array) -> None:
        """Add a no-good cut: a solution must differ from this set in some supplier."""
        from pyscipopt import quicksum

        differences = []
        for supplier in self.undecided:
            pick = self.picks[supplier]
            differences.append(1 - pick if chosen[supplier] else pick)
        self.scip.addCons(quicksum(differences) >= 1)

    def minimise_cost(self, deadline: Deadline) -> bool:
        """Add the orders of every period, and the objective. False if time runs out first."""
        from pyscipopt import quicksum

        costs = []
        for period in range(len(self.programme.demand)):
            if deadline.passed():
                return False
            order_costs, made = self._add_orders(period)
            costs += order_costs
            costs += self._add_mismatch(period, made)
        for fixed_cost, pick in zip(self.programme.fixed_cost, self.picks, strict=True):
            costs.append(fixed_cost / self.money * pick)
        self.scip.setObjective(quicksum(costs))
        return True

    def solve(self, cutoff: float, gap: float, deadline: Deadline) -> Rivals:
        """Branch and bound, pruning whatever cannot bring the objective below `cutoff`."""
        self.scip.setParam("limits/gap", gap)
        self.scip.setObjlimit(cutoff)
        if not scip.optimise(self.scip, deadline):
            return Rivals(sets=[], bound=0.0)
        sets = []
        for solution in self.scip.getSols():
            sets.append(np.array([solution[pick] > 0.5 for pick in self.picks]))
        bound = np.clip(self.scip.getDualbound(), 0, self.scip.getObjlimit())
        return Rivals(sets=sets, bound=float(bound * self.money))

    def _add_orders(self, period: int) -> tuple[list[Expr], Expr]:
        """The cost of each order that may arrive in a period, and what is made of them all."""
        from pyscipopt import quicksum

        usable = self.programme.usable[period]
        costs = []
        made = []
        for supplier in np.flatnonzero(self.capacity[:, period]):
            capacity = self.capacity[supplier, period]
            if self.at_capacity:
                share = self.picks[supplier]
            else:
                share = self.scip.addVar(ub=1)
                self.scip.addCons(share <= self.picks[supplier])
            costs.append(self.unit_cost[supplier, period] * capacity / self.money * share)
            made.append(usable * capacity / self.amount * share)
        return costs, quicksum(made)

    def _add_mismatch(self, period: int, made: Expr) -> list[Expr]:
        """The mismatch penalty and the holding cost of a period."""
        programme = self.programme
        mismatch = self.scip.addVar(lb=None)
        penalty = self.scip.addVar()
        surplus = self.scip.addVar()
        made_anyway = programme.usable[period] * programme.incoming[period]
        without_orders = (made_anyway - programme.demand[period]) / self.amount
        penalty_rate = programme.mismatch_penalty * self.amount**2 / self.money
        self.scip.addCons(mismatch == made + without_orders)
        self.scip.addCons(penalty_rate * mismatch * mismatch <= penalty)
        self.scip.addCons(mismatch <= surplus)
        return [penalty, programme.holding_cost * self.amount / self.money * surplus]
