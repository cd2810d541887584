"""The answer of `sourcing_risk`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary, spread_periods
from ripple_prob.text import estimate, figure, listing

if TYPE_CHECKING:
    import plotly.graph_objects as go

_SERVICE_LINES = {
    "service_level": "mean",
    "planned": "planned",
    "low": "5% quantile",
    "high": "95% quantile",
}


@dataclass(frozen=True, eq=False, repr=False)
class SourcingRisk(Result):
    """The answer of `sourcing_risk`.

    Attributes
    ----------
    suppliers
        Those of the plan.
    planned_cost
        The cost on the smooth curves; for a plan with a sampled objective, its expected cost.
    cost, cost_stderr
        Its mean over the chains, and the standard error of that.
    distribution
        The `cost` and the mean `service_level` at each percentile.
    by_period
        The `planned` service level; its mean; and `low` and `high`, its 5% and 95% quantiles.
    infection
        The mean `infected` share at each site, given the reports.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> risk = rp.sourcing_risk(rp.source(rp.example("epidemic")), seed=1)
    >>> risk.distribution.loc[[5, 50, 95], "service_level"].round(2).tolist()
    [0.85, 0.9, 0.91]
    """

    suppliers: list[str]
    planned_cost: float
    cost: float
    cost_stderr: float
    distribution: pd.DataFrame
    by_period: pd.DataFrame
    infection: pd.DataFrame

    def summary(self, top: int = 13) -> Summary:
        """The cost and its spread, and the service level by period.

        Parameters
        ----------
        top
            The most periods to show.

        Returns
        -------
        list
            A sentence and a short table.
        """
        suppliers = listing(self.suppliers) or "no supplier"
        low, high = self.distribution.loc[[5, 95], "cost"]
        sentence = (
            f"The plan with {suppliers} costs {estimate(self.cost, self.cost_stderr)} "
            f"on average, against {figure(self.planned_cost)} planned; "
            f"nine times in ten between {figure(low)} and {figure(high)} {self._how()}"
        )
        periods = spread_periods(len(self.by_period), top)
        return [sentence, Shown.of("Service level", self.by_period.iloc[periods])]

    def plot(self) -> go.Figure:
        """The service level in each period: as planned, its mean, and its quantiles.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        # The quantiles show the spread, which a band for the mean's error would be mistaken for.
        levels = self.by_period.drop(columns="service_level_stderr")
        return charts.lines(levels, "Service level", "share of demand met", columns=_SERVICE_LINES)

    def plots(self) -> list[go.Figure]:
        """The service level, and the cost at each percentile.

        Returns
        -------
        list of plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        costs = charts.lines(self.distribution, "Distribution of cost", "cost", columns=["cost"])
        return [self.plot(), costs]
