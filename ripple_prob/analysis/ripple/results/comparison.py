"""The answer of `compare`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import from_when
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.units import PERIOD_UNITS

if TYPE_CHECKING:
    import plotly.graph_objects as go

Curve: TypeAlias = Literal["teu", "high_service", "health", "capacity_lost"]
CURVES: tuple[Curve, ...] = ("teu", "high_service", "health", "capacity_lost")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The answer of `compare`.

    Attributes
    ----------
    scenarios : DataFrame
        A row per scenario: `teu`, `capacity_lost` (firm-periods), mean `high_service` and mean
        `health`, each with its `_change` from the baseline.
    by_period : DataFrame
        The same four figures for each (scenario, period).
    from_period : int
        Where the scenarios' changes to the model take effect.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3, recovery=0.5)
    >>> model.add_link("chip", "plant", forward=0.8)
    >>> result = rp.compare(model, {"fire": {"do": {("chip", 0): "disrupted"}}})
    >>> result.by_period.loc["fire", "health"].round(2).tolist()
    [1.0, 0.7, 1.11]
    """

    scenarios: pd.DataFrame
    by_period: pd.DataFrame
    from_period: int
    _measured: list[Curve]  # the figures that mean something in this model
    _last_observed: int

    def summary(self, top: int = 30) -> Summary:
        start = f", with changes{from_when(self.from_period)}" if self.from_period else ""
        title = f"Scenarios against the baseline{start} {self._how()}"
        return [Shown.of(title, self.scenarios[self._columns_shown()], top)]

    def plot(self, what: Curve | None = None) -> go.Figure:
        """`teu`, `high_service`, `health` or `capacity_lost` over time, a line per scenario.

        Parameters
        ----------
        what : {'teu', 'high_service', 'health', 'capacity_lost'}, optional
            By default the first of these that the model has.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        curve = checks.one_of(what or self._measured[0], "figure", CURVES)
        # Columns go by number, so that no scenario's name can be taken for a column of errors.
        labels = {str(number): name for number, name in enumerate(self.scenarios.index)}
        columns = {}
        for number, name in labels.items():
            figures = self.by_period.loc[name]
            columns[number] = figures[curve]
            if not self.exact:
                columns[f"{number}_stderr"] = figures[f"{curve}_stderr"]
        unit = PERIOD_UNITS[curve]
        chart = charts.lines(pd.DataFrame(columns), unit.capitalize(), unit, columns=labels)
        return charts.mark_past(chart, self._last_observed)

    def _columns_shown(self) -> list[str]:
        names = [f"{name}_change" if name == "capacity_lost" else name for name in self._measured]
        names.insert(1, "teu_change" if "teu" in names else "capacity_lost")
        columns = []
        for name in names:
            columns.append(name)
            if f"{name}_stderr" in self.scenarios:
                columns.append(f"{name}_stderr")
        return columns
