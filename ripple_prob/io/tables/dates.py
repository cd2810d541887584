"""Dates as people write them, and their periods."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, shown

_TIME = r"(?:[ T]\d{1,2}:\d\d.*)?"
_YEAR_LAST = re.compile(rf"(\d{{1,2}})[-/. ]+(\d{{1,2}})[-/. ]+(\d{{4}}|\d\d){_TIME}")
_YEAR_FIRST = re.compile(
    rf"(\d{{4}})(?:[-/.年](\d{{1,2}})(?:[-/.月](\d{{1,2}})日?)?|(\d\d)(\d\d)){_TIME}"
)
_WEEK = re.compile(r"(\d{4})[- ]?W(\d{1,2})", re.IGNORECASE)
_NAMED = ("%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%b %Y", "%B %Y", "%d %b %y", "%m %Y")
_SPREADSHEET_DAYS, _SPREADSHEET_EPOCH = (20_000, 80_000), dt.date(1899, 12, 30)
_LENGTHS = {"day": (1, 0), "week": (7, 0), "month": (0, 1), "quarter": (0, 3), "year": (0, 12)}


def day_comes_first(cells: Sequence[Any], order: str | None, place: str) -> bool:
    """Whether `01/02/2024` is in February, as the user says or the other dates prove."""
    if order is not None:
        return checks.one_of(order, "date order", ("dmy", "mdy")) == "dmy"
    matches = [m for cell in cells if isinstance(cell, str) and (m := _YEAR_LAST.fullmatch(cell))]
    day_first, month_first = (any(int(match[group]) > 12 for match in matches) for group in (1, 2))
    doubtful = [match[0] for match in matches if int(match[1]) != int(match[2])]
    if doubtful and day_first == month_first:
        raise ModelError(
            f"{place}: {shown(doubtful[0])} could have the day or the month first; say which with "
            "--date-order dmy or --date-order mdy (in Python, date_order=)"
        )
    return day_first


def read_date(cell: Any, day_first: bool) -> dt.date | None:
    if isinstance(cell, dt.date):
        return cell.date() if isinstance(cell, dt.datetime) else cell
    text = re.sub(r"\.0$", "", str(cell))
    try:
        if (
            re.fullmatch(r"\d{5}(\.\d+)?", text)
            and _SPREADSHEET_DAYS[0] < float(text) < _SPREADSHEET_DAYS[1]
        ):
            return _SPREADSHEET_EPOCH + dt.timedelta(int(float(text)))
        if match := _YEAR_FIRST.fullmatch(text):
            return dt.date(int(match[1]), int(match[2] or match[4]), int(match[3] or match[5] or 1))
        if match := _WEEK.fullmatch(text):
            return dt.date.fromisocalendar(int(match[1]), int(match[2]), 1)
        if match := _YEAR_LAST.fullmatch(text):
            first, second, year = map(int, match.groups())
            year += 0 if year >= 100 else 2000 if year < 69 else 1900
            return dt.date(year, *((second, first) if day_first else (first, second)))
    except ValueError:
        return None
    words = re.sub(
        r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+|(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b",
        "",
        text.lower(),
    )
    for layout in _NAMED:
        try:
            return dt.datetime.strptime(re.sub(r"\W+", " ", words), layout).date()
        except ValueError:
            continue
    return None


def periods_of(dates: Array, firms: Array, length: str | int | None) -> tuple[Array, str]:
    """Each date's period, counted from the first date, and the period's length in words.

    Without `length`, it is the usual gap between one firm's records.
    """
    days = dates.astype("datetime64[D]").astype(np.int64)
    if length is None:
        order = np.lexsort([days, firms])
        gaps = np.diff(days[order])[np.diff(firms[order]) == 0]
        gap = float(np.median(gaps[gaps > 0])) if gaps.any() else 1
        near = [name for name, (d, m) in _LENGTHS.items() if abs(gap / (d + 30.4 * m) - 1) < 0.2]
        length = near[0] if near else round(gap)
    if isinstance(length, str) and not length.isdecimal():
        in_days, in_months = _LENGTHS[checks.one_of(length, "period length", list(_LENGTHS))]
    else:
        in_days, in_months = (
            checks.whole(int(length), "period length in days", 1, 10**6, OptionError),
            0,
        )
        length = f"{in_days} days"
    if in_months:
        blocks = dates.astype("datetime64[M]").astype(np.int64) // in_months
        return blocks - blocks.min(), length
    # Centre the periods on the day of the cycle that records cluster around.
    angles = np.exp(2j * np.pi * (days - days.min()) / in_days).sum()
    periods = np.round((days - days.min()) / in_days - np.angle(angles) / (2 * np.pi)).astype(
        np.int64
    )
    return periods - periods.min(), length
