"""Plotly charts of labelled tables, in one style. Labels are escaped, so names stay text."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import plotly.graph_objects as go

from ripple_prob.checks import Z_95, Array
from ripple_prob.text import printable, shortened

if TYPE_CHECKING:
    import pandas as pd

    from ripple_prob.time_axis import TimeAxis

Columns: TypeAlias = Sequence[Any] | Mapping[Any, str] | None
"""Which columns of a table to draw, or a label for each; by default all but the errors."""

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines also differ in dash.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
HEAT = ("#fff7ec", "#fdd49e", "#fc8d59", "#d7301f", "#7f0000")

_PAST = "rgba(0,0,0,0.05)"
_BAND_OPACITY = 0.18
_LONGEST_LEGEND = 60
_LONGEST_TICK = 62
# Up to so many points, each gets a tick of its own, and a marker.
_MOST_TICKS = 10
_MOST_MARKERS = 15
_MOST_DATES = 7  # along an axis of the full width
# Heights in pixels: of a chart without its rows, and of each row.
_BARS_FRAME = 150
_BAR_ROW = 24
_PANELS_FRAME = 90
_PANEL_ROW = 300


def label(text: object, limit: int = 200) -> str:
    """Text that Plotly will not read as markup."""
    return html.escape(shortened(printable(text), limit), quote=False)


def blank(title: str, x: str = "", y: str = "", height: int = 380) -> go.Figure:
    """An empty chart in the common style."""
    axis = {"gridcolor": "#e8e8e8", "zerolinecolor": "#bbb", "automargin": True}
    return go.Figure(
        layout={
            "template": "none",
            "title": {"text": label(title), "x": 0.01, "font": {"size": 15}},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#222"},
            "colorway": COLOURS,
            "height": height,
            "margin": {"l": 60, "r": 20, "t": 50, "b": 50},
            "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
            "xaxis": axis | {"title": label(x)},
            "yaxis": axis | {"title": {"text": label(y), "standoff": 8}},
        }
    )


def _split(table: pd.DataFrame, columns: Columns) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The chosen columns under their labels, and the errors of those that have them."""
    if columns is None:
        columns = [name for name in table if not str(name).endswith("_stderr")]
    labels = columns if isinstance(columns, Mapping) else {name: name for name in columns}
    error_labels = {}
    for name, text in labels.items():
        if f"{name}_stderr" in table:
            error_labels[f"{name}_stderr"] = text
    values = table[list(labels)].rename(columns=labels)
    errors = table[list(error_labels)].rename(columns=error_labels)
    return values, errors


def lines(
    values: pd.DataFrame,
    title: str,
    y: str,
    *,
    x: str = "",
    columns: Columns = None,
) -> go.Figure:
    """A line for each of `columns` over the index. One with an `x_stderr` gets a 95% band."""
    values, stderr = _split(values, columns)
    chart = blank(title, x or str(values.index.name or ""), y)
    across = values.index.tolist()
    if len(across) <= _MOST_TICKS:
        chart.update_xaxes(tickvals=across)
    for position, column in enumerate(values.columns):
        colour = COLOURS[position % len(COLOURS)]
        heights = values[column].to_numpy(float)
        group = str(position)  # a band is hidden together with its line
        if column in stderr:
            half_width = Z_95 * np.nan_to_num(stderr[column].to_numpy(float))
            lower = heights - half_width
            chart.add_trace(_band(across, lower, heights + half_width, colour, group))
        chart.add_scatter(
            x=across,
            y=heights.tolist(),
            name=label(column, _LONGEST_LEGEND),
            mode="lines+markers" if len(across) <= _MOST_MARKERS else "lines",
            line={"color": colour, "dash": DASHES[position % len(DASHES)]},
            legendgroup=group,
        )
    return chart.update_layout(showlegend=len(values.columns) > 1)


def line_with_range(values: pd.DataFrame, column: str, title: str, y: str) -> go.Figure:
    """One column over the index, in the band from its `x_low` to its `x_high`."""
    chart = lines(values[[column]], title, y)
    lower = values[f"{column}_low"].to_numpy(float)
    upper = values[f"{column}_high"].to_numpy(float)
    chart.add_trace(_band(values.index.tolist(), lower, upper, COLOURS[0], group="0"))
    return chart.update_yaxes(rangemode="tozero")


def _band(across: list[Any], lower: Array, upper: Array, colour: str, group: str) -> go.Scatter:
    """A line's band, as a shape that runs out along its top and back along its bottom."""
    return go.Scatter(
        x=across + across[::-1],
        y=[*upper, *lower[::-1]],
        mode="none",
        fill="toself",
        fillcolor=translucent(colour, _BAND_OPACITY),
        hoverinfo="skip",
        legendgroup=group,
        showlegend=False,
    )


