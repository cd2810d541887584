"""Scan the XML of an xlsx or ods file before it is read.

The reader fills the whole rectangle that a sheet spans, so a tiny file could exhaust the memory.
It also gives cells such as `#N/A` as empty, without a word.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from ripple_prob.errors import FileError, byte_size
from ripple_prob.io import limits

_CHUNK_BYTES = 2**22
_LONGEST_TAG = 4096
_LETTERS = 26
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]{1,4})(\d{1,9})["']""")
_XLSX_ERROR = re.compile(rb"""<(?:\w+:)?c (?=[^>]*\bt=["']e["'])[^>]*?\br=["']([A-Z]+\d+)["']""")
_ODS_CONTENT = "content.xml"
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([ /][^>]*)?>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d{1,18})""")


class _Scan(NamedTuple):
    """How many cells the sheets of one entry span, and which of them hold an error."""

    area: int
    error_cells: list[str]


def inspect_archive(data: bytes, label: str) -> list[str]:
    """Refuse a workbook that would grow too large, and list the cells that hold an error."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_unpacked_size(archive, len(data), label)
    error_cells = []
    for entry in archive.infolist():
        scanner = _scan_ods if entry.filename == _ODS_CONTENT else _scan_xlsx
        scan = scanner(_chunks(archive, entry))
        allowed = max(limits.FREE_SHEET_CELLS, limits.MOST_CELLS_PER_BYTE * entry.file_size)
        if scan.area > min(allowed, limits.MOST_CELLS):
            raise FileError(
                f"{label}: a sheet spans {scan.area:,} cells, nearly all empty or repeated; "
                "delete any stray cell far from the table"
            )
        error_cells += scan.error_cells
    return error_cells


def _check_unpacked_size(archive: zipfile.ZipFile, packed: int, label: str) -> None:
    """An entry cannot understate its size: reading stops there, and then fails the checksum."""
    allowed = max(limits.FREE_UNPACKED_BYTES, limits.MOST_UNPACKED_GROWTH * packed)
    allowed = min(allowed, limits.MOST_FILE_BYTES)
    unpacked = sum(entry.file_size for entry in archive.infolist())
    if unpacked > allowed:
        raise FileError(
            f"{label}: it unpacks to {byte_size(unpacked)}; the limit for its size is "
            f"{byte_size(allowed)}"
        )


def _chunks(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """An entry's bytes, cut between tags."""
    with archive.open(entry) as stream:
        unfinished = b""
        while chunk := stream.read(_CHUNK_BYTES):
            whole, bracket, unfinished = (unfinished[-_LONGEST_TAG:] + chunk).rpartition(b">")
            yield whole + bracket


def _scan_xlsx(chunks: Iterator[bytes]) -> _Scan:
    """Each cell states its own address, such as `B7`."""
    height = 0
    width = 0
    error_cells = []
    for chunk in chunks:
        addresses = _XLSX_CELL.findall(chunk)
        columns = {letters for letters, _ in addresses}
        rows = {digits for _, digits in addresses}
        width = max([width, *map(_column_number, columns)])
        height = max([height, *map(int, rows)])
        if b't="e"' in chunk:
            error_cells += [address.decode() for address in _XLSX_ERROR.findall(chunk)]
    return _Scan(area=height * width, error_cells=error_cells)


def _column_number(letters: bytes) -> int:
    """1 for `A`, 27 for `AA`."""
    number = 0
    for letter in letters:
        number = _LETTERS * number + letter - ord("A") + 1
    return number


def _scan_ods(chunks: Iterator[bytes]) -> _Scan:
    """Cells have no address, and a row or a cell may stand for many. One entry has all sheets."""
    earlier_sheets = 0  # their area
    height = width = 0  # of this sheet, up to its last value
    row = column = 0
    error_cells = []
    for chunk in chunks:
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeats = _ODS_REPEATS.search(attributes)
            count = int(repeats[1]) if repeats else 1
            if tag == b"table":
                earlier_sheets += height * width
                height = width = row = 0
            elif tag == b"table-row":
                row += count
                column = 0
            else:
                column += count
                if b"value-type" in attributes:
                    height = row
                    width = max(width, column)
                if b'value-type="error"' in attributes:
                    error_cells.append(f"row {row}, column {column}")
    return _Scan(area=earlier_sheets + height * width, error_cells=error_cells)
