"""The query layer: all that an analysis may ask of a compiled network.

Each function puts a question to the chooser, and its answer says how it was made. A score may
cover only the first variables of the network, and the rest then count for nothing. Where a
function takes `runs`, that is how many such queries the whole analysis will make: the more, the
sooner `auto` prefers sampling.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm import questions
from ripple_prob.pgm.answers import (
    Distribution,
    Explanation,
    FunctionValues,
    JointChain,
    Listed,
    Losses,
    OnsetChances,
    ScoreMeans,
    Slopes,
)
from ripple_prob.pgm.counters import Counter, Counts
from ripple_prob.pgm.engines import chooser
from ripple_prob.pgm.engines.chooser import (
    allowance_among,
    exact_allowance,
    ignored_options,
    likely_engine,
    require_sampling,
)
from ripple_prob.pgm.engines.protocol import Plan, Refusal
from ripple_prob.pgm.folds import Folded
from ripple_prob.pgm.histories import Histories, WeightedSample
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior
from ripple_prob.pgm.query import Cell, Lottery, Query, Score
from ripple_prob.pgm.questions import HistoryFold, Lever
from ripple_prob.runtime.settings import Settings

__all__ = [
    "HistoryFold",
    "Plan",
    "Refusal",
    "allowance_among",
    "answers_exactly",
    "brief_offers",
    "distributions",
    "exact_allowance",
    "exact_draws",
    "expectations",
    "fold_histories",
    "fold_offers",
    "gradient",
    "ignored_options",
    "joint_chain",
    "joint_counts",
    "likeliest_states",
    "likely_engine",
    "listed_histories",
    "map_histories",
    "marginals",
    "most_probable_history",
    "offers",
    "onsets",
    "require_sampling",
    "sampled",
    "settled",
    "settled_for_folds",
    "shock_losses",
    "state_function",
]

T = TypeVar("T")


def marginals(
    network: Network, query: Query, settings: Settings, scores: Mapping[str, Score] | None = None
) -> Posterior:
    """Every variable's distribution in every period; if sampled, also the errors of `scores`."""
    widened = {name: score.over(network) for name, score in (scores or {}).items()}
    return chooser.ask(questions.Marginals(network, query, widened), settings)


def expectations(
    network: Network, query: Query, settings: Settings, scores: Sequence[Score]
) -> ScoreMeans:
    """Expected scores. Subtract two answers under `settled` settings for a paired difference."""
    widened = [score.over(network) for score in scores]
    return chooser.ask(questions.Expectations(network, query, widened), settings)


def distributions(
    network: Network, query: Query, settings: Settings, lotteries: Sequence[Lottery], runs: int = 1
) -> list[Distribution]:
    """The distribution of each lottery's total: all exact, or all from one sample."""
    widened = [lottery.over(network) for lottery in lotteries]
    return chooser.ask(questions.Distributions(network, query, widened), settings, runs)


def shock_losses(
    network: Network,
    query: Query,
    settings: Settings,
    scores: Sequence[Score],
    *,
    groups: Sequence[Array],
    state: int,
    periods: Sequence[int],
) -> Losses:
    """Paired differences: what each score loses when each group in turn is forced into a state.

    The last score leaves out the group's own variables.
    """
    widened = [score.over(network) for score in scores]
    question = questions.Shocks(network, query, groups, state, periods, widened)
    return chooser.ask(question, settings, runs=2 * len(groups))


def gradient(
    network: Network,
    query: Query,
    settings: Settings,
    score: Score,
    levers: Sequence[Lever],
    start: int = 0,
) -> Slopes:
    """The derivative of a score's expected total in a factor on each lever, from period `start`."""
    question = questions.Gradient(network, query, score.over(network), levers, start)
    return chooser.ask(question, settings, runs=2 * len(levers) + 1)


def most_probable_history(
    network: Network, query: Query, settings: Settings, posterior: Posterior, *, whole: bool = False
) -> Explanation:
    """The most probable explanation: the likeliest joint history up to the last observation.

    `posterior` holds the marginals of the same network and query. With `whole`, the history runs
    to the end of the horizon.
    """
    stop = network.periods if whole else query.last_observed + 1
    forced = {cell: state for cell, state in query.forced.items() if cell[0] < stop}
    past = Query(query.observations, forced)
    question = questions.MostProbableHistory(network.until(stop), past, posterior)
    return chooser.ask(question, settings)


