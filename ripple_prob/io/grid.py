"""Find the table in a grid of cells: below any titles, and without empty rows and columns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob.errors import FileError, counted, shown
from ripple_prob.io.tables import Sheet
from ripple_prob.io.tables.cells import trimmed
from ripple_prob.io.tables.headers import USUAL_HEADERS, candidates, squashed
from ripple_prob.io.tables.sheet import distinct_headers
from ripple_prob.model.fields import as_name

HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True)
class Wanted:
    """The columns by which a kind of table is known, and the headers that the user named."""

    keys: Sequence[str]
    chosen: Mapping[str, str] = field(default_factory=dict)
    usual: Mapping[str, str] = field(default_factory=lambda: USUAL_HEADERS)

    def header_row(self, rows: Sequence[Sequence[Any]]) -> int | None:
        """The first row that has a header for every key."""
        texts = [[str(cell) for cell in map(trimmed, row) if cell is not None] for row in rows]
        widest = max(map(len, texts), default=0)
        for position, cells in enumerate(texts):
            if len(cells) >= min(2, widest) and all(self._has(key, cells) for key in self.keys):
                return position
        return None

    def _has(self, key: str, cells: list[str]) -> bool:
        if key in self.chosen:
            return squashed(self.chosen[key]) in map(squashed, cells)
        return bool(candidates(key, cells, self.usual))


def find_table(grid: pd.DataFrame, wanted: Wanted, label: str) -> Sheet:
    """The table in `grid`, whose index holds row numbers and whose empty cells are missing."""
    grid = grid.dropna(how="all")
    if grid.empty:
        raise FileError(f"{label}: it is empty")
    head = grid.iloc[:HEADER_SEARCH_ROWS]
    position = wanted.header_row(head.to_numpy(dtype=object).tolist())
    if position is None:  # the reader will say which headers it found
        filled = head.notna().sum(axis=1).to_numpy()
        position = int(np.argmax(filled >= min(filled.max(), max(2, np.median(filled)))))
    headers, body = [trimmed(cell) for cell in grid.iloc[position]], grid.iloc[position + 1 :]
    notes = [f"{label}: skipped {counted(position, 'row')} above the header"] if position else []
    last_named = max((at for at, header in enumerate(headers) if header is not None), default=0)
    kept: dict[int, str] = {}
    for at, header in enumerate(headers):
        if header is not None and not re.fullmatch(r"Unnamed: \d+", str(header)):
            kept[at] = as_name(header, label)
            continue
        cells = body.iloc[:, at].dropna()
        if cells.empty:
            continue
        if not kept and cells.iloc[:1000].astype(str).str.fullmatch(r"\s*\d+(\.0)?\s*").all():
            notes.append(f"{label}: skipped the unnamed column of row numbers")
        elif at > last_named:
            raise FileError(
                f"{label}, row {cells.index[0]}, column {column_letters(at)}: found "
                f"{shown(cells.iloc[0])} under no header; give the column a header or, if a name "
                "or a number in this row holds the separator, put it in quotes"
            )
        else:
            kept[at] = f"column {column_letters(at)}"
    frame = body.iloc[:, list(kept)].set_axis(distinct_headers(list(kept.values())), axis=1)
    again = frame[frame.iloc[:, 0] == frame.columns[0]] if kept else frame
    again = again[(again == list(kept.values())).all(axis=1)]
    if len(again):
        notes.append(f"{label}: skipped the header repeated in row {again.index[0]}")
        frame = frame.drop(index=again.index)
    return Sheet(frame, label, notes=notes)


def column_letters(position: int) -> str:
    """`A` for 0, `AA` for 26."""
    rest, letter = divmod(position, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + letter)
