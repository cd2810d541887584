"""Rows of a table of links that lack an end, and so name a firm but no link."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted, shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables.cells import trimmed
from ripple_prob.io.tables.headers import LINK_KEYS
from ripple_prob.io.tables.layouts.protocol import Links
from ripple_prob.io.tables.layouts.reshaping import is_filled
from ripple_prob.io.tables.sheet import Table
from ripple_prob.io.tables.totals import subtotals


def with_lone_firms(links: Links) -> tuple[Table, Array]:
    """The table in which a firm alone stands at both ends, and [row, end]: which were empty.

    Such a row is then read like any other, so that its firm keeps what the row says of it.
    """
    table = links.table
    sheet = table.sheet
    headers = [table.headers[key] for key in LINK_KEYS]
    is_empty = np.column_stack([~is_filled(sheet.frame[header]) for header in headers])
    if not is_empty.any():
        return table, is_empty
    ends = sheet.frame[headers].to_numpy(dtype=object)
    ends = np.where(is_empty, ends[:, ::-1], ends)
    end_counts = np.count_nonzero(~is_empty, axis=1)
    if end_counts.max() < len(LINK_KEYS):
        raise ModelError(f"{sheet.label}: found no link, as no row has a firm at both ends")
    is_kept = end_counts > 0
    if links.has_lone_firms:
        _note_unlinked(table, ends, end_counts)
    else:
        is_kept &= ~subtotals(sheet, ends[:, 0], end_counts == 1, ends)
        _note(table, ends, is_empty, is_kept)

    frame = sheet.frame.copy(deep=False)
    for header, cells in zip(headers, ends.T, strict=True):
        frame[header] = pd.Series(cells, index=frame.index, dtype=object)
    return table._replace(sheet=sheet.with_frame(frame).with_rows(is_kept)), is_empty[is_kept]


def _note_unlinked(table: Table, ends: Array, end_counts: Array) -> None:
    """A remark under a table stands where a firm would."""
    alone = pd.Series(ends[end_counts == 1, 0], dtype=object).astype(str).drop_duplicates()
    linked = pd.Series(ends[end_counts > 1].ravel(), dtype=object).astype(str)
    unlinked = alone[~alone.isin(linked)]
    if len(unlinked):
        table.sheet.note(
            f"{counted(len(unlinked), 'firm')} in no link, such as {shown(unlinked.iloc[-1])}"
        )


def _note(table: Table, ends: Array, is_empty: Array, is_kept: Array) -> None:
    sheet = table.sheet
    for end, key in enumerate(LINK_KEYS):
        rows = np.flatnonzero(is_empty[:, end] & is_kept)
        if len(rows):
            sheet.note(
                f"no link in {counted(len(rows), 'row')} without a {key} ({sheet.rows(rows)}); "
                f"the other end, such as {shown(trimmed(ends[rows[0], end]))}, is still a firm",
                table.headers[key],
                Concern.LEFT_OUT,
            )
    unnamed = np.flatnonzero(is_empty.all(axis=1))
    if len(unnamed):
        remark = f"left out, for want of a supplier and a customer: {sheet.rows(unnamed)}"
        sheet.note(remark, concern=Concern.LEFT_OUT)
