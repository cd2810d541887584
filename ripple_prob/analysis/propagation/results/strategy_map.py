"""Who invests, drawn over the plane of two firms' ratios of benefit to cost."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

if TYPE_CHECKING:
    import plotly.graph_objects as go

WhoInvests: TypeAlias = Callable[[Mapping[str, float]], list[str]]
"""From each player's ratio of benefit to cost, the labels of the pure equilibria."""

_Outline: TypeAlias = list[tuple[float | None, float | None]]
_AXIS_REACH = 1.4  # times the highest threshold
_NO_SINGLE_EQUILIBRIUM = "#bbbbbb"


def strategy_map(
    players: Sequence[str], thresholds: pd.DataFrame, labels: list[str], who_invests: WhoInvests
) -> go.Figure:
    """The thresholds cut the plane into rectangles, in each of which the equilibria are the same.

    `labels` name every set of investors, and fix its colour.
    """
    from ripple_prob import charts

    first, second = players
    borders = {name: _borders(thresholds, name) for name in players}
    chart = charts.blank(
        "Who invests", f"benefit ÷ cost of {first}", f"benefit ÷ cost of {second}", height=480
    )
    colours = dict(zip(labels, charts.COLOURS, strict=False))
    for label, outline in _regions(borders, who_invests).items():
        chart.add_scatter(
            x=[x for x, _ in outline],
            y=[y for _, y in outline],
            name=charts.label(label),
            fill="toself",
            mode="lines",
            line={"width": 0.5, "color": colours.get(label, _NO_SINGLE_EQUILIBRIUM)},
        )
    return chart.update_xaxes(_axis(borders[first])).update_yaxes(_axis(borders[second]))


def _borders(thresholds: pd.DataFrame, player: str) -> list[float]:
    """A player's thresholds in order, between the two ends of its axis."""
    own = thresholds.loc[thresholds["firm"] == player, "threshold"].dropna()
    inner = sorted(set(own))
    return [0, *inner, _AXIS_REACH * max(inner, default=1)]


def _regions(borders: dict[str, list[float]], who_invests: WhoInvests) -> dict[str, _Outline]:
    """The rectangles of each outcome, as closed paths with a gap after each."""
    first, second = borders
    regions: dict[str, _Outline] = {}
    for left, right in itertools.pairwise(borders[first]):
        for low, high in itertools.pairwise(borders[second]):
            centre = {first: (left + right) / 2, second: (low + high) / 2}
            label = " or ".join(who_invests(centre)) or "only a mixed equilibrium"
            corners = [(left, low), (right, low), (right, high), (left, high), (left, low)]
            regions.setdefault(label, []).extend([*corners, (None, None)])
    return regions


def _axis(borders: list[float]) -> dict[str, object]:
    return {
        "tickvals": borders[:-1],
        "tickformat": ",.0f",
        "range": [0, borders[-1]],
        "showgrid": False,
    }
