"""The answer of `robustness`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.robustness.results.flow_map import FlowMap
from ripple_prob.text import estimate, figure, listing

if TYPE_CHECKING:
    import plotly.graph_objects as go

_TOPOLOGY_LABELS = {"lfsn": "LFSN", "supply_path_length": "supply path length"}
_FLOW_LABELS = {"units_delivered": "units delivered", "delivery_cost": "delivery cost"}
_MOST_FIRMS_MAPPED = 3000
_MOST_BARS = 25


@dataclass(frozen=True, eq=False, repr=False)
class Robustness(Result):
    """The answer of `robustness`. A figure that does not exist is `None`.

    Attributes
    ----------
    removed
        The firms that are gone, and then the links, as `supplier → customer`.
    lfsn
        The size of the largest connected part that holds a supply node.
    supply_path_length
        From the nearest supply node, averaged over the demand nodes that can be reached.
    units_delivered, delivery_cost
        The most that can be delivered, and the least transport and extra-throughput cost per unit.
    largest_component
        The size of the largest connected part, ignoring direction.
    characteristic_path_length, characteristic_path_length_stderr
        Mean hops within the largest component. Above 3,000 firms it is sampled, and has an error.
    clustering
        The mean, over firms, of the share of their pairs of partners that are linked.
    intact
        `lfsn`, `supply_path_length`, `units_delivered` and `delivery_cost` with nothing removed.
    flows, extra_throughput
        The units on each link that is used, and those that each firm sends beyond its throughput.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> result = rp.robustness(rp.example("retail"), remove="distributor_1")
    >>> result.removed, result.intact["lfsn"], result.lfsn
    (['distributor_1'], 184, 169)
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
    _map: FlowMap

    def summary(self, top: int = 8) -> Summary:
        """The metrics beside those of the intact network, and the largest flows.

        Parameters
        ----------
        top
            The most flows to list.

        Returns
        -------
        list
            Sentences and tables.
        """
        blocks: Summary = [
            f"Removed: {listing(self.removed) or 'nothing'}",
            self._shape(),
            Shown.of("Robustness", self._comparison()),
        ]
        if self.units_delivered is None:
            blocks.append("No firm has a supply or a demand, so there are no flows.")
        else:
            blocks.append(Shown.of("Flows", self.flows, top))
        return blocks

    def plot(self) -> go.Figure:
        """The firms on a map, or by a spring layout, with links as wide as their flows.

        Returns
        -------
        plotly.graph_objects.Figure
            Above 3,000 firms, a bar chart of the largest flows.
        """
        from ripple_prob import charts

        if len(self._map.firms) <= _MOST_FIRMS_MAPPED:
            return self._map.chart(self.flows)
        largest = self.flows.head(_MOST_BARS)
        labels = [f"{link.supplier} → {link.customer}" for link in largest.itertuples()]
        return charts.bars(largest.set_axis(labels), "Largest flows", "units", columns=["units"])

    def _shape(self) -> str:
        length = "none"
        if self.characteristic_path_length is not None:
            stderr = self.characteristic_path_length_stderr
            length = estimate(self.characteristic_path_length, stderr)
        return (
            f"Largest component {self.largest_component:,}; characteristic path length "
            f"{length}; clustering {figure(self.clustering) or 'none'}"
        )

    def _comparison(self) -> pd.DataFrame:
        """The main metrics of the intact network and, if anything is removed, of the rest."""
        labels = _TOPOLOGY_LABELS
        if self.units_delivered is not None:
            labels = labels | _FLOW_LABELS
        columns = {"intact": [self.intact[name] for name in labels]}
        if self.removed:
            columns["now"] = [getattr(self, name) for name in labels]
        index = pd.Index(list(labels.values()), name="metric")
        return pd.DataFrame(columns, index=index, dtype=float)
