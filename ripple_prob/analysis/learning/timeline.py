"""Where a table of records lies among the periods of an analysis."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np

from ripple_prob.analysis.learning.clocks import extended, on_records_clock
from ripple_prob.errors import counted
from ripple_prob.io.history import MISSING, History
from ripple_prob.io.record_columns import renumbering
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.scenario import Scenario
from ripple_prob.text import span

# Beyond the horizon and the last week of a year, a number such as 202601 is a label.
_LATEST_FIRST_PERIOD = 53
_YEAR = 100  # in a label such as 202601
_YEARS = range(1900, 2200)


@dataclass(frozen=True)
class Timeline:
    """A model and its records on one clock.

    Attributes
    ----------
    model
        Its horizon covers the records and the periods that follow them.
    history
        Its period 0 is the model's, and its last period holds a record.
    added
        How many periods were put after the records; 0 if the horizon reached past them already.
    """

    model: Model
    history: History
    added: int
    notes: list[str]
    warnings: list[str]

    @classmethod
    def of(cls, model: Model, history: History) -> Timeline:
        horizon = Parameters(model).periods
        placed = _placed(history, horizon)
        added = 0 if horizon > placed.periods else horizon
        whole_span = _followed_by(model, placed, added) if added else model
        return cls(
            model=whole_span,
            history=placed,
            added=added,
            notes=[*placed.notes, _whereabouts(placed, horizon, added)],
            warnings=_year_end_warnings(history),
        )

    def aligned(self, scenario: Scenario) -> tuple[Scenario, list[str]]:
        """A caller's scenario on this clock, read as `forecast` reads it, and any warnings."""
        if not self.added:
            return scenario, []
        remedy = f"the last record is in period {self.history.periods - 1}"
        return on_records_clock(scenario, self.history, self.added, None, remedy)


def _placed(history: History, horizon: int) -> History:
    """The records up to the last, under the table's own numbers if those can be periods."""
    last = np.flatnonzero((history.records != MISSING).any(axis=1))[-1]
    records = history.records[: last + 1]
    first = history.first_period or 0
    fits = first + last < horizon
    if first <= 0 or not (fits or first <= _LATEST_FIRST_PERIOD):
        return replace(history, records=records)
    return replace(
        history,
        records=np.pad(records, [(first, 0), (0, 0)], constant_values=MISSING),
        notes=[note for note in history.notes if not note.endswith(renumbering(first))],
        first_period=0,
    )


def _followed_by(model: Model, history: History, horizon: int) -> Model:
    """`extended`, with the model's own scenarios and options moved as its changes are."""

    def moved(scenario: Scenario) -> Scenario:
        return on_records_clock(scenario, history, horizon, "forecast")[0]

    longer = extended(model, history, horizon)
    longer.scenarios = [moved(scenario) for scenario in model.scenarios]
    longer.options = [copy.copy(option) for option in model.options]
    for option in longer.options:
        option.change = moved(option.change)
    return longer


def _whereabouts(history: History, horizon: int, added: int) -> str:
    periods, _ = np.nonzero(history.records != MISSING)
    start = history.periods
    where = f"the history has {counted(len(periods), 'record')} in {span(periods[0], start)}"
    if not added:
        return f"{where}, followed by {span(start, horizon)}"
    return (
        f"{where}; the horizon of {counted(horizon, 'period')} does not reach past that, so it is "
        f"taken to follow as {span(start, start + added)}, and the model's own changes, scenarios "
        f"and options count from period {start - 1}"
    )


def _year_end_warnings(history: History) -> list[str]:
    """For labels such as 202552 and 202601, which as numbers lie 49 periods apart."""
    first = history.first_period or 0
    year = first // _YEAR
    if year not in _YEARS or (first + history.periods - 1) // _YEAR == year:
        return []
    return [
        f"the history's periods, from {first}, are read as plain numbers, which leaves a gap at "
        f"the end of {year}; write weeks as {year}-W01, or months as {year}-01"
    ]
