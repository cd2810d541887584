"""Spreadsheets: xlsx, xls and ods in; xlsx out."""

from __future__ import annotations

import io
import json
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ripple_prob.errors import FileError, byte_size, shown, unknown
from ripple_prob.io import limits
from ripple_prob.io.disk import replacing
from ripple_prob.io.grid import HEADER_SEARCH_ROWS, Wanted, find_table
from ripple_prob.io.tables import Sheet

ZIP_SIGNATURE, OLE_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ROWS_PER_SHEET, _LONGEST_CELL, _LONGEST_SHEET_NAME = 1_048_575, 32_767, 31
_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]{1,4})(\d{1,9})["']""")
_ERROR_CELL = re.compile(rb"""<(?:\w+:)?c (?=[^>]*\bt=["']e["'])[^>]*?\br=["']([A-Z]+\d+)["']""")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([ /][^>]*)?>")


class Workbook:
    """A workbook that has passed the limits on size."""

    def __init__(self, data: bytes, label: str) -> None:
        from python_calamine import CalamineWorkbook

        self._label = label
        self.notes: list[str] = []
        try:
            if data.startswith(ZIP_SIGNATURE):
                self._inspect(zipfile.ZipFile(io.BytesIO(data)), len(data))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except (FileError, KeyboardInterrupt):
            raise
        except BaseException as error:  # a panic in the reader is not an `Exception`
            raise self._damaged(error) from None
        self.names: list[str] = list(self._book.sheet_names)

    def named(self, name: str) -> str:
        """The sheet with this name, whatever its case."""
        matches = [n for n in self.names if n == name] or [
            n for n in self.names if n.strip().casefold() == str(name).strip().casefold()
        ]
        if len(matches) != 1:
            raise FileError(f"{self._label}: {unknown('sheet', name, self.names)}")
        return matches[0]

    def holding(self, wanted: Wanted) -> list[str]:
        """The sheets that have the headers of a kind of table."""
        return [
            n
            for n in self.names
            if wanted.header_row(self._rows(n, HEADER_SEARCH_ROWS)) is not None
        ]

    def choose(self, wanted: Wanted, what: str, flag: str) -> str:
        """The only sheet that can hold a table, or an error that names the flag."""
        matches = self.names if len(self.names) == 1 else self.holding(wanted)
        if len(matches) == 1:
            return matches[0]
        found = (
            f"{len(matches)} sheets could hold" if matches else "no sheet has the usual headers of"
        )
        raise FileError(
            f"{self._label}: {found} the {what}: {shown(matches or self.names, 200)}; choose with "
            f"--{flag} NAME (in Python, {flag.replace('-', '_')}=)"
        )

    def table(self, name: str, wanted: Wanted) -> Sheet:
        rows = self._rows(name, None)
        grid = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
        blank = grid.map(lambda cell: isinstance(cell, str) and not cell.strip())
        return find_table(
            grid.mask(blank, None) if len(rows) else grid,
            wanted,
            f"{self._label}, sheet {shown(name)}",
        )

    def _rows(self, name: str, most: int | None) -> list[list[Any]]:
        try:
            return list(
                self._book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most)
            )
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            raise self._damaged(error) from None

    def _damaged(self, error: BaseException) -> FileError:
        return FileError(
            f"{self._label}: it cannot be read as a workbook; it may be damaged or have a password "
            f"({shown(str(error))})"
        )

    def _inspect(self, archive: zipfile.ZipFile, size: int) -> None:
        """Measure what the reader would expand, without trusting the sizes that the file states."""
        most = min(
            limits.MOST_FILE_BYTES,
            max(limits.FREE_UNPACKED_BYTES, limits.MOST_UNPACKED_GROWTH * size),
        )
        unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > most:
            raise FileError(
                f"{self._label}: it unpacks to {byte_size(unpacked)}; the "
                f"limit for its size is {byte_size(most)}"
            )
        errors: list[str] = []
        for entry in archive.infolist():
            # Reading stops at the stated size and then fails its checksum if there was more.
            measure = _ods_extent if entry.filename == "content.xml" else _xlsx_extent
            cells = measure(_chunks(archive, entry), errors)
            if cells > min(
                limits.MOST_CELLS,
                max(limits.FREE_SHEET_CELLS, limits.MOST_CELLS_PER_BYTE * entry.file_size),
            ):
                raise FileError(
                    f"{self._label}: a sheet spans {cells:,} cells, nearly all empty or repeated; "
                    "delete any stray cell far from the table"
                )
        if errors:
            self.notes.append(
                f"{self._label}: cells with a spreadsheet error count as empty: {shown(errors[:8])}"
            )


