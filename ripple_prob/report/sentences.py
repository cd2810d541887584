"""A report's findings and assumptions, in plain sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ripple_prob.analysis.doubts import from_when
from ripple_prob.analysis.ripple.comparison import BASELINE
from ripple_prob.analysis.significance import findings as significant
from ripple_prob.analysis.significance import leaders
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
    column = f"{report.ranking.measure}_loss"
    table = significant(report.ranking.ranking, column)
    if table.empty or not table[column].iloc[0] > 0:
        return None
    first = table.iloc[0]
    when = f"in period {report.ranking.during[0]}"
    cost = _amount(report, first[column])
    tied = leaders(table, column)
    if len(tied) > 1:
        return (
            f"{listing(tied, 4)} matter most, and cannot be told apart: if one of them goes down "
            f"{when}, that costs about {cost}."
        )
    felt = ""
    if not pd.isna(delay := first["time_to_feel"]):
        felt = ", and other firms feel it "
        felt += f"after {counted(int(delay), 'period')}" if delay else "at once"
    sentence = f"{tied[0]} matters most: if it goes down {when}, that costs {cost}{felt}."
    return sentence + (f" Next: {listing(table.index[1:3].tolist())}." if len(table) > 1 else "")


def _scenario(report: Report) -> str | None:
    table = report.comparison.scenarios.drop(index=BASELINE)
    if table.empty or (
        report.ranking
        and table.index.tolist()
        == [f"{report.ranking.ranking.index[0]} down in period {report.ranking.during[0]}"]
    ):
        return None
    by_teu = report._case.measure == "teu"
    column = "teu_change" if by_teu else "capacity_lost_change"
    found = significant(table, column).sort_values(column, ascending=by_teu, kind="stable")
    if found.empty:
        return "No scenario can be told from the baseline."
    loss = -found[column].iloc[0] if by_teu else found[column].iloc[0]
    tied = [f"“{name}”" for name in leaders(found, column)]
    amount = _amount(report, abs(loss))
    if len(tied) > 1:
        effect = "costs a further" if loss > 0 else "saves"
        return f"The scenarios {listing(tied, 4)} cannot be told apart: each {effect} {amount}."
    if loss < 0:
        which = "The scenario" if len(found) == 1 else "The scenario that helps least,"
        return f"{which} {tied[0]}{',' if len(found) > 1 else ''} saves {amount}."
    if len(table) == 1:
        return f"The scenario {tied[0]} costs a further {amount}."
    return f"The worst of the {len(table)} scenarios, {tied[0]}, costs a further {amount}."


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
    if report.paths is None:
        return None
    table = significant(report.paths.paths, "risk")
    tied = leaders(table, "risk")
    if len(tied) > 1:
        return (
            f"No single route of trouble to {report.paths.target} is likeliest: "
            f"{listing(tied, 3)} cannot be told apart."
        )
    if not tied:
        return None
    return (
        f"The likeliest single route of trouble to {report.paths.target} is {tied[0]}, "
        f"which takes {counted(table['delay'].iloc[0], 'period')}."
    )


def _figure(report: Report) -> str | None:
    if report.sensitivity is None:
        return None
    table = significant(report.sensitivity.parameters, "lower")
    if table.empty:
        return None
    row = table.iloc[0]
    change = f"{percent(report.sensitivity.swing)} lower{from_when(report.sensitivity.from_period)}"
    amount = _amount(report, abs(row["lower"]))
    tied = [f"“{name}”" for name in leaders(table, "lower")]
    if len(tied) > 1:
        return (
            f"The figures most worth checking cannot be told apart: {listing(tied, 4)}. If one "
            f"were {change}, the expected loss would move by about {amount}."
        )
    what = f"the {row['field']} of {row['firm']}"
    if isinstance(row["customer"], str):
        what = f"the {row['field']} strength of the link from {row['firm']} to {row['customer']}"
    return (
        f"The figure most worth checking is {what}: if it were {change}, the expected loss would "
        f"be about {amount} {'lower' if row['lower'] > 0 else 'higher'}."
    )


def _mitigation(report: Report) -> str | None:
    plan = report.mitigation
    if plan is None:
        return None
    if not plan.chosen:
        helps = "helps" if plan.exact else "is shown to help"
        return f"No option within the budget of {figure(plan.budget)} {helps}."

    def quoted(names: list[str]) -> str:
        return listing([f"“{name}”" for name in names], 8)

    sentence = (
        f"Within a budget of {figure(plan.budget)}, buy {quoted(plan.chosen)}. That costs "
        f"{figure(plan.cost)} and saves {_amount(report, plan.gain)} in expected "
        f"loss{from_when(plan.from_period)}."
    )
    if plan.tied:
        sentence += f" As far as can be told, {quoted(plan.tied[0])} would do as well."
    return sentence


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
        f"{s} ({percent(c)})" for s, c in zip(case.states, case.parameters.capacity, strict=True)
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
        + [f"Note: {note}." for note in report.method.notes]
        + report.left_out
    )
