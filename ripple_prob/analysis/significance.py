"""Tell findings from noise: which rows of a ranked table differ from zero, and which tie for first.

Each function reads a column `x` of a table and, if it is there, its standard error `x_stderr`.
"""

from __future__ import annotations

from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import Shown, Summary
from ripple_prob.checks import Array
from ripple_prob.errors import counted
from ripple_prob.text import listing

# Exact figures that differ by less than this share of the largest differ by rounding alone.
_ROUNDING = 1e-9
_FALSE_FINDINGS = 0.05
SIGNIFICANT = "significant"
# A winner is named only this many standard errors ahead: of two equals, 1 time in 370.
CLEAR_LEAD = 3.0


class Remark(str):
    """A sentence that qualifies the table before it, and goes wherever that table goes."""


def beyond_noise(values: Array, errors: Array) -> Array:
    """A mask of the values that are further from zero than their errors can explain.

    A ranking puts the luckiest of its rows on top, so the bar rises with their number: in a table
    of pure noise, some row passes 1 time in 20 (Bonferroni's correction).
    """
    sizes = np.abs(np.nan_to_num(values))
    errors = np.nan_to_num(errors)
    return np.asarray(sizes > _bar(errors) * errors + _ROUNDING * sizes.max(initial=0))


def findings(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows in which `column` is told from zero, in their order."""
    if SIGNIFICANT in table:
        return table[table[SIGNIFICANT]].drop(columns=SIGNIFICANT)
    return table[beyond_noise(*_with_errors(table, column))]


def flagged(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The table with one more column, which says where `column` is told from zero."""
    return table.assign(**{SIGNIFICANT: beyond_noise(*_with_errors(table, column))})


def leaders(table: pd.DataFrame, column: str) -> list[Any]:
    """The labels of the first row and of all that the size of `column` cannot tell from it."""
    if table.empty:
        return []
    values, errors = _with_errors(table, column)
    sizes = np.abs(values)
    reach = max(CLEAR_LEAD, _bar(errors)) * np.hypot(errors, errors[0]) + _ROUNDING * sizes[0]
    return list(table.index[np.abs(sizes - sizes[0]) <= reach])


def ranked(
    title: str,
    table: pd.DataFrame,
    column: str,
    top: int | None,
    noun: str,
    hidden: tuple[str, ...] = (),
) -> Summary:
    """A sorted table as it is shown to people: its findings, its ties, and what was left out.

    Parameters
    ----------
    title, table, top
        As in `Shown.of`.
    column
        What the table is sorted by.
    noun
        What a row is, such as `firm`.
    hidden
        Columns not to show.
    """
    found = findings(table, column)
    sampled = _with_errors(table, column)[1].any()
    nothing = "within sampling error of zero" if sampled else "at zero"
    remedy = "; more samples may tell" if sampled else ""
    if table.empty:
        return [f"{title}: none."]
    if found.empty:
        return [f"{title}: none, with {counted(len(table), noun)} {nothing}{remedy}."]
    blocks: Summary = [Shown.of(title, found.drop(columns=list(hidden), errors="ignore"), top)]
    tied = [_label(label) for label in leaders(found, column)]
    if len(tied) > 1:
        how = "cannot be told apart" if sampled else "tie"
        blocks.append(Remark(f"In first place, {listing(tied)} {how}."))
    if len(found) < len(table):
        blocks.append(Remark(f"Not ranked: {counted(len(table) - len(found), noun)} {nothing}."))
    return blocks


def _bar(errors: Array) -> float:
    sampled = max(int(np.count_nonzero(errors)), 1)
    return NormalDist().inv_cdf(1 - _FALSE_FINDINGS / 2 / sampled)


def _with_errors(table: pd.DataFrame, column: str) -> tuple[Array, Array]:
    values = table[column].to_numpy(float, na_value=np.nan)
    if f"{column}_stderr" not in table:
        return values, np.zeros(len(values))
    return values, table[f"{column}_stderr"].to_numpy(float, na_value=0.0)


def _label(label: object) -> str:
    return "@".join(map(str, label)) if isinstance(label, tuple) else str(label)
