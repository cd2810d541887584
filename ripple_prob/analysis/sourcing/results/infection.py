"""The answer of `fit_infection`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary

if TYPE_CHECKING:
    import plotly.graph_objects as go


@dataclass(frozen=True, eq=False, repr=False)
class InfectionFit(Result):
    """The answer of `fit_infection`.

    Attributes
    ----------
    rates
        By the first period of each wave: `infection_rate`, `recovery_rate` and their difference,
        `growth`, with standard errors.
    counts
        The `observed` cases, and the `fitted` curve from each wave's first count.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> fit = rp.fit_infection([4, 6, 8, 12, 16, 22, 29, 37, 46, 55, 63, 70], workers=200)
    >>> fit.counts.loc[11].round().to_dict()
    {'observed': 70.0, 'fitted': 69.0}
    """

    rates: pd.DataFrame
    counts: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        """The rates of each wave.

        Parameters
        ----------
        top
            The most waves to show.

        Returns
        -------
        list
            A sentence and a short table.
        """
        return [
            f"Least squares on {len(self.counts)} counts (± is one standard error)",
            Shown.of("Rates", self.rates, top),
        ]

    def plot(self) -> go.Figure:
        """The observed counts beside the fitted curve.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        return charts.lines(self.counts, "Cases", "workers infected")
