"""What to buy: the set of options that does most within a budget."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.result import Result, Shown, Summary, with_errors
from ripple_prob.analysis.ripple.outcome import evaluate, inside_task, least_certain
from ripple_prob.analysis.ripple.ranking import UNITS
from ripple_prob.analysis.ripple.selection import Choice, Selection
from ripple_prob.analysis.ripple.tail import checked_level, distributions, realised_objective
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, RippleError, counted, shown
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, MitigationOption, Scenario
from ripple_prob.pgm.inference import settled
from ripple_prob.pgm.parallel import run_tasks
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.settings import Options, Settings
from ripple_prob.text import estimate, figure, listing, percent

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MOST_SETS_TRIED_IN_FULL = 300
_MOST_SETS_EVER = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Mitigation(Result):
    """The answer of `mitigate`.

    Attributes
    ----------
    chosen, cost
        The options to buy, and what they cost together.
    before, after, gain
        The objective without and with them. For `cvar` these are losses, and the gain is the
        fall. Costs are not subtracted. Where sampled, all come from fresh samples.
    options
        Each option's `cost`, whether it was `chosen`, and its `gain` if bought alone.
    search, sets_tried
        `exhaustive`, or `local` if a better set may exist.
    """

    objective: str
    level: float | None
    measure: str
    budget: float
    chosen: list[str]
    cost: float
    before: float
    after: float
    gain: float
    gain_stderr: float | None
    options: pd.DataFrame
    search: str
    sets_tried: int

    @property
    def goal(self) -> str:
        """The objective in words."""
        unit = UNITS[self.measure]
        return (
            unit if self.level is None else f"CVaR at {percent(self.level)} of the loss in {unit}"
        )

    def summary(self, top: int = 20) -> Summary:
        tried = counted(self.sets_tried, "set")
        how = (
            f"all {tried} within the budget"
            if self.search == "exhaustive"
            else f"{tried} by local search; a better one may exist"
        )
        return [
            (
                f"Buy {listing(self.chosen, 20) or 'nothing'}, for "
                f"{figure(self.cost)} of {figure(self.budget)}."
            ),
            f"{self.goal} goes from {figure(self.before)} to {figure(self.after)}: "
            f"a gain of {estimate(self.gain, self.gain_stderr)} before costs.",
            f"Tried {how} {self._how()}.",
            Shown.of("Each option alone", self.options, top),
        ]

    def plot(self) -> Figure:
        from ripple_prob import charts

        table = self.options.set_axis(
            [f"{'✓ ' * chosen}{name}" for name, chosen in self.options["chosen"].items()]
        )
        errors = None if self.exact else table["gain_stderr"].to_frame("gain")
        return charts.bars(
            table[["gain"]], "Each option alone (✓ chosen)", f"gain in {self.goal}", errors
        )


class _Merit(NamedTuple):
    value: float
    residuals: Array
    method: Method


@dataclass(frozen=True)
class _Judge:
    """The merit of sets of options. Firms that an option adds are not counted themselves."""

    model: Model
    base: Scenario
    options: list[MitigationOption]
    counted: object
    level: float | None
    reference: float
    settings: Settings
    choices: tuple[Choice, ...] = ()

    def case(self, choice: Choice) -> Case:
        bought = [self.options[item] for item in sorted(choice)]
        try:
            return Case(
                self.model, sum((option.change for option in bought), self.base), firms=self.counted
            )
        except RippleError as error:
            raise type(error)(
                f"option {listing([shown(o.name) for o in bought])}: {error}"
            ) from None

    def merit(self, choice: Choice, runs: int = 1) -> _Merit:
        case, settings = self.case(choice), inside_task(self.settings)
        if self.level is None:
            outcome = evaluate(case.network, case.query, settings, [case.objective])
            return _Merit(float(outcome.totals[0]), outcome.residuals[0], outcome.method)
        (totals,) = distributions(case, [realised_objective(case)], settings, runs)
        cvar, residuals = totals.below(self.reference).cvar(self.level)
        return _Merit(-cvar, -residuals, totals.method)

    def __call__(self, index: int) -> _Merit:
        return self.merit(self.choices[index])

    def merits(self, choices: list[Choice], label: str = "Trying options") -> list[_Merit]:
        task = replace(self, choices=tuple(choices), settings=inside_task(self.settings))
        return list(run_tasks(task, len(choices), self.settings, label))


def mitigate(
    model: Model,
    options: Iterable[MitigationOption | Mapping[str, Any]] | None = None,
    *,
    budget: float | None = None,
    objective: str = "teu",
    level: float = 0.95,
    search: str = "auto",
    target: object = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **run: Unpack[Options],
) -> Mitigation:
    """Choose the options that give the best expected TEU, or the least CVaR, within a budget.

    Parameters
    ----------
    options, budget
        By default the model's own.
    objective, level
        `teu`, or `cvar` at this confidence level.
    search
        `exhaustive`, `local`, or `auto` for exhaustive up to 300 affordable sets.
    target
        Count only this firm, or these firms.
    """
    checks.one_of(objective, "objective", ("teu", "cvar"))
    checks.one_of(search, "search", ("auto", "exhaustive", "local"))
    offered, budget = _offer(require_model(model), options, budget)
    base = Scenario.of(scenario) + Scenario(evidence=evidence, do=do)
    first = Case(model, base, firms=target)
    judge = _Judge(
        model,
        base,
        offered,
        first.names[first.included].tolist(),
        checked_level(level) if objective == "cvar" else None,
        first.ceiling(first.objective),
        Settings.of(run),
    )
    costs, groups = [o.cost for o in offered], [o.group for o in offered]
    selection = Selection(costs, groups, budget, lambda sets: [m.value for m in judge.merits(sets)])
    most = _MOST_SETS_EVER if search == "exhaustive" else MOST_SETS_TRIED_IN_FULL
    sets = list(islice(selection.every_choice(), most + 1))
    if search == "exhaustive" and len(sets) > most:
        raise OptionError(f"more than {most:,} sets are affordable; use --search local")
    exhaustive = search != "local" and len(sets) <= most
    singles = [frozenset([item]) for item in range(len(offered))]
    judge = _with_one_engine(judge, singles, len(sets) + len(singles))
    best = selection.best_of(sets) if exhaustive else selection.search()
    # The winner of a noisy contest looks better than it is, so it is measured again.
    fresh = replace(judge, settings=replace(judge.settings, seed=judge.settings.seed + 1))
    nothing, *bought = fresh.merits([frozenset(), best, *singles], "Measuring the choice")
    gains = [merit.value - nothing.value for merit in bought]
    least = first.objective.least_error(nothing.method.effective_samples)
    errors = [math.hypot(np.linalg.norm(m.residuals - nothing.residuals), least) for m in bought]
    method = least_certain(merit.method for merit in [nothing, *bought])
    method = method if method.exact else replace(method, seed=judge.settings.seed)
    table = pd.DataFrame({"cost": costs, "chosen": [item in best for item in range(len(offered))]})
    table = table.join(with_errors(["gain"], [gains[1:]], [errors[1:]], method))
    sign = 1 if judge.level is None else -1
    return Mitigation(
        method,
        objective,
        judge.level,
        first.measure,
        budget,
        [offered[item].name for item in sorted(best)],
        selection.cost(best),
        sign * nothing.value,
        sign * bought[0].value,
        gains[0],
        None if method.exact else errors[0],
        table.set_axis(pd.Index([o.name for o in offered], name="option")).sort_values(
            "gain", ascending=False
        ),
        "exhaustive" if exhaustive else "local",
        len(selection.tried),
    )


def _offer(
    model: Model, options: Iterable[Any] | None, budget: float | None
) -> tuple[list[MitigationOption], float]:
    given = model.options if options is None else options
    offered = [
        MitigationOption.of(option, f"option {n}") for n, option in enumerate(given, start=1)
    ]
    names = [option.name for option in offered]
    if not offered:
        raise OptionError(
            "there are no options: list them under 'options' in the "
            "model file, or give --options FILE"
        )
    if len(set(names)) < len(names):
        raise OptionError(f"two options are named {shown(max(names, key=names.count))}")
    if budget is None and model.budget is None:
        raise OptionError(
            "there is no budget: set it with --budget (in Python, budget=), or 'budget' in the file"
        )
    return offered, checks.number(
        model.budget if budget is None else budget, "budget", 0, error=OptionError
    )


def _with_one_engine(judge: _Judge, singles: list[Choice], runs: int) -> _Judge:
    """Settle the engine on the model with every option, which is as wide as any that is tried."""
    for choice in singles:
        judge.case(choice)  # so that a faulty option is named alone
    everything = frozenset().union(*singles)
    widest = judge.case(everything)
    settings = settled(judge.settings, widest.network, widest.query, runs)
    if judge.level is not None and settings.engine == "exact":
        settings = replace(settings, engine=judge.merit(everything, runs).method.engine)
    return replace(judge, settings=settings)
