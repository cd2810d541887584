"""A growing table stored as columns, so that a million links are a few arrays."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.model.fields import plain
from ripple_prob.model.ranges import Range

if TYPE_CHECKING:
    import pandas as pd

Kind: TypeAlias = Literal["numbers", "ranges", "objects", "attributes"]
"""What a column holds: a field's numbers, the ranges behind those, its other values, or an
attribute."""

_LEAST_ROOM = 16
_BLANKS = {"f": np.nan, "O": None, "i": 0}  # by NumPy's kind of dtype


class Columns:
    """Keys, numbers (NaN if empty), other values and attributes (`None` if empty) per row.

    A field such as `forward` is a number in some rows and a matrix in others, so it may have a
    column of both kinds. A column exists only once some row has a value in it. The arrays have
    room for more rows than there are, so that appending takes constant time on average.

    A range has its mean among the numbers, and counts only for as long as that is there.
    """

    def __init__(self, **keys: Array) -> None:
        first_key = next(iter(keys.values()))
        self._count = len(first_key)
        self._room = self._count
        self._keys = keys
        self._numbers: dict[str, Array] = {}
        self._ranges: dict[str, Array] = {}
        self._objects: dict[str, Array] = {}
        self._attributes: dict[str, Array] = {}

    def __len__(self) -> int:
        return self._count

    def key(self, name: str) -> Array:
        return self._keys[name][: self._count]

    def numbers(self, name: str) -> Array:
        """A copy of a field's numbers."""
        if name not in self._numbers:
            return np.full(self._count, np.nan)
        return self._numbers[name][: self._count].copy()

    def ranges(self, name: str) -> tuple[Array, Array]:
        """The rows in which a field's number is the mean of a range, and those ranges."""
        if name not in self._ranges:
            return np.zeros(0, dtype=np.int64), np.empty(0, object)
        column = self._ranges[name][: self._count]
        rows = np.flatnonzero(column == self.numbers(name))
        return rows, column[rows]

    def forget_ranges(self) -> None:
        """Keep only the means."""
        self._ranges = {}

    def objects(self, name: str) -> tuple[Array, Array]:
        """The rows in which a field holds something other than a number, and those values."""
        if name not in self._objects:
            return np.zeros(0, dtype=np.int64), np.empty(0, object)
        column = self._objects[name][: self._count]
        filled = np.fromiter((value is not None for value in column), bool, len(column))
        rows = np.flatnonzero(filled)
        return rows, column[rows]

    def given(self, name: str) -> Array:
        """A mask of the rows that have a value for this field."""
        mask = ~np.isnan(self.numbers(name))
        rows, _ = self.objects(name)
        mask[rows] = True
        return mask

    def any_given(self, names: Iterable[str]) -> Array:
        """A mask of the rows that have a value for any of these fields."""
        mask = np.zeros(self._count, dtype=bool)
        for name in self.field_names.intersection(names):
            mask |= self.given(name)
        return mask

    @property
    def field_names(self) -> set[str]:
        return {*self._numbers, *self._objects}

    @property
    def ranged_names(self) -> list[str]:
        """The fields in which some row may have a range."""
        return list(self._ranges)

    @property
    def attributes(self) -> dict[str, Array]:
        return {name: column[: self._count] for name, column in self._attributes.items()}

    def get(self, row: int, name: str) -> Any:
        """A field's value in one row, or `None`."""
        numbers = self._numbers.get(name)
        if numbers is not None and not np.isnan(numbers[row]):
            stated = self._ranges[name][row] if name in self._ranges else None
            return stated if stated == numbers[row] else float(numbers[row])
        objects = self._objects.get(name)
        return None if objects is None else objects[row]

    def append(self, **keys: str | int) -> int:
        """Add a row with these keys, and return its position."""
        if self._count == self._room:
            self._grow()
        row = self._count
        for name, value in keys.items():
            self._keys[name][row] = value
        self._count += 1
        return row

    def assign(self, rows: int | Array, values: Mapping[str, Any]) -> None:
        """Give the same values to one row or several; `None` empties a field."""
        for name, value in values.items():
            if name in self._numbers:
                self._numbers[name][rows] = np.nan
            for store in (self._ranges, self._objects):
                if name in store:
                    store[name][rows] = None
            if isinstance(value, Range):
                _put_whole(self.column("ranges", name), rows, value)
            if isinstance(value, float):
                self.column("numbers", name)[rows] = value
            elif value is not None:
                _put_whole(self.column("objects", name), rows, value)

    def annotate(self, row: int, attributes: Mapping[str, Any]) -> None:
        """Set some attributes of one row."""
        for name, value in attributes.items():
            _put_whole(self.column("attributes", str(name)), row, value)

    def column(self, kind: Kind, name: str) -> Array:
        """The writable column of some kind, made if need be."""
        store = self._store(kind)
        if name not in store:
            store[name] = self._blank(np.dtype(float if kind == "numbers" else object))
        return store[name][: self._count]

    def take(self, rows: Array, *, attributes: bool = True) -> Columns:
        """A new table of these rows."""
        taken = Columns(**{name: self.key(name)[rows] for name in self._keys})
        taken._numbers = _rows_of(self._numbers, rows)
        taken._ranges = _rows_of(self._ranges, rows)
        taken._objects = _rows_of(self._objects, rows)
        if attributes:
            taken._attributes = _rows_of(self._attributes, rows)
        return taken

    def copy(self, *, attributes: bool = True) -> Columns:
        return self.take(np.arange(self._count), attributes=attributes)

    def frame(self, fields: Collection[str], **keys: Array) -> pd.DataFrame:
        """These keys, then the fields that are in use, then the attributes, as one table."""
        import pandas as pd

        data = dict(keys)
        for name in fields:
            if name in self.field_names:
                data[name] = self._plain_values(name)
        for name, values in self.attributes.items():
            is_taken = name in keys or name in fields
            header = f"{name} (attribute)" if is_taken else name
            data[header] = values
        return pd.DataFrame(data, copy=True).infer_objects()

    def _plain_values(self, name: str) -> Array:
        """A field's numbers and other values in one column, with matrices as lists.

        A range is its text.
        """
        numbers = self.numbers(name)
        rows, objects = map(np.concatenate, zip(self.objects(name), self.ranges(name), strict=True))
        if len(rows) == 0:
            return numbers
        values = numbers.astype(object)
        values[np.isnan(numbers)] = None
        for row, value in zip(rows, objects, strict=True):
            values[row] = plain(value)
        return values

    def _store(self, kind: Kind) -> dict[str, Array]:
        stores = {
            "numbers": self._numbers,
            "ranges": self._ranges,
            "objects": self._objects,
            "attributes": self._attributes,
        }
        return stores[kind]

    def _grow(self) -> None:
        self._room = max(_LEAST_ROOM, 2 * self._room)
        for store in (self._keys, self._numbers, self._ranges, self._objects, self._attributes):
            for name, column in store.items():
                store[name] = self._blank(column.dtype)
                store[name][: self._count] = column[: self._count]

    def _blank(self, dtype: np.dtype[Any]) -> Array:
        return np.full(self._room, _BLANKS[dtype.kind], dtype=dtype)


def _rows_of(store: Mapping[str, Array], rows: Array) -> dict[str, Array]:
    return {name: column[rows] for name, column in store.items()}


def _put_whole(column: Array, rows: int | Array, value: object) -> None:
    """Put one value into each of the rows, where NumPy would spread a list over them."""
    boxed = np.empty(1, dtype=object)
    boxed[0] = value
    column[np.atleast_1d(rows)] = boxed
