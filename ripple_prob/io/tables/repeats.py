"""Rows of a table that describe the same link or firm."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import counted, shown
from ripple_prob.io.tables.headers import CAPACITY
from ripple_prob.io.tables.rows import Rows
from ripple_prob.io.tables.sheet import Problems
from ripple_prob.model.columns import Kind
from ripple_prob.model.fields import plain


def merge_repeats(rows: Rows, identity: Array, problems: Problems) -> Array:
    """The first row of each identity, with its empty cells filled from its repeats.

    Where repeats disagree, that is a problem in a field and a note in an attribute.
    """
    _, firsts, groups = np.unique(identity, return_index=True, return_inverse=True)
    first_of = firsts[groups]
    repeats = np.flatnonzero(first_of != np.arange(len(identity)))
    if len(repeats):
        rows.sheet.note(
            f"merged {counted(len(repeats), 'repeated row')} ({rows.sheet.rows(repeats)})"
        )
        for (kind, name), values in rows.values.items():
            clashes = _merge_column(kind, values, repeats, first_of)
            if kind == "attributes":
                _note_clashes(rows, name, clashes)
            else:
                _refuse_clashes(rows, name, values, clashes, first_of, problems)
    return np.sort(firsts)


def _merge_column(kind: Kind, values: Array, repeats: Array, first_of: Array) -> Array:
    """Fill the first rows' empty cells, and return the repeats that then differ from theirs."""
    filled = repeats[pd.notna(values[repeats])]
    # Backwards, so that the earliest value is written last and stays.
    fillers = filled[pd.isna(values[first_of[filled]])][::-1]
    values[first_of[fillers]] = values[fillers]

    later = values[filled]
    first = values[first_of[filled]]
    if kind == "numbers":
        return np.asarray(filled[later != first])
    differs = [plain(one) != plain(other) for one, other in zip(later, first, strict=True)]
    return np.asarray(filled[np.array(differs, dtype=bool)])


def _refuse_clashes(
    rows: Rows, name: str, values: Array, clashes: Array, first_of: Array, problems: Problems
) -> None:
    def describe(row: int) -> str:
        owner = " -> ".join(map(shown, rows.names[rows.codes[row]]))
        first = first_of[row]
        return (
            f"{rows.sheet.place(row, rows.headers[name])}: found {shown(values[row])}, but "
            f"{rows.sheet.rows(np.array([first]))} gives {shown(values[first])} for {owner}; "
            "expected one value"
        )

    problems.at_rows(clashes, describe)


def _note_clashes(rows: Rows, name: str, clashes: Array) -> None:
    if len(clashes) == 0:
        return
    remark = f"repeated rows differ, and the first value is kept ({rows.sheet.rows(clashes)})"
    if name == CAPACITY and name in rows.headers:
        remark += "; to keep parallel links apart, give each its own 'part'"
    rows.sheet.note(remark, header=name)
