"""A report's sections for the page, and its tables for the workbook."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Result, Shown, size_of
from ripple_prob.analysis.ripple.comparison import BASELINE
from ripple_prob.analysis.significance import Remark, ranked
from ripple_prob.report.assumptions import assumptions
from ripple_prob.report.contents import Contents
from ripple_prob.report.drawing import MOST_DRAWN_IN_FULL, network_drawing
from ripple_prob.report.guesses.layout import guess_sections, guess_tables
from ripple_prob.report.opening import opening_section, opening_tables
from ripple_prob.report.page import AnimatedNetwork, Block, Page, Section
from ripple_prob.report.sentences import findings

MOST_FIRM_ROWS = 2500
MOST_OTHER_ROWS = 300
_MOST_CRITICAL_DRAWN = 15
_MOST_CURVES = 2

_NETWORK_LEAD = (
    "Goods flow from left to right. Dashed links are second sources, and rounded boxes are hazards."
)
GROUPED_NETWORK_LEAD = (
    "Goods flow from left to right. Each tier names its most critical and most exposed firms; "
    "the others are in up to three groups by risk, showing their mean. "
    "Thicker lines stand for more links, and dashed ones for second sources."
)
_RANKING_LEAD = (
    "Each firm is forced down for one period, and recovers by itself. Ripple loss is the capacity "
    "that other firms lose; “felt in” and “over in” count periods from the shock."
)
_EXPOSURE_LEAD = (
    "The firms that suffer most, whatever the cause. Capacity lost is in periods of full outage, "
    "and peak risk is the highest chance in any period of not being in the best state."
)
_SENSITIVITY_LEAD = (
    "The inputs that move the result most. A better estimate of these is worth the most effort."
)
_TAIL_LEAD = (
    "Loss is the shortfall from a horizon with no disruption. VaR is the loss that is exceeded "
    "only in the worst outcomes, and CVaR is the mean loss in those outcomes."
)
_DELIVERY_LEAD = (
    "The most that can be delivered when each firm's state scales its supply and throughput."
)


def report_page(report: Contents) -> Page:
    """The page, with a section for each analysis that was run."""
    sections = [Section("Findings", [findings(report)]), _network(report), _over_time(report)]
    if report.outlook is not None:
        sections.insert(0, opening_section(report.outlook, report._case, report.method.warnings))
    if report.ranking is not None:
        sections.append(section_of("Critical firms", report.ranking, _RANKING_LEAD, MOST_FIRM_ROWS))
    sections.append(exposed_firms(report))
    if report.paths is not None:
        sections.append(
            section_of("High-risk paths", report.paths, report.paths.meaning, plot=False)
        )
    if report.sensitivity is not None:
        sections.append(section_of("What to check", report.sensitivity, _SENSITIVITY_LEAD))
    sections += tail_sections(report)
    if report.deliveries is not None:
        sections.append(section_of("Units delivered", report.deliveries, _DELIVERY_LEAD))
    if report.mitigation is not None:
        sections.append(section_of("What to buy", report.mitigation))
    sections += guess_sections(report)
    sections.append(inputs_and_method(report, assumptions(report), _input_tables(report)))
    return titled(report, sections)


def titled(report: Contents, sections: list[Section]) -> Page:
    """The sections under the model's title and size."""
    model = report._case.model
    size = f"{size_of(report._case)}."
    return Page(
        title=model.title or "Supply risk report",
        subtitle=f"{model.description} {size}" if model.description else size,
        sections=sections,
    )


def report_tables(report: Contents) -> dict[str, pd.DataFrame]:
    """The sheets of the workbook, in the order of the page."""
    tables = {
        "findings": pd.DataFrame({"finding": findings(report)}),
        **({} if report.outlook is None else opening_tables(report.outlook)),
        "scenarios": report.comparison.scenarios,
        "over time": report.comparison.by_period,
    }
    if report.ranking is not None:
        tables["critical firms"] = report.ranking.ranking
    tables["exposed firms"] = exposure_table(report)
    if report.paths is not None:
        tables["paths"] = report.paths.paths.drop(columns="firms")
    if report.sensitivity is not None:
        tables["sensitivity"] = report.sensitivity.parameters
    tables |= tail_tables(report)
    if report.deliveries is not None:
        tables["deliveries"] = report.deliveries.by_period
    if report.mitigation is not None:
        tables["mitigation"] = report.mitigation.options
    tables |= guess_tables(report)
    tables["assumptions"] = pd.DataFrame({"assumption": assumptions(report)})
    tables["method"] = method_table(report)
    return tables | _input_tables(report)


def tail_sections(report: Contents) -> list[Section]:
    if report.tail_risk is None:
        return []
    return [section_of("How bad it can get", report.tail_risk, of_all_periods(_TAIL_LEAD, report))]


