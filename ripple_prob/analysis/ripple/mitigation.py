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
from ripple_prob.analysis.doubts import (
    from_when,
    with_doubts_of_variants,
    with_rare_causes,
    with_start,
)
from ripple_prob.analysis.result import Result, Summary, with_errors
from ripple_prob.analysis.ripple.ranking import UNITS
from ripple_prob.analysis.ripple.selection import Choice, Selection
from ripple_prob.analysis.ripple.tail import checked_level, realised_objective
from ripple_prob.analysis.significance import CLEAR_LEAD, flagged, ranked
from ripple_prob.checks import Z_95, Array
from ripple_prob.errors import OptionError, RippleError, counted, shown
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.decision import decided, first_open_period
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, MitigationOption, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.posterior import Method, least_certain
from ripple_prob.pgm.query import Score
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import estimate, figure, listing, percent

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MOST_SETS_TRIED_IN_FULL = 300
_MOST_SETS_EVER = 100_000
_RIVALS = 4
_USUAL_LEVEL = 0.95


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
        Each option's `cost`, whether it was `chosen`, its `gain` if bought alone, and whether
        that is `significant`: told from zero.
    tied
        Other sets within the budget whose gain cannot be told from that of the chosen one.
    from_period
        Where the options take effect.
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
    tied: list[list[str]]
    from_period: int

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
        blocks: Summary = [
            f"Buy {listing(self.chosen, 20) or 'nothing'}, for "
            f"{figure(self.cost)} of {figure(self.budget)}."
        ]
        for rival in self.tied:
            blocks.append(f"As good, as far as can be told: {listing(rival, 20)}.")
        return [
            *blocks,
            f"{self.goal} goes from {figure(self.before)} to {figure(self.after)}: a gain of "
            f"{estimate(self.gain, self.gain_stderr)} before costs.",
            *([f"Options take effect{from_when(self.from_period)}."] if self.from_period else []),
            f"Tried {how} {self._how()}.",
            *ranked("Each option alone", self.options, "gain", top, "option"),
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
    start: int | None
    settings: Settings
    choices: tuple[Choice, ...] = ()

    def case(self, choice: Choice) -> Case:
        bought = [self.options[item] for item in sorted(choice)]
        try:
            decision = sum((option.change for option in bought), Scenario())
            return decided(self.model, self.base, decision, self.start, self.counted)
        except RippleError as error:
            raise type(error)(
                f"option {listing([shown(o.name) for o in bought])}: {error}"
            ) from None

    def merit(self, choice: Choice) -> _Merit:
        case, settings = self.case(choice), self.settings.inside_task()
        if self.level is None:
            outcome = queries.expectations(case.network, case.query, settings, [case.objective])
            return _Merit(float(outcome.totals[0]), outcome.residuals[0], outcome.method)
        lotteries = [realised_objective(case)]
        (totals,) = queries.distributions(case.network, case.query, settings, lotteries)
        cvar, residuals = totals.below(self.reference).cvar(self.level)
        return _Merit(-cvar, -residuals, totals.method)

    def __call__(self, index: int) -> _Merit:
        return self.merit(self.choices[index])

    def merits(self, choices: list[Choice], label: str = "Trying options") -> list[_Merit]:
        task = replace(self, choices=tuple(choices), settings=self.settings.inside_task())
        return list(run_tasks(task, len(choices), self.settings, label))


def mitigate(
    model: Model,
    options: Iterable[MitigationOption | Mapping[str, Any]] | None = None,
    *,
    budget: float | None = None,
    objective: str = "teu",
    level: float = _USUAL_LEVEL,
    search: str = "auto",
    target: object = None,
    from_period: int | None = None,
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
    from_period
        Where the options take effect. By default that is after the last observation, since a
        decision cannot change the past.
    """
    checks.one_of(objective, "objective", ("teu", "cvar"))
    checks.one_of(search, "search", ("auto", "exhaustive", "local"))
    offered, budget = _offer(require_model(model), options, budget)
    base = Scenario.of(scenario) + Scenario(evidence=evidence, do=do)
    first = Case(model, base, firms=target)
    start = first_open_period(first, from_period)
    judge = _Judge(
        model,
        base,
        offered,
        first.names[first.included].tolist(),
        checked_level(level) if objective == "cvar" else None,
        first.ceiling(first.objective),
        from_period,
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
    rivals = selection.rivals(best, _RIVALS)
    measured = _Measurements(fresh, first.objective)
    measured.take([frozenset(), best, *singles, *rivals])
    winner = best
    best = _without_idle_options(winner, measured)
    nothing = measured.merits[frozenset()]
    method = least_certain(merit.method for merit in measured.merits.values())
    method = method if method.exact else replace(method, seed=judge.settings.seed)
    variants = {option.name: judge.case(one) for option, one in zip(offered, singles, strict=True)}
    method = with_start(with_doubts_of_variants(method, first, variants), first, start)
    if objective != "cvar":
        method = with_rare_causes(method, first)
    if unproven := [shown(offered[item].name) for item in sorted(winner - best)]:
        method = method.noted(
            f"{listing(unproven)} won the search, but the gain is within sampling error of zero; "
            "more samples may tell"
        )
    if objective != "cvar" and level != _USUAL_LEVEL:
        method = method.warned("level is not used: it belongs to the objective cvar")
    gain, gain_stderr = measured.gain(best, frozenset())
    alone = np.array([measured.gain(one, frozenset()) for one in singles])
    table = pd.DataFrame({"cost": costs, "chosen": [item in best for item in range(len(offered))]})
    table = table.join(with_errors(["gain"], [alone[:, 0]], [alone[:, 1]], method))
    table = table.set_axis(pd.Index([option.name for option in offered], name="option"))
    tied = [
        rival
        for rival in rivals
        if not rival >= best and not measured.beats(best, rival, CLEAR_LEAD)
    ]
    sign = 1 if judge.level is None else -1

    def names(choice: Choice) -> list[str]:
        return [offered[item].name for item in sorted(choice)]

    return Mitigation(
        method=method,
        objective=objective,
        level=judge.level,
        measure=first.measure,
        budget=budget,
        chosen=names(best),
        cost=selection.cost(best),
        before=sign * nothing.value,
        after=sign * measured.merits[best].value,
        gain=gain,
        gain_stderr=None if method.exact else gain_stderr,
        options=flagged(table, "gain").sort_values("gain", ascending=False, kind="stable"),
        search="exhaustive" if exhaustive else "local",
        sets_tried=len(selection.tried),
        tied=[names(rival) for rival in tied if rival],
        from_period=start,
    )


class _Measurements:
    """The merits of some sets on one sample, and their paired differences."""

    def __init__(self, judge: _Judge, objective: Score) -> None:
        self._judge = judge
        self._objective = objective
        self.merits: dict[Choice, _Merit] = {}

    def take(self, choices: list[Choice]) -> None:
        new = [choice for choice in dict.fromkeys(choices) if choice not in self.merits]
        self.merits.update(zip(new, self._judge.merits(new, "Measuring the choice"), strict=True))

    def gain(self, choice: Choice, other: Choice) -> tuple[float, float]:
        """How much better one set is than another, and the standard error of that."""
        first = self.merits[choice]
        second = self.merits[other]
        gain = first.value - second.value
        if abs(gain) <= 1e-10 * abs(second.value):  # rounding
            gain = 0.0
        least = self._objective.least_error(second.method.effective_samples)
        return gain, math.hypot(np.linalg.norm(first.residuals - second.residuals), least)

    def beats(self, choice: Choice, other: Choice, lead: float = Z_95) -> bool:
        gain, error = self.gain(choice, other)
        return gain > lead * error


def _without_idle_options(winner: Choice, measured: _Measurements) -> Choice:
    """Drop options one by one, as long as what is left cannot be told from the winner."""
    choice = winner
    while choice:
        smaller = [choice - {item} for item in sorted(choice)]
        measured.take(smaller)
        as_good = [rest for rest in smaller if not measured.beats(winner, rest)]
        if not as_good:
            break
        choice = max(as_good, key=lambda rest: measured.merits[rest].value)
    return choice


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
    settings = queries.settled(judge.settings, [(widest.network, widest.query)], runs)
    return replace(judge, settings=settings)
