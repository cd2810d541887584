"""Plan exact inference part by part, know its cost, and only then run it."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import byte_size
from ripple_prob.pgm.decomposition import count_pieces
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.cost import OverBudgetError, ZeroEvidenceError
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.engines.exact.tree import JunctionTree
from ripple_prob.pgm.engines.protocol import FREE, Cost, Refusal
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method, Posterior
from ripple_prob.pgm.query import Query, impossible
from ripple_prob.pgm.scaled import Number

# Beyond this many unrolled pieces, the search for an order would itself take minutes.
MOST_UNROLLED_PIECES = 300_000


class _Unrolled:
    """Junction trees over the unrolled network: one, or one per observed period to filter."""

    def __init__(
        self,
        network: Network,
        query: Query,
        variables: Array,
        most_entries: float,
        seconds: float,
    ) -> None:
        observed = {t for t, variable in query.reports if variable in variables}
        cuts = sorted({0, network.periods} | (observed if query.filtering else set()))
        pieces = sum(count_pieces(network, variables, stop) for stop in cuts[1:])
        planning = pieces * cost.SECONDS_TO_PLAN_PIECE
        if pieces > MOST_UNROLLED_PIECES or 2 * planning > seconds:
            raise OverBudgetError(seconds=2 * planning)
        self._trees = [
            JunctionTree(network, query, variables, range(start, stop), most_entries)
            for start, stop in pairwise(cuts)
        ]
        self.cost = reduce(Cost.then, (tree.cost for tree in self._trees), Cost(0, 0, planning))

    def calibrate(self, marginals: Array, number: Number = np.float64) -> float:
        return [tree.calibrate(marginals, number) for tree in self._trees][-1]


@dataclass(frozen=True)
class ExactPlan:
    """A plan for each independent part of a network. If not `feasible`, `cost` is a floor."""

    network: Network
    query: Query
    parts: list[InterfaceAlgorithm | _Unrolled]
    cost: Cost
    feasible: bool
    memory_limit: float

    def refusal(self) -> Refusal:
        return Refusal(
            obstacle=self.obstacle(),
            message=f"this model is too wide for the exact engine: {self.obstacle()}. "
            "Use `engine='sampling'`, which gives error bars",
        )

    def obstacle(self) -> str:
        """Why the plan is not feasible."""
        if self.cost.memory <= self.memory_limit:
            return "it would take too long"
        size = byte_size(self.cost.memory)
        size = size if size.startswith("more") else f"at least {size}"
        return f"the best plan found needs {size}, and the limit is {byte_size(self.memory_limit)}"

    def run(self) -> Posterior:
        network = self.network
        marginals = np.zeros((network.periods, len(network), network.most_states))
        try:
            log_evidence = self._calibrate(marginals)
        except ZeroEvidenceError:
            raise impossible(self._first_impossible(marginals)) from None
        log_evidence = log_evidence if self.query.observations else 0.0
        return Posterior(network, marginals, log_evidence, Method())

    def _calibrate(self, marginals: Array) -> float:
        return math.fsum(part.calibrate(marginals) for part in self.parts)

    def _first_impossible(self, scratch: Array) -> str:
        """Bisect for the earliest observation that the ones before it rule out."""
        ordered = self.query.in_time_order

        def ruled_out(last: int) -> bool:
            query = replace(self.query, observations=ordered[: last + 1], filtering=False)
            plan = plan_exact(self.network, query, self.memory_limit)
            try:
                # With less evidence the plan can be too wide; that prefix then passes.
                plan._calibrate(scratch)
            except ZeroEvidenceError:
                return True
            return False

        return ordered[bisect_left(range(len(ordered) - 1), True, key=ruled_out)].label


def plan_exact(
    network: Network, query: Query, memory: float, seconds: float = math.inf
) -> ExactPlan:
    """Plan within a limit on bytes and on estimated seconds. Allocates no large table."""
    relevant = query.relevant(network)
    least = int(relevant.sum()) * network.periods * cost.SECONDS_PER_CALL
    if least > seconds:
        return ExactPlan(network, query, [], Cost(0, 0, least), False, memory)
    parts, total = [], FREE
    for variables in independent_parts(network, relevant):
        part = _cheaper_plan(network, query, variables, memory, seconds - total.seconds)
        if isinstance(part, Cost):
            return ExactPlan(network, query, [], total.then(part), False, memory)
        parts.append(part)
        total = total.then(part.cost)
    return ExactPlan(network, query, parts, total, True, memory)


def independent_parts(network: Network, relevant: Array) -> list[Array]:
    """The connected components among the relevant variables, largest first."""
    from scipy.sparse.csgraph import connected_components

    kept = np.flatnonzero(relevant)
    _, labels = connected_components(network.graph[kept][:, kept], directed=False)
    groups = np.split(kept[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels))[:-1])
    return sorted(groups, key=len, reverse=True)


def _cheaper_plan(
    network: Network, query: Query, variables: Array, memory: float, seconds: float
) -> InterfaceAlgorithm | _Unrolled | Cost:
    """The faster of the two plans that fits, or else the least that one of them would cost."""
    most_entries = memory / cost.BYTES_PER_ENTRY
    best: InterfaceAlgorithm | _Unrolled | None = None
    refused = []
    for unrolled in (False, True):
        try:
            plan = (
                _Unrolled(network, query, variables, most_entries, seconds)
                if unrolled
                else InterfaceAlgorithm(network, query, variables, most_entries)
            )
        except OverBudgetError as stopped:
            refused.append(stopped.cost)
            continue
        if plan.cost.memory <= memory and plan.cost.seconds <= seconds:
            if network.periods >= math.log2(plan.cost.largest_table):
                return plan  # no cut across the periods can be narrower than this
            best, seconds = plan, plan.cost.seconds
            most_entries = min(most_entries, seconds / cost.SECONDS_PER_ENTRY)
        else:
            refused.append(plan.cost)
    return best or min(refused, key=lambda floor: floor.memory or math.inf)
