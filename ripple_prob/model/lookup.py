"""Any field of a model as an array, with its default filled in and its shape checked."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, closest, counted, shown, unknown
from ripple_prob.model import fields as f
from ripple_prob.model.data import ModelData
from ripple_prob.model.names import link_place
from ripple_prob.model.ranges import Range

# A flood zone earns nothing and serves nobody.
_NO_DEFAULT_FOR_HAZARDS = ("value", "service", "utility", "supply", "demand")
_COORDINATES = (("x", "y"), ("X", "Y"), ("xPosition", "yPosition"))


class FieldLookup:
    """Reads fields and attributes by name. A row is a firm or a link, whichever has the field."""

    def __init__(self, model: ModelData) -> None:
        if len(model.names) == 0:
            raise ModelError("the model has no firms")
        self.model = model
        self.names = model.names
        self.states = model.states
        self.suppliers, self.customers = model.link_ends

    @cached_property
    def hazards(self) -> Array:
        """A mask of the firms whose role is `hazard`."""
        return np.asarray(self.texts("role") == f.HAZARD)

    def takes_default(self, name: str) -> Array:
        """A mask of the firms or links that a default for this field applies to."""
        takes = ~self.model.columns_of(name).any_given([name, *f.rival_fields(name)])
        if name in _NO_DEFAULT_FOR_HAZARDS:
            takes &= ~self.hazards
        return takes

    def numbers(self, name: str, empty: float = math.nan) -> Array:
        """A field's numbers, with the default where a row has no value and then `empty`.

        A chance that was given as a mean time is the inverse of that, and at most 1.
        """
        values = self.model.columns_of(name).numbers(name)
        default = self.model.defaults.get(name)
        if isinstance(default, float):
            values[self.takes_default(name)] = default
        if name in f.MEAN_TIMES:
            times = self.numbers(f.MEAN_TIMES[name])
            values = np.where(np.isnan(times), values, f.chance_per_period(times))
        if not math.isnan(empty):
            values[np.isnan(values)] = empty
        return values

    def ranged(self, name: str) -> Array:
        """A mask of the rows whose number, their own or the default, is the mean of a range."""
        mask = np.zeros(len(self.model.columns_of(name)), dtype=bool)
        rows, _ = self.model.columns_of(name).ranges(name)
        mask[rows] = True
        if isinstance(self.model.defaults.get(name), Range):
            mask |= self.takes_default(name)
        return mask

    def texts(self, name: str) -> Array:
        """A field's words, with the default where a row has none and then `None`."""
        columns = self.model.columns_of(name)
        values = np.full(len(columns), self.model.defaults.get(name), dtype=object)
        rows, given = columns.objects(name)
        values[rows] = given
        return values

    def arrays(self, name: str) -> tuple[Array, Array]:
        """The rows in which a field is a list or a matrix, and those values stacked."""
        shape = tuple(len(self._labels(axis)) for axis in f.FIELDS[name].axes)
        rows, values = self.model.columns_of(name).objects(name)
        stack = np.empty((len(rows), *shape))
        for position, (row, value) in enumerate(zip(rows, values, strict=True)):
            if value.shape != shape:
                self._require_broadcasts(name, value, self.place(name, row))
            stack[position] = value

        default = self.model.defaults.get(name)
        if not isinstance(default, np.ndarray):
            return rows, stack
        self._require_broadcasts(name, default, "defaults")
        takers = np.flatnonzero(self.takes_default(name))
        rows = np.concatenate([rows, takers])
        stack = np.concatenate([stack, np.broadcast_to(default, (len(takers), *shape))])
        order = np.argsort(rows)
        return rows[order], stack[order]

    def attribute(self, name: str, needed_by: str) -> Array:
        """A firm attribute that must be a finite number for every firm but hazards."""
        attributes = self.model.firm_columns.attributes
        if name not in attributes:
            raise ModelError(f"{needed_by}: {unknown('attribute of firms', name, attributes)}")
        values = np.zeros(len(self.names))
        for firm in np.flatnonzero(~self.hazards).tolist():
            place = f"firm {shown(self.names[firm])}, {name}"
            values[firm] = checks.number(attributes[name][firm], place)
        return values

    def coordinates(self, needed_by: str) -> Array:
        """[firm, (x, y)]."""
        attributes = self.model.firm_columns.attributes
        for x, y in _COORDINATES:
            if x in attributes and y in attributes:
                return np.column_stack([self.attribute(x, needed_by), self.attribute(y, needed_by)])
        raise ModelError(
            f"{needed_by} needs coordinates: give every firm the attributes, or columns, x and y"
        )

    def place(self, name: str, row: int) -> str:
        """The firm or link that holds a field in this row, for a message."""
        if name in f.FIRM_FIELDS:
            return f"firm {shown(self.names[row])}"
        return link_place(self.names[self.suppliers[row]], self.names[self.customers[row]])

    def require(self, name: str, missing: Array, alternatives: str = "") -> None:
        """No risk figure is ever made up: fail if any row lacks this one."""
        rows = np.flatnonzero(missing)
        if len(rows) == 0:
            return
        kind = "firm" if name in f.FIRM_FIELDS else "link"
        first = self.place(name, rows[0])
        if len(rows) == 1:
            who_has = f"{first} has"
        else:
            who_has = f"{first} and {counted(len(rows) - 1, f'more {kind}')} have"
        message = f"{who_has} no {name!r}: {f.FIELDS[name].how_to_set}{alternatives}"
        if kind == "firm":
            likely = closest(self.names[rows[0]], self.names[~missing])
            if likely is not None:
                message += f". If it is a misspelling, did you mean {shown(likely)}?"
        raise ModelError(message)

    def _labels(self, axis: str) -> tuple[str, ...]:
        return self.states if axis == "states" else f.LEVELS

    def _require_broadcasts(self, name: str, value: Array, owner: str) -> None:
        """Fail unless a value has the field's last axes, as a `utility` per level does."""
        axes = f.FIELDS[name].axes[-value.ndim :]
        shape = tuple(len(self._labels(axis)) for axis in axes)
        meaning = " by ".join(axes)
        for axis in dict.fromkeys(axes):
            meaning += f"; the {axis} are {', '.join(self._labels(axis))}"
        checks.has_shape(value, shape, f"{owner}, {name}", meaning)
