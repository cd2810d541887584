"""The section and the sheets of a report on its ranges."""

from __future__ import annotations

import pandas as pd

from ripple_prob.analysis.result import Shown
from ripple_prob.report.contents import Contents
from ripple_prob.report.page import Block, Section

_MOST_ROWS = 40
_LEAD = (
    "Some figures were given as ranges. The model is run for many values of them, each one a draw. "
    "An unknown's share is how much of the doubt about the loss would go if it alone were known, "
    "and “worth knowing” is what learning it before buying would gain. Regret is what a purchase "
    "loses on average against the best one."
)
_SHEETS = {
    "spread": "ranges of outcomes",
    "by_period": "ranges over time",
    "drivers": "unknowns",
    "drivers_by_field": "unknowns by field",
    "exposure": "chance of being exposed",
    "critical": "chance of being critical",
    "choices": "chance of being best",
}


def guess_sections(report: Contents) -> list[Section]:
    result = report.uncertainty
    if result is None:
        return []
    under = report._uncertain_under
    lead = _LEAD if under is None else f"{_LEAD} All of this section is under “{under}”."
    size, *summary = result.summary(_MOST_ROWS)
    first_table = next(at for at, block in enumerate(summary) if isinstance(block, Shown))
    blocks: list[Block] = [lead, *summary[:first_table], *result.plots(), *summary[first_table:]]
    if report.scenario_ranges is not None:
        table = report.scenario_ranges.set_axis(["loss", "loss 5%", "loss 95%"], axis=1)
        blocks.append(Shown.of("What each scenario adds to the loss", table))
    return [Section("If the guesses are off", [*blocks, f"{size}."])]


def guess_tables(report: Contents) -> dict[str, pd.DataFrame]:
    if report.uncertainty is None:
        return {}
    own = report.uncertainty.tables()
    tables = {sheet: own[name] for name, sheet in _SHEETS.items() if name in own}
    if report.scenario_ranges is not None:
        tables["ranges of scenarios"] = report.scenario_ranges
    return tables