def bars(
    values: pd.DataFrame,
    title: str,
    x: str,
    *,
    mode: str = "group",
    columns: Columns = None,
) -> go.Figure:
    """Horizontal bars, the first row on top and a colour for each of `columns`.

    A column with an `x_stderr` gets 95% intervals.
    """
    values, stderr = _split(values, columns)
    chart = blank(title, x, height=_BARS_FRAME + _BAR_ROW * len(values))
    rows = list(range(len(values)))  # by number, since two shortened names may be the same
    names = [label(name) for name in values.index]
    for column in values.columns:
        whiskers = None
        if column in stderr:
            whiskers = {"array": (Z_95 * stderr[column]).tolist(), "thickness": 1}
        chart.add_bar(
            y=rows,
            x=values[column].tolist(),
            error_x=whiskers,
            name=label(column),
            orientation="h",
            hovertext=names,
            hoverinfo="x+text",
        )
    chart.update_yaxes(
        autorange="reversed",
        showgrid=False,
        zeroline=False,
        ticklabelstandoff=6,
        tickvals=rows,
        ticktext=[label(name, _LONGEST_TICK) for name in values.index],
    )
    return chart.update_layout(barmode=mode, showlegend=len(values.columns) > 1)


def mark(chart: go.Figure, x: float, text: str, row: int = 0) -> go.Figure:
    """A labelled vertical line; `row` lowers the label to clear another."""
    chart.add_vline(x, line={"color": "#222", "dash": "dot", "width": 1.5})
    return chart.add_annotation(
        x=x,
        y=1 - 0.08 * row,
        yref="paper",
        text=label(text),
        showarrow=False,
        xanchor="left",
        bgcolor="white",
    )


def mark_past(chart: go.Figure, last_observed: int) -> go.Figure:
    """Shade a chart over time up to the last observed period, unless that is -1 for none."""
    if last_observed < 0:
        return chart
    chart.add_vrect(0, last_observed, fillcolor=_PAST, line_width=0, layer="below")
    mark(chart, last_observed, "the past ends")
    # Above the plot it hides no line, and centred it fits at either end.
    return chart.update_annotations(y=1, xanchor="center", yanchor="bottom")


def with_dates(chart: go.Figure, time_axis: TimeAxis) -> go.Figure:
    """Label each axis that is titled `period` with dates, or else with the periods' unit.

    Its values stay period numbers, so that whatever is marked on it stays in place.
    """
    for axis in chart.select_xaxes(lambda axis: axis.title.text == "period"):
        if not time_axis.edges:
            axis.title.text = time_axis.unit
            continue
        axis.title.text = "date" if time_axis.unit == "day" else f"{time_axis.unit} beginning"
        name = axis.plotly_name.replace("axis", "")
        drawn = [trace for trace in chart.data if getattr(trace, "x", None) is not None]
        traces = [trace for trace in drawn if (trace.xaxis or "x") == name]
        for trace in traces:
            if trace.hovertext is None and trace.hoverinfo != "skip":
                trace.hovertext = [str(time_axis.first_day(x) or "") for x in trace.x]
        periods = sorted({x for trace in traces for x in trace.x if time_axis.first_day(x)})
        left, right = axis.domain or (0, 1)
        most = max(round(_MOST_DATES * (right - left)), 2)
        ticks = periods[:: math.ceil(len(periods) / most) or 1]
        axis.update(tickvals=ticks, ticktext=[str(time_axis.first_day(x)) for x in ticks])
    if chart.layout.title.text:
        chart.layout.title.text = time_axis.worded(chart.layout.title.text)
    return chart


def panels(charts: Sequence[go.Figure], title: str, columns: int = 2) -> go.Figure:
    """Several charts as one, sharing a legend."""
    from plotly.subplots import make_subplots

    columns = min(columns, len(charts))
    rows = math.ceil(len(charts) / columns)
    titles = [chart.layout.title.text for chart in charts]
    whole = blank(title, height=_PANELS_FRAME + _PANEL_ROW * rows)
    make_subplots(
        rows,
        columns,
        subplot_titles=titles,
        figure=whole,
        vertical_spacing=0.34 / rows,
        horizontal_spacing=0.2 / columns,
    )
    in_legend: set[str | None] = {None}  # a trace without a name needs no entry
    for position, chart in enumerate(charts):
        row, column = divmod(position, columns)
        place = {"row": row + 1, "col": column + 1}
        for trace in chart.data:
            # Plotly's default, None, means that a trace is shown.
            is_hidden = trace.showlegend is False or chart.layout.showlegend is False
            is_new = not is_hidden and trace.name not in in_legend
            if is_new:
                in_legend.add(trace.name)
            whole.add_trace(trace, **place)
            whole.data[-1].update(showlegend=is_new)
        whole.update_xaxes(chart.layout.xaxis, **place)
        whole.update_yaxes(chart.layout.yaxis, **place)
    return whole.update_annotations(font_size=13).update_layout(margin_t=80)


def translucent(colour: str, opacity: float) -> str:
    """A colour such as `#0072B2`, with an opacity from 0 to 1."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
