"""The unknowns of a model and its scenarios, and the plain model for each of their values.

Each range that was written is a *use* of an unknown. Uses share an unknown if they share a name,
in upper or lower case.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.model import fields as f
from ripple_prob.model.changes import FIGURES
from ripple_prob.model.data import ModelData, ModelT
from ripple_prob.model.quantiles import Quantiles
from ripple_prob.model.ranged_arrays import Index, entry_named
from ripple_prob.model.ranged_values import holds_range, with_numbers
from ripple_prob.model.ranges import Range
from ripple_prob.model.scenario import Scenario
from ripple_prob.model.spans import has_ranged_length, with_lengths

LENGTH = "length"
"""Stands for a field in the use that is the length of an outage."""

_OF_NUMBERS = [name for name, field in f.FIELDS.items() if field.bounds or field.holds_arrays]
_OF_ARRAYS = [name for name, field in f.FIELDS.items() if field.holds_arrays]


class Use(NamedTuple):
    """One range, and where it stands. `entry` is its place in a list or matrix, if it is in one."""

    guess: Range
    field: str
    owner: str  # in words; empty for a default
    entry: Index = ()

    @property
    def label(self) -> str:
        """What people call its unknown."""
        if self.guess.name is not None:
            return self.guess.name
        label = f"{self.field} of {self.owner}" if self.owner else f"default {self.field}"
        return f"{label}, {entry_named(self.entry)}" if self.entry else label


_NumberFor: TypeAlias = Callable[[Use], float]


def has_ranges(model: ModelData, scenarios: Sequence[Scenario] = ()) -> bool:
    """Whether any figure of a model, or of some scenarios, is a range."""
    in_columns = any(len(rows) for _, rows, _ in _ranged_columns(model))
    return in_columns or any(map(holds_range, _other_values(model))) or any(map(_has, scenarios))


class Unknowns(Generic[ModelT]):
    """The ranges of a model and of some scenarios that go with it.

    Attributes
    ----------
    uses
        Every range, in a fixed order.
    unknown_of
        [use]: the position of its unknown.
    """

    def __init__(self, model: ModelT, scenarios: Sequence[Scenario] = ()) -> None:
        self._model = model
        self._scenarios = scenarios
        self._columns = [(name, rows) for name, rows, _ in _ranged_columns(model)]
        self._arrays = [
            (name, row, value, _owner(model, name, row))
            for name, row, value in _ranged_arrays(model)
        ]
        self.uses = [
            Use(guess, name, _owner(model, name, row))
            for name, rows, guesses in _ranged_columns(model)
            for row, guess in zip(rows.tolist(), guesses, strict=True)
        ]
        self._in_columns = len(self.uses)
        self._fill(model.copy(), self._record)
        names = [(use.guess.name or "").casefold() for use in self.uses]
        keys = [name or position for position, name in enumerate(names)]
        positions = {key: position for position, key in enumerate(dict.fromkeys(keys))}
        self.unknown_of = np.array([positions[key] for key in keys], dtype=np.int64)
        self._count = len(positions)
        # A push knows only whole periods of stock.
        is_push = model.rule == f.PUSH
        self._quantiles = Quantiles.of(
            [use.guess for use in self.uses],
            counted_down=[is_push and use.field == "buffer" for use in self.uses],
        )

    def __len__(self) -> int:
        return self._count

    @cached_property
    def first_use(self) -> Array:
        """[unknown]: the use that stands for it in tables."""
        return np.unique(self.unknown_of, return_index=True)[1]

    def values(self, points: Array) -> Array:
        """[draw, unknown]: the figures at some quantiles [draw, unknown]."""
        return self._quantiles.part(self.first_use).at(points)

    def at(self, point: Array) -> tuple[ModelT, list[Scenario]]:
        """The model and the scenarios without ranges, with each unknown at a quantile."""
        return self.with_uses_at(point[self.unknown_of])

    def with_uses_at(self, quantiles: Array) -> tuple[ModelT, list[Scenario]]:
        """`at`, with a quantile for each use."""
        numbers = self._quantiles.at(quantiles)
        model = self._model.copy()
        start = 0
        for name, rows in self._columns:
            columns = model.columns_of(name)
            columns.column("numbers", name)[rows] = numbers[start : start + len(rows)]
            columns.forget_ranges()
            start += len(rows)
        others = iter(numbers[self._in_columns :].tolist())
        return model, self._fill(model, lambda _: next(others))

    def stretched(self, *, buffers: float = 1) -> Array:
        """[use]: the longest lags and outages, stock at the quantile `buffers`, the rest midway."""
        ends = {"lag": 1, LENGTH: 1, "buffer": buffers}
        return np.array([ends.get(use.field, 0.5) for use in self.uses])

    def _record(self, use: Use) -> float:
        self.uses.append(use)
        return float(use.guess)

    def _fill(self, model: ModelData, number_for: _NumberFor) -> list[Scenario]:
        """Replace the ranges that are no column's numbers: in `model`, and in the scenarios."""
        for name, value in model.defaults.items():
            model.defaults[name] = _filled(value, name, "", number_for)
        for name, row, value, owner in self._arrays:
            model.columns_of(name).assign(row, {name: _filled(value, name, owner, number_for)})
        model.changes = _filled_changes(model.changes, "", number_for)
        return [_filled_scenario(scenario, model, number_for) for scenario in self._scenarios]


