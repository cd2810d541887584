"""The answer of `source`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary, spread_periods
from ripple_prob.checks import Array
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.text import figure, listing, percent

if TYPE_CHECKING:
    import plotly.graph_objects as go

SOLVER_TOLERANCE = 1e-6
PROVEN_GAP = 2 * SOLVER_TOLERANCE  # a plan this close to the bound counts as optimal
_MOST_SITES_SHOWN = 7  # as many as a chart has colours
_MOST_TIES_SHOWN = 3


@dataclass(frozen=True, eq=False, repr=False)
class Sourcing(Result):
    """The answer of `source`.

    It is `exact` if it is a proven optimum, or the best orders from `given` suppliers. The engine
    of any other plan is `heuristic`, or `sampling` if exposures were sampled.

    Attributes
    ----------
    solver, at_capacity
        How the suppliers were chosen, and whether each ships all that it can.
    suppliers, cost, cost_parts
        The choice; and its `fixed`, `purchase`, `risk`, `mismatch` and `holding` cost.
    gap
        How far below `cost` the optimum could lie, as a share; `None` where nothing is proven.
    exposures
        Each supplier's exposure, whether given or derived.
    orders
        The `quantity` that each chosen supplier ships in each period, its `capacity` and `risk`
        aversion factor then, and the period of `arrival`.
    by_period
        `demand`, `arrivals`, what is `produced` from them, and the `service_level`.
    infection
        The `infected` share at each site.
    sets
        From enumeration: the cheapest 1,024 sets, with the best orders and at capacity.
    ties
        Other sets that were found to cost the same. Only enumeration looks beyond single swaps.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> plan = rp.source(rp.example("epidemic"), solver="enumeration")
    >>> plan.orders.loc["south", "quantity"].head(3).round(1).tolist()
    [45.4, 53.4, 64.4]
    >>> plan.sets["suppliers"].head(2).tolist()
    [['north', 'south'], ['north', 'south', 'west']]
    """

    solver: str
    at_capacity: bool
    suppliers: list[str]
    cost: float
    cost_parts: dict[str, float]
    gap: float | None
    exposures: dict[str, float]
    orders: pd.DataFrame
    by_period: pd.DataFrame
    infection: pd.DataFrame
    sets: pd.DataFrame | None
    _problem: SourcingProblem
    _chosen: Array  # a mask [supplier]
    _arrivals: Array  # [supplier, period]
    ties: list[list[str]]

    def summary(self, top: int = 13) -> Summary:
        """The choice, its cost, and the orders by period.

        Parameters
        ----------
        top
            The most suppliers, periods and sets to show.

        Returns
        -------
        list
            Sentences and short tables.
        """
        suppliers = listing(self.suppliers, top) or "no supplier"
        rule = "shipping at capacity; " if self.at_capacity else ""
        blocks: Summary = [
            f"Use {suppliers}, at a cost of {figure(self.cost)} ({rule}{self._proof()})"
        ]
        if self.ties:
            sets = [" + ".join(names) or "no supplier" for names in self.ties]
            tied = listing(sets, _MOST_TIES_SHOWN)
            blocks.append(f"This choice ties with {tied}, at the same cost")
        parts = [f"{name} {figure(part)}" for name, part in self.cost_parts.items()]
        blocks.append(f"Of that: {', '.join(parts)}")
        blocks.append(Shown.of("By period", self._schedule(top)))
        if self.sets is not None:
            blocks.append(Shown.of("Sets of suppliers", self.sets, top))
        return blocks

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the result, and the parts of the cost as one more.

        Returns
        -------
        dict of str to DataFrame
        """
        costs = pd.Series(self.cost_parts | {"total": self.cost}, name="cost").rename_axis("part")
        return super().tables() | {"cost": costs.to_frame()}

    def plot(self) -> go.Figure:
        """The service level in each period.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        chart = charts.lines(
            self.by_period, "Service level", "share of demand met", columns=["service_level"]
        )
        return chart.update_yaxes(range=[-0.03, 1.03])

    def plots(self) -> list[go.Figure]:
        """The infection at each site, any orders, and the service level.

        Returns
        -------
        list of plotly.graph_objects.Figure
        """
        infection = _site_lines(self.infection["infected"], "Infection", "share of workers")
        if self.orders.empty:
            return [infection, self.plot()]
        orders = _site_lines(self.orders["quantity"], "Orders", "units shipped")
        styles = {trace.name: trace.line for trace in infection.data}
        if all(trace.name in styles for trace in orders.data):  # one colour for one site
            for trace in orders.data:
                trace.update(line=styles[trace.name])
        return [infection, orders, self.plot()]

    def _proof(self) -> str:
        """What is known of how good the plan is."""
        if self.gap is None:
            how = "the suppliers given" if self.solver == "given" else "a heuristic"
            return f"{how}, not proven the best"
        caveat = "" if self.samples is None else " for the sampled exposures"
        if self.gap <= PROVEN_GAP:
            return f"proven optimal{caveat}"
        return f"not proven the best{caveat}: a plan up to {percent(self.gap)} cheaper may exist"

    def _schedule(self, most_periods: int) -> pd.DataFrame:
        """Demand and service beside the largest suppliers' shipments."""
        shipments = _largest_sites(self.orders["quantity"])
        # The last space keeps a name that ends in `_stderr` from being read as a standard error.
        shipments.columns = [f"ship {name} " for name in shipments.columns]
        table = self.by_period[["demand", "arrivals", "service_level"]].join(shipments)
        return table.iloc[spread_periods(len(table), most_periods)]


def _largest_sites(values: pd.Series) -> pd.DataFrame:
    """From a series by site and period, a column for each of the sites with the largest totals."""
    by_site = values.unstack(0)
    ranks = by_site.sum().rank(ascending=False, method="first")
    return by_site.loc[:, ranks <= _MOST_SITES_SHOWN]


def _site_lines(values: pd.Series, title: str, unit: str) -> go.Figure:
    from ripple_prob import charts

    site_count = len(values.index.unique(0))
    if site_count > _MOST_SITES_SHOWN:
        title += f" (the {_MOST_SITES_SHOWN} highest of {site_count})"
    return charts.lines(_largest_sites(values), title, unit).update_layout(showlegend=True)
