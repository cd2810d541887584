"""Lay the checked factors of a `DBN` end to end, as the arrays of a `Slice`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.families import CheckedCause, Family, LaggedParent
from ripple_prob.pgm.network import Slice, same_period_order, stream_keys
from ripple_prob.pgm.surgery import stacked

_NO_MATRIX = -1


def pack(families: Mapping[str, Family], periods: int) -> Slice:
    """The slice in which each variable, in order, has this family.

    Raises
    ------
    ModelError
        If the arcs of lag 0 form a cycle.
    """
    position_of = {name: position for position, name in enumerate(families)}
    parents: list[LaggedParent] = []
    causes: list[CheckedCause] = []
    labels = []  # a cause's random numbers follow its label
    for name, family in families.items():
        parents += family.parents
        causes += family.causes
        if family.causes:
            labels += [repr((name, place)) for place in range(len(family.causes))]
    rows, table_row, cause_row = _rows([family.rows for family in families.values()], causes)

    def clipped(lags: Iterable[int]) -> Array:
        """All lags beyond the horizon act alike, so this changes only what they cost."""
        return np.array([min(lag, periods) for lag in lags], dtype=np.int32)

    return Slice(
        order=_order(families, position_of),
        rows=rows,
        table_row=table_row,
        parent_start=_starts([len(family.parents) for family in families.values()]),
        parent=np.array([position_of[parent.name] for parent in parents], dtype=np.int32),
        parent_lag=clipped(parent.lag for parent in parents),
        cause_start=_starts([len(family.causes) for family in families.values()]),
        cause_parent=np.array([position_of[cause.parent.name] for cause in causes], dtype=np.int32),
        cause_lag=clipped(cause.parent.lag for cause in causes),
        cause_window=clipped(cause.window for cause in causes),
        cause_strength=np.array([cause.strength for cause in causes], dtype=float),
        cause_row=cause_row,
        cause_closes=np.array([cause.closes for cause in causes], dtype=bool),
        cause_key=stream_keys(np.array(labels, dtype=object)) if labels else np.zeros(0, np.uint64),
    )


def _rows(tables: Sequence[Array], causes: Sequence[CheckedCause]) -> tuple[Array, Array, Array]:
    """All rows; the first row of each own table; and the first row of each cause's matrix."""
    matrices = [cause.matrix for cause in causes if cause.matrix is not None]
    rows, first_rows = stacked([*tables, *matrices])
    rows /= rows.sum(axis=1, keepdims=True)  # the checks let a row miss 1 by rounding
    cause_row = np.full(len(causes), _NO_MATRIX, dtype=np.int32)
    if matrices:
        cause_row[[cause.matrix is not None for cause in causes]] = first_rows[len(tables) :]
    return rows, first_rows[: len(tables)].astype(np.int32), cause_row


def _starts(lengths: Iterable[int]) -> Array:
    return np.array([*accumulate(lengths, initial=0)], dtype=np.int64)


def _order(families: Mapping[str, Family], position_of: Mapping[str, int]) -> Array:
    """The variables, each after its parents of the same period."""
    reads = [(name, parent) for name, family in families.items() for parent in family.parents]
    reads += [(name, cause.parent) for name, family in families.items() for cause in family.causes]
    arcs = [(position_of[read.name], position_of[name]) for name, read in reads if read.lag == 0]
    if all(parent < child for parent, child in arcs):
        return np.arange(len(families), dtype=np.int32)
    parents, children = np.array(arcs, dtype=np.int32).T
    return same_period_order(np.array(list(families), dtype=object), parents, children)
