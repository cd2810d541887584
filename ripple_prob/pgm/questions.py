"""The questions that an engine can be asked. Each names the type of its answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeAlias, TypeVar

from ripple_prob.checks import Array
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
from ripple_prob.pgm.folds import Fold, Folded
from ripple_prob.pgm.histories import Histories, WeightedSample
from ripple_prob.pgm.network import Direction, Network
from ripple_prob.pgm.posterior import Posterior
from ripple_prob.pgm.query import Cell, Lottery, Query, Score

Answer = TypeVar("Answer")
T = TypeVar("T")

Lever: TypeAlias = Direction | int
"""How scaling a parameter moves a variable's own table, or the position of the cause it scales."""


@dataclass(frozen=True)
class Question(Generic[Answer]):
    """Something asked of a network, given the observations and interventions of `query`."""

    network: Network
    query: Query


@dataclass(frozen=True)
class Marginals(Question[Posterior]):
    """Every variable's distribution in every period, and the sampling errors of `scores`.

    `planning_seconds` limits the search for a plan, however long the plan itself may take.
    """

    scores: Mapping[str, Score] = field(default_factory=dict)
    planning_seconds: float = math.inf


@dataclass(frozen=True)
class Expectations(Question[ScoreMeans]):
    """The expectation of each score in each period."""

    scores: Sequence[Score]


@dataclass(frozen=True)
class Distributions(Question[list[Distribution]]):
    """The distribution of each lottery's total over all periods."""

    lotteries: Sequence[Lottery]


@dataclass(frozen=True)
class Shocks(Question[Losses]):
    """How much each score falls when each group in turn is forced into `state` during `periods`.

    The last score leaves out the group's own variables, so it shows the loss to the others.
    """

    groups: Sequence[Array]
    state: int
    periods: Sequence[int]
    scores: Sequence[Score]

    def scores_for(self, group: Array) -> list[Score]:
        others = self.scores[-1].values.copy()
        others[group] = 0
        return [*self.scores[:-1], Score(others)]


@dataclass(frozen=True)
class Gradient(Question[Slopes]):
    """The derivative of a score's expected total in a factor on each lever, from period `start`."""

    score: Score
    levers: Sequence[Lever]
    start: int = 0


@dataclass(frozen=True)
class MostProbableHistory(Question[Explanation]):
    """The likeliest joint states of all variables. `posterior` holds the query's marginals."""

    posterior: Posterior


@dataclass(frozen=True)
class JointCounts(Question[Counts]):
    """The joint distribution of some counters."""

    counters: Sequence[Counter]


@dataclass(frozen=True)
class LikeliestStates(Question[Explanation]):
    """The likeliest joint states of some cells, with all others summed out."""

    cells: Sequence[Cell]


@dataclass(frozen=True)
class ExactDraws(Question[Array]):
    """Independent histories from the posterior, as [period, variable, history]."""

    count: int


@dataclass(frozen=True)
class ListedHistories(Question[Listed]):
    """Every history with its probability, if there are no more than `most`."""

    most: float


@dataclass(frozen=True)
class Onsets(Question[OnsetChances]):
    """The chance that each of `variables` left state 0 by itself, in each observed period."""

    variables: Array


@dataclass(frozen=True)
class StateFunction(Question[FunctionValues]):
    """The distribution, period by period, of a child too large to tabulate.

    `function` maps the joint states [case, variable] of the first `variables` to [output, case].
    It runs in the caller's process, so it may remember what it has computed.
    """

    function: Callable[[Array], Array]
    variables: int
    label: str


@dataclass(frozen=True)
class HistoryFunction(Question[tuple[WeightedSample, list[T]]]):
    """Weighted histories, and what `function` makes of each block of them."""

    function: Callable[[Histories], T]
    label: str


@dataclass(frozen=True)
class HistoryFold(Question[Folded]):
    """The mean of a function of whole histories of the first `variables`.

    With `stakes`, what each of those variables puts at risk, a sampler draws rare causes more
    often and weighs the histories to correct for it.
    """

    function: Fold
    variables: int
    label: str
    seconds_per_history: float
    stakes: Array | None = None


@dataclass(frozen=True)
class Chain(Question[JointChain]):
    """The Markov chain over the joint states of all variables. There is no evidence."""
