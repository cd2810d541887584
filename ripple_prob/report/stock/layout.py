"""The sections and the sheets of a report under the stock rule."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Shown
from ripple_prob.analysis.ripple.comparison import BASELINE
from ripple_prob.analysis.ripple.results.mitigation import Mitigation
from ripple_prob.analysis.stock.results.goods import Goods
from ripple_prob.analysis.stock.results.placement import StockPlacement
from ripple_prob.analysis.stock.results.survival import POLICY, Survival
from ripple_prob.checks import Array
from ripple_prob.model.case import Case
from ripple_prob.report import layout as shared
from ripple_prob.report.contents import Contents
from ripple_prob.report.drawing import MOST_DRAWN_IN_FULL, network_drawing
from ripple_prob.report.guesses.layout import guess_sections, guess_tables
from ripple_prob.report.layout import MOST_FIRM_ROWS, MOST_OTHER_ROWS, section_of
from ripple_prob.report.opening import opening_section, opening_tables
from ripple_prob.report.page import AnimatedNetwork, Block, Page, Section
from ripple_prob.report.stock.assumptions import input_tables, stock_assumptions
from ripple_prob.report.stock.losses import goods_of
from ripple_prob.report.stock.sentences import (
    group_noun,
    is_random,
    scenario_cost,
    scenarios_to_explain,
    stock_findings,
    title_of,
    under_scenario,
)
from ripple_prob.text import listing

if TYPE_CHECKING:
    import plotly.graph_objects as go

_MOST_SCENARIO_SECTIONS = 6
_MOST_CRITICAL_DRAWN = 15
_MOST_CURVES_IN_A_SHEET = 100  # of each scenario
_MOST_OUTAGES_SHADED = 20
_DECIMALS = 6  # so that rounding breaks no tie

_SURVIVAL_LEAD = (
    "Time to survive is the longest outage that loses no sale, with nothing else failing. A "
    "supplier is exposed if it takes longer than that to recover, and its loss is that of an "
    "outage so long. “First hit” is where sales stop first."
)
_FLOW_LEAD = "Goods flow from left to right, and dashed links share a part with another source."
_NETWORK_LEAD = (
    "Colour is the share of its normal output that a firm cannot make, because it is out or "
    "lacks parts. The firms that a scenario stops have a heavy outline."
)
_AMID_FAILURES = "The charts and tables include the failures that would happen anyway."
_RANKING_LEAD = (
    "Each firm is forced down, and then recovers at random, amid all other failures. So its loss "
    "is a mean over short and long outages, and differs from that of one outage of the mean "
    "length. “Felt in” and “over in” count periods from the shock."
)
_STOCK_LEAD = (
    "the stock that lowers the loss most for its money. Its cost is the spend that it ties up, "
    "once, without the cost of keeping it."
)
_SENSITIVITY_LEAD = (
    "the inputs that move the result most. A better estimate of these is worth the most effort. "
    "A change above 0 is a smaller loss."
)


def stock_page(report: Contents) -> Page:
    """The page. Where nothing is random, it has no section on the baseline's risk."""
    sections = [Section("Findings", [stock_findings(report)])]
    if report.survival is not None:
        sections.append(_survival(report.survival, report.group_survival))
    sections += _scenarios(report)
    if report.outlook is not None:
        sections.append(opening_section(report.outlook, report._case, report.method.warnings))
    sections.append(_network(report))
    if is_random(report):
        sections += _baseline_risk(report)
    under = under_scenario(report)
    if report.mitigation is not None:
        sections.append(_purchase(report.mitigation, under, _unit_of(report)))
    if report.sensitivity is not None and report.sensitivity.parameters["significant"].any():
        lead = (under or "These are ") + _SENSITIVITY_LEAD + _unit_of(report)
        sections.append(section_of("What to check", report.sensitivity, lead))
    sections += guess_sections(report)
    inputs = input_tables(report)
    sections.append(shared.inputs_and_method(report, stock_assumptions(report), inputs))
    return shared.titled(report, sections)


