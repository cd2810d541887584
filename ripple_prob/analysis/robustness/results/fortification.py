"""The answer of `fortify`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.significance import beyond_noise, leaders
from ripple_prob.errors import counted
from ripple_prob.text import listing

if TYPE_CHECKING:
    import plotly.graph_objects as go

_AXIS_LABELS = {"units_lost": "units lost", "lfsn_lost": "LFSN lost"}


@dataclass(frozen=True, eq=False, repr=False)
class Fortification(Result):
    """The answer of `fortify`: what each firm's or link's loss does, worst first.

    Attributes
    ----------
    firms, links
        By `firm`, and by `supplier` and `customer`. Both are sorted by their columns:
        `units_lost`, then `cost_added` per unit, `lfsn_lost` and `path_length_added`. If some
        costs are only upper bounds, a last column, `cost_exact`, is false for those.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model()
    >>> model.add_firm("north", supply=6)
    >>> model.add_firm("south", supply=3)
    >>> model.add_firm("shop", demand=8)
    >>> model.add_link("north", "shop")
    >>> model.add_link("south", "shop")
    >>> rp.fortify(model).links["units_lost"].to_dict()
    {('north', 'shop'): 5.0, ('south', 'shop'): 2.0}
    """

    firms: pd.DataFrame
    links: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        """The firms and the links whose loss does harm.

        Parameters
        ----------
        top
            The most rows in a table.

        Returns
        -------
        list
            Sentences and tables.
        """
        return [*_ranking(self.firms, "firm", top), *_ranking(self.links, "link", top)]

    def plot(self, top: int = 15) -> go.Figure:
        """The units lost with each firm or, in a model without flows, the LFSN lost.

        Parameters
        ----------
        top
            The most firms to draw.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        column = "units_lost" if self.firms["units_lost"].notna().any() else "lfsn_lost"
        worst = _harmful(self.firms, "firm").head(top)
        return charts.bars(worst, "Firms to fortify", _AXIS_LABELS[column], columns=[column])


def _figures(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns="cost_exact", errors="ignore")


def _harmful(table: pd.DataFrame, noun: Literal["firm", "link"]) -> pd.DataFrame:
    """The rows whose loss changes some metric."""
    changes = _figures(table).dropna(axis=1, how="all")
    if noun == "firm" and "lfsn_lost" in changes:  # a lost firm always takes itself out of the LFSN
        changes = changes.assign(lfsn_lost=(changes["lfsn_lost"] - 1).clip(lower=0))
    # A cost or a path length is missing where nothing arrives any more.
    harmful = changes.isna().any(axis=1).to_numpy()
    no_errors = np.zeros(len(changes))
    for column in changes:
        harmful = harmful | beyond_noise(changes[column].to_numpy(), no_errors)
    return table[harmful]


def _ranking(table: pd.DataFrame, noun: Literal["firm", "link"], top: int) -> Summary:
    """The rows that do harm, those that tie for first, and a count of the rest."""
    title = f"{noun.capitalize()}s to fortify"
    harmful = _harmful(table, noun).dropna(axis=1, how="all")
    if harmful.empty:
        return [f"{title}: none, since losing any one {noun} harms nothing else."]
    blocks: Summary = [Shown.of(title, harmful, top)]
    tied = _tied_for_first(_figures(harmful))
    if len(tied) > 1:
        names = [" → ".join(label) if noun == "link" else label for label in tied]
        blocks.append(f"In first place, {listing(names)} tie.")
    if len(harmful) < len(table):
        others = counted(len(table) - len(harmful), noun)
        blocks.append(f"Not ranked: {others} whose loss harms nothing else.")
    return blocks


def _tied_for_first(table: pd.DataFrame) -> pd.Index:
    """The labels of the rows that equal the first in every column."""
    tied = table.reset_index(drop=True)  # parallel links share a label
    for column in table:
        if pd.isna(tied[column].iloc[0]):
            tied = tied[tied[column].isna()]
        else:
            tied = tied.loc[leaders(tied, column)]
    return table.index[tied.index]
