"""What fails in an underload cascade, and when."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.recovery import Recovery, recover
from ripple_prob.analysis.cascade.rule import CascadeRule, unused_in_rule
from ripple_prob.analysis.cascade.simulator import Simulator
from ripple_prob.analysis.cascade.tally import Tally, tally
from ripple_prob.analysis.cascade.triggers import Trigger
from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.result import Result, Shown, Summary, spread_periods
from ripple_prob.analysis.significance import findings, ranked
from ripple_prob.analysis.unused import no_effect, unused_by_engine, unused_options
from ripple_prob.errors import OptionError, counted
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import estimate, figure, listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Cascade(Result):
    """The answer of `cascade`.

    Attributes
    ----------
    lfsn, intact_lfsn
        The mean size, at rest and before any failure, of the largest connected part that holds a
        supply node.
    distribution
        The `probability` of each LFSN.
    firms
        Each firm's `role`, `load`, `probability` of failing and `mean_round` if it does.
    failures
        The `probability` that a firm fails in a round, and `by_then`. Round 0 is the trigger.
    by_round
        The mean number of firms that have `failed` in each round, and `by_then`.
    recovery
        With a budget, the answer of `recover`. Unless that is exact, neither is the whole; the
        cascade's own figures are exact whenever `samples` is `None`.
    tied_targets
        The firms as big as the last one targeted, if their names decided which of them fail.
    """

    lfsn: float
    lfsn_stderr: float
    intact_lfsn: int
    distribution: pd.DataFrame
    firms: pd.DataFrame
    failures: pd.DataFrame
    by_round: pd.DataFrame
    recovery: Recovery | None
    tied_targets: list[str]

    def summary(self, top: int = 10) -> Summary:
        later = self._later()
        reached: Summary = ["No other firm fails."]
        if len(later):
            reached = ranked("Firms that the cascade reaches", later, "probability", top, "firm")
        ties = []
        if self.tied_targets:
            ties.append(
                f"As targets, {listing(self.tied_targets)} tie; the first by name are taken."
            )
        how = "(exact)" if self.samples is None else self._how()
        return [
            f"Of {counted(len(self.firms), 'firm')}, "
            f"{figure(self.by_round['failed'].iloc[0])} down at first "
            f"and {figure(self.by_round['failed'].sum())} at rest, on average. "
            f"LFSN falls from {self.intact_lfsn:,} to "
            f"{estimate(self.lfsn, self.lfsn_stderr)} {how}",
            *ties,
            Shown.of(
                "Failures by round", self.by_round.iloc[spread_periods(len(self.by_round), top)]
            ),
            *reached,
            *(["", *self.recovery.summary(top)] if self.recovery else []),
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables() | (self.recovery.tables() if self.recovery else {})

    def plot(self) -> Figure:
        from ripple_prob import charts

        table = self.by_round.set_axis(["in this round", "so far"], axis=1)
        return charts.lines(table, "Failures by round", "firms, on average")

    def plots(self) -> list[Figure]:
        from ripple_prob import charts

        sizes = charts.blank("Resilience at rest", "LFSN", "probability")
        sizes.add_bar(
            x=self.distribution.index.tolist(),
            y=self.distribution["probability"].tolist(),
            width=0.8,
            marker_line={"width": 1, "color": charts.COLOURS[0]},
        )
        lowest, highest = self.distribution.index[[0, -1]]
        sizes.update_xaxes(range=[lowest - 4, highest + 4])
        later = findings(self._later(), "probability").head(20)
        errors = (
            None
            if self.samples is None
            else later[["probability_stderr"]].set_axis(["probability"], axis=1)
        )
        reached = (
            [
                charts.bars(
                    later[["probability"]],
                    "Firms that the cascade reaches",
                    "probability of failing",
                    errors,
                )
            ]
            if len(later)
            else []
        )
        return [self.plot(), sizes, *reached, *(self.recovery.plots() if self.recovery else [])]

    def _later(self) -> pd.DataFrame:
        later = self.firms[self.firms["mean_round"] > 0]
        return later.iloc[
            np.lexsort(
                [-later["load"], later["mean_round"].round(9), -later["probability"].round(9)]
            )
        ]


def cascade(
    model: Model,
    fail: Iterable[str] | str = (),
    *,
    targeted: int = 0,
    by: str = "degree",
    random: int = 0,
    period: int | None = None,
    budget: float | None = None,
    search: str = "memetic",
    rule: CascadeRule | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Cascade:
    """Run an underload cascade to rest.

    The first failures are those named in `fail`, the `targeted` firms highest `by` degree or load,
    `random` others, and those in their worst state in `period` of the ripple model, given the
    evidence. With a `budget`, `random` firms are drawn once, and `recover` says whom to restore.
    """
    settings, given = (
        Settings.of(options),
        Scenario.of(scenario) + Scenario(evidence=evidence, do=do),
    )
    ripple = None
    if period is not None:
        if budget is not None:
            raise OptionError(
                "a budget needs known first failures; name them with --fail, in place of --period"
            )
        case = Case(model, given)
        ripple = case, checks.whole(period, "period", 0, case.periods - 1, OptionError)
    elif given.evidence or given.do:
        raise OptionError("evidence and interventions need --period: when the cascade starts")
    model = given.apply(require_model(model))
    market = Market(model, rule)
    trigger, simulator = Trigger(market, fail, targeted, by, random), Simulator(market)
    if not (ripple or trigger.random or trigger.certain.any()):
        raise OptionError("nothing fails first: give --fail, --targeted, --random or --period")
    tied_targets = trigger.tied
    unused = [
        *unused_in_rule(market.rule),
        *no_effect("no firm is targeted (--targeted)", by=by != "degree" and not targeted),
        *no_effect("there is no budget (--budget)", search=search != "memetic" and budget is None),
        *unused_options(options, ["memory"], "a cascade's outcomes are limited by their number"),
    ]
    recovery = None
    left_over = {**options, "memory": None}
    if budget is not None:
        failed = market.names[trigger.draw(np.random.default_rng(settings.seed))].tolist()
        trigger = Trigger(market, failed, 0, by, 0)
        samples = None
        if not simulator.certain:  # plans are compared on samples, whatever the engine
            samples = settings.samples
            left_over["samples"] = None
        recovery = recover(
            model,
            failed,
            budget,
            rule=rule,
            search=search,
            samples=samples,
            seed=settings.seed,
            threads=settings.threads,
            progress=settings.progress,
        )
    found = tally(simulator, trigger, settings, ripple)
    intact = tally(simulator, Trigger(market, (), 0, by, 0), Settings(), None).lfsn[0]
    method = found.method.warned(*unused, *unused_by_engine(left_over))
    if ripple is not None:
        method = with_doubts(method, ripple[0])
    if not market.sources.any():
        method = method.warned("no firm has a supply or the role supplier, so LFSN is always 0")
    if method.exact and recovery is not None and not recovery.exact:
        method = replace(method, engine="heuristic", seed=settings.seed)
    mean = round(float(found.weights @ found.lfsn), 9)
    return Cascade(
        method,
        mean,
        found.lfsn_stderr,
        int(intact),
        *_tables(market, found),
        recovery=recovery,
        tied_targets=tied_targets,
    )


def _tables(
    market: Market, found: Tally
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    def chances(values: Any, index: pd.Index) -> pd.DataFrame:
        table = pd.DataFrame({"probability": np.clip(np.asarray(values).round(14), 0, 1)}, index)
        if found.method.effective_samples:
            table["probability_stderr"] = np.sqrt(
                table["probability"] * (1 - table["probability"]) / found.method.effective_samples
            )
        return table

    sizes, slots = np.unique(found.lfsn, return_inverse=True)
    (rounds, firms), weights = (
        np.divmod(found.failures.index.to_numpy(np.int64), market.count),
        found.failures.to_numpy(float),
    )
    failures = chances(
        weights, pd.MultiIndex.from_arrays([market.names[firms], rounds], names=["firm", "round"])
    )
    failures["by_then"] = failures.groupby("firm")["probability"].cumsum()
    total = np.bincount(firms, weights, market.count)
    by_firm = chances(total, pd.Index(market.names, name="firm", dtype=object))
    by_firm["mean_round"] = np.bincount(firms, weights * rounds, market.count) / np.where(
        total, total, np.nan
    )
    by_firm.insert(0, "load", market.loads)
    by_firm.insert(0, "role", market.roles)
    counts = np.bincount(rounds, weights, 1).round(9)
    by_round = pd.DataFrame({"failed": counts, "by_then": counts.cumsum()}).rename_axis("round")
    return (
        chances(np.bincount(slots, found.weights), pd.Index(sizes, name="lfsn")),
        by_firm,
        failures,
        by_round,
    )
