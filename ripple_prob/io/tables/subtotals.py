"""Subtotals that name their plant or supplier, and so look like links; and footnotes.

Total is also a company, so such a row must give itself away: it lacks what all the other rows have,
or its amount is the sum of the rows above.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables import vocabulary
from ripple_prob.io.tables.cells import distinct_cells, trimmed
from ripple_prob.io.tables.headers import LINK_KEYS
from ripple_prob.io.tables.layouts.reshaping import filled_cells, is_filled, names_in
from ripple_prob.io.tables.sheet import Sheet, Table
from ripple_prob.io.tables.totals import is_total_among, may_be_total

_COMPANIES = ("total", "sum")
_AMOUNTS = ("volume", "value", "share")
_FIGURE = re.compile(r"\W*\d[\d\s.,']*\W*")
_FOOTNOTE = re.compile(
    r"(?:(?:foot)?notes?|n\.?b\.?|(?:data )?sources?|remarks?|comments?|legend"
    r"|as of|(?:last )?updated)(?: \d+)?\s*:|\*+\s+\w",
    re.IGNORECASE,
)


def without_subtotals(table: Table) -> Table:
    """A table of links, less the subtotals that have both ends filled."""
    sheet = table.sheet
    keys = [table.headers[key] for key in LINK_KEYS]
    is_suspect = np.column_stack([_may_be_totals(sheet.frame[header]) for header in keys])
    is_ordinary = ~is_suspect.any(axis=1)
    if is_ordinary.all():
        return table
    ends = np.column_stack([names_in(sheet.frame[header]) for header in keys])
    has_ends = pd.notna(ends).all(axis=1)
    is_ordinary &= has_ends
    firms = {name.casefold() for name in ends[is_ordinary].ravel()}
    clues = _Clues(sheet.frame.drop(columns=keys), is_ordinary)
    labels: dict[int, str] = {}
    for row, end in np.argwhere(is_suspect & has_ends[:, None]):
        label, other = ends[row, end], ends[row, 1 - end]
        if other.casefold() not in firms or not is_total_among(label, firms):
            continue
        start = next(reversed(labels), -1) + 1
        spans = [np.arange(start, row), np.flatnonzero(ends[:row, 1 - end] == other)]
        # One row above with the same amount may be chance, where the label is a firm's name too.
        fewest = 2 if label.casefold() in _COMPANIES else 1
        if clues.lacks_a_cell(row) or clues.is_a_sum(row, spans, fewest):
            labels[row] = label
    if not labels:
        return table
    rows = np.array(list(labels))
    remark = f"left out as totals, such as {shown(labels[rows[0]])}: {sheet.rows(rows)}"
    sheet.note(remark, concern=Concern.LEFT_OUT)
    return table._replace(sheet=_without(sheet, rows))


class _Clues:
    """The cells beside the two ends. `is_ordinary` marks the rows that are surely links."""

    def __init__(self, frame: pd.DataFrame, is_ordinary: Array) -> None:
        self._is_ordinary = is_ordinary
        self._filled = filled_cells(frame)
        self._is_always_filled = self._filled[is_ordinary].all(axis=0)
        self._amounts = [
            np.array([_amount(cell, mark) for cell in frame[header]])
            for header in frame.columns
            if any(vocabulary.preference(field, header) is not None for field in _AMOUNTS)
            for mark in ".,"
        ]

    def lacks_a_cell(self, row: int) -> bool:
        """A row with nothing but its two ends sums nothing: it is a link without figures."""
        lacks = self._is_always_filled & ~self._filled[row]
        return bool(lacks.any() and self._filled[row].any())

    def is_a_sum(self, row: int, spans: Sequence[Array], fewest: int) -> bool:
        for amounts in self._amounts:
            for span in spans:
                terms = amounts[span[self._is_ordinary[span]]]
                terms = terms[terms > 0]
                if len(terms) >= fewest and np.isclose(terms.sum(), amounts[row], atol=0):
                    return True
        return False


def _may_be_totals(column: pd.Series) -> Array:
    codes, cells = distinct_cells(column)
    return np.asarray(np.array([may_be_total(cell) for cell in cells], dtype=bool)[codes])


def _amount(cell: object, mark: str) -> float:
    """A cell's number if this is the decimal mark, which is not settled yet; else NaN."""
    text = str(cell)
    if not _FIGURE.fullmatch(text) or text.count(mark) > 1 or ".." in text:
        return np.nan
    return float(re.sub(rf"[^\d{mark}]", "", text).replace(mark, "."))


def links_without_footnotes(table: Table) -> Table:
    """A row that has both its ends is a link."""
    ends = [table.sheet.frame[table.headers[key]] for key in LINK_KEYS]
    has_supplier, has_customer = map(is_filled, ends)
    rows = np.flatnonzero(has_supplier != has_customer)
    suppliers, customers = (end.iloc[rows].to_numpy(dtype=object) for end in ends)
    names = np.where(has_supplier[rows], suppliers, customers)
    return table._replace(sheet=_without_footnotes(table.sheet, rows, names))


def firms_without_footnotes(sheet: Sheet, header: str, linked: Iterable[object]) -> Sheet:
    """A name among `linked` is a firm's."""
    names = sheet.frame[header].to_numpy(dtype=object)
    rows = np.flatnonzero([_is_footnote(cell) for cell in names])
    if len(rows) == 0 or sheet.is_verbatim or sheet.lists_saved_firms:
        return sheet
    firms = {str(trimmed(cell)) for cell in linked}
    rows = rows[[str(trimmed(cell)) not in firms for cell in names[rows]]]
    return _without_footnotes(sheet, rows, names[rows])


def _without_footnotes(sheet: Sheet, rows: Array, names: Array) -> Sheet:
    found = np.flatnonzero([_is_footnote(name) for name in names])
    if len(found) == 0:
        return sheet
    example = shown(trimmed(names[found[0]]))
    sheet.note(f"left out as footnotes, such as {example}: {sheet.rows(rows[found])}")
    return _without(sheet, rows[found])


def _is_footnote(cell: object) -> bool:
    return isinstance(cell, str) and _FOOTNOTE.match(cell.strip()) is not None


def _without(sheet: Sheet, rows: Array) -> Sheet:
    return sheet.with_rows(np.delete(np.arange(len(sheet.frame)), rows))
