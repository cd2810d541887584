"""Investing in resilience within a focal firm's network, alone or together."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.propagation.game import Amounts, InvestmentGame, amounts, investors_label
from ripple_prob.analysis.propagation.long_run import sample_runs, steady_start
from ripple_prob.analysis.propagation.settling import Trend, settled_flags, unsettled_warnings
from ripple_prob.analysis.result import Result, Shown, Summary, with_errors
from ripple_prob.analysis.significance import findings
from ripple_prob.analysis.unused import unused_by_engine
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, counted
from ripple_prob.model.case import Case
from ripple_prob.model.compile import with_weaker_links
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.histories import mean_and_error
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import figure, listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MOST_FOCAL_FIRMS, _USUAL_RUNS = 8, 1024
_DECIMALS = 12  # of a vulnerability, so that rounding error is no gain
USUAL_LEVELS = tuple(step / 10 for step in range(11))


@dataclass(frozen=True, eq=False, repr=False)
class Investment(Result):
    """The answer of `invest`.

    Attributes
    ----------
    outcomes
        For each set of `investors` and `level`: network `health`, the chance that the disruption
        `died_out` (if sampled), each focal firm's vulnerability, and whether health has `settled`.
    gains
        At the game's `level`: each focal firm's `vulnerability` and `gain`, by set of investors.
    thresholds
        The ratio of benefit to cost from which a firm invests, given who else does.
    payoffs, equilibria
        `None` unless benefits and costs were given. `game` gives them for any others.
    close_calls
        The sets of investors that are an equilibrium or not by a margin within its error.
    """

    level: float
    ego_sizes: dict[str, int]
    outcomes: pd.DataFrame
    gains: pd.DataFrame
    thresholds: pd.DataFrame
    payoffs: pd.DataFrame | None
    equilibria: pd.DataFrame | None
    _game: InvestmentGame
    close_calls: list[str]

    @property
    def game(self) -> InvestmentGame:
        return self._game

    def summary(self, top: int = 24) -> Summary:
        egos = listing(
            [f"{name} ({size:,} firms)" for name, size in self.ego_sizes.items()], MOST_FOCAL_FIRMS
        )
        blocks: Summary = [
            f"Investment in the networks of {egos} {self._how()}",
            Shown.of(f"Vulnerability at level {figure(self.level)}", self.gains, top),
            *self._thresholds(top),
        ]
        if self.payoffs is None or self.equilibria is None:
            return [*blocks, "", "Give --benefit and --cost for payoffs and equilibria."]
        found = (
            Shown.of("Equilibria", self.equilibria)
            if len(self.equilibria)
            else "There is no pure equilibrium."
        )
        blocks += [Shown.of("Payoffs", self.payoffs, top), found]
        if self.close_calls:
            verdict = (
                "A firm is indifferent, so the equilibrium is a tie,"
                if self.exact
                else "Sampling error leaves open whether there is an equilibrium"
            )
            blocks.append(f"{verdict} where the investors are: {listing(self.close_calls)}.")
        return blocks

    def _thresholds(self, top: int) -> Summary:
        """Only the thresholds whose gain is told from zero, since they divide by it."""
        clear = findings(self.thresholds, "gain")
        blocks: Summary = []
        if len(clear):
            blocks.append(
                Shown.of("A firm invests once benefit ÷ cost per firm reaches", clear, top)
            )
        unclear = self.thresholds.drop(clear.index)
        if len(unclear):
            cases = [
                f"{firm} (with {others})"
                for firm, others in zip(unclear["firm"], unclear["others_investing"], strict=True)
            ]
            size = "zero" if self.exact else "within sampling error of zero"
            blocks.append(
                f"No threshold in {counted(len(cases), 'case')} where the gain from investing "
                f"is {size}: {listing(cases)}."
            )
        return blocks

    def plot(self) -> Figure:
        """Each focal firm's vulnerability, and network health, against the level of investment."""
        from ripple_prob import charts

        columns = {
            f"vulnerability of {name}": "share of periods disrupted" for name in self.ego_sizes
        }
        counts = self.outcomes.groupby("investors", sort=False).size()
        shown = counts.index[counts > 1] if counts.max() > 1 else counts.index

        def wide(column: str) -> pd.DataFrame:
            return self.outcomes[column].unstack("investors")[shown]

        panels = [
            charts.lines(
                wide(column), column, unit, None if self.exact else wide(f"{column}_stderr")
            )
            for column, unit in (columns | {"health": "healthy firms"}).items()
        ]
        return charts.panels(panels, "Outcomes by who invests, and how much", columns=3)

    def plots(self) -> list[Figure]:
        """The curves, and the strategy map of two firms unless noise would draw its borders."""
        borders = self.thresholds.dropna(subset="threshold").index
        clear = borders.isin(findings(self.thresholds, "gain").index).all()
        return [self.plot(), *([self.game.plot()] if len(self.ego_sizes) == 2 and clear else [])]


