"""Lists and matrices in which some entries are ranges."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from ripple_prob.checks import ROW_SUM_TOLERANCE, Array
from ripple_prob.errors import ModelError
from ripple_prob.model.ranges import Range, checked_figure, is_range

Rows: TypeAlias = Literal["chances", "rates", "free"]
"""What ties a row's entries together: they sum to 1, or to 0 with the diagonal, or nothing."""

Index: TypeAlias = tuple[int, ...]

_BOUNDS = {"chances": (0, 1), "rates": (0, math.inf), "free": (-math.inf, math.inf)}


class RangedArray(np.ndarray[Any, np.dtype[np.float64]]):
    """The means of an array's entries, with the ranges that some stand for.

    An array that is computed from it has no ranges.
    """

    ranges: Mapping[Index, Range] = {}
    rows: Rows = "free"

    @classmethod
    def of(cls, means: Array, ranges: Mapping[Index, Range], rows: Rows) -> RangedArray:
        array = np.array(means, dtype=float).view(cls)
        array.ranges = ranges
        array.rows = rows
        return array

    def __reduce__(self) -> tuple[Any, ...]:
        return RangedArray.of, (np.asarray(self), self.ranges, self.rows)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return self.__reduce__()

    def __deepcopy__(self, memo: Any) -> RangedArray:
        return RangedArray.of(self, self.ranges, self.rows)

    def stated(self) -> list[Any]:
        """Nested lists, with each range in the place of its mean."""
        entries = np.asarray(self).astype(object)
        for index, guess in self.ranges.items():
            entries[index] = guess
        return list(entries.tolist())

    def with_values(self, values: Iterable[float]) -> Array:
        """A plain array with a number for each of `ranges`, in their order.

        In a row of chances, the other entries are scaled to take up the rest. If they are all 0,
        the whole row is scaled.
        """
        array = np.array(self, dtype=float)
        for index, value in zip(self.ranges, values, strict=True):
            array[index] = value
        if self.rows == "rates":
            np.fill_diagonal(array, 0)
        if self.rows == "chances":
            is_ranged = self._is_ranged()
            left = np.maximum(1 - np.where(is_ranged, array, 0).sum(axis=-1, keepdims=True), 0)
            fixed = np.where(is_ranged, 0, array).sum(axis=-1, keepdims=True)
            array = np.where(is_ranged, array, array * left / np.where(fixed > 0, fixed, 1))
            array /= array.sum(axis=-1, keepdims=True)
        return array

    def _is_ranged(self) -> Array:
        mask = np.zeros(self.shape, dtype=bool)
        mask[tuple(np.transpose(list(self.ranges)))] = True
        return mask

    def _require_room(self, place: str) -> None:
        """Fail unless every row of chances can still sum to 1, wherever its ranges fall."""
        highs = np.zeros(self.shape)
        for index, guess in self.ranges.items():
            highs[index] = guess.high
        has_fixed = np.where(self._is_ranged(), 0, np.asarray(self)).any(axis=-1)
        too_high = np.atleast_1d(has_fixed & (highs.sum(axis=-1) > 1 + ROW_SUM_TOLERANCE))
        if too_high.any():
            where = f"{place}, row {too_high.argmax() + 1}" if self.ndim == 2 else place
            raise ModelError(
                f"{where}: its ranges can add up to more than 1, which leaves nothing for the "
                "other entries; narrow them, or give every entry that is not 0 a range"
            )


def checked_array(
    value: object, place: str, check: Callable[[Any, str], Array], rows: Rows
) -> Array:
    """An array that passes `check` at its means, with any ranges in it."""
    if isinstance(value, RangedArray):
        value = value.stated()
    ranges: dict[Index, Range] = {}
    means = _means(value, (), place, rows, ranges)
    if not ranges:
        return check(means, place)
    array = RangedArray.of(check(means, f"{place}, at the means of its ranges"), ranges, rows)
    if rows == "chances":
        array._require_room(place)
    return array


def _means(value: Any, index: Index, place: str, rows: Rows, ranges: dict[Index, Range]) -> Any:
    """Nested lists with each range replaced by its mean, and added to `ranges`."""
    if isinstance(value, list | tuple) and len(index) < 2:
        return [_means(item, (*index, at), place, rows, ranges) for at, item in enumerate(value)]
    if not index or not is_range(value):
        return value
    figure = checked_figure(value, f"{place}, {entry_named(index)}", _BOUNDS[rows])
    if isinstance(figure, Range):
        ranges[index] = figure
    return float(figure)


def entry_named(index: Index) -> str:
    """An entry's place in words, counted from 1."""
    if len(index) == 1:
        return f"entry {index[0] + 1}"
    return f"row {index[0] + 1}, column {index[1] + 1}"
