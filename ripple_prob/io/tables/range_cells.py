"""Ranges as people write them in cells: `0,3..0,9`, `30..90%`, `$1..2M` or `2..6w as port`."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.model.ranges import Range, split_name

_LONGEST_FIGURES = 200
_FIGURE = re.compile(r"\D{0,6}\d(?:.*\d)?(?P<ending>\D*)", re.DOTALL)
_CURRENCY_OR_PERCENT = re.compile(r"[\W_]*(?:USD|EUR|GBP|CHF|JPY|CNY|US)?[\W_]*")
_FRACTION = re.compile(r"0?[.,]\d*[1-9]\d*")
_SIDE = r"[^\w.,]{0,2}[.,]?\d[\d.,' ]*[^\d-]{0,15}?"
_MISSPELT = re.compile(
    rf"(?:between |from )?{_SIDE}(?:\.\.|[-~\u2010-\u2015\u2026]|to|and|bis) ?{_SIDE}",
    re.IGNORECASE,
)
_JSON_TOKEN = re.compile(r'"(?:\\.|[^"\\])*+"|[^\[\]{},:"]+')


@dataclass(frozen=True, repr=False)
class HeldRange:
    """A `Range` in a user's DataFrame. Bare, pandas would take it for its mean."""

    figures: tuple[float, ...]
    name: str | None

    def __repr__(self) -> str:
        return str(Range(*self.figures, name=self.name))


class RangeCell(NamedTuple):
    """The two or three figures of a range, each as a cell of its own would hold it."""

    figures: tuple[Any, ...]
    name: str | None


def range_in(cell: object) -> RangeCell | None:
    """The range in a trimmed cell, if it holds one that is well written.

    A unit after the last figure holds for those that have none.

    Examples
    --------
    >>> range_in("1,5..3 weeks as port")
    RangeCell(figures=('1,5 weeks', '3 weeks'), name='port')
    """
    if isinstance(cell, HeldRange):
        return RangeCell(cell.figures, cell.name)
    if not isinstance(cell, str) or ".." not in cell or cell[0] in "[{":
        return None
    text, name = split_name(cell)
    figures = [figure.strip() for figure in text.split("..")]
    if len(text) > _LONGEST_FIGURES or "..." in text or len(figures) not in (2, 3):
        return None
    endings = [match["ending"] for match in map(_FIGURE.fullmatch, figures) if match]
    if len(endings) < len(figures) or _is_ambiguous(figures, endings):
        return None
    pairs = zip(figures, endings, strict=True)
    return RangeCell(tuple(own if ending else own + endings[-1] for own, ending in pairs), name)


def _is_ambiguous(figures: list[str], endings: list[str]) -> bool:
    """`2w..6` may end in weeks or in periods, and `0.3..90%` may begin at 30%."""
    if not endings[-1]:
        return not all(map(_CURRENCY_OR_PERCENT.fullmatch, endings))
    return endings[-1].strip() == "%" and any(map(_FRACTION.fullmatch, figures))


def figures_in(cell: object) -> tuple[Any, ...]:
    """The figures of a trimmed cell's range, or else the cell itself."""
    found = range_in(cell)
    return (cell,) if found is None else found.figures


def resembles_range(cell: object) -> bool:
    """Whether a trimmed cell that is no number was meant as a range, as `2 to 6` was."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_FIGURES or cell[0] in "[{":
        return False
    return ".." in cell or bool(_MISSPELT.fullmatch(cell))


def may_hold_ranges(column: pd.Series) -> bool:
    """A quick look at a whole column, which spares plain ones a look at each cell."""
    if column.dtype.kind in "biufmM":
        return False
    cells = column.to_numpy(dtype=object)
    try:
        return ".." in "\n".join(cells.tolist())
    except TypeError:  # not all are text
        kinds = set(map(type, cells))
    has_text = any(issubclass(kind, str) for kind in kinds)
    return HeldRange in kinds or (
        has_text and any(".." in cell for cell in cells if isinstance(cell, str))
    )


def with_ranges_held(frame: pd.DataFrame) -> pd.DataFrame:
    """A user's table with a `HeldRange` for each `Range`."""
    held = frame.copy(deep=False)
    for position in np.flatnonzero(frame.dtypes == np.dtype(object)).tolist():
        cells = frame.iloc[:, position].to_numpy()
        if Range in set(map(type, cells)):
            column = np.fromiter(map(_held, cells), object, len(cells))
            held.isetitem(position, column)
    return held


def _held(cell: object) -> object:
    return HeldRange(cell.figures, cell.name) if isinstance(cell, Range) else cell


def with_ranges_quoted(text: str) -> str:
    """A matrix as JSON, though its ranges were typed without quotation marks."""

    def quoted(token: re.Match[str]) -> str:
        is_bare_range = ".." in token[0] and not token[0].startswith('"')
        return json.dumps(token[0].strip()) if is_bare_range else token[0]

    return _JSON_TOKEN.sub(quoted, text) if ".." in text else text