def invest(
    model: Model,
    focal: object,
    *,
    level: float = 0.8,
    levels: Iterable[float] = USUAL_LEVELS,
    tiers: int = 2,
    benefit: Amounts | None = None,
    cost: Amounts | None = None,
    steady_from: int | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Investment:
    """What focal firms gain by weakening propagation in their own networks.

    An investment multiplies `forward` and `backward` by `1 - level` on every link among the firms
    that it covers: the investors' ego networks.

    Parameters
    ----------
    focal
        One firm or several.
    level, levels
        The level of the game, and those of the curves for investing alone and all together.
    tiers
        An ego network is the firm, its direct customers, and its suppliers this many tiers up.
    benefit, cost
        The worth of removing all of a firm's vulnerability, and the cost per firm covered: one
        number, or one per focal firm.
    """
    case = Case(model, scenario, do=do)
    first, firms = steady_start(case, steady_from), case.model.positions_of(focal, "focal firm")
    if not 1 <= len(firms) <= MOST_FOCAL_FIRMS:
        raise OptionError(f"found {len(firms)} focal firms, expected from 1 to {MOST_FOCAL_FIRMS}")
    if (benefit is None) != (cost is None):
        raise OptionError("payoffs need both --benefit and --cost")
    names, players = case.names[firms].tolist(), range(len(firms))
    for what, given in (("benefit", benefit), ("cost", cost)):
        amounts(given or 0, what, names)
    level, *steps = (checks.number(value, "level", 0, 1, OptionError) for value in (level, *levels))
    egos = np.array(
        [
            ego_network(case.parameters, firm, checks.whole(tiers, "tiers", 1, error=OptionError))
            for firm in firms
        ]
    )
    profiles = [
        group for size in range(len(firms) + 1) for group in itertools.combinations(players, size)
    ]
    curves = [group for group in profiles if len(group) in (1, len(firms))]
    plans = list(
        dict.fromkeys(
            [*itertools.product(profiles, [level]), *itertools.product(curves, sorted(steps))]
        )
    )
    asked = Settings.of(options)
    samples = asked.sample_count(len(case.names) * case.periods * len(plans), _USUAL_RUNS)
    settings = queries.settled(
        replace(asked, samples=samples), [(case.network, case.query)], len(plans)
    )
    exact = queries.answers_exactly(case.network, case.query, settings)
    method = Method() if exact else Method.sampled(samples, settings.seed)
    task = _PlanTask(case, firms, egos, plans, first, settings.inside_task(), exact)
    by_plan, trends = zip(*run_tasks(task, len(plans), settings, "Trying investments"), strict=True)
    runs = np.array(by_plan)  # [plan, outcome, run]
    method = method.warned(*unsettled_warnings(trends, first, "investment plan"))
    method = method.warned(*unused_by_engine(options, exact_runs_tasks=True))
    method = with_doubts(method, case)
    labels = [investors_label([names[player] for player in group]) for group, _ in plans]
    outcomes = with_errors(
        ["health", "died_out", *(f"vulnerability of {n}" for n in names)],
        *mean_and_error(runs.swapaxes(0, 1)),
        method,
    )
    outcomes.index = pd.MultiIndex.from_arrays(
        [labels, [step for _, step in plans]], names=["investors", "level"]
    )
    outcomes["settled"] = settled_flags(trends)
    played = runs[: len(profiles), 2:].round(_DECIMALS)
    sizes = dict(zip(names, egos.sum(axis=1).tolist(), strict=True))
    game = InvestmentGame(
        sizes,
        {
            tuple(names[p] for p in group): gain
            for group, gain in zip(profiles, (played[0] - played).mean(axis=2), strict=True)
        },
    )
    gains = with_errors(
        ["vulnerability", "gain"],
        *mean_and_error(np.array([played, played[0] - played]).reshape(2, -1, played.shape[2])),
        method,
    )
    gains.index = pd.MultiIndex.from_product(
        [labels[: len(profiles)], names], names=["investors", "firm"]
    )
    priced = (
        (None, None)
        if benefit is None or cost is None
        else (game.payoffs(benefit, cost), game.equilibria(benefit, cost))
    )
    outcomes = outcomes.drop(columns="died_out") if method.exact else outcomes
    thresholds = _thresholds(game, played, labels, profiles, method)
    close_calls = []
    if benefit is not None and cost is not None:
        errors = np.zeros(len(thresholds)) if method.exact else thresholds["gain_stderr"].to_numpy()
        close_calls = game.close_calls(benefit, cost, errors)
    return Investment(
        method,
        level,
        sizes,
        outcomes.sort_index(),
        gains,
        thresholds,
        priced[0],
        priced[1],
        game,
        close_calls=close_calls,
    )


def ego_network(parameters: Parameters, firm: int, tiers: int) -> Array:
    """A mask of a firm, its suppliers up to some tiers away, and its direct customers."""
    inside = np.arange(len(parameters.names)) == firm
    for _ in range(min(tiers, len(inside))):
        inside[parameters.suppliers[inside[parameters.customers]]] = True
    inside[parameters.customers[parameters.suppliers == firm]] = True
    return np.asarray(inside & ~parameters.hazards)


def _thresholds(
    game: InvestmentGame,
    played: Array,
    labels: list[str],
    profiles: list[tuple[int, ...]],
    method: Method,
) -> pd.DataFrame:
    table = game.thresholds()
    if not method.exact:
        errors = []
        for firm, others in zip(table["firm"], table["others_investing"], strict=True):
            player, without = game.players.index(firm), labels.index(others)
            joined = profiles.index(tuple(sorted((*profiles[without], player))))
            errors.append(mean_and_error(played[without, player] - played[joined, player])[1])
        table.insert(3, "gain_stderr", errors)
        table["threshold_stderr"] = table["threshold"] * table["gain_stderr"] / table["gain"]
    return table


@dataclass(frozen=True)
class _PlanTask:
    case: Case
    firms: Array
    egos: Array
    plans: list[tuple[tuple[int, ...], float]]
    first: int
    settings: Settings
    exact: bool

    def __call__(self, index: int) -> tuple[Array, Trend]:
        """[health, died out, each focal firm's vulnerability] by run, and the trend of health.

        An exact answer is one run.
        """
        case, (group, level) = self.case, self.plans[index]
        covered = self.egos[list(group)].sum(axis=0) > 0
        links = covered[case.parameters.suppliers] & covered[case.parameters.customers]
        network = with_weaker_links(case.parameters, case.network, links, level)
        if self.exact:
            best = case.extended(network).marginals(self.settings).probabilities[:, :, 0]
            health = best[:, case.counted].sum(axis=1, keepdims=True)
            trend = Trend.of(health, self.first, int(case.counted.sum()))
            vulnerability = 1 - best[self.first :, self.firms].mean(axis=0)
            return np.array([trend.mean, np.nan, *vulnerability])[:, None], trend
        runs = sample_runs(case, network, case.query, self.firms, self.first, self.settings)
        return np.vstack([runs.steady_health, runs.died_out, runs.vulnerability]), runs.trend
