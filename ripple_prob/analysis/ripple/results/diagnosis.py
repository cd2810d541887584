"""The answer of `diagnose`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.significance import SIGNIFICANT, ranked
from ripple_prob.errors import counted
from ripple_prob.text import figure

if TYPE_CHECKING:
    import plotly.graph_objects as go

_BLAME_TITLE = "Where it most likely began"


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Result):
    """The answer of `diagnose`.

    Attributes
    ----------
    causes : DataFrame
        A row per firm whose failure could have reached an observation in time, and whose `blame`
        is told from zero: how many more failures of its own the evidence implies than were
        expected. It is near 1 for a certain sole cause, and negative for a firm that is cleared.
        `period` is when a failure is likeliest, with its `probability` and `prior`.
    explanation : DataFrame
        The outages in the most probable joint history up to the last observation.
    explanation_probability : float
        That history's posterior probability; NaN where `log_evidence` is not estimated.
    explanation_exact : bool
        Whether no likelier history can exist.
    check_next : DataFrame
        Bits gained by seeing a firm now: about the target if there is one; else its entropy, for
        the firms that could have passed the trouble on. Firms that would tell nothing are left out.
    now : int
        The period of the last observation.
    undecided : list of str
        The firms not in `causes` whose failure could have reached an observation in time.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3, recovery=0.7)
    >>> model.add_firm("chip", failure=0.1)
    >>> model.add_link("chip", "plant", forward=0.8)
    >>> rp.diagnose(model, evidence={("plant", 2): "disrupted"}).explanation
        firm      state  first_period  last_period
    0   chip  disrupted             1            1
    1  plant  disrupted             2            2
    """

    causes: pd.DataFrame
    explanation: pd.DataFrame
    explanation_probability: float
    explanation_exact: bool
    check_next: pd.DataFrame
    now: int
    undecided: list[str]

    def summary(self, top: int = 6) -> Summary:
        checks = _all_significant(self.check_next)
        return [
            f"Diagnosis at period {self.now} {self._how()}",
            *self._where_it_began(top),
            self._story(most_outages=2 * top),
            *ranked("Most informative to check now, in bits", checks, "information", top, "firm"),
        ]

    def plot(self, top: int = 12) -> go.Figure:
        """The firms that are most to blame, as bars.

        Parameters
        ----------
        top : int
            The most firms to draw.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        unit = "own failures beyond those expected"
        return charts.bars(self._blamed.head(top), _BLAME_TITLE, x=unit, columns=["blame"])

    @property
    def _blamed(self) -> pd.DataFrame:
        return self.causes[self.causes["blame"] > 0]

    def _where_it_began(self, top: int) -> Summary:
        blocks = ranked(_BLAME_TITLE, _all_significant(self._blamed), "blame", top, "firm")
        if self.undecided and not self.exact:
            others = counted(len(self.undecided), "more possible cause")
            blocks.append(f"The blame of {others} is within sampling error of zero.")
        return blocks

    def _story(self, most_outages: int) -> str | Shown:
        if self.explanation_exact:
            found = "Most probable explanation"
        else:
            found = "Best explanation found by search"
        title = found
        if not math.isnan(self.explanation_probability):
            title += f", probability {figure(self.explanation_probability)}"
        if self.explanation.empty:
            return f"{title}: no outage"
        return Shown.of(title, self.explanation, most_outages)


def _all_significant(table: pd.DataFrame) -> pd.DataFrame:
    """Mark rows that have been told from zero already, so that `ranked` tests them no more."""
    return table.assign(**{SIGNIFICANT: True})
