"""Plan exact marginals for each connected component, know their cost, and only then run them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import byte_size
from ripple_prob.pgm.decomposition import count_factors
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.errors import OverBudgetError, ZeroEvidenceError
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.engines.exact.tree import JunctionTree
from ripple_prob.pgm.engines.protocol import FREE, Cost, Refusal
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method, Posterior
from ripple_prob.pgm.query import Query, impossible

# Beyond this many unrolled factors, the search for an order would itself take minutes.
_MOST_UNROLLED_FACTORS = 300_000


def require_time_to_unroll(factors: int, seconds: float) -> None:
    """Raise `OverBudgetError` unless junction trees of this many factors are worth planning."""
    least_seconds = 2 * factors * cost.SECONDS_TO_PLAN_FACTOR  # to plan, and as long again to run
    if factors > _MOST_UNROLLED_FACTORS or least_seconds > seconds:
        raise OverBudgetError(seconds=least_seconds)


class _UnrolledTrees:
    """Junction trees over the unrolled network: one, or one per observed period to filter."""

    def __init__(
        self, network: Network, query: Query, variables: Array, most_entries: float, seconds: float
    ) -> None:
        cuts = {0, network.periods}
        if query.filtering:
            cuts |= {period for period, variable in query.reports if variable in variables}
        stretches = [range(start, stop) for start, stop in pairwise(sorted(cuts))]
        factors = sum(count_factors(network, variables, stretch.stop) for stretch in stretches)
        require_time_to_unroll(factors, seconds)
        self._trees = [
            JunctionTree(network, query, variables, stretch, most_entries) for stretch in stretches
        ]
        self.cost = cost.of_time(factors * cost.SECONDS_TO_PLAN_FACTOR)
        for tree in self._trees:
            self.cost = self.cost.then(tree.cost)

    def calibrate(self, marginals: Array) -> float:
        """Write into `marginals` [period, variable, state], and return the log-evidence."""
        log_evidence = [tree.calibrate(marginals) for tree in self._trees]
        return log_evidence[-1]  # only the last tree holds all of the evidence


_Algorithm: TypeAlias = InterfaceAlgorithm | _UnrolledTrees


@dataclass(frozen=True)
class ExactPlan:
    """An algorithm for each connected component of a network.

    If the plan is not `feasible`, it has no `components`, and its `cost` is a floor.
    """

    network: Network
    query: Query
    memory_limit: float
    cost: Cost
    feasible: bool
    components: Sequence[_Algorithm] = ()

    def refusal(self) -> Refusal:
        """Why the plan is not feasible."""
        obstacle = self._obstacle()
        return Refusal(
            obstacle=obstacle,
            message=f"this model is too wide for the exact engine: {obstacle}. "
            "Use `engine='sampling'`, which gives error bars",
        )

    def run(self) -> Posterior:
        """The marginals; or an `ImpossibleEvidenceError` that names the observation at fault."""
        network = self.network
        marginals = np.zeros((network.periods, len(network), network.most_states))
        try:
            log_evidence = self._calibrate(marginals)
        except ZeroEvidenceError:
            raise impossible(self._first_impossible(scratch=marginals)) from None
        if not self.query.observations:
            log_evidence = 0.0  # and not what rounding has left of it
        return Posterior(
            network=network, probabilities=marginals, log_evidence=log_evidence, method=Method()
        )

    def _obstacle(self) -> str:
        if self.cost.memory <= self.memory_limit:
            return "it would take too long"
        needed = byte_size(self.cost.memory)
        if not needed.startswith("more than"):
            needed = f"at least {needed}"
        limit = byte_size(self.memory_limit)
        return f"the best plan found needs {needed}, and the limit is {limit}"

    def _calibrate(self, marginals: Array) -> float:
        return math.fsum(component.calibrate(marginals) for component in self.components)

    def _first_impossible(self, scratch: Array) -> str:
        """Bisect for the earliest observation that the ones before it rule out."""
        observations = self.query.in_time_order

        def is_ruled_out(last: int) -> bool:
            query = replace(self.query, observations=observations[: last + 1], filtering=False)
            plan = plan_exact(self.network, query, self.memory_limit)
            try:
                # With less evidence the plan can be too wide; that prefix then passes.
                plan._calibrate(scratch)
            except ZeroEvidenceError:
                return True
            return False

        # All of them together are known to be impossible, so the last needs no trial.
        first = bisect_left(range(len(observations) - 1), True, key=is_ruled_out)
        return observations[first].label


def plan_exact(
    network: Network, query: Query, memory: float, seconds: float = math.inf
) -> ExactPlan:
    """Plan within a limit on bytes and on estimated seconds. Allocates no large table."""
    plan = partial(ExactPlan, network=network, query=query, memory_limit=memory)
    relevant = query.relevant(network)
    least_seconds = int(relevant.sum()) * network.periods * cost.SECONDS_PER_CALL
    if least_seconds > seconds:
        return plan(cost=cost.of_time(least_seconds), feasible=False)
    components = []
    total = FREE
    for variables in _connected_components(network, relevant):
        algorithm = _cheaper_algorithm(network, query, variables, memory, seconds - total.seconds)
        if isinstance(algorithm, Cost):
            return plan(cost=total.then(algorithm), feasible=False)
        components.append(algorithm)
        total = total.then(algorithm.cost)
    return plan(cost=total, feasible=True, components=components)


def _connected_components(network: Network, relevant: Array) -> list[Array]:
    """The variables of each component among those that `relevant` marks, largest first."""
    from scipy.sparse.csgraph import connected_components

    variables = np.flatnonzero(relevant)
    _, labels = connected_components(network.graph[variables][:, variables], directed=False)
    by_component = variables[np.argsort(labels, kind="stable")]
    ends = np.cumsum(np.bincount(labels))
    return sorted(np.split(by_component, ends[:-1]), key=len, reverse=True)


def _cheaper_algorithm(
    network: Network, query: Query, variables: Array, memory: float, seconds: float
) -> _Algorithm | Cost:
    """The faster of the two algorithms that fits, or else the least that one of them would cost."""
    most_entries = cost.entries_in(memory)
    plan_interface = partial(InterfaceAlgorithm, network, query, variables, most_entries)
    interface = cost.plan_within(plan_interface, memory, seconds)
    if not isinstance(interface, Cost):
        if network.periods >= math.log2(interface.cost.largest_table):
            return interface  # no cut across the periods can be narrower than this
        seconds = interface.cost.seconds  # the time to beat
        most_entries = min(most_entries, seconds / cost.SECONDS_PER_ENTRY)
    plan_trees = partial(_UnrolledTrees, network, query, variables, most_entries, seconds)
    trees = cost.plan_within(plan_trees, memory, seconds)
    if not isinstance(trees, Cost):
        return trees
    if not isinstance(interface, Cost):
        return interface
    # A floor of no memory means that planning stopped before it came to any table.
    return min(interface, trees, key=lambda floor: floor.memory or math.inf)
