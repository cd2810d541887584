"""The most probable explanation: the likeliest joint history up to the last observation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError
from ripple_prob.pgm.exact import cost
from ripple_prob.pgm.exact.cost import OverBudgetError
from ripple_prob.pgm.exact.engine import MOST_UNROLLED_PIECES, count_pieces
from ripple_prob.pgm.exact.tree import JunctionTree
from ripple_prob.pgm.inference import CHEAP_SECONDS
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.settings import Settings


class Explanation(NamedTuple):
    """`states` is [period, variable]. If not `exact`, a likelier history may exist."""

    states: Array
    log_probability: float
    exact: bool


def explain(posterior: Posterior, query: Query, settings: Settings) -> Explanation:
    """The history of all variables that is likeliest given the evidence behind `posterior`."""
    stop = query.last_observed + 1
    starts = tuple(start for start in posterior.network.starts if start < stop)
    network = replace(
        posterior.network,
        periods=stop,
        starts=starts,
        slices=posterior.network.slices[: len(starts)],
    )
    query = Query(
        query.observations, {cell: s for cell, s in query.forced.items() if cell[0] < stop}
    )
    tree = None if settings.engine == "sampling" else _tree(network, query, settings)
    if tree is None:
        from ripple_prob.pgm.sampling.climb import climb

        guess = posterior.probabilities[:stop].argmax(axis=2)
        states, log_joint = climb(network, query, guess, settings.seed)
        log_joint += query.log_likelihood_scale
    else:
        states = np.zeros((stop, len(network)), dtype=np.int64)
        log_joint = tree.explain(states)
    return Explanation(states, min(log_joint - posterior.log_evidence, 0.0), tree is not None)


def _tree(network: Network, query: Query, settings: Settings) -> JunctionTree | None:
    seconds = math.inf if settings.engine == "exact" else CHEAP_SECONDS
    everything = np.arange(len(network))
    pieces = count_pieces(network, everything, network.periods)
    try:
        if pieces <= min(MOST_UNROLLED_PIECES, seconds / cost.SECONDS_TO_PLAN_PIECE / 2):
            most_entries = settings.memory / cost.BYTES_PER_ENTRY
            tree = JunctionTree(
                network, query, everything, range(network.periods), most_entries, helpers_first=True
            )
            if tree.cost.memory <= settings.memory and tree.cost.seconds <= seconds:
                return tree
    except OverBudgetError:
        pass
    if settings.engine == "exact":
        raise TooLargeError(
            "the most probable explanation is too wide to find exactly; "
            "with --engine auto a search finds an approximate one"
        )
    return None
