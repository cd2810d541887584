"""Settle the layout of a sheet, and read it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import one_or_more
from ripple_prob.errors import ModelError, OptionError, counted, shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables import layouts
from ripple_prob.io.tables.headers import LINK_KEYS
from ripple_prob.io.tables.layouts import LAYOUTS, axes, indented, links, matrix, parts, words
from ripple_prob.io.tables.layouts.protocol import LEVEL, Links, Request
from ripple_prob.io.tables.layouts.reshaping import Grid, names_in
from ripple_prob.io.tables.range_cells import with_ranges_held
from ripple_prob.io.tables.sheet import Sheet, distinct_headers


class LinkSheet(NamedTuple):
    """A sheet of links, and its layout if the user named it."""

    sheet: Sheet
    layout: str | None = None


Reader = Callable[[str | None], LinkSheet]
"""Gives a table's sheet, read for a layout or else for whichever it shows."""


def in_layouts(
    readers: Sequence[Reader], named: Sequence[str | None], shows: Callable[[int], str | None]
) -> list[LinkSheet]:
    """The sheet of each table. `shows` gives the layout that a table's headers show, by position.

    `named` has a layout for each table, or none, or one for those that do not show their own.
    """
    wanted = [layouts.checked_layout(name) for name in named] or [None] * len(readers)
    if len(wanted) == 1 and len(readers) > 1:
        own = [shows(position) for position in range(len(readers))]
        if wanted[0] is None or None in own or wanted[0] in own:
            wanted = [wanted[0] if layout in (None, wanted[0]) else None for layout in own]
    if len(wanted) != len(readers):
        raise OptionError(
            f"`layout=` has {counted(len(wanted), 'name')} for {counted(len(readers), 'table')} "
            f"of links; give one for each in turn, and {layouts.AUTO!r} where the headers show it"
        )
    return [read(layout) for read, layout in zip(readers, wanted, strict=True)]


def link_sheets_of(
    frames: pd.DataFrame | Sequence[pd.DataFrame] | None,
    layout: str | Sequence[str | None] | None,
    chosen: Mapping[str, str],
) -> list[LinkSheet]:
    """A user's DataFrame, or several."""
    tables = one_or_more(frames)
    labels = [f"table of links {number}" for number in range(1, len(tables) + 1)]
    if len(tables) == 1:
        labels = ["table of links"]
    readers = [
        partial(_link_sheet_of, frame, label, chosen)
        for frame, label in zip(tables, labels, strict=True)
    ]

    def shows(position: int) -> str | None:
        return _recognised(readers[position](None).sheet, chosen)

    return in_layouts(readers, one_or_more(layout), shows)


def _link_sheet_of(
    frame: pd.DataFrame, label: str, chosen: Mapping[str, str], layout: str | None
) -> LinkSheet:
    """In a matrix, the index and the columns are the labels."""
    sheet = Sheet.of(frame, label)
    if layout == "matrix" or (layout is None and not layouts.shown_by(sheet.headers, chosen)):
        grid = _as_grid(frame, label)
        if layout or matrix.is_square(grid.frame.iloc[: axes.ROWS_SAMPLED].to_numpy().tolist()):
            return LinkSheet(grid, layout)
    if layout == "wide" and frame.index.names == [None] and frame.index.inferred_type == "string":
        sheet = Sheet.of(frame.rename_axis("firm"), label)
    return LinkSheet(sheet, layout)


def _as_grid(frame: pd.DataFrame, label: str) -> Grid:
    frame = with_ranges_held(frame)
    is_numbered = frame.index.names == [None] and frame.index.inferred_type == "integer"
    has_label_column = is_numbered and not frame.index.equals(frame.columns)
    labels = frame.index.to_frame().to_numpy(dtype=object)[:, : 0 if has_label_column else None]
    heading = frame.columns.to_frame().to_numpy(dtype=object).T
    corner = np.full((len(heading), labels.shape[1]), None)
    values = np.block([[corner, heading], [labels, frame.to_numpy(dtype=object)]])
    headers = distinct_headers([*["index"] * labels.shape[1], *frame.columns])
    index = pd.Index([*["header"] * len(heading), *frame.index], dtype=object, tupleize_cols=False)
    return Grid(pd.DataFrame(values, index=index, columns=headers, dtype=object), label)


def read_links(sheet: Sheet, layout: str | None, request: Request) -> Links:
    """The links in a sheet, in the layout that the user named or that its headers show."""
    if sheet.frame.empty and layout not in (None, "links"):
        raise ModelError(f"{sheet.label}: found headers and no rows")
    name = layout or _recognised(sheet, request.chosen)
    if LEVEL in request.chosen and name != "indented":
        raise ModelError(f"{sheet.label}: only `layout='indented'` has a column of levels")
    if name is not None:
        if layout is None and name == "links":
            _note_other_layout(sheet, request.chosen)
        return LAYOUTS[name].read(sheet, request)
    try:
        return LAYOUTS["links"].read(sheet, request)
    except ModelError as error:
        if all(key in request.chosen for key in LINK_KEYS):
            raise
        raise ModelError(f"{error}. {layouts.other_layouts()}") from None


def supplies_parts_of(own: Links, others: Sequence[Links], chosen: Mapping[str, str]) -> bool:
    """Whether a planner's sheet joins other tables by its parts, and not by its plants."""
    sheet = own.table.sheet
    part = parts.part_column(sheet.headers, chosen)
    if not own.is_edge_list or "customer" in chosen or part not in sheet.headers:
        return False
    items = {
        name
        for other in others
        for key in LINK_KEYS
        for name in names_in(other.table.sheet.frame[other.table.headers[key]])
    } - {None}
    by_parts = not items.isdisjoint(names_in(sheet.frame[part]))
    return by_parts and items.isdisjoint(names_in(sheet.frame[own.table.headers["customer"]]))


def _recognised(sheet: Sheet, chosen: Mapping[str, str]) -> str | None:
    if isinstance(sheet, Grid):
        return "matrix"
    name = "indented" if LEVEL in chosen else layouts.shown_by(sheet.headers, chosen)
    if name != "links" or words.has_both_ends(sheet.headers, chosen):
        return name
    ends = links.bill_ends(sheet.headers, chosen) or {}
    if not all(header in sheet.headers for header in ends.values()):
        return name
    is_by_level = indented.lists_whole_products(sheet, ends["customer"], ends["supplier"])
    return "indented" if is_by_level else name


def _note_other_layout(sheet: Sheet, chosen: Mapping[str, str]) -> None:
    """A list of links may have further suppliers in other columns, which it does not read."""
    for name in ("tiers", "wide"):
        if LAYOUTS[name].is_shown_by(sheet.headers, chosen):
            sheet.note(
                f"read as one link in each row; if the headers {shown(sheet.headers)} name "
                f"further firms, use `layout={name!r}`",
                concern=Concern.DOUBTFUL,
            )
            return
