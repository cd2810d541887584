"""The answer of `survive`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.significance import Remark
from ripple_prob.checks import Array
from ripple_prob.errors import counted
from ripple_prob.model.timing import Calendar
from ripple_prob.text import figure, listing

if TYPE_CHECKING:
    import plotly.graph_objects as go

POLICY = (
    "Every firm keeps to a fixed ordering policy. Simchi-Levi et al. (2015) optimise what firms "
    "do, and moving stock between plants could stretch these times."
)

_MOST_LABELS = 12
_LONGEST_LABEL = 24
_LABEL_SIZE = (0.12, 0.045)  # as shares of the axes
_MOST_LARGE_MARKERS = 100
_MOST_BARS = 20
_HIGHEST_DRAWN = 2.0  # times the longest time to recover; longer survivals sit on the top edge
_MARGIN = 1.12


@dataclass(frozen=True, eq=False, repr=False)
class Survival(Result):
    """The answer of `survive`. Times are in periods.

    Attributes
    ----------
    survival : DataFrame
        A row per firm or group, the worst first. `time_to_survive` is the longest outage after
        which no sale is lost, and is missing if none ever is; `first_hit` is the firm that a longer
        one hits first. `time_to_recover` is the mean that the model gives, `loss` is that of an
        outage so long, and `exposed` says whether it loses a sale. Those three are missing
        without a time to recover. `has_customers` is false for the firms that sell.
    by : str or None
        The attribute that groups the firms, if any. `survival` then counts each group's `firms`.
    measure : {'value', 'sales'}
        The unit of a loss: that of `value`, or without any, one firm's normal sales of one period.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(recovery_time=5)
    >>> model.add_link("mine", "mill", buffer=4)
    >>> model.add_link("mill", "plant", buffer=2)
    >>> result = rp.survive(model, ["mine", "mill"])
    >>> result.survival["time_to_survive"].to_dict(), result.exposed
    ({'mill': 2, 'mine': 6}, ['mill'])
    """

    survival: pd.DataFrame
    by: str | None
    measure: Literal["value", "sales"]
    _calendar: Calendar

    @property
    def exposed(self) -> list[str]:
        """The suppliers, or groups, that take longer to recover than the business can wait."""
        return list(self._suppliers.index[self._suppliers["exposed"].fillna(False)])

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"period_length": self._calendar.period_length}

    def summary(self, top: int = 15) -> Summary:
        blocks: Summary = [self.verdict()]
        title = f"Time to survive against time to recover, in {self._unit}"
        if self.measure == "sales" and self.survival["loss"].notna().any():
            title += f"; a loss is in {self._unit} of one firm's sales"
        if len(self._suppliers):
            blocks.append(Shown.of(title, self._readable(self._suppliers), top))
        sellers = self.survival[~self.survival["has_customers"]].dropna(subset="time_to_recover")
        if len(sellers):
            title = "Firms without customers lose sales as soon as they are out"
            losses = self._readable(sellers)[["time_to_recover", "loss"]]
            blocks.append(Shown.of(title, losses, top))
        return [*blocks, Remark(POLICY)]

    def verdict(self) -> str:
        """In a sentence or two, whom the business cannot outlast.

        Returns
        -------
        str
        """
        suppliers = self._suppliers
        noun = "supplier" if self.by is None else "group"
        if suppliers.empty:
            return "None of these firms has a customer, so each loses sales as soon as it is out."
        known = int(suppliers["exposed"].notna().sum())
        if known == 0:
            return (
                f"No {noun} has a time to recover, so only the times to survive are known; "
                "give 'recovery_time' to see who is exposed."
            )
        unknown = len(suppliers) - known
        rest = f" No time to recover is given for {counted(unknown, f'more {noun}')}." * (
            unknown > 0
        )
        if not self.exposed:
            whom = f"its one {noun}" if known == 1 else f"any one of {counted(known, noun)}"
            return f"The business can outlast an outage of {whom}.{rest}"
        return (
            f"The business cannot outlast {len(self.exposed):,} of {counted(known, noun)}: "
            f"{listing(self.exposed)}.{rest}"
        )

    def plot(self) -> go.Figure:
        """Time to survive against time to recover. Below the diagonal, sales are lost.

        Returns
        -------
        plotly.graph_objects.Figure
            Bars of the shortest times to survive, if no time to recover is known.
        """
        from ripple_prob import charts

        table = self._suppliers if len(self._suppliers) else self.survival
        known = table[np.isfinite(table["time_to_recover"])]
        if known.empty:
            shortest = table[["time_to_survive"]].dropna().astype(float).head(_MOST_BARS)
            return charts.bars(shortest, "Shortest times to survive", x=self._unit)
        right = _MARGIN * max(known["time_to_recover"].max(), 1)
        survivals = known["time_to_survive"].to_numpy(float, na_value=np.inf)
        top = max(right, min(survivals.max(), _HIGHEST_DRAWN * right))
        chart = charts.blank(
            "Time to survive against time to recover",
            x=f"time to recover ({self._unit})",
            y=f"time to survive ({self._unit})",
            height=480,
        )
        chart.add_scatter(
            x=[0, right, right],
            y=[0, right, 0],
            mode="none",
            fill="toself",
            fillcolor=charts.translucent(charts.COLOURS[1], 0.08),
            name="stock runs out before recovery",
            hoverinfo="skip",
        )
        places = _label_places(known["time_to_recover"] / right, np.minimum(survivals / top, 1))
        is_exposed = known["exposed"].to_numpy(bool)
        for name, chosen, colour in (
            ("exposed", is_exposed, charts.COLOURS[1]),
            ("covered", ~is_exposed, charts.COLOURS[0]),
        ):
            if chosen.any():
                points = self._points(known[chosen], survivals[chosen], places[chosen], top)
                chart.add_scatter(**points, name=name, marker_color=colour)
        chart.update_xaxes(range=[0, right]).update_yaxes(range=[-0.06 * top, _MARGIN * top])
        return chart.update_layout(margin_b=90)

    def _points(
        self, table: pd.DataFrame, survivals: Array, places: Array, top: float
    ) -> dict[str, Any]:
        """The arguments of a scatter trace. A survival beyond `top` is an arrow at the edge."""
        from ripple_prob import charts

        beyond = survivals > top
        words = [_survival_in_words(time) for time in survivals]
        labels = [
            charts.label(name, _LONGEST_LABEL) + f" ({word})" * bool(off_chart)
            for name, word, off_chart in zip(table.index, words, beyond, strict=True)
        ]
        hovers = [
            f"{charts.label(name)}: survives {word}, loss {figure(loss)}"
            for name, word, loss in zip(table.index, words, table["loss"], strict=True)
        ]
        return {
            "x": table["time_to_recover"].tolist(),
            "y": np.minimum(survivals, top).tolist(),
            "mode": "markers+text",
            "text": np.where(places.astype(bool), labels, "").tolist(),
            "textposition": [place or "top center" for place in places],
            "hovertext": hovers,
            "hoverinfo": "text",
            "marker_symbol": np.where(beyond, "triangle-up", "circle").tolist(),
            "marker_size": 11 if len(self.survival) <= _MOST_LARGE_MARKERS else 6,
            "cliponaxis": False,
        }

    def _readable(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table without the columns that say nothing, and with words for what has no end."""
        table = table.drop(columns="has_customers").rename_axis(self.by or "firm")
        if table["time_to_survive"].isna().any():
            times = table["time_to_survive"].to_numpy(float, na_value=np.inf)
            table["time_to_survive"] = [_survival_in_words(time) for time in times]
        if table["exposed"].isna().all():
            return table.drop(columns=["time_to_recover", "loss", "exposed"])
        return table

    @property
    def _suppliers(self) -> pd.DataFrame:
        return self.survival[self.survival["has_customers"]]

    @property
    def _unit(self) -> str:
        return f"{self._calendar.unit}s"


def _survival_in_words(periods: float) -> str:
    return "no limit" if np.isinf(periods) else f"{int(periods):,}"


def _label_places(across: pd.Series, up: Array) -> Array:
    """Where the first points' labels go without overlapping; the scale is 0 to 1. Else empty."""
    _, height = _LABEL_SIZE
    taken = np.zeros((0, 2))
    places = np.full(len(up), "", dtype=object)
    if len(places) > _MOST_LARGE_MARKERS:  # labels would lie on other points
        return places
    for position, point in enumerate(np.column_stack([across, up])):
        for place, shift in (("top center", height), ("bottom center", -height)):
            centre = point + np.array([0, shift])
            is_free = not (np.abs(taken - centre) < _LABEL_SIZE).all(axis=1).any()
            if is_free and len(taken) < _MOST_LABELS:
                places[position] = place
                taken = np.vstack([taken, centre])
                break
    if len(places) <= _MOST_LABELS:  # among so few, a tight label is better than none
        places[places == ""] = "bottom center"
    return places
