"""The most probable explanation, by max-product on a junction tree.

References
----------
Dawid (1992). Applications of a general propagation algorithm for probabilistic expert systems.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ripple_prob.pgm.answers import Explanation
from ripple_prob.pgm.decomposition import count_factors, is_auxiliary
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.planning import require_time_to_unroll
from ripple_prob.pgm.engines.exact.tree import JunctionTree
from ripple_prob.pgm.engines.protocol import Cost, Plan, Refusal
from ripple_prob.pgm.questions import MostProbableHistory
from ripple_prob.runtime.settings import Settings

_TOO_WIDE = Refusal(
    obstacle="it is too wide",
    message="the most probable explanation is too wide to find exactly; "
    "with `engine='auto'` a search finds an approximate one",
)


def plan_explanation(
    question: MostProbableHistory, settings: Settings, seconds: float
) -> Plan[Explanation] | Refusal:
    """Plan one junction tree over all variables and periods."""
    plan_tree = partial(_plan_tree, question, settings.memory, seconds)
    tree = cost.plan_within(plan_tree, settings.memory, seconds)
    if isinstance(tree, Cost):
        return _TOO_WIDE
    return Plan(run=partial(_explain, question, tree), cost=tree.cost)


def _plan_tree(question: MostProbableHistory, memory: float, seconds: float) -> JunctionTree:
    network = question.network
    variables = np.arange(len(network))
    require_time_to_unroll(count_factors(network, variables, network.periods), seconds)
    return JunctionTree(
        network,
        question.query,
        variables,
        reported=range(network.periods),
        most_entries=cost.entries_in(memory),
        is_last=lambda node: not is_auxiliary(node),
        seconds=seconds,
    )


def _explain(question: MostProbableHistory, tree: JunctionTree) -> Explanation:
    network = question.network
    states = np.zeros((network.periods, len(network)), dtype=np.int64)
    log_joint = tree.explain(states)
    log_posterior = log_joint - question.posterior.log_evidence
    return Explanation(states=states, log_probability=min(log_posterior, 0.0), exact=True)
