"""A table together with where it came from, so that messages can point into it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import MOST_PROBLEMS_SHOWN, ModelError, joined, shown


@dataclass
class Sheet:
    """Cells under their headers. The index holds the row numbers that the user sees.

    `may_use_decimal_comma` marks a file whose separator hints at European number formats.
    """

    frame: pd.DataFrame
    label: str
    may_use_decimal_comma: bool = False
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, frame: Any, label: str) -> Sheet:
        if not isinstance(frame, pd.DataFrame):
            raise ModelError(f"{label}: found {shown(frame)}, expected a pandas DataFrame")
        for level in (name for name in frame.index.names if name is not None):
            if level not in frame.columns:
                frame = frame.reset_index(level)
        return cls(frame.set_axis(distinct_headers(list(frame.columns)), axis=1), label)

    def place(self, row: int, header: str | None = None) -> str:
        """The cell, or row, at a position of the frame."""
        column = "" if header is None else f", column {shown(header)}"
        return f"{self.label}, row {self.frame.index[row]}{column}"

    def rows(self, positions: Array) -> str:
        """`row 4`, `rows 4, 9, 12, ...`."""
        numbers = ", ".join(map(str, self.frame.index[positions[:5]]))
        more = ", ..." if len(positions) > 5 else ""
        return f"row{'s' if len(positions) > 1 else ''} {numbers}{more}"


def distinct_headers(headers: list[Any]) -> list[str]:
    """Headers as text; a repeated one gets a number, as in `cost (2)`."""
    seen: dict[str, int] = {}
    distinct = []
    for text in map(str, headers):
        seen[text] = seen.get(text, 0) + 1
        distinct.append(text if seen[text] == 1 else f"{text} ({seen[text]})")
    return distinct


class Problems:
    """Collects what is wrong with some tables, to report it all at once."""

    def __init__(self) -> None:
        self._messages: list[str] = []
        self._total = 0

    def add(self, message: str) -> None:
        self._messages.append(message)
        self._total += 1

    def at_rows(self, rows: Array, describe: Any) -> None:
        """One problem for each row; only the first few are put into words."""
        self._messages += [describe(row) for row in rows[: MOST_PROBLEMS_SHOWN // 2]]
        self._total += len(rows)

    def raise_any(self) -> None:
        if self._total:
            raise ModelError(joined(self._messages, self._total))
