"""Read all the columns of a table of links or of firms."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.io.tables.headers import (
    CAPACITY,
    FIRM_KEYS,
    LINK_KEYS,
    capacity_header,
    columns_option,
    resembles_capacity,
    squashed,
)
from ripple_prob.io.tables.sheet import Problems, Sheet, Table
from ripple_prob.io.tables.values import ColumnReader
from ripple_prob.model.columns import Kind
from ripple_prob.model.fields import FIRM_FIELDS, LINK_FIELDS, Field

_LONGEST_HEADERS_SHOWN = 160
_MISSPELLING_LIKENESS = 0.8


@dataclass
class Rows:
    """A table's rows once read.

    Attributes
    ----------
    headers
        The header of each field.
    codes
        [row, key]: the place in `names` of the firm, or of the supplier and the customer.
    values
        Each column's values by row, under its kind and name in the model's `Columns`.
    """

    sheet: Sheet
    headers: dict[str, str]
    codes: Array
    names: Array
    values: dict[tuple[Kind, str], Array] = field(default_factory=dict)


def read_firm_rows(table: Table, problems: Problems, decimal: str | None) -> Rows:
    reader = _column_reader(table, FIRM_FIELDS, problems, decimal)
    rows = _read_fields(table, reader, FIRM_KEYS, FIRM_FIELDS)
    extra = _read_attributes(rows, reader)
    _note_unused(rows, extra, FIRM_FIELDS)
    return rows


def read_link_rows(table: Table, problems: Problems, decimal: str | None) -> Rows:
    reader = _column_reader(table, LINK_FIELDS, problems, decimal)
    rows = _read_fields(table, reader, LINK_KEYS, LINK_FIELDS)
    extra = _read_attributes(rows, reader)
    unused = _read_capacity(rows, reader, extra, chosen=table.headers.get(CAPACITY))
    _note_unused(rows, unused, LINK_FIELDS)
    return rows


def _column_reader(
    table: Table, fields: Mapping[str, Field], problems: Problems, decimal: str | None
) -> ColumnReader:
    numeric = {name for name, field in fields.items() if field.bounds}
    headers = [header for name, header in table.headers.items() if name in numeric]
    return ColumnReader(table.sheet, problems, decimal, headers)


def _read_fields(
    table: Table, reader: ColumnReader, keys: tuple[str, ...], fields: Mapping[str, Field]
) -> Rows:
    headers = {name: table.headers[name] for name in (*keys, *fields) if name in table.headers}
    codes, names = reader.names([headers[key] for key in keys])
    rows = Rows(sheet=table.sheet, headers=headers, codes=codes, names=names)
    for name in fields:
        if name not in headers:
            continue
        numbers, objects = reader.field(fields[name], headers[name])
        if fields[name].bounds:
            rows.values["numbers", name] = numbers
        if objects is not None:
            rows.values["objects", name] = objects
    return rows


def _read_attributes(rows: Rows, reader: ColumnReader) -> list[str]:
    """Keep the columns that hold no field as attributes, and return their headers."""
    extra = [header for header in rows.sheet.headers if header not in rows.headers.values()]
    for header in extra:
        rows.values["attributes", header] = reader.attribute(header)
    return extra


def _read_capacity(
    rows: Rows, reader: ColumnReader, extra: list[str], chosen: str | None
) -> list[str]:
    """Fill the attribute `capacity` from one of the extra columns, and return the others.

    A column with another header also stays an attribute under that header.
    """
    header = chosen or capacity_header(extra)
    if header is None:
        for other in filter(resembles_capacity, extra):
            _suggest_column(rows.sheet, CAPACITY, other)
        return extra
    if header != CAPACITY and CAPACITY in extra:
        rows.sheet.note(f"column {shown(header)} replaces {CAPACITY!r}")
    rows.values["attributes", CAPACITY] = reader.numeric_attribute(header)
    rows.headers[CAPACITY] = header
    return [other for other in extra if other not in (header, CAPACITY)]


def _note_unused(rows: Rows, unused: list[str], fields: Mapping[str, Field]) -> None:
    if unused:
        listing = shown(unused, _LONGEST_HEADERS_SHOWN)
        rows.sheet.note(f"kept as attributes, and used only where an option names them: {listing}")
    absent = [name for name in fields if name not in rows.headers]
    for header in unused:
        close = difflib.get_close_matches(
            squashed(header), absent, n=1, cutoff=_MISSPELLING_LIKENESS
        )
        if close:
            _suggest_column(rows.sheet, close[0], header)


def _suggest_column(sheet: Sheet, name: str, header: str) -> None:
    option = columns_option({name: header})
    sheet.note(f"if column {shown(header)} is {name!r}, say so with {option}")
