"""The metrics and the flows of a network after some firms or links are removed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.robustness.remains import METRICS, Remains
from ripple_prob.errors import ModelError
from ripple_prob.model.model import Model
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Settings
from ripple_prob.text import estimate, figure, listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_DRAWN = 3000


@dataclass(frozen=True, eq=False, repr=False)
class Robustness(Result):
    """The answer of `robustness`. A figure that does not exist is `None`.

    Attributes
    ----------
    lfsn
        The size of the largest connected part that holds a supply node.
    supply_path_length
        From the nearest supply node, averaged over the demand nodes that can be reached.
    units_delivered, delivery_cost
        The most that can be delivered, and the least transport and extra-throughput cost per unit.
    characteristic_path_length
        Mean hops within the largest component. Above 3,000 firms it is sampled, and has an error.
    intact
        The first four figures with nothing removed.
    flows, extra_throughput
        The units on each link that is used, and those that each firm sends beyond its throughput.
    """

    removed: list[str]
    lfsn: int
    supply_path_length: float | None
    units_delivered: float | None
    delivery_cost: float | None
    largest_component: int
    characteristic_path_length: float | None
    characteristic_path_length_stderr: float | None
    clustering: float | None
    intact: dict[str, float | None]
    flows: pd.DataFrame
    extra_throughput: pd.DataFrame
    _remains: Remains

    def summary(self, top: int = 8) -> Summary:
        names = METRICS if self.units_delivered is not None else METRICS[:2]
        columns = {"intact": [self.intact[n] for n in names]} | (
            {"now": [getattr(self, n) for n in names]} if self.removed else {}
        )
        table = pd.DataFrame(
            columns,
            pd.Index([n.replace("_", " ").replace("lfsn", "LFSN") for n in names], name="metric"),
            dtype=float,
        )
        length = (
            "none"
            if self.characteristic_path_length is None
            else estimate(self.characteristic_path_length, self.characteristic_path_length_stderr)
        )
        return [
            f"Removed: {listing(self.removed) or 'nothing'}",
            (
                f"Largest component {self.largest_component:,}; characteristic path length "
                f"{length}; clustering {figure(self.clustering) or 'none'}"
            ),
            Shown.of("Robustness", table),
            Shown.of("Flows", self.flows, top)
            if self.units_delivered is not None
            else "No firm has a supply or a demand, so there are no flows.",
        ]

    def plot(self) -> Figure:
        """The firms on a map, or by a spring layout, with links as wide as their flows."""
        from ripple_prob import charts

        remains, parameters = self._remains, self._remains.parameters
        if len(parameters.names) > _MOST_DRAWN:
            table = self.flows.head(25)
            labels = [
                f"{s} → {c}" for s, c in zip(table["supplier"], table["customer"], strict=True)
            ]
            return charts.bars(table[["units"]].set_axis(labels), "Largest flows", "units")
        places, chart = _places(remains), charts.blank("Flows", height=640)
        ends = [
            np.array([parameters.model.position(n) for n in self.flows[end]], dtype=int)
            for end in ("supplier", "customer")
        ]
        widths = np.ceil(6 * np.sqrt(self.flows["units"] / self.flows["units"].max())).to_numpy()
        is_open = remains.topology.open_links(remains.firms, remains.links)
        bundles = [(0.4, "#d5d9de", parameters.suppliers[is_open], parameters.customers[is_open])]
        bundles += [
            (width, "#55606e", ends[0][widths == width], ends[1][widths == width])
            for width in np.unique(widths)
        ]
        for width, colour, starts, stops in bundles:
            x, y = (
                np.stack([places[starts], places[stops], np.nan * places[stops]], axis=1)
                .reshape(-1, 2)
                .T
            )
            chart.add_scatter(
                x=x,
                y=y,
                mode="lines",
                line={"width": width, "color": colour},
                showlegend=False,
                hoverinfo="skip",
            )
        sources, sinks = remains.topology.sources, remains.topology.sinks
        for name, mask, symbol, size, shade in (
            ("demand", sinks & ~sources & remains.firms, "circle", 6, 0),
            ("between", ~sinks & ~sources & remains.firms, "diamond", 12, 4),
            ("supply", sources & remains.firms, "square", 13, 2),
            ("removed", ~remains.firms & ~parameters.hazards, "x", 12, 1),
        ):
            marker = {"symbol": symbol, "size": size, "color": charts.COLOURS[shade]}
            names = list(map(charts.label, parameters.names[mask]))
            chart.add_scatter(
                x=places[mask, 0],
                y=places[mask, 1],
                mode="markers",
                marker=marker,
                name=name,
                text=names,
                hoverinfo="text",
            )
        return chart.update_xaxes(visible=False).update_yaxes(visible=False, scaleanchor="x")


def robustness(
    model: Model,
    remove: object = (),
    *,
    remove_links: Iterable[Any] = (),
    distance: str = "hops",
    seed: int | None = None,
) -> Robustness:
    """Topological metrics and the best flow, without some firms or links.

    Supply and demand nodes are the firms with a `supply` or a `demand`. Where no firm has any,
    they are those of the roles `supplier` and `retailer`, and there are no flows.

    Parameters
    ----------
    remove, remove_links
        Firms, and `(supplier, customer)` pairs.
    distance
        What supply paths are measured in: `hops`, link `cost`, or `coordinates`.
    """
    links_removed = list(remove_links)
    remains, seed = (
        Remains(model, remove, links_removed, distance),
        Settings.of({"seed": seed}).seed,
    )
    parameters, topology, left = (
        remains.parameters,
        remains.topology,
        (remains.firms, remains.links),
    )
    removed = [
        *parameters.names[~remains.firms & ~parameters.hazards],
        *(f"{s} → {c}" for s, c in links_removed),
    ]
    flow = remains.flow(*left)
    now = remains.metrics(*left, flow)
    intact = remains.metrics(~parameters.hazards, np.ones_like(remains.links)) if removed else now
    length, length_error = topology.path_length(*left, seed)
    units, extra = (
        (0.0 * remains.links, 0.0 * remains.firms) if flow is None else (flow.on_links, flow.extra)
    )
    ends = {
        "supplier": parameters.names[parameters.suppliers],
        "customer": parameters.names[parameters.customers],
    }
    return Robustness(
        Method(warnings=remains.warnings)
        if length_error is None
        else Method("sampling", seed=seed, warnings=remains.warnings),
        removed,
        int(now[0]),
        _or_none(now[1]),
        _or_none(now[2]),
        _or_none(now[3]),
        int(topology.components(*left)[1].max()),
        _or_none(length),
        length_error,
        _or_none(topology.clustering(*left)),
        dict(zip(METRICS, map(_or_none, intact), strict=True)),
        pd.DataFrame(ends | {"units": units})[units > 0].sort_values(
            "units", ascending=False, kind="stable", ignore_index=True
        ),
        pd.DataFrame({"units": extra}, pd.Index(parameters.names, name="firm"))[extra > 0],
        remains,
    )


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else value


def _places(remains: Remains) -> Any:
    try:
        return remains.parameters.coordinates("a map")
    except ModelError:
        import networkx as nx

        graph = nx.empty_graph(len(remains.firms))
        graph.add_edges_from(
            zip(
                remains.parameters.suppliers.tolist(),
                remains.parameters.customers.tolist(),
                strict=True,
            )
        )
        return np.array(list(nx.spring_layout(graph, seed=0).values()))
