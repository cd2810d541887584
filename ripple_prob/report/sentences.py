"""A report's findings and assumptions, in plain sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ripple_prob.analysis.ripple.comparison import BASELINE
from ripple_prob.errors import counted
from ripple_prob.model.scenario import Scenario
from ripple_prob.text import figure, listing, percent

if TYPE_CHECKING:
    from ripple_prob.report.findings import Report


def findings(report: Report) -> list[str]:
    writers = (
        _outlook,
        _critical,
        _scenario,
        _tail,
        _service,
        _deliveries,
        _path,
        _figure,
        _mitigation,
    )
    sentences = [sentence for write in writers if (sentence := write(report))]
    return sentences + [f"Caution: {text}." for text in report.warnings]


def _amount(report: Report, value: float) -> str:
    """Three significant digits, which is all that a finding needs."""
    rounded = figure(float(f"{value:.3g}"))
    return rounded if report._case.measure == "teu" else f"{rounded} firm-periods of capacity"


def _outlook(report: Report) -> str:
    case, row = report._case, report.comparison.scenarios.loc[BASELINE]
    ceiling = case.ceiling(case.objective)
    loss = ceiling - row["teu"] if case.measure == "teu" else row["capacity_lost"]
    share = (
        f", or {percent(loss / ceiling)} of what the network would deliver without it"
        if ceiling > 0
        else ""
    )
    return (
        f"Over {counted(case.periods, 'period')}, disruption is expected to cost "
        f"{_amount(report, loss)}{share}. On average {figure(round(row['health'], 1))} of "
        f"{counted(int(case.counted.sum()), 'firm')} are {case.states[0]}."
    )


def _critical(report: Report) -> str | None:
    if report.ranking is None:
        return None
    table, column = report.ranking.ranking, f"{report.ranking.measure}_loss"
    first = table.iloc[0]
    if not first[column] > 0:
        return None
    felt = (
        ""
        if pd.isna(first["time_to_feel"])
        else (
            ", and other firms feel it "
            + (
                f"after {counted(int(first['time_to_feel']), 'period')}"
                if first["time_to_feel"]
                else "at once"
            )
        )
    )
    sentence = (
        f"{table.index[0]} matters most: if it goes down in period {report.ranking.during[0]}, "
        f"that costs {_amount(report, first[column])}{felt}."
    )
    errors = table.get(f"{column}_stderr", 0 * table[column])
    close = (first[column] - table[column] <= 2 * np.hypot(errors, errors.iloc[0]) + 1e-9).iloc[1:]
    if close.any():
        return f"{sentence} {listing(close.index[close].tolist(), 3)} cannot be told apart from it."
    return sentence + (f" Next: {listing(table.index[1:3].tolist())}." if len(table) > 1 else "")


def _scenario(report: Report) -> str | None:
    table = report.comparison.scenarios.drop(index=BASELINE)
    if table.empty or (
        report.ranking
        and table.index.tolist()
        == [f"{report.ranking.ranking.index[0]} down in period {report.ranking.during[0]}"]
    ):
        return None
    losses = (
        -table["teu_change"] if report._case.measure == "teu" else table["capacity_lost_change"]
    )
    effect = "costs a further" if losses.max() >= 0 else "saves"
    which = "The scenario" if len(table) == 1 else f"The worst of the {len(table)} scenarios,"
    return (
        f"{which} “{losses.idxmax()}”{',' * (len(table) > 1)} {effect} "
        f"{_amount(report, abs(losses.max()))}."
    )


def _tail(report: Report) -> str | None:
    level, row = next(report.tail_risk.risk.iterrows())
    if row["cvar"] <= 0:
        return None
    return (
        f"In the worst {percent(1 - level)} of outcomes the loss is at least "
        f"{_amount(report, row['var'])}, and {_amount(report, row['cvar'])} on average."
    )


def _service(report: Report) -> str | None:
    if report.tail_risk.service_measure != "high_service":
        return None
    goal, row = next(report.tail_risk.service.iterrows())
    typical = report.comparison.scenarios.loc[BASELINE, "high_service"]
    return (
        f"Service is high {percent(typical)} of the time, with a chance of "
        f"{percent(row['miss_probability'])} that this falls below {percent(goal)}."
    )


def _deliveries(report: Report) -> str | None:
    if report.deliveries is None:
        return None
    table = report.deliveries.by_period
    return (
        f"On average {percent(table['fill_rate'].mean())} of demand can be delivered, and a period "
        f"falls short of the intact network "
        f"{percent(table['shortfall_probability'].mean())} of the time."
    )


def _path(report: Report) -> str | None:
    if report.paths is None or report.paths.paths.empty:
        return None
    path, row = next(report.paths.paths.iterrows())
    return (
        f"The likeliest single route of trouble to {report.paths.target} is {path}, "
        f"which takes {counted(row['delay'], 'period')}."
    )


def _figure(report: Report) -> str | None:
    if report.sensitivity is None or not report.sensitivity.parameters["lower"].any():
        return None
    _, row = next(report.sensitivity.parameters.iterrows())
    owner = (
        f"the link from {row['firm']} to {row['customer']}"
        if isinstance(row["customer"], str)
        else row["firm"]
    )
    what = row["field"] + " strength" * isinstance(row["customer"], str)
    return (
        f"The figure most worth checking is the {what} of {owner}: if it were "
        f"{percent(report.sensitivity.swing)} lower, the expected loss would be about "
        f"{_amount(report, abs(row['lower']))} {'lower' if row['lower'] > 0 else 'higher'}."
    )


def _mitigation(report: Report) -> str | None:
    plan = report.mitigation
    if plan is None:
        return None
    if not plan.chosen:
        return f"No option within the budget of {figure(plan.budget)} helps."
    return (
        f"Within a budget of {figure(plan.budget)}, buy "
        f"{listing([f'“{n}”' for n in plan.chosen], 8)}. "
        f"That costs {figure(plan.cost)} and saves {_amount(report, plan.gain)} in expected loss."
    )


def described(scenario: Scenario) -> str:
    """What a scenario observes, forces and changes."""

    def when(entry: dict[str, Any]) -> str:
        periods = np.atleast_1d(entry["period"]).tolist()
        if len(periods) > 2 and periods == list(range(periods[0], periods[-1] + 1)):
            return f"periods {periods[0]} to {periods[-1]}"
        return f"period{'s' * (len(periods) > 1)} {listing(periods)}"

    def values(entry: dict[str, Any], *keys: str) -> str:
        return ", ".join(f"{k} {figure(v)}" for k, v in entry.items() if k not in keys)

    parts = [
        f"{e['firm']} seen with {values(e, 'firm', 'period')} in {when(e)}"
        for e in scenario.evidence
    ]
    parts += [f"{e['firm']} forced to {e['state']} in {when(e)}" for e in scenario.do]
    parts += [f"{e['name']}: {values(e, 'name')}" for e in scenario.firms]
    parts += [
        f"link {e['supplier']} → {e['customer']}: {values(e, 'supplier', 'customer')}"
        for e in scenario.links
    ]
    parts += [f"no link {e['supplier']} → {e['customer']}" for e in scenario.remove_links]
    parts += [f"a change with {values(e)}" for e in scenario.changes]
    return "; ".join(parts[:12]) + (f"; and {len(parts) - 12} more" if len(parts) > 12 else "")


def assumptions(report: Report) -> list[str]:
    case = report._case
    capacities = [
        f"{s} ({percent(c)})" for s, c in zip(case.states, case.figures.capacity, strict=True)
    ]
    defaults = [
        f"{k} {figure(v) if isinstance(v, float | str) else '(a table)'}"
        for k, v in case.model.defaults.items()
    ]
    sentences = [
        (
            "Every probability here is an input, not a measurement. "
            "The results are as good as those inputs."
        ),
        "In each period a firm takes the worst of its own step and the "
        "pushes from its neighbours, all independent. "
        "Shared causes count only where they are in the network.",
        f"The states, with their capacity: {listing(capacities, 12)}.",
    ]
    sentences += (
        [f"Where a firm or link gives no figure of its own: {listing(defaults, 30)}."]
        if defaults
        else []
    )
    sentences += [f"The baseline: {described(case.scenario)}."] if described(case.scenario) else []
    sentences += [
        f"“{name}”: {described(scenario)}." for name, scenario in report._scenarios.items()
    ]
    if case.model.changes:
        sentences.append(f"Over time: {described(Scenario(changes=case.model.changes))}.")
    if not report.exact:
        sentences.append(
            "A sampled figure is followed by ± one standard error; "
            "bands and whiskers are 95% intervals. "
            "They cover sampling noise only, not error in the inputs."
        )
    return (
        sentences
        + [f"On reading the input: {note}." for note in case.model.notes]
        + report.left_out
    )
