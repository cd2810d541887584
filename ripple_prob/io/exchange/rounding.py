"""Conditional tables whose entries were rounded when they were written down."""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array

_ROW_TOLERANCE = 0.011  # pgmpy accepts rows this far from 1, and published networks have them


def rows_sum_to_one(table: Array) -> bool:
    """Whether a table is a distribution along its last axis, but for rounding."""
    return bool(_is_nearly_one(table.sum(axis=-1)).all())


def normalised_rows(table: Array) -> Array:
    """Rows from a table whose last axis is the node's, with rounding in the file evened out."""
    rows = np.asarray(table, dtype=float).reshape(-1, table.shape[-1])
    sums = rows.sum(axis=1, keepdims=True)
    # A row that is further off is left for the network's own check to report.
    return np.asarray(rows / np.where(_is_nearly_one(sums), sums, 1))


def _is_nearly_one(sums: Array) -> Array:
    return np.asarray(np.abs(sums - 1) <= _ROW_TOLERANCE)
