"""A forecast has two clocks: one starts at the first record, and the model's at the last."""

from __future__ import annotations

import copy
from typing import Any

from ripple_prob.errors import shown
from ripple_prob.io.history import History
from ripple_prob.model.changes import FIRM_FIGURES, LINK_FIGURES
from ripple_prob.model.fields import MOST_PERIODS
from ripple_prob.model.scenario import Scenario
from ripple_prob.pgm.query import checked_periods

CLOCKS = ("records", "forecast")
_REMEDY = "say which with --periods-from records or forecast (in Python, periods_from=)"


def delayed_changes(changes: list[dict[str, Any]], now: int) -> list[dict[str, Any]]:
    """The same changes, with period 0 at period `now`. Their order, and so which wins, is kept."""
    delayed = []
    for change in filter(None, map(_after_period_0, changes)):
        for key in change.keys() & {"period", "until"}:
            change[key] = min(change[key] + now, MOST_PERIODS)
        delayed.append(change)
    return delayed


def _after_period_0(change: dict[str, Any]) -> dict[str, Any] | None:
    """A copy without the step into period 0, which `infer` never takes and a forecast has seen."""
    if change["period"] > 0:
        return dict(change)
    later = {key: value[1:] if isinstance(value, list) else value for key, value in change.items()}
    later = {key: value for key, value in later.items() if value != []}
    if later.get("until") == 0 or later.keys().isdisjoint([*FIRM_FIGURES, *LINK_FIGURES]):
        return None
    return later | {"period": 1}


def placed(
    scenario: Scenario, history: History, horizon: int, clock: str | None
) -> tuple[Scenario, list[str]]:
    """A scenario with its periods counted from the first record, and warnings where in doubt."""
    start = history.periods
    now = start - 1
    if clock == "records":
        return scenario, []
    moved = copy.copy(scenario)
    if clock == "forecast":
        moved.changes = delayed_changes(scenario.changes, now)
        moved.evidence = _delayed_entries(scenario.evidence, "evidence", now, horizon + 1)
        moved.do = _delayed_entries(scenario.do, "do", now, horizon + 1)
        return moved, []

    warnings = _entries_in_the_past(scenario, history, horizon)
    earliest = min((change["period"] for change in scenario.changes), default=MOST_PERIODS)
    if earliest < start:
        moved.changes = delayed_changes(scenario.changes, now)
        if earliest >= horizon or moved.evidence or moved.do or _latest(scenario) >= horizon:
            warnings.append(
                f"the scenario's changes count from the last record, so its period "
                f"{earliest} is period {earliest + now}, while evidence and do count from the "
                f"first record; {_REMEDY}"
            )
    elif earliest < horizon:
        warnings.append(
            f"the scenario's changes count from the first record, so its period {earliest} is "
            f"period {earliest - now} of the model and not {earliest}; {_REMEDY}"
        )
    return moved, warnings


def _latest(scenario: Scenario) -> int:
    return int(max(change["period"] for change in scenario.changes))


def _periods(entry: dict[str, Any], kind: str, horizon: int) -> list[int]:
    return checked_periods(entry["period"], horizon, f"{kind} on {shown(entry['firm'])}")


def _delayed_entries(
    entries: list[dict[str, Any]], kind: str, delay: int, horizon: int
) -> list[dict[str, Any]]:
    delayed = []
    for entry in entries:
        periods = [period + delay for period in _periods(entry, kind, horizon)]
        delayed.append(entry | {"period": periods})
    return delayed


def _entries_in_the_past(scenario: Scenario, history: History, horizon: int) -> list[str]:
    start = history.periods
    records = dict(zip(history.firms, history.records.T, strict=True))
    doubtful = []
    for kind, entries in (("do", scenario.do), ("evidence", scenario.evidence)):
        for entry in entries:
            past = [period for period in _periods(entry, kind, start + horizon) if period < start]
            if not past:
                continue
            is_recorded = entry["firm"] in records and (records[entry["firm"]][past] >= 0).any()
            # Evidence that fills a gap, in a period that the model's clock lacks, is plain enough.
            if kind == "do" or is_recorded or min(past) < horizon:
                doubtful.append(f"{kind} on {shown(entry['firm'])} in period {min(past)}")
    if not doubtful:
        return []
    more = f" (and {len(doubtful) - 1:,} more)" if len(doubtful) > 1 else ""
    return [
        f"{doubtful[0]}{more} lies in the recorded past: periods count from the first record, and "
        f"the forecast starts in period {start}; {_REMEDY}"
    ]
