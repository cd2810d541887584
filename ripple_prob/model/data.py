"""What a model holds, and the methods that edit it.

The modules that read or fill a model import `ModelData`. `Model` builds on them in turn.
"""

from __future__ import annotations

import copy
import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, RippleError, shown, unknown
from ripple_prob.model import fields as f
from ripple_prob.model import states as state_names
from ripple_prob.model.changes import FIGURES, checked_change, numbered_change
from ripple_prob.model.columns import Columns
from ripple_prob.model.durations import checked_period_length
from ripple_prob.model.names import Firm, link_place
from ripple_prob.model.readings import ColumnReading
from ripple_prob.model.stated import ValueReader
from ripple_prob.model.timing import Calendar, checked_start

if TYPE_CHECKING:
    import pandas as pd

_NO_FIRM = -1


class ModelData:
    """The settings, firms and links of a model. `Model` describes the arguments."""

    def __init__(
        self,
        periods: int | str | dt.timedelta | None = None,
        *,
        states: Sequence[str] | None = None,
        capacity: Sequence[float] | None = None,
        step: float = 1,
        second_sources: f.SecondSourceRule = f.ONE_DRAW,
        rule: f.Rule = f.PUSH,
        period_length: str | int | None = None,
        start: dt.date | str | None = None,
        title: str | None = None,
        description: str | None = None,
        defaults: Mapping[str, f.FieldValue] | None = None,
        **fields: f.FieldValue,
    ) -> None:
        self.given_states = None if states is None else state_names.checked_states(states)
        self.given_capacity = None if capacity is None else state_names.checked_capacity(capacity)
        self.step = checks.number(step, "step", low=0)
        if self.step == 0:
            raise ModelError("step: found 0, expected a number above 0")
        self.second_sources = second_sources
        self.rule = rule
        self.calendar = Calendar()
        self.period_length = period_length
        self.start = start
        self.format = f.FORMAT
        self.title = title
        self.description = description
        self.notes: list[str] = []
        self.column_readings: tuple[ColumnReading, ...] = ()  # of the tables it was read from
        self.periods = periods
        self.defaults = self.checked_defaults({**(defaults or {}), **fields})
        self.changes: list[dict[str, Any]] = []
        # Scenarios and options edit models, so it is `Model` that names their classes.
        self.scenarios: list[Any] = []
        self.options: list[Any] = []
        self.budget: float | None = None
        self.firm_columns = Columns(name=np.empty(0, object))
        self.link_columns = Columns(supplier=np.empty(0, np.int32), customer=np.empty(0, np.int32))
        # The two indexes are built on first use, which a large table may never need.
        self._firm_rows: dict[str, int] | None = None
        self._link_rows: dict[tuple[int, int], list[int]] | None = None
        self._only_linked: set[str] = set()  # firms that `add_firm` may still describe

    @property
    def periods(self) -> int | None:
        """The horizon, if one is set. It may be set to a duration, such as `26w`."""
        return self._periods

    @periods.setter
    def periods(self, periods: int | str | dt.timedelta | None) -> None:
        given = self.reader.horizon(periods)
        self._periods = None if given is None else checks.whole(given, "periods", 1, f.MOST_PERIODS)

    @property
    def second_sources(self) -> f.SecondSourceRule:
        """Whether the sources of a part share one draw."""
        return self._second_sources

    @second_sources.setter
    def second_sources(self, rule: f.SecondSourceRule) -> None:
        if not isinstance(rule, str) or rule not in f.SECOND_SOURCE_RULES:
            raise ModelError(f"second_sources: {unknown('rule', rule, f.SECOND_SOURCE_RULES)}")
        self._second_sources = rule

    @property
    def rule(self) -> f.Rule:
        """How trouble travels along links: by `push`, or by running out of `stock`."""
        return self._rule

    @rule.setter
    def rule(self, rule: f.Rule) -> None:
        if not isinstance(rule, str) or rule not in f.RULES:
            raise ModelError(f"rule: {unknown('rule', rule, f.RULES)}")
        self._rule = rule

    @property
    def period_length(self) -> str | int | None:
        """The length of a period. Setting it converts no figure that the model already holds."""
        return self.calendar.period_length

    @period_length.setter
    def period_length(self, length: str | int | None) -> None:
        self._set_calendar(None if length is None else checked_period_length(length), self.start)

    @property
    def start(self) -> dt.date | None:
        """The date on which period 0 begins, if one is set."""
        return self.calendar.start

    @start.setter
    def start(self, date: dt.date | str | None) -> None:
        self._set_calendar(self.period_length, None if date is None else checked_start(date))

    @property
    def names(self) -> Array:
        """The names of all firms and hazards, in order."""
        return self.firm_columns.key("name")

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, best first."""
        if self.given_states is not None:
            return self.given_states
        return state_names.usual_states(self._implied_state_count())

    @property
    def capacity(self) -> Array:
        """The share of capacity in each state."""
        if self.given_capacity is not None:
            return self.given_capacity.copy()
        return np.linspace(1, 0, len(self.states))

    @property
    def firms(self) -> pd.DataFrame:
        """A copy of the firms' own fields and attributes, without the defaults."""
        return self.firm_columns.frame(f.FIRM_FIELDS, name=self.names).set_index("name")

    @property
    def links(self) -> pd.DataFrame:
        """A copy of the links' own fields and attributes, without the defaults."""
        suppliers, customers = self.link_ends
        return self.link_columns.frame(
            f.LINK_FIELDS, supplier=self.names[suppliers], customer=self.names[customers]
        )

    def add_firm(
        self, name: Firm, *, attributes: Mapping[str, Any] | None = None, **fields: f.FieldValue
    ) -> None:
        """Add a firm with any firm fields. `attributes` hold anything else about it.

        Parameters
        ----------
        name
            A new name, or one that only links have used so far.
        attributes
            Kept as they are, for the analyses that are told to read them.
        **fields
            Such as `failure`, `recovery` and `value`.
        """
        name = f.as_name(name, "firm name")
        values = self.reader.cleaned(fields, f.FIRM_FIELDS, f"firm {shown(name)}")
        if name in self.positions and name not in self._only_linked:
            raise ModelError(f"firm {shown(name)} is given twice; use update_firm to change a firm")
        row = self._find_or_add_firm(name)
        self._only_linked.discard(name)
        self.firm_columns.assign(row, values)
        self.firm_columns.annotate(row, attributes or {})

    def add_link(
        self,
        supplier: Firm,
        customer: Firm,
        *,
        attributes: Mapping[str, Any] | None = None,
        **fields: f.FieldValue,
    ) -> None:
        """Add a link with any link fields. As in NetworkX, it adds an end that is not there.

        Parameters
        ----------
        supplier, customer
            Two different firms. They may be linked twice only for different parts.
        attributes
            Kept as they are, for the analyses that are told to read them.
        **fields
            Such as `forward`, `lag` and `part`.
        """
        supplier = f.as_name(supplier, "link supplier")
        customer = f.as_name(customer, "link customer")
        place = link_place(supplier, customer)
        attributes = {**(attributes or {}), **_pop_link_attributes(fields)}
        values = self.reader.cleaned(fields, f.LINK_FIELDS, place)
        if supplier == customer:
            raise ModelError(f"{place}: a firm cannot supply itself; its chain holds its own past")
        if values.get("part") in self.parts_between(supplier, customer):
            raise ModelError(f"{place} is given twice; two links of one pair need different parts")
        source = self._find_or_add_firm(supplier)
        target = self._find_or_add_firm(customer)
        rows_of_pair = self._rows_by_pair().setdefault((source, target), [])
        row = self.link_columns.append(supplier=source, customer=target)
        rows_of_pair.append(row)
        self.link_columns.assign(row, values)
        self.link_columns.annotate(row, attributes)

    def add_change(
        self, period: int | str | dt.date, **change: Firm | float | Sequence[float] | Array
    ) -> None:
        """From `period` on, or up to `until`, use another figure.

        Parameters
        ----------
        period
            The first period whose step uses the figure, or a date in it.
        **change
            `until` is the last such period. `failure` and `recovery` change for one `firm`, or
            for all; `forward` and `backward` for the links of a `supplier`, of a `customer`, of
            both, or for all. A list gives one value for each period in turn.
        """
        checked = checked_change({"period": period, **change}, "change")
        self.changes.append(numbered_change(checked, self.calendar, "change"))

    def update_firm(self, name: Firm, **fields: f.FieldValue) -> None:
        """Change some fields of a firm. A chain of another kind replaces its chain.

        Parameters
        ----------
        name
            A firm of the model.
        **fields
            The new values. `None` empties a field.
        """
        row = self.position(name)
        values = self.reader.cleaned(fields, f.FIRM_FIELDS, f"firm {shown(self.names[row])}")
        self.assign_firms(np.array([row]), values)
        self.outlast_changes(values, firm=self.names[row])

    def update_link(self, supplier: Firm, customer: Firm, **fields: f.FieldValue) -> None:
        """Change some fields of a link. Where a pair has several, `part` says which.

        Parameters
        ----------
        supplier, customer
            The ends of the link.
        **fields
            The new values. `None` empties a field.
        """
        rows = self.link_positions(supplier, customer)
        if len(rows) > 1:
            rows = self.link_positions(supplier, customer, fields.get("part"))
        attributes = _pop_link_attributes(fields)
        values = self.reader.cleaned(fields, f.LINK_FIELDS, link_place(supplier, customer))
        self.link_columns.assign(np.array(rows), values)
        for row in rows:
            self.link_columns.annotate(row, attributes)
        self.outlast_changes(values, supplier=supplier, customer=customer)

    def remove_link(self, supplier: Firm, customer: Firm, part: str | None = None) -> None:
        """Remove the links from one firm to another, or only that for one part.

        Parameters
        ----------
        supplier, customer
            The ends of the link. Both stay in the model.
        part
            Which link, where the pair has several.
        """
        removed = self.link_positions(supplier, customer, part)
        kept = np.delete(np.arange(len(self.link_columns)), removed)
        self.replace_columns(self.firm_columns, self.link_columns.take(kept))

    def copy(self) -> Self:
        """An independent copy.

        Returns
        -------
        Model
            Editing it leaves this model as it is.
        """
        twin = copy.copy(self)
        twin.defaults = dict(self.defaults)
        twin.changes = list(self.changes)
        twin.scenarios = list(self.scenarios)
        twin.options = list(self.options)
        twin.notes = list(self.notes)
        twin._only_linked = set(self._only_linked)
        twin.replace_columns(self.firm_columns.copy(), self.link_columns.copy())
        return twin

    # What follows serves the rest of the package, and is not in the public interface.

    @property
    def link_ends(self) -> tuple[Array, Array]:
        """The position of each link's supplier and of its customer."""
        return self.link_columns.key("supplier"), self.link_columns.key("customer")

    @property
    def positions(self) -> dict[str, int]:
        """Each firm's place in `names`."""
        if self._firm_rows is None:
            self._firm_rows = dict(zip(self.names, range(len(self.names)), strict=True))
        return self._firm_rows

    def position(self, name: object, place: str = "", error: type[RippleError] = ModelError) -> int:
        """A firm's place in `names`, or an error with a suggestion."""
        text = f.as_name(name, place or "firm")
        if text not in self.positions:
            prefix = f"{place}: " if place else ""
            raise error(prefix + unknown("firm", text, self.positions))
        return self.positions[text]

    def positions_of(self, names: object, place: str) -> Array:
        """The places of one firm or of a collection of firms, without repeats."""
        if isinstance(names, Iterable) and not isinstance(names, str):
            found = [self.position(name, place) for name in names]
        else:
            found = [self.position(names, place)]
        return np.array(list(dict.fromkeys(found)), dtype=np.int64)

    def find_links(self, supplier: str, customer: str) -> list[int]:
        """The rows of the links from one firm to another; none if either firm is unknown."""
        source = self.positions.get(supplier, _NO_FIRM)
        target = self.positions.get(customer, _NO_FIRM)
        return self._rows_by_pair().get((source, target), [])

    def parts_between(self, supplier: str, customer: str) -> set[str | None]:
        """The `part` of each link from one firm to another."""
        return {self.link_columns.get(row, "part") for row in self.find_links(supplier, customer)}

    def link_positions(self, supplier: object, customer: object, part: object = None) -> list[int]:
        """The rows of the links from one firm to another, or an error if there is none."""
        place = link_place(supplier, customer)
        pair = (self.position(supplier, place), self.position(customer, place))
        rows = list(self._rows_by_pair().get(pair, []))
        if part is not None:
            rows = [row for row in rows if self.link_columns.get(row, "part") == str(part)]
            place += f" for part {shown(part)}"
        if not rows:
            raise ModelError(f"there is no {place}")
        return rows

    def assign_firms(self, rows: Array, values: Mapping[str, Any]) -> None:
        """Give checked values to some firms, dropping any chain of another kind."""
        for kind in f.chain_kinds(values):
            rivals = f.other_chains(kind[0])
            has_rival = self.firm_columns.any_given(rivals)
            if any(name in self.defaults for name in rivals):
                has_rival |= ~self.firm_columns.any_given(kind)
            if has_rival[rows].any() and not f.is_whole_chain(values, kind):
                firm = self.names[rows[has_rival[rows]][0]]
                raise ModelError(
                    f"firm {shown(firm)} has its chain as a matrix or a table; "
                    "change that, or give both failure and recovery to replace it"
                )
            self.firm_columns.assign(rows, dict.fromkeys(rivals))
        given = [name for name, value in values.items() if value is not None]
        self.firm_columns.assign(rows, {**dict.fromkeys(f.twin_fields(given)), **values})

    def outlast_changes(self, values: Mapping[str, Any], **selector: Firm) -> None:
        """Make figures that were just set hold in every period, over any earlier `changes`."""
        values = dict(values)
        for chance, time in f.MEAN_TIMES.items():
            if values.get(time) is not None:
                values[chance] = float(f.chance_per_period(values[time]))
        for name in FIGURES:
            is_number = isinstance(values.get(name), float)
            if is_number and any(name in change for change in self.changes):
                self.add_change(0, **selector, **{name: values[name]})

    def replace_columns(self, firms: Columns, links: Columns) -> None:
        """Take over whole tables of checked firms and links."""
        self.firm_columns = firms
        self.link_columns = links
        self._firm_rows = None
        self._link_rows = None

    def columns_of(self, field: str) -> Columns:
        """The table that holds a field: that of the firms, or that of the links."""
        return self.firm_columns if field in f.FIRM_FIELDS else self.link_columns

    def checked_defaults(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Checked values of any firm or link fields, without the empty ones."""
        clean = self.reader.cleaned(values, f.FIELDS, "defaults")
        return {name: value for name, value in clean.items() if value is not None}

    @property
    def reader(self) -> ValueReader:
        """What turns stated values into stored ones, and notes here what it rounds."""
        return ValueReader(self.calendar, self.rule, self.notes)

    def _set_calendar(self, period_length: str | int | None, start: dt.date | None) -> None:
        if start is not None and period_length is None:
            raise ModelError(
                "start: dates need the length of a period; set it with `period_length=`, "
                "or 'period_length' in the model file"
            )
        self.calendar = Calendar(period_length=period_length, start=start)

    def _find_or_add_firm(self, name: str) -> int:
        positions = self.positions
        if name not in positions:
            positions[name] = self.firm_columns.append(name=name)
            self._only_linked.add(name)
        return positions[name]

    def _rows_by_pair(self) -> dict[tuple[int, int], list[int]]:
        if self._link_rows is None:
            self._link_rows = {}
            suppliers, customers = self.link_ends
            for row, pair in enumerate(zip(suppliers.tolist(), customers.tolist(), strict=True)):
                self._link_rows.setdefault(pair, []).append(row)
        return self._link_rows

    def _implied_state_count(self) -> int:
        if self.given_capacity is not None:
            return len(self.given_capacity)
        for name, field in f.FIELDS.items():
            if not field.holds_arrays:
                continue
            _, own_values = self.columns_of(name).objects(name)
            count = state_names.implied_count(field, [self.defaults.get(name), *own_values])
            if count is not None:
                return count
        return state_names.FEWEST_STATES


ModelT = TypeVar("ModelT", bound=ModelData)
"""The class of the model that a function is given, and so of the one that it returns."""


def _pop_link_attributes(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: fields.pop(name) for name in f.LINK_ATTRIBUTES if name in fields}
