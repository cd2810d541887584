"""A network from which firms and links can be removed, and its four main metrics."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ripple_prob.analysis.robustness.capacities import capacities_without_flows
from ripple_prob.analysis.robustness.flow import Flow, FlowNetwork, has_flows
from ripple_prob.analysis.robustness.topology import Topology
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, shown
from ripple_prob.model.case import require_model
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters

METRICS = ("lfsn", "supply_path_length", "units_delivered", "delivery_cost")
LABELS = dict(
    zip(
        METRICS,
        (
            "largest functional sub-network",
            "supply path length",
            "units delivered",
            "cost per unit",
        ),
        strict=True,
    )
)


class Remains:
    """`firms` and `links` mark what is left. Hazards are no part of the network.

    In a model with neither supply nor demand, the flow metrics are missing.
    """

    def __init__(
        self,
        model: Model,
        remove: object = (),
        remove_links: Iterable[Any] = (),
        distance: str = "hops",
    ) -> None:
        self.parameters = Parameters(require_model(model).copy())
        self.topology = Topology(self.parameters, distance)
        self.flows = FlowNetwork(self.parameters) if has_flows(self.parameters) else None
        self.firms, self.links = (
            ~self.parameters.hazards,
            np.ones(len(self.parameters.suppliers), dtype=bool),
        )
        self.firms[model.positions_of(remove, "remove")] = False
        for link in remove_links:
            self.links[self.link_rows(link)] = False

    def link_rows(self, link: Any) -> list[int]:
        if not isinstance(link, tuple | list) or len(link) != 2:
            raise OptionError(f"found the link {shown(link)}, expected (supplier, customer)")
        return self.parameters.model.link_positions(*link)

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.flows is None:
            return tuple(capacities_without_flows(self.parameters))
        return self.flows.warnings

    def flow(self, firms: Array, links: Array) -> Flow | None:
        if self.flows is None:
            return None
        return self.flows.solve(firms.astype(float), self.topology.open_links(firms, links))

    def metrics(self, firms: Array, links: Array, flow: Flow | None = None) -> tuple[float, ...]:
        """`METRICS`. Pass `flow` if it is known to be unchanged."""
        flow = flow or self.flow(firms, links)
        delivered = (math.nan, math.nan) if flow is None else (flow.units, flow.average_cost)
        return (
            self.topology.lfsn(firms, links),
            self.topology.supply_path_length(firms, links),
            *delivered,
        )
