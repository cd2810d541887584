"""Records from a file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ripple_prob.io.disk import PathLike, as_path
from ripple_prob.io.grid import Wanted
from ripple_prob.io.history import HISTORY_HEADERS, History
from ripple_prob.io.sheets import TableFile


def load_history(
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    **keywords: Any,
) -> History:
    """Read records from CSV or a workbook. Other keywords are those of `History.from_table`."""
    notes: list[str] = []
    wanted = Wanted(["firm"], columns or {}, HISTORY_HEADERS)
    table = TableFile(as_path(path), encoding, notes).table(wanted, sheet, "records")
    table.notes[:0] = notes
    return History.from_table(table, columns=columns, **keywords)
