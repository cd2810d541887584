"""The answer of `paths`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.errors import counted

if TYPE_CHECKING:
    import plotly.graph_objects as go

MEANING = (
    "A path's score is the chance that a full outage at its start is passed along every link "
    "without pause: the product of each link's strength, the chance that the outage outlasts its "
    "stock, and the chance that its second sources fail as well. Second sources are taken as "
    "independent, so one that shares a cause is safer on paper than it is; the ranking has no "
    "such blind spot. A path's risk is its score times the chance per period that its first "
    "firm fails by itself."
)
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False, repr=False)
class Paths(Result):
    """The answer of `paths`.

    Attributes
    ----------
    paths : DataFrame
        A row per path, likeliest first: its `firms`, `score` and `delay` in periods. Without a
        source it also has `risk`, the score times the first firm's own chance of failing in a
        period, and is sorted by that.
    target : str
        Where the paths end.
    source : str or None
        Where they start; `None` for any firm.
    meaning : str
        What the score is, and what was left out.
    too_rare : list of str
        Links and paths that are left out because their sampled score is within 1.96 standard
        errors of 0. More samples, or the exact engine, would place them.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=6, failure=0.1, recovery=0.5)
    >>> model.add_link("mine", "mill", forward=0.5, lag=2)
    >>> model.add_link("mill", "shop", forward=0.8)
    >>> rp.paths(model, "shop", source="mine").paths.round(2).to_dict("records")
    [{'score': 0.4, 'delay': 3, 'firms': ['mine', 'mill', 'shop']}]
    """

    paths: pd.DataFrame
    target: str
    source: str | None
    meaning: str = MEANING
    too_rare: list[str] = field(default_factory=list)

    def summary(self, top: int = 10) -> Summary:
        title = f"Paths from {self.source or 'any firm'} to {self.target} {self._how()}"
        if not self.paths.empty:
            return [Shown.of(title, self.paths.drop(columns="firms"), top), "", self.meaning]
        if self.too_rare:
            return [f"{title}: none can be ranked.", _left_out(self.too_rare)]
        hint = "" if self.source else " from a firm that fails by itself; name one with `source=`"
        return [f"{title}: none can carry a disruption{hint}."]

    def plot(self) -> go.Figure:
        """The paths as bars: their scores or, without a source, their risks.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        column = "score" if self.source else "risk"
        return charts.bars(self.paths[[column]], f"High-risk paths to {self.target}", x=column)


def meaning_of_scores(too_rare: list[str]) -> str:
    """What a score is, and which routes were too rare to be given one."""
    return f"{MEANING} {_left_out(too_rare)}" if too_rare else MEANING


def _left_out(too_rare: list[str]) -> str:
    named = "; ".join(too_rare[:_MOST_NAMED])
    more = "; ..." if len(too_rare) > _MOST_NAMED else ""
    return (
        f"The sample cannot tell the score of {counted(len(too_rare), 'route')} from 0, so no "
        f"path along them is ranked ({named}{more}); draw more samples (`samples=`)."
    )
