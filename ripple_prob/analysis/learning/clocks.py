"""A forecast has two clocks: one starts at the first record, and the model's at the last."""

from __future__ import annotations

import copy
from typing import Any, Literal, TypeAlias, get_args

from ripple_prob.errors import shown
from ripple_prob.io.history import History
from ripple_prob.model.changes import FIRM_FIGURES, LINK_FIGURES
from ripple_prob.model.fields import MOST_PERIODS
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Scenario
from ripple_prob.pgm.query import checked_periods

Clock: TypeAlias = Literal["records", "forecast"]
CLOCKS: tuple[Clock, ...] = get_args(Clock)

Entry: TypeAlias = dict[str, Any]
"""A change, an observation or an intervention, as a scenario file has it."""

_REMEDY = "say which with `periods_from='records'` or `periods_from='forecast'`"


def extended(model: Model, history: History, horizon: int) -> Model:
    """A copy of the model that covers the records and then `horizon` periods."""
    longer = model.copy()
    longer.periods = history.periods + horizon
    longer.changes = _delayed_changes(model.changes, history.periods - 1)
    return longer


def on_records_clock(
    scenario: Scenario, history: History, horizon: int, clock: Clock | None, remedy: str = _REMEDY
) -> tuple[Scenario, list[str]]:
    """A scenario with its periods counted from the first record, and warnings where in doubt."""
    if clock == "records":
        return scenario, []
    last_record = history.periods - 1
    moved = copy.copy(scenario)
    if clock == "forecast":
        moved.changes = _delayed_changes(scenario.changes, last_record)
        moved.evidence = _delayed_entries(scenario.evidence, "evidence", last_record, horizon + 1)
        moved.do = _delayed_entries(scenario.do, "do", last_record, horizon + 1)
        return moved, []

    if any(change["period"] <= last_record for change in scenario.changes):
        moved.changes = _delayed_changes(scenario.changes, last_record)
    warnings = _entry_warnings(scenario, history, horizon)
    warnings += _change_warnings(scenario, last_record, horizon)
    return moved, [f"{warning}; {remedy}" for warning in warnings]


def _delayed_changes(changes: list[Entry], delay: int) -> list[Entry]:
    """The same changes, `delay` periods later. Their order, and so which wins, is kept."""
    delayed = []
    for given in changes:
        change = _after_period_0(given)
        if change is None:
            continue
        for key in ("period", "until"):
            if key in change:
                change[key] = min(change[key] + delay, MOST_PERIODS)
        delayed.append(change)
    return delayed


def _after_period_0(change: Entry) -> Entry | None:
    """A copy without the step into period 0, which `infer` never takes and a forecast has seen."""
    if change["period"] > 0:
        return dict(change)
    later: Entry = {}
    for key, value in change.items():
        if not isinstance(value, list):
            later[key] = value
        elif len(value) > 1:  # a figure for each period
            later[key] = value[1:]
    has_figures = any(key in later for key in (*FIRM_FIGURES, *LINK_FIGURES))
    if later.get("until") == 0 or not has_figures:
        return None
    return later | {"period": 1}


def _delayed_entries(entries: list[Entry], kind: str, delay: int, horizon: int) -> list[Entry]:
    delayed = []
    for entry in entries:
        periods = [period + delay for period in _periods_of(entry, kind, horizon)]
        delayed.append(entry | {"period": periods})
    return delayed


def _periods_of(entry: Entry, kind: str, horizon: int) -> list[int]:
    return checked_periods(entry["period"], horizon, f"{kind} on {shown(entry['firm'])}")


def _change_warnings(scenario: Scenario, last_record: int, horizon: int) -> list[str]:
    """A warning if the scenario's changes may be meant on the other clock than the one guessed."""
    starts = [change["period"] for change in scenario.changes]
    if not starts:
        return []
    earliest = min(starts)
    if earliest <= last_record:
        if scenario.evidence or scenario.do or max(starts) >= horizon:
            return [
                "the scenario's changes count from the last record, so its period "
                f"{earliest} is period {earliest + last_record}, while evidence and do count "
                f"from the first record"
            ]
    elif earliest < horizon:
        return [
            f"the scenario's changes count from the first record, so its period {earliest} is "
            f"period {earliest - last_record} of the model and not {earliest}"
        ]
    return []


def _entry_warnings(scenario: Scenario, history: History, horizon: int) -> list[str]:
    """A warning if evidence or interventions seem to lie in the recorded past by mistake."""
    start = history.periods
    records = dict(zip(history.firms, history.records.T, strict=True))
    doubtful = []
    for kind, entries in (("do", scenario.do), ("evidence", scenario.evidence)):
        for entry in entries:
            firm = entry["firm"]
            periods = _periods_of(entry, kind, start + horizon)
            past = [period for period in periods if period < start]
            if not past:
                continue
            is_recorded = firm in records and (records[firm][past] >= 0).any()
            # Evidence that fills a gap, in a period that the model's clock lacks, is plain enough.
            if kind == "do" or is_recorded or min(past) < horizon:
                doubtful.append(f"{kind} on {shown(firm)} in period {min(past)}")
    if not doubtful:
        return []
    more = f" (and {len(doubtful) - 1:,} more)" if len(doubtful) > 1 else ""
    return [
        f"{doubtful[0]}{more} lies in the recorded past: periods count from the first record, and "
        f"the forecast starts in period {start}"
    ]
