"""The row of totals that people put under a table.

Only the last row can be one. It is left out before any cell is read, because a sum of
probabilities would be refused. Total is also a company, so the word alone does not settle it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ripple_prob.errors import shown
from ripple_prob.io.tables.cells import trimmed
from ripple_prob.io.tables.headers import LINK_KEYS
from ripple_prob.io.tables.sheet import Sheet, Table

_WORDS = ("total", "totals", "sum", "grand total")


def without_total(sheet: Sheet, name_header: str, linked: Iterable[object] = ()) -> Sheet:
    """A table with a row for each firm, less any last row of totals. Its notes say what was done.

    A name among `linked` is a firm's, unless that firm has its row further up. A row that is the
    only one has nothing to sum.
    """
    if len(sheet.frame) < 2:
        return sheet
    names = sheet.frame[name_header]
    name = trimmed(names.iloc[-1])
    if name is None:
        return _without_labelled_row(sheet)
    if not says_total(name):
        return sheet
    if _is_among(name, linked) and not _is_among(name, names.iloc[:-1]):
        sheet.note(f"the last row, {shown(name)}, is taken as the firm of that name")
        return sheet
    return _without_last_row(sheet, name)


def links_without_total(table: Table) -> Table:
    """A table of links, less any last row of totals. A row that has both its ends is a link."""
    sheet = table.sheet
    if len(sheet.frame) < 2:
        return table
    ends = [trimmed(sheet.frame[table.headers[key]].iloc[-1]) for key in LINK_KEYS]
    named = [end for end in ends if end is not None]
    if len(named) == len(ends):
        _note_doubtful_link(table, *ends)
    elif all(map(says_total, named)):
        return table._replace(sheet=_without_labelled_row(sheet))
    return table


def link_ends(table: Table) -> Iterator[object]:
    """The cells that name a supplier or a customer."""
    for key in LINK_KEYS:
        yield from table.sheet.frame[table.headers[key]]


def _note_doubtful_link(table: Table, supplier: object, customer: object) -> None:
    """`Total,12` may be a count of the rows above, if neither end is in any of them."""
    if not says_total(supplier):
        return
    above = table._replace(sheet=table.sheet.with_frame(table.sheet.frame.iloc[:-1]))
    if not _is_among(supplier, link_ends(above)) and not _is_among(customer, link_ends(above)):
        table.sheet.note(
            f"the last row is taken as a link from {shown(supplier)} to {shown(customer)}; "
            "if it is a total, remove it"
        )


def _without_labelled_row(sheet: Sheet) -> Sheet:
    """The sheet less its last row, if the first cell that is filled there says it is a total."""
    filled = (cell for cell in map(trimmed, sheet.frame.iloc[-1]) if cell is not None)
    label = next(filled, None)
    return _without_last_row(sheet, label) if says_total(label) else sheet


def _without_last_row(sheet: Sheet, label: object) -> Sheet:
    sheet.note(f"the last row, {shown(label)}, is left out as a total")
    return sheet.with_frame(sheet.frame.iloc[:-1])


def says_total(cell: object) -> bool:
    return isinstance(cell, str) and cell.casefold().strip(" :") in _WORDS


def _is_among(name: object, cells: Iterable[object]) -> bool:
    """Whether a name is in any of the cells, in any case."""
    wanted = str(name).casefold()
    return any(str(trimmed(cell)).casefold() == wanted for cell in cells)
