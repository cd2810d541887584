"""Read whole columns of a sheet as names, numbers or other field values."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted, shown
from ripple_prob.io.tables import cells
from ripple_prob.io.tables.sheet import Problems, Sheet
from ripple_prob.model.fields import Field, as_name, plain

_NUMERIC_ID = re.compile(r"(\d+)[.,](\d+)")

_ANY_NUMBER = Field("number", "any number", bounds=(-math.inf, math.inf))


class ColumnReader:
    """Reads the columns of one sheet. Faults go to `problems`, and remarks to the sheet's notes."""

    def __init__(
        self,
        sheet: Sheet,
        problems: Problems,
        decimal: str | None,
        numeric_headers: Iterable[str] = (),
    ) -> None:
        self.sheet, self._problems = sheet, problems
        self._decimal = None if decimal is None else checks.one_of(decimal, "decimal mark", ".,")
        self._numeric_headers = list(numeric_headers)

    def names(self, headers: Sequence[str]) -> tuple[Array, Array]:
        """Codes [row, header] into the distinct names of these columns, and those names."""
        stacked = self.sheet.frame[list(headers)].to_numpy(dtype=object).ravel()
        codes, found = cells.distinct_cells(pd.Series(stacked, dtype=object))
        codes = codes.reshape(-1, len(headers))
        texts = np.array([_name_or_none(cell) for cell in found], dtype=object)
        bad = ~texts.astype(bool)

        def describe(entry: int) -> str:
            row, position = divmod(entry, len(headers))
            cell = found[codes[row, position]]
            place = self.sheet.place(row, headers[position])
            return f"{place}: found {'nothing' if cell is None else shown(cell)}, expected a name"

        self._problems.at_rows(np.flatnonzero(bad[codes]), describe)
        for name in (n for n in texts[~bad] if (n in ("-", "n/a", "N/A") or "\n" in n)):
            entry = int(np.argmax(texts[codes] == name))
            swallowed = re.search(r"\n.*[,;\t]", name)
            place = self.sheet.place(entry // len(headers), headers[entry % len(headers)])
            if swallowed:
                self._problems.add(
                    f"{place}: {shown(name)} runs over several rows; is a quotation mark missing?"
                )
            else:
                self.sheet.notes.append(f"{place}: {shown(name)} is taken as a firm's name")
        merged, names = pd.factorize(self._without_zero_decimals(texts))
        return merged[codes], np.asarray(names, dtype=object)

    def field(self, field: Field, header: str) -> tuple[Array, Array | None]:
        """A field's numbers, NaN where there are none, and its other values if there are any."""
        column = self.sheet.frame[header]
        numbers = self._plain_numbers(column) if field.bounds else None
        objects = None
        if numbers is None:
            numbers, objects = self._cell_by_cell(field, header)
        if field.bounds:
            low, high = field.bounds
            bad = (numbers < low) | (numbers > high) | np.isinf(numbers)
            bad |= field.whole & (np.floor(numbers) < numbers)
            expected = checks.describe_range("whole number" if field.whole else "number", low, high)
            hint = " (write a percentage as 30%)" if high == 1 else ""
            self._problems.at_rows(
                np.flatnonzero(bad),
                lambda row: (
                    f"{self.sheet.place(row, header)}: found {shown(numbers[row])}, "
                    f"expected {expected}{hint if 1 < numbers[row] <= 100 else ''}"
                ),
            )
        return numbers, objects

    def attribute(self, header: str) -> Array:
        codes, found = cells.distinct_cells(self.sheet.frame[header])
        return np.asarray(np.fromiter(map(cells.attribute_value, found), object, len(found))[codes])

    def numeric_attribute(self, header: str) -> Array:
        """A column read as numbers are. Any other cell is kept, for whatever uses it to refuse."""
        column = self.sheet.frame[header]
        numbers = self._plain_numbers(column)
        if numbers is not None:
            codes, distinct = pd.factorize(numbers)  # an empty cell gets the code -1
            return np.array([*map(plain, distinct), None], dtype=object)[codes]
        codes, found = cells.distinct_cells(column)
        mark, commas_seen = self._decimal_mark(found)
        values = np.full(len(found), None, dtype=object)
        for code, cell in enumerate(found):
            try:
                values[code] = plain(self._value(_ANY_NUMBER, cell, mark, commas_seen))
            except (ValueError, OverflowError):
                values[code] = cell
        blank = np.array([_is_placeholder(cell) for cell in found])
        self._note_placeholders(header, found, codes, blank)
        values[blank] = None
        return np.asarray(values[codes])

    def _plain_numbers(self, column: pd.Series) -> Array | None:
        """The whole column at once, where nothing in it can mean two things."""
        if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
            return np.array(column.to_numpy(dtype=float, na_value=np.nan))
        if self._decimal == "," or self.sheet.may_use_decimal_comma:
            return None
        filled = column.notna().to_numpy()
        values, numbers = column.to_numpy(dtype=object)[filled], np.full(len(column), np.nan)
        if pd.api.types.infer_dtype(values) not in ("string", "floating"):
            return None
        try:
            numbers[filled] = values.astype(float)
        except ValueError:
            return None
        thousands = (np.abs(numbers) >= 1).any() and "," in self._marks_of_sheet()
        return None if thousands or np.isnan(numbers[filled]).any() else numbers

    def _marks_of_sheet(self) -> set[str]:
        samples = (self.sheet.frame[header].iloc[:2000] for header in self._numeric_headers)
        return cells.decimal_marks(cells.trimmed(cell) for sample in samples for cell in sample)

    def _decimal_mark(self, found: list[Any]) -> tuple[str | None, bool]:
        """A column's decimal mark, if anything shows it, and whether a decimal comma was seen."""
        marks = cells.decimal_marks(found) or self._marks_of_sheet()
        return self._decimal or (next(iter(marks)) if len(marks) == 1 else None), "," in marks

    def _note_placeholders(self, header: str, found: list[Any], codes: Array, blank: Array) -> None:
        if len(blanks := np.flatnonzero(blank[codes])):
            self.sheet.notes.append(
                f"{self.sheet.label}, column {shown(header)}: {shown(found[codes[blanks[0]]])} "
                f"counts as an empty cell ({self.sheet.rows(blanks)})"
            )

    def _cell_by_cell(self, field: Field, header: str) -> tuple[Array, Array | None]:
        codes, found = cells.distinct_cells(self.sheet.frame[header])
        mark, commas_seen = self._decimal_mark(found) if field.bounds else (None, False)
        numbers, objects = np.full(len(found), np.nan), np.full(len(found), None, dtype=object)
        blank, faults = np.zeros(len(found), dtype=bool), {}
        for code, cell in enumerate(found):
            if cell is None:
                continue
            if _is_placeholder(cell):
                blank[code] = True
                continue
            try:
                value = self._value(field, cell, mark, commas_seen)
            except ModelError as error:
                faults[code] = str(error).removeprefix(f", {field.name}")
            except (ValueError, RecursionError) as error:
                faults[code] = f": found {shown(cell)}, {error}"
            else:
                (numbers if isinstance(value, float) else objects)[code] = value
        self._problems.at_rows(
            np.flatnonzero(np.isin(codes, list(faults))),
            lambda row: self.sheet.place(row, header) + faults[int(codes[row])],
        )
        self._note_placeholders(header, found, codes, blank)
        return numbers[codes], objects[codes] if any(v is not None for v in objects) else None

    def _value(self, field: Field, cell: Any, mark: str | None, commas_seen: bool) -> Any:
        if isinstance(cell, str) and cell[0] in "[{" and (field.axes or field.name == "table"):
            try:
                cell = json.loads(cell)
            except ValueError:
                raise ValueError(
                    "expected a matrix written like [[0.9, 0.1], [0.5, 0.5]]"
                ) from None
        if isinstance(cell, str) and field.bounds:
            if mark is None and field.bounds[1] == 1 and re.fullmatch(r"1[.,]000", cell):
                return 1.0  # a probability cannot be a thousand
            return cells.read_number(cell, mark, commas_seen or self.sheet.may_use_decimal_comma)
        if field.bounds and isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        return field.clean(cell, "")

    def _without_zero_decimals(self, names: Array) -> Array:
        """`1001.0` is the id `1001`, unless a name such as `1.5` shows that decimals count."""
        matches = {
            at: match
            for at, name in enumerate(names)
            if name and name[0].isdigit() and (match := _NUMERIC_ID.fullmatch(name))
        }
        if matches and all(match[2] in ("0", "00") for match in matches.values()):
            example = next(iter(matches.values()))
            self.sheet.notes.append(
                f"{self.sheet.label}: read {counted(len(matches), 'name')} like "
                f"{shown(example[0])} as {shown(example[1])}"
            )
            for at, match in matches.items():
                names[at] = match[1]
        return names


def _is_placeholder(cell: Any) -> bool:
    return cells.is_spreadsheet_error(cell) or cells.stands_for_nothing(cell)


def _name_or_none(cell: Any) -> str | None:
    if isinstance(cell, str):
        return None if cells.is_spreadsheet_error(cell) else cell
    try:
        return as_name(cell, "")
    except ModelError:
        return None
