"""The layout `matrix`: rows supply columns, and a cell is the volume."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted, shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables import cells
from ripple_prob.io.tables.cell_units import split_nothing
from ripple_prob.io.tables.formulas import refuse_formulas
from ripple_prob.io.tables.layouts import axes, reshaping
from ripple_prob.io.tables.layouts.axes import Axes, Corner
from ripple_prob.io.tables.layouts.margins import margins
from ripple_prob.io.tables.layouts.protocol import Layout, Links, Request
from ripple_prob.io.tables.sheet import Problems, Sheet, Table
from ripple_prob.io.tables.values import ColumnReader

_VOLUME = "volume"
_ROWS_ARE_CUSTOMERS = re.compile(r"(?:to|customers?|buyers?|destinations?|importers?)\b", re.I)
_LONGEST_LISTING = 160
_NO_FLOW = ("no", "false", "none")
_ZEROS = ("0", "0.0", "0,0", "0.00")  # most of a large matrix, and not worth parsing


def is_square(head: Sequence[Sequence[Any]]) -> bool:
    """Whether a grid's first rows leave no doubt: most labels of one axis are on the other."""
    corner = axes.find_corner(head)
    if corner is None:
        return False
    values = axes.padded(head)
    names = axes.find_axes(values, corner)
    rows, columns = (set(own[pd.notna(own)]) for own in (names.rows, names.columns))
    shared = rows & columns
    heading = _corner_text(values, corner)
    # Numbers on both axes may as well be a list of links without a header.
    is_labelled = not all(map(axes.is_number, shared)) or corner != (1, 1) or not heading
    is_shared = len(shared) > 1 and 2 * len(shared) >= min(len(rows), len(columns))
    says_reverse = _ROWS_ARE_CUSTOMERS.match(heading)
    return is_shared and is_labelled and not says_reverse


def _corner_text(values: Array, corner: Corner) -> str:
    texts = map(cells.trimmed, values[corner.row - 1, : corner.column])
    return next((str(text) for text in texts if text is not None), "")


def _is_bare(values: Array, corner: Corner) -> bool:
    """Whether the first row and column are figures like the rest, so that nothing has a name."""
    if corner != (1, 1) or not axes.is_number(_corner_text(values, corner)):
        return False
    top, side = (reshaping.names_in(pd.Series(line)) for line in (values[0, 1:], values[1:, 0]))
    return len(set(top)) < len(top) or set(top) != set(side)


def _read(sheet: Sheet, request: Request) -> Links:
    if request.chosen:
        raise ModelError(f"{sheet.label}: a matrix has no columns for `columns=` to choose")
    values = sheet.frame.to_numpy(dtype=object)
    corner = axes.find_corner(values[: axes.ROWS_SAMPLED].tolist())
    if corner is None or _is_bare(values, corner):
        _require_values(sheet, [])
        raise ModelError(
            f"{sheet.label}: found no matrix; expected the customers in a row at the top, the "
            "suppliers in a column on the left, and numbers in the cells"
        )
    names = axes.find_axes(values, corner)
    body = values[corner.row :, corner.column :]
    has_cell = pd.notna(body)
    _note_unlabelled(sheet, corner, names, has_cell)
    # A row of nothing but a label is a heading or a remark, unless it is a column too.
    is_heading = ~has_cell.any(axis=1) & ~pd.Index(names.rows).isin(names.columns)
    names = names._replace(rows=reshaping.blanked(names.rows, is_heading))
    flow = request.flow("each row", "each column")
    request.announce(sheet, "matrix", f"{flow}, and a cell is the volume per period")
    if _ROWS_ARE_CUSTOMERS.match(_corner_text(values, corner)) and not request.reverse:
        sheet.note(
            f"the rows are taken as suppliers, though headed {shown(_corner_text(values, corner))}"
            "; `reverse=True` makes them customers",
            concern=Concern.DOUBTFUL,
        )
    names = _without_margins(sheet, body, _without_remarks(sheet, body, names))
    _require_distinct(sheet, corner, names)
    unread = np.array(sheet.headers[corner.column :])[pd.isna(names.columns)]
    read_rows = np.flatnonzero(np.append(np.ones(corner.row, dtype=bool), pd.notna(names.rows)))
    _require_values(sheet.with_rows(read_rows), unread)
    sheet = replace(sheet, formulas={})

    has_cell &= pd.notna(names.rows)[:, None] & pd.notna(names.columns)
    has_cell[has_cell] = ~pd.Index(body[has_cell], dtype=object).isin([0, *_ZEROS])
    reshaping.require_room(sheet, int(has_cell.sum()), 4)
    rows, columns = np.nonzero(has_cell)
    volumes, is_link = _volumes(sheet, rows + corner.row, columns + corner.column, values, request)
    is_own = names.rows[rows] == names.columns[columns]
    if own_use := int((is_own & is_link).sum()):
        remark = f"what a firm supplies to itself is left out ({counted(own_use, 'cell')})"
        sheet.note(remark, concern=Concern.TIDIED)
    kept = is_link & ~is_own
    return _links(sheet, values, corner, names, (rows[kept], columns[kept]), volumes[kept])


