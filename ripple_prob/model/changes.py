"""Figures that change over time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.errors import ModelError
from ripple_prob.model import fields as f

FIRM_FIGURES, LINK_FIGURES = ("failure", "recovery"), ("forward", "backward")
SELECTORS = ("firm", "supplier", "customer")


def checked_change(entry: Any, place: str) -> dict[str, Any]:
    """An entry of `changes`: from `period` (to `until`), some firms or links have new figures."""
    figures = (*FIRM_FIGURES, *LINK_FIGURES)
    f.known_keys(entry, ("period", "until", *SELECTORS, *figures), place, required=("period",))
    given = {key: value for key, value in entry.items() if value is not None}
    change: dict[str, Any] = {
        "period": checks.whole(given["period"], f"{place}, period", 0, f.MOST_PERIODS)
    }
    if "until" in given:
        change["until"] = checks.whole(
            given["until"], f"{place}, until", change["period"], f.MOST_PERIODS
        )
    change |= {key: f.as_name(given[key], f"{place}, {key}") for key in SELECTORS if key in given}
    for name in (name for name in figures if name in given):
        several = isinstance(given[name], list | tuple | np.ndarray) and len(given[name]) > 0
        values = [
            checks.number(v, f"{place}, {name}", 0, 1)
            for v in (given[name] if several else [given[name]])
        ]
        change[name] = values if several else values[0]
    of_firms, of_links = (
        any(key in change for key in keys) for keys in (FIRM_FIGURES, LINK_FIGURES)
    )
    if not (of_firms or of_links):
        raise ModelError(f"{place}: it changes nothing; expected one of {', '.join(figures)}")
    if ("firm" in change and of_links) or (change.keys() & {"supplier", "customer"} and of_firms):
        raise ModelError(
            f"{place}: failure and recovery go with 'firm', and forward "
            f"and backward with 'supplier' or 'customer'"
        )
    return change


def value_at(change: Mapping[str, Any], name: str, period: int) -> float | None:
    """What a change makes of one figure in one period, if anything."""
    if name not in change or not change["period"] <= period <= change.get("until", period):
        return None
    if not isinstance(change[name], list):
        return float(change[name])
    offset = period - change["period"]
    return float(change[name][offset]) if offset < len(change[name]) else None


def turning_points(change: Mapping[str, Any]) -> set[int]:
    """The periods in which a change starts, moves on or ends."""
    longest = max((len(value) for value in change.values() if isinstance(value, list)), default=0)
    ends = {change["until"] + 1} if "until" in change else set()
    return {*range(change["period"], change["period"] + longest + 1), *ends}
