"""A report's findings, in plain sentences. A writer with nothing to say returns `None`."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from ripple_prob.analysis import significance
from ripple_prob.analysis.dating import dated
from ripple_prob.analysis.doubts import from_when
from ripple_prob.analysis.ripple.comparison import BASELINE
from ripple_prob.errors import counted
from ripple_prob.report.amounts import amount_of
from ripple_prob.report.contents import Contents, shock_name
from ripple_prob.report.guesses import sentences as guesses
from ripple_prob.report.opening import opening_sentences
from ripple_prob.report.outlook import Outlook
from ripple_prob.text import figure, listing, percent, span

_MOST_TIES_NAMED = 4
_MOST_PATHS_NAMED = 3
_MOST_OPTIONS_NAMED = 8


def findings(report: Contents) -> list[str]:
    """What matters most, and then each warning."""
    outlook = report.outlook
    sentences = [
        *([] if outlook is None else opening_sentences(outlook, report._case)),
        expected_loss(report) if outlook is None else loss_past_and_to_come(report, outlook),
        guesses.loss(report),
        guesses.followed(_critical_firm(report), guesses.critical(report)),
        guesses.followed(_worst_scenario(report), guesses.worst_scenario(report)),
        tail(report),
        service(report),
        _deliveries(report),
        _likeliest_path(report),
        guesses.unless_guessed(report, _figure_to_check(report)),
        guesses.followed(purchase(report), guesses.purchase(report)),
        guesses.no_ranges(report),
    ]
    return with_cautions(report, sentences)


def with_cautions(report: Contents, sentences: Iterable[str | None]) -> list[str]:
    """The sentences that say something, with their dates, and then each warning."""
    cautions = [f"Caution: {text}." for text in report.method.warnings]
    return dated(list(filter(None, sentences)), report.method.time_axis) + cautions


def _quoted(names: Iterable[str]) -> list[str]:
    return [f"“{name}”" for name in names]


def expected_loss(report: Contents) -> str:
    case = report._case
    baseline = report.comparison.scenarios.loc[BASELINE]
    ceiling = case.ceiling(case.objective)
    loss = ceiling - baseline["teu"] if case.measure == "teu" else baseline["capacity_lost"]
    share = ""
    if ceiling > 0:
        share = f", or {percent(loss / ceiling)} of what the network would deliver without it"
    healthy = figure(round(baseline["health"], 1))
    firms = counted(int(case.counted.sum()), "firm")
    return (
        f"Over {counted(case.periods, 'period')}, disruption is expected to cost "
        f"{amount_of(report, loss)}{share}. On average {healthy} of {firms} are {case.states[0]}."
    )


def loss_past_and_to_come(report: Contents, outlook: Outlook) -> str:
    case = report._case
    start = outlook.now + 1
    past = f"In the past, {span(0, start)}, disruption has cost an estimated "
    past += f"{amount_of(report, outlook.past_loss)}."
    if start == case.periods:
        return past
    ceiling = case.ceiling(case.objective) * (case.periods - start) / case.periods
    share = ""
    if ceiling > 0:
        share = f", or {percent(outlook.future_loss / ceiling)} of what the network would deliver"
    return (
        f"The loss still to come, in {span(start, case.periods)}, is expected to be "
        f"{amount_of(report, outlook.future_loss)}{share}. {past}"
    )


def _critical_firm(report: Contents) -> str | None:
    if report.ranking is None:
        return None
    column = f"{report.ranking.measure}_loss"
    table = significance.findings(report.ranking.ranking, column)
    if table.empty or not table[column].iloc[0] > 0:
        return None
    worst = table.iloc[0]
    when = f"in period {report.ranking.during[0]}"
    cost = amount_of(report, worst[column])
    tied = significance.leaders(table, column)
    if len(tied) > 1:
        return (
            f"{listing(tied, _MOST_TIES_NAMED)} matter most, and cannot be told apart: "
            f"if one of them goes down {when}, that costs about {cost}."
        )
    felt = _when_felt(worst["time_to_feel"])
    sentence = f"{tied[0]} matters most: if it goes down {when}, that costs {cost}{felt}."
    if len(table) > 1:
        sentence += f" Next: {listing(table.index[1:3].tolist())}."
    return sentence


def _when_felt(delay: float) -> str:
    if pd.isna(delay):
        return ""
    when = f"after {counted(int(delay), 'period')}" if delay else "at once"
    return f", and other firms feel it {when}"


def _worst_scenario(report: Contents) -> str | None:
    table = report.comparison.scenarios.drop(index=BASELINE)
    if table.empty or _repeats_the_ranking(report, table.index.tolist()):
        return None
    by_teu = report._case.measure == "teu"
    column = "teu_change" if by_teu else "capacity_lost_change"
    found = significance.findings(table, column)
    if found.empty:
        return "No scenario can be told from the baseline."
    found = found.sort_values(column, ascending=by_teu, kind="stable")
    change = found[column].iloc[0]
    loss = -change if by_teu else change
    amount = amount_of(report, abs(loss))
    tied = _quoted(significance.leaders(found, column))

    if len(tied) > 1:
        names = listing(tied, _MOST_TIES_NAMED)
        effect = "costs a further" if loss > 0 else "saves"
        return f"The scenarios {names} cannot be told apart: each {effect} {amount}."
    if loss < 0 and len(found) == 1:
        return f"The scenario {tied[0]} saves {amount}."
    if loss < 0:
        return f"The scenario that helps least, {tied[0]}, saves {amount}."
    if len(table) == 1:
        return f"The scenario {tied[0]} costs a further {amount}."
    return f"The worst of the {len(table)} scenarios, {tied[0]}, costs a further {amount}."


def _repeats_the_ranking(report: Contents, scenarios: list[str]) -> bool:
    """Whether the only scenario is the loss of the most critical firm, which has its sentence."""
    ranking = report.ranking
    if ranking is None:
        return False
    return scenarios == [shock_name(ranking.ranking.index[0], ranking.during[0])]


def tail(report: Contents) -> str | None:
    if report.tail_risk is None:
        return None
    level, risk = next(report.tail_risk.risk.iterrows())
    if risk["cvar"] <= 0:
        return None
    loss = "the loss" if report.outlook is None else "the loss, past and to come together,"
    return (
        f"In the worst {percent(1 - level)} of outcomes {loss} is at least "
        f"{amount_of(report, risk['var'])}, and {amount_of(report, risk['cvar'])} on average."
    )


def service(report: Contents) -> str | None:
    if report.tail_risk is None or report.tail_risk.service_measure != "high_service":
        return None
    goal, risk = next(report.tail_risk.service.iterrows())
    typical = report.comparison.scenarios.loc[BASELINE, "high_service"]
    return (
        f"Service is high {percent(typical)} of the time, with a chance of "
        f"{percent(risk['miss_probability'])} that this falls below {percent(goal)}."
    )


def _deliveries(report: Contents) -> str | None:
    if report.deliveries is None:
        return None
    table = report.deliveries.by_period
    delivered = percent(table["fill_rate"].mean())
    short = percent(table["shortfall_probability"].mean())
    return (
        f"On average {delivered} of demand can be delivered, and a period falls short of the "
        f"intact network {short} of the time."
    )


def _likeliest_path(report: Contents) -> str | None:
    if report.paths is None:
        return None
    table = significance.findings(report.paths.paths, "risk")
    tied = significance.leaders(table, "risk")
    if not tied:
        return None
    if len(tied) > 1:
        return (
            f"No single route of trouble to {report.paths.target} is likeliest: "
            f"{listing(tied, _MOST_PATHS_NAMED)} cannot be told apart."
        )
    return (
        f"The likeliest single route of trouble to {report.paths.target} is {tied[0]}, "
        f"which takes {counted(table['delay'].iloc[0], 'period')}."
    )


def _figure_to_check(report: Contents) -> str | None:
    sensitivity = report.sensitivity
    if sensitivity is None:
        return None
    table = significance.findings(sensitivity.parameters, "lower")
    if table.empty:
        return None
    top = table.iloc[0]
    change = f"{percent(sensitivity.swing)} lower{from_when(sensitivity.from_period)}"
    amount = amount_of(report, abs(top["lower"]))
    tied = _quoted(significance.leaders(table, "lower"))
    if len(tied) > 1:
        names = listing(tied, _MOST_TIES_NAMED)
        return (
            f"The figures most worth checking cannot be told apart: {names}. If one "
            f"were {change}, the expected loss would move by about {amount}."
        )
    if isinstance(top["customer"], str):
        what = f"the {top['field']} strength of the link from {top['firm']} to {top['customer']}"
    else:
        what = f"the {top['field']} of {top['firm']}"
    direction = "lower" if top["lower"] > 0 else "higher"
    return (
        f"The figure most worth checking is {what}: if it were {change}, the expected loss would "
        f"be about {amount} {direction}."
    )


def purchase(report: Contents) -> str | None:
    plan = report.mitigation
    if plan is None:
        return None
    if not plan.chosen:
        helps = "helps" if plan.exact else "is shown to help"
        return f"No option within the budget of {figure(plan.budget)} {helps}."
    chosen = listing(_quoted(plan.chosen), _MOST_OPTIONS_NAMED)
    sentence = (
        f"Within a budget of {figure(plan.budget)}, buy {chosen}. That costs "
        f"{figure(plan.cost)} and saves {amount_of(report, plan.gain)} in expected "
        f"loss{from_when(plan.from_period)}."
    )
    if plan.tied:
        rival = listing(_quoted(plan.tied[0]), _MOST_OPTIONS_NAMED)
        sentence += f" As far as can be told, {rival} would do as well."
    return sentence
