"""The answer of `tail_risk`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.units import UNITS
from ripple_prob.text import estimate, percent

if TYPE_CHECKING:
    import plotly.graph_objects as go

_SERVICE_MEASURES = {
    "high_service": "the share of periods with high service",
    "capacity": "mean capacity",
}


@dataclass(frozen=True, eq=False, repr=False)
class TailRisk(Result):
    """The answer of `tail_risk`. Loss is the shortfall from a horizon with no disruption.

    Attributes
    ----------
    measure : str
        What is lost: `teu`, or `capacity` in a model without utilities.
    expected_loss, expected_loss_stderr : float
        The mean loss, and its standard error if it was sampled.
    risk : DataFrame
        A row per confidence `level`: `var` and `cvar`, with 95% intervals if sampled.
    service_measure : str
        What must reach the target: the share of periods with `high_service`, or mean `capacity`.
    service : DataFrame
        A row per `service_target`: the `miss_probability`.
    distribution : DataFrame
        The probability of each loss, in bins from `low` to `high`.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("plant", failure=0.1, recovery=0.5, value=100)
    >>> rp.tail_risk(model).distribution.round(2)
         low   high  probability
    0    0.0    0.0         0.81
    1  100.0  100.0         0.14
    2  200.0  200.0         0.05
    """

    measure: str
    expected_loss: float
    expected_loss_stderr: float | None
    risk: pd.DataFrame
    service_measure: str
    service: pd.DataFrame
    distribution: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        expected = estimate(self.expected_loss, self.expected_loss_stderr)
        what = _SERVICE_MEASURES[self.service_measure]
        risk = self.risk.drop(columns=["cvar_low", "cvar_high"], errors="ignore")
        return [
            f"Expected loss in {UNITS[self.measure]}: {expected} {self._how()}",
            Shown.of("Value at risk, and the mean loss beyond it", risk.rename(index=percent)),
            Shown.of(f"Chance that {what} misses a target", self.service.rename(index=percent)),
        ]

    def plot(self) -> go.Figure:
        """A histogram of the loss, marked with the VaR and the CVaR at the first level.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        unit = f"loss in {UNITS[self.measure]}"
        chart = charts.blank("Distribution of total loss", x=unit, y="probability")
        bins = self.distribution
        widths = (bins["high"] - bins["low"]).tolist()
        middles = ((bins["low"] + bins["high"]) / 2).tolist()
        chart.add_bar(
            x=middles, y=bins["probability"].tolist(), width=widths if any(widths) else None
        )
        level = percent(self.risk.index[0])
        charts.mark(chart, self.risk["var"].iloc[0], f"VaR {level}")
        return charts.mark(chart, self.risk["cvar"].iloc[0], f"CVaR {level}", row=1)
