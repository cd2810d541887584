"""The answer of `source`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary, spread_periods
from ripple_prob.analysis.significance import CLEAR_LEAD
from ripple_prob.analysis.sourcing.objectives import RiskMeasure
from ripple_prob.checks import Array
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.text import estimate, figure, listing, percent

if TYPE_CHECKING:
    import plotly.graph_objects as go

SOLVER_TOLERANCE = 1e-6
PROVEN_GAP = 2 * SOLVER_TOLERANCE  # a plan this close to the bound counts as optimal
_MOST_SITES_SHOWN = 7  # as many as a chart has colours
_MOST_TIES_SHOWN = 3
_USELESS_GAP = 0.995  # from here on, a bound says only that no cost is negative


def room_left(gap: float) -> str:
    """What a gap means, as a clause."""
    if gap >= _USELESS_GAP:
        return "nothing is known of how much cheaper a plan could be"
    return f"a plan up to {percent(gap)} cheaper may exist"


@dataclass(frozen=True, eq=False, repr=False)
class Sourcing(Result):
    """The answer of `source`.

    It is `exact` if it is a proven optimum, or the best orders from `given` suppliers. The engine
    of any other plan is `heuristic`, or `sampling` if exposures were sampled.

    With the objective `expected` or `cvar` the engine is `sampling`. `gap`, `sets` and `ties` then
    refer to the histories of the search. All other figures come from fresh histories, and the
    tables hold means with their standard errors. The attributes from `level` on are `None` for the
    objective `deterministic`.

    Attributes
    ----------
    solver, at_capacity
        How the suppliers were chosen, and whether each ships all that it can.
    suppliers, cost, cost_parts
        The choice; and its `fixed`, `purchase`, `risk`, `mismatch` and `holding` cost. Under
        `cvar` these are means over the worst histories.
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
    objective, level
        What `cost` measures, and the confidence level of any CVaR.
    cost_stderr
        The standard error of `cost`.
    search_samples
        How many histories the suppliers were chosen on; `samples` counts the fresh ones.
    deterministic_suppliers, deterministic_cost
        The optimum on the smooth curves, and its cost on them.
    saving, saving_stderr
        The objective with those suppliers less `cost`, on the same histories and with the same
        ordering rule.
    value_of_foresight, value_of_foresight_stderr
        How much `cost` would fall if the orders knew the future. No ordering rule saves more.
    comparison
        By `measure`, `expected` and `cvar`: the cost of the `chosen` and of the `deterministic`
        suppliers, and the `saving`.
    distribution
        The cost of the `chosen` and of the `deterministic` suppliers at each percentile.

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
    objective: str = "deterministic"
    level: float | None = None
    cost_stderr: float | None = None
    search_samples: int | None = None
    deterministic_suppliers: list[str] | None = None
    deterministic_cost: float | None = None
    saving: float | None = None
    saving_stderr: float | None = None
    value_of_foresight: float | None = None
    value_of_foresight_stderr: float | None = None
    comparison: pd.DataFrame | None = None
    distribution: pd.DataFrame | None = None
    _headcount: int | None = None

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
        blocks: Summary = [f"Use {suppliers}, at {self._price()} ({rule}{self._proof()})"]
        if self.ties:
            sets = [" + ".join(names) or "no supplier" for names in self.ties]
            tied = listing(sets, _MOST_TIES_SHOWN)
            blocks.append(f"This choice ties with {tied}, at the same cost")
        parts = [f"{name} {figure(part)}" for name, part in self.cost_parts.items()]
        blocks.append(f"Of that: {', '.join(parts)}")
        periods_title = "By period"
        sets_title = "Sets of suppliers"
        if self.comparison is not None:
            blocks += self._against_deterministic(self.comparison, top)
            periods_title += ", on average"
            sets_title += ", on the histories of the search"
        blocks.append(Shown.of(periods_title, self._schedule(top)))
        if self.sets is not None:
            blocks.append(Shown.of(sets_title, self.sets, top))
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

        With a sampled objective, the distribution of the cost comes first.

        Returns
        -------
        list of plotly.graph_objects.Figure
        """
        infection = _site_lines(self.infection["infected"], "Infection", "share of workers")
        costs = [] if self.distribution is None else [self._cost_chart(self.distribution)]
        if self.orders.empty:
            return [*costs, infection, self.plot()]
        orders = _site_lines(self.orders["quantity"], "Orders", "units shipped")
        styles = {trace.name: trace.line for trace in infection.data}
        if all(trace.name in styles for trace in orders.data):  # one colour for one site
            for trace in orders.data:
                trace.update(line=styles[trace.name])
        return [*costs, infection, orders, self.plot()]

    def _cost_chart(self, distribution: pd.DataFrame) -> go.Figure:
        from ripple_prob import charts

        labels = {"chosen": f"chosen: {listing(self.suppliers) or 'no supplier'}"}
        if self.deterministic_suppliers != self.suppliers:
            others = listing(self.deterministic_suppliers or []) or "no supplier"
            labels["deterministic"] = f"deterministic: {others}"
        chart = charts.lines(distribution, "Distribution of cost", "cost", columns=labels)
        return chart.update_layout(showlegend=True)

    def _price(self) -> str:
        cost = estimate(self.cost, self.cost_stderr)
        if self.objective == "cvar":
            return f"a {percent(self.level or 0)} CVaR of {cost}"
        return (
            f"an expected cost of {cost}" if self.objective == "expected" else f"a cost of {cost}"
        )

    def _proof(self) -> str:
        """What is known of how good the plan is."""
        if self.gap is None:
            how = "the suppliers given" if self.solver == "given" else "a heuristic"
            return f"{how}, not proven the best"
        caveat = "" if self.samples is None else " for the sampled exposures"
        if self.search_samples:
            caveat = f" on the {self.search_samples:,} histories of the search"
        if self.gap <= PROVEN_GAP:
            return f"proven optimal{caveat}"
        return f"not proven the best{caveat}: {room_left(self.gap)}"

    def _against_deterministic(self, comparison: pd.DataFrame, top: int) -> Summary:
        blocks: Summary = [self._verdict(top)]
        if self.value_of_foresight:
            foresight = estimate(self.value_of_foresight, self.value_of_foresight_stderr)
            blocks.append(f"Orders that knew the future would save {foresight}")
        if self.deterministic_suppliers == self.suppliers:
            comparison = comparison[["chosen", "chosen_stderr"]]
        labelled = comparison.rename(index={"cvar": f"{percent(self.level or 0)} CVaR"})
        return [*blocks, Shown.of(f"Cost on fresh histories {self._how()}", labelled)]

    def _verdict(self, top: int) -> str:
        """Whether the choice beats the deterministic optimum, by more than sampling error."""
        on_curves = f"{figure(self.deterministic_cost)} on the smooth curves"
        if self.deterministic_suppliers == self.suppliers:
            return f"The deterministic choice is the same ({on_curves})"
        others = listing(self.deterministic_suppliers or [], top) or "no supplier"
        opening = f"The deterministic choice is {others} ({on_curves}). On the same histories"
        saving = self.saving or 0.0
        difference = (
            f"{estimate(abs(saving), self.saving_stderr)} {'less' if saving < 0 else 'more'}"
        )
        measure = "CVaR" if self.objective == "cvar" else "expected cost"
        sentence = f"{opening} its {measure} is {difference}"
        noise = CLEAR_LEAD * (self.saving_stderr or 0) + SOLVER_TOLERANCE * self.cost
        level = self.level if self.objective == "cvar" else 0
        if abs(saving) <= noise or RiskMeasure(level or 0).rests_on_few(self.samples or 0):
            return f"{sentence}, so the two cannot be told apart"
        return sentence if saving > 0 else f"{sentence}, so it is the better choice"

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
