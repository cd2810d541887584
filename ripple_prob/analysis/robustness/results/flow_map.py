"""A chart of a network's firms, with links as wide as their flows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.model.parameters import Parameters

if TYPE_CHECKING:
    import plotly.graph_objects as go

_HEIGHT = 640
_LINK_WIDTH = 0.4
_LINK_COLOUR = "#d5d9de"
_WIDEST_FLOW = 6
_FLOW_COLOUR = "#55606e"


class _Marker(NamedTuple):
    symbol: str
    size: int
    colour: int  # its place in `charts.COLOURS`


_MARKERS = {
    "demand": _Marker(symbol="circle", size=6, colour=0),
    "between": _Marker(symbol="diamond", size=12, colour=4),
    "supply": _Marker(symbol="square", size=13, colour=2),
    "removed": _Marker(symbol="x", size=12, colour=1),
}


@dataclass(frozen=True, eq=False)
class FlowMap:
    """What is left of a network, as far as a chart needs it."""

    parameters: Parameters
    firms: Array  # [firm]: a mask of those that are left
    links: Array  # [link]: a mask of those that are open
    sources: Array  # [firm]: a mask of the supply nodes
    sinks: Array  # [firm]: a mask of the demand nodes

    def chart(self, flows: pd.DataFrame) -> go.Figure:
        """Draw the network under `flows`, a table of `supplier`, `customer` and `units`."""
        from ripple_prob import charts

        places = self._places()
        chart = charts.blank("Flows", height=_HEIGHT)
        starts = places[self.parameters.suppliers[self.links]]
        stops = places[self.parameters.customers[self.links]]
        _add_segments(chart, starts, stops, _LINK_WIDTH, _LINK_COLOUR)
        self._add_flows(chart, places, flows)
        self._add_firms(chart, places)
        return chart.update_xaxes(visible=False).update_yaxes(visible=False, scaleanchor="x")

    def _places(self) -> Array:
        """[firm, (x, y)]: the model's coordinates, or else a spring layout."""
        try:
            return self.parameters.coordinates("a map")
        except ModelError:
            import networkx as nx

            ends = np.column_stack([self.parameters.suppliers, self.parameters.customers])
            graph = nx.empty_graph(len(self.firms))
            graph.add_edges_from(ends.tolist())
            return np.array(list(nx.spring_layout(graph, seed=0).values()))

    def _add_flows(self, chart: go.Figure, places: Array, flows: pd.DataFrame) -> None:
        """A trace has one width, so widths are whole numbers and each gets a trace."""
        position = self.parameters.model.position
        starts = places[[position(name) for name in flows["supplier"]]]
        stops = places[[position(name) for name in flows["customer"]]]
        shares = flows["units"] / flows["units"].max()
        widths = np.ceil(_WIDEST_FLOW * np.sqrt(shares.to_numpy()))
        for width in np.unique(widths):
            chosen = widths == width
            _add_segments(chart, starts[chosen], stops[chosen], width, _FLOW_COLOUR)

    def _add_firms(self, chart: go.Figure, places: Array) -> None:
        from ripple_prob import charts

        kinds = {
            "demand": self.firms & self.sinks & ~self.sources,
            "between": self.firms & ~self.sinks & ~self.sources,
            "supply": self.firms & self.sources,
            "removed": ~self.firms & ~self.parameters.hazards,
        }
        for kind, members in kinds.items():
            symbol, size, colour = _MARKERS[kind]
            chart.add_scatter(
                x=places[members, 0],
                y=places[members, 1],
                mode="markers",
                marker={"symbol": symbol, "size": size, "color": charts.COLOURS[colour]},
                name=kind,
                text=[charts.label(name) for name in self.parameters.names[members]],
                hoverinfo="text",
            )


def _add_segments(chart: go.Figure, starts: Array, stops: Array, width: float, colour: str) -> None:
    """One trace of straight lines between points [line, (x, y)]."""
    gaps = np.full(starts.shape, np.nan)  # where Plotly lifts the pen
    x, y = np.stack([starts, stops, gaps], axis=1).reshape(-1, 2).T
    chart.add_scatter(
        x=x,
        y=y,
        mode="lines",
        line={"width": width, "color": colour},
        showlegend=False,
        hoverinfo="skip",
    )
