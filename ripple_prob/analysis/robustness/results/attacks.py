"""The answer of `attack`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.significance import findings
from ripple_prob.errors import counted

if TYPE_CHECKING:
    import plotly.graph_objects as go

_PANEL_TITLES = {
    "lfsn": "largest functional sub-network",
    "supply_path_length": "supply path length",
    "units_delivered": "units delivered",
    "delivery_cost": "cost per unit",
}
_BENEFIT_TITLE = "Against the first design"


@dataclass(frozen=True, eq=False, repr=False)
class Attack(Result):
    """The answer of `attack`.

    Attributes
    ----------
    strategy, elements
        How targets were chosen (`named` for a list), and whether they were `firms` or `links`.
    curves
        The mean of each metric by `design` and number `removed`. A mean path length or cost is
        over the runs in which there is one.
    benefit
        Given a profit per unit: each later design's `extra_units`, `extra_cost` per unit and
        `net_benefit` against the first.
    runs
        Every run, with what was removed at each step.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> result = rp.attack(rp.example("retail"), ["distributor_1", "distributor_2"])
    >>> result.curves.loc["model", "lfsn"].to_dict()
    {0: 184.0, 1: 169.0, 2: 151.0}
    """

    strategy: str
    elements: str
    curves: pd.DataFrame
    benefit: pd.DataFrame | None
    runs: pd.DataFrame

    def summary(self, top: int = 40) -> Summary:
        """The curves, and the net benefits that are told from zero.

        Parameters
        ----------
        top
            The most rows in a table.

        Returns
        -------
        list
            Sentences and tables.
        """
        title = f"Removing {self.elements}, strategy {self.strategy} {self._how()}"
        curves = Shown.of(title, self.curves.dropna(axis=1, how="all"), top)
        return [curves, *self._benefits(top)]

    def plot(self) -> go.Figure:
        """A panel for each metric, with a line for each design.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        measured = [metric for metric in _PANEL_TITLES if self.curves[metric].notna().any()]
        panels = [self._panel(metric) for metric in measured]
        return charts.panels(panels, f"Attack: {self.strategy}")

    def _benefits(self, top: int) -> Summary:
        if self.benefit is None:
            return []
        if self.exact:
            return [Shown.of(_BENEFIT_TITLE, self.benefit, top)]
        blocks: Summary = []
        clear = findings(self.benefit, "net_benefit")
        if len(clear):
            blocks.append(Shown.of(_BENEFIT_TITLE, clear, top))
        if len(clear) < len(self.benefit):
            blocks.append(
                f"Not shown: {len(self.benefit) - len(clear):,} of "
                f"{counted(len(self.benefit), 'comparison')} with the first design, whose net "
                "benefit is within sampling error of zero."
            )
        return blocks

    def _panel(self, metric: str) -> go.Figure:
        from ripple_prob import charts

        columns = {}
        labels = {}
        for number, design in enumerate(self.curves.index.unique("design")):
            curve = self.curves.xs(design, level="design")
            key = f"design_{number}"  # a user's own name might end in `_stderr`
            labels[key] = design
            columns[key] = curve[metric]
            if not self.exact:
                columns[f"{key}_stderr"] = curve[f"{metric}_stderr"]
        table = pd.DataFrame(columns)
        across = f"{self.elements} removed"
        return charts.lines(table, _PANEL_TITLES[metric], "", x=across, columns=labels)
