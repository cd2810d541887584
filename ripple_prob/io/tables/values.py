"""Read whole columns of a sheet as names, numbers or other field values."""

from __future__ import annotations

import copy
import datetime as dt
import json
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.io.tables import cells
from ripple_prob.io.tables.name_columns import note_damaged_ids, read_names
from ripple_prob.io.tables.notation import Notation, SheetNotation, simple_amounts, thousands_mark
from ripple_prob.io.tables.range_cells import HeldRange, resembles_range, with_ranges_quoted
from ripple_prob.io.tables.sheet import Problems, Sheet
from ripple_prob.model.fields import Field, plain
from ripple_prob.model.ranges import NO_RANGE

_ONE_OR_A_THOUSAND = re.compile(r"1[.,]000")
_ANY_NUMBER = Field("number", "any number", bounds=(-math.inf, math.inf))
_HOW_TO_WRITE_A_RANGE = (
    "expected a number, or a range with two dots, such as 0.3..0.9, 30%..90% or 2..4..6w"
)

SplitUnit: TypeAlias = Callable[[object], tuple[object, float | None]]
"""Gives a trimmed cell without its unit, and the size of that unit if it has one."""


class Measured(NamedTuple):
    """By row: a column's numbers, and the size of each cell's own unit. Either may be NaN."""

    numbers: Array
    units: Array
    is_faulty: Array
    describe: Callable[[int], str]  # the place of a faulty row, and what is wrong with it

    def faulty_rows(self) -> Array:
        return np.flatnonzero(self.is_faulty)


class Quantity(NamedTuple):
    """A column's numbers as the model holds them, its other values, and how it was read.

    If any of the numbers is a `Range`, they are objects.
    """

    numbers: Array
    objects: Array | None = None
    unit: str = ""
    warning: str = ""


