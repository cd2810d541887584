"""What an answer says when it takes each range at its mean."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import ParamSpec, TypeVar

from ripple_prob.analysis.result import Result
from ripple_prob.checks import one_or_more
from ripple_prob.model.data import ModelData
from ripple_prob.model.scenario import Scenario
from ripple_prob.model.unknowns import has_ranges

P = ParamSpec("P")
R = TypeVar("R", bound=Result)

MEANS_USED = (
    "some figures are ranges, and this answer takes each at its mean; uncertainty gives the spread"
)


def mean_notes(model: ModelData, *scenarios: Scenario) -> list[str]:
    """The note, if a model or any of some scenarios has a range."""
    return [MEANS_USED] if has_ranges(model, scenarios) else []


def uses_means(analysis: Callable[P, R]) -> Callable[P, R]:
    """Add that note to the result of an analysis that does not go through `with_doubts`.

    Its first argument is a model, or a list or mapping of them.
    """
    signature = inspect.signature(analysis)

    @functools.wraps(analysis)
    def with_note(*arguments: P.args, **keywords: P.kwargs) -> R:
        result = analysis(*arguments, **keywords)
        given = signature.bind(*arguments, **keywords).arguments
        subject = next(iter(given.values()))
        models = list(subject.values()) if isinstance(subject, Mapping) else one_or_more(subject)
        scenario = Scenario.of(given.get("scenario"))
        if any(isinstance(model, ModelData) and has_ranges(model, [scenario]) for model in models):
            return result._with_method(result.method.noted(MEANS_USED))
        return result

    return with_note
