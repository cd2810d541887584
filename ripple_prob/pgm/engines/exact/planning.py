"""Plan exact marginals for each connected component, know their cost, and only then run them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import byte_size
from ripple_prob.pgm.decomposition import count_factors
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.cliques import kept_layout
from ripple_prob.pgm.engines.exact.errors import OverBudgetError, ZeroEvidenceError
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.engines.exact.ordering import order_by_beam
from ripple_prob.pgm.engines.exact.schedule import schedule
from ripple_prob.pgm.engines.exact.tree import JunctionTree
from ripple_prob.pgm.engines.protocol import Cost, Refusal
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method, Posterior
from ripple_prob.pgm.query import Query, impossible

# Beyond this many unrolled factors, the search for an order would itself take minutes.
_MOST_UNROLLED_FACTORS = 300_000
_PLANNING_SHARE = 1 / 3  # of the time allowed, for a search that may prove vain
_LEAST_SECONDS_PER_CELL = 3e-6


def forget_plans() -> None:
    """Drop the plans that are kept by structure, so that the next run starts from nothing."""
    for kept in (kept_layout, order_by_beam, schedule):
        kept.cache_clear()


def require_time_to_unroll(factors: int, seconds: float) -> None:
    """Raise `OverBudgetError` unless junction trees of this many factors are worth planning."""
    least_seconds = factors * cost.SECONDS_TO_PLAN_FACTOR
    if factors > _MOST_UNROLLED_FACTORS or least_seconds > seconds * _PLANNING_SHARE:
        raise OverBudgetError(seconds=least_seconds)


class _Limits(NamedTuple):
    memory: float
    seconds: float  # for all of the work
    planning_seconds: float


class _UnrolledTrees:
    """Junction trees over the unrolled network: one, or one per observed period to filter."""

    def __init__(
        self, network: Network, query: Query, variables: Array, most_entries: float, limits: _Limits
    ) -> None:
        cuts = {0, network.periods}
        if query.filtering:
            cuts |= {period for period, variable in query.reports if variable in variables}
        stretches = [range(start, stop) for start, stop in pairwise(sorted(cuts))]
        factors = sum(count_factors(network, variables, stretch.stop) for stretch in stretches)
        require_time_to_unroll(factors, min(limits.seconds, limits.planning_seconds))
        self.planning_seconds = factors * cost.SECONDS_TO_PLAN_FACTOR
        self.cost = cost.of_time(self.planning_seconds)
        self._trees = []
        for stretch in stretches:
            left = limits.seconds - self.cost.seconds
            tree = JunctionTree(
                network, query, variables, stretch, most_entries, merged=True, seconds=left
            )
            self._trees.append(tree)
            self.cost = self.cost.then(tree.cost)

    def calibrate(self, marginals: Array) -> float:
        """Write into `marginals` [period, variable, state], and return the log-evidence."""
        log_evidence = [tree.calibrate(marginals) for tree in self._trees]
        return log_evidence[-1]  # only the last tree holds all of the evidence


_Algorithm: TypeAlias = InterfaceAlgorithm | _UnrolledTrees


@dataclass(frozen=True)
class ExactPlan:
    """An algorithm for each connected component of a network.

    If the plan is not `feasible`, it has no `components`, and its `cost` is a floor. If only a
    limit on planning may have stood in the way, `search_seconds` is what a full search would take.
    """

    network: Network
    query: Query
    memory_limit: float
    cost: Cost
    feasible: bool
    components: Sequence[_Algorithm] = ()
    search_seconds: float = 0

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
        search = f"a full search would take {math.ceil(self.search_seconds)} s or more"
        if self.cost.memory > self.memory_limit:
            return f"{self._shortfall()}; {search}" if self.search_seconds else self._shortfall()
        if self.search_seconds:
            return f"no quick plan was found; {search}"
        return "it would take too long"

    def _shortfall(self) -> str:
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
    network: Network,
    query: Query,
    memory: float,
    seconds: float = math.inf,
    planning_seconds: float = math.inf,
) -> ExactPlan:
    """Plan within limits on bytes and on estimated seconds. Allocates no large table.

    `seconds` limits all of the work, and no more searching is done than under a limit of
    `planning_seconds`.
    """
    plan = partial(ExactPlan, network=network, query=query, memory_limit=memory)
    variables = query.relevant(network).nonzero()[0]
    least_seconds = len(variables) * (
        cost.SECONDS_TO_PLAN_FACTOR + network.periods * _LEAST_SECONDS_PER_CELL
    )
    if least_seconds > seconds:
        return plan(cost=cost.of_time(least_seconds), feasible=False)
    components = []
    total = cost.of_time(cost.SECONDS_PER_RUN)
    planned = 0.0
    for members in _parts(network, variables):
        limits = _Limits(memory, seconds - total.seconds, planning_seconds - planned)
        algorithm = _cheaper_algorithm(network, query, members, limits)
        if isinstance(algorithm, Cost):
            search = _search_seconds(network, variables, planning_seconds)
            return plan(cost=total.then(algorithm), feasible=False, search_seconds=search)
        components.append(algorithm)
        total = total.then(algorithm.cost)
        planned += algorithm.planning_seconds
    return plan(cost=total, feasible=True, components=components)


def _search_seconds(network: Network, variables: Array, planning_seconds: float) -> float:
    """What unrolled trees would take to plan, if that alone rules them out; or else 0."""
    if math.isinf(planning_seconds):
        return 0
    factors = count_factors(network, variables, network.periods)
    seconds = factors * cost.SECONDS_TO_PLAN_FACTOR
    return (
        seconds
        if seconds > planning_seconds * _PLANNING_SHARE and factors <= _MOST_UNROLLED_FACTORS
        else 0
    )


def _parts(network: Network, variables: Array) -> list[Array]:
    """Groups of some variables with no arc between them, largest first.

    The variables include all their own parents. One period needs no split, as a junction tree
    over several parts is a forest.
    """
    if network.periods == 1:
        return [variables]
    leaders = {variable: variable for variable in variables.tolist()}

    def leader_of(variable: int) -> int:
        while leaders[variable] != variable:
            leaders[variable] = leaders[leaders[variable]]  # halves the path
            variable = leaders[variable]
        return variable

    for time_slice in network.slices:
        parents, children, _, _ = time_slice.arcs()
        for parent, child in zip(parents.tolist(), children.tolist(), strict=True):
            if child in leaders:
                leaders[leader_of(child)] = leader_of(parent)
    parts: dict[int, list[int]] = {}
    for variable in leaders:
        parts.setdefault(leader_of(variable), []).append(variable)
    return sorted(map(np.array, parts.values()), key=len, reverse=True)


def _cheaper_algorithm(
    network: Network, query: Query, variables: Array, limits: _Limits
) -> _Algorithm | Cost:
    """The faster of the two algorithms that fits, or else the least that one of them would cost."""
    most_entries = cost.entries_in(limits.memory)
    arguments = (network, query, variables, most_entries)

    def trees_within(limits: _Limits) -> _UnrolledTrees | Cost:
        plan_trees = partial(_UnrolledTrees, *arguments, limits)
        return cost.plan_within(plan_trees, limits.memory, limits.seconds)

    if network.periods == 1:  # the interface would be the whole joint table
        return trees_within(limits)
    plan_interface = partial(
        InterfaceAlgorithm, *arguments, limits.seconds, limits.planning_seconds
    )
    interface = cost.plan_within(plan_interface, limits.memory, limits.seconds)
    if not isinstance(interface, Cost):
        if network.periods >= math.log2(interface.cost.largest_table):
            return interface  # no cut across the periods can be narrower than this
        limits = limits._replace(seconds=interface.cost.seconds - interface.planning_seconds)
    trees = trees_within(limits)
    if not isinstance(trees, Cost):
        return trees
    if not isinstance(interface, Cost):
        return interface
    # A floor of no memory means that planning stopped before it came to any table.
    return min(interface, trees, key=lambda floor: floor.memory or math.inf)
