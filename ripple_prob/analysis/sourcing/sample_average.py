"""Choose suppliers by their cost on one sample of histories, which all candidates share.

Kleywegt, Shapiro and Homem-de-Mello (2002), The sample average approximation method for stochastic
discrete optimization. Laporte and Louveaux (1993), The integer L-shaped method for stochastic
integer programs with complete recourse.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ripple_prob.analysis.sourcing import solvers
from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.master import master_for
from ripple_prob.analysis.sourcing.miqp import CUTOFF_SHARE_OF_GAP
from ripple_prob.analysis.sourcing.objectives import RiskMeasure
from ripple_prob.analysis.sourcing.ordering import Ordering
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.analysis.sourcing.relaxation import Cut, cut_at, relax
from ripple_prob.analysis.sourcing.solvers import Choice, Solver
from ripple_prob.checks import Array
from ripple_prob.runtime.settings import Progress

_MOST_WITHOUT_RELAXING = 12  # suppliers
_MOST_RELAXED_CUTS = 60
_MOST_MOVES = 64  # tried in one step of the local search


class SampleCosts:
    """The objective of any set on the histories of `blocks`. It remembers those it has costed."""

    def __init__(self, blocks: list[Ordering], measure: RiskMeasure) -> None:
        self._blocks = blocks
        self._measure = measure
        self._known: dict[bytes, float] = {}

    def __call__(self, chosen: Array) -> float:
        key = chosen.tobytes()
        if key not in self._known:
            costs = np.concatenate([block.costs(chosen) for block in self._blocks])
            self._known[key] = self._measure(costs)
        return self._known[key]

    def cut(self, shares: Array) -> Cut:
        programmes = [block.actual for block in self._blocks]
        at_capacity = self._blocks[0].at_capacity
        return cut_at(programmes, shares, at_capacity=at_capacity, measure=self._measure)

    def shipping(self, chosen: Array) -> Array:
        """A mask of the chosen suppliers that get an order in some history."""
        by_block = [block.arrivals(chosen).any(axis=(0, 2)) for block in self._blocks]
        return np.asarray(np.any(by_block, axis=0))

    def ranking(self) -> tuple[Array, Array]:
        """The sets costed so far and their costs, cheapest first. Of equals, the smaller wins."""
        sets = np.array([np.frombuffer(key, dtype=bool) for key in self._known])
        costs = np.array(list(self._known.values()))
        order = np.lexsort([sets.sum(axis=1), costs])
        return sets[order], costs[order]

    def best(self) -> Array:
        return np.asarray(self.ranking()[0][0])

    def ties(self, chosen: Array) -> Array:
        """The other sets costed so far that cost the same, with no more suppliers."""
        sets, costs = self.ranking()
        same_cost = np.abs(costs - self(chosen)) <= solvers.TIE_TOLERANCE * self(chosen)
        others = (sets != chosen).any(axis=1) & (sets.sum(axis=1) <= chosen.sum())
        return np.asarray(sets[same_cost & others])

    def table(self, names: list[str]) -> pd.DataFrame:
        """The cheapest of the sets costed so far."""
        sets, costs = self.ranking()
        listed = sets[: solvers.SETS_LISTED]
        suppliers = [[names[position] for position in np.flatnonzero(mask)] for mask in listed]
        return pd.DataFrame({"suppliers": suppliers, "cost": costs[: len(listed)]})


def choose(
    costs: SampleCosts,
    curves: Programme,
    incumbent: Array,
    solver: Solver,
    deadline: Deadline,
    progress: Progress | None,
) -> Choice:
    """The solver's set on the sample. `incumbent` is the best on the smooth `curves`."""
    if solver.name == "given":
        return Choice(chosen=solver.start)
    if solver.name == "algorithm1":
        return solvers.by_rising_risk(curves, solver.start, costs, deadline)
    if solver.name == "enumeration":
        return _enumeration(costs, incumbent, deadline, progress)
    return _optimum(costs, incumbent, solver.gap, deadline.or_after(solvers.USUAL_SECONDS))


