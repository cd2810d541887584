"""A table together with where it came from, so that messages can point into it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import MOST_PROBLEMS_SHOWN, ModelError, joined, shown
from ripple_prob.io.notes import Concern, note
from ripple_prob.io.tables.range_cells import with_ranges_held

_MOST_ROWS_LISTED = 5
# One bad column should leave room in the message for other faults.
_MOST_PROBLEMS_OF_A_KIND = MOST_PROBLEMS_SHOWN // 2


@dataclass
class Sheet:
    """Cells under their headers. The index holds the row numbers that the user sees.

    `may_use_decimal_comma` marks a file whose separator hints at European number formats.
    `lists_saved_firms` marks a table of firms that `save` wrote, in which every name is a firm's.
    `is_verbatim` marks a sheet of a saved workbook, in which no cell needs a second thought.
    `formulas` has, by header, the cells that were emptied because no value was stored for them.
    `positions` has each header's column in the file. `merged_rows` has, by that position and then
    by row number, the first row of the merged cell that covers a row.
    """

    frame: pd.DataFrame
    label: str
    may_use_decimal_comma: bool = False
    notes: list[str] = field(default_factory=list)
    lists_saved_firms: bool = False
    is_verbatim: bool = False
    formulas: dict[str, pd.Series] = field(default_factory=dict)
    positions: dict[str, int] = field(default_factory=dict)
    merged_rows: dict[int, pd.Series] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: pd.DataFrame, label: str) -> Sheet:
        """A user's DataFrame as a sheet, in which a named index counts as a column."""
        if not isinstance(frame, pd.DataFrame):
            raise ModelError(f"{label}: found {shown(frame)}, expected a pandas DataFrame")
        for level in list(frame.index.names):
            if level is not None and level not in frame.columns:
                frame = frame.reset_index(level)
        return cls(with_ranges_held(frame.set_axis(distinct_headers(frame.columns), axis=1)), label)

    @property
    def headers(self) -> list[str]:
        return list(self.frame.columns)

    def with_frame(self, frame: pd.DataFrame) -> Sheet:
        """A sheet of other cells from the same place, which shares this one's notes."""
        return replace(self, frame=frame)

    def with_rows(self, rows: Array) -> Sheet:
        """Some of its rows, by position or as a mask."""
        return self.with_frame(self.frame.iloc[rows])

    def without_empty_rows(self) -> Sheet:
        return self.with_frame(self.frame.dropna(how="all"))

    def note(
        self, remark: str, header: str | None = None, concern: Concern = Concern.ASSUMED
    ) -> None:
        """Tell the user something about the sheet, or about one of its columns."""
        self.notes.append(note(self.label, remark, concern, header))

    def place(self, row: int, header: str | None = None) -> str:
        """The cell, or row, at a position of the frame."""
        return f"{self.label}, row {self.frame.index[row]}{_column(header)}"

    def rows(self, positions: Array) -> str:
        """`row 4`, `rows 4, 9`, or `38 rows: 4, 9, 12, 13, 20, ...`."""
        rows = self.frame.index[positions].unique()  # a row of the file may have become several
        numbers = [str(number) for number in rows[:_MOST_ROWS_LISTED]]
        if len(rows) > _MOST_ROWS_LISTED:
            return f"{len(rows):,} rows: {', '.join(numbers)}, ..."
        noun = "rows" if len(rows) > 1 else "row"
        return f"{noun} {', '.join(numbers)}"


class Table(NamedTuple):
    """A sheet with a row for each link or firm, and the header of each field that it has.

    `by_erp_headers` says that its firms were found under a header such as `Plant`.
    `also_attributes` are headers of fields that are kept as attributes too.
    """

    sheet: Sheet
    headers: dict[str, str]
    by_erp_headers: bool = False
    also_attributes: tuple[str, ...] = ()


class Problems:
    """Collects what is wrong with some tables, to report it all at once."""

    def __init__(self) -> None:
        self._messages: list[str] = []
        self._total = 0

    def __bool__(self) -> bool:
        return self._total > 0

    def add(self, message: str) -> None:
        self._messages.append(message)
        self._total += 1

    def at_rows(self, rows: Array, describe: Callable[[int], str]) -> None:
        """One problem for each row; only the first few are put into words."""
        self._messages += [describe(row) for row in rows[:_MOST_PROBLEMS_OF_A_KIND]]
        self._total += len(rows)

    def raise_any(self) -> None:
        if self._total:
            raise ModelError(joined(self._messages, self._total))


def distinct_headers(headers: Iterable[object]) -> list[str]:
    """Headers as text; a repeated one gets a number, as in `cost (2)`."""
    seen: Counter[str] = Counter()
    distinct = []
    for text in map(str, headers):
        seen[text] += 1
        distinct.append(text if seen[text] == 1 else f"{text} ({seen[text]})")
    return distinct


def _column(header: str | None) -> str:
    return "" if header is None else f", column {shown(header)}"