def _ranged_columns(model: ModelData) -> Iterator[tuple[str, Array, Array]]:
    """Each field that has ranges in rows, with those rows and ranges."""
    for name in f.FIELDS:
        if name in model.columns_of(name).ranged_names:
            yield name, *model.columns_of(name).ranges(name)


def _ranged_arrays(model: ModelData) -> Iterator[tuple[str, int, Any]]:
    """Each list, matrix or table of a row that has a range in it, with its field and row."""
    for name in _OF_ARRAYS:
        rows, values = model.columns_of(name).objects(name)
        for row, value in zip(rows.tolist(), values, strict=True):
            if holds_range(value):
                yield name, row, value


def _other_values(model: ModelData) -> Iterator[Any]:
    yield from (model.defaults.get(name) for name in _OF_NUMBERS)
    yield from (value for _, _, value in _ranged_arrays(model))
    yield from (change.get(name) for change in model.changes for name in FIGURES)


def _has(scenario: Scenario) -> bool:
    entries = [*scenario.firms, *scenario.links, *scenario.changes]
    in_figures = any(holds_range(entry.get(name)) for entry in entries for name in _OF_NUMBERS)
    events = [*scenario.outages, *scenario.do]
    return in_figures or any(has_ranged_length(event["period"]) for event in events)


def _owner(model: ModelData, field: str, row: int) -> str:
    if field in f.FIRM_FIELDS:
        return str(model.names[row])
    suppliers, customers = model.link_ends
    supplier = model.names[suppliers[row]]
    customer = model.names[customers[row]]
    link = f"{supplier} → {customer}"
    has_twin = len(model.find_links(supplier, customer)) > 1
    return f"{link} ({model.link_columns.get(row, 'part')})" if has_twin else link


def _subject(entry: Mapping[str, Any]) -> str:
    """Whom an entry of a scenario or a change is about."""
    if "name" in entry or "firm" in entry:
        return str(entry.get("name", entry.get("firm")))
    if entry.keys().isdisjoint(f.LINK_ENDS):
        return "all"
    return f"{entry.get('supplier', 'any')} → {entry.get('customer', 'any')}"


def _filled(value: Any, field: str, owner: str, number_for: _NumberFor) -> Any:
    return with_numbers(value, lambda guess, at: number_for(Use(guess, field, owner, at)))


def _filled_changes(
    changes: Sequence[Mapping[str, Any]], where: str, number_for: _NumberFor
) -> list[dict[str, Any]]:
    filled = []
    for change in changes:
        owner = f"{_subject(change)} from period {change['period']}{where}"
        figures = {
            name: _filled(change[name], name, owner, number_for)
            for name in FIGURES
            if name in change
        }
        filled.append({**change, **figures})
    return filled


def _filled_scenario(scenario: Scenario, model: ModelData, number_for: _NumberFor) -> Scenario:
    if not _has(scenario):
        return scenario
    where = " in the scenario" if scenario.name is None else f" in {shown(scenario.name)}"

    def edit(entry: Mapping[str, Any]) -> dict[str, Any]:
        owner = _subject(entry) + where
        ranged = {name: entry[name] for name in _OF_NUMBERS if holds_range(entry.get(name))}
        checked = model.reader.cleaned(ranged, f.FIELDS, owner)
        numbers = {name: _filled(value, name, owner, number_for) for name, value in checked.items()}
        return {**entry, **numbers}

    def event(entry: Mapping[str, Any], kind: str) -> dict[str, Any]:
        owner = f"the {kind} of {_subject(entry)}"

        def length(guess: Range) -> int:
            return int(number_for(Use(guess, LENGTH, owner)))

        return {**entry, "period": with_lengths(entry["period"], model.calendar, owner, length)}

    filled = copy.copy(scenario)
    filled.firms = list(map(edit, scenario.firms))
    filled.links = list(map(edit, scenario.links))
    filled.changes = _filled_changes(scenario.changes, where, number_for)
    filled.outages = [event(entry, "outage") for entry in scenario.outages]
    filled.do = [event(entry, "forced state") for entry in scenario.do]
    return filled
