"""The answer of `deliveries`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary, spread_periods

if TYPE_CHECKING:
    import plotly.graph_objects as go

_ERRORS_NOT_SHOWN = ["total_cost_stderr", "lfsn_stderr", "units_delivered_stderr"]
_QUANTILE_LABEL = "5% quantile"


@dataclass(frozen=True, eq=False, repr=False)
class Deliveries(Result):
    """The answer of `deliveries`.

    Attributes
    ----------
    demand
        The units that all firms together want in a period.
    by_period
        The mean `units_delivered`, `fill_rate`, `total_cost` and `lfsn`; the
        `shortfall_probability` of delivering less than with every firm in the best state; and
        `fill_rate_5`, which one period in twenty falls to.
    distribution
        The `probability` of each number of units in each period.
    flows_solved
        How many distinct states of the network had to be solved.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=1, forward=0, recovery=0.5)
    >>> model.add_firm("mill", supply=10, initial=0.2)
    >>> model.add_firm("shop", demand=8)
    >>> model.add_link("mill", "shop")
    >>> rp.deliveries(model, engine="exact").distribution
       period  units_delivered  fill_rate  probability
    0       0              0.0        0.0          0.2
    1       0              8.0        1.0          0.8
    """

    demand: float
    by_period: pd.DataFrame
    distribution: pd.DataFrame
    flows_solved: int
    _size: str
    _last_observed: int

    def summary(self, top: int = 13) -> Summary:
        """The deliveries in periods across the horizon.

        Parameters
        ----------
        top
            The most periods to show.

        Returns
        -------
        list
            A sentence and a table.
        """
        table = self.by_period.iloc[spread_periods(len(self.by_period), top)]
        table = table.drop(columns=_ERRORS_NOT_SHOWN, errors="ignore")
        table = table.rename(columns={"fill_rate_5": _QUANTILE_LABEL})
        return [f"{self._size} {self._how()}", Shown.of("Deliveries", table)]

    def plot(self) -> go.Figure:
        """The fill rate's mean and 5% quantile, by period.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        labels = {"fill_rate": "mean", "fill_rate_5": _QUANTILE_LABEL}
        chart = charts.lines(
            self.by_period, "Fill rate", "share of demand delivered", columns=labels
        )
        return charts.mark_past(chart, self._last_observed)
