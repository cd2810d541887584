"""The answer of `cascade`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ripple_prob.analysis.cascade.results.recovery import Recovery
from ripple_prob.analysis.result import Result, Shown, Summary, spread_periods
from ripple_prob.analysis.significance import findings, ranked
from ripple_prob.errors import counted
from ripple_prob.text import estimate, figure, listing

if TYPE_CHECKING:
    import plotly.graph_objects as go

_REACHED = "Firms that the cascade reaches"
_MOST_BARS = 20
_AXIS_MARGIN = 4  # firms on each side of the distribution, so that a lone bar stays narrow


@dataclass(frozen=True, eq=False, repr=False)
class Cascade(Result):
    """The answer of `cascade`.

    Attributes
    ----------
    lfsn, lfsn_stderr
        The mean size at rest of the largest connected part that holds a supply node, and its
        standard error.
    intact_lfsn
        That size before any failure.
    distribution
        The `probability` of each LFSN.
    firms
        Each firm's `role`, `load`, `probability` of failing and `mean_round` if it does.
    failures
        The `probability` that a firm fails in a round, and `by_then`. Round 0 is the trigger.
    by_round
        The mean number of firms that have `failed` in each round, and `by_then`.
    recovery
        With a budget, the answer of `recover`. Unless that is exact, neither is the whole; the
        cascade's own figures are exact whenever `samples` is `None`.
    tied_targets
        The firms as big as the last one targeted, if their names decided which of them fail.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> no_new_ties = rp.CascadeRule(reconnection=0)
    >>> result = rp.cascade(rp.example("retail"), "distributor_1", rule=no_new_ties)
    >>> result.by_round["failed"].to_dict()
    {0: 1.0, 1: 14.0}
    """

    lfsn: float
    lfsn_stderr: float
    intact_lfsn: int
    distribution: pd.DataFrame
    firms: pd.DataFrame
    failures: pd.DataFrame
    by_round: pd.DataFrame
    recovery: Recovery | None
    tied_targets: list[str]

    def summary(self, top: int = 10) -> Summary:
        """How many firms fail and when, which they are, and any recovery.

        Parameters
        ----------
        top
            The most rows in a long table.

        Returns
        -------
        list
            Sentences and tables.
        """
        blocks: Summary = [self._headline()]
        if self.tied_targets:
            tied = listing(self.tied_targets)
            blocks.append(f"As targets, {tied} tie; the first by name are taken.")
        rounds = spread_periods(len(self.by_round), top)
        blocks.append(Shown.of("Failures by round", self.by_round.iloc[rounds]))
        reached = self._reached()
        if len(reached):
            blocks += ranked(_REACHED, reached, "probability", top, "firm")
        else:
            blocks.append("No other firm fails.")
        if self.recovery:
            blocks += ["", *self.recovery.summary(top)]
        return blocks

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the cascade and of its recovery.

        Returns
        -------
        dict of pandas.DataFrame
            By name.
        """
        tables = super().tables()
        if self.recovery:
            tables |= self.recovery.tables()
        return tables

    def plot(self) -> go.Figure:
        """The failures by round.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        labels = {"failed": "in this round", "by_then": "so far"}
        return charts.lines(self.by_round, "Failures by round", "firms, on average", columns=labels)

    def plots(self) -> list[go.Figure]:
        """The failures by round, the LFSN's distribution, the firms reached, and any recovery.

        Returns
        -------
        list of plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        figures = [self.plot(), self._distribution_chart()]
        reached = findings(self._reached(), "probability").head(_MOST_BARS)
        if len(reached):
            bars = charts.bars(reached, _REACHED, "probability of failing", columns=["probability"])
            figures.append(bars)
        if self.recovery:
            figures += self.recovery.plots()
        return figures

    def _headline(self) -> str:
        failed = self.by_round["failed"]
        how = "(exact)" if self.samples is None else self._how()
        return (
            f"Of {counted(len(self.firms), 'firm')}, {figure(failed.iloc[0])} down at first "
            f"and {figure(failed.sum())} at rest, on average. "
            f"LFSN falls from {self.intact_lfsn:,} to {estimate(self.lfsn, self.lfsn_stderr)} {how}"
        )

    def _distribution_chart(self) -> go.Figure:
        from ripple_prob import charts

        sizes = self.distribution.index
        chart = charts.blank("Resilience at rest", "LFSN", "probability")
        chart.add_bar(
            x=sizes.tolist(),
            y=self.distribution["probability"].tolist(),
            width=0.8,
            marker_line={"width": 1, "color": charts.COLOURS[0]},
        )
        return chart.update_xaxes(range=[sizes[0] - _AXIS_MARGIN, sizes[-1] + _AXIS_MARGIN])

    def _reached(self) -> pd.DataFrame:
        """The firms that can fail after round 0, by likeliest, then earliest, then biggest."""
        later = self.firms[self.firms["mean_round"] > 0]
        # Rounded, so that figures which are equal but for the order of their sums tie.
        probability = later["probability"].round(9)
        mean_round = later["mean_round"].round(9)
        return later.iloc[np.lexsort([-later["load"], mean_round, -probability])]
