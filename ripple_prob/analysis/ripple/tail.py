"""How bad it can get: the distribution of total loss, and the chance of missing a target."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.result import Result, Shown, Summary, with_errors
from ripple_prob.analysis.ripple.ranking import UNITS
from ripple_prob.checks import Z_95, Array
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.answers import Distribution
from ripple_prob.pgm.query import Lottery, Score
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import estimate, percent

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


_MOST_BINS = 60
_FEW_IN_TAIL = 20
_FEW_DRIVERS = 2


@dataclass(frozen=True, eq=False, repr=False)
class TailRisk(Result):
    """The answer of `tail_risk`. Loss is the shortfall from a horizon with no disruption.

    Attributes
    ----------
    risk
        A row per confidence `level`: `var` and `cvar`, with 95% intervals if sampled.
    service
        A row per `service_target`: the `miss_probability`.
    service_measure
        What must reach the target: the share of periods with `high_service`, or mean `capacity`.
    distribution
        The probability of each loss, in bins from `low` to `high`.
    """

    measure: str
    expected_loss: float
    expected_loss_stderr: float | None
    risk: pd.DataFrame
    service_measure: str
    service: pd.DataFrame
    distribution: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        expected = estimate(self.expected_loss, self.expected_loss_stderr)
        what = (
            "the share of periods with high service"
            if self.service_measure == "high_service"
            else "mean capacity"
        )
        risk = self.risk.drop(columns=["cvar_low", "cvar_high"], errors="ignore")
        return [
            f"Expected loss in {UNITS[self.measure]}: {expected} {self._how()}",
            Shown.of("Value at risk, and the mean loss beyond it", risk.rename(index=percent)),
            Shown.of(f"Chance that {what} misses a target", self.service.rename(index=percent)),
        ]

    def plot(self) -> Figure:
        from ripple_prob import charts

        bins = self.distribution
        chart = charts.blank(
            "Distribution of total loss", f"loss in {UNITS[self.measure]}", "probability"
        )
        widths = (bins["high"] - bins["low"]).tolist()
        middles = ((bins["low"] + bins["high"]) / 2).tolist()
        chart.add_bar(
            x=middles, y=bins["probability"].tolist(), width=widths if any(widths) else None
        )
        level = self.risk.index[0]
        charts.mark(chart, self.risk["var"].iloc[0], f"VaR {percent(level)}")
        return charts.mark(chart, self.risk["cvar"].iloc[0], f"CVaR {percent(level)}", row=1)


def tail_risk(
    model: Model,
    *,
    level: float | Iterable[float] = (0.95, 0.99),
    service_target: float | Iterable[float] = (0.8, 0.9, 0.95),
    target: object = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> TailRisk:
    """The distribution of total loss over the horizon, with VaR and CVaR.

    Parameters
    ----------
    level
        One or more confidence levels.
    service_target
        One or more shares of periods that must have high service, over the firms with a service
        table. Where there is none, it is a floor on mean capacity.
    target
        Count only this firm, or these firms.
    """
    levels = [checked_level(value) for value in _several(level)]
    goals = [
        checks.number(value, "service target", 0, 1, OptionError)
        for value in _several(service_target)
    ]
    case = Case(model, scenario, evidence, do, firms=target)
    served = int(case.included[case.served].sum())
    service = case.realised("high_service") if served else _sure(case.capacity)
    totals, delivered = queries.distributions(
        case.network, case.query, Settings.of(options), [realised_objective(case), service]
    )
    loss, method = totals.below(case.ceiling(case.objective)), totals.method
    shares = delivered.values / case.periods / max(served or case.counted.sum(), 1)
    misses = [delivered.mean_of((shares < goal - 1e-9).astype(float)) for goal in goals]
    floor = math.sqrt(2) / (method.effective_samples or math.inf)  # for a miss that was never drawn
    errors = [math.hypot(np.linalg.norm(residuals), floor) for _, residuals in misses]
    expected, residuals = loss.mean_of(loss.values)
    thin = [
        value
        for value in levels
        if (1 - value) * (method.effective_samples or math.inf) < _FEW_IN_TAIL
    ]
    if thin:
        method = method.warned(
            f"few samples lie beyond the {percent(thin[0])} level; draw more (--samples)"
        )
    elif not method.exact and min(_drivers(loss.cvar(value)[1]) for value in levels) < _FEW_DRIVERS:
        method = method.warned(
            "the tail rests on one or two histories, so a rarer and worse outcome may be missing "
            "and the errors too small; draw more samples (--samples)"
        )
    return TailRisk(
        with_doubts(method, case),
        case.measure,
        expected,
        None if method.exact else float(np.linalg.norm(residuals)),
        pd.DataFrame([_risk(loss, value) for value in levels], pd.Index(levels, name="level")),
        "high_service" if served else "capacity",
        with_errors(
            ["miss_probability"], [[chance for chance, _ in misses]], [errors], method
        ).set_axis(pd.Index(goals, name="service_target")),
        _binned(loss),
    )


def checked_level(level: object) -> float:
    return checks.number(level, "confidence level", 0.5, 0.999999, OptionError)


def realised_objective(case: Case) -> Lottery:
    return case.realised("utility") if case.measure == "teu" else _sure(case.capacity)


def _drivers(residuals: Array) -> float:
    """How many histories make up the variance of an estimate; infinite if it has none."""
    largest = np.abs(residuals).max(initial=0)
    if largest < 1e-12:
        return math.inf
    squares = np.square(residuals / largest)
    return float(squares.sum() ** 2 / np.square(squares).sum())


def _several(given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise OptionError("found an empty list, expected at least one level and one service target")
    return values


def _sure(score: Score) -> Lottery:
    nothing = np.zeros((0, score.values.shape[1], 1))
    return Lottery(score, np.zeros(0, dtype=int), nothing, nothing)


def _risk(loss: Distribution, level: float) -> dict[str, float]:
    cvar, residuals = loss.cvar(level)
    if loss.sample is None:
        return {"var": loss.quantile(level), "cvar": cvar}
    # Woodruff's interval: the quantiles at the ends of an interval for the level.
    reach = Z_95 * math.sqrt(level * (1 - level) / (loss.method.effective_samples or 1))
    stderr = float(np.linalg.norm(residuals))
    return {
        "var": loss.quantile(level),
        "var_low": loss.quantile(level - reach),
        "var_high": loss.quantile(level + reach),
        "cvar": cvar,
        "cvar_stderr": stderr,
        "cvar_low": cvar - Z_95 * stderr,
        "cvar_high": cvar + Z_95 * stderr,
    }


def _binned(loss: Distribution) -> pd.DataFrame:
    values, weights = loss.values[loss.weights > 0], loss.weights[loss.weights > 0]
    scale = max(np.abs(values).max(), 1e-300)
    distinct, slots = np.unique(np.round(values / scale, 11) * scale, return_inverse=True)
    if len(distinct) <= _MOST_BINS:
        return pd.DataFrame(
            {"low": distinct, "high": distinct, "probability": np.bincount(slots, weights)}
        )
    # Bins hold a whole number of the steps between totals, or the bars would look like a comb.
    step, last = np.diff(distinct).min(), loss.quantile(1 - 1e-6)
    width = step * max(math.ceil((last - distinct[0]) / step / _MOST_BINS), 1)
    bins = ((np.minimum(values, last) - distinct[0] + step / 2) // width).astype(int)
    lows = distinct[0] - step / 2 + width * np.arange(bins.max() + 1)
    return pd.DataFrame(
        {"low": lows, "high": lows + width, "probability": np.bincount(bins, weights)}
    )