def tail_tables(report: Contents) -> dict[str, pd.DataFrame]:
    if report.tail_risk is None:
        return {}
    return {
        "tail risk": report.tail_risk.risk,
        "service targets": report.tail_risk.service,
        "loss distribution": report.tail_risk.distribution,
    }


def section_of(
    title: str, result: Result, lead: str = "", rows: int = MOST_OTHER_ROWS, *, plot: bool = True
) -> Section:
    """A result's summary and charts. Above tables, a `lead` replaces the summary's sentences."""
    summary = result.summary(rows)
    tables = [_without_engine(block, result) for block in summary if isinstance(block, Shown)]
    sentences = [block for block in summary if isinstance(block, str)]
    remarks = []
    if lead and tables:
        remarks = [sentence for sentence in sentences if isinstance(sentence, Remark)]
        sentences = [lead]
    has_rows = bool(tables and tables[0].rows)
    plots = result.plots() if plot and has_rows else []
    return Section(title, [*sentences, *plots, *tables, *remarks])


def of_all_periods(lead: str, report: Contents) -> str:
    return lead if report.outlook is None else f"{lead} These figures include the past."


def _without_engine(table: Shown, result: Result) -> Shown:
    """The table without the engine in its title, which the last section gives for every part."""
    return table._replace(title=table.title.replace(result._how(), "").strip())


def _network(report: Contents) -> Section:
    case = report._case
    firm_count = len(case.names)
    risks = {}
    for name, run in report._runs.items():
        risks[name] = run._posterior.probabilities[:, :firm_count, 1:].sum(axis=2)
    worst = [] if report.ranking is None else report.ranking.ranking.index[:_MOST_CRITICAL_DRAWN]
    critical = np.array([case.model.position(name) for name in worst], dtype=int)
    drawing = network_drawing(case.parameters, risks, critical, case.query.last_observed)
    lead = _NETWORK_LEAD if firm_count <= MOST_DRAWN_IN_FULL else GROUPED_NETWORK_LEAD
    return Section("The network", [lead, AnimatedNetwork(drawing)])


def _over_time(report: Contents) -> Section:
    comparison = report.comparison
    curves = [name for name in comparison._measured if name != "capacity_lost"]
    plots = [comparison.plot(name) for name in curves[:_MOST_CURVES]]
    (table,) = comparison.summary()
    assert isinstance(table, Shown)
    return Section("Over time", [*plots, _without_engine(table, comparison)])


def exposed_firms(report: Contents) -> Section:
    table = exposure_table(report)
    blocks = ranked("In the baseline", table, "capacity_lost", MOST_FIRM_ROWS, "firm")
    return Section("Exposed firms", [of_all_periods(_EXPOSURE_LEAD, report), *blocks])


def inputs_and_method(
    report: Contents, sentences: list[str], inputs: dict[str, pd.DataFrame]
) -> Section:
    methods = method_table(report).astype({"seed": str})  # a seed has no thousands separators
    blocks: list[Block] = [sentences, Shown.of("How each part was computed", methods)]
    if report._case.follows_stock and report.method.exact and report.uncertainty is None:
        blocks[-1] = "Every result is computed exactly from these inputs, without sampling."
    for name, table in inputs.items():
        blocks.append(Shown.of(name.capitalize(), table, MOST_OTHER_ROWS))
    return Section("Inputs and method", blocks)


def exposure_table(report: Contents) -> pd.DataFrame:
    case = report._case
    baseline = report._runs[BASELINE]
    roles = pd.Series(case.parameters.roles, case.names, name="role")
    table = baseline.exposure.join(roles)[["role", *baseline.exposure.columns]]
    return table.join(baseline.teu_by_firm) if case.measure == "teu" else table


def method_table(report: Contents) -> pd.DataFrame:
    parts: dict[str, Result | None] = {
        "time to survive": report.survival,
        "network and exposure": report._runs[BASELINE],
        "comparison": report.comparison,
        "ranking": report.ranking,
        "paths": report.paths,
        "sensitivity": report.sensitivity,
        "tail risk": report.tail_risk,
        "mitigation": report.mitigation,
        "deliveries": report.deliveries,
        "uncertainty, at each draw": report.uncertainty,
    }
    rows = {}
    for name, part in parts.items():
        if part is None:
            continue
        effective = part.effective_samples
        rows[name] = {
            "engine": part.engine,
            "samples": part.samples,
            "effective_samples": None if effective is None else round(effective),
            "seed": "" if part.seed is None else part.seed,
        }
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="part"), dtype=object)
    return table.astype({"samples": "Int64", "effective_samples": "Int64"})


def _input_tables(report: Contents) -> dict[str, pd.DataFrame]:
    model = report._case.parameters.with_defaults_written_out(attributes=False)
    return {"firms": model.firms, "links": model.links}