def stock_tables(report: Contents) -> dict[str, pd.DataFrame]:
    """The sheets of the workbook, in the order of the page."""
    tables: dict[str, pd.DataFrame | None] = {
        "findings": pd.DataFrame({"finding": stock_findings(report)})
    }
    if report.survival is not None:
        tables["time to survive"] = report.survival.survival
    if (groups := report.group_survival) is not None:
        tables["time to survive by group"] = groups.survival.rename_axis(groups.by)
    tables["scenarios"] = _losses(report)
    tables["shortages"] = _by_scenario(report, lambda goods: goods.shortages)
    tables["sales"] = _by_scenario(report, lambda goods: goods.sales)
    tables["output"] = _by_scenario(report, _output_curves)
    tables["stock"] = _by_scenario(report, _stock_curves)
    if report.outlook is not None:
        tables |= opening_tables(report.outlook)
    if report.ranking is not None:
        tables["critical firms"] = report.ranking.ranking
    tables |= shared.tail_tables(report)
    if isinstance(report.mitigation, StockPlacement):
        tables["stock to add"] = report.mitigation.stock
        tables["loss against money"] = report.mitigation.curve
    elif report.mitigation is not None:
        tables["mitigation"] = report.mitigation.options
    if report.sensitivity is not None:
        tables["sensitivity"] = report.sensitivity.parameters
    tables |= guess_tables(report)
    tables["assumptions"] = pd.DataFrame({"assumption": stock_assumptions(report)})
    tables["method"] = shared.method_table(report)
    tables |= input_tables(report)
    return {name: table for name, table in tables.items() if table is not None and len(table)}


def _survival(by_firm: Survival, by_group: Survival | None) -> Section:
    blocks: list[Block] = [_SURVIVAL_LEAD, *_drawn_and_listed(by_firm)]
    if by_group is not None:
        lead = (
            f"Next, all the firms of one {group_noun(by_group)} are out together, for as long as "
            "the slowest takes to recover."
        )
        blocks += [lead, *_drawn_and_listed(by_group)]
    return Section("Time to survive", [*blocks, POLICY])


def _drawn_and_listed(survival: Survival) -> list[Block]:
    tables = [block for block in survival.summary(MOST_FIRM_ROWS) if isinstance(block, Shown)]
    chart = survival.plot()
    if survival.by is not None:
        from ripple_prob import charts

        chart.layout.title.text += f", by {charts.label(group_noun(survival))}"
    return [chart, *tables] if survival.survival["has_customers"].any() else [*tables]


def _scenarios(report: Contents) -> list[Section]:
    """All of them side by side if there are several, and then one each for the costliest."""
    names = scenarios_to_explain(report)
    sections = [_scenario(report, name) for name in names[:_MOST_SCENARIO_SECTIONS]]
    if len(names) > 1:
        blocks: list[Block] = [Shown.of("Loss, and the first part to run out", _losses(report))]
        if len(names) > len(sections):
            blocks.append(f"The first {len(sections)} follow. The workbook explains them all.")
        sections.insert(0, Section("Scenarios", blocks))
    return sections


def _scenario(report: Contents, name: str) -> Section:
    goods = goods_of(report._runs[name])
    sentences = [scenario_cost(report, name)]
    if stopped := goods.case.names[_stopped(goods.case)].tolist():
        sentences.append(f"The scenario stops {listing(stopped)}.")
    if is_random(report):
        sentences.append(_AMID_FAILURES)
    return Section(title_of(report, name), [" ".join(sentences), *_explained(goods)])


def _explained(goods: Goods) -> list[Block]:
    """Stock and output over time, the parts that run out, and the output lost."""
    if max(goods.idle.mean.max(), -goods.idle.mean.min()) == 0 and not goods.case.outages.cuts:
        return []
    tables = [block for block in goods.summary(MOST_OTHER_ROWS) if isinstance(block, Shown)]
    return [*(_with_outages(chart, goods.case) for chart in reversed(goods.plots())), *tables]


def _with_outages(chart: go.Figure, case: Case) -> go.Figure:
    """Shade the periods of the outages, as a loss comes a lead time and more after its cause."""
    from ripple_prob import charts

    periods = {period for period, _ in case.outages.held}.union(*case.outages.cuts.values())
    firsts = sorted(period for period in periods if period - 1 not in periods)
    lasts = sorted(period for period in periods if period + 1 not in periods)
    shade = charts.translucent(charts.COLOURS[1], 0.08)
    for first, last in islice(zip(firsts, lasts, strict=True), _MOST_OUTAGES_SHADED):
        label = {"text": "outage", "textposition": "bottom center"}
        stop = min(last + 1, case.periods - 1)
        chart.add_vrect(first, stop, fillcolor=shade, line_width=0, layer="below", label=label)
    return chart


