"""Tell findings from noise: which rows of a ranked table differ from zero, and which tie for first.

Each function reads a column `x` of a table and, if it is there, its standard error `x_stderr`.

References
----------
Dunn (1961), Multiple comparisons among means.
"""

from __future__ import annotations

from collections.abc import Hashable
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
_FALSE_FINDINGS = 0.05  # the family-wise error rate
SIGNIFICANT = "significant"  # the column that `flagged` adds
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
    noise = _critical_value(errors) * errors + _ROUNDING * sizes.max(initial=0)
    return np.asarray(sizes > noise)


def findings(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows in which `column` is told from zero, in their order."""
    if SIGNIFICANT in table:
        return table[table[SIGNIFICANT]].drop(columns=SIGNIFICANT)
    return table[beyond_noise(*_values_and_errors(table, column))]


def flagged(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The table with one more column, which says where `column` is told from zero."""
    return table.assign(**{SIGNIFICANT: beyond_noise(*_values_and_errors(table, column))})


def leaders(table: pd.DataFrame, column: str) -> list[Any]:
    """The labels of the first row and of all that the size of `column` cannot tell from it."""
    if table.empty:
        return []
    values, errors = _values_and_errors(table, column)
    sizes = np.abs(values)
    gaps = np.abs(sizes - sizes[0])
    gap_errors = np.hypot(errors, errors[0])
    noise = max(CLEAR_LEAD, _critical_value(errors)) * gap_errors + _ROUNDING * sizes[0]
    return list(table.index[gaps <= noise])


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
    if table.empty:
        return [f"{title}: none."]
    found = findings(table, column)
    _, errors = _values_and_errors(table, column)
    sampled = errors.any()
    nothing = "within sampling error of zero" if sampled else "at zero"
    if found.empty:
        remedy = "; more samples may tell" if sampled else ""
        return [f"{title}: none, with {counted(len(table), noun)} {nothing}{remedy}."]
    visible = found.drop(columns=list(hidden), errors="ignore")
    blocks: Summary = [Shown.of(title, visible, top)]
    tied = [_label(label) for label in leaders(found, column)]
    if len(tied) > 1:
        how = "cannot be told apart" if sampled else "tie"
        blocks.append(Remark(f"In first place, {listing(tied)} {how}."))
    if len(found) < len(table):
        blocks.append(Remark(f"Not ranked: {counted(len(table) - len(found), noun)} {nothing}."))
    return blocks


def _critical_value(errors: Array) -> float:
    """The two-sided z of a test on each sampled value, with Bonferroni's correction."""
    tests = max(int(np.count_nonzero(errors)), 1)
    return NormalDist().inv_cdf(1 - _FALSE_FINDINGS / 2 / tests)


def _values_and_errors(table: pd.DataFrame, column: str) -> tuple[Array, Array]:
    """A column's values, and their standard errors or zeros."""
    values = table[column].to_numpy(float, na_value=np.nan)
    if f"{column}_stderr" not in table:
        return values, np.zeros(len(values))
    return values, table[f"{column}_stderr"].to_numpy(float, na_value=0.0)


def _label(label: Hashable) -> str:
    """A row's label as text; `firm@period` for a pair."""
    return "@".join(map(str, label)) if isinstance(label, tuple) else str(label)
