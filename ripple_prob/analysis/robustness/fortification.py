"""Which firms and links to fortify: those whose loss alone does the most harm."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.robustness.flow import Flow
from ripple_prob.analysis.robustness.remains import Remains
from ripple_prob.analysis.significance import beyond_noise, leaders
from ripple_prob.analysis.unused import unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import counted
from ripple_prob.model.model import Model
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks, stop_if_cancelled
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_COLUMNS = ["lfsn_lost", "path_length_added", "units_lost", "cost_added"]
_PER_TASK = 200


@dataclass(frozen=True, eq=False, repr=False)
class Fortification(Result):
    """The answer of `fortify`: what each firm's or link's loss does, worst first.

    They are sorted by `units_lost`, then `cost_added` per unit, `lfsn_lost` and
    `path_length_added`.
    """

    firms: pd.DataFrame
    links: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        return [*_ranking(self.firms, "firm", top), *_ranking(self.links, "link", top)]

    def plot(self, top: int = 15) -> Figure:
        from ripple_prob import charts

        column = "units_lost" if self.firms["units_lost"].notna().any() else "lfsn_lost"
        return charts.bars(
            self.firms[_does_harm(self.firms, "firm")].head(top)[[column]],
            "Firms to fortify",
            column.replace("_", " ").replace("lfsn", "LFSN"),
        )


def _does_harm(table: pd.DataFrame, noun: str) -> Array:
    """A mask of the rows whose loss changes some metric."""
    changes = table.dropna(axis=1, how="all")
    if noun == "firm" and "lfsn_lost" in changes:  # a lost firm always takes itself out of the LFSN
        changes = changes.assign(lfsn_lost=(changes["lfsn_lost"] - 1).clip(lower=0))
    # A cost or a path length is missing where nothing arrives any more.
    harmful = changes.isna().any(axis=1).to_numpy()
    for column in changes:
        harmful = harmful | beyond_noise(changes[column].to_numpy(), np.zeros(len(changes)))
    return np.asarray(harmful)


def _ranking(table: pd.DataFrame, noun: str, top: int) -> Summary:
    """The rows that do harm, those that tie for first on every metric, and a count of the rest."""
    title = f"{noun.capitalize()}s to fortify"
    harmful = table[_does_harm(table, noun)].dropna(axis=1, how="all")
    if harmful.empty:
        return [f"{title}: none, since losing any one {noun} harms nothing else."]
    blocks: Summary = [Shown.of(title, harmful, top)]
    tied = harmful.reset_index(drop=True)  # parallel links share a label
    for column in harmful:
        if pd.isna(tied[column].iloc[0]):
            tied = tied[tied[column].isna()]
        else:
            tied = tied.loc[leaders(tied, column)]
    if len(tied) > 1:
        labels = harmful.index[tied.index]
        names = [" → ".join(label) if noun == "link" else label for label in labels]
        blocks.append(f"In first place, {listing(names)} tie.")
    if len(harmful) < len(table):
        others = counted(len(table) - len(harmful), noun)
        blocks.append(f"Not ranked: {others} whose loss harms nothing else.")
    return blocks


def fortify(
    model: Model,
    remove: object = (),
    *,
    remove_links: Iterable[Any] = (),
    distance: str = "hops",
    **options: Unpack[Options],
) -> Fortification:
    """Remove each firm and each link in turn, and rank them. Arguments are as in `robustness`."""
    remains = Remains(model, remove, remove_links, distance)
    parameters, flow = remains.parameters, remains.flow(remains.firms, remains.links)
    firms, links = (
        np.flatnonzero(remains.firms),
        np.flatnonzero(remains.topology.open_links(remains.firms, remains.links)),
    )
    elements = np.concatenate([firms, len(remains.firms) + links])
    chunks = np.array_split(elements, len(elements) // _PER_TASK + 1)
    after = np.concatenate(
        list(
            run_tasks(
                partial(_without_each, remains, flow, chunks),
                len(chunks),
                Settings.of(options),
                "Removing",
            )
        )
    )
    harm = (after - remains.metrics(remains.firms, remains.links, flow)).round(10) * [
        -1,
        1,
        -1,
        1,
    ] + 0.0
    ends = [parameters.names[end[links]] for end in (parameters.suppliers, parameters.customers)]
    indexes = (
        pd.Index(parameters.names[firms], name="firm"),
        pd.MultiIndex.from_arrays(ends, names=["supplier", "customer"]),
    )
    order = ["units_lost", "cost_added", "lfsn_lost", "path_length_added"]
    by_firm, by_link = (
        pd.DataFrame(values, index, _COLUMNS)[order].sort_values(order, ascending=False)
        for values, index in zip(np.split(harm, [len(firms)]), indexes, strict=True)
    )
    unused = unused_options(
        options, ["engine", "samples", "memory"], "each loss is solved exactly, with no inference"
    )
    return Fortification(Method().warned(*remains.warnings, *unused), by_firm, by_link)


def _without_each(remains: Remains, flow: Flow | None, chunks: list[Array], index: int) -> Array:
    """Elements are firms, and then links. A flow that never touched one stays the best."""
    parameters, count, rows = remains.parameters, len(remains.firms), []
    used = np.ones(count + len(remains.links), dtype=bool)
    if flow is not None:
        used[count:] = flow.on_links > 0
        ends = np.concatenate(
            [parameters.suppliers[used[count:]], parameters.customers[used[count:]]]
        )
        used[:count] = np.isin(np.arange(count), ends) | remains.topology.sources
    for element in chunks[index]:
        stop_if_cancelled()
        left = np.concatenate([remains.firms, remains.links])
        left[element] = False
        rows.append(remains.metrics(left[:count], left[count:], None if used[element] else flow))
    return np.reshape(rows, (-1, len(_COLUMNS)))
