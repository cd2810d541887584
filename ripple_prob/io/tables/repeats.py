"""Rows of a table that describe the same link or firm."""

from __future__ import annotations

import sys

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import counted, shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables import vocabulary
from ripple_prob.io.tables.cells import trimmed
from ripple_prob.io.tables.headers import CAPACITY, columns_option
from ripple_prob.io.tables.rows import Rows
from ripple_prob.io.tables.sheet import Problems
from ripple_prob.io.tables.time_columns import time_headers
from ripple_prob.io.tables.values import as_objects
from ripple_prob.model.fields import plain


def merge_repeats(rows: Rows, identity: Array, problems: Problems) -> Array:
    """The first row of each identity, with its empty cells filled from its repeats.

    Where repeats disagree, that is a problem in a field and a note in an attribute.
    """
    first_of, repeats = _repeats(identity)
    if len(repeats):
        rows.sheet.note(
            f"merged {counted(len(repeats), 'repeated row')} ({rows.sheet.rows(repeats)})",
            concern=Concern.TIDIED,
        )
        for (kind, name), values in rows.values.items():
            clashes = _merge_column(values, repeats, first_of)
            if kind == "attributes":
                _note_clashes(rows, name, clashes)
            else:
                _refuse_clashes(rows, name, values, clashes, first_of, problems)
    return np.flatnonzero(first_of == np.arange(len(identity)))


def add_up_volumes(rows: Rows, identity: Array, problems: Problems) -> None:
    """Give each row of a link the sum of their volumes, as an extract has a row for each order.

    A row that is a copy of another in every cell counts once. Shares are not added, since each
    row may as well repeat the link's whole share: they must agree. Rows for several times, as in a
    column `Month`, give their mean over those times.
    """
    first_of, repeats = _repeats(identity)
    if len(repeats) == 0:
        return
    if "share" in rows.headers:
        shares = numbers_among(rows.values["attributes", "share"])
        clashes = _merge_column(shares, repeats, first_of)
        _refuse_clashes(rows, "share", shares, clashes, first_of, problems)
    if "volume" not in rows.headers:
        return
    header = rows.headers["volume"]
    shared = np.flatnonzero(np.isin(first_of, first_of[repeats]))
    counted_rows = shared[~rows.sheet.frame.iloc[shared].astype(str).duplicated().to_numpy()]
    times = time_headers(rows, header)
    spans = _times_covered(rows, times, first_of)
    averaged = np.flatnonzero(spans > 1)
    for name in dict.fromkeys(["volume", header]):
        values = rows.values["attributes", name]
        added = _add_up(values, counted_rows, shared, first_of)
        if name == "volume" and len(added := np.setdiff1d(added, averaged)):
            rows.sheet.note(
                f"added up over the rows of each link ({rows.sheet.rows(added)})", header
            )
        means = numbers_among(values[averaged]) / spans[averaged]
        is_number = ~np.isnan(means)
        values[averaged[is_number]] = as_objects(means[is_number])
    if len(averaged):
        rows.sheet.note(
            f"each link has its mean over the times in {' and '.join(map(shown, times))}, not "
            f"its sum ({rows.sheet.rows(averaged)}); if the rows are parts of one amount, remove "
            "the times or add the rows up first",
            header,
        )


def _times_covered(rows: Rows, times: list[str], first_of: Array) -> Array:
    """By row: the number of times by which its link's sum is divided.

    A rate is averaged over the times at which the link has one. A bare `Spend` is averaged over
    all the table's times, or a supplier that was used once would weigh as much as a steady one.
    """
    spans = np.ones(len(first_of), dtype=int)
    if not times:
        return spans
    cells = rows.sheet.frame[times].astype(str)
    moments = cells.groupby(times, dropna=False).ngroup().to_numpy()
    is_filled = pd.notna(rows.values["attributes", "volume"])
    stated = pd.DataFrame({"link": first_of, "moment": moments})[is_filled].drop_duplicates()
    own = np.bincount(stated["link"], minlength=len(first_of))[first_of]
    if vocabulary.unit_of(rows.headers["volume"]) is None and own.max() > 1:
        return spans * stated["moment"].nunique()
    return np.asarray(np.maximum(own, spans))


