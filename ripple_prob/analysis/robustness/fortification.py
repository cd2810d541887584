"""Which firms and links to fortify: those whose loss alone does the most harm.

An *element* is a firm or a link. They are numbered together, with the firms first.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.guesses import uses_means
from ripple_prob.analysis.robustness.flow import Flow
from ripple_prob.analysis.robustness.remains import Link, Metrics, Remains
from ripple_prob.analysis.robustness.results.fortification import Fortification
from ripple_prob.analysis.robustness.topology import Distance
from ripple_prob.analysis.unused import unused_options
from ripple_prob.checks import Array
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks, stop_if_cancelled
from ripple_prob.runtime.settings import Options, Settings

_ELEMENTS_PER_TASK = 200


@uses_means
def fortify(
    model: Model,
    remove: Firms = (),
    *,
    remove_links: Iterable[Link] = (),
    distance: Distance = "hops",
    **options: Unpack[Options],
) -> Fortification:
    """Remove each firm and each link in turn, and rank them by the harm done.

    Parameters
    ----------
    model
        The network. It needs no probabilities and no horizon.
    remove, remove_links
        Firms, and `(supplier, customer)` pairs, that are gone from the start.
    distance
        What supply paths are measured in: `hops`, link `cost`, or `coordinates`.
    **options
        `threads`, `executor` and `progress`. Nothing is inferred or sampled.

    Returns
    -------
    Fortification
        What each loss does to the four metrics of `robustness`, worst first.

    Raises
    ------
    ModelError
        As in `robustness`.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model()
    >>> model.add_firm("north", supply=6)
    >>> model.add_firm("south", supply=3)
    >>> model.add_firm("shop", demand=8)
    >>> model.add_link("north", "shop")
    >>> model.add_link("south", "shop")
    >>> rp.fortify(model).firms["units_lost"].to_dict()
    {'shop': 8.0, 'north': 5.0, 'south': 2.0}
    """
    settings = Settings.of(options)
    remains = Remains(model, remove, remove_links, distance)
    flow = remains.flow(remains.firms, remains.links)
    before = remains.metrics(remains.firms, remains.links, flow)

    firms = np.flatnonzero(remains.firms)
    links = np.flatnonzero(remains.topology.open_links(remains.firms, remains.links))
    elements = np.concatenate([firms, len(remains.firms) + links])
    batches = np.array_split(elements, len(elements) // _ELEMENTS_PER_TASK + 1)
    task = partial(_without_each, remains, flow, batches)
    after = np.concatenate(list(run_tasks(task, len(batches), settings, "Removing")))
    after_firms, after_links = np.split(after, [len(firms)])

    parameters = remains.parameters
    firm_index = pd.Index(parameters.names[firms], name="firm")
    suppliers = parameters.names[parameters.suppliers[links]]
    customers = parameters.names[parameters.customers[links]]
    link_index = pd.MultiIndex.from_arrays([suppliers, customers], names=["supplier", "customer"])
    unused = unused_options(
        options, ["engine", "samples", "memory"], "each loss is solved exactly, with no inference"
    )
    return Fortification(
        method=Method().warned(*remains.warnings, *unused),
        firms=_by_harm(before, after_firms, firm_index),
        links=_by_harm(before, after_links, link_index),
    )


def _without_each(remains: Remains, flow: Flow | None, batches: list[Array], batch: int) -> Array:
    """[element, metric]: the metrics without each element of one batch."""
    matters = _matters_to(flow, remains)
    rows = []
    for element in batches[batch]:
        stop_if_cancelled()
        left = np.concatenate([remains.firms, remains.links])
        left[element] = False
        firms = left[: len(remains.firms)]
        links = left[len(remains.firms) :]
        known_flow = None if matters[element] else flow
        rows.append(remains.metrics(firms, links, known_flow))
    return np.reshape(rows, (-1, len(Metrics._fields)))


def _matters_to(flow: Flow | None, remains: Remains) -> Array:
    """[element]: a mask of those that the flow may use. Without any other, it stays the best."""
    if flow is None:
        return np.ones(len(remains.firms) + len(remains.links), dtype=bool)
    links = flow.on_links > 0
    firms = remains.topology.sources.copy()  # a supply node may serve its own demand
    firms[remains.parameters.suppliers[links]] = True
    firms[remains.parameters.customers[links]] = True
    return np.concatenate([firms, links])


def _by_harm(before: Metrics, after: Array, index: pd.Index) -> pd.DataFrame:
    """What each loss changes, worst first, from the metrics `after` it [element, metric]."""
    rises = (after - before).round(10)
    rise = dict(zip(Metrics._fields, rises.T, strict=True))
    columns = {
        "units_lost": -rise["units_delivered"],
        "cost_added": rise["delivery_cost"],
        "lfsn_lost": -rise["lfsn"],
        "path_length_added": rise["supply_path_length"],
    }
    harm = pd.DataFrame(columns, index=index) + 0.0  # turns -0.0 into 0.0
    return harm.sort_values(list(columns), ascending=False)
