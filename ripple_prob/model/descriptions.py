"""What a scenario does, in words: `China out for 6 weeks from 2027-02-08`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ripple_prob.errors import counted, shown
from ripple_prob.model.data import ModelData
from ripple_prob.model.fields import MOST_PERIODS
from ripple_prob.model.outages import subject_of
from ripple_prob.model.scenario import Scenario
from ripple_prob.model.spans import SpanReader, has_ranged_length, whole_periods, with_lengths
from ripple_prob.text import figure, listing

__all__ = ["described"]

_CLAUSES_IN_A_NAME = 3
_CLAUSES_IN_FULL = 12
_LONGEST_CODE = 3  # a value such as `CN` or `yes` says nothing without its attribute


def described(scenario: Scenario, model: ModelData, *, in_full: bool = False) -> str:
    """What a scenario observes, forces and changes: short enough for a name, or `in_full`.

    Examples
    --------
    >>> model = ModelData(26, period_length="week", start="2027-02-08")
    >>> described(Scenario(outages="Country=China@0+6w"), model)
    'China out for 6 weeks from 2027-02-08'
    >>> described(Scenario(do={("chip", "2..4"): "disrupted"}), ModelData(26))
    'chip disrupted in periods 2 to 4'
    """
    most = _CLAUSES_IN_FULL if in_full else _CLAUSES_IN_A_NAME
    clauses = list(_Describer(model, in_full=in_full, most=most).clauses(scenario))
    if len(clauses) > most:
        clauses[most:] = [f"and {len(clauses) - most} more"]
    return "; ".join(clauses)


@dataclass(frozen=True)
class _Describer:
    model: ModelData
    in_full: bool
    most: int

    def clauses(self, scenario: Scenario) -> Iterator[str]:
        yield from self._observations(scenario.evidence)
        for forced in scenario.do:
            verb = "forced to " if self.in_full else ""
            yield f"{forced['firm']} {verb}{forced['state']} {self._when(forced, 'do on')}"
        for outage in scenario.outages:
            state = f" ({outage['state']})" if "state" in outage else ""
            yield f"{self._who(outage)} out{state} {self._when(outage, 'outage of')}"
        for firm in scenario.firms:
            yield f"{firm['name']}: {_values(firm, without=('name',))}"
        for link in scenario.links:
            figures = _values(link, without=("supplier", "customer"))
            yield f"link {link['supplier']} → {link['customer']}: {figures}"
        for link in scenario.remove_links:
            yield f"no link {link['supplier']} → {link['customer']}"
        for change in scenario.changes:
            yield f"a change with {_values(change)}"

    def _observations(self, evidence: list[dict[str, Any]]) -> Iterator[str]:
        """Each of a few, or the size of many."""
        if len(evidence) <= self.most:
            for seen in evidence:
                finding = _values(seen, without=("firm", "period"))
                yield f"{seen['firm']} seen with {finding} {self._when(seen, 'evidence on')}"
            return
        periods = [period for seen in evidence for period in self._periods(seen, "evidence on")]
        firms = counted(len({seen["firm"] for seen in evidence}), "firm")
        yield f"{len(periods):,} reports on {firms} {self._run(min(periods), max(periods))}"

    def _who(self, outage: Mapping[str, Any]) -> str:
        who = subject_of(outage)
        if who in self.model.positions:
            return who
        _, equals, value = (text.strip() for text in who.partition("="))
        if "firm" not in outage or not equals:
            link = " → ".join(end.strip() for end in who.replace("→", "->").split("->", 1))
            return f"{link} ({outage['part']})" if "part" in outage else link
        is_a_name = len(value) > _LONGEST_CODE and value[0].isalpha()
        if self.in_full or not is_a_name or value.lower() in ("true", "false"):
            return who
        return value

    def _periods(self, entry: Mapping[str, Any], kind: str) -> list[int]:
        spans = SpanReader(self.model.calendar, self.model.periods or MOST_PERIODS)
        return sorted(spans.periods(entry["period"], f"{kind} {shown(subject_of(entry))}"))

    def _when(self, entry: Mapping[str, Any], kind: str) -> str:
        periods = self._periods(entry, kind)
        calendar = self.model.calendar
        if has_ranged_length(entry["period"]):
            return self._for_a_range(entry, kind)
        if periods[-1] - periods[0] == len(periods) - 1:
            return self._run(periods[0], periods[-1])
        if calendar.start is None:
            return f"in {calendar.unit}s {listing(periods)}"
        dates = listing([calendar.date_of(period) for period in periods])
        return f"on {dates}" if calendar.unit == "day" else f"in the {calendar.unit}s from {dates}"

    def _for_a_range(self, entry: Mapping[str, Any], kind: str) -> str:
        """`for 7 to 21 days from period 3`."""
        calendar = self.model.calendar

        def at_end(end: Callable[[tuple[float, ...]], float]) -> list[int]:
            spans = with_lengths(
                entry["period"], calendar, kind, lambda guess: whole_periods(end(guess.figures))
            )
            return SpanReader(calendar, self.model.periods or MOST_PERIODS).periods(spans, kind)

        shortest = at_end(min)
        first = min(shortest)
        since = f"{calendar.unit} {first}" if calendar.start is None else calendar.date_of(first)
        return f"for {len(shortest)} to {calendar.length(len(at_end(max)))} from {since}"

    def _run(self, first: int, last: int) -> str:
        calendar = self.model.calendar
        if calendar.start is not None:
            return f"for {calendar.length(last - first + 1)} from {calendar.date_of(first)}"
        if first == last:
            return f"in {calendar.unit} {first}"
        return f"in {calendar.unit}s {first} {'and' if last == first + 1 else 'to'} {last}"


def _values(entry: Mapping[str, Any], without: tuple[str, ...] = ()) -> str:
    return ", ".join(f"{key} {figure(value)}" for key, value in entry.items() if key not in without)
