"""The ripple metric: what it costs when a firm, or a set of firms, is forced down."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.result import Result, Shown, Summary, size_of, spread_periods, with_errors
from ripple_prob.analysis.significance import findings, flagged, ranked
from ripple_prob.checks import Array, one_of
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.answers import Losses
from ripple_prob.pgm.query import checked_periods, state_index
from ripple_prob.runtime.settings import DEFAULT_SAMPLES, Options, Settings
from ripple_prob.text import listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MEASURES = ("teu", "service", "capacity", "ripple")
"""`ripple` is the capacity of the firms that were not shocked themselves."""

_MANY_SHOCKS = 200
_SAMPLES_FOR_MANY = 2048
NOTICEABLE = 0.05  # a loss counts as felt while it is at least this share of its peak
UNITS = {"teu": "TEU", "capacity": "firm-periods of capacity"}


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Result):
    """The answer of `rank` and of `ripple`.

    Attributes
    ----------
    ranking
        A row per shock, worst first: `teu_loss`, `service_loss` (firm-periods of high service),
        `capacity_loss` (firm-periods), `ripple_loss` (the part of that at other firms),
        `peak_loss` and `peak_period` (of `measure`), `time_to_feel` and `time_to_recover`.
        `significant` says whether the loss in `measure` is told from zero.
    measure
        What it is sorted by: `teu`, or `capacity` in a model without utilities.
    ruled_out
        Shocks that the evidence contradicts. Their losses are missing.
    """

    ranking: pd.DataFrame
    measure: str
    state: str
    during: list[int]
    target: list[str] | None
    ruled_out: list[str]
    _losses: Losses
    _size: str

    def over_time(self, firm: object = None) -> pd.DataFrame:
        """One shock's losses in each period; by default the worst shock's."""
        names = self.ranking.index.tolist()
        row = 0 if firm is None else names.index(one_of(str(firm), "shock", names))
        return _loss_table(self._losses, np.s_[row, :-1]).rename_axis("period")

    def summary(self, top: int = 10) -> Summary:
        when = f"period{'s' if len(self.during) > 1 else ''} {listing(self.during)}"
        whose = "the network" if self.target is None else listing(self.target)
        unused = [
            name for name in ("teu", "service") if not self.ranking[f"{name}_loss"].fillna(0).any()
        ]
        unused += ["ripple"] if self.target else []
        hidden = [f"{name}_loss{end}" for name in unused for end in ("", "_stderr")]
        table = self.ranking.drop(
            columns=[*hidden, "peak_period", "peak_loss_stderr", "ripple_loss_stderr"],
            errors="ignore",
        )
        table = table.rename(columns={"time_to_feel": "felt_in", "time_to_recover": "over_in"})
        blocks: Summary = [
            f"{self._size} {self._how()}",
            *ranked(
                f"Loss to {whose} if a firm is {self.state} in {when}",
                table.drop(index=self.ruled_out),
                f"{self.measure}_loss",
                top,
                "shock",
            ),
        ]
        if len(table) == 1:
            curves = self.over_time().drop(columns=hidden, errors="ignore")
            blocks.append(Shown.of("Loss by period", curves.iloc[spread_periods(len(curves), 13)]))
        if self.ruled_out:
            blocks.append(f"The evidence rules out this shock at {listing(self.ruled_out)}.")
        return blocks

    def plot(self, top: int = 15) -> Figure:
        """The worst shocks as bars or, for a single shock, its loss over time."""
        from ripple_prob import charts

        column, unit = f"{self.measure}_loss", f"loss in {UNITS[self.measure]}"
        table = self.over_time() if len(self.ranking) == 1 else findings(self.ranking, column)[:top]
        errors = None if self.exact else table[f"{column}_stderr"].to_frame(column)
        if len(self.ranking) == 1:
            return charts.lines(
                table[[column]], f"Ripple from {self.ranking.index[0]}", unit, errors
            )
        return charts.bars(table[[column]], "Firms whose disruption costs most", unit, errors)


def rank(
    model: Model,
    firms: Iterable[Any] | None = None,
    *,
    target: object = None,
    state: str | None = None,
    during: int | Iterable[int] | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Ranking:
    """Force each firm down in turn, and rank them by the loss against the baseline.

    Parameters
    ----------
    firms
        The candidates; by default every firm and hazard. A list among them is one joint shock.
    target
        Count only the loss at this firm, or these firms.
    state, during
        The state forced (by default the worst), and the period or periods. By default that is
        the one after the last observation, or period 0 without any.
    scenario, evidence, do
        The baseline. Each shock is added to it as an intervention.
    """
    case = Case(model, scenario, evidence, do, firms=target)
    if firms is None:
        groups = list(np.arange(len(case.names))[:, None])
    else:
        groups = [
            case.model.positions_of(g, "shock")
            for g in (
                firms if isinstance(firms, Iterable) and not isinstance(firms, str) else [firms]
            )
        ]
    if not groups or not all(map(len, groups)):
        raise OptionError("firms: found nothing to shock, expected at least one firm")
    forced = len(case.states) - 1 if state is None else state_index(state, case.states, "shock")
    if during is None:
        during = min(case.query.last_observed + 1, case.periods - 1)
    periods = sorted(checked_periods(during, case.periods, "during"))
    usual = _SAMPLES_FOR_MANY if len(groups) > _MANY_SHOCKS else DEFAULT_SAMPLES
    settings = Settings.of(options).sized(case.network.cells, usual)
    scores = [case.utility, case.high_service, case.capacity, case.capacity]
    losses = queries.shock_losses(
        case.network, case.query, settings, scores, groups=groups, state=forced, periods=periods
    )
    order = np.lexsort(
        [-losses.mean[:, -1, MEASURES.index(name)] for name in ("capacity", case.measure)]
    )
    method, noise = (
        losses.method,
        1e-13 * np.abs([case.ceiling(score) for score in scores]),
    )
    if case.query.last_observed >= periods[0] and (losses.mean[:, -1, -2] < -noise[-2]).any():
        method = method.warned(
            "a shock can explain away evidence from its own period on, which shows as a negative "
            "loss; for shocks still to come, set --during after the last observation"
        )
    losses = Losses(
        method, np.where(np.abs(losses.mean) < noise, 0, losses.mean)[order], losses.stderr[order]
    )
    names = pd.Index(
        [" + ".join(case.names[groups[position]]) for position in order], name="firm", dtype=object
    )
    table = _ranking_table(losses, case.measure, periods[0]).set_axis(names)
    return Ranking(
        with_doubts(losses.method, case),
        flagged(table, f"{case.measure}_loss"),
        case.measure,
        case.states[forced],
        periods,
        None if target is None else case.names[case.included].tolist(),
        names[table["teu_loss"].isna()].tolist(),
        losses,
        size_of(case),
    )


def ripple(model: Model, firms: object, **keywords: Any) -> Ranking:
    """The loss when one firm, or a set of firms together, is forced down.

    Keywords are those of `rank`. The result's `over_time()` has the loss in each period.
    """
    return rank(model, [firms], **keywords)


def _loss_table(losses: Losses, index: Any) -> pd.DataFrame:
    names = [f"{name}_loss" for name in MEASURES]
    return with_errors(names, losses.mean[index].T, losses.stderr[index].T, losses.method)


def _ranking_table(losses: Losses, measure: str, first_period: int) -> pd.DataFrame:
    table = _loss_table(losses, np.s_[:, -1])
    curves = np.nan_to_num(losses.mean[:, first_period:-1])
    peaks = first_period + curves[:, :, MEASURES.index(measure)].argmax(axis=1)
    at_peak = (np.arange(len(table)), peaks, MEASURES.index(measure))
    table["peak_loss"] = losses.mean[at_peak]
    if not losses.method.exact:
        table["peak_loss_stderr"] = losses.stderr[at_peak]
    table["peak_period"] = pd.Series(peaks, dtype="Int64").where(table["peak_loss"] > 1e-12)
    felt, lasting = (
        _noticeable(curves[:, :, MEASURES.index(name)]) for name in ("ripple", "capacity")
    )
    table["time_to_feel"] = pd.Series(felt.argmax(axis=1), dtype="Int64").where(felt.any(axis=1))
    over = pd.Series(lasting.shape[1] - lasting[:, ::-1].argmax(axis=1), dtype="Int64")
    table["time_to_recover"] = over.where(lasting.any(axis=1) & ~lasting[:, -1])
    return table


def _noticeable(curves: Array) -> Array:
    return np.asarray((curves >= NOTICEABLE * curves.max(axis=1, keepdims=True)) & (curves > 1e-12))
