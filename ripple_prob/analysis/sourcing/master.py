"""The master problem of the L-shaped method: which untried set has the lowest bound?"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ripple_prob.analysis.sourcing import scip
from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.relaxation import Cut
from ripple_prob.checks import Array

_MOST_TABULATED = 20  # suppliers
_SCALED_COST = 100  # of the first incumbent, which suits the solver's absolute tolerances
_LARGEST_COEFFICIENT = 1e3 * _SCALED_COST
# Any set under the cutoff has to be tried, so the lowest need not be found exactly.
_SCIP_PARAMETERS = {"limits/gap": 1e-3, "limits/stallnodes": 200}
_MOST_PROPOSED = 8


class Proposal(NamedTuple):
    """Untried sets that may cost less than the cutoff, and a bound on all untried sets."""

    sets: list[Array]
    bound: float


class Master(Protocol):
    """The cuts so far, and the sets that have been tried."""

    def add(self, cut: Cut) -> None:
        """Raise the bounds to this cut."""

    def exclude(self, chosen: Array) -> None:
        """Never propose this set again."""

    def propose(self, cutoff: float, deadline: Deadline) -> Proposal:
        """The most promising sets. There are none if the cuts rule all out, or time is up."""


def master_for(supplier_count: int, usual_cost: float) -> Master:
    """An empty master problem. `usual_cost` is above 0."""
    if supplier_count <= _MOST_TABULATED:
        return _Tabulated(supplier_count)
    return _OnScip(supplier_count, usual_cost)


class _Tabulated:
    """The bound of every set, at the number whose bits are its members."""

    def __init__(self, supplier_count: int) -> None:
        self._bits = 1 << np.arange(supplier_count)
        self._bounds = np.zeros(2**supplier_count)

    def add(self, cut: Cut) -> None:
        values = np.array([cut.constant])
        for slope in cut.slopes:
            values = np.concatenate([values, values + slope])
        np.maximum(self._bounds, values, out=self._bounds)

    def exclude(self, chosen: Array) -> None:
        self._bounds[self._bits @ chosen] = np.inf

    def propose(self, cutoff: float, deadline: Deadline) -> Proposal:
        lowest = self._bounds.argmin()
        if self._bounds[lowest] >= cutoff:
            return Proposal(sets=[], bound=cutoff)
        return Proposal(sets=[self._bits & lowest > 0], bound=float(self._bounds[lowest]))


class _OnScip:
    """A mixed-integer linear programme, with a constraint for each cut and each set tried."""

    def __init__(self, supplier_count: int, usual_cost: float) -> None:
        from pyscipopt import SCIP_PARAMSETTING

        self._money = usual_cost / _SCALED_COST
        self._scip = scip.quiet_model()
        self._scip.setPresolve(SCIP_PARAMSETTING.OFF)
        self._scip.setSeparating(SCIP_PARAMSETTING.OFF)
        self._scip.setHeuristics(SCIP_PARAMSETTING.FAST)
        self._scip.setParams(_SCIP_PARAMETERS)
        self._picks = [self._scip.addVar(vtype="B") for _ in range(supplier_count)]
        self._cost = self._scip.addVar(obj=1)

    def add(self, cut: Cut) -> None:
        from pyscipopt import quicksum

        # No cost is negative, so a cut still holds when it is shrunk to suit the solver.
        largest = max(abs(cut.constant), np.abs(cut.slopes).max())
        money = max(self._money, largest / _LARGEST_COEFFICIENT)
        pairs = zip(cut.slopes / money, self._picks, strict=True)
        members = quicksum(slope * pick for slope, pick in pairs)
        self._scip.addCons(self._cost >= cut.constant / money + members)

    def exclude(self, chosen: Array) -> None:
        from pyscipopt import quicksum

        pairs = zip(chosen, self._picks, strict=True)
        self._scip.addCons(quicksum(1 - pick if is_in else pick for is_in, pick in pairs) >= 1)

    def propose(self, cutoff: float, deadline: Deadline) -> Proposal:
        limit = cutoff / self._money
        self._scip.setObjlimit(limit)
        if not scip.optimise(self._scip, deadline):
            return Proposal(sets=[], bound=0.0)
        sets: list[Array] = []
        for solution in self._scip.getSols()[:_MOST_PROPOSED]:
            if not sets or solution[self._cost] < limit:
                sets.append(np.array([solution[pick] > 0.5 for pick in self._picks]))
        bound = float(np.clip(self._scip.getDualbound() * self._money, 0, cutoff))
        if self._scip.getStatus() == "infeasible":
            sets = []
            bound = cutoff
        self._scip.freeTransform()
        return Proposal(sets=sets, bound=bound)
