"""Figures that change over time.

A change is a dict: its `period`, perhaps `until`, the selectors that say whose figures change,
and those figures, each a probability or a list with one for each period in turn.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.errors import ModelError
from ripple_prob.model import fields as f
from ripple_prob.model.ranges import checked_figure
from ripple_prob.model.timing import Calendar, as_date

FIRM_FIGURES = ("failure", "recovery")
LINK_FIGURES = ("forward", "backward")
FIGURES = (*FIRM_FIGURES, *LINK_FIGURES)
SELECTORS = ("firm", *f.LINK_ENDS)


def checked_change(entry: Any, place: str) -> dict[str, Any]:
    """An entry of `changes`: from `period` (to `until`), some firms or links have new figures."""
    for name in ("value", "utility"):
        if isinstance(entry, Mapping) and name in entry:
            raise ModelError(
                f"{place}: a change cannot set {name!r}; in Python, influence_diagram(model) gives "
                f"a general network whose add_utility('FIRM {name}', ..., start=PERIOD) does"
            )
    f.known_keys(entry, ("period", "until", *SELECTORS, *FIGURES), place, required=("period",))
    given = {key: value for key, value in entry.items() if value is not None}
    period = _period_or_date(given["period"], f"{place}, period", earliest=0)
    change: dict[str, Any] = {"period": period}
    if "until" in given:
        earliest = period if isinstance(period, int) else 0
        change["until"] = _period_or_date(given["until"], f"{place}, until", earliest)
    for selector in SELECTORS:
        if selector in given:
            change[selector] = f.as_name(given[selector], f"{place}, {selector}")
    for name in FIGURES:
        if name in given:
            change[name] = _probabilities(given[name], f"{place}, {name}")
    _require_figures_that_fit(change, place)
    return change


def numbered_change(change: Mapping[str, Any], calendar: Calendar, place: str) -> dict[str, Any]:
    """A checked change with its dates as periods, which is how a model holds it."""
    numbered = dict(change)
    for key in ("period", "until"):
        date = as_date(change.get(key), place)
        if date is None:
            continue
        numbered[key] = calendar.period_of(date, f"{place}, {key}")
        if numbered[key] < 0:
            raise ModelError(f"{place}, {key}: {date} is before the start, {calendar.start}")
    return checked_change(numbered, place)


def value_at(change: Mapping[str, Any], name: str, period: int) -> float | None:
    """What a change makes of one figure in one period, if anything."""
    in_force = change["period"] <= period <= change.get("until", period)
    if name not in change or not in_force:
        return None
    figure = change[name]
    if not isinstance(figure, list):
        return float(figure)
    elapsed = period - change["period"]
    return float(figure[elapsed]) if elapsed < len(figure) else None


def turning_points(change: Mapping[str, Any]) -> set[int]:
    """The periods in which a change starts, moves on or ends."""
    lengths = [len(value) for value in change.values() if isinstance(value, list)]
    first = change["period"]
    periods = set(range(first, first + max(lengths, default=0) + 1))
    if "until" in change:
        periods.add(change["until"] + 1)
    return periods


def _period_or_date(given: object, place: str, earliest: int) -> int | str:
    date = as_date(given, place)
    return checks.whole(given, place, earliest, f.MOST_PERIODS) if date is None else str(date)


def _probabilities(given: object, place: str) -> float | list[float]:
    if isinstance(given, list | tuple | np.ndarray) and len(given) > 0:
        return [checked_figure(value, place, (0, 1)) for value in given]
    return checked_figure(given, place, (0, 1))


def _require_figures_that_fit(change: Mapping[str, Any], place: str) -> None:
    has_firm_figure = any(name in change for name in FIRM_FIGURES)
    has_link_figure = any(name in change for name in LINK_FIGURES)
    if not (has_firm_figure or has_link_figure):
        raise ModelError(f"{place}: it changes nothing; expected one of {', '.join(FIGURES)}")
    selects_firm = "firm" in change
    selects_links = any(end in change for end in f.LINK_ENDS)
    if (selects_firm and has_link_figure) or (selects_links and has_firm_figure):
        raise ModelError(
            f"{place}: failure and recovery go with 'firm', and forward "
            "and backward with 'supplier' or 'customer'"
        )