def _add_up(values: Array, counted_rows: Array, shared: Array, first_of: Array) -> Array:
    """Put each link's sum into all its rows, and return the rows that were terms of a sum."""
    numbers = numbers_among(values[counted_rows])
    links = first_of[counted_rows]
    is_filled = pd.notna(values[counted_rows])
    totals = np.bincount(links[is_filled], numbers[is_filled], len(values))  # NaN beside any text
    is_sum = (np.bincount(links[is_filled], minlength=len(values)) > 1) & ~np.isnan(totals)
    summed = shared[is_sum[first_of[shared]]]
    values[summed] = as_objects(totals[first_of[summed]])
    return np.asarray(counted_rows[is_filled & is_sum[links]])


def numbers_among(values: Array) -> Array:
    """An attribute's numbers, and NaN for whatever else it holds."""
    is_number = [
        isinstance(value, int | float) and abs(value) <= sys.float_info.max for value in values
    ]
    return np.where(is_number, values, np.nan).astype(float)


def _repeats(identity: Array) -> tuple[Array, Array]:
    """For each row the first with its identity, and the rows that are not that one."""
    _, firsts, groups = np.unique(identity, return_index=True, return_inverse=True)
    first_of = firsts[groups]
    return first_of, np.flatnonzero(first_of != np.arange(len(identity)))


def _merge_column(values: Array, repeats: Array, first_of: Array) -> Array:
    """Fill the first rows' empty cells, and return the repeats that then differ from theirs."""
    filled = repeats[pd.notna(values[repeats])]
    # Backwards, so that the earliest value is written last and stays.
    fillers = filled[pd.isna(values[first_of[filled]])][::-1]
    values[first_of[fillers]] = values[fillers]

    later = values[filled]
    first = values[first_of[filled]]
    if values.dtype != object:
        return np.asarray(filled[later != first])
    differs = [plain(one) != plain(other) for one, other in zip(later, first, strict=True)]
    return np.asarray(filled[np.array(differs, dtype=bool)])


def _refuse_clashes(
    rows: Rows, name: str, values: Array, clashes: Array, first_of: Array, problems: Problems
) -> None:
    header = rows.headers[name]
    advice = rows.advice
    if "supplier" in rows.headers and "part" not in rows.headers:
        option = columns_option({"part": "HEADER"})
        advice = f". If they are different parts, name their column with {option}"

    def written(row: int) -> str:
        """A converted figure is quoted as its cell has it."""
        cell = trimmed(rows.sheet.frame[header].iloc[row])
        is_converted = cell is not None and rows.readings[header].unit not in (
            "",
            "fraction",
            "periods",
        )
        return shown(plain(cell) if is_converted else values[row])

    def describe(row: int) -> str:
        owner = " -> ".join(map(shown, rows.names[rows.codes[row]]))
        first = first_of[row]
        return (
            f"{rows.sheet.place(row, header)}: found {written(row)}, but "
            f"{rows.sheet.rows(np.array([first]))} gives {written(first)} for {owner}; "
            f"expected one value{advice}"
        )

    problems.at_rows(clashes, describe)


def _note_clashes(rows: Rows, name: str, clashes: Array) -> None:
    is_source_of_a_field = name in rows.headers.values() and name not in rows.headers
    if len(clashes) == 0 or is_source_of_a_field:
        return
    remark = f"repeated rows differ, and the first value is kept ({rows.sheet.rows(clashes)})"
    if name == CAPACITY and name in rows.headers:
        remark += "; to keep parallel links apart, give each its own 'part'"
    rows.sheet.note(remark, name, Concern.LEFT_OUT if name in rows.headers else Concern.TIDIED)
