"""CSV and TSV, with whichever separator the file uses."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice

import pandas as pd

from ripple_prob.errors import FileError
from ripple_prob.io import limits
from ripple_prob.io.grid import HEADER_SEARCH_ROWS, Wanted, find_table
from ripple_prob.io.tables import Sheet

SEPARATORS = ",;\t|"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PROTECTED = re.compile(r"^'(?='*[-=+@\t\r])")


def read_delimited(text: str, wanted: Wanted, label: str) -> Sheet:
    rows = text.count("\n") + 1
    if rows > limits.MOST_ROWS:
        raise FileError(f"{label}: it has {rows:,} lines, and the limit is {limits.MOST_ROWS:,}")
    hint = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text)  # Excel's way of naming the separator
    text = text[hint.end() :] if hint else text
    try:
        separator = hint[1] if hint and hint[1] in SEPARATORS else _separator(text[: 2**18], wanted)
        grid = _grid(text, separator, rows, label)
    except (csv.Error, pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        opened = re.search(r"inside string starting at row (\d+)", str(error))
        if opened:
            raise FileError(
                f"{label}, row {int(opened[1]) + 1}: a quotation mark is never closed"
            ) from None
        raise FileError(f"{label}: it cannot be read as a table: {str(error).strip()}") from None
    if "'" in text and re.search(r"'[-=+@\t]", text):  # undo `protect`
        grid = grid.replace(_PROTECTED, "", regex=True).astype(object)
    sheet = find_table(grid.set_axis(pd.RangeIndex(1, len(grid) + 1)), wanted, label)
    sheet.may_use_decimal_comma = separator == ";"
    return sheet


def _head(text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text[:130_000]), delimiter=separator, skipinitialspace=True)
    return list(islice(reader, HEADER_SEARCH_ROWS))


def _separator(text: str, wanted: Wanted) -> str:
    """The separator that reveals the header, or else the one that splits the most rows."""

    def merit(separator: str) -> tuple[int, int]:
        rows = _head(text, separator)
        header = wanted.header_row(rows)
        return 0 if header is None else len(rows[header]), sum(len(row) > 1 for row in rows)

    return max(SEPARATORS, key=merit)


def _grid(text: str, separator: str, rows: int, label: str) -> pd.DataFrame:
    def parse(width: int) -> pd.DataFrame:
        if width > limits.MOST_COLUMNS or width * rows > limits.MOST_CELLS:
            raise FileError(
                f"{label}: it has {rows:,} rows of up to {width:,} cells; the limits are "
                f"{limits.MOST_COLUMNS:,} columns and {limits.MOST_CELLS:,} cells"
            )
        return pd.read_csv(
            io.BytesIO(text.encode("utf-8", "replace")),
            sep=separator,
            names=range(width),
            dtype=object,
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )

    first_line = text.partition("\n")[0].count(separator) if text.find("\n") > 130_000 else 0
    try:
        return parse(max([1, first_line, *map(len, _head(text, separator))]))
    except pd.errors.ParserError as error:
        if "Expected" not in str(error):
            raise
    every_row = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return parse(max(map(len, every_row)))


def protect(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip("'").startswith(FORMULA_STARTS):
        return "'" + cell
    return cell


def csv_text(table: pd.DataFrame, separator: str = ",") -> str:
    """A table's columns as CSV, with names protected."""
    safe = table.rename(columns=protect)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, table.iloc[:, position].map(protect))
    return str(safe.to_csv(index=False, sep=separator, lineterminator="\n"))
