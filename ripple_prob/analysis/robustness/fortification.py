"""Which firms and links to fortify: those whose loss alone does the most harm.

An *element* is a firm or a link. They are numbered together, with the firms first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.guesses import uses_means
from ripple_prob.analysis.robustness.remains import Link, Metrics, Remains
from ripple_prob.analysis.robustness.results.fortification import Fortification
from ripple_prob.analysis.robustness.topology import Distance
from ripple_prob.analysis.unused import unused_options
from ripple_prob.checks import Array
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Options, Settings

_LABEL = "Removing"
_ELEMENTS_PER_TASK = 1000
_MOST_TASKS = 200  # each copies the network for its own use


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
    from ripple_prob.analysis.robustness.removals import Removals  # loads numba

    settings = Settings.of(options)
    remains = Remains(model, remove, remove_links, distance)
    firms = np.flatnonzero(remains.firms)
    links = np.flatnonzero(remains.topology.open_links(remains.firms, remains.links))
    elements = np.concatenate([firms, len(remains.firms) + links])
    tasks = min(len(elements) // _ELEMENTS_PER_TASK + 1, _MOST_TASKS)
    if settings.progress:
        settings.progress(_LABEL, 0, tasks)
    removals = Removals(remains)
    before = removals.before

    # Dealing the elements out in turn spreads the hubs, so that tasks take about as long.
    batches = [elements[first::tasks] for first in range(tasks)]
    task = partial(_without_each, removals.without_each, batches)
    after = np.empty((len(elements), len(Metrics._fields)))
    for first, rows in enumerate(run_tasks(task, tasks, settings, _LABEL)):
        after[first::tasks] = rows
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


def _without_each(measure: Callable[[Array], Array], batches: list[Array], batch: int) -> Array:
    return measure(batches[batch])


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
