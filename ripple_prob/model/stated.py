"""Fields' values as users state them, with units or as ranges, turned into what a model stores."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from ripple_prob.model import fields as f
from ripple_prob.model.durations import as_duration
from ripple_prob.model.ranges import as_range, is_range
from ripple_prob.model.spans import whole_periods
from ripple_prob.model.timing import Calendar


@dataclass(frozen=True)
class ValueReader:
    """Reads values on one calendar. The first rounding of each field is added to `notes`."""

    calendar: Calendar
    rule: f.Rule
    notes: list[str]

    def cleaned(
        self, values: Mapping[str, Any], fields: Mapping[str, f.Field], owner: str
    ) -> dict[str, Any]:
        """Checked values of known fields, with every duration in periods."""
        converted = dict(values)
        for name, value in values.items():
            if name in fields and fields[name].duration:
                converted[name] = self._in_periods(value, fields[name], owner)
        return f.cleaned(converted, fields, owner)

    def horizon(self, periods: object) -> object:
        """A horizon that is a duration, in whole periods; any other as it is."""
        duration = as_duration(periods)
        if duration is None:
            return periods
        exact = self.calendar.in_periods(duration, "periods")
        rounded = whole_periods(exact) if exact > 0 else 0
        if rounded != exact:
            length = self.calendar.length(rounded)
            self.notes.append(f"the horizon of {duration} is rounded to {length}")
        return rounded

    def _in_periods(self, value: object, field: f.Field, owner: str) -> object:
        place = f"{owner}, {field.name}"
        if is_range(value):
            return as_range(value, place, partial(self.calendar.in_periods, place=place))
        duration = as_duration(value)
        if duration is None:
            return value
        periods = self.calendar.in_periods(duration, place)
        if not field.whole or periods < 0:
            return periods
        # Goods take at least a period on their way.
        rounded = max(whole_periods(periods), int(self.rule == f.STOCK))
        opening = f"{field.name} is rounded to whole periods"
        if rounded != periods and not any(note.startswith(opening) for note in self.notes):
            self.notes.append(
                f"{opening}: for {owner}, {duration} is taken as {self.calendar.length(rounded)}"
            )
        return rounded