def _require_values(sheet: Sheet, unread: Iterable[str]) -> None:
    """A formula that was never calculated would pass for no flow."""
    problems = Problems()
    refuse_formulas(sheet, unread, problems)
    problems.raise_any()


def _note_unlabelled(sheet: Sheet, corner: Corner, names: Axes, has_cell: Array) -> None:
    """Cells beside no label are left out: they are mostly sums that nobody named."""
    rows = np.flatnonzero(pd.isna(names.rows) & has_cell.any(axis=1)) + corner.row
    columns = np.flatnonzero(pd.isna(names.columns) & has_cell.any(axis=0)) + corner.column
    places = [sheet.rows(rows)] if len(rows) else []
    places += [f"columns {shown([sheet.headers[at] for at in columns])}"] if len(columns) else []
    if places:
        sheet.note(f"left out, for want of a label: {' and '.join(places)}", None, Concern.LEFT_OUT)


def _without_margins(sheet: Sheet, body: Array, names: Axes) -> Axes:
    of_rows, of_columns, is_economy = margins(names, body)
    listings = [
        f"{counted(int(mask.sum()), noun)}, {shown(own[mask], _LONGEST_LISTING)}"
        for noun, own, mask in (("row", names.rows, of_rows), ("column", names.columns, of_columns))
        if mask.any()
    ]
    if listings:
        remark = f"left out as totals, final demand or value added: {', and '.join(listings)}"
        sheet.note(remark, concern=Concern.LEFT_OUT)
    rows = reshaping.blanked(names.rows, of_rows)
    columns = reshaping.blanked(names.columns, of_columns)
    if is_economy:
        columns = _as_same_sectors(sheet, rows, columns)
    suppliers, customers = (dict.fromkeys(own[pd.notna(own)]) for own in (rows, columns))
    one_sided = [
        name for name in suppliers | customers if (name in suppliers) != (name in customers)
    ]
    if suppliers.keys().isdisjoint(customers):
        sheet.note("no label is on both axes, so the rows and the columns are different firms")
    elif one_sided:
        sheet.note(
            f"taken as firms, though only one axis has them: {shown(one_sided, _LONGEST_LISTING)}",
            concern=Concern.DOUBTFUL,
        )
    return names._replace(rows=rows, columns=columns)


def _as_same_sectors(sheet: Sheet, rows: Array, columns: Array) -> Array:
    """An economy's table is square, though its columns may be worded unlike its rows."""
    positions = np.flatnonzero(pd.notna(columns))
    sectors = rows[pd.notna(rows)]
    if len(positions) != len(sectors):
        return columns
    differs = columns[positions] != sectors
    if not differs.any() or pd.Index(sectors[differs]).isin(columns).any():
        return columns
    sheet.note(
        "the columns are taken as the sectors of the rows, in order: "
        f"{shown(columns[positions][differs][0])} as {shown(sectors[differs][0])}",
        concern=Concern.DOUBTFUL,
    )
    renamed = columns.copy()
    renamed[positions] = sectors
    return renamed


def _require_distinct(sheet: Sheet, corner: Corner, names: Axes) -> None:
    def repeats(own: Array) -> Array:
        return np.flatnonzero(pd.Index(own, dtype=object).duplicated() & pd.notna(own))

    problems = Problems()
    problems.at_rows(
        repeats(names.rows),
        lambda row: f"{sheet.place(corner.row + row)}: found a second row {shown(names.rows[row])}",
    )
    problems.at_rows(
        repeats(names.columns),
        lambda column: (
            f"{sheet.place(corner.row - 1, sheet.headers[corner.column + column])}: "
            f"found a second column {shown(names.columns[column])}"
        ),
    )
    problems.raise_any()


