"""The answer of `uncertainty`."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary, json_ready
from ripple_prob.analysis.uncertainty.results import sentences
from ripple_prob.analysis.uncertainty.results.figures import Bounds, Spread
from ripple_prob.analysis.units import UNITS
from ripple_prob.checks import one_of
from ripple_prob.errors import counted
from ripple_prob.text import figure

if TYPE_CHECKING:
    import plotly.graph_objects as go

_PERCENTILES = {"low": "5%", "high": "95%"}
_BARS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Result):
    """The answer of `uncertainty`.

    Its figures are expectations over the histories of the firms, and they vary with the unknowns.
    `low` and `high` are always the 5th and the 95th percentile over those. `exact` says that no
    run of the spread was sampled; the unknowns are drawn in any case.

    Attributes
    ----------
    measure : str
        The unit of losses and gains: `teu`, or `capacity` in a model without utilities.
    service_measure : {'high_service', 'delivered'}
        What `service` is: the chance of high service at the firms with a service table, or else
        the share of the undisrupted `measure` that is delivered.
    unknowns, draws : int
        How many unknowns there are, and how many values of them were run.
    effective_draws : float
        How many draws of equal weight those are worth.
    weighed : bool
        Whether evidence has weighed the draws.
    teu, loss, service : Spread
        Each over the whole horizon. The loss is against a horizon without disruption.
    loss_at_means : float or None
        The loss with every range at its mean, which is what other analyses give; `None` if the
        evidence rules that out.
    bounds, loss_bounds : Bounds or None
        The extremes of TEU and of the loss over all ranges; `None` where none can be proved.
    why_no_bounds : str or None
        What stands in the way of `bounds`.
    by_period : DataFrame
        `teu`, `loss` and `service` in each period, each with its `_low` and `_high`.
    drivers : DataFrame
        A row per unknown: its `field` and `range`, and the `share` of the loss's variance (and
        the `teu_share`) that would go if it alone were known. With options, `worth_knowing` is
        what one would gain by learning it before choosing. With weighed evidence,
        `given_evidence` is its posterior mean. Of many unknowns, only those that stand out from
        chance are listed.
    drivers_by_field : DataFrame or None
        Where there are so many, the `share` in which each field's unknowns together have a part.
    places : int
        How many firms count as the most critical.
    critical : DataFrame or None
        A row per firm: its `chance` of being among them, its `chance_first`, and the `loss` that
        `rank` would give it.
    exposure : DataFrame or None
        Under the stock rule, a row per supplier with a time to recover: the `chance` that `survive`
        would find it exposed, its `time_to_survive_low`, and the `loss` of an outage that long.
    budget : float or None
        The most that could be spent.
    net_of_cost : bool
        Whether options were compared on their gain less their cost, for want of a budget.
    best : list of str or None
        The options to buy now: the set with the least expected regret.
    choices : DataFrame or None
        A row per set of options: its `cost`, its `gain` before costs, its `chance_best`, and its
        `regret`, which is what it loses on average against the best set of each draw.
    options : DataFrame or None
        A row per option: `chance_best`, of being in the best set, and the least `regret` of a set
        that has it.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=2, recovery=0.5)
    >>> model.add_firm("plant", failure="0..0.2", value=1000)
    >>> upkeep = {"name": "upkeep", "cost": 50, "firms": [{"name": "plant", "failure": 0}]}
    >>> result = rp.uncertainty(model, [upkeep], seed=1)
    >>> result.best, result.choices["chance_best"].round(2).to_dict()
    (['upkeep'], {'upkeep': 0.75, 'nothing': 0.25})
    """

    measure: str
    service_measure: Literal["high_service", "delivered"]
    unknowns: int
    draws: int
    effective_draws: float
    weighed: bool
    teu: Spread
    loss: Spread
    service: Spread
    loss_at_means: float | None
    bounds: Bounds | None
    loss_bounds: Bounds | None
    why_no_bounds: str | None
    by_period: pd.DataFrame
    drivers: pd.DataFrame
    drivers_by_field: pd.DataFrame | None
    places: int
    critical: pd.DataFrame | None
    exposure: pd.DataFrame | None
    budget: float | None
    net_of_cost: bool
    best: list[str] | None
    choices: pd.DataFrame | None
    options: pd.DataFrame | None
    _size: str
    _last_observed: int
    _unit: str  # what a period is called
    _decided_exactly: bool

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"spread": self._spreads(), **super().tables()}

    def to_dict(self) -> dict[str, Any]:
        answer = super().to_dict()
        for name, value in answer.items():
            if isinstance(value, Spread | Bounds):
                answer[name] = json_ready(asdict(value))
        return answer

    def summary(self, top: int = 10) -> Summary:
        unit = "" if self.measure == "teu" else f" {UNITS[self.measure]}"
        blocks: Summary = [
            f"{self._size}; {counted(self.unknowns, 'unknown')}, {self._how_drawn()}",
            sentences.of_loss(self.loss, self.loss_at_means, unit),
            self._of_bounds(),
            self._shown_spreads(),
            *self._shown_drivers(top),
        ]
        if self.exposure is not None:
            blocks.append(self._shown_exposure(self.exposure, top))
        if self.critical is not None:
            blocks.append(self._shown_critical(self.critical, top))
        if self.choices is not None:
            blocks += self._shown_choices(self.choices, top)
        return blocks

    def plot(self, outcome: Literal["loss", "teu", "service"] = "loss") -> go.Figure:
        """An outcome over time, with the band from its 5th to its 95th percentile.

        Parameters
        ----------
        outcome : {'loss', 'teu', 'service'}
            What to draw.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        one_of(outcome, "outcome", ["loss", "teu", "service"])
        name = self._names()[outcome]
        title = f"{name[0].upper()}{name[1:]}: the mean, and the band of 90% of the draws"
        unit = "share" if outcome == "service" else "per period"
        chart = charts.line_with_range(self.by_period, outcome, title, unit)
        return charts.mark_past(chart, self._last_observed)

    def plots(self) -> list[go.Figure]:
        from ripple_prob import charts

        drawn = [self.plot()]
        bars = [
            (self.drivers, "share", "What drives the spread", "share of the loss's variance"),
            (self.drivers_by_field, "share", "By field", "share of the loss's variance"),
            (self.exposure, "chance", "Chance that its outage cannot be outlasted", "chance"),
            (self.critical, "chance", self._among_the_critical(), "chance"),
            (self.choices, "chance_best", "Chance of being the best purchase", "chance"),
        ]
        for table, column, title, unit in bars:
            if table is not None and (table[column] > 0).any():
                rows = table[table[column] > 0].nlargest(_BARS, column)
                chart = charts.bars(rows[[column]], title, unit)
                drawn.append(chart.update_xaxes(tickformat=".0%", range=[0, 1]))
        return drawn

    def _names(self) -> dict[str, str]:
        has_levels = self.service_measure == "high_service"
        return {
            "teu": "TEU",
            "loss": f"loss in {UNITS[self.measure]}",
            "service": "chance of high service" if has_levels else "share delivered",
        }

    def _how_drawn(self) -> str:
        draws = counted(self.draws, "draw")
        if self.weighed:
            draws += f" weighed by the evidence and worth {self.effective_draws:,.0f}"
        runs = f"exact, seed {self.seed}" if self.exact else str(self.method)
        return f"{draws} (each {runs})"

    def _of_bounds(self) -> str:
        if self.loss_bounds is not None:
            return sentences.of_bounds("the expected loss", self.loss_bounds)
        if self.bounds is not None:
            return sentences.of_bounds("TEU", self.bounds)
        return f"No best and worst case can be proved: {self.why_no_bounds}."

    def _spreads(self) -> pd.DataFrame:
        rows = {name: asdict(getattr(self, name)) for name in ("teu", "loss", "service")}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("outcome")

    def _shown_spreads(self) -> Shown:
        table = self._spreads().drop(columns=["median", "sd", "sampling_stderr"])
        table = table.drop(index=[] if self.measure == "teu" else ["teu"])
        table = table.rename(index=self._names(), columns=_with_percentiles)
        return Shown.of("Over the unknowns (± is the error of the computation alone)", table)

    def _shown_drivers(self, top: int) -> Summary:
        blocks: Summary = []
        table = self.drivers.drop(columns=["field", "teu_share_stderr"])
        differs = (table["share"] - table["teu_share"]).abs().max() >= sentences.VISIBLE_SHARE
        if self.measure != "teu" or not differs:
            table = table.drop(columns="teu_share")
        if "worth_knowing" in table:
            table["worth_knowing"] = _to_one_precision(table["worth_knowing"])
        table = table.rename(columns=_with_percentiles)
        title = "What drives the spread: share of the loss's variance"
        if len(table) and ((table["share"] > 0).any() or self.weighed or self.choices is not None):
            blocks.append(Shown.of(title, sentences.in_percent(table, "share", "teu_share"), top))
        blocks += sentences.of_the_rest(self.drivers, self.unknowns, self.weighed)
        if self.drivers_by_field is not None:
            by_field = sentences.in_percent(self.drivers_by_field, "share")
            blocks.append(Shown.of("By field, with interactions", by_field, top))
        return blocks

    def _among_the_critical(self) -> str:
        which = "the" if self.places == 1 else f"among the {self.places}"
        return f"Chance of being {which} most critical"

    def _shown_critical(self, critical: pd.DataFrame, top: int) -> Shown:
        table = critical[critical["chance"] > 0].rename(columns=_with_percentiles)
        table = table.drop(columns=["chance_first"] if self.places == 1 else [])
        table = sentences.in_percent(table, "chance", "chance_first")
        return Shown.of(f"{self._among_the_critical()}, and the loss if it goes down", table, top)

    def _shown_exposure(self, exposure: pd.DataFrame, top: int) -> Shown:
        table = sentences.in_percent(exposure, "chance").rename(columns=_with_percentiles)
        title = (
            "Chance that a supplier takes longer to recover than can be survived, in "
            f"{self._unit}s; and the loss of that outage"
        )
        return Shown.of(title, table, top)

    def _shown_choices(self, choices: pd.DataFrame, top: int) -> Summary:
        if self.budget is not None:
            title = f"Purchases within {figure(self.budget)}, by gain before costs"
        else:
            title = "One option at a time, by gain" + (" less cost" if self.net_of_cost else "")
        table = choices.drop(columns="regret_high").rename(columns=_with_percentiles)
        return [
            Shown.of(title, sentences.in_percent(table, "chance_best"), top),
            *sentences.of_decision(
                choices, self.drivers, exact=self._decided_exactly, in_money=self.measure == "teu"
            ),
        ]


def _to_one_precision(values: pd.Series) -> pd.Series:
    """Each to the third digit of the largest, beyond which a regression says nothing."""
    largest = values.max()
    return values.round(2 - math.floor(math.log10(largest))) if largest > 0 else values


def _with_percentiles(column: str) -> str:
    """A column's name, with `low` and `high` as the percentiles that they are."""
    return "_".join(_PERCENTILES.get(word, word) for word in column.split("_"))
