"""A model's figures as arrays, with defaults filled in and sizes checked."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, closest, counted, shown, unknown
from ripple_prob.model import fields as f
from ripple_prob.model.changes import FIRM_FIGURES, LINK_FIGURES, value_at
from ripple_prob.model.columns import Columns
from ripple_prob.model.model import Model, link_place


class Strengths(NamedTuple):
    """`forward` or `backward` of every link: a probability, or NaN and a matrix."""

    probabilities: Array
    matrix_links: Array
    matrices: Array


class OwnTable(NamedTuple):
    parents: list[int]
    lags: list[int]
    rows: Array


class Parameters:
    """Reads a model on demand, so that a figure is only required by what uses it."""

    def __init__(self, model: Model) -> None:
        if len(model.names) == 0:
            raise ModelError("the model has no firms")
        self.model, self.names, self.states = model, model.names, model.states
        self.suppliers, self.customers = model.link_ends
        self.capacity = model.capacity
        checks.has_shape(self.capacity, (len(self.states),), "capacity", "one per state")

    @property
    def periods(self) -> int:
        if self.model.periods is None:
            raise ModelError(
                "the model has no horizon: set it with --periods (in Python, periods=), "
                "or 'periods' in the model file"
            )
        return self.model.periods

    def numbers(self, name: str, empty: float = math.nan) -> Array:
        """A field's numbers, with the default where a row has no value and then `empty`."""
        values, default = self._columns(name).numbers(name), self.model.defaults.get(name)
        if isinstance(default, float):
            values[self.takes_default(name)] = default
        return values if math.isnan(empty) else np.where(np.isnan(values), empty, values)

    def changed(self, name: str, values: Array, period: int) -> Array:
        """A field's numbers in one period. NaN marks a matrix, which no change touches."""
        values = values.copy()
        for change, rows in self.changes:
            if (value := value_at(change, name, period)) is not None:
                values[rows[name]] = np.where(np.isnan(values[rows[name]]), np.nan, value)
        return values

    @cached_property
    def changes(self) -> list[tuple[dict[str, Any], dict[str, Array]]]:
        """Each change, with the rows that it applies to for each of its figures."""
        resolved = []
        for number, change in enumerate(self.model.changes, start=1):
            place = f"changes, entry {number}"
            firms, links = np.flatnonzero(~self.hazards), np.ones(len(self.suppliers), dtype=bool)
            if "firm" in change:
                firms = np.array([self.model.position(change["firm"], place)])
                if np.isnan(self.numbers("recovery")[firms[0]]):
                    raise ModelError(
                        f"{place}: only a firm whose chain is given by recovery can change"
                    )
            for end, firms_at_end in (("supplier", self.suppliers), ("customer", self.customers)):
                if end in change:
                    links &= firms_at_end == self.model.position(change[end], place)
                    if not links.any():
                        raise ModelError(f"{place}: it matches no link")
            rows = dict.fromkeys(FIRM_FIGURES, firms) | dict.fromkeys(
                LINK_FIGURES, np.flatnonzero(links)
            )
            resolved.append((change, rows))
        return resolved

    def texts(self, name: str) -> Array:
        values = np.full(len(self._columns(name)), self.model.defaults.get(name), dtype=object)
        rows, given = self._columns(name).objects(name)
        values[rows] = given
        return values

    def arrays(self, name: str) -> tuple[Array, Array]:
        """The rows in which a field is a list or a matrix, and those values stacked."""
        sizes = {"states": len(self.states), "levels": len(f.LEVELS)}
        shape = tuple(sizes[axis] for axis in f.FIELDS[name].axes)
        rows, values = self._columns(name).objects(name)
        stack = np.empty((len(rows), *shape))
        for at, (row, value) in enumerate(zip(rows, values, strict=True)):
            stack[at] = value if value.shape == shape else self._fit(name, value, shape, row)
        default = self.model.defaults.get(name)
        if not isinstance(default, np.ndarray):
            return rows, stack
        filled = np.flatnonzero(self.takes_default(name))
        shared = np.broadcast_to(self._fit(name, default, shape, None), (len(filled), *shape))
        rows = np.concatenate([rows, filled])
        return np.sort(rows), np.concatenate([stack, shared])[np.argsort(rows)]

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
        others = f" and {counted(len(rows) - 1, f'more {kind}')} have" if len(rows) > 1 else " has"
        message = f"{self.place(name, rows[0])}{others} no {name!r}: {f.FIELDS[name].how_to_set}"
        twin = closest(self.names[rows[0]], self.names[~missing]) if kind == "firm" else None
        hint = "" if twin is None else f". If it is a misspelling, did you mean {shown(twin)}?"
        raise ModelError(message + alternatives + hint)

    @cached_property
    def hazards(self) -> Array:
        return np.asarray(self.texts("role") == f.HAZARD)

    @cached_property
    def roles(self) -> Array:
        """Given roles, else supplier, retailer or manufacturer by place in the network."""
        roles = np.full(len(self.names), "retailer", dtype=object)
        roles[self.suppliers] = "manufacturer"
        supplied = np.zeros(len(roles), dtype=bool)
        supplied[self.customers[~self.hazards[self.suppliers]]] = True
        roles[~supplied] = "supplier"
        given = self.texts("role")
        return np.where(given.astype(bool), given, roles)

    def holders(self, amount: str, role: str) -> Array:
        """A mask of the firms with some `supply` or `demand`; if there are none, with a role."""
        given = self.numbers(amount)
        return np.asarray(
            self.roles == role if np.isnan(given).all() else (given > 0) & ~self.hazards
        )

    def attribute(self, name: str, needed_by: str) -> Array:
        """A firm attribute that must be a finite number for every firm but hazards."""
        columns = self.model.firm_columns.attributes
        if name not in columns:
            raise ModelError(f"{needed_by}: {unknown('attribute of firms', name, columns)}")
        values = zip(self.names, columns[name], self.hazards, strict=True)
        return np.array(
            [
                0 if hazard else checks.number(value, f"firm {shown(firm)}, {name}")
                for firm, value, hazard in values
            ]
        )

    def coordinates(self, needed_by: str) -> Array:
        """[firm, (x, y)]."""
        for names in (("x", "y"), ("X", "Y"), ("xPosition", "yPosition")):
            if set(names) <= self.model.firm_columns.attributes.keys():
                return np.column_stack([self.attribute(name, needed_by) for name in names])
        raise ModelError(
            f"{needed_by} needs coordinates: give every firm the attributes, or columns, x and y"
        )

    @cached_property
    def parts(self) -> Array:
        return self.texts("part")

    @cached_property
    def lags(self) -> Array:
        return self.numbers("lag", empty=1).astype(np.int32)

    @cached_property
    def buffers(self) -> Array:
        return self.numbers("buffer", empty=0).astype(np.int32)

    def strengths(self, name: str) -> Strengths:
        links, matrices = self.arrays(name)
        probabilities = self.numbers(name, empty=0 if name == "backward" else math.nan)
        missing = np.isnan(probabilities)
        missing[links] = False
        self.require(name, missing)
        probabilities[links] = np.nan
        return Strengths(probabilities, links, _normalised(matrices))

    @cached_property
    def initial(self) -> Array:
        """[firm, state]."""
        worst = self.numbers("initial", empty=0)
        initial = np.zeros((len(worst), len(self.states)))
        initial[:, 0], initial[:, -1] = 1 - worst, worst
        firms, given = self.arrays("initial")
        initial[firms] = _normalised(given)
        return initial

    @cached_property
    def transitions(self) -> Array:
        """[firm, state, next state]; NaN for a firm with a table."""
        tables = self._simple_chains(self.numbers("failure", empty=0), self.numbers("recovery"))
        firms, given = self.arrays("transition")
        tables[firms] = _normalised(given)
        firms, rates = self.arrays("rates")
        if len(firms):
            tables[firms] = self.discretized(firms, rates)
        missing = np.isnan(tables[:, 1, 0])
        missing[list(self.tables)] = False
        self.require("recovery", missing, " (or give a 'transition', 'rates' or 'table')")
        return tables

    def transitions_at(self, period: int) -> Array:
        """`transitions` for the step into one period, with any changes."""
        if not self.changes:
            return self.transitions
        failure = self.changed("failure", self.numbers("failure", empty=0), period)
        recovery = self.changed("recovery", self.numbers("recovery"), period)
        simple = self._simple_chains(failure, recovery)
        return np.where(np.isnan(recovery)[:, None, None], self.transitions, simple)

    def _simple_chains(self, failure: Array, recovery: Array) -> Array:
        tables = np.eye(len(self.states)) * (1 - recovery)[:, None, None]
        tables[:, :, 0] = recovery[:, None]
        tables[:, 0, 0], tables[:, 0, -1] = 1 - failure, failure
        return np.asarray(tables)

    def discretized(self, firms: Array, rates: Array) -> Array:
        """Transition tables from these firms' rates, each by its own discretization."""
        from ripple_prob.model.chains import require_small_step, transition_tables

        methods = self.texts("discretization")[firms]
        methods[~methods.astype(bool)] = "exact"
        tables = np.empty_like(rates)
        for method in set(methods):
            chosen = methods == method
            tables[chosen] = transition_tables(rates[chosen], self.model.step, method)
        for at in np.flatnonzero((tables < 0).any(axis=(1, 2))):
            require_small_step(tables[at], f"{self.place('rates', firms[at])}, rates")
        return tables

    @cached_property
    def tables(self) -> dict[int, OwnTable]:
        given = dict(zip(*self.model.firm_columns.objects("table"), strict=True))
        if "table" in self.model.defaults:
            takers = np.flatnonzero(self.takes_default("table"))
            given |= dict.fromkeys(takers, self.model.defaults["table"])
        return {int(firm): self._own_table(firm, given[firm]) for firm in sorted(given)}

    def with_defaults_written_out(self, *, attributes: bool = True) -> Model:
        """The same model, with each default copied into the firms and links that take it."""
        model = self.model.copy()
        tables = (model.firm_columns, model.link_columns)
        firms, links = (t.take(np.arange(len(t)), attributes=attributes) for t in tables)
        for name, value in self.model.defaults.items():
            takers = np.flatnonzero(self.takes_default(name))
            (firms if name in f.FIRM_FIELDS else links).assign(takers, {name: value})
        model.replace_columns(firms, links)
        model.defaults = {}
        return model

    def check_shapes(self) -> None:
        """Check all that was given, without asking for anything that was not."""
        for name, field in f.FIELDS.items():
            if field.axes:
                self.arrays(name)
        _ = self.tables

    def _own_table(self, firm: int, table: dict[str, Any]) -> OwnTable:
        place = f"{self.place('table', firm)}, table"
        parents = [self.model.position(parent["firm"], place) for parent in table["parents"]]
        shape = (len(self.states) ** len(parents), len(self.states))
        meaning = "combinations of the parents' states by states"
        checks.has_shape(table["rows"], shape, f"{place}, rows", meaning)
        lags = [parent["lag"] for parent in table["parents"]]
        return OwnTable(parents, lags, _normalised(table["rows"]))

    def _fit(self, name: str, value: Array, shape: tuple[int, ...], row: int | None) -> Array:
        place = f"{'defaults' if row is None else self.place(name, row)}, {name}"
        axes = f.FIELDS[name].axes[-value.ndim :]
        known = {"states": self.states, "levels": f.LEVELS}
        meaning = (
            " by ".join(axes)
            + "; "
            + "; ".join(f"the {axis} are {', '.join(known[axis])}" for axis in dict.fromkeys(axes))
        )
        checks.has_shape(value, shape[-value.ndim :], place, meaning)
        return value

    def _columns(self, name: str) -> Columns:
        return self.model.firm_columns if name in f.FIRM_FIELDS else self.model.link_columns

    def takes_default(self, name: str) -> Array:
        """A mask of the firms or links that a default for this field applies to."""
        columns = self._columns(name)
        takes = ~columns.given(name)
        if any(name in kind for kind in f.CHAIN_KINDS):
            for other in (other for kind in f.CHAIN_KINDS if name not in kind for other in kind):
                takes &= ~columns.given(other)
        if name in ("value", "service", "utility", "supply", "demand"):
            takes &= ~self.hazards  # a flood zone earns nothing and serves nobody
        return takes


def _normalised(rows: Array) -> Array:
    return np.asarray(rows / rows.sum(axis=-1, keepdims=True))
