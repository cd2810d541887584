"""Columns with a unit, in the header or in the cells, read into periods and fractions."""

from __future__ import annotations

import re

import numpy as np

from ripple_prob.errors import counted, shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables import vocabulary
from ripple_prob.io.tables.cell_units import (
    WORKING_DAY,
    has_large_numbers,
    split_nothing,
    split_percent,
    split_scale,
)
from ripple_prob.io.tables.cells import trimmed
from ripple_prob.io.tables.currencies import mixed_by_column, mixed_in_cells
from ripple_prob.io.tables.durations import DurationReader
from ripple_prob.io.tables.header_words import PERIOD, SCALES, parse_header
from ripple_prob.io.tables.headers import columns_option, squashed
from ripple_prob.io.tables.range_cells import HeldRange
from ripple_prob.io.tables.range_columns import read_with_ranges
from ripple_prob.io.tables.terms import Terms
from ripple_prob.io.tables.values import ColumnReader, Measured, Quantity
from ripple_prob.model.durations import DAYS_IN
from ripple_prob.model.fields import FIELDS, Field

_MEASURE = re.compile("(?:base|order)?(?:uom|unit|unitofmeasure(?:ment)?)|meins")
_CHANCES = ("failure", "recovery")


class QuantityReader:
    """Reads the figures of one sheet under the terms of a run."""

    def __init__(self, reader: ColumnReader, terms: Terms) -> None:
        self._reader = reader
        self._sheet = reader.sheet
        self._terms = terms
        self._calendar = terms.calendar

    def field(self, name: str, header: str, *, is_guessed: bool = False) -> Quantity:
        """A field of firms or links. A cell that cannot be one is a problem."""
        field = FIELDS[name]

        def read(reader: ColumnReader) -> Quantity:
            return QuantityReader(reader, self._terms)._field(field, header, is_guessed=is_guessed)

        return read_with_ranges(self._reader, field, header, read)

    def _field(self, field: Field, header: str, *, is_guessed: bool) -> Quantity:
        name = field.name
        if field.duration:
            return DurationReader(self._reader, self._terms).read(
                field, header, needs_unit=is_guessed
            )
        if name == "value":
            quantity = self._value(field, header)
            return self._in_one_currency(quantity, name, header, is_guessed=is_guessed)
        quantity = self._fraction(field, header)
        unit = parse_header(header).unit
        if name in _CHANCES and unit not in (None, PERIOD, self._calendar.unit):
            return quantity._replace(warning=self._unconverted(header, str(unit)))
        return quantity

    def weight(self, name: str, header: str, *, is_guessed: bool = False) -> Quantity:
        """`share` or `volume`. Any other cell is kept, for whatever uses it to refuse."""
        if name == "share":
            measured = self._reader.measured(header, split_percent)
            quantity = self._shares(measured, header)
        else:
            is_money = _is_money(name, header)
            measured = self._amounts(header, is_money=is_money)
            quantity = self._per_period(measured, header)
            quantity = self._in_one_currency(quantity, name, header, is_guessed=is_guessed)
            self._note_volume(header, is_money=is_money)
        unread = measured.faulty_rows()
        if len(unread) == 0:
            return quantity
        if self._terms.planning:
            self._sheet.notes.append(
                f"{measured.describe(unread[0])}; the stock rule cannot use "
                f"{counted(len(unread), 'such cell')} as the {name}"
            )
        objects = np.full(len(quantity.numbers), None, dtype=object)
        objects[unread] = np.fromiter(map(_kept, self._sheet.frame[header].iloc[unread]), object)
        return quantity._replace(objects=objects)

    # Amounts for each period

    def _value(self, field: Field, header: str) -> Quantity:
        assert field.bounds is not None
        if self._terms.planning:
            measured = self._amounts(header, is_money=True)
        else:
            measured = self._reader.measured(header, split_nothing)
        self._reader.refuse(measured.faulty_rows(), measured.describe)
        quantity = self._per_period(measured, header)
        self._reader.check_range(quantity.numbers, header, field.bounds, whole=False)
        return quantity

    def _amounts(self, header: str, *, is_money: bool) -> Measured:
        if not self._terms.planning:
            return self._reader.measured(header, split_nothing)
        # Three decimals are likely in millions or in tonnes, and not in plain money.
        in_cents = is_money and parse_header(header).scale is None
        split = split_scale if is_money else split_nothing
        return self._reader.measured(header, split, two_decimals=in_cents)

    def _per_period(self, measured: Measured, header: str) -> Quantity:
        words = parse_header(header)
        scale = words.scale if self._terms.planning else None
        factors = np.nan_to_num(measured.units, nan=SCALES.get(scale or "", 1))
        amounts = measured.numbers * factors
        unit = vocabulary.unit_of(header) or PERIOD
        label = f"{scale or ''} per {'working day' if words.working_days else unit}".strip()
        if unit == PERIOD:
            return Quantity(amounts, unit=label)
        if self._calendar.days is None:
            warning = f"{self._unconverted(header, unit)}; `period_length=` would convert them"
            return Quantity(amounts, unit=f"per period, not per {unit}", warning=warning)
        days = WORKING_DAY if words.working_days else DAYS_IN[unit]
        if days != self._calendar.days:
            amounts = amounts * self._calendar.days / days
        return Quantity(amounts, unit=label)

    def _in_one_currency(
        self, quantity: Quantity, name: str, header: str, *, is_guessed: bool
    ) -> Quantity:
        """Mixed currencies get a warning. In a column that nobody asked for, they are a problem."""
        mixed = mixed_in_cells(self._sheet, header)
        if mixed and is_guessed:
            self._reader.refuse_column(
                f"{mixed}, or leave the column out with {columns_option({name: 'none'})}"
            )
        if not mixed and _is_money(name, header):
            mixed = mixed_by_column(self._sheet, header)
        return quantity._replace(warning=". ".join(filter(None, [mixed, quantity.warning])))

    def _note_volume(self, header: str, *, is_money: bool) -> None:
        measures = [other for other in self._sheet.headers if _MEASURE.fullmatch(squashed(other))]
        if not is_money and any(self._sheet.frame[other].nunique() > 1 for other in measures):
            remark = "its rows are in several units of measure, and are weighed as if in one"
            self._sheet.note(remark, header, Concern.DOUBTFUL)
        if self._terms.planning and header != "volume" and vocabulary.unit_of(header) is None:
            self._sheet.note(
                "taken as the links' volume, which weighs them under the stock rule. It does not "
                f"say per what, so it counts per {self._calendar.unit}; if that is wrong, end the "
                f"header in 'per year', or use {columns_option({'volume': 'none'})}",
                header,
            )

    # Fractions

    def _fraction(self, field: Field, header: str) -> Quantity:
        """Any other field. If it is a chance or headroom, it may be in percent."""
        is_fraction = field.bounds == (0, 1) or field.name == "headroom"
        if not is_fraction or not parse_header(header).percent:
            if field.name == "headroom" and has_large_numbers(self._sheet.frame[header]):
                self._sheet.note(
                    "3 is taken as 300%; write a percentage as 3%", header, Concern.DOUBTFUL
                )
            return Quantity(*self._reader.field(field, header), unit=_plain_unit(field))
        measured = self._reader.measured(header, split_percent)
        bare = measured.numbers[np.isnan(measured.units)]
        if not (bare > 1).any():
            if (bare > 0).any():
                self._sheet.note("no number is above 1, so 0.5 is taken as 50%, not 0.5%", header)
            return Quantity(*self._reader.field(field, header), unit="fraction")
        assert field.bounds is not None
        self._reader.refuse(measured.faulty_rows(), measured.describe)
        quantity = self._shares(measured, header)
        self._reader.check_range(quantity.numbers, header, field.bounds, whole=False)
        return quantity

    def _shares(self, measured: Measured, header: str) -> Quantity:
        """A workbook holds 62.5% as 0.625, so a column that stays within 1 is left as it is."""
        is_bare = np.isnan(measured.units)
        says_percent = parse_header(header).percent or not is_bare.all()
        if says_percent and (measured.numbers[is_bare] > 1).any():
            return Quantity(measured.numbers / np.where(is_bare, 100, 1), unit="%")
        return Quantity(measured.numbers, unit="fraction" if is_bare.all() else "%")

    def _unconverted(self, header: str, unit: str) -> str:
        return (
            f"{self._sheet.label}, column {shown(header)}: its header says per {unit}, "
            "but its numbers are taken as per period"
        )


def _kept(cell: object) -> object:
    return str(cell) if isinstance(cell, HeldRange) else trimmed(cell)


def _is_money(name: str, header: str) -> bool:
    is_spend = vocabulary.preference(name, header) == 0
    return name == "value" or is_spend or parse_header(header).currency


def _plain_unit(field: Field) -> str:
    return "fraction" if field.bounds == (0, 1) or field.name == "headroom" else ""
