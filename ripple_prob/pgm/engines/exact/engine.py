"""The exact engine: which of its methods answers which question, and at what cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, Final

import numpy as np

from ripple_prob.errors import TooLargeError
from ripple_prob.pgm import questions as q
from ripple_prob.pgm.answers import Distribution, Losses, ScoreMeans, Slopes
from ripple_prob.pgm.engines import reruns
from ripple_prob.pgm.engines.exact.cost import OverBudgetError
from ripple_prob.pgm.engines.exact.joints import plan_chain, plan_state_function
from ripple_prob.pgm.engines.exact.max_product import plan_explanation
from ripple_prob.pgm.engines.exact.planning import ExactPlan, plan_exact
from ripple_prob.pgm.engines.exact.totals import total_distribution
from ripple_prob.pgm.engines.protocol import Plan, Refusal
from ripple_prob.pgm.posterior import Method, Posterior
from ripple_prob.runtime.settings import Settings

_DIFFERENCE_STEP = 1e-4
_NO_SAMPLES = "the exact engine draws no samples"


class ExactEngine:
    """Junction trees over decomposed factors."""

    name: Final = "exact"
    exact: Final = True
    ignored_options: Final = MappingProxyType({"samples": _NO_SAMPLES, "executor": _NO_SAMPLES})

    def can_answer(self, question: q.Question[Any]) -> bool:
        return type(question) in _BY_CALIBRATION or type(question) in _OWN_PLANS

    def plan(
        self, question: q.Question[q.Answer], settings: Settings, seconds: float
    ) -> Plan[q.Answer] | Refusal:
        if type(question) in _OWN_PLANS:
            return _OWN_PLANS[type(question)](question, settings, seconds)
        trees = plan_exact(question.network, question.query, settings.memory, seconds)
        if not trees.feasible:
            return trees.refusal()
        answer = _BY_CALIBRATION[type(question)]
        return Plan(
            run=partial(answer, question, trees, settings, seconds),
            cost=trees.cost,
            note=f"largest table: {trees.cost.largest_table:,.0f} entries",
        )


def _marginals(_: q.Marginals, trees: ExactPlan, *__: Any) -> Posterior:
    return trees.run()


def _expectations(question: q.Expectations, trees: ExactPlan, *_: Any) -> ScoreMeans:
    marginals = trees.run().probabilities
    scores = question.scores
    curves = np.column_stack([score.expectation(marginals).sum(axis=1) for score in scores])
    return ScoreMeans(
        method=Method(),
        curves=curves,
        curves_stderr=np.zeros_like(curves),
        residuals=np.zeros((len(scores), 0)),
        least_errors=np.zeros(len(scores)),
    )


def _expect(question: q.Expectations, settings: Settings) -> ScoreMeans:
    trees = plan_exact(question.network, question.query, settings.memory, math.inf)
    if not trees.feasible:
        raise TooLargeError(trees.refusal().message)
    return _expectations(question, trees)


def _distributions(
    question: q.Distributions, trees: ExactPlan, settings: Settings, seconds: float
) -> list[Distribution]:
    trees.run()  # names an impossible observation
    total = partial(total_distribution, question.network, question.query)
    try:
        return [
            Distribution(*total(lottery, settings.memory, seconds))
            for lottery in question.lotteries
        ]
    except OverBudgetError:
        raise TooLargeError(
            "the total has too many possible values for the exact engine; use `engine='sampling'`"
        ) from None


def _shocks(question: q.Shocks, _: ExactPlan, settings: Settings, __: float) -> Losses:
    losses = reruns.no_losses_yet(_expect, question, settings)
    return reruns.rerun_shocks(_expect, question, np.arange(len(question.groups)), losses, settings)


def _gradient(question: q.Gradient, _: ExactPlan, settings: Settings, __: float) -> Slopes:
    return reruns.finite_differences(_expect, question, _DIFFERENCE_STEP, settings)


# These questions are feasible if the marginals are. Each function takes the question, the
# planned junction trees, the settings and the seconds allowed.
_BY_CALIBRATION: Mapping[type, Callable[..., Any]] = {
    q.Marginals: _marginals,
    q.Expectations: _expectations,
    q.Distributions: _distributions,
    q.Shocks: _shocks,
    q.Gradient: _gradient,
}
_OWN_PLANS: Mapping[type, Callable[..., Plan[Any] | Refusal]] = {
    q.MostProbableHistory: plan_explanation,
    q.StateFunction: plan_state_function,
    q.Chain: plan_chain,
}