class ColumnReader:
    """Reads the columns of one sheet. Faults go to `problems`, and remarks to the sheet's notes.

    `numeric_headers` are the columns that may show the decimal mark for one that does not.
    `in_range` marks the rows that are each one figure of a range.
    """

    def __init__(
        self,
        sheet: Sheet,
        problems: Problems,
        decimal: str | None,
        numeric_headers: Iterable[str] = (),
    ) -> None:
        self.sheet = sheet
        self._problems = problems
        self._notation = SheetNotation(sheet, decimal, numeric_headers)
        self._takes_ranges = False
        self.in_range = np.zeros(len(sheet.frame), dtype=bool)

    def taking_ranges(self, sheet: Sheet, in_range: Array) -> ColumnReader:
        """A reader of the same table, once a column's ranges have a row for each figure."""
        reader = copy.copy(self)
        reader.sheet = sheet
        reader.in_range = in_range
        reader._takes_ranges = True
        return reader

    def names(self, headers: Sequence[str]) -> tuple[Array, Array]:
        """Codes [row, header] into the distinct names of these columns, and those names."""
        return read_names(self.sheet, headers, self._problems)

    def field(self, field: Field, header: str) -> tuple[Array, Array | None]:
        """A field's numbers, NaN where there are none, and its other values if there are any."""
        if field.bounds is None:
            return self._cell_by_cell(field, header)
        numbers = self._notation.plain_numbers(self.sheet.frame[header])
        objects = None
        if numbers is None:
            numbers, objects = self._cell_by_cell(field, header)
        self.check_range(numbers, header, field.bounds, whole=field.whole)
        return numbers, objects

    def attribute(self, header: str) -> Array:
        """A column's cells as they are, but for text that is plainly a number."""
        column = self.sheet.frame[header]
        if pd.api.types.infer_dtype(column) == "floating":  # as most of a wide workbook is
            return np.where(column.notna(), column.to_numpy(dtype=object), np.array(None))
        codes, distinct = cells.distinct_cells(column)
        values = np.fromiter(map(cells.attribute_value, distinct), object, len(distinct))
        return np.asarray(values[codes])

    def numeric_attribute(self, header: str) -> Array:
        """A column read as numbers are. Any other cell is kept, for whatever uses it to refuse."""
        column = self.sheet.frame[header]
        numbers = self._notation.plain_numbers(column)
        if numbers is not None:
            return as_objects(numbers)
        codes, distinct = cells.distinct_cells(column)
        notation = self._notation.of_column(distinct)
        is_placeholder = self._placeholders(header, codes, distinct)
        values = np.full(len(distinct), None, dtype=object)
        for code in np.flatnonzero(~is_placeholder).tolist():
            try:
                values[code] = plain(_value(_ANY_NUMBER, distinct[code], notation))
            except (ValueError, OverflowError):
                cell = distinct[code]
                values[code] = str(cell) if isinstance(cell, HeldRange) else cell
        return np.asarray(values[codes])

    def measured(self, header: str, split: SplitUnit, *, two_decimals: bool = False) -> Measured:
        """A column of numbers that may have units. Its faults are left to the caller.

        With `two_decimals`, as for money, a mark before three digits separates thousands.
        """
        column = self.sheet.frame[header]
        grouping = thousands_mark(column) if two_decimals else None
        mark = self._notation.decimal or (cells.OTHER_MARK[grouping] if grouping else None)
        numbers = None if grouping else self._notation.plain_numbers(column)
        if numbers is None:
            numbers = simple_amounts(column, mark)
        if numbers is not None:
            return Measured(numbers, np.full(len(column), np.nan), np.zeros(len(column), bool), str)

        codes, distinct = cells.distinct_cells(column)
        amounts, sizes = zip(*map(split, distinct), strict=True)
        notation = self._notation.of_column(list(amounts))
        notation = notation._replace(mark=mark or notation.mark)
        is_placeholder = self._placeholders(header, codes, distinct)
        numbers = np.full(len(distinct), np.nan)
        faults = {}
        for code in np.flatnonzero(~is_placeholder[:-1]).tolist():
            try:
                if amounts[code] is not None:
                    numbers[code] = _value(_ANY_NUMBER, amounts[code], notation)
            except ModelError:
                faults[code] = "expected a number" + _date_advice(distinct[code])
            except (ValueError, OverflowError) as error:
                faults[code] = self._fault(distinct[code], error)

        def describe(row: int) -> str:
            code = int(codes[row])
            return f"{self.sheet.place(row, header)}: found {shown(distinct[code])}, {faults[code]}"

        units = np.array(sizes, dtype=float)
        return Measured(numbers[codes], units[codes], np.isin(codes, list(faults)), describe)

    def refuse(self, rows: Array, describe: Callable[[int], str]) -> None:
        """Make a problem of each of these rows."""
        self._problems.at_rows(rows, describe)

    def refuse_column(self, message: str) -> None:
        """Make a problem of what no single row is to blame for."""
        self._problems.add(message)

    def _cell_by_cell(self, field: Field, header: str) -> tuple[Array, Array | None]:
        codes, distinct = cells.distinct_cells(self.sheet.frame[header])
        notation = self._notation.of_column(distinct) if field.bounds else Notation()
        is_placeholder = self._placeholders(header, codes, distinct)
        if field.name == "part":
            note_damaged_ids(self.sheet, distinct, "part")
        numbers = np.full(len(distinct), np.nan)
        objects = np.full(len(distinct), None, dtype=object)
        faults = {}  # by code: what follows the cell's place in a message
        for code, cell in enumerate(distinct):
            if cell is None or is_placeholder[code]:
                continue
            try:
                value = _value(field, cell, notation)
            except ModelError as error:
                faults[code] = str(error).removeprefix(f", {field.name}") + _date_advice(cell)
            except (ValueError, OverflowError, RecursionError) as error:
                faults[code] = f": found {shown(cell)}, {self._fault(cell, error)}"
            else:
                if isinstance(value, float):
                    numbers[code] = value
                else:
                    objects[code] = value
        self._problems.at_rows(
            np.flatnonzero(np.isin(codes, list(faults))),
            lambda row: self.sheet.place(row, header) + faults[int(codes[row])],
        )
        if all(value is None for value in objects):
            return numbers[codes], None
        return numbers[codes], objects[codes]

    def _fault(self, cell: object, error: Exception) -> str:
        if self._takes_ranges and resembles_range(cell):
            return _HOW_TO_WRITE_A_RANGE
        return str(error)

    def check_range(
        self, numbers: Array, header: str, bounds: tuple[float, float], *, whole: bool
    ) -> None:
        low, high = bounds
        wrong = (numbers < low) | (numbers > high) | np.isinf(numbers)
        if whole:
            wrong |= (np.floor(numbers) < numbers) & ~self.in_range
        expected = checks.describe_range("whole number" if whole else "number", low, high)

        def describe(row: int) -> str:
            found = numbers[row]
            message = f"{self.sheet.place(row, header)}: found {shown(found)}, expected {expected}"
            if high == 1 and 1 < found <= 100:
                message += " (write a percentage as 30%)"
            return message

        self._problems.at_rows(np.flatnonzero(wrong), describe)

    def _placeholders(self, header: str, codes: Array, distinct: list[Any]) -> Array:
        """A mask of the distinct cells that count as empty, of which the user is told."""
        mask = np.array([cells.stands_for_nothing(cell) for cell in distinct])
        mask &= not self.sheet.is_verbatim or header != "part"
        rows = np.flatnonzero(mask[codes])
        if len(rows):
            example = shown(distinct[codes[rows[0]]])
            self.sheet.note(f"{example} counts as an empty cell ({self.sheet.rows(rows)})", header)
        return mask


def as_objects(numbers: Array) -> Array:
    """Numbers as an attribute holds them: whole ones as integers, and `None` for NaN."""
    codes, distinct = pd.factorize(numbers)  # an empty cell gets the code -1
    values = np.append(distinct.astype(object), [None])
    whole = np.flatnonzero(distinct == np.floor(distinct))
    values[whole] = np.fromiter(map(plain, values[whole]), object, len(whole))
    return np.asarray(values[codes])


def _date_advice(cell: object) -> str:
    is_date = isinstance(cell, dt.date | dt.time)
    return "; the cell is formatted as a date or a time" if is_date else ""


def _value(field: Field, cell: object, notation: Notation) -> Any:
    """A trimmed cell as the field stores it. The range of a number is left to the caller."""
    if isinstance(cell, HeldRange):
        raise ValueError(NO_RANGE)
    if isinstance(cell, str) and cell[0] in "[{" and field.holds_arrays:
        try:
            cell = json.loads(with_ranges_quoted(cell))
        except ValueError:
            raise ValueError("expected a matrix written like [[0.9, 0.1], [0.5, 0.5]]") from None
    if field.bounds and isinstance(cell, str):
        _, high = field.bounds
        if notation.mark is None and high == 1 and _ONE_OR_A_THOUSAND.fullmatch(cell):
            return 1.0  # a probability cannot be a thousand
        return cells.read_number(cell, notation.mark, notation.comma_possible)
    if field.bounds and isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return field.clean(cell, "")
