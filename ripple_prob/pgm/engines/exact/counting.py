"""Questions about chosen cells: their joint counts, their likeliest states, and exact draws.

Each is a junction tree in which the chosen nodes are eliminated last. Over a long horizon such a
tree can be too wide, and counts then ride along with the interface algorithm's message.

References
----------
Park and Darwiche (2004). Complexity results and approximation strategies for MAP explanations.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError
from ripple_prob.pgm import questions
from ripple_prob.pgm.answers import Explanation
from ripple_prob.pgm.counters import Counter, Counts
from ripple_prob.pgm.decomposition import DiscreteFactor, count_factors, node_of
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.errors import OverBudgetError, ZeroEvidenceError
from ripple_prob.pgm.engines.exact.planning import ExactPlan, plan_exact, require_time_to_unroll
from ripple_prob.pgm.engines.exact.totals import total_distribution
from ripple_prob.pgm.engines.exact.tree import JunctionTree
from ripple_prob.pgm.engines.protocol import Cost, Plan, Refusal
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell, Lottery, Query, Score, impossible
from ripple_prob.runtime.settings import Settings

_FIRST_COUNTER_NODE = -(2**40)  # far below the auxiliary nodes of any decomposition
_SMALL_MESSAGE = 2**16  # entries; up to this, the interface algorithm beats planning a tree
_MOST_TOTALS = 1e9  # that a double tells apart with room to spare

_TOO_WIDE = Refusal(
    obstacle="it is too wide",
    message="this question is too wide for the exact engine; use `engine='sampling'`",
)


def plan_counts(
    question: questions.JointCounts, settings: Settings, seconds: float
) -> Plan[Counts] | Refusal:
    network = question.network
    counters = question.counters
    cells = [cell for counter in counters for cell in counter.steps]
    query = _about(question.query, cells)
    totals = math.prod(_largest_sum(counter) + 1 for counter in counters)
    riding: Plan[Counts] | Refusal = _TOO_WIDE
    if network.periods > 1 and totals <= _MOST_TOTALS:
        marginals = plan_exact(network, query, settings.memory, seconds)
        if marginals.feasible:
            riding = Plan(partial(_by_totals, marginals, counters, seconds), marginals.cost)
    if isinstance(riding, Plan) and riding.cost.largest_table * totals <= _SMALL_MESSAGE:
        return riding
    if math.prod(counter.most + 1 for counter in counters) > cost.entries_in(settings.memory):
        return riding
    factors, ends = _counter_chains(network, counters)
    tree = _plan_tree(network, query, cells, settings, seconds, last=ends, extra=factors)
    if tree is None:
        return riding
    return Plan(partial(_by_tree, tree, ends, question, settings), tree.cost)


def plan_likeliest(
    question: questions.LikeliestStates, settings: Settings, seconds: float
) -> Plan[Explanation] | Refusal:
    """The marginal MAP: all other nodes are summed out before the chosen ones are maximised."""
    network = question.network
    nodes = [node_of(network, *cell) for cell in question.cells]
    query = _about(question.query, question.cells)
    tree = _plan_tree(network, query, question.cells, settings, seconds, last=nodes)
    if tree is None:
        return _TOO_WIDE

    def explain() -> Explanation:
        states = np.zeros((network.periods, len(network)), dtype=np.int64)
        with _naming_the_impossible(question, settings):
            log_probability = tree.explain(states) - tree.log_evidence()
        return Explanation(states, log_probability=min(log_probability, 0.0), exact=True)

    return Plan(explain, tree.cost)


def plan_draws(
    question: questions.ExactDraws, settings: Settings, seconds: float
) -> Plan[Array] | Refusal:
    network = question.network
    last_cells = [(network.periods - 1, variable) for variable in range(len(network))]
    tree = _plan_tree(network, question.query, last_cells, settings, seconds)
    if tree is None:
        return _TOO_WIDE

    def draw() -> Array:
        states = np.zeros((network.periods, len(network), question.count), dtype=np.int16)
        with _naming_the_impossible(question, settings):
            tree.draw(states, np.random.default_rng(settings.seed))
        return states

    return Plan(draw, tree.cost)


def _about(query: Query, cells: Sequence[Cell]) -> Query:
    return replace(query, wanted=np.unique([variable for _, variable in cells]), filtering=False)


def _plan_tree(
    network: Network,
    query: Query,
    cells: Sequence[Cell],
    settings: Settings,
    seconds: float,
    *,
    last: Collection[int] = (),
    extra: Sequence[DiscreteFactor] = (),
) -> JunctionTree | None:
    """A tree over what can bear on some cells; `None` if it would be too costly."""
    variables = np.flatnonzero(query.relevant(network))
    stop = max(query.last_observed, *(period for period, _ in cells)) + 1
    is_last: Callable[[int], bool] = frozenset(last).__contains__

    def plan() -> JunctionTree:
        require_time_to_unroll(count_factors(network, variables, stop), seconds)
        most_entries = cost.entries_in(settings.memory)
        return JunctionTree(
            network,
            query,
            variables,
            range(stop),
            most_entries,
            is_last=is_last,
            extra=extra,
            seconds=seconds,
        )

    tree = cost.plan_within(plan, settings.memory, seconds)
    return None if isinstance(tree, Cost) else tree


def _counter_chains(
    network: Network, counters: Sequence[Counter]
) -> tuple[list[DiscreteFactor], list[int]]:
    """Factors that add up each counter a cell at a time, and the node that ends each chain."""
    fresh = itertools.count(_FIRST_COUNTER_NODE, -1)
    factors = []
    ends: list[int] = []
    for counter in counters:
        size = counter.most + 1
        chain: tuple[int, ...] = ()  # the node that holds the sum so far, once there is one
        for cell, steps in sorted(counter.steps.items()):
            sums = np.add.outer(np.arange(size), steps) if chain else steps
            scope = (*chain, node_of(network, *cell), next(fresh))
            factors.append(DiscreteFactor(scope, np.eye(size)[np.minimum(sums, counter.most)]))
            chain = scope[-1:]
        ends += chain
    return factors, ends


def _by_tree(
    tree: JunctionTree, ends: list[int], question: questions.JointCounts, settings: Settings
) -> Counts:
    with _naming_the_impossible(question, settings):
        table = tree.joint(ends)
    possible = np.nonzero(table)
    return Counts(values=np.array(possible), weights=table[possible])


def _by_totals(marginals: ExactPlan, counters: Sequence[Counter], seconds: float) -> Counts:
    """Each counter is a digit of one total, whose distribution takes one forward pass."""
    network = marginals.network
    marginals.run()  # names an impossible observation
    bases = [_largest_sum(counter) + 1 for counter in counters]
    amounts: dict[Cell, Array] = {}
    for position, counter in enumerate(counters):
        for cell, steps in counter.steps.items():
            row = amounts.setdefault(cell, np.zeros(network.most_states))
            row[: len(steps)] += steps * math.prod(bases[position + 1 :])
    score = Score(np.zeros((len(network), network.most_states)), amounts)
    try:
        totals, weights = total_distribution(
            network, marginals.query, Lottery.certain(score), marginals.memory_limit, seconds
        )
    except OverBudgetError:
        raise TooLargeError(_TOO_WIDE.message) from None
    digits = np.array(np.unravel_index(totals.astype(np.int64), bases))
    values = np.minimum(digits, np.array([counter.most for counter in counters])[:, None])
    return Counts(values=values, weights=weights)


def _largest_sum(counter: Counter) -> int:
    return sum(int(steps.max()) for steps in counter.steps.values())


@contextmanager
def _naming_the_impossible(question: questions.Question[Any], settings: Settings) -> Iterator[None]:
    try:
        yield
    except ZeroEvidenceError:
        observations = question.query.observations
        query = _about(question.query, [(seen.period, seen.variable) for seen in observations])
        marginals = plan_exact(question.network, query, settings.memory)
        if marginals.feasible:
            marginals.run()
        raise impossible(question.query.in_time_order[-1].label) from None
