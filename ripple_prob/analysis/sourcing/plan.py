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
from ripple_prob.text import figure, listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_LINES, SOLVER_TOLERANCE = 7, 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Sourcing(Result):
    """The answer of `source`.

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

    def summary(self, top: int = 13) -> Summary:
        proof = (
            "not proven the best"
            if self.gap is None
            else "proven optimal"
            if self.gap <= 2 * SOLVER_TOLERANCE
            else f"proven within {100 * self.gap:.2g}% of the optimum"
        )
        orders = self._wide(self.orders["quantity"], _LINES).add_prefix("ship ")
        table = self.by_period[["demand", "arrivals", "service_level"]].join(
            orders.set_axis([f"{c} " for c in orders], axis=1)
        )
        return [
            (
                f"Use {listing(self.suppliers, top) if self.suppliers else 'no supplier'}, "
                f"at a cost of "
                f"{figure(self.cost)} ({'shipping at capacity; ' * self.at_capacity}{proof})"
            ),
            "Of that: "
            + ", ".join(f"{name} {figure(part)}" for name, part in self.cost_parts.items()),
            Shown.of("By period", table.iloc[spread_periods(len(table), top)]),
            *([] if self.sets is None else [Shown.of("Sets of suppliers", self.sets, top)]),
        ]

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
