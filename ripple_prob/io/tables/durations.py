"""A column of lead times, stock or mean times, read into periods."""

from __future__ import annotations

import math

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.io.tables import vocabulary
from ripple_prob.io.tables.cell_units import WORKING_DAY, split_days
from ripple_prob.io.tables.cells import trimmed
from ripple_prob.io.tables.header_words import PERIOD, parse_header
from ripple_prob.io.tables.terms import Terms
from ripple_prob.io.tables.values import ColumnReader, Measured, Quantity
from ripple_prob.model.durations import DAYS_IN
from ripple_prob.model.fields import Field, plain

_DIGITS_KEPT = 9  # as in `Calendar.in_periods`


class DurationReader:
    """Reads the durations of one sheet. A cell's own unit comes before its header's."""

    def __init__(self, reader: ColumnReader, terms: Terms) -> None:
        self._reader = reader
        self._sheet = reader.sheet
        self._terms = terms
        self._calendar = terms.calendar

    def read(self, field: Field, header: str, *, needs_unit: bool) -> Quantity:
        """With `needs_unit`, a plain number under a header without a unit is refused."""
        measured = self._reader.measured(header, split_days)
        self._reader.refuse(measured.faulty_rows(), measured.describe)
        unit = vocabulary.unit_of(header)
        days_each = self._days_each(measured, header)
        filled = ~np.isnan(measured.numbers)
        converted = filled & ~np.isnan(days_each)
        if unit is None and needs_unit:
            self._refuse_cells(filled & ~converted, header, "expected a unit, as other cells have")
        elif unit is None:
            self._note_periods(filled & ~converted, field, header, has_others=bool(converted.any()))

        periods = measured.numbers.copy()
        periods[converted] *= days_each[converted] / (self._calendar.days or math.nan)
        periods[converted] = periods[converted].round(_DIGITS_KEPT)
        if field.whole:
            self._round(periods, converted & (periods >= 0) & ~self._reader.in_range, header)
        assert field.bounds is not None
        self._reader.check_range(periods, header, field.bounds, whole=field.whole)
        self._note_fractions(periods, field, header)

        if self._calendar.days is None and unit not in (None, PERIOD):
            warning = (
                f"{self._sheet.label}, column {shown(header)}: its header says {unit}s, but its "
                "numbers are taken as periods; `period_length=` would convert them"
            )
            return Quantity(periods, unit=f"periods, not {unit}s", warning=warning)
        return Quantity(periods, unit=self._unit_of_duration(measured, header))

    def _days_each(self, measured: Measured, header: str) -> Array:
        """[row]: the days in one of the cell's unit, or else of the header's; NaN for periods."""
        days = measured.units.copy()
        if self._calendar.days is None:
            self._refuse_cells(
                ~np.isnan(days),
                header,
                "but the model does not say how long a period is; set it with `period_length=`",
            )
            return days
        in_header = DAYS_IN.get(vocabulary.unit_of(header) or PERIOD, math.nan)
        days[np.isnan(days)] = WORKING_DAY if parse_header(header).working_days else in_header
        if (days == WORKING_DAY).any():
            self._sheet.note("five working days are taken as seven calendar days", header)
        return days

    def _unit_of_duration(self, measured: Measured, header: str) -> str:
        unit = vocabulary.unit_of(header)
        plural = "working days" if parse_header(header).working_days else f"{unit or PERIOD}s"
        if np.isnan(measured.units).all():
            return plural
        return "as in each cell" if unit is None else f"{plural}, or as in the cell"

    def _round(self, periods: Array, rows: Array, header: str) -> None:
        """To the nearest, halves up. Goods take at least a period on their way."""
        least = (periods > 0) | self._terms.stock_rule
        rounded = np.maximum(np.floor(periods + 0.5), least)
        changed = np.flatnonzero(rows & (rounded != periods))
        if len(changed):
            first = changed[0]
            self._sheet.note(
                f"rounded to whole periods ({self._sheet.rows(changed)}): "
                f"{self._cell(first, header)} is taken as {self._calendar.length(rounded[first])}",
                header,
            )
        periods[changed] = rounded[changed]

    def _note_fractions(self, periods: Array, field: Field, header: str) -> None:
        """The model keeps these fractions, but a run cannot use them."""
        if field.whole:
            rows = np.flatnonzero(self._reader.in_range & (periods > np.floor(periods)))
            remark = "what comes of a range is rounded to whole periods"
        elif field.name == "buffer":
            is_cut = self._calendar.days is not None and not self._terms.stock_rule
            rows = np.flatnonzero(is_cut & (periods > np.floor(periods)))
            remark = "the push rule rounds stock down to whole periods"
        else:
            rows = np.flatnonzero(periods < 1)
            remark = f"a mean time under {self._calendar.length(1)} counts as that long"
        if len(rows):
            self._sheet.note(f"{remark} ({self._sheet.rows(rows)})", header)

    def _note_periods(self, bare: Array, field: Field, header: str, *, has_others: bool) -> None:
        """Under a field's exact name, a column of plain numbers is known to count periods."""
        if self._calendar.days and bare.any() and (has_others or header != field.name):
            rows = self._sheet.rows(np.flatnonzero(bare))
            self._sheet.note(
                f"a number with no unit counts {self._calendar.unit}s ({rows})", header
            )

    def _refuse_cells(self, wrong: Array, header: str, reason: str) -> None:
        self._reader.refuse(
            np.flatnonzero(wrong),
            lambda row: (
                f"{self._sheet.place(row, header)}: found {self._cell(row, header)}, {reason}"
            ),
        )

    def _cell(self, row: int, header: str) -> str:
        return shown(plain(trimmed(self._sheet.frame[header].iloc[row])))
