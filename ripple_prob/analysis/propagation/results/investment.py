"""The answer of `invest`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.significance import findings
from ripple_prob.errors import counted
from ripple_prob.text import figure, listing

if TYPE_CHECKING:
    import plotly.graph_objects as go

    from ripple_prob.analysis.propagation.game import InvestmentGame


@dataclass(frozen=True, eq=False, repr=False)
class Investment(Result):
    """The answer of `invest`.

    Attributes
    ----------
    level
        The level of investment at which the game is played.
    ego_sizes
        For each focal firm, the number of firms that its investment covers.
    outcomes
        For each set of `investors` and `level`: network `health`, the chance that the disruption
        `died_out` (if sampled), each focal firm's vulnerability, and whether health has `settled`.
    gains
        At the game's `level`: each focal firm's `vulnerability` and `gain`, by set of investors.
    thresholds
        The ratio of benefit to cost from which a firm invests, given who else does.
    payoffs, equilibria
        `None` unless benefits and costs were given. `game` gives them for any others.
    close_calls
        The sets of investors that are an equilibrium or not by a margin within its error.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=60, failure=0.1, recovery=0.5)
    >>> model.add_link("mill", "plant", forward=0.6)
    >>> result = rp.invest(model, "plant", levels=[], engine="exact")
    >>> result.thresholds["threshold"].round().tolist()
    [22.0]
    >>> result.game.equilibria(benefit=30, cost=1).to_dict("records")
    [{'kind': 'pure', 'plant invests': 1.0}]
    """

    level: float
    ego_sizes: dict[str, int]
    outcomes: pd.DataFrame
    gains: pd.DataFrame
    thresholds: pd.DataFrame
    payoffs: pd.DataFrame | None
    equilibria: pd.DataFrame | None
    _game: InvestmentGame
    close_calls: list[str]

    @property
    def game(self) -> InvestmentGame:
        """The game at `level`, to be solved for any benefits and costs."""
        return self._game

    def summary(self, top: int = 24) -> Summary:
        """The gains and thresholds, and any payoffs and equilibria.

        Parameters
        ----------
        top
            The most rows to show of a long table.

        Returns
        -------
        list
            Sentences and short tables.
        """
        egos = [f"{name} ({size:,} firms)" for name, size in self.ego_sizes.items()]
        return [
            f"Investment in the networks of {listing(egos, len(egos))} {self._how()}",
            Shown.of(f"Vulnerability at level {figure(self.level)}", self.gains, top),
            *self._threshold_summary(top),
            *self._equilibrium_summary(top),
        ]

    def plot(self) -> go.Figure:
        """Each focal firm's vulnerability, and network health, against the level of investment.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        panels = [
            self._curves(f"vulnerability of {name}", "share of periods disrupted")
            for name in self.ego_sizes
        ]
        panels.append(self._curves("health", "healthy firms"))
        return charts.panels(panels, "Outcomes by who invests, and how much", columns=3)

    def plots(self) -> list[go.Figure]:
        """The curves, and the strategy map of two firms unless noise would draw its borders.

        Returns
        -------
        list of plotly.graph_objects.Figure
        """
        borders = self.thresholds.dropna(subset="threshold").index
        clear = borders.isin(findings(self.thresholds, "gain").index).all()
        if len(self.ego_sizes) == 2 and clear:
            return [self.plot(), self.game.plot()]
        return [self.plot()]

    def _threshold_summary(self, top: int) -> Summary:
        """Only the thresholds whose gain is told from zero, since they divide by it."""
        clear = findings(self.thresholds, "gain")
        unclear = self.thresholds.drop(clear.index)
        blocks: Summary = []
        if len(clear):
            title = "A firm invests once benefit ÷ cost per firm reaches"
            blocks.append(Shown.of(title, clear, top))
        if len(unclear):
            cases = [f"{row.firm} (with {row.others_investing})" for row in unclear.itertuples()]
            size = "zero" if self.exact else "within sampling error of zero"
            blocks.append(
                f"No threshold in {counted(len(cases), 'case')} where the gain from investing "
                f"is {size}: {listing(cases)}."
            )
        return blocks

    def _equilibrium_summary(self, top: int) -> Summary:
        if self.payoffs is None or self.equilibria is None:
            return ["", "Give `benefit=` and `cost=` for payoffs and equilibria."]
        blocks: Summary = [Shown.of("Payoffs", self.payoffs, top)]
        if self.equilibria.empty:
            blocks.append("There is no pure equilibrium.")
        else:
            blocks.append(Shown.of("Equilibria", self.equilibria))
        if self.close_calls:
            if self.exact:
                verdict = "A firm is indifferent, so the equilibrium is a tie,"
            else:
                verdict = "Sampling error leaves open whether there is an equilibrium"
            blocks.append(f"{verdict} where the investors are: {listing(self.close_calls)}.")
        return blocks

    def _curves(self, outcome: str, unit: str) -> go.Figure:
        """One outcome by level, for the investors that were tried at several, or else for all."""
        from ripple_prob import charts

        level_counts = self.outcomes.groupby("investors", sort=False).size()
        if level_counts.max() > 1:
            level_counts = level_counts[level_counts > 1]
        table = self.outcomes[outcome].unstack("investors")
        if not self.exact:
            errors = self.outcomes[f"{outcome}_stderr"].unstack("investors")
            table = table.join(errors.add_suffix("_stderr"))
        return charts.lines(table, outcome, unit, columns=list(level_counts.index))
