"""The answer of `recover`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.cascade.search import ORDERINGS
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.significance import beyond_noise
from ripple_prob.text import estimate, figure, listing

if TYPE_CHECKING:
    import plotly.graph_objects as go

_NOT_SHOWN = ["restore", "search_lfsn", "lead", "lead_stderr"]


@dataclass(frozen=True, eq=False, repr=False)
class Recovery(Result):
    """The answer of `recover`. Every `lfsn` comes from samples that no search has seen.

    It is `exact` only if every plan was tried and no cascade is left to chance.

    Attributes
    ----------
    search, failed, budget
        The question: which search, the firms that fail first, and what may be spent.
    restore, cost
        The firms that the plan found restores, and the sum of their loads.
    lfsn, lfsn_stderr
        The mean LFSN at rest under that plan, and its standard error.
    plans
        That plan beside the orderings and doing nothing. `search_lfsn` is the mean on the shared
        samples, which flatters a winner. `lead` is how far the plan found is ahead of each.
    curve
        The best plan found for each budget.
    convergence
        Per generation, the plans evaluated so far and the best `search_lfsn`.
    ties
        Those of the search's runners-up that do no worse than the plan, within sampling error.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.example("retail")
    >>> fail = ["distributor_1", "distributor_2"]
    >>> no_new_ties = rp.CascadeRule(reconnection=0)
    >>> result = rp.recover(model, fail, budget=5, rule=no_new_ties, search="exhaustive")
    >>> result.curve["lfsn"].to_dict()
    {0.0: 151.0, 1.25: 151.0, 2.5: 151.0, 5.0: 169.0, 7.5: 169.0, 10.0: 184.0}
    """

    search: str
    failed: list[str]
    budget: float
    restore: list[str]
    cost: float
    lfsn: float
    lfsn_stderr: float
    plans: pd.DataFrame
    curve: pd.DataFrame
    convergence: pd.DataFrame
    ties: list[list[str]]

    def summary(self, top: int = 10) -> Summary:
        """The plan, its rivals, and the curve.

        Parameters
        ----------
        top
            The most firms to name.

        Returns
        -------
        list
            Sentences and tables.
        """
        headline = (
            f"With a budget of {figure(self.budget)}, restore {_names(self.restore, top)} "
            f"for {figure(self.cost)}: "
            f"LFSN {estimate(self.lfsn, self.lfsn_stderr)} {self._how()}.{self._caveat()}"
        )
        curve = self.curve.drop(columns=_NOT_SHOWN, errors="ignore")
        return [
            headline,
            *self._rivals(),
            Shown.of("Plans", self.plans.drop(columns=_NOT_SHOWN)),
            Shown.of("Resilience against budget", curve),
        ]

    def plot(self) -> go.Figure:
        """The LFSN against the budget.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        return charts.lines(self.curve, "Resilience against budget", "LFSN", columns=["lfsn"])

    def plots(self) -> list[go.Figure]:
        """The LFSN against the budget, and under each plan.

        Returns
        -------
        list of plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        by_plan = charts.bars(self.plans, "Resilience by plan", "LFSN", columns=["lfsn"])
        return [self.plot(), by_plan]

    def _caveat(self) -> str:
        """Why the plan may not be the best, to follow the headline."""
        if self.exact:
            return ""
        if self.search == "exhaustive":
            return " Every plan was tried, but on samples, which does not prove this the best."
        kind = "ordering" if self.search in ORDERINGS else "search"
        return f" The {self.search.replace('_', ' ')} {kind} does not prove this the best plan."

    def _rivals(self) -> list[str]:
        """Sentences on the plans that do better, or as well."""
        others = self.plans.drop(self.search)
        differs = beyond_noise(others["lead"].to_numpy(), others["lead_stderr"].to_numpy())
        better = others.index[differs & (others["lead"] < 0)].tolist()
        level = others.index[~differs].tolist()
        level_orderings = [name for name in level if name != "nothing"]
        within = "" if self.samples is None else ", within sampling error"
        sentences = []
        if better:
            sentences.append(f"It is behind: {listing(better)}.")
        if self.restore and "nothing" in level:
            sentences.append(f"It does no better than restoring nobody{within}.")
        if level_orderings:
            sentences.append(f"It ties with {listing(level_orderings)}{within}.")
        if self.ties:
            plans = "; or ".join(_names(plan) for plan in self.ties)
            sentences.append(f"It is at least as good to restore {plans}{within}.")
        return sentences


def _names(firms: list[str], most: int = 6) -> str:
    return listing(firms, most) or "nobody"
