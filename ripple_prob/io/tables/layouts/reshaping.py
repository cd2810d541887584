"""Sheets whose cells were moved, and that still name each cell's place in the file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import FileError
from ripple_prob.io import limits
from ripple_prob.io.tables import cells
from ripple_prob.io.tables.name_columns import name_or_none
from ripple_prob.io.tables.sheet import Sheet, distinct_headers

NOWHERE = -1  # as a row or a column: the cell is empty


@dataclass
class Grid(Sheet):
    """All the cells of a sheet under the letters of their columns, with any headers among them."""


@dataclass
class Reshaped(Sheet):
    """`origins` has, for a column that was gathered from several, the header of each row's own."""

    origins: Mapping[str, pd.Categorical] = field(default_factory=dict)

    def place(self, row: int, header: str | None = None) -> str:
        if header is not None and header in self.origins:
            origin = self.origins[header][row]
            header = origin if isinstance(origin, str) else None
        return super().place(row, header)

    def with_rows(self, rows: Array) -> Sheet:
        origins = {name: own[rows] for name, own in self.origins.items()}
        return replace(self, frame=self.frame.iloc[rows], origins=origins)

    def columns_behind(self, header: str) -> list[str]:
        """The headers in the file of the cells in a column."""
        if header not in self.origins:
            return [header]
        return list(self.origins[header].remove_unused_categories().categories)


class Source(NamedTuple):
    """By new row: the position of a cell's column, and of its row if that is another."""

    columns: Array | int
    rows: Array | None = None


def gathered(sheet: Sheet, rows: Array, sources: Mapping[str, Source]) -> Reshaped:
    """A sheet with a row for each of `rows`, and a column for each of `sources`."""
    require_room(sheet, len(rows), len(sources))
    values = sheet.frame.to_numpy(dtype=object)
    columns = {}
    origins = {}
    for header, source in sources.items():
        at_rows = rows if source.rows is None else source.rows
        at_columns = np.broadcast_to(source.columns, rows.shape)
        is_empty = (at_rows == NOWHERE) | (at_columns == NOWHERE)
        columns[header] = blanked(values[at_rows, at_columns], is_empty)
        origins[header] = pd.Categorical.from_codes(at_columns, sheet.headers)
    return reshaped(sheet, rows, columns, origins)


def reshaped(
    sheet: Sheet, rows: Array, columns: Mapping[str, Array], origins: Mapping[str, pd.Categorical]
) -> Reshaped:
    """New columns, whose rows come from these rows of a sheet."""
    index = sheet.frame.index[rows]
    series = {header: pd.Series(column, dtype=column.dtype) for header, column in columns.items()}
    place = {own.name: getattr(sheet, own.name) for own in fields(Sheet) if own.name != "frame"}
    return Reshaped(frame=pd.DataFrame(series).set_axis(index), origins=origins, **place)


def without_copies(sheet: Sheet) -> Sheet:
    """A sheet less the rows that are an earlier one in every cell."""
    codes = {header: cells.distinct_cells(sheet.frame[header])[0] for header in sheet.headers}
    return sheet.with_rows(~pd.DataFrame(codes).duplicated().to_numpy())


def require_room(sheet: Sheet, links: int, columns: int) -> None:
    """Refuse a sheet that would grow beyond the limits once each link has its own row."""
    by_growth = max(limits.FREE_SHEET_CELLS, limits.MOST_RESHAPED_GROWTH * sheet.frame.size)
    most_cells = min(by_growth, limits.MOST_CELLS)
    if links > limits.MOST_ROWS or links * columns > most_cells:
        raise FileError(
            f"{sheet.label}: it would give {links:,} links with {columns:,} columns; the limits "
            f"are {limits.MOST_ROWS:,} links and, for a table of this size, {most_cells:,} cells"
        )


def free_header(wanted: str, taken: list[str]) -> str:
    """A header for a new column, which no other has."""
    header = wanted
    while header in taken:
        header = distinct_headers([header, header])[-1]
    return header


def names_in(column: pd.Series) -> Array:
    """The name in each cell, or `None`."""
    codes, distinct = cells.distinct_cells(column)
    return np.asarray(np.array([_name(cell) for cell in distinct], dtype=object)[codes])


def is_filled(column: pd.Series) -> Array:
    """A mask of the cells that hold more than padding."""
    codes, distinct = cells.distinct_cells(column)
    return np.asarray(np.array([cell is not None for cell in distinct])[codes])


def filled_cells(frame: pd.DataFrame) -> Array:
    """[row, column]: `is_filled` for a frame that may be wide and nearly empty."""
    filled = np.array(frame.notna().to_numpy(dtype=bool))
    filled[filled] = is_filled(pd.Series(frame.to_numpy(dtype=object)[filled], dtype=object))
    return filled


def blanked(cells: Array, mask: Array) -> Array:
    """A copy of some cells, with `None` where the mask is set."""
    copy = cells.astype(object)
    copy[mask] = None
    return copy


def last_marked(marked: Array) -> Array:
    """For each position the last marked one up to it, along the last axis; else `NOWHERE`."""
    positions = np.where(marked, np.arange(marked.shape[-1], dtype=np.int32), NOWHERE)
    return np.asarray(np.maximum.accumulate(positions, axis=-1))


def _name(cell: Any) -> str | None:
    return None if cell is None else name_or_none(cell)
