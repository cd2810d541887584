"""The exact engine: which of its methods answers which question, and at what cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any, Final, TypeAlias

import numpy as np

from ripple_prob.errors import TooLargeError
from ripple_prob.pgm import questions
from ripple_prob.pgm.answers import Distribution, Losses, OnsetChances, ScoreMeans, Slopes
from ripple_prob.pgm.engines import reruns
from ripple_prob.pgm.engines.exact.counting import plan_counts, plan_draws, plan_likeliest
from ripple_prob.pgm.engines.exact.enumeration import plan_enumeration
from ripple_prob.pgm.engines.exact.errors import OverBudgetError
from ripple_prob.pgm.engines.exact.joints import plan_chain, plan_state_function
from ripple_prob.pgm.engines.exact.listing import plan_fold, plan_histories
from ripple_prob.pgm.engines.exact.max_product import plan_explanation
from ripple_prob.pgm.engines.exact.planning import ExactPlan, plan_exact
from ripple_prob.pgm.engines.exact.totals import total_distribution
from ripple_prob.pgm.engines.onsets import as_marginals, onsets_from
from ripple_prob.pgm.engines.protocol import Plan, Refusal
from ripple_prob.pgm.posterior import Method, Posterior
from ripple_prob.pgm.questions import Answer, Question
from ripple_prob.runtime.settings import Settings

_DIFFERENCE_STEP = 1e-4
_SECONDS_TOGETHER = 5.0
_NO_SAMPLES = "the exact engine draws no samples"

_Planner: TypeAlias = Callable[[Any, Settings, float], Plan[Any] | Refusal]
"""`Engine.plan` for one kind of question."""


class ExactEngine:
    """Junction trees over decomposed factors; for a function of whole histories, their list."""

    name: Final = "exact"
    exact: Final = True
    ignored_options: Final = MappingProxyType({"samples": _NO_SAMPLES, "executor": _NO_SAMPLES})

    def can_answer(self, question: Question[Any]) -> bool:
        return type(question) in _PLANNERS

    def plan(
        self, question: Question[Answer], settings: Settings, seconds: float
    ) -> Plan[Answer] | Refusal:
        enumerated = plan_enumeration(question, settings, seconds)
        return enumerated or _PLANNERS[type(question)](question, settings, seconds)


def _plan_marginals(
    question: questions.Marginals, settings: Settings, seconds: float
) -> Plan[Posterior] | Refusal:
    marginals = plan_exact(
        question.network, question.query, settings.memory, seconds, question.planning_seconds
    )
    return _if_feasible(marginals, marginals.run)


def _plan_expectations(
    question: questions.Expectations, settings: Settings, seconds: float
) -> Plan[ScoreMeans] | Refusal:
    marginals = plan_exact(question.network, question.query, settings.memory, seconds)
    return _if_feasible(marginals, partial(_score_means, question, marginals))


def _plan_distributions(
    question: questions.Distributions, settings: Settings, seconds: float
) -> Plan[list[Distribution]] | Refusal:
    marginals = plan_exact(question.network, question.query, settings.memory, seconds)
    return _if_feasible(marginals, partial(_distributions, question, marginals, seconds))


def _plan_shocks(
    question: questions.Shocks, settings: Settings, seconds: float
) -> Plan[Losses] | Refusal:
    marginals = plan_exact(question.network, question.query, settings.memory, seconds)
    return _if_feasible(marginals, partial(_losses, question, settings))


def _plan_gradient(
    question: questions.Gradient, settings: Settings, seconds: float
) -> Plan[Slopes] | Refusal:
    marginals = plan_exact(question.network, question.query, settings.memory, seconds)
    run = partial(reruns.finite_differences, _expect, question, _DIFFERENCE_STEP, settings)
    return _if_feasible(marginals, run)


def _plan_onsets(
    question: questions.Onsets, settings: Settings, seconds: float
) -> Plan[OnsetChances] | Refusal:
    """All onsets at once double the width of the trees, and one alone adds little."""
    together = _plan_marginals(as_marginals(question), settings, min(seconds, _SECONDS_TOGETHER))
    if isinstance(together, Plan):
        return Plan(lambda: onsets_from(question, together.run()), together.cost, together.note)
    singles = [replace(question, variables=alone) for alone in question.variables[:, None]]
    first = _plan_marginals(as_marginals(singles[0]), settings, seconds / len(singles))
    if isinstance(first, Refusal):
        return first
    return Plan(partial(_onsets_one_by_one, singles, settings), first.cost, first.note)


_PLANNERS: Mapping[type, _Planner] = {
    questions.Marginals: _plan_marginals,
    questions.Expectations: _plan_expectations,
    questions.Distributions: _plan_distributions,
    questions.Shocks: _plan_shocks,
    questions.Gradient: _plan_gradient,
    questions.MostProbableHistory: plan_explanation,
    questions.JointCounts: plan_counts,
    questions.LikeliestStates: plan_likeliest,
    questions.ExactDraws: plan_draws,
    questions.Onsets: _plan_onsets,
    questions.StateFunction: plan_state_function,
    questions.HistoryFold: plan_fold,
    questions.ListedHistories: plan_histories,
    questions.Chain: plan_chain,
}


def _if_feasible(marginals: ExactPlan, run: Callable[[], Answer]) -> Plan[Answer] | Refusal:
    """Offer work that is feasible if the marginals are, at the cost of one run of those."""
    if not marginals.feasible:
        return marginals.refusal()
    note = f"largest table: {marginals.cost.largest_table:,.0f} entries"
    return Plan(run=run, cost=marginals.cost, note=note)


def _score_means(question: questions.Expectations, marginals: ExactPlan) -> ScoreMeans:
    probabilities = marginals.run().probabilities
    scores = question.scores
    curves = np.column_stack([score.expectation(probabilities).sum(axis=1) for score in scores])
    return ScoreMeans(
        method=Method(),
        curves=curves,
        curves_stderr=np.zeros_like(curves),
        residuals=np.zeros((len(scores), 0)),
        least_errors=np.zeros(len(scores)),
    )


def _expect(question: questions.Expectations, settings: Settings) -> ScoreMeans:
    """One of the reruns of a question that has been taken, so it has no limit on time."""
    plan = _plan_expectations(question, settings, math.inf)
    if isinstance(plan, Refusal):
        raise TooLargeError(plan.message)
    return plan.run()


def _onsets_one_by_one(singles: list[questions.Onsets], settings: Settings) -> OnsetChances:
    columns = []
    for single in singles:
        plan = _plan_marginals(as_marginals(single), settings, math.inf)
        if isinstance(plan, Refusal):
            raise TooLargeError(plan.message)
        columns.append(onsets_from(single, plan.run()).chances)
    chances = np.hstack(columns)
    return OnsetChances(Method(), chances=chances, stderr=np.zeros_like(chances))


def _losses(question: questions.Shocks, settings: Settings) -> Losses:
    losses = reruns.no_losses_yet(_expect, question, settings)
    every_shock = np.arange(len(question.groups))
    return reruns.rerun_shocks(_expect, question, every_shock, losses, settings)


def _distributions(
    question: questions.Distributions, marginals: ExactPlan, seconds: float
) -> list[Distribution]:
    marginals.run()  # names an impossible observation
    distributions = []
    for lottery in question.lotteries:
        try:
            totals, probabilities = total_distribution(
                question.network, question.query, lottery, marginals.memory_limit, seconds
            )
        except OverBudgetError:
            raise TooLargeError(
                "the total has too many possible values for the exact engine; "
                "use `engine='sampling'`"
            ) from None
        distributions.append(Distribution(values=totals, weights=probabilities))
    return distributions
