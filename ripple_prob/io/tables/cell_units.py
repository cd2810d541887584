"""Units that stand in the cells themselves, as in `6w`, `1.2M` or `30%`."""

from __future__ import annotations

import datetime as dt
import re

import pandas as pd

from ripple_prob.io.tables.cells import trimmed
from ripple_prob.io.tables.range_cells import figures_in
from ripple_prob.model.durations import DAYS_IN, unit_named

WORKING_DAY = 7 / 5  # calendar days
_WITH_A_WORD = re.compile(
    r"(?P<number>.{0,30}?[\d.]) ?(?P<word>[a-z][a-z ]{0,20})\.?", re.IGNORECASE
)
_WORKING_DAYS = re.compile(r"(?:work(?:ing)?|business) ?days?|[wb]d", re.IGNORECASE)
_WITH_A_SCALE = re.compile(r"(?P<number>.{0,30}?\d) ?(?P<scale>k|mn?|bn)(?P<rest> ?\S{0,3})", re.I)
_SCALE_OF_LETTER = {"k": 1e3, "m": 1e6, "b": 1e9}
_CELLS_SAMPLED = 2000
_LARGEST_LIKELY_HEADROOM = 2


def has_units_of_time(column: pd.Series) -> bool:
    """Whether any of the first filled cells is a duration such as `6w`."""
    return any(split_days(cell)[1] is not None for cell in _sample(column))


def has_large_numbers(column: pd.Series) -> bool:
    """Whether a column has plain numbers that are hardly fractions."""
    digits = [str(cell).replace(",", ".") for cell in _sample(column)]
    numbers = pd.to_numeric(pd.Series(digits, dtype=object), errors="coerce")
    return bool((numbers > _LARGEST_LIKELY_HEADROOM).any())


def _sample(column: pd.Series) -> list[object]:
    cells = map(trimmed, column.dropna().iloc[:_CELLS_SAMPLED])
    return [figure for cell in cells for figure in figures_in(cell)]


# Each of these splits a cell into its number and the size of its unit, if it has one.


def split_nothing(cell: object) -> tuple[object, float | None]:
    return cell, None


def split_days(cell: object) -> tuple[object, float | None]:
    if isinstance(cell, dt.timedelta):
        return cell / dt.timedelta(days=1), 1.0
    match = _WITH_A_WORD.fullmatch(cell) if isinstance(cell, str) else None
    if match is None:
        return cell, None
    if _WORKING_DAYS.fullmatch(match["word"]):
        return match["number"], WORKING_DAY
    unit = unit_named(match["word"].lower().removeprefix("calendar"))
    return (cell, None) if unit is None else (match["number"], DAYS_IN[unit])


def split_scale(cell: object) -> tuple[object, float | None]:
    match = _WITH_A_SCALE.fullmatch(cell) if isinstance(cell, str) else None
    if match is None:
        return cell, None
    return match["number"] + match["rest"], _SCALE_OF_LETTER[match["scale"][0].lower()]


def split_percent(cell: object) -> tuple[object, float | None]:
    """The sign stays, since it is read with the number."""
    return cell, (1.0 if isinstance(cell, str) and cell.endswith("%") else None)
