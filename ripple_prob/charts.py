"""Plotly charts of labelled tables, in one style. Labels are escaped, so names stay text."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import plotly.graph_objects as go

from ripple_prob.checks import Z_95
from ripple_prob.text import printable

if TYPE_CHECKING:
    import pandas as pd

Columns: TypeAlias = Sequence[Any] | Mapping[Any, str] | None
"""Which columns of a table to draw, or a label for each; by default all but the errors."""

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines also differ in dash.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
HEAT = ("#fff7ec", "#fdd49e", "#fc8d59", "#d7301f", "#7f0000")


def label(text: object, limit: int = 200) -> str:
    """Text that Plotly will not read as markup."""
    plain = printable(text)
    return html.escape(plain if len(plain) <= limit else plain[: limit - 1] + "…", quote=False)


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
    errors = {f"{name}_stderr": text for name, text in labels.items() if f"{name}_stderr" in table}
    return table[list(labels)].rename(columns=labels), table[list(errors)].rename(columns=errors)


def lines(
    values: pd.DataFrame,
    title: str,
    y: str,
    stderr: pd.DataFrame | None = None,
    x: str = "",
    columns: Columns = None,
) -> go.Figure:
    """A line for each of `columns` over the index. One with an `x_stderr` gets a 95% band."""
    if stderr is None:
        values, stderr = _split(values, columns)
    chart = blank(title, x or str(values.index.name or ""), y)
    across = values.index.tolist()
    if len(across) <= 10:
        chart.update_xaxes(tickvals=across)
    for position, column in enumerate(values.columns):
        colour, heights = COLOURS[position % len(COLOURS)], values[column].to_numpy(float)
        if column in stderr:
            reach = Z_95 * np.nan_to_num(stderr[column].to_numpy(float))
            chart.add_scatter(
                x=across + across[::-1],
                y=[*(heights + reach), *(heights - reach)[::-1]],
                mode="none",
                fill="toself",
                fillcolor=translucent(colour, 0.18),
                hoverinfo="skip",
                legendgroup=str(position),
                showlegend=False,
            )
        chart.add_scatter(
            x=across,
            y=heights.tolist(),
            name=label(column, 60),
            mode="lines+markers" if len(across) <= 15 else "lines",
            line={"color": colour, "dash": DASHES[position % len(DASHES)]},
            legendgroup=str(position),
        )
    return chart.update_layout(showlegend=len(values.columns) > 1)


def bars(
    values: pd.DataFrame,
    title: str,
    x: str,
    stderr: pd.DataFrame | None = None,
    mode: str = "group",
    columns: Columns = None,
) -> go.Figure:
    """Horizontal bars, the first row on top and a colour for each of `columns`.

    A column with an `x_stderr` gets 95% intervals.
    """
    if stderr is None:
        values, stderr = _split(values, columns)
    chart = blank(title, x, height=150 + 24 * len(values))
    names = [label(name) for name in values.index]
    for column in values.columns:
        reach = (
            None
            if column not in stderr
            else {"array": (Z_95 * stderr[column]).tolist(), "thickness": 1}
        )
        chart.add_bar(
            y=list(range(len(values))),
            x=values[column].tolist(),
            error_x=reach,
            name=label(column),
            orientation="h",
            hovertext=names,
            hoverinfo="x+text",
        )
    ticks = {"tickvals": list(range(len(values))), "ticktext": [label(n, 62) for n in values.index]}
    chart.update_yaxes(
        autorange="reversed", showgrid=False, zeroline=False, ticklabelstandoff=6, **ticks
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


def panels(charts: Sequence[go.Figure], title: str, columns: int = 2) -> go.Figure:
    """Several charts as one, sharing a legend."""
    from plotly.subplots import make_subplots

    columns = min(columns, len(charts))
    rows = -(-len(charts) // columns)
    titles = [chart.layout.title.text for chart in charts]
    whole = blank(title, height=90 + 300 * rows)
    make_subplots(
        rows,
        columns,
        subplot_titles=titles,
        figure=whole,
        vertical_spacing=0.34 / rows,
        horizontal_spacing=0.2 / columns,
    )
    listed: set[Any] = set()
    for position, chart in enumerate(charts):
        place = {"row": position // columns + 1, "col": position % columns + 1}
        for trace in chart.data:
            show = (
                False not in (trace.showlegend, chart.layout.showlegend)
                and trace.name not in listed
            )
            listed.add(trace.name if show else None)
            whole.add_trace(trace, **place).data[-1].update(showlegend=show)
        whole.update_xaxes(chart.layout.xaxis, **place).update_yaxes(chart.layout.yaxis, **place)
    return whole.update_annotations(font_size=13).update_layout(margin_t=80)


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