def _volumes(
    sheet: Sheet, rows: Array, columns: Array, values: Array, request: Request
) -> tuple[Array, Array]:
    """For these cells: the number in each, and whether it makes a link."""
    origins = {_VOLUME: pd.Categorical.from_codes(columns, sheet.headers)}
    written = values[rows, columns]
    is_mark, is_nothing = _marks_and_gaps(written)
    figures = reshaping.reshaped(
        sheet, rows, {_VOLUME: reshaping.blanked(written, is_mark | is_nothing)}, origins
    )
    problems = Problems()
    measured = ColumnReader(figures, problems, request.decimal).measured(_VOLUME, split_nothing)
    problems.at_rows(measured.faulty_rows(), measured.describe)
    problems.at_rows(
        np.flatnonzero(np.isinf(measured.numbers)),
        lambda cell: f"{figures.place(cell, _VOLUME)}: found a number that is too large",
    )
    problems.raise_any()
    gaps = np.flatnonzero(is_nothing)
    unknown = gaps[[_is_unknown(cell) for cell in written[gaps]]]
    _note_no_links(figures, unknown, "a cell whose value is unknown", Concern.DOUBTFUL)
    negative = np.flatnonzero(measured.numbers < 0)
    _note_no_links(figures, negative, "a negative number", Concern.LEFT_OUT)
    return measured.numbers, is_mark | (measured.numbers > 0)


def _is_unknown(cell: object) -> bool:
    """`#REF!` and `n/a` may hide a flow, where a dash or dots say that there is none."""
    return (
        isinstance(cell, str)
        and cell.strip().casefold() not in _NO_FLOW
        and any(map(str.isalpha, cell))
    )


def _note_no_links(figures: Sheet, positions: Array, what: str, concern: Concern) -> None:
    if len(positions):
        place = figures.place(positions[0], _VOLUME).removeprefix(f"{figures.label}, ")
        count = counted(len(positions), "cell")
        figures.note(f"{what} makes no link ({count}, as in {place})", concern=concern)


def _without_remarks(sheet: Sheet, body: Array, names: Axes) -> Axes:
    """A column of nothing but text, which no row is called after, holds remarks or units."""
    is_text = np.zeros(len(names.columns), dtype=bool)
    for column in np.flatnonzero(~pd.Index(names.columns, dtype=object).isin(names.rows)):
        kinds = {axes.kind_of(cells.trimmed(cell)) for cell in body[: axes.ROWS_SAMPLED, column]}
        is_text[column] = kinds - {""} == {"text"} and names.columns[column] is not None
    if is_text.any():
        remark = f"columns of text are left out: {shown(names.columns[is_text])}"
        sheet.note(remark, concern=Concern.LEFT_OUT)
    return names._replace(columns=reshaping.blanked(names.columns, is_text))


def _marks_and_gaps(written: Array) -> tuple[Array, Array]:
    """Masks of the cells such as `x`, and of those such as `..`."""
    is_mark = np.zeros(len(written), dtype=bool)
    is_nothing = is_mark.copy()
    is_plain = [type(c) is float or (type(c) is str and c[-1:].isdigit()) for c in written]
    odd = np.flatnonzero(np.logical_not(is_plain))
    codes, distinct = cells.distinct_cells(pd.Series(written[odd], dtype=object))
    is_mark[odd] = np.array([axes.is_mark(cell) for cell in distinct])[codes]
    is_nothing[odd] = np.array([axes.is_nothing(cell) for cell in distinct])[codes]
    return is_mark, is_nothing


def _links(
    sheet: Sheet,
    values: Array,
    corner: Corner,
    names: Axes,
    linked: tuple[Array, Array],
    volumes: Array,
) -> Links:
    """Every label alone, so that the firms keep their order, and then the links."""
    rows, columns = linked
    own_rows, own_columns = (np.flatnonzero(pd.notna(own)) for own in (names.rows, names.columns))
    labels = np.concatenate([names.rows[own_rows], names.columns[own_columns]])
    nothing = np.full(len(labels), None)
    table = {
        "supplier": np.concatenate([labels, names.rows[rows]]),
        "customer": np.concatenate([nothing, names.columns[columns]]),
        _VOLUME: np.concatenate([np.full(len(labels), np.nan), volumes]),
    }
    if names.units is not None:
        table["unit"] = np.concatenate([nothing, values[corner.row + rows, names.units]])
    places = corner.row + np.concatenate([own_rows, np.full(len(own_columns), -1), rows])
    links = reshaping.reshaped(sheet, places, table, {})
    nowhere = pd.Categorical.from_codes(np.full(len(places), reshaping.NOWHERE), [])
    links.origins = dict.fromkeys(table, nowhere)
    first, last = sheet.headers[corner.column], sheet.headers[-1]
    taken_as = dict.fromkeys(sheet.headers[: corner.column], "supplier's label")
    if names.units is not None:
        taken_as[sheet.headers[names.units]] = "attribute unit"
    return Links(
        table=Table(sheet=links, headers={key: key for key in ("supplier", "customer", _VOLUME)}),
        has_lone_firms=True,
        taken_as={**taken_as, f"{first} to {last}": "customers, with the volume in each cell"},
    )


def _never(*_: object) -> bool:
    """A matrix has no one row of headers; see `is_square`."""
    return False


LAYOUT = Layout(summary="rows supply columns", read=_read, is_shown_by=_never, may_head=_never)
