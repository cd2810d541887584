"""What becomes of the goods under the stock rule: the part of `Inference` that explains a loss."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Shown, Summary, json_ready
from ripple_prob.checks import Array
from ripple_prob.model.case import Case
from ripple_prob.text import listing, percent

if TYPE_CHECKING:
    import plotly.graph_objects as go

_ROUNDING = 1e-6  # a smaller loss or chance is none
_LIKELY = 0.5
_ALMOST_SURE = 0.999
_LINES_DRAWN = 6
_SUPPLIERS_NAMED = 3


class Estimate(NamedTuple):
    """Expected figures by period and more, and their standard errors; zeros if exact."""

    mean: Array
    stderr: Array

    def reshaped(self, *shape: int) -> Estimate:
        if self.mean.size == 0:
            shape = tuple(max(length, 0) for length in shape)
        return Estimate(self.mean.reshape(shape), self.stderr.reshape(shape))

    def part(self, position: int) -> Estimate:
        """One position along the last axis."""
        return Estimate(self.mean[..., position], self.stderr[..., position])


@dataclass(frozen=True, eq=False)
class Goods:
    """Output and stock in one case.

    Attributes
    ----------
    idle, short
        [period, firm]: 1 less its output, and 1 less the share of normal that it can make.
    working
        [period, firm, state]: the chance that this state is nearest to what it can make.
    closing, run_out
        [period, part]: its stock at the end, and the chance that it has run out by then. They
        are `None` where there would be too many.
    """

    case: Case
    exact: bool
    idle: Estimate
    short: Estimate
    working: Array
    closing: Estimate | None
    run_out: Estimate | None

    @cached_property
    def utility(self) -> Array:
        """[period, firm]: value earned on output, and the utility of service levels."""
        utility = self._utility_in(self.case)
        if self.case.before is not None:
            start = self.case.from_period
            utility[:start] = self._utility_in(self.case.before)[:start]
        return utility

    @cached_property
    def output(self) -> pd.DataFrame:
        return self._by_firm(1 - self.idle.mean)

    @cached_property
    def output_stderr(self) -> pd.DataFrame | None:
        return None if self.exact else self._by_firm(self.idle.stderr)

    @cached_property
    def stock(self) -> pd.DataFrame | None:
        if self.closing is None:
            return None
        closing = np.maximum(self.closing.mean[:, self._parts].T, 0)
        return pd.DataFrame(closing, index=self._part_index(self._parts), columns=self._periods)

    @cached_property
    def shortages(self) -> pd.DataFrame | None:
        if self.closing is None or self.run_out is None:
            return None
        parts = self._short_parts
        columns = {
            "suppliers": [self._suppliers_of(part) for part in parts],
            "stock": self.case.parts.stocks[parts],
            "run_out_period": self._run_out_periods(parts),
            "chance": np.minimum(self.run_out.mean[-1, parts], 1),
        }
        if not self.exact:
            columns["chance_stderr"] = self.run_out.stderr[-1, parts]
        return pd.DataFrame(columns, index=self._part_index(parts))

    @cached_property
    def sales(self) -> pd.DataFrame:
        """The firms without customers, and any others that earn something; the worst hit first."""
        case = self.case
        earning = (case.parts.sellers | case.valued) & case.counted
        idle = self.idle.mean[:, earning]
        is_short = idle > _ROUNDING
        ever_short = np.asarray(is_short.any(axis=0))
        columns = {"output_lost": idle.sum(axis=0)}
        if case.valued.any():
            columns["value_lost"] = case.values[earning] * columns["output_lost"]
        columns["lowest_output"] = 1 - idle.max(axis=0)
        columns["first_period"] = _where(ever_short, is_short.argmax(axis=0))
        columns["last_period"] = _where(ever_short, len(idle) - 1 - is_short[::-1].argmax(axis=0))
        table = pd.DataFrame(
            columns, index=pd.Index(case.names[earning], name="firm", dtype=object)
        )
        by = [name for name in ("value_lost", "output_lost") if name in table]
        return table.sort_values(by, ascending=False, kind="stable")

    def tables(self) -> dict[str, pd.DataFrame | None]:
        by_period = {"output": self.output, "stock": self.stock}
        tables = {
            name: None if table is None else table.stack().to_frame(name)
            for name, table in by_period.items()
        }
        return {"sales": self.sales, "shortages": self.shortages, **tables}

    def to_dict(self) -> dict[str, Any]:
        answer = {
            "output": _lists(self.output),
            "sales": json_ready(self.sales),
            "shortages": json_ready(self.shortages),
            "stock": None,
        }
        if self.stock is not None:
            rows = zip(self.stock.index, self.stock.to_numpy().tolist(), strict=True)
            answer["stock"] = [
                {"firm": firm, "part": part, "stock": stock} for (firm, part), stock in rows
            ]
        if self.output_stderr is not None:
            answer["output_stderr"] = _lists(self.output_stderr)
        return answer

    def summary(self, top: int) -> Summary:
        unit = f"{self.case.calendar.unit}s"
        blocks: Summary = [self.first_shortage()] if self.shortages is not None else []
        if self.shortages is not None and len(self.shortages):
            table = self.shortages
            if (table["chance"] > 1 - _ROUNDING).all():
                table = table.drop(columns=["chance", "chance_stderr"], errors="ignore")
            title = f"Parts that run out, with their stock in {unit} at the start"
            blocks.append(Shown.of(title, table, top))
        hit = self.sales[self.sales["first_period"].notna()]
        if len(hit):
            blocks.append(Shown.of(f"Output lost, in {unit} of normal output", hit, top))
        return blocks

    def first_shortage(self) -> str:
        """Which part runs out first, where and when."""
        assert self.run_out is not None
        if len(self._short_parts) == 0:
            return "No part runs out within the horizon."
        part = int(self._short_parts[0])
        parts = self.case.parts
        what = f"{parts.names[part]} at {self.case.names[parts.customers[part]]}"
        (period,) = self._run_out_periods(np.array([part]))
        when = f"in period {period}"
        chance = self.run_out.mean[-1, part]
        if self.run_out.mean[period, part] > 1 - _ROUNDING:
            return f"The first part to run out is {what}, {when}."
        odds = "almost surely" if chance > _ALMOST_SURE else f"with a chance of {percent(chance)}"
        return f"The part likeliest to run out is {what}, {odds}, and typically {when}."

    def plots(self) -> list[go.Figure]:
        """Output by plant, and the stock of the parts that run out or else fall furthest."""
        firms = [self.case.model.positions[name] for name in self.sales.index[:_LINES_DRAWN]]
        output = Estimate(1 - self.idle.mean, self.idle.stderr)
        charts = []
        if firms:
            names = self.case.names[firms].tolist()
            charts.append(self._lines(output, firms, names, "Output", "share of normal output"))
        if self.closing is not None and len(self._parts):
            parts = self._parts_to_draw(self.closing.mean)
            names = [f"{part} at {firm}" for firm, part in self._part_index(np.array(parts))]
            unit = f"{self.case.calendar.unit}s of normal use"
            charts.append(self._lines(self.closing, parts, names, "Stock", unit))
        return charts

    def _lines(
        self, figures: Estimate, positions: list[int], names: list[str], title: str, unit: str
    ) -> go.Figure:
        from ripple_prob import charts

        # Columns go by number, so that no name can be taken for a column of errors.
        columns = {}
        for position in positions:
            columns[str(position)] = np.maximum(figures.mean[:, position], 0)
            if not self.exact:
                columns[f"{position}_stderr"] = figures.stderr[:, position]
        labels = dict(zip(map(str, positions), names, strict=True))
        chart = charts.lines(
            pd.DataFrame(columns, index=self._periods), title, unit, columns=labels
        )
        chart.update_layout(showlegend=True).update_yaxes(rangemode="tozero")
        return charts.mark_past(chart, self.case.query.last_observed)

    def _parts_to_draw(self, closing: Array) -> list[int]:
        falls = self.case.parts.stocks[self._parts] - closing[:, self._parts].min(axis=0)
        by_fall = self._parts[np.argsort(-falls, kind="stable")]
        falling = by_fall[: max(np.count_nonzero(falls > _ROUNDING), 1)]
        return list(dict.fromkeys([*self._short_parts.tolist(), *falling.tolist()]))[:_LINES_DRAWN]

    def _utility_in(self, case: Case) -> Array:
        of_levels = np.einsum("tfs,fs->tf", self.working, case.by_level("utility"))
        return np.asarray(case.values * (1 - self.idle.mean) + of_levels)

    @cached_property
    def _parts(self) -> Array:
        """The parts of the firms that are reported."""
        return np.flatnonzero(self.case.included[self.case.parts.customers])

    @cached_property
    def _short_parts(self) -> Array:
        """The parts that may run out: the likeliest first, and of equals the earliest."""
        assert self.run_out is not None
        chances = self.run_out.mean[-1, self._parts]
        parts = self._parts[chances > _ROUNDING]
        likeliest_first = -np.round(chances[chances > _ROUNDING] / _ROUNDING)
        return np.asarray(parts[np.lexsort([self._run_out_periods(parts), likeliest_first])])

    def _run_out_periods(self, parts: Array) -> Array:
        """The median period in which each part first runs out, given that it does."""
        assert self.run_out is not None
        chances = self.run_out.mean[:, parts]
        return np.asarray((chances >= _LIKELY * chances[-1]).argmax(axis=0))

    def _suppliers_of(self, part: int) -> str:
        parts = self.case.parts
        names = self.case.names[parts.suppliers[parts.sources_of(part)]]
        return listing(names.tolist(), _SUPPLIERS_NAMED)

    def _part_index(self, parts: Array) -> pd.MultiIndex:
        firms = self.case.names[self.case.parts.customers[parts]]
        names = self.case.parts.names[parts]
        return pd.MultiIndex.from_arrays([firms, names], names=["firm", "part"])

    def _by_firm(self, values: Array) -> pd.DataFrame:
        counted = self.case.counted
        index = pd.Index(self.case.names[counted], name="firm", dtype=object)
        return pd.DataFrame(values[:, counted].T, index=index, columns=self._periods)

    @property
    def _periods(self) -> pd.Index:
        return pd.RangeIndex(self.case.periods, name="period")


def _where(known: Array, periods: Array) -> pd.arrays.IntegerArray:
    return pd.arrays.IntegerArray(periods.astype(np.int64), mask=~known)


def _lists(table: pd.DataFrame) -> dict[str, list[float]]:
    return dict(zip(table.index, table.to_numpy().tolist(), strict=True))