def _baseline_risk(report: Contents) -> list[Section]:
    sections = []
    if not report._case.scenario.outages:
        lead = shared.of_all_periods("What to expect without any scenario.", report)
        blocks = _explained(goods_of(report._runs[BASELINE]))
        sections.append(Section("Baseline risk", [lead, *blocks]))
    if report.ranking is not None:
        sections.append(section_of("Critical firms", report.ranking, _RANKING_LEAD, MOST_FIRM_ROWS))
    return sections + shared.tail_sections(report)


def _purchase(plan: Mitigation, under: str, unit: str) -> Section:
    if not isinstance(plan, StockPlacement):
        return Section("What to buy", [under, *section_of("", plan).blocks])
    lead = (under or "This is ") + _STOCK_LEAD + unit
    return section_of("Where to put stock", plan, f"{lead} Tried {plan._extent_of_search()}.")


def _unit_of(report: Contents) -> str:
    if report._in_sales:
        return f" TEU counts {report._case.calendar.unit}s of one firm's sales."
    return " TEU is the value earned, such as revenue." if report._case.measure == "teu" else ""


def _network(report: Contents) -> Section:
    case = report._case
    count = len(case.names)
    runs = {name: report._runs[name] for name in _names_shown(report) or [BASELINE]}
    shortfalls = {
        name: goods_of(run).short.mean[:, :count].clip(0, 1) for name, run in runs.items()
    }
    stopped = {name: _stopped(run._case)[:count] for name, run in runs.items()}
    opening = None
    if names := scenarios_to_explain(report):
        opening = (names[0], _worst_period(case, shortfalls[names[0]]))
    worst = [] if report.survival is None else report.survival.exposed[:_MOST_CRITICAL_DRAWN]
    drawing: dict[str, Any] = network_drawing(
        case.parameters,
        shortfalls,
        np.array([case.model.position(name) for name in worst], dtype=int),
        case.query.last_observed,
        stopped=stopped,
        opening=opening,
    )
    drawing["legend"] = "Share of normal output that it cannot make"
    drawing["unit"] = case.calendar.unit.capitalize()
    lead = _FLOW_LEAD if count <= MOST_DRAWN_IN_FULL else shared.GROUPED_NETWORK_LEAD
    hazards = " Rounded boxes are hazards." if case.parameters.hazards.any() else ""
    lead = f"{lead}{hazards} {_NETWORK_LEAD}"
    return Section("The network", [lead, AnimatedNetwork(drawing)])


def _stopped(case: Case) -> Array:
    """A mask of the firms that are held down at some time."""
    firms = [firm for (_, firm), state in case.query.forced.items() if state > 0]
    return np.isin(np.arange(len(case.names)), firms)


def _worst_period(case: Case, shortfalls: Array) -> int:
    """The first in which the sellers lack most or, where they never do, all firms together."""
    of_sellers = shortfalls[:, case.parts.sellers].sum(axis=1).round(_DECIMALS)
    of_all = shortfalls.sum(axis=1).round(_DECIMALS)
    return int(np.lexsort([-of_all, -of_sellers])[0])


def _names_shown(report: Contents) -> list[str]:
    """The scenarios, after the baseline if anything happens in that."""
    return list(dict.fromkeys([BASELINE] * is_random(report) + scenarios_to_explain(report)))


def _losses(report: Contents) -> pd.DataFrame:
    assert report.losses is not None
    return report.losses.loc[_names_shown(report)]


def _by_scenario(
    report: Contents, table_of: Callable[[Goods], pd.DataFrame | None]
) -> pd.DataFrame | None:
    tables = {name: table_of(goods_of(report._runs[name])) for name in _names_shown(report)}
    filled = {name: table for name, table in tables.items() if table is not None and len(table)}
    return pd.concat(filled, names=["scenario"]) if filled else None


def _output_curves(goods: Goods) -> pd.DataFrame:
    """Of the plants that lose most."""
    return goods.output.loc[goods.sales.index[:_MOST_CURVES_IN_A_SHEET]].stack().to_frame("output")


def _stock_curves(goods: Goods) -> pd.DataFrame | None:
    """Of the parts whose stock falls lowest."""
    if goods.stock is None:
        return None
    lowest = np.argsort(goods.stock.min(axis=1).to_numpy(), kind="stable")
    return goods.stock.iloc[lowest[:_MOST_CURVES_IN_A_SHEET]].stack().to_frame("stock")
