"""Which firms and links to fortify: those whose loss alone does the most harm.

An *element* is a firm or a link. They are numbered together, with the firms first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.guesses import uses_means
from ripple_prob.analysis.robustness.remains import Link, Metrics, Remains
from ripple_prob.analysis.robustness.results.fortification import Fortification
from ripple_prob.analysis.robustness.topology import Distance
from ripple_prob.analysis.unused import unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import counted
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Options, Settings

if TYPE_CHECKING:
    from ripple_prob.analysis.robustness.removals import Removals

_LABEL = "Removing"
_ELEMENTS_PER_TASK = 1000
_MOST_TASKS = 200  # each copies the network for its own use
# Rough costs are made exact, worst first, in so many tasks of so many steps of a search.
_REFINING_TASKS = 8
_REFINING_STEPS = 1e7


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
        `threads`, `executor` and `progress`. Nothing is inferred or sampled. On a network of
        thousands of firms some `cost_added` may be upper bounds, unless `engine` is `exact`.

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

    rough = removals.too_slow(elements) & (settings.engine != "exact")
    measure = partial(removals.without_each, rough=bool(rough.any()))
    after = _dealt_out(measure, elements, tasks, settings, _LABEL)
    harm = _harm(before, after)
    if rough.any():
        rough &= harm["cost_added"].notna().to_numpy()  # nothing arrives, at no cost per unit
        rows, costs = _refined(removals, elements, _worst_first(harm, len(firms), rough), settings)
        after[rows, Metrics._fields.index("delivery_cost")] = costs
        rough[rows] = False
        harm = _harm(before, after)
    if rough.any():
        harm["cost_exact"] = ~rough

    parameters = remains.parameters
    firm_index = pd.Index(parameters.names[firms], name="firm")
    suppliers = parameters.names[parameters.suppliers[links]]
    customers = parameters.names[parameters.customers[links]]
    link_index = pd.MultiIndex.from_arrays([suppliers, customers], names=["supplier", "customer"])
    ignored = (
        ["samples", "memory"] if settings.engine == "exact" else ["engine", "samples", "memory"]
    )
    unused = unused_options(options, ignored, "each loss is solved with no inference")
    return Fortification(
        method=_method(rough, len(firms)).warned(*remains.warnings, *unused),
        firms=_by_harm(harm.iloc[: len(firms)].set_axis(firm_index)),
        links=_by_harm(harm.iloc[len(firms) :].set_axis(link_index)),
    )


def _dealt_out(
    measure: Callable[[Array], Array], elements: Array, tasks: int, settings: Settings, label: str
) -> Array:
    """`measure(elements)`. Dealing them out in turn spreads the hubs evenly over the tasks."""
    batches = [elements[first::tasks] for first in range(tasks)]
    results = list(run_tasks(partial(_on_batch, measure, batches), tasks, settings, label))
    merged = np.empty((len(elements), *results[0].shape[1:]))
    for first, result in enumerate(results):
        merged[first::tasks] = result
    return merged


def _on_batch(measure: Callable[[Array], Array], batches: list[Array], batch: int) -> Array:
    return measure(batches[batch])


def _worst_first(harm: pd.DataFrame, firm_count: int, wanted: Array) -> Array:
    """The `wanted` rows by their rank, a firm's among firms and a link's among links."""
    ranked = _by_harm(harm).index.to_series()
    ranks = ranked.groupby(ranked < firm_count).cumcount()
    rows = ranks.sort_values(kind="stable").index.to_numpy()
    return np.asarray(rows[wanted[rows]])


def _refined(
    removals: Removals, elements: Array, rows: Array, settings: Settings
) -> tuple[Array, Array]:
    """Those of the `rows` whose exact cost is found with a fixed amount of work, and that cost."""
    measure = partial(removals.exact_costs, most_steps=_REFINING_STEPS)
    costs = _dealt_out(measure, elements[rows], _REFINING_TASKS, settings, "Refining costs")
    found = ~np.isnan(costs)
    return rows[found], costs[found]


def _method(rough: Array, firm_count: int) -> Method:
    if not rough.any():
        return Method()
    firms = counted(int(rough[:firm_count].sum()), "firm")
    links = counted(int(rough[firm_count:].sum()), "link")
    return Method(engine="heuristic").warned(
        f"for {firms} and {links}, where 'cost_exact' is false, the cost added is an upper bound, "
        "from a rerouting that may not be the cheapest; all other figures are exact. "
        "`engine='exact'` finds every cost, and may take hours"
    )


def _harm(before: Metrics, after: Array) -> pd.DataFrame:
    """What each loss changes, from the metrics `after` it [element, metric]."""
    rises = (after - before).round(10)
    rise = dict(zip(Metrics._fields, rises.T, strict=True))
    columns = {
        "units_lost": -rise["units_delivered"],
        "cost_added": rise["delivery_cost"],
        "lfsn_lost": -rise["lfsn"],
        "path_length_added": rise["supply_path_length"],
    }
    return pd.DataFrame(columns) + 0.0  # turns -0.0 into 0.0


def _by_harm(harm: pd.DataFrame) -> pd.DataFrame:
    return harm.sort_values(list(harm.columns), ascending=False)
