"""Give the firms what the link rows say about them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables import cells
from ripple_prob.io.tables.headers import LINK_KEYS, squashed
from ripple_prob.io.tables.range_columns import stated, store
from ripple_prob.io.tables.rows import FirmColumn, Rows
from ripple_prob.io.tables.sheet import Problems
from ripple_prob.model.columns import Columns, Kind
from ripple_prob.model.fields import plain, rival_fields
from ripple_prob.model.ranges import Range

_BLANKS = ("-", "n/a", "\u2013", "\u2014")  # but not NA, which is Namibia and North America
_SIGNIFICANT_DIGITS = 9  # so that 6w and 42d agree


@dataclass(frozen=True)
class _Statements:
    """The filled cells of the columns that give one field or attribute, one after another."""

    columns: Sequence[FirmColumn]
    column: Array
    row: Array
    firm: Array
    value: Array

    @classmethod
    def of(cls, columns: Sequence[FirmColumn], rows: Rows) -> _Statements:
        values = np.concatenate([column.values for column in columns])
        firms = np.concatenate([rows.codes[:, LINK_KEYS.index(c.owner)] for c in columns])
        filled = np.flatnonzero(_comparable(values) >= 0)
        column, row = np.divmod(filled, len(rows.codes))
        return cls(
            columns=columns, column=column, row=row, firm=firms[filled], value=values[filled]
        )

    def header(self, entry: int) -> str:
        return self.columns[self.column[entry]].header


def fill_from_links(firms: Columns, rows: Rows, problems: Problems, *, planning: bool) -> None:
    """Write the firms' columns of a table of links into the firms. What a firm has, stays."""
    alike: dict[tuple[Kind, str], list[FirmColumn]] = defaultdict(list)
    for column in rows.firm_columns:
        alike[column.kind, squashed(column.name)].append(column)
    had = {name: firms.any_given(rival_fields(name)) for name in rows.firm_fields}
    for columns in alike.values():
        kind = columns[0].kind
        name = _name_among(firms, columns[0])
        if kind == "attributes" and not planning and name in firms.attributes:
            continue
        said = _Statements.of(columns, rows)
        is_strict = kind != "attributes" or (planning and not columns[0].may_vary)
        firsts = _agreed(said, rows, problems if is_strict else None)
        if firsts is None:
            continue
        fills = _fillers(stated(firms, kind, name), said, firsts, rows, had.get(columns[0].name))
        store(firms, kind, name, said.firm[fills], said.value[fills])
        for column in columns:
            rows.describe(column.header, f"{column.owner}'s {_called(kind, name)}")


def _called(kind: Kind, name: str) -> str:
    return f"attribute {name}" if kind == "attributes" else name


def _name_among(firms: Columns, column: FirmColumn) -> str:
    """The firms' own spelling of an attribute, if they have it already."""
    spellings = firms.attributes if column.kind == "attributes" else ()
    return next((own for own in spellings if squashed(own) == squashed(column.name)), column.name)


def _agreed(said: _Statements, rows: Rows, problems: Problems | None) -> Array | None:
    """Each firm's first statement, if no other differs. If one does, it is a problem or a note."""
    _, firsts, groups = np.unique(said.firm, return_index=True, return_inverse=True)
    codes = _comparable(said.value)
    differing = np.flatnonzero(codes != codes[firsts[groups]])
    if len(differing) == 0:
        return np.asarray(firsts)
    sheet = rows.sheet

    def cell(entry: int) -> str:
        return shown(plain(cells.trimmed(sheet.frame[said.header(entry)].iloc[said.row[entry]])))

    def describe(entry: int) -> str:
        first = firsts[groups[entry]]
        return (
            f"{sheet.place(said.row[entry], said.header(entry))}: found {cell(entry)}, but "
            f"{sheet.rows(said.row[[first]])} gives {cell(first)} for "
            f"{shown(rows.names[said.firm[entry]])}"
        )

    if problems is None:
        first = differing[0]
        sheet.note(
            f"it differs among the rows of {shown(rows.names[said.firm[first]])}, so the column "
            f"stays with the links ({sheet.rows(np.unique(said.row[differing]))})",
            said.header(first),
            Concern.TIDIED,
        )
        return None
    _, one_for_each_firm = np.unique(said.firm[differing], return_index=True)
    advice = (
        f"; expected one value for each {said.columns[0].owner}. Give two sites two names, "
        "or rename the column if it is not the firm's"
    )
    problems.at_rows(np.sort(differing[one_for_each_firm]), lambda entry: describe(entry) + advice)
    return None


def _fillers(
    target: Array, said: _Statements, firsts: Array, rows: Rows, has_rival: Array | None
) -> Array:
    """Those of the first statements that nothing in the firms' own column overrules."""
    firms = said.firm[firsts]
    values = said.value[firsts]
    is_empty = pd.isna(target[firms])
    own, stated = np.split(_comparable(np.concatenate([target[firms], values])), 2)
    overruled = ~is_empty & (own != stated)
    if has_rival is not None:
        overruled |= has_rival[firms]
    if overruled.any():
        rows.sheet.note(
            f"the table of firms overrules it for {shown(rows.names[firms[overruled]])}",
            said.header(firsts[overruled][0]),
        )
    return np.asarray(firsts[is_empty & ~overruled])


def _comparable(values: Array) -> Array:
    """A code for each value, shared by those that say the same; -1 for those that say nothing."""
    if values.dtype == object and Range in set(map(type, values)):
        # Two ranges with one mean are equal as numbers.
        texts = (_folded(value) if isinstance(value, Range) else value for value in values)
        values = np.fromiter(texts, object, len(values))
    codes, distinct = cells.distinct_cells(pd.Series(values))
    merged, _ = pd.factorize(np.array([_folded(cell) for cell in distinct], dtype=object))
    return np.asarray(merged[codes])


def _folded(cell: object) -> str | None:
    if isinstance(cell, Range):
        return "..".join(str(_folded(figure)) for figure in cell.figures) + f" {cell.name or ''}"
    if isinstance(cell, float):
        return f"{cell:.{_SIGNIFICANT_DIGITS}g}"
    text = " ".join(str(plain(cell)).casefold().split())
    is_blank = cell is None or text in _BLANKS or cells.is_spreadsheet_error(cell)
    return None if is_blank else text