def _chunks(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """An entry's bytes, cut between tags."""
    with archive.open(entry) as stream:
        rest = b""
        while chunk := stream.read(2**22):
            whole, bracket, rest = (rest[-4096:] + chunk).rpartition(b">")
            yield whole + bracket


def _xlsx_extent(chunks: Iterator[bytes], errors: list[str]) -> int:
    rows = columns = 0
    for chunk in chunks:
        cells = _CELL.findall(chunk)
        for letters in {letters for letters, _ in cells}:
            columns = max(columns, sum((c - 64) * 26**p for p, c in enumerate(reversed(letters))))
        rows = max([rows, *map(int, {number for _, number in cells})])
        if b't="e"' in chunk:
            errors += [cell.decode() for cell in _ERROR_CELL.findall(chunk)]
    return rows * columns


def _ods_extent(chunks: Iterator[bytes], errors: list[str]) -> int:
    total = rows = columns = row = column = 0
    for chunk in chunks:
        for tag, attributes in _ODS_PART.findall(chunk):
            repeated = re.search(rb"""-repeated=["'](\d{1,18})""", attributes)
            times = int(repeated[1]) if repeated else 1
            if tag == b"table":
                total, rows, columns, row = total + rows * columns, 0, 0, 0
            elif tag == b"table-row":
                row, column = row + times, 0
            else:
                column += times
                if b"value-type" in attributes:
                    rows, columns = row, max(columns, column)
                if b'value-type="error"' in attributes:
                    errors.append(f"row {row}, column {column}")
    return total + rows * columns


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """A sheet for each table; a long one continues on more. Text is never taken as a formula."""
    import xlsxwriter

    with (
        replacing(path) as draft,
        draft.open("wb") as stream,
        xlsxwriter.Workbook(stream, {"constant_memory": True, "use_zip64": True}) as book,
    ):
        heading = book.add_format({"bold": True, "bg_color": "#F1F4F8", "bottom": 1})
        for name, table in tables.items():
            for part, first in enumerate(range(0, max(len(table), 1), _ROWS_PER_SHEET)):
                title = re.sub(r"[][:*?/\\']", "", name)[: _LONGEST_SHEET_NAME - 4] + (
                    f" {part + 1}" if part else ""
                )
                _write_sheet(
                    book.add_worksheet(title),
                    table.iloc[first : first + _ROWS_PER_SHEET],
                    heading,
                    path,
                )


def _write_sheet(sheet: Any, table: pd.DataFrame, heading: Any, path: Path) -> None:
    for column, header in enumerate(table.columns):
        numeric = pd.api.types.is_numeric_dtype(table.iloc[:, column])
        cells = [] if numeric else table.iloc[:200, column].tolist()
        sheet.set_column(
            column, column, min(max(10, *(len(str(c)) for c in [header, *cells])), 120) + 3
        )
        sheet.write_string(0, column, str(header), heading)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), max(table.shape[1] - 1, 0))
    for row, cells in enumerate(table.to_numpy(dtype=object).tolist(), start=1):
        for column, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, int | float):
                if math.isfinite(cell):
                    sheet.write_number(row, column, cell)
            elif cell is not None and cell is not pd.NA:
                text = (
                    json.dumps(cell, ensure_ascii=False)
                    if isinstance(cell, list | dict)
                    else str(cell)
                )
                if len(text) > _LONGEST_CELL:
                    raise FileError(
                        f"{path}: {shown(text)} is too long for a cell; save as YAML or JSON"
                    )
                sheet.write_string(row, column, text)
