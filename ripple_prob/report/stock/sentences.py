"""The findings under the stock rule. A writer with nothing to say returns `None`."""

from __future__ import annotations

import pandas as pd

from ripple_prob.analysis import significance
from ripple_prob.analysis.doubts import from_when
from ripple_prob.analysis.inference import Inference
from ripple_prob.analysis.ripple.comparison import BASELINE
from ripple_prob.analysis.stock.results.placement import StockPlacement
from ripple_prob.analysis.stock.results.survival import Survival
from ripple_prob.errors import counted
from ripple_prob.model.descriptions import described
from ripple_prob.model.scenario import Scenario
from ripple_prob.report import sentences as shared
from ripple_prob.report.amounts import amount_of, in_sales
from ripple_prob.report.contents import Contents
from ripple_prob.report.guesses import sentences as guesses
from ripple_prob.report.opening import opening_sentences
from ripple_prob.report.stock.losses import goods_of
from ripple_prob.text import figure, listing, span

_MOST_SCENARIOS = 4
_MOST_NAMED = 3
_FIELDS = {
    "buffer": "stock",
    "lag": "lead time",
    "recovery_time": "time to recover",
    "time_between_failures": "time between failures",
}

_NO_RATES = (
    "No failure rates were given, so this report says what an outage would cost, and not how "
    "likely it is."
)
_OUTAGES_END = (
    " An outage can seem to help, as its firms are back when it ends, even those that would have "
    "been down for longer without it."
)
_NO_OUTAGE = "No outage is played out here; name one with `outages=`."


def stock_findings(report: Contents) -> list[str]:
    """Whom the business cannot outlast, what each scenario costs, what to do; then the warnings."""
    names = scenarios_to_explain(report)
    outlook = report.outlook
    sentences = [
        guesses.followed(_survival(report), guesses.exposure(report)),
        *(
            guesses.followed(scenario_cost(report, name), guesses.scenario(report, name))
            for name in names[:_MOST_SCENARIOS]
        ),
        _other_scenarios(report, names[_MOST_SCENARIOS:]),
        _group_survival(report),
        *([] if outlook is None else opening_sentences(outlook, report._case)),
        _baseline_loss(report),
        guesses.loss(report),
        shared.tail(report),
        shared.service(report),
        guesses.followed(_purchase(report), guesses.purchase(report)),
        guesses.unless_guessed(report, _figure_to_check(report)),
        None if names or is_random(report) else _NO_OUTAGE,
        None if is_random(report) else _NO_RATES,
        guesses.no_ranges(report),
    ]
    return shared.with_cautions(report, sentences)


def is_random(report: Contents) -> bool:
    """Whether the baseline has any risk."""
    return report.tail_risk is not None


def scenarios_to_explain(report: Contents) -> list[str]:
    """The baseline if it has outages of its own, and then the scenarios, the costliest first."""
    assert report.losses is not None
    losses = report.losses["loss"].drop(BASELINE).sort_values(ascending=False, kind="stable")
    return [BASELINE] * bool(report._case.scenario.outages) + losses.index.tolist()


def title_of(report: Contents, name: str) -> str:
    """A scenario's name. The baseline is called after its outages."""
    scenario = report._case.scenario
    if name != BASELINE:
        return name
    return scenario.name or described(Scenario(outages=scenario.outages), report._case.model)


def scenario_cost(report: Contents, name: str) -> str:
    """What a scenario costs, where, and which part is behind that."""
    assert report.losses is not None
    run = report._runs[name]
    title = f"“{title_of(report, name)}”"
    told = significance.findings(report.losses.loc[[name]], "loss")
    if told.empty and not run.exact:
        return f"The cost of {title} cannot be told from zero."
    loss = float(told["loss"].sum())
    adds = name != BASELINE and report.losses.at[BASELINE, "loss"] > 0
    if loss < 0:
        why = _OUTAGES_END if report._scenarios.get(name, Scenario()).outages else ""
        return f"{title} would save {amount_of(report, -loss)}.{why}"
    if loss == 0:
        cost = "nothing more" if adds else "nothing"
    else:
        cost = f"a further {amount_of(report, loss)}" if adds else amount_of(report, loss)
    if is_random(report) or run._case.scenario.do:
        return f"{title} is expected to cost {cost}. {_first_shortage(run)}".strip()
    where = "" if adds or loss == 0 else _where_lost(report, run)
    return f"{title} would cost {cost}{where}. {_first_shortage(run)}".strip()


def under_scenario(report: Contents) -> str:
    """The opening of a sentence about the scenario that is planned for."""
    name = report.planned_for
    if name is None or is_random(report):
        return ""
    return f"Under “{title_of(report, name)}”: "


def group_noun(survival: Survival) -> str:
    """The attribute that groups the firms, as a word within a sentence."""
    attribute = str(survival.by)
    return attribute.lower() if attribute == attribute.capitalize() else attribute


