"""The metrics and the flows of a network after some firms or links are removed.

References
----------
Zhao, Scheibe, Blackhurst and Kumar (2019). Supply chain network robustness against disruptions:
topological analysis, measurement, and optimization.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ripple_prob.analysis.guesses import uses_means
from ripple_prob.analysis.robustness.flow import Flow
from ripple_prob.analysis.robustness.remains import Link, Remains
from ripple_prob.analysis.robustness.results.flow_map import FlowMap
from ripple_prob.analysis.robustness.results.metrics import Robustness
from ripple_prob.analysis.robustness.topology import Distance
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.model.parameters import Parameters
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Settings


@uses_means
def robustness(
    model: Model,
    remove: Firms = (),
    *,
    remove_links: Iterable[Link] = (),
    distance: Distance = "hops",
    seed: int | None = None,
) -> Robustness:
    """Topological metrics and the best flow, without some firms or links.

    Supply and demand nodes are the firms with a `supply` or a `demand`. Where no firm has any,
    they are those of the roles `supplier` and `retailer`, and there are no flows.

    Parameters
    ----------
    model
        The network. It needs no probabilities and no horizon.
    remove, remove_links
        Firms, and `(supplier, customer)` pairs.
    distance
        What supply paths are measured in: `hops`, link `cost`, or `coordinates`.
    seed
        Fixes the sample for the characteristic path length, which is drawn above 3,000 firms.

    Returns
    -------
    Robustness
        The metrics beside those of the intact network, and the units on each link.

    Raises
    ------
    ModelError
        If a firm or link is unknown, a link's capacity is no number, or the model has supply
        without demand or demand without supply.

    References
    ----------
    Zhao, Scheibe, Blackhurst and Kumar (2019). Supply chain network robustness against
    disruptions: topological analysis, measurement, and optimization.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> result = rp.robustness(rp.example("retail"), remove="distributor_1")
    >>> result.intact["units_delivered"], result.units_delivered
    (1750.0, 1610.0)
    """
    remove_links = list(remove_links)
    remains = Remains(model, remove, remove_links, distance)
    seed = Settings.of({"seed": seed}).seed
    parameters = remains.parameters
    topology = remains.topology
    firms = remains.firms
    links = remains.links

    removed = parameters.names[~firms & ~parameters.hazards].tolist()
    removed += [f"{supplier} → {customer}" for supplier, customer in remove_links]
    flow = remains.flow(firms, links)
    now = remains.metrics(firms, links, flow)
    intact = remains.metrics(~parameters.hazards, np.ones_like(links)) if removed else now
    _, component_sizes = topology.components(firms, links)
    length, length_stderr = topology.characteristic_path_length(firms, links, seed)

    method = Method() if length_stderr is None else Method(engine="sampling", seed=seed)
    return Robustness(
        method=method.warned(*remains.warnings),
        removed=removed,
        lfsn=now.lfsn,
        supply_path_length=_or_none(now.supply_path_length),
        units_delivered=_or_none(now.units_delivered),
        delivery_cost=_or_none(now.delivery_cost),
        largest_component=int(component_sizes.max()),
        characteristic_path_length=_or_none(length),
        characteristic_path_length_stderr=length_stderr,
        clustering=_or_none(topology.clustering(firms, links)),
        intact={name: _or_none(value) for name, value in intact._asdict().items()},
        flows=_used_links(parameters, flow),
        extra_throughput=_extra_throughput(parameters, flow),
        _map=_flow_map(remains),
    )


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else value


def _used_links(parameters: Parameters, flow: Flow | None) -> pd.DataFrame:
    """The links that carry something, busiest first."""
    units = np.zeros(len(parameters.suppliers)) if flow is None else flow.on_links
    table = pd.DataFrame(
        {
            "supplier": parameters.names[parameters.suppliers],
            "customer": parameters.names[parameters.customers],
            "units": units,
        }
    )
    return table[units > 0].sort_values("units", ascending=False, kind="stable", ignore_index=True)


def _extra_throughput(parameters: Parameters, flow: Flow | None) -> pd.DataFrame:
    units = np.zeros(len(parameters.names)) if flow is None else flow.extra
    table = pd.DataFrame({"units": units}, index=pd.Index(parameters.names, name="firm"))
    return table[units > 0]


def _flow_map(remains: Remains) -> FlowMap:
    return FlowMap(
        parameters=remains.parameters,
        firms=remains.firms,
        links=remains.topology.open_links(remains.firms, remains.links),
        sources=remains.topology.sources,
        sinks=remains.topology.sinks,
    )
