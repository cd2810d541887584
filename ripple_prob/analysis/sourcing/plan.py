"""A sourcing plan: its tables, summary and charts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary, spread_periods
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.checks import Array
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.text import figure, listing, percent

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_LINES, SOLVER_TOLERANCE = 7, 1e-6
PROVEN_GAP = 2 * SOLVER_TOLERANCE


@dataclass(frozen=True, eq=False, repr=False)
class Sourcing(Result):
    """The answer of `source`.

    It is `exact` if it is a proven optimum, or the best orders from `given` suppliers. The engine
    of any other plan is `heuristic`, or `sampling` if exposures were sampled.

    Attributes
    ----------
    suppliers, cost, cost_parts
        The choice; and its `fixed`, `purchase`, `risk`, `mismatch` and `holding` cost.
    gap
        How far below `cost` the optimum could lie, as a share; `None` where nothing is proven.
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
    _chosen: Array
    _arrivals: Array
    ties: list[list[str]]

    def summary(self, top: int = 13) -> Summary:
        rule = "shipping at capacity; " if self.at_capacity else ""
        ties = []
        if self.ties:
            sets = [" + ".join(names) or "no supplier" for names in self.ties]
            ties.append(f"This choice ties with {listing(sets, 3)}, at the same cost")
        orders = self._wide(self.orders["quantity"], _LINES).add_prefix("ship ")
        table = self.by_period[["demand", "arrivals", "service_level"]].join(
            orders.set_axis([f"{c} " for c in orders], axis=1)
        )
        return [
            (
                f"Use {listing(self.suppliers, top) if self.suppliers else 'no supplier'}, "
                f"at a cost of "
                f"{figure(self.cost)} ({rule}{self._proof()})"
            ),
            *ties,
            "Of that: "
            + ", ".join(f"{name} {figure(part)}" for name, part in self.cost_parts.items()),
            Shown.of("By period", table.iloc[spread_periods(len(table), top)]),
            *([] if self.sets is None else [Shown.of("Sets of suppliers", self.sets, top)]),
        ]

    def _proof(self) -> str:
        if self.gap is None:
            how = "the suppliers given" if self.solver == "given" else "a heuristic"
            return f"{how}, not proven the best"
        exposures = "" if self.samples is None else " for the sampled exposures"
        if self.gap <= PROVEN_GAP:
            return f"proven optimal{exposures}"
        return f"not proven the best{exposures}: a plan up to {percent(self.gap)} cheaper may exist"

    def tables(self) -> dict[str, pd.DataFrame]:
        costs = pd.Series(self.cost_parts | {"total": self.cost}, name="cost").rename_axis("part")
        return super().tables() | {"cost": costs.to_frame()}

    def plot(self) -> Figure:
        from ripple_prob import charts

        chart = charts.lines(
            self.by_period[["service_level"]], "Service level", "share of demand met"
        )
        return chart.update_yaxes(range=[-0.03, 1.03])

    def plots(self) -> list[Figure]:
        from ripple_prob import charts

        views = {
            "Infection": (self.infection["infected"], "share of workers"),
            "Orders": (self.orders["quantity"], "units shipped"),
        }
        drawn = []
        for title, (values, unit) in views.items():
            wide, count = self._wide(values, _LINES), len(values.index.unique(0))
            if count:
                chart = charts.lines(
                    wide, title + f" (the {_LINES} highest of {count})" * (count > _LINES), unit
                )
                drawn.append(chart.update_layout(showlegend=True))
        styles = {trace.name: trace.line for trace in drawn[0].data}
        if all(trace.name in styles for trace in drawn[-1].data):  # one colour for one site
            drawn[-1].for_each_trace(lambda trace: trace.update(line=styles[trace.name]))
        return [*drawn, self.plot()]

    @staticmethod
    def _wide(values: pd.Series, most: int) -> pd.DataFrame:
        wide = values.unstack(0)
        return wide.loc[:, wide.sum().rank(ascending=False, method="first") <= most]


def plan_tables(
    problem: SourcingProblem, programme: Programme, chosen: Array, arrivals: Array
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    periods = np.arange(problem.horizon + 1)
    cells = rows, due = np.nonzero(chosen[:, None] & (periods >= programme.lead[:, None]))
    index = pd.MultiIndex.from_arrays(
        [np.array(problem.suppliers, dtype=object)[rows], due - programme.lead[rows]],
        names=["supplier", "period"],
    )
    orders = {
        "quantity": arrivals[cells],
        "capacity": programme.capacity[cells],
        "risk": programme.risk[cells],
        "arrival": due,
    }
    by_period = {
        "demand": programme.demand,
        "arrivals": arrivals.sum(axis=0) + programme.incoming,
        "produced": programme.produced(arrivals),
        "service_level": programme.service_level(arrivals),
    }
    return (
        pd.DataFrame(orders, index),
        pd.DataFrame(by_period).rename_axis("period"),
        pd.DataFrame({"infected": problem.shares().ravel()}, site_periods(problem)),
    )


def site_periods(problem: SourcingProblem) -> pd.MultiIndex:
    return pd.MultiIndex.from_product(
        [list(problem.sites), range(problem.horizon + 1)], names=["site", "period"]
    )
