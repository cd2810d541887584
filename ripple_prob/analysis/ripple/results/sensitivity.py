"""The answer of `sensitivity`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.doubts import from_when
from ripple_prob.analysis.result import Result, Summary
from ripple_prob.analysis.significance import findings, ranked
from ripple_prob.analysis.units import UNITS
from ripple_prob.text import percent

if TYPE_CHECKING:
    import plotly.graph_objects as go

_SAID_BY_THE_LABEL = ("field", "firm", "customer")


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """The answer of `sensitivity`.

    Attributes
    ----------
    parameters : DataFrame
        A row per rate and link strength above zero, most important first: its `value`, the
        `derivative` of `measure` in it, and by that slope the change if it were `lower` or
        `higher` by the share `swing` (no higher than it can be). `significant` says whether
        the derivative is told from zero.
    measure : str
        What changes: `teu`, or `capacity` in a model without utilities.
    swing : float
        The share by which each figure is moved.
    from_period : int
        Where the figures start to differ.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("plant", failure=0.1, recovery=0.5, value=100)
    >>> rp.sensitivity(model).parameters["higher"].round(1).to_dict()
    {'plant: failure': -4.6, 'plant: recovery': 1.0}
    """

    parameters: pd.DataFrame
    measure: str
    swing: float
    from_period: int

    def summary(self, top: int = 10) -> Summary:
        title = (
            f"Change in {UNITS[self.measure]} if a figure is {percent(self.swing)} "
            f"lower or higher{from_when(self.from_period)} {self._how()}"
        )
        return ranked(title, self.parameters, "lower", top, "figure", hidden=_SAID_BY_THE_LABEL)

    def plot(self, top: int = 15) -> go.Figure:
        """The tornado.

        Parameters
        ----------
        top : int
            The most figures to draw.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        return charts.bars(
            findings(self.parameters, "lower").head(top),
            "Figures that matter most",
            x=f"change in {UNITS[self.measure]}",
            mode="overlay",
            columns={side: f"{percent(self.swing)} {side}" for side in ("lower", "higher")},
        )
