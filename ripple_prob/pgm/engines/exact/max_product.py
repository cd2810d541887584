"""The most probable explanation, by max-product on a junction tree (Dawid, 1992)."""

from __future__ import annotations

from functools import partial

import numpy as np

from ripple_prob.pgm.answers import Explanation
from ripple_prob.pgm.decomposition import count_pieces
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.planning import MOST_UNROLLED_PIECES
from ripple_prob.pgm.engines.exact.tree import JunctionTree
from ripple_prob.pgm.engines.protocol import Plan, Refusal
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
    network = question.network
    everything = np.arange(len(network))
    affordable = min(MOST_UNROLLED_PIECES, seconds / cost.SECONDS_TO_PLAN_PIECE / 2)
    if count_pieces(network, everything, network.periods) > affordable:
        return _TOO_WIDE
    try:
        tree = JunctionTree(
            network,
            question.query,
            everything,
            range(network.periods),
            most_entries=settings.memory / cost.BYTES_PER_ENTRY,
            helpers_first=True,
        )
    except cost.OverBudgetError:
        return _TOO_WIDE
    if tree.cost.memory > settings.memory or tree.cost.seconds > seconds:
        return _TOO_WIDE
    return Plan(partial(_explain, question, tree), tree.cost)


def _explain(question: MostProbableHistory, tree: JunctionTree) -> Explanation:
    states = np.zeros((question.network.periods, len(question.network)), dtype=np.int64)
    log_posterior = tree.explain(states) - question.posterior.log_evidence
    return Explanation(states, log_probability=min(log_posterior, 0.0), exact=True)
