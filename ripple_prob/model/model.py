"""The supply network: firms, links and their figures."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, RippleError, counted, shown, unknown
from ripple_prob.model import fields as f
from ripple_prob.model.changes import FIRM_FIGURES, LINK_FIGURES, checked_change
from ripple_prob.model.columns import Columns

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

    from ripple_prob.model.scenario import MitigationOption, Scenario


class Model:
    """Firms, the links between them, and what is known about each.

    Parameters
    ----------
    periods
        The horizon. Periods count from 0.
    states
        Two or more names, best first. By default they follow from the matrices given.
    capacity
        The share of capacity in each state; by default evenly from 1 to 0.
    step
        The length of a period in the time unit of `rates`.
    second_sources
        `one_draw` draws the push of a part once, on the best of its sources. `separate_draws`
        gives each source a draw of its own, as files of format 1 do.
    defaults, **fields
        Any firm or link field, for the firms and links that leave it empty.

    Examples
    --------
    >>> model = Model(periods=12)
    >>> model.add_firm("chip", failure=0.02, recovery=0.4)
    >>> model.add_firm("plant", recovery=0.7, value=100_000)
    >>> model.add_link("chip", "plant", forward=0.6, backward=0.1)
    >>> model
    Model(2 firms, 1 link, 12 periods)
    """

    def __init__(
        self,
        periods: int | None = None,
        *,
        states: Sequence[str] | None = None,
        capacity: Sequence[float] | None = None,
        step: float = 1,
        second_sources: str = f.ONE_DRAW,
        title: str | None = None,
        description: str | None = None,
        defaults: Mapping[str, Any] | None = None,
        **fields: Any,
    ) -> None:
        self.periods = periods
        self.given_states = None if states is None else _checked_states(states)
        self.given_capacity = None if capacity is None else _checked_capacity(capacity)
        self.step = checks.number(step, "step", low=0)
        if self.step == 0:
            raise ModelError("step: found 0, expected a number above 0")
        self.second_sources = second_sources
        self.format = f.FORMAT
        self.title, self.description = title, description
        given = f.cleaned({**(defaults or {}), **fields}, f.FIELDS, "defaults")
        self.defaults = {name: value for name, value in given.items() if value is not None}
        self.changes: list[dict[str, Any]] = []
        self.scenarios: list[Scenario] = []
        self.options: list[MitigationOption] = []
        self.budget: float | None = None
        self.notes: list[str] = []
        self.firm_columns = Columns(name=np.empty(0, object))
        self.link_columns = Columns(supplier=np.empty(0, np.int32), customer=np.empty(0, np.int32))
        self._firm_rows: dict[str, int] | None = None
        self._link_rows: dict[tuple[int, int], list[int]] | None = None
        self._only_linked: set[str] = set()

    @classmethod
    def from_tables(
        cls,
        links: pd.DataFrame | None,
        firms: pd.DataFrame | None = None,
        *,
        columns: Mapping[str, str] | None = None,
        decimal: str | None = None,
        name_case: str | None = None,
        **settings: Any,
    ) -> Model:
        """A model from a table of links and an optional table of firms.

        `columns` maps fields to headers where the usual ones are not used; `decimal` and
        `name_case` are as in `load`. Other keywords are those of `Model`.
        """
        from ripple_prob.io.tables import Sheet, TableReader

        sheets = {"links": links, "firms": firms}
        given = {k: Sheet.of(v, f"table of {k}") for k, v in sheets.items() if v is not None}
        model = cls(**settings)
        TableReader(columns, decimal, name_case).read(model, **given)
        return _with_notes(model)

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph, **settings: Any) -> Model:
        """A model from a directed graph whose edges run from supplier to customer.

        Node, edge and graph attributes named like fields are used; the others are kept.
        """
        from ripple_prob.model.graphs import model_from_graph

        return _with_notes(model_from_graph(graph, settings))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], **settings: Any) -> Model:
        """A model from the contents of a model file. Keywords fill what it leaves empty."""
        from ripple_prob.model.document import model_from_document

        return _with_notes(model_from_document(document, settings))

    def to_dict(self) -> dict[str, Any]:
        """The contents of this model's file."""
        from ripple_prob.model.document import document_of

        return document_of(self)

    def to_networkx(self) -> nx.DiGraph:
        """A directed graph with the fields as attributes; a multigraph if two firms link twice."""
        from ripple_prob.model.graphs import graph_of

        return graph_of(self)

    def __repr__(self) -> str:
        sizes = [counted(len(self.names), "firm"), counted(len(self.link_columns), "link")]
        sizes += [] if self.periods is None else [counted(self.periods, "period")]
        return f"Model({', '.join(sizes)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_dict() == other.to_dict()

    __hash__ = None  # type: ignore[assignment]

    @property
    def periods(self) -> int | None:
        return self._periods

    @periods.setter
    def periods(self, periods: int | None) -> None:
        self._periods = (
            None if periods is None else checks.whole(periods, "periods", 1, f.MOST_PERIODS)
        )

    @property
    def second_sources(self) -> str:
        return self._second_sources

    @second_sources.setter
    def second_sources(self, rule: str) -> None:
        if not isinstance(rule, str) or rule not in f.SECOND_SOURCE_RULES:
            raise ModelError(f"second_sources: {unknown('rule', rule, f.SECOND_SOURCE_RULES)}")
        self._second_sources = rule

    @property
    def names(self) -> Array:
        """The names of all firms and hazards, in order."""
        return self.firm_columns.key("name")

    @property
    def states(self) -> tuple[str, ...]:
        if self.given_states is not None:
            return self.given_states
        count = self._implied_state_count()
        if count == 3:
            return ("operational", "semi_disrupted", "fully_disrupted")
        return ("operational", *(f"degraded_{k}" for k in range(1, count - 1)), "disrupted")

    @property
    def capacity(self) -> Array:
        given = self.given_capacity
        return np.linspace(1, 0, len(self.states)) if given is None else given.copy()

    @property
    def firms(self) -> pd.DataFrame:
        """A copy of the firms' own fields and attributes, without the defaults."""
        from ripple_prob.model.document import frame_of

        return frame_of(self.firm_columns, f.FIRM_FIELDS, name=self.names).set_index("name")

    @property
    def links(self) -> pd.DataFrame:
        """A copy of the links' own fields and attributes, without the defaults."""
        from ripple_prob.model.document import frame_of

        suppliers, customers = (self.names[ends] for ends in self.link_ends)
        return frame_of(self.link_columns, f.LINK_FIELDS, supplier=suppliers, customer=customers)

    @property
    def link_ends(self) -> tuple[Array, Array]:
        """The position of each link's supplier and of its customer."""
        return self.link_columns.key("supplier"), self.link_columns.key("customer")

    def add_firm(
        self, name: object, *, attributes: Mapping[str, Any] | None = None, **fields: Any
    ) -> None:
        """Add a firm with any firm fields. `attributes` hold anything else about it."""
        text = f.as_name(name, "firm name")
        values = f.cleaned(fields, f.FIRM_FIELDS, f"firm {shown(text)}")
        if text in self.positions and text not in self._only_linked:
            raise ModelError(f"firm {shown(text)} is given twice; use update_firm to change a firm")
        row = self._firm_row(text)
        self._only_linked.discard(text)
        self.firm_columns.assign(row, values)
        self.firm_columns.annotate(row, attributes or {})

    def add_link(
        self,
        supplier: object,
        customer: object,
        *,
        attributes: Mapping[str, Any] | None = None,
        **fields: Any,
    ) -> None:
        """Add a link with any link fields. As in NetworkX, it adds an end that is not there."""
        ends = f.as_name(supplier, "link supplier"), f.as_name(customer, "link customer")
        place = link_place(*ends)
        attributes = {**(attributes or {}), **_take_link_attributes(fields)}
        values = f.cleaned(fields, f.LINK_FIELDS, place)
        if ends[0] == ends[1]:
            raise ModelError(f"{place}: a firm cannot supply itself; its chain holds its own past")
        if any(
            self.link_columns.get(r, "part") == values.get("part") for r in self.find_links(*ends)
        ):
            raise ModelError(f"{place} is given twice; two links of one pair need different parts")
        source, target = map(self._firm_row, ends)
        pairs = self._pairs()
        row = self.link_columns.append(supplier=source, customer=target)
        pairs.setdefault((source, target), []).append(row)
        self.link_columns.assign(row, values)
        self.link_columns.annotate(row, attributes)

    def add_change(self, period: int, **change: Any) -> None:
        """From `period` on, or up to `until`, use another figure.

        `failure` and `recovery` change for one `firm`, or for all; `forward` and `backward` for
        the links of a `supplier`, of a `customer`, of both, or for all. A list gives one value
        for each period in turn.
        """
        self.changes.append(checked_change({"period": period, **change}, "change"))

    def update_firm(self, name: object, **fields: Any) -> None:
        """Change some fields of a firm. A chain of another kind replaces its chain."""
        row = self.position(name)
        place = f"firm {shown(self.names[row])}"
        values = f.cleaned(fields, f.FIRM_FIELDS, place)
        self.assign_firms(np.array([row]), values)
        self.outlast_changes(values, firm=self.names[row])

    def update_link(self, supplier: object, customer: object, **fields: Any) -> None:
        """Change some fields of a link. Where a pair has several, `part` says which."""
        rows = self.link_positions(supplier, customer)
        if len(rows) > 1:
            rows = self.link_positions(supplier, customer, fields.get("part"))
        place = link_place(supplier, customer)
        attributes = _take_link_attributes(fields)
        values = f.cleaned(fields, f.LINK_FIELDS, place)
        self.link_columns.assign(np.array(rows), values)
        for row in rows:
            self.link_columns.annotate(row, attributes)
        self.outlast_changes(values, supplier=supplier, customer=customer)

    def remove_link(self, supplier: object, customer: object, part: str | None = None) -> None:
        """Remove the links from one firm to another, or only that for one part."""
        removed = self.link_positions(supplier, customer, part)
        kept = np.delete(np.arange(len(self.link_columns)), removed)
        self.replace_columns(self.firm_columns, self.link_columns.take(kept))

    def copy(self) -> Model:
        """An independent copy."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list | set) or name == "defaults":
                setattr(twin, name, value.copy())
        tables = (self.firm_columns, self.link_columns)
        twin.replace_columns(*(table.take(np.arange(len(table))) for table in tables))
        return twin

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
            raise error((f"{place}: " if place else "") + unknown("firm", text, self.positions))
        return self.positions[text]

    def positions_of(self, names: object, place: str) -> Array:
        """The places of one firm or of a collection of firms, without repeats."""
        several = isinstance(names, Iterable) and not isinstance(names, str)
        found = [self.position(name, place) for name in (names if several else [names])]  # type: ignore[attr-defined]
        return np.array(list(dict.fromkeys(found)), dtype=np.int64)

    def find_links(self, supplier: str, customer: str) -> list[int]:
        """The rows of the links from one firm to another; none if either firm is unknown."""
        pair = self.positions.get(supplier, -1), self.positions.get(customer, -1)
        return self._pairs().get(pair, [])

    def link_positions(self, supplier: object, customer: object, part: object = None) -> list[int]:
        """The rows of the links from one firm to another, or an error if there is none."""
        place = link_place(supplier, customer)
        rows = self.find_links(
            *(self.names[self.position(end, place)] for end in (supplier, customer))
        )
        rows = [
            row for row in rows if part is None or self.link_columns.get(row, "part") == str(part)
        ]
        if not rows:
            raise ModelError(
                f"there is no {place}" + ("" if part is None else f" for part {shown(part)}")
            )
        return rows

    def assign_firms(self, rows: Array, values: Mapping[str, Any]) -> None:
        """Give checked values to some firms, dropping any chain of another kind."""
        for kind in f.chain_kinds(values):
            others = [name for other in f.CHAIN_KINDS if other != kind for name in other]
            held = np.logical_or.reduce([self.firm_columns.given(name) for name in others])
            if any(name in self.defaults for name in others):
                held |= ~np.logical_or.reduce([self.firm_columns.given(name) for name in kind])
            if held[rows].any() and any(values.get(name) is None for name in kind):
                raise ModelError(
                    f"firm {shown(self.names[rows[held[rows]][0]])} has its chain as a matrix or a "
                    "table; change that, or give both failure and recovery to replace it"
                )
            self.firm_columns.assign(rows, dict.fromkeys(others))
        self.firm_columns.assign(rows, values)

    def outlast_changes(self, values: Mapping[str, Any], **selector: Any) -> None:
        """Make figures that were just set hold in every period, over any earlier `changes`."""
        figures = (
            name for name in (*FIRM_FIGURES, *LINK_FIGURES) if isinstance(values.get(name), float)
        )
        for name in [name for name in figures if any(name in change for change in self.changes)]:
            self.add_change(0, **selector, **{name: values[name]})

    def replace_columns(self, firms: Columns, links: Columns) -> None:
        """Take over whole tables of checked firms and links."""
        self.firm_columns, self.link_columns = firms, links
        self._firm_rows = self._link_rows = None

    def _firm_row(self, name: str) -> int:
        positions = self.positions
        if name not in positions:
            positions[name] = self.firm_columns.append(name=name)
            self._only_linked.add(name)
        return positions[name]

    def _pairs(self) -> dict[tuple[int, int], list[int]]:
        if self._link_rows is None:
            self._link_rows = {}
            for row, pair in enumerate(zip(*(e.tolist() for e in self.link_ends), strict=True)):
                self._link_rows.setdefault(pair, []).append(row)
        return self._link_rows

    def _implied_state_count(self) -> int:
        if self.given_capacity is not None:
            return len(self.given_capacity)
        for name, field in f.FIELDS.items():
            if not field.axes and name != "table":
                continue
            table = self.firm_columns if name in f.FIRM_FIELDS else self.link_columns
            for value in (self.defaults.get(name), *table.objects(name)[1]):
                if isinstance(value, dict):
                    return max(2, int(value["rows"].shape[1]))
                if isinstance(value, np.ndarray) and value.ndim == len(field.axes):
                    return max(2, len(value))
        return 2


def link_place(supplier: object, customer: object) -> str:
    return f"link {shown(supplier)} -> {shown(customer)}"


def _with_notes(model: Model) -> Model:
    from ripple_prob.model.second_sources import second_source_notes

    model.notes += second_source_notes(model)
    return model


def _take_link_attributes(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: fields.pop(name) for name in f.LINK_ATTRIBUTES if name in fields}


def _checked_states(states: Any) -> tuple[str, ...]:
    names = tuple(f.as_name(state, "states") for state in f.listed(states, "states"))
    if not 2 <= len(names) <= f.MOST_STATES or len(set(names)) < len(names):
        raise ModelError(
            f"states: found {shown(states)}, expected from 2 to {f.MOST_STATES:,} distinct names"
        )
    return names


def _checked_capacity(capacity: Any) -> Array:
    shares = checks.finite_array(capacity, "capacity", [1])
    checks.reject_entries(shares, (shares < 0) | (shares > 1), "capacity", "a share from 0 to 1")
    if len(shares) < 2:
        raise ModelError(f"capacity: found {shown(shares)}, expected a share for each state")
    return shares
