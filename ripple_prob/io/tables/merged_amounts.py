"""An amount in a cell that is merged over several rows is their total."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.io.tables.headers import LINK_KEYS
from ripple_prob.io.tables.repeats import numbers_among
from ripple_prob.io.tables.rows import Rows
from ripple_prob.io.tables.sheet import Sheet
from ripple_prob.io.tables.values import as_objects
from ripple_prob.model.ranges import Range, scaled


class _Portions(NamedTuple):
    """The rows under merged cells, and the fraction of its cell that each one's link or firm has.

    `is_repeat` marks those whose link or firm has an earlier row under the same cell.
    """

    rows: Array
    fractions: Array
    is_repeat: Array
    tops: Array  # the number of the first row of each one's cell


def split_merged_volumes(rows: Rows, identity: Array) -> None:
    """Give each link its portion once, so that adding up its rows gives no more."""
    if "volume" not in rows.headers:
        return
    header = rows.headers["volume"]
    shares = rows.values["attributes", "share"] if "share" in rows.headers else None
    portions = _portions(rows.sheet, header, identity, shares)
    if portions is None:
        return
    for name in dict.fromkeys(["volume", header]):
        values = rows.values["attributes", name]
        amounts = numbers_among(values[portions.rows]) * portions.fractions
        is_number = ~np.isnan(amounts)
        amounts[portions.is_repeat] = np.nan
        values[portions.rows[is_number]] = as_objects(amounts[is_number])


def split_merged_values(rows: Rows) -> None:
    """Split a revenue equally among the firms that it covers. Often that is only one."""
    columns = [
        (column.header, column.values, LINK_KEYS.index(column.owner))
        for column in rows.firm_columns
        if (column.kind, column.name) == ("numbers", "value")
    ]
    if ("numbers", "value") in rows.values:
        columns.append((rows.headers["value"], rows.values["numbers", "value"], 0))
    for header, values, end in columns:
        portions = _portions(rows.sheet, header, rows.codes[:, end])
        if portions is None:
            continue
        if values.dtype != object:
            values[portions.rows] *= portions.fractions
            continue
        for row, top, fraction in zip(
            portions.rows, portions.tops, portions.fractions.tolist(), strict=True
        ):
            values[row] = _portion(values[row], fraction, name=f"{header} in row {top}")


def _portion(amount: float | None, fraction: float, name: str) -> float | None:
    """The portions of a range share a name, so that their total keeps that range."""
    if amount is None or fraction == 1:
        return amount
    return scaled(amount, fraction, name) if isinstance(amount, Range) else amount * fraction


def _portions(
    sheet: Sheet, header: str, identity: Array, shares: Array | None = None
) -> _Portions | None:
    """How a column's merged cells are split, of which the user is told; `None` if it has none."""
    tops = sheet.merged_rows.get(sheet.positions.get(header, -1))
    if tops is None:
        return None
    cell_of_row = tops.reindex(sheet.frame.index).to_numpy(dtype=float)
    rows = np.flatnonzero(~np.isnan(cell_of_row))
    covered = pd.DataFrame({"cell": cell_of_row[rows], "owner": identity[rows]})
    covered["share"] = np.nan if shares is None else numbers_among(shares[rows])
    by_owner = covered.groupby(["cell", "owner"], sort=False)
    fractions = _fractions(by_owner["share"].first())[by_owner.ngroup().to_numpy()]
    split = rows[fractions < 1]
    if len(split):
        how = "equally" if shares is None else "by their shares, or else equally"
        sheet.note(
            f"an amount in a merged cell is the total of its rows, and is split {how} "
            f"({sheet.rows(split)}); if each has all of it, unmerge the cell and fill it down",
            header,
        )
    is_repeat = by_owner.cumcount().to_numpy() > 0
    return _Portions(rows, fractions, is_repeat=is_repeat, tops=cell_of_row[rows].astype(int))


def _fractions(shares: pd.Series) -> Array:
    """Shares, indexed by cell, scaled to sum to 1. Those not given split what the others leave."""

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(level="cell").transform("sum")

    rest = (1 - total(shares)) / total(shares.isna())
    weights = shares.fillna(rest.where(rest > 0))
    is_usable = (total(~(weights >= 0)) == 0) & (total(weights) > 0)
    weights = weights.where(is_usable, 1.0)
    return np.asarray(weights / total(weights))
