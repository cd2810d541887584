"""The answer of `learn`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.errors import counted
from ripple_prob.model.model import Model
from ripple_prob.text import percent

if TYPE_CHECKING:
    import plotly.graph_objects as go

_PALE = 0.35  # the opacity of a figure that is not identified


@dataclass(frozen=True, eq=False, repr=False)
class Learned(Result):
    """The answer of `learn`. It is `exact` unless gaps or starting points were drawn at random.

    Attributes
    ----------
    model
        The learned model.
    parameters
        Each figure's `estimate`, its 95% interval from `low` to `high`, the `cases` in which it
        was at stake, whether its own records have `identified` it, and if not the `reason`.
    decoded
        With hidden states: each firm's likeliest `state` in each period, and its `probability`.
    notes
        What was assumed, and which effects the records do not support.
    downtime
        The share of time outside the best state, in the `records` and in the `model` left to
        itself, with `model_stderr`. With hidden states, that of the records is inferred.

    Examples
    --------
    >>> import pandas as pd
    >>> import ripple_prob as rp
    >>> states = (["operational"] * 8 + ["disrupted"] * 2) * 10
    >>> records = pd.DataFrame({"firm": "port", "period": range(100), "state": states})
    >>> learned = rp.learn(records)
    >>> learned.parameters["cases"].to_dict()
    {'port: failure': 80, 'port: recovery': 19}
    >>> learned.downtime[["records", "model"]].round(2).to_dict()
    {'records': 0.2, 'model': 0.21}
    """

    parameters: pd.DataFrame
    decoded: pd.DataFrame | None
    notes: list[str]
    _model: Model
    downtime: pd.Series

    @property
    def model(self) -> Model:
        """The learned model."""
        return self._model

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON data.

        Returns
        -------
        dict
            The attributes, with the `model` as its file has it.
        """
        return super().to_dict() | {"model": self._model.to_dict()}

    def summary(self, top: int = 20) -> Summary:
        """The downtimes, the notes, and the figures that are and are not identified.

        Parameters
        ----------
        top
            The most rows in each table.

        Returns
        -------
        list
            Sentences and tables.
        """
        seed = "" if self.seed is None else f" (seed {self.seed})"
        inferred = "" if self.decoded is None else " (inferred from service)"
        blocks: Summary = [
            f"Learned {counted(len(self.parameters), 'figure')}{seed}",
            f"Downtime: {percent(self.downtime['records'])} in the records{inferred}, "
            f"{percent(self.downtime['model'])} in the learned model",
            *self.notes,
        ]
        identified = self.parameters["identified"]
        table = self.parameters.drop(columns=["field", "firm", "customer", "identified"])
        if identified.any():
            estimates = table[identified].drop(columns="reason")
            blocks.append(Shown.of("Estimates with 95% intervals", estimates, top))
        if not identified.all():
            blocks.append(Shown.of("Not identified by their own records", table[~identified], top))
        return blocks

    def plot(self, top: int = 40) -> go.Figure:
        """The estimates as bars, with their intervals.

        Parameters
        ----------
        top
            How many of the figures to draw.

        Returns
        -------
        plotly.graph_objects.Figure
            A figure that is not identified is pale.
        """
        from ripple_prob import charts

        table = self.parameters.head(top)
        title = "Estimates with 95% intervals (pale: not identified)"
        chart = charts.bars(table, title, x="probability", columns=["estimate"])
        whiskers = {
            "array": (table["high"] - table["estimate"]).tolist(),
            "arrayminus": (table["estimate"] - table["low"]).tolist(),
            "thickness": 1,
        }
        opacity = np.where(table["identified"], 1, _PALE).tolist()
        return chart.update_traces(error_x=whiskers, marker_opacity=opacity)