def likeliest_states(
    network: Network, query: Query, settings: Settings, cells: Sequence[Cell]
) -> Explanation | None:
    """The exact marginal MAP of some cells, or `None` where these settings allow none."""
    return chooser.ask_if_offered(questions.LikeliestStates(network, query, cells), settings)


def joint_counts(
    network: Network, query: Query, settings: Settings, counters: Sequence[Counter]
) -> Counts:
    """The joint distribution of some counters, which gives any joint table or event."""
    return chooser.ask(questions.JointCounts(network, query, counters), settings)


def exact_draws(network: Network, query: Query, settings: Settings, count: int) -> Array | None:
    """Independent histories [period, variable, history], or `None` where none can be drawn."""
    return chooser.ask_if_offered(questions.ExactDraws(network, query, count), settings)


def listed_histories(
    network: Network, query: Query, settings: Settings, most: float
) -> Listed | None:
    """Every possible history, or `None` if they are over `most` or these settings list none."""
    return chooser.ask_if_offered(questions.ListedHistories(network, query, most), settings)


def onsets(network: Network, query: Query, settings: Settings, variables: Array) -> OnsetChances:
    """The chance that each of some variables left state 0 by itself, up to the last observation."""
    return chooser.ask(questions.Onsets(network, query, variables), settings)


def state_function(
    network: Network,
    query: Query,
    settings: Settings,
    function: Callable[[Array], Array],
    *,
    variables: int,
    label: str,
) -> FunctionValues:
    """The distribution in each period of a function of the first `variables`' joint state.

    `function` maps [case, variable] to [output, case], and `label` names the work in progress.
    """
    question = questions.StateFunction(network, query, function, variables, label)
    return chooser.ask(question, settings)


def map_histories(
    network: Network,
    query: Query,
    settings: Settings,
    function: Callable[[Histories], T],
    label: str = "Sampling",
) -> tuple[WeightedSample, list[T]]:
    """Draw weighted histories, and apply `function` to each block of them, side by side.

    Values that it returns for each history, put end to end, go to `mean_and_error` with the
    sample. The function must be one that can be pickled, to run on a cluster.
    """
    return chooser.ask(questions.HistoryFunction(network, query, function, label), settings)


def fold_histories(question: HistoryFold, settings: Settings, runs: int = 1) -> Folded:
    """The mean of a function of whole histories: exact if they can be listed, and else sampled."""
    return chooser.ask(question, settings, runs)


def settled_for_folds(settings: Settings, folds: Sequence[HistoryFold], runs: int = 1) -> Settings:
    """`settled`, for functions of whole histories."""
    return chooser.settle(folds, settings, runs)


def fold_offers(
    question: HistoryFold, settings: Settings, seconds: float = np.inf
) -> dict[str, Plan[Folded] | Refusal]:
    """`offers`, for a function of whole histories."""
    return chooser.offers(question, settings, seconds)


def joint_chain(network: Network, query: Query, settings: Settings) -> JointChain | None:
    """The exact chain over joint states, or `None` where these settings allow none."""
    return chooser.ask_if_offered(questions.Chain(network, replace(query, wanted=None)), settings)


def settled(settings: Settings, cases: Sequence[tuple[Network, Query]], runs: int = 1) -> Settings:
    """Settings that fix one engine and one sample size for all of these cases."""
    return chooser.settle([questions.Marginals(*case) for case in cases], settings, runs)


def answers_exactly(network: Network, query: Query, settings: Settings, runs: int = 1) -> bool:
    """Whether `marginals` would be exact without a sampler's being tried first."""
    return chooser.is_cheaply_exact(questions.Marginals(network, query), settings, runs)


def sampled(settings: Settings, network: Network, query: Query) -> Settings:
    """Settings that fix the sampler that suits a case, where exactness is not wanted."""
    return chooser.settle_on_sampler(questions.Marginals(network, query), settings)


def offers(
    network: Network, query: Query, settings: Settings, seconds: float = np.inf
) -> dict[str, Plan[Posterior] | Refusal]:
    """Each engine's plan for the marginals within `seconds`, or its refusal; best first."""
    return chooser.offers(questions.Marginals(network, query), settings, seconds)


def brief_offers(
    network: Network, query: Query, settings: Settings
) -> dict[str, Plan[Posterior] | Refusal]:
    """`offers` that may take any time to run, found with no more searching than `auto` does."""
    question = questions.Marginals(network, query)
    seconds = chooser.allowance([question], replace(settings, engine="auto"))
    return chooser.offers(replace(question, planning_seconds=seconds), settings, np.inf)