def _enumeration(
    costs: SampleCosts, incumbent: Array, deadline: Deadline, progress: Progress | None
) -> Choice:
    sets = solvers.every_set(len(incumbent))
    costs(incumbent)  # so that a search that is cut short does no worse
    done = 0
    for done, chosen in enumerate(deadline.within(sets), start=1):
        costs(chosen)
        if progress:
            progress("Trying sets of suppliers", done, len(sets))
    best = costs.best()
    if done < len(sets):
        return Choice(chosen=best, bound=costs.cut(best).least(), stopped=True)
    return Choice(chosen=best, bound=costs(best))


def _optimum(costs: SampleCosts, incumbent: Array, gap: float, deadline: Deadline) -> Choice:
    """A local search, and then the L-shaped method to improve on its set or prove it best."""
    if costs(incumbent) == 0:
        return Choice(chosen=incumbent, bound=0.0)
    cuts = [costs.cut(incumbent)]
    if len(incumbent) > _MOST_WITHOUT_RELAXING and not deadline.passed():
        start = incumbent.astype(float)
        relaxed = relax(costs.cut, start, deadline.part(0.3), most_cuts=_MOST_RELAXED_CUTS)
        cuts += relaxed.cuts
        costs(relaxed.rounded())
    cuts += _local_search(costs, deadline.part(0.6))
    bound = _l_shaped(costs, cuts, gap, deadline)
    best = costs.best()
    if not deadline.passed():
        costs(costs.shipping(best))  # an idle supplier without a fixed cost goes
    return Choice(chosen=costs.best(), bound=bound, stopped=deadline.passed())


def _local_search(costs: SampleCosts, deadline: Deadline) -> list[Cut]:
    """Take the first move that improves on the best set, until none does. Returns its cuts."""
    cuts = []
    improved = True
    while improved and not deadline.passed():
        best = costs.best()
        cuts.append(costs.cut(best))
        moves = deadline.within(_promising_moves(best, cuts[-1], costs(best)))
        improved = any(costs(neighbour) < costs(best) for neighbour in moves)
    return cuts


def _promising_moves(chosen: Array, cut: Cut, cost: float) -> list[Array]:
    """The sets one addition, removal or swap away that the cut leaves open, lowest bound first."""
    nobody = len(chosen)
    slopes = np.append(cut.slopes, 0)
    leaving = np.append(np.flatnonzero(chosen), nobody)
    joining = np.append(np.flatnonzero(~chosen), nobody)
    # The best pairs are among the best of each side.
    leaving = leaving[np.argsort(-slopes[leaving], kind="stable")[:_MOST_MOVES]]
    joining = joining[np.argsort(slopes[joining], kind="stable")[:_MOST_MOVES]]
    bounds = cut.at(chosen) - slopes[leaving, None] + slopes[joining]
    moves = []
    for move in np.argsort(bounds, axis=None, kind="stable")[:_MOST_MOVES]:
        row, column = divmod(move, len(joining))
        if bounds[row, column] < cost:
            neighbour = np.append(chosen, False)
            neighbour[leaving[row]] = False
            neighbour[joining[column]] = True
            moves.append(neighbour[:nobody])
    return moves


def _l_shaped(costs: SampleCosts, cuts: list[Cut], gap: float, deadline: Deadline) -> float:
    """Try the sets that the cuts cannot rule out, adding a cut at each. Returns a bound on all."""
    best_cost = costs(costs.best())
    bound = max(cut.least() for cut in cuts)
    if best_cost == 0 or deadline.passed():
        return min(bound, best_cost)
    master = master_for(len(cuts[0].slopes), best_cost)
    for cut in cuts:
        master.add(cut)
    for tried in costs.ranking()[0]:
        master.exclude(tried)
    share_to_beat = 1 - CUTOFF_SHARE_OF_GAP * gap
    while bound < best_cost * share_to_beat and not deadline.passed():
        proposal = master.propose(best_cost * share_to_beat, deadline)
        bound = max(bound, proposal.bound)
        if not proposal.sets:
            break
        for chosen in deadline.within(proposal.sets):
            cut = costs.cut(chosen)
            master.add(cut)
            master.exclude(chosen)
            if cut.at(chosen) < best_cost:
                best_cost = min(best_cost, costs(chosen))
    return min(bound, best_cost)
