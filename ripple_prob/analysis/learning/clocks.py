"""A forecast has two clocks: one starts at the first record, and the model's after the last."""

from __future__ import annotations

import copy
from typing import Any

from ripple_prob.errors import shown
from ripple_prob.model.fields import MOST_PERIODS
from ripple_prob.model.history import History
from ripple_prob.model.scenario import Scenario
from ripple_prob.pgm.query import checked_periods

CLOCKS = ("records", "forecast")
_REMEDY = "say which with --periods-from records or forecast (in Python, periods_from=)"


def delayed_changes(changes: list[dict[str, Any]], delay: int) -> list[dict[str, Any]]:
    """The same changes, `delay` periods later. Their order, and so which one wins, is kept."""
    delayed = [dict(change) for change in changes]
    for change in delayed:
        for key in change.keys() & {"period", "until"}:
            change[key] = min(change[key] + delay, MOST_PERIODS)
    return delayed


def placed(
    scenario: Scenario, history: History, horizon: int, clock: str | None
) -> tuple[Scenario, list[str]]:
    """A scenario with its periods counted from the first record, and warnings where in doubt."""
    start = history.periods
    if clock == "records":
        return scenario, []
    moved = copy.copy(scenario)
    if clock == "forecast":
        moved.changes = delayed_changes(scenario.changes, start)
        moved.evidence = _delayed_entries(scenario.evidence, "evidence", start, horizon)
        moved.do = _delayed_entries(scenario.do, "do", start, horizon)
        return moved, []

    warnings = _entries_in_the_past(scenario, history, horizon)
    earliest = min((change["period"] for change in scenario.changes), default=MOST_PERIODS)
    if earliest < start:
        moved.changes = delayed_changes(scenario.changes, start)
        if earliest >= horizon or moved.evidence or moved.do or _latest(scenario) >= horizon:
            warnings.append(
                f"the scenario's changes count from the start of the forecast, so its period "
                f"{earliest} is period {earliest + start}, while evidence and do count from the "
                f"first record; {_REMEDY}"
            )
    elif earliest < horizon:
        warnings.append(
            f"the scenario's changes count from the first record, so its period {earliest} is "
            f"period {earliest - start} of the forecast and not {earliest}; {_REMEDY}"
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