def _survival(report: Contents) -> str | None:
    survival = report.survival
    if survival is None:
        return None
    if survival.exposed:
        return f"{survival.verdict()} {_worst_exposed(report, survival)}"
    times = survival.survival.query("has_customers")["time_to_survive"].dropna()
    if times.empty:
        return survival.verdict()
    length = report._case.calendar.length(times.min())
    shortest = listing(times.index[times == times.min()].tolist(), _MOST_NAMED)
    return f"{survival.verdict()} The shortest time to survive is {length}, without {shortest}."


def _group_survival(report: Contents) -> str | None:
    survival = report.group_survival
    if survival is None or not survival.exposed:
        return None
    return (
        f"With a whole {group_noun(survival)} out at once, the business cannot outlast "
        f"{listing(survival.exposed)}. {_worst_exposed(report, survival)}"
    )


def _worst_exposed(report: Contents, survival: Survival) -> str:
    name = survival.exposed[0]
    row = survival.survival.loc[name]
    calendar = report._case.calendar
    lasts = f"sales hold for an outage of {calendar.length(row['time_to_survive'])}"
    if row["time_to_survive"] == 0:
        lasts = f"an outage of {calendar.length(1)} already loses sales"
    amount = amount_of if survival.measure == "value" else in_sales
    if pd.isna(row["loss"]):
        return f"The worst is {name}: {lasts}, and it may never recover."
    return (
        f"The worst is {name}: {lasts}, but it takes {calendar.length(row['time_to_recover'])} "
        f"to recover, which would cost {amount(report, row['loss'])}."
    )


def _where_lost(report: Contents, run: Inference) -> str:
    sales = goods_of(run).sales
    hit = sales[sales["first_period"].notna()]
    if hit.empty:
        return ""
    when = span(hit["first_period"].min(), hit["last_period"].max() + 1)
    where = f"all at {hit.index[0]}"
    if len(hit) > 1:
        where = f"at {listing(hit.index.tolist(), _MOST_NAMED)}"
    return f", {where}, in {when}"


def _first_shortage(run: Inference) -> str:
    return "" if run.shortages is None else goods_of(run).first_shortage()


def _other_scenarios(report: Contents, names: list[str]) -> str | None:
    assert report.losses is not None
    if not names:
        return None
    most = amount_of(report, max(report.losses.at[names[0], "loss"], 0))
    return f"Of {counted(len(names), 'more scenario')}, none costs over {most}."


def _baseline_loss(report: Contents) -> str | None:
    if not is_random(report):
        return None
    if report.outlook is None:
        return shared.expected_loss(report)
    return shared.loss_past_and_to_come(report, report.outlook)


def _purchase(report: Contents) -> str | None:
    plan = report.mitigation
    if isinstance(plan, StockPlacement):
        return _after(under_scenario(report), _stock_to_buy(report, plan))
    sentence = shared.purchase(report)
    return None if sentence is None else _after(under_scenario(report), sentence)


def _stock_to_buy(report: Contents, plan: StockPlacement) -> str:
    within = "" if plan.budget is None else f" within a budget of {figure(plan.budget)}"
    if not plan.chosen:
        return f"No stock was found{within} that would lower the loss."
    before, after = (amount_of(report, loss) for loss in plan.curve["loss"].iloc[[0, -1]])
    loss = "expected loss" if is_random(report) or not plan.exact else "loss"
    effect = f"cuts the {loss} from {before} to {after}"
    if plan.curve["loss"].iloc[-1] == 0:
        effect = f"prevents the whole {loss} of {before}"
    return (
        f"The best stock to add{within}{from_when(plan.from_period)} is "
        f"{listing(plan.chosen, _MOST_NAMED)}. It ties up {figure(float(f'{plan.cost:.3g}'))}, "
        f"and {effect}."
    )


def _figure_to_check(report: Contents) -> str | None:
    sensitivity = report.sensitivity
    if sensitivity is None:
        return None
    table = significance.findings(sensitivity.parameters, "lower")
    if table.empty:
        return None
    top = table.iloc[0]
    # Of two equal changes, the one for the worse is the reason to check.
    side = max(("lower", "higher"), key=lambda side: (float(f"{abs(top[side]):.3g}"), -top[side]))
    owner, _, field = str(table.index[0]).rpartition(": ")
    values = [top[f"{side}_value"], top["value"]]
    other, given = map(report._case.calendar.length if field in _FIELDS else figure, values)
    sentence = (
        f"The figure most worth checking is the {_FIELDS.get(field, field)} of {owner}: at "
        f"{other} in place of {given}{from_when(sensitivity.from_period)}, the loss would be "
        f"{amount_of(report, abs(top[side]))} {'lower' if top[side] > 0 else 'higher'}."
    )
    return _after(under_scenario(report), sentence)


def _after(opening: str, sentence: str) -> str:
    return opening + sentence[0].lower() + sentence[1:] if opening else sentence
