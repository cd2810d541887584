"""A network from which firms and links can be removed, and its four main metrics."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from ripple_prob.analysis.robustness.capacities import capacities_without_flows
from ripple_prob.analysis.robustness.flow import Flow, FlowNetwork, has_flows
from ripple_prob.analysis.robustness.topology import Distance, Topology
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, shown
from ripple_prob.model.case import require_model
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firm, Firms
from ripple_prob.model.parameters import Parameters

Link: TypeAlias = tuple[Firm, Firm]
"""A supplier and its customer. It stands for every link from the one to the other."""


class Metrics(NamedTuple):
    """The four main metrics, as `Robustness` describes them. One that does not exist is NaN."""

    lfsn: int
    supply_path_length: float
    units_delivered: float
    delivery_cost: float


class Remains:
    """A model without some of its firms and links. Hazards are no part of the network.

    The methods take masks of their own, so that callers can remove more.

    Attributes
    ----------
    firms, links
        Masks [firm] and [link] of what is left.
    flows
        `None` in a model with neither supply nor demand, whose flow metrics are missing.
    """

    def __init__(
        self,
        model: Model,
        remove: Firms = (),
        remove_links: Iterable[Link] = (),
        distance: Distance = "hops",
    ) -> None:
        self.parameters = Parameters(require_model(model).copy())
        self.topology = Topology(self.parameters, distance)
        self.flows = FlowNetwork(self.parameters) if has_flows(self.parameters) else None
        self.firms = ~self.parameters.hazards
        self.firms[model.positions_of(remove, "remove")] = False
        self.links = np.ones(len(self.parameters.suppliers), dtype=bool)
        for link in remove_links:
            self.links[self.link_rows(link)] = False

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.flows is None:
            return tuple(capacities_without_flows(self.parameters))
        return self.flows.warnings

    def link_rows(self, link: object) -> list[int]:
        """The rows that a `Link` stands for, or an error if it is not one."""
        if not isinstance(link, tuple | list) or len(link) != 2:
            raise OptionError(f"found the link {shown(link)}, expected (supplier, customer)")
        supplier, customer = link
        return self.parameters.model.link_positions(supplier, customer)

    def flow(self, firms: Array, links: Array) -> Flow | None:
        """The best flow, if the model has flows."""
        if self.flows is None:
            return None
        return self.flows.solve(firms.astype(float), self.topology.open_links(firms, links))

    def metrics(self, firms: Array, links: Array, flow: Flow | None = None) -> Metrics:
        """Measure what the masks leave. Pass the best `flow` if it is known already."""
        if flow is None:
            flow = self.flow(firms, links)
        return Metrics(
            lfsn=self.topology.lfsn(firms, links),
            supply_path_length=self.topology.supply_path_length(firms, links),
            units_delivered=math.nan if flow is None else flow.units,
            delivery_cost=math.nan if flow is None else flow.average_cost,
        )
