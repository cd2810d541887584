"""A report's sections for the page, and its tables for the workbook."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Result, Shown, size_of
from ripple_prob.analysis.significance import Remark, ranked
from ripple_prob.report.drawing import MOST_DRAWN_IN_FULL, network_drawing
from ripple_prob.report.page import AnimatedNetwork, Section
from ripple_prob.report.sentences import assumptions

if TYPE_CHECKING:
    from ripple_prob.report.findings import Report

_MOST_FIRM_ROWS, _MOST_OTHER_ROWS = 2500, 300


def report_sections(report: Report) -> tuple[str, str, list[Section]]:
    case = report._case
    sections = [
        Section("Findings", [report.findings]),
        _network(report),
        _over_time(report),
        _section("Critical firms", report.ranking, _MOST_FIRM_ROWS, _RANKING_HELP),
        Section(
            "Exposed firms",
            [
                _EXPOSURE_HELP,
                *ranked(
                    "In the baseline", _exposure(report), "capacity_lost", _MOST_FIRM_ROWS, "firm"
                ),
            ],
        ),
        _section(
            "High-risk paths",
            report.paths,
            _MOST_OTHER_ROWS,
            report.paths.meaning if report.paths else "",
            plot=False,
        ),
        _section("What to check", report.sensitivity, _MOST_OTHER_ROWS, _SENSITIVITY_HELP),
        _section("How bad it can get", report.tail_risk, _MOST_OTHER_ROWS, _TAIL_HELP),
        _section("Units delivered", report.deliveries, _MOST_OTHER_ROWS, _DELIVERY_HELP),
        _section("What to buy", report.mitigation, _MOST_OTHER_ROWS, None),
        Section(
            "Inputs and method",
            [
                assumptions(report),
                Shown.of("How each part was computed", _methods(report).astype({"seed": str})),
                *(
                    Shown.of(name.capitalize(), table, _MOST_OTHER_ROWS)
                    for name, table in _inputs(report).items()
                ),
            ],
        ),
    ]
    subtitle = " ".join(filter(None, [case.model.description, f"{size_of(case)}."]))
    return (
        case.model.title or "Supply risk report",
        subtitle,
        [s for s in sections if s is not None],
    )


def report_tables(report: Report) -> dict[str, pd.DataFrame]:
    tables = {
        "findings": pd.DataFrame({"finding": report.findings}),
        "scenarios": report.comparison.scenarios,
        "over time": report.comparison.by_period,
        "critical firms": report.ranking and report.ranking.ranking,
        "exposed firms": _exposure(report),
        "paths": report.paths and report.paths.paths.drop(columns="firms"),
        "sensitivity": report.sensitivity and report.sensitivity.parameters,
        "tail risk": report.tail_risk.risk,
        "service targets": report.tail_risk.service,
        "loss distribution": report.tail_risk.distribution,
        "deliveries": report.deliveries and report.deliveries.by_period,
        "mitigation": report.mitigation and report.mitigation.options,
        "assumptions": pd.DataFrame({"assumption": assumptions(report)}),
        "method": _methods(report),
    }
    return {name: table for name, table in tables.items() if table is not None} | _inputs(report)


_RANKING_HELP = (
    "Each firm is forced down for one period, and recovers by itself. Ripple loss is the capacity "
    "that other firms lose; “felt in” and “over in” count periods from the shock."
)
_EXPOSURE_HELP = (
    "The firms that suffer most, whatever the cause. Capacity lost is in periods of full outage, "
    "and peak risk is the highest chance in any period of not being in the best state."
)
_SENSITIVITY_HELP = (
    "The inputs that move the result most. A better estimate of these is worth the most effort."
)
_DELIVERY_HELP = (
    "The most that can be delivered when each firm's state scales its supply and throughput."
)
_TAIL_HELP = (
    "Loss is the shortfall from a horizon with no disruption. VaR is the loss that is exceeded "
    "only in the worst outcomes, and CVaR is the mean loss in those outcomes."
)


def _section(
    title: str, result: Any, rows: int, lead: str | None, *, plot: bool = True
) -> Section | None:
    if result is None:
        return None
    summary = result.summary(rows)
    tables = [
        b._replace(title=b.title.replace(result._how(), ""))
        for b in summary
        if isinstance(b, Shown)
    ]
    sentences = [block for block in summary if isinstance(block, str)]
    remarks = []
    if lead and tables:
        remarks = [sentence for sentence in sentences if isinstance(sentence, Remark)]
        sentences = [lead]
    plots = result.plots() if plot and tables and tables[0].rows else []
    return Section(title, [*sentences, *plots, *tables, *remarks])


def _network(report: Report) -> Section:
    case = report._case
    risks = {
        name: run._posterior.probabilities[:, : len(case.names), 1:].sum(axis=2)
        for name, run in report._runs.items()
    }
    critical = [] if report.ranking is None else report.ranking.ranking.index[:15]
    drawing = network_drawing(
        case.parameters, risks, np.array([case.model.position(n) for n in critical], dtype=int)
    )
    lead = (
        "Goods flow from left to right. Dashed links are second "
        "sources, and rounded boxes are hazards."
    )
    if len(case.names) > MOST_DRAWN_IN_FULL:
        lead = (
            "Goods flow from left to right. Each tier names its "
            "most critical and most exposed firms; "
            "the others are in up to three groups by risk, showing their "
            "mean. Thicker lines stand for more links, and dashed ones for second sources."
        )
    return Section("The network", [lead, AnimatedNetwork(drawing)])


def _over_time(report: Report) -> Section:
    comparison = report.comparison
    curves = [name for name in comparison._measured if name != "capacity_lost"][:2]
    (table,) = comparison.summary()
    assert isinstance(table, Shown)
    plots = [comparison.plot(name) for name in curves]
    title = table.title.replace(comparison._how(), "").strip()
    return Section("Over time", [*plots, table._replace(title=title)])


def _exposure(report: Report) -> pd.DataFrame:
    case = report._case
    roles = pd.Series(case.parameters.roles, case.names, name="role")
    table = report.baseline.exposure.join(roles)[["role", *report.baseline.exposure.columns]]
    return table.join(report.baseline.teu_by_firm) if case.measure == "teu" else table


def _methods(report: Report) -> pd.DataFrame:
    parts = {"network and exposure": report.baseline} | report._public()
    rows = {
        name.replace("_", " "): (
            part.engine,
            part.samples,
            part.effective_samples and round(part.effective_samples),
            part.seed,
        )
        for name, part in parts.items()
        if isinstance(part, Result)
    }
    columns = ["engine", "samples", "effective_samples", "seed"]
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="part"), columns, dtype=object)
    return table.astype({"samples": "Int64", "effective_samples": "Int64"}).fillna({"seed": ""})


def _inputs(report: Report) -> dict[str, pd.DataFrame]:
    model = report._case.parameters.with_defaults_written_out(attributes=False)
    return {"firms": model.firms, "links": model.links}
