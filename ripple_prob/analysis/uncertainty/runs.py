"""The cases that a model with ranges can turn into, and a run of each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

from ripple_prob.analysis import outcomes
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, ScenarioError, TooLargeError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Scenario
from ripple_prob.model.unknowns import Unknowns
from ripple_prob.pgm import queries
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Runs:
    """A model, its baseline and variants of that, any of which may hold ranges. It can be pickled.

    Attributes
    ----------
    variants
        Named scenarios to add to the baseline, such as the changes that options make.
    target
        The firms whose outcome counts; `None` for all.
    settings
        As the user gave them.
    """

    model: Model
    base: Scenario
    variants: Sequence[Scenario]
    target: object
    settings: Settings

    @cached_property
    def unknowns(self) -> Unknowns[Model]:
        """Its scenarios are the baseline, and then the variants."""
        return Unknowns(self.model, [self.base, *self.variants])

    @cached_property
    def at_means(self) -> Case:
        return Case(self.model, self.base, firms=self.target)

    @cached_property
    def costliest(self) -> Case:
        """A case that takes as long as any: the one whose firms remember furthest back."""
        quantiles = self.unknowns.stretched()
        return self.case_with_uses_at(quantiles) if (quantiles == 1).any() else self.at_means

    def case(self, point: Array) -> Case:
        """The baseline, with each unknown at a quantile of its range."""
        return self.case_with_uses_at(point[self.unknowns.unknown_of])

    def case_with_uses_at(self, quantiles: Array) -> Case:
        model, (base, *_) = self.unknowns.with_uses_at(quantiles)
        try:
            return Case(model, base, firms=self.target)
        except (ModelError, ScenarioError) as error:
            raise type(error)(f"with some values within the ranges, {error}") from None

    def each(
        self, run: Callable[[Settings, Array], T], points: Array, settings: Settings, label: str
    ) -> list[T]:
        """`run` at each point, side by side. All have the one seed, and so share random numbers."""
        task = partial(_run_at, run, settings.inside_task(), points)
        return list(run_tasks(task, len(points), settings, label))

    def on_one_engine(self, work: Callable[[Settings], T], runs: int, *others: Case) -> T:
        """Do some work with the engine and the sample size that suit so many runs.

        `others` are further cases that the engine must be fit for.

        The cost of exactness shows in full only on the way, and the work then starts again.
        """
        case = self.costliest
        settings = outcomes.settled(self.settings, [case, *others], runs)
        try:
            return work(settings)
        except TooLargeError:
            if self.settings.engine != "auto" or settings == settings.relaxed():
                raise
        return work(queries.sampled(settings, case.network, case.query))


def _run_at(run: Callable[[Settings, Array], T], settings: Settings, points: Array, draw: int) -> T:
    return run(settings, points[draw])
