"""A column with ranges in it is read as a longer one, with a row for each of their figures.

So a range has every notation and unit that a number has. Until the model takes them, the numbers
of such a column are objects, among which the ranges stand in place of their means.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.io.tables.cells import distinct_cells
from ripple_prob.io.tables.range_cells import RangeCell, may_hold_ranges, range_in
from ripple_prob.io.tables.values import ColumnReader, Quantity
from ripple_prob.model.columns import Columns, Kind
from ripple_prob.model.fields import Field
from ripple_prob.model.ranges import FORMS, Range

_MOST_FIGURES = 3


def read_with_ranges(
    reader: ColumnReader, field: Field, header: str, read: Callable[[ColumnReader], Quantity]
) -> Quantity:
    """What `read` makes of a field's column, in any cell of which there may be a range."""
    column = reader.sheet.frame[header]
    if field.bounds is None:
        return read(reader)
    if not may_hold_ranges(column):
        return read(reader.taking_ranges(reader.sheet, np.zeros(len(column), dtype=bool)))

    codes, distinct = distinct_cells(column)
    ranges = [range_in(cell) for cell in distinct]
    counts = np.array([1 if own is None else len(own.figures) for own in ranges])[codes]
    rows = np.repeat(np.arange(len(column)), counts)
    starts = np.cumsum(counts) - counts
    figures = _figures(distinct, ranges)[codes[rows], np.arange(len(rows)) - starts[rows]]
    longer = reader.sheet.with_rows(rows)
    longer.frame = longer.frame.copy(deep=False)
    longer.frame[header] = pd.Series(figures, index=longer.frame.index, dtype=object)
    quantity = read(reader.taking_ranges(longer, counts[rows] > 1))

    values = np.full(len(distinct), np.nan, dtype=object)
    is_disordered = np.zeros(len(distinct), dtype=bool)
    for code, row in zip(*np.unique(codes, return_index=True), strict=True):
        numbers = quantity.numbers[starts[row] : starts[row] + counts[row]].tolist()
        if (own := ranges[code]) is None:
            values[code] = numbers[0]
        elif np.isfinite(numbers).all():  # any other has been refused
            is_disordered[code] = numbers != sorted(numbers)
            guess = Range(*sorted(numbers), name=own.name, whole=field.whole)
            values[code] = guess if guess.low < guess.high else float(guess)

    def describe(row: int) -> str:
        found = shown(distinct[codes[row]])
        return f"{reader.sheet.place(row, header)}: found {found}, expected {FORMS}"

    reader.refuse(np.flatnonzero(is_disordered[codes]), describe)
    objects = None if quantity.objects is None else quantity.objects[starts]
    return quantity._replace(numbers=values[codes], objects=objects)


def _figures(cells: list[object], ranges: list[RangeCell | None]) -> Array:
    """[cell, figure]. A cell that is no range is its own first figure."""
    figures = np.full((len(cells), _MOST_FIGURES), None, dtype=object)
    for code, (cell, own) in enumerate(zip(cells, ranges, strict=True)):
        for position, figure in enumerate((cell,) if own is None else own.figures):
            figures[code, position] = figure
    return figures


def stated(columns: Columns, kind: Kind, name: str) -> Array:
    """A model's column, with each range in the place of its mean."""
    column = columns.column(kind, name)
    rows, ranges = columns.ranges(name)
    if kind != "numbers" or len(rows) == 0:
        return column
    column = column.astype(object)
    column[rows] = ranges
    return column


def store(columns: Columns, kind: Kind, name: str, rows: Array | slice, values: Array) -> None:
    """Put some values into a model's column, and any ranges among them behind their means."""
    columns.column(kind, name)[rows] = values
    if kind == "numbers" and values.dtype == object:
        is_range = np.array([isinstance(value, Range) for value in values], dtype=bool)
        columns.column("ranges", name)[rows] = np.where(is_range, values, np.array(None))
