"""Tables as an xlsx file, through XlsxWriter."""

from __future__ import annotations

import datetime as dt
import io
import json
import math
import re
import tempfile
import traceback
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ripple_prob.errors import FileError, shown
from ripple_prob.io.disk import replacing

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

# Excel's limits
_ROWS_PER_SHEET = 1_048_575  # below the header
_LONGEST_CELL = 32_767
_LONGEST_SHEET_NAME = 31
_FIRST_YEAR = 1900
_NOT_IN_SHEET_NAMES = re.compile(r"[][:*?/\\']")

_ROOM_FOR_PART_NUMBER = 4
_ROWS_AT_ONCE = 10_000
_BOOK_OPTIONS = {"constant_memory": True, "use_zip64": True, "default_date_format": "yyyy-mm-dd"}
_HEADER_STYLE = {"bold": True, "bg_color": "#F1F4F8", "bottom": 1}
# Widths of columns, in characters
_NARROWEST = 10
_WIDEST = 120
_MARGIN = 3
_ROWS_MEASURED = 200


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """A sheet for each table; a long one continues on more. Text is never taken as a formula."""
    with replacing(path) as draft:
        try:
            # XlsxWriter keeps each sheet in a file of its own, and leaves these if it fails.
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                packed = _packed(tables, path, scratch)
        except OSError as error:
            raise FileError(
                f"{path}: cannot be written: {error.strerror} "
                "(in the folder for temporary files, which TMPDIR sets)"
            ) from None
        draft.write_bytes(packed)


def _packed(tables: Mapping[str, pd.DataFrame], path: Path, scratch: str) -> bytes:
    """The bytes of the workbook."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    # In memory, because an archive that fails on disk tries again, aloud, when it is collected.
    archive = io.BytesIO()
    # No `with`, which would pack a whole workbook on the way out of an error or Ctrl-C.
    book = xlsxwriter.Workbook(archive, {**_BOOK_OPTIONS, "tmpdir": scratch})
    try:
        header_style = book.add_format(_HEADER_STYLE)
        for name, table in tables.items():
            for title, part in _parts(name, table):
                sheet = book.add_worksheet(title)
                _write_header(sheet, part, header_style)
                _write_cells(sheet, part, path)
        book.close()
    except FileCreateError as error:
        (cause,) = error.args
        traceback.clear_frames(cause.__traceback__)  # lets go of the archive while it is open
        raise cause from None
    finally:
        for sheet in book.worksheets():
            with suppress(OSError):
                sheet.row_data_fh.close()
    return archive.getvalue()


def _parts(name: str, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The title and the rows of each sheet that a table needs; an empty table gets one."""
    stem = _NOT_IN_SHEET_NAMES.sub("", name)[: _LONGEST_SHEET_NAME - _ROOM_FOR_PART_NUMBER]
    starts = range(0, max(len(table), 1), _ROWS_PER_SHEET)
    for number, start in enumerate(starts, start=1):
        title = stem if number == 1 else f"{stem} {number}"
        yield title, table.iloc[start : start + _ROWS_PER_SHEET]


def _write_header(sheet: Worksheet, table: pd.DataFrame, style: Format) -> None:
    for position, header in enumerate(table.columns):
        sheet.set_column(position, position, _width(str(header), table.iloc[:, position]))
        sheet.write_string(0, position, str(header), style)
    sheet.freeze_panes(1, 0)
    last_column = max(len(table.columns) - 1, 0)
    sheet.autofilter(0, 0, len(table), last_column)


def _width(header: str, column: pd.Series) -> int:
    texts = [header]
    if not pd.api.types.is_numeric_dtype(column):
        texts += map(str, column.iloc[:_ROWS_MEASURED].tolist())
    longest = max(_NARROWEST, *map(len, texts))
    return min(longest, _WIDEST) + _MARGIN


def _write_cells(sheet: Worksheet, table: pd.DataFrame, path: Path) -> None:
    """Missing and infinite values stay empty."""
    for row, cells in enumerate(_rows(table), start=1):
        for column, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, int | float):
                if math.isfinite(cell):
                    sheet.write_number(row, column, cell)
            elif type(cell) is dt.date and cell.year >= _FIRST_YEAR:
                sheet.write_datetime(row, column, cell)
            elif cell is not None and cell is not pd.NA:
                sheet.write_string(row, column, _cell_text(cell, path))


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """A few at a time: a whole sheet as Python's objects is large, and Ctrl-C would wait for it."""
    for start in range(0, len(table), _ROWS_AT_ONCE):
        yield from table.iloc[start : start + _ROWS_AT_ONCE].to_numpy(dtype=object).tolist()


def _cell_text(cell: object, path: Path) -> str:
    text = json.dumps(cell, ensure_ascii=False) if isinstance(cell, list | dict) else str(cell)
    if len(text) > _LONGEST_CELL:
        raise FileError(f"{path}: {shown(text)} is too long for a cell; save as YAML or JSON")
    return text
