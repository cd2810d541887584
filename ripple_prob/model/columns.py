"""A growing table stored as columns, so that a million links are a few arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ripple_prob.checks import Array


class Columns:
    """Keys, numbers (NaN if empty), other values and attributes (`None` if empty) per row.

    A field such as `forward` is a number in some rows and a matrix in others, so it may have a
    column of both kinds. A column exists only once some row has a value in it.
    """

    def __init__(self, **keys: Array) -> None:
        self._count = self._room = len(next(iter(keys.values())))
        self._stores: dict[str, dict[str, Array]] = {
            "keys": keys,
            "numbers": {},
            "objects": {},
            "attributes": {},
        }

    def __len__(self) -> int:
        return self._count

    def key(self, name: str) -> Array:
        return self._stores["keys"][name][: self._count]

    def numbers(self, name: str) -> Array:
        """A copy of a field's numbers."""
        column = self._stores["numbers"].get(name)
        return np.full(self._count, np.nan) if column is None else column[: self._count].copy()

    def objects(self, name: str) -> tuple[Array, Array]:
        """The rows in which a field holds something other than a number, and those values."""
        column = self._stores["objects"].get(name, np.empty(0, object))[: self._count]
        rows = np.flatnonzero(np.fromiter((v is not None for v in column), bool, len(column)))
        return rows, column[rows]

    def given(self, name: str) -> Array:
        """A mask of the rows that have a value for this field."""
        mask = ~np.isnan(self.numbers(name))
        mask[self.objects(name)[0]] = True
        return mask

    @property
    def field_names(self) -> set[str]:
        return {*self._stores["numbers"], *self._stores["objects"]}

    @property
    def attributes(self) -> dict[str, Array]:
        return {name: column[: self._count] for name, column in self._stores["attributes"].items()}

    def get(self, row: int, name: str) -> Any:
        numbers, objects = self._stores["numbers"].get(name), self._stores["objects"].get(name)
        if numbers is not None and not np.isnan(numbers[row]):
            return float(numbers[row])
        return None if objects is None else objects[row]

    def append(self, **keys: Any) -> int:
        if self._count == self._room:
            self._room = max(16, 2 * self._room)
            for store in self._stores.values():
                for name, column in store.items():
                    store[name] = self._blank(column.dtype)
                    store[name][: self._count] = column[: self._count]
        for name, value in keys.items():
            self._stores["keys"][name][self._count] = value
        self._count += 1
        return self._count - 1

    def assign(self, rows: int | Array, values: Mapping[str, Any]) -> None:
        """Give the same values to one row or several; `None` empties a field."""
        for name, value in values.items():
            for kind, blank in (("numbers", np.nan), ("objects", None)):
                if name in self._stores[kind]:
                    self._stores[kind][name][rows] = blank
            if isinstance(value, float):
                self.column("numbers", name)[rows] = value
            elif value is not None:
                self._put("objects", name, rows, value)

    def annotate(self, row: int, attributes: Mapping[str, Any]) -> None:
        for name, value in attributes.items():
            self._put("attributes", str(name), row, value)

    def column(self, kind: str, name: str) -> Array:
        """The writable column of `numbers`, `objects` or `attributes`, made if need be."""
        if name not in self._stores[kind]:
            self._stores[kind][name] = self._blank(np.dtype(float if kind == "numbers" else object))
        return self._stores[kind][name][: self._count]

    def take(self, rows: Array, *, attributes: bool = True) -> Columns:
        """A new table of these rows."""
        taken = Columns(**{name: self.key(name)[rows] for name in self._stores["keys"]})
        for kind in ("numbers", "objects", "attributes")[: 2 + attributes]:
            taken._stores[kind] = {
                name: column[rows] for name, column in self._stores[kind].items()
            }
        return taken

    def _put(self, kind: str, name: str, rows: int | Array, value: Any) -> None:
        boxed = np.empty(1, dtype=object)  # so that NumPy does not spread a list over the rows
        boxed[0] = value
        self.column(kind, name)[np.atleast_1d(rows)] = boxed

    def _blank(self, dtype: np.dtype[Any]) -> Array:
        return np.full(self._room, {"f": np.nan, "O": None}.get(dtype.kind, 0), dtype=dtype)
