"""Whether the decision holds: each purchase's chance of being the best, and its regret."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ripple_prob.analysis import outcomes
from ripple_prob.analysis.ripple.selection import NOTHING, Choice, Selection
from ripple_prob.analysis.uncertainty.design import Design
from ripple_prob.analysis.uncertainty.results.figures import HIGH, LOW
from ripple_prob.analysis.uncertainty.runs import Runs
from ripple_prob.analysis.uncertainty.spread import in_groups
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, ScenarioError, counted, shown
from ripple_prob.model.case import Case
from ripple_prob.model.decision import decided
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import MitigationOption, Scenario
from ripple_prob.model.spans import Period
from ripple_prob.pgm.posterior import Method, least_certain
from ripple_prob.runtime.settings import Settings
from ripple_prob.text import listing

BUY_NOTHING = "nothing"

_MOST_FOLLOWED = 12  # with more affordable sets, trial draws pick the contenders
_MOST_TRIED_IN_FULL = 64
_TRIAL_DRAWS = 8
_LEADERS = 2  # of each trial draw, which become contenders
_USUAL_RUNS = 1536
_LEAST_DRAWS = 64
_TIE = 1e-10  # a smaller share of the merit is rounding

_Drawn: TypeAlias = tuple[Model, list[Scenario]]


class Decision(NamedTuple):
    """The sets of options that were compared, at the draws of `design`."""

    design: Design
    merits: Array  # [draw, set]: its gain over buying nothing, less its cost if `net_of_cost`
    net_of_cost: bool
    best: list[str]
    choices: pd.DataFrame
    options: pd.DataFrame
    method: Method


class _Merits(NamedTuple):
    """Some sets at one draw."""

    method: Method
    values: Array  # [set]
    residuals: Array  # [set, group of samples]
    least_error: float  # for what no sample has met


@dataclass(frozen=True)
class Purchases:
    """What can be bought. Without a budget that is one option, and it must earn its cost."""

    runs: Runs  # its variants are the changes of the options
    options: list[MitigationOption]
    budget: float | None
    from_period: Period | None

    def case(self, choice: Choice, drawn: _Drawn | None = None) -> Case:
        """The model with these options bought: as `Unknowns.at` drew it, or else at the means."""
        runs = self.runs
        model, (base, *changes) = drawn or (runs.model, [runs.base, *runs.variants])
        decision = sum((changes[item].edits for item in sorted(choice)), Scenario())
        counted_firms = runs.at_means.names[runs.at_means.included].tolist()
        try:
            return decided(model, base, decision, self.from_period, counted_firms)
        except (ModelError, ScenarioError) as error:
            names = listing([shown(name) for name in self.names(choice)])
            raise type(error)(f"option {names}: {error}") from None

    def names(self, choice: Choice) -> list[str]:
        return [self.options[item].name for item in sorted(choice)]

    def cost(self, choice: Choice) -> float:
        return float(sum(self.options[item].cost for item in choice))

    def compared(self, design: Design, *, every_draw: bool) -> Decision:
        """Run the contenders at each draw; at fewer draws if they are many, unless `every_draw`."""
        contenders, notes = self._contenders(design)
        contenders.sort(key=lambda choice: (self.cost(choice), len(choice), sorted(choice)))
        if not every_draw:
            affordable = 2 ** int(np.log2(_USUAL_RUNS / len(contenders) + 1))
            design = design.thinned(max(affordable, _LEAST_DRAWS))
        run = partial(self._merits, contenders)
        work = partial(self.runs.each, run, design.points, label="Trying the options")
        found = self.runs.on_one_engine(work, len(design) * len(contenders), self._widest())
        return self._decision(design, contenders, found, notes)

    def _widest(self) -> Case:
        """With every option bought, which is the costliest case to run."""
        return self.case(frozenset(range(len(self.options))))

    def _merits(self, choices: list[Choice], settings: Settings, point: Array) -> _Merits:
        measure = self.runs.at_means.measure
        drawn = self.runs.unknowns.at(point)
        found = [
            outcomes.expectations(self.case(choice, drawn), settings, [measure])
            for choice in choices
        ]
        return _Merits(
            method=least_certain(means.method for means in found),
            values=np.array([means.totals[0] for means in found]),
            residuals=np.array([in_groups(means.residuals[0]) for means in found]),
            least_error=float(found[0].least_errors[0]),
        )

    def _selection(self, settings: Settings, point: Array) -> Selection:
        assert self.budget is not None
        return Selection(
            costs=[option.cost for option in self.options],
            groups=[option.group for option in self.options],
            budget=self.budget,
            merits=lambda sets: self._merits(sets, settings, point).values.tolist() if sets else [],
        )

    def _contenders(self, design: Design) -> tuple[list[Choice], list[str]]:
        """The sets to follow, buying nothing among them; and a note if they are not all."""
        singles = [frozenset([item]) for item in range(len(self.options))]
        if self.budget is None:
            return [NOTHING, *singles], []
        selection = self._selection(self.runs.settings, design.points[0])
        affordable = list(islice(selection.every_choice(), _MOST_TRIED_IN_FULL + 1))
        if len(affordable) <= _MOST_FOLLOWED:
            return affordable, []
        singles = list(filter(selection.allowed, singles))
        every_set = affordable if len(affordable) <= _MOST_TRIED_IN_FULL else None
        points = design.thinned(_TRIAL_DRAWS).points
        run = partial(self._leaders, every_set, singles)
        work = partial(self.runs.each, run, points, label="Screening the options")
        trials = self.runs.on_one_engine(work, len(points) * len(affordable), self._widest())
        contenders = {NOTHING}.union(*(trial[:_LEADERS] for trial in trials))
        for single in singles:  # so that every option has a set to stand for it
            if not any(single <= choice for choice in contenders):
                contenders.add(next(choice for choice in trials[0] if single <= choice))
        note = (
            f"many sets of options are affordable, so only the {len(contenders)} that did best at "
            f"{counted(len(points), 'trial draw')} are compared at the others"
        )
        return list(contenders), [note]

    def _leaders(
        self,
        every_set: list[Choice] | None,
        singles: list[Choice],
        settings: Settings,
        point: Array,
    ) -> list[Choice]:
        """The sets that were tried at one draw, best first."""
        selection = self._selection(settings, point)
        selection.best_of([NOTHING, *singles])
        winner = selection.search() if every_set is None else selection.best_of(every_set)
        others = sorted(selection.tried, key=lambda choice: -selection.tried[choice])
        return list(dict.fromkeys([winner, *others]))

    def _decision(
        self, design: Design, sets: list[Choice], found: list[_Merits], notes: list[str]
    ) -> Decision:
        """`sets` are cheapest first, so buying nothing is the first."""
        values = np.array([draw.values for draw in found])
        rounding = _TIE * np.abs(values).max()
        gains = values - values[:, :1]
        gains[np.abs(gains) <= rounding] = 0
        costs = np.array([self.cost(choice) for choice in sets])
        net_of_cost = self.budget is None and self.runs.at_means.measure == "teu"
        merits = gains - costs * net_of_cost
        regrets = merits.max(axis=1, keepdims=True) - merits
        regrets[regrets <= rounding] = 0
        # Of equally good sets the cheapest is best, and equally cheap ones share that.
        is_best = (regrets == 0) & (costs == costs[regrets.argmin(axis=1), None])
        is_best = is_best / is_best.sum(axis=1, keepdims=True)
        residuals = design.mean(np.array([draw.residuals for draw in found]))
        floors = max(draw.least_error for draw in found) * (np.arange(len(sets)) > 0)
        of_sampling = np.hypot(np.linalg.norm(residuals - residuals[0], axis=1), floors)
        labels = [" + ".join(self.names(choice)) or BUY_NOTHING for choice in sets]
        columns = {
            "cost": costs,
            "gain": design.mean(gains),
            "gain_stderr": np.hypot(of_sampling, design.error(gains)),
            "gain_low": design.quantiles(gains, LOW),
            "gain_high": design.quantiles(gains, HIGH),
            "chance_best": design.mean(is_best),
            "chance_best_stderr": design.chance_error(is_best),
            "regret": design.mean(regrets),
            "regret_high": design.quantiles(regrets, HIGH),
        }
        choices = pd.DataFrame(columns, index=pd.Index(labels, name="purchase", dtype=object))
        order = np.argsort(columns["regret"], kind="stable")
        method = least_certain(draw.method for draw in found).noted(*notes)
        return Decision(
            design=design,
            merits=merits,
            net_of_cost=net_of_cost,
            best=self.names(sets[order[0]]),
            choices=choices.iloc[order],
            options=self._by_option(sets, choices),
            method=method.warned(*_too_close(choices, order, merits, design, found)),
        )

    def _by_option(self, sets: list[Choice], choices: pd.DataFrame) -> pd.DataFrame:
        """Each option's chance of being in the best set, and the least regret of a set with it."""
        rows = {}
        for item, option in enumerate(self.options):
            with_it = choices[[item in choice for choice in sets]]
            rows[option.name] = {
                "cost": option.cost,
                "chance_best": with_it["chance_best"].sum(),
                "regret": with_it["regret"].min(),
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("option")
        return table.sort_values(["chance_best", "regret"], ascending=[False, True], kind="stable")


def _too_close(
    choices: pd.DataFrame, order: Array, merits: Array, design: Design, found: list[_Merits]
) -> list[str]:
    """A warning if sampling error, which the draws share, could swap the two best sets."""
    if len(order) < 2:
        return []
    first, second = order[:2]
    errors = [np.linalg.norm(draw.residuals[first] - draw.residuals[second]) for draw in found]
    is_unsure = np.abs(merits[:, first] - merits[:, second]) < np.array(errors)
    if design.mean(is_unsure) < 1 / 3:
        return []
    return [
        f"at many draws {shown(choices.index[first])} and {shown(choices.index[second])} are "
        "within sampling error of each other, so their chances of being best are unreliable; "
        "draw more `samples=`"
    ]
