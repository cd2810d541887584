"""Periods as people write them: `3`, `2..5`, `2..`, `2027-02-08+4w`, or several of those."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

from ripple_prob import checks
from ripple_prob.errors import ModelError, RippleError, ScenarioError, counted, shown
from ripple_prob.model.durations import as_duration
from ripple_prob.model.ranges import Range, as_range, is_range
from ripple_prob.model.timing import Calendar, as_date

Period: TypeAlias = int | str | dt.date
"""A period by its number or, in a model with a start, by any date in it."""

_NUMBER = re.compile(r"\s*-?\d{1,9}\s*")


@dataclass
class SpanReader:
    """Reads periods within a horizon. `notes` gathers what had to be rounded or cut."""

    calendar: Calendar
    horizon: int
    error: type[RippleError] = ScenarioError
    notes: list[str] = field(default_factory=list)

    def period(self, given: object, place: str) -> int:
        """One period, from its number or from a date in it."""
        date = as_date(given, place, self.error)
        if date is None:
            if isinstance(given, str) and _NUMBER.fullmatch(given):
                given = int(given)
            return checks.whole(given, place, 0, self.horizon - 1, self.error)
        period = self.calendar.period_of(date, place, self.error)
        if not 0 <= period < self.horizon:
            raise self.error(
                f"{place}: found {date}, expected a date in the periods from "
                f"{self.calendar.when(0)} to {self.calendar.when(self.horizon - 1)}"
            )
        return period

    def periods(self, given: object, place: str) -> list[int]:
        """One period or several, without repeats."""
        chosen: list[int] = []
        for item in _items(given):
            if isinstance(item, str):
                chosen += self._span(item, place)
            else:
                chosen.append(self.period(item, f"{place}, period"))
        if not chosen:
            raise self.error(f"{place}: found no period, expected at least one")
        return list(dict.fromkeys(chosen))

    def _span(self, text: str, place: str) -> range:
        beginning, plus, length = text.partition("+")
        if plus:
            return self._lasting(beginning, length, place)
        beginning, dots, end = text.partition("..")
        first = self._point(beginning, text, place)
        if not dots:
            return range(first, first + 1)
        last = self._point(end, text, place) if end.strip() else self.horizon - 1
        if last < first:
            raise self.error(f"{place}: the periods {shown(text)} run backwards")
        periods = range(first, last + 1)
        self._note_widening(as_date(beginning, place), as_date(end, place), periods, place)
        return periods

    def _note_widening(
        self, since: dt.date | None, until: dt.date | None, periods: range, place: str
    ) -> None:
        """Two dates stand for the whole periods that they fall in, which may be much longer."""
        if since is None or until is None:
            return
        first_day = self.calendar.date_of(periods.start)
        last_day = self.calendar.date_of(periods.stop) - dt.timedelta(days=1)
        if since == first_day and until in (last_day, self.calendar.date_of(periods[-1])):
            return
        self.notes.append(
            f"{place}: the {counted((until - since).days + 1, 'day')} from {since} to {until} are "
            f"widened to {self.calendar.length(len(periods))}, from {first_day} to {last_day}; "
            "a start and a length, or a shorter `period_length=`, would keep closer to them"
        )

    def _point(self, text: str, span: str, place: str) -> int:
        if not _NUMBER.fullmatch(text) and as_date(text, place, self.error) is None:
            raise self.error(
                f"{place}: found {shown(span)}, expected periods such as 3, 2..4, 1,5 "
                "or 2027-02-08+4w"
            )
        return self.period(text, f"{place}, period")

    def _lasting(self, beginning: str, length: str, place: str) -> range:
        first = self._point(beginning, f"{beginning}+{length}", place)
        date = as_date(beginning, place, self.error)
        if date is not None and date != self.calendar.date_of(first):
            self.notes.append(
                f"{place}: it starts with the {self.calendar.unit} that {date} falls in, "
                f"on {self.calendar.date_of(first)}"
            )
        stop = first + self._whole_periods(length, place)
        if stop > self.horizon:
            self.notes.append(
                f"{place}: it runs {counted(stop - self.horizon, self.calendar.unit)} past the "
                "horizon, and what happens then is not counted"
            )
        return range(first, min(stop, self.horizon))

    def _whole_periods(self, length: str, place: str) -> int:
        if is_range(length):
            return int(_ranged_length(length, self.calendar, place))
        duration = as_duration(length)
        if duration is None or duration.amount == 0:
            if _NUMBER.fullmatch(length) and int(length) > 0:
                return int(length)
            raise self.error(
                f"{place}: found the length {shown(length)}, expected a number of periods "
                "or a duration such as 10d or 6w, above 0"
            )
        exact = self.calendar.in_periods(duration, place, self.error)
        periods = whole_periods(exact)
        if periods != exact:
            self.notes.append(f"{place}: {duration} is rounded to {self.calendar.length(periods)}")
        return periods


def numbered_spans(given: object) -> list[Any]:
    """Those of some periods and spans that begin with a number, and so depend on the clock."""
    return [item for item in _items(given) if not _begins_with_date(item)]


def delayed_spans(given: object, delay: int) -> list[Any]:
    """Some periods and spans on a clock that starts `delay` periods earlier. Dates stay."""
    return [_delayed(item, delay) for item in _items(given)]


def has_ranged_length(given: object) -> bool:
    """Whether any of some spans lasts for a range, as `3+2..6w` does."""
    return any(isinstance(item, str) and is_range(item.partition("+")[2]) for item in _items(given))


def with_lengths(
    given: object, calendar: Calendar, place: str, length_for: Callable[[Range], int]
) -> list[Any]:
    """Some periods and spans, with a number of periods for each length that is a range."""
    spans = []
    for item in _items(given):
        if has_ranged_length(item):
            beginning, _, length = item.partition("+")
            spans.append(f"{beginning}+{length_for(_ranged_length(length, calendar, place))}")
        else:
            spans.append(item)
    return spans


def _ranged_length(length: str, calendar: Calendar, place: str) -> Range:
    try:
        guess = as_range(length, place, partial(calendar.in_periods, place=place))
    except ModelError as error:
        raise ScenarioError(str(error)) from None
    if guess.low <= 0:
        raise ScenarioError(f"{place}: found the length {shown(length)}, expected ends above 0")
    return Range(*guess.figures, name=guess.name, whole=True)


def _items(given: Any) -> Iterator[Any]:
    """Each period or span of those that were given."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    for item in given if several else [given]:
        yield from item.split(",") if isinstance(item, str) else [item]


def _begins_with_date(item: object) -> bool:
    if isinstance(item, str):
        item = re.split(r"\+|\.\.", item)[0]
    return as_date(item, "period", ScenarioError) is not None


def _delayed(item: Any, delay: int) -> Any:
    if not isinstance(item, str):
        return item if _begins_with_date(item) else int(item) + delay
    points, plus, length = item.partition("+")
    moved = [
        str(int(point) + delay) if _NUMBER.fullmatch(point) else point
        for point in points.split("..")
    ]
    return "..".join(moved) + plus + length


def whole_periods(periods: float) -> int:
    """The nearest whole number, halves up. What takes any time at all takes a period."""
    return max(math.floor(periods + 0.5), int(periods > 0))
