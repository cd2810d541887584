"""What several tables of firms say differently about one firm."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.io.notes import Concern
from ripple_prob.io.tables.rows import Rows
from ripple_prob.io.tables.sheet import Problems
from ripple_prob.model.columns import Kind
from ripple_prob.model.fields import plain, twin_fields
from ripple_prob.model.ranges import Range

_ROUNDING = 1e-9  # so that 6w and 42d agree


def require_agreement(tables: Sequence[tuple[Rows, Array]], problems: Problems) -> None:
    """Two values are a problem in a field, and else a note. Each table has its firms' rows."""
    for (first, first_rows), (later, later_rows) in combinations(tables, 2):
        _, in_first, in_later = np.intersect1d(
            first.codes[first_rows, 0], later.codes[later_rows, 0], return_indices=True
        )
        pairs = np.column_stack([first_rows[in_first], later_rows[in_later]])
        for key, other in product(first.values, later.values):
            are_fields = "attributes" not in (key[0], other[0])
            if key == other or (
                are_fields and other[1] in twin_fields([key[1]]) and key[1] != other[1]
            ):
                _compare(first, key, later, other, pairs, problems)


def _compare(
    first: Rows,
    key: tuple[Kind, str],
    later: Rows,
    other: tuple[Kind, str],
    pairs: Array,
    problems: Problems,
) -> None:
    """`pairs` is [firm, table]: its rows. A chance never agrees with a mean time."""
    given = first.values[key][pairs[:, 0]]
    found = later.values[other][pairs[:, 1]]
    filled = np.flatnonzero(pd.notna(given) & pd.notna(found))
    differing = filled[[key != other or _differ(given[at], found[at]) for at in filled]]

    def describe(at: int) -> str:
        first_row, row = pairs[at]
        return (
            f"{_cell(later, other[1], row)}, but {_cell(first, key[1], first_row)} "
            f"for {shown(later.names[later.codes[row, 0]])}"
        )

    if key[0] != "attributes":
        problems.at_rows(differing, lambda at: f"{describe(at)}; expected one value")
    elif len(differing):
        remark = (
            f"it differs from {first.sheet.label} for "
            f"{shown(later.names[later.codes[pairs[differing, 1], 0]])}, and this one is kept"
        )
        later.sheet.note(remark, key[1], Concern.LEFT_OUT)


def _cell(rows: Rows, field: str, row: int) -> str:
    header = rows.headers[field]
    return f"{rows.sheet.place(row, header)} has {shown(plain(rows.sheet.frame[header].iloc[row]))}"


def _differ(one: object, other: object) -> bool:
    if isinstance(one, Range) and isinstance(other, Range):
        is_alike = one.name == other.name and len(one.figures) == len(other.figures)
        return not is_alike or any(map(_differ, one.figures, other.figures))
    if isinstance(one, Range) or isinstance(other, Range):
        return True
    if isinstance(one, float) and isinstance(other, float):
        return not np.isclose(one, other, rtol=_ROUNDING, atol=0)
    return bool(plain(one) != plain(other))
