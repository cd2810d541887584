"""Records of what state each firm was in, or what service it gave."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, counted, shown
from ripple_prob.io.formats.protocol import DecimalMark
from ripple_prob.io.records import options
from ripple_prob.io.records.protocol import MISSING, RecordKind, Records
from ripple_prob.model.durations import checked_period_length
from ripple_prob.model.fields import LEVELS
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.scenario import Scenario
from ripple_prob.model.timing import Calendar

if TYPE_CHECKING:  # every analysis takes a history, and few runs need the readers of tables
    from ripple_prob.io.records.outages import OutageLog
    from ripple_prob.io.tables import Sheet

__all__ = ["MISSING", "History", "for_model", "renumbering", "within_model"]


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """Records on a grid of periods, with period 0 the first record.

    `load_history` reads one from a file, and `History.from_table` from a DataFrame.

    Attributes
    ----------
    firms
        Their names, in order of appearance.
    records
        [period, firm]: the position in `labels`, or -1 where there is no record.
    labels
        Best first. They are states, or `high`, `medium` and `low`.
    kind
        `state`, `fill_rate` or `service`. Order lines give fill rates, and outages states.
    notes
        Whatever was skipped, merged or guessed in reading, worst first.
    first_period
        The table's own number for period 0; `None` if it has dates.
    period_length
        As it was given or, for dates, as they suggest. A model's own takes its place.
    start
        The first day of period 0; `None` if the table numbers its periods.
    warnings
        Why the records may mislead in periods of this length.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> import pandas as pd
    >>> table = pd.DataFrame({"firm": "chip", "period": [0, 1, 3], "state": ["up", "down", "up"]})
    >>> history = rp.History.from_table(table)
    >>> history.labels, history.records[:, 0].tolist()
    (('up', 'down'), [0, 1, -1, 0])
    """

    firms: Array
    records: Array
    labels: tuple[str, ...]
    kind: RecordKind
    notes: list[str] = field(default_factory=list)
    first_period: int | None = None
    period_length: str | int | None = None
    start: dt.date | None = None
    warnings: list[str] = field(default_factory=list)
    _table: Records | None = None

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame | Sheet,
        *,
        states: Sequence[str] | None = None,
        bands: Sequence[float] | None = None,
        period_length: str | int | None = None,
        date_order: options.DateOrder | None = None,
        columns: Mapping[str, str] | None = None,
        decimal: DecimalMark | None = None,
        tolerance: options.Tolerance | None = None,
        covers: options.Covers | None = None,
        unlisted: options.Unlisted | None = None,
    ) -> History:
        """Read a table of reports, of order lines or of outages.

        Parameters
        ----------
        table
            A `firm` in each row. Reports have `period` or `date`, and `state`, `fill_rate` or
            `service`. Order lines have the dates `due` and `delivered`, and outages `start` and
            `end`.
        states
            The states, best first, unless they are usual words such as up and down.
        bands
            Fill rates at which a firm passes into the next better state: 0.8 and 0.93 by
            default, but 0.8 alone for order lines unless there are three states.
        period_length
            `day`, `week`, `month`, `quarter`, `year` or a number of days.
        date_order
            `dmy` or `mdy`, where the dates leave it in doubt.
        columns
            Maps fields to headers, where the usual ones are not used.
        decimal
            The decimal mark (`.` or `,`), where the numbers leave it in doubt.
        tolerance
            How long after its due date an order line is still on time, such as `"3d"`; by
            default 0 days.
        covers
            The first and last day that order lines or a log cover, such as
            `"2024-01-01..2024-12-31"`. An end that is left out is taken from the table's dates.
        unlisted
            Whether a model's firms that a log of outages never names were `up` throughout, or are
            `unknown`, which is the default.

        Returns
        -------
        History

        Raises
        ------
        ModelError
            If a column is missing, or a cell is not valid or can be read in two ways.
        """
        from ripple_prob.io.records.reading import read_records
        from ripple_prob.io.tables import Sheet

        sheet = table if isinstance(table, Sheet) else Sheet.of(table, "history")
        if period_length is not None:
            period_length = checked_period_length(period_length, OptionError)
        if unlisted is not None:
            checks.one_of(unlisted, "unlisted", options.UNLISTED)
        reading = options.Reading(
            states=states,
            bands=bands,
            date_order=date_order,
            columns=dict(columns or {}),
            decimal=decimal,
            tolerance=None if tolerance is None else options.checked_tolerance(tolerance),
            covers=None if covers is None else options.checked_covers(covers),
            unlisted=unlisted,
        )
        return _in_periods(read_records(sheet, reading), Calendar(period_length), None)

    @property
    def periods(self) -> int:
        """How many periods there are from the first record to the last."""
        return len(self.records)

    def __repr__(self) -> str:
        firms = counted(len(self.firms), "firm")
        periods = counted(self.periods, "period")
        records = counted(int(np.count_nonzero(self.records != MISSING)), "record")
        return f"History({firms}, {periods}, {records})"

    def as_evidence(self, model: Model) -> Scenario:
        """The records as observations. Fill rates are service levels for a firm that has them.

        Parameters
        ----------
        model
            The model whose firms and states the records speak of.

        Returns
        -------
        Scenario
            Its `evidence` counts periods from the first record.
        """
        served, _ = Parameters(model).arrays("service")
        has_service_table = set(served.tolist())
        evidence = []
        for name, records in zip(self.firms, self.records.T, strict=True):
            as_levels = self._are_service_levels(name, model, has_service_table)
            for position in np.unique(records[records != MISSING]).tolist():
                entry = {"firm": name, "period": np.flatnonzero(records == position).tolist()}
                if as_levels:
                    entry["service"] = LEVELS[::-1][position]
                else:
                    entry["state"] = self._state(position, model)
                evidence.append(entry)
        return Scenario(evidence=evidence)

    def _are_service_levels(self, firm: str, model: Model, has_service_table: set[int]) -> bool:
        if self.kind == "fill_rate" and len(self.labels) == len(LEVELS):
            return model.position(firm, "history") in has_service_table
        return self.kind == "service"

    def _state(self, position: int, model: Model) -> str:
        """Bands of fill rates match the model's states by order, and other labels by name."""
        by_order = self.kind == "fill_rate" and len(self.labels) == len(model.states)
        return model.states[position] if by_order else self.labels[position]


def renumbering(first: int) -> str:
    """The end of the note on a table whose periods do not start at 0."""
    return f"its period {first} is period 0"


def for_model(history: History, model: Model, states: Sequence[str] | None) -> History:
    """Records with dates, in the periods of a model's calendar. Numbered ones stay as they are.

    If the calendar has a start, `first_period` is its number for the first record's period. Order
    lines and outages that were read without states take these.
    """
    from ripple_prob.io.records.outages import OutageLog
    from ripple_prob.io.records.reports import Reports

    table = history._table
    if table is None or history.start is None:
        return history
    calendar = model.calendar
    if calendar.period_length is None:
        calendar = Calendar(period_length=history.period_length)
    has_states = isinstance(table, Reports) or states in (None, history.labels)
    if calendar != Calendar(period_length=history.period_length) or not has_states:
        history = _in_periods(table, calendar, states)
    return _with_unlisted(history, table, model) if isinstance(table, OutageLog) else history


def within_model(history: History, model: Model) -> History:
    """Order lines or outages less the firms that a model lacks, as an export has all vendors."""
    from ripple_prob.io.records.reports import Reports

    table = history._table
    is_known = np.array([name in model.positions for name in history.firms])
    if table is None or isinstance(table, Reports) or is_known.all() or not is_known.any():
        return history
    others = history.firms[~is_known]
    note = f"{counted(len(others), 'firm')} not in the model, left out: {shown(others)}"
    return replace(
        history,
        firms=history.firms[is_known],
        records=history.records[:, is_known],
        notes=[*table.remarks.labelled([note]), *history.notes],
    )


def _in_periods(table: Records, given: Calendar, states: Sequence[str] | None) -> History:
    """The records in a calendar. What that leaves open is taken from them."""
    calendar = given if given.start else table.own_calendar(given.period_length)
    grid = table.on_grid(calendar, states)
    start = calendar.date_of(grid.first) if calendar.start else None
    has_own_dates = start is not None and given.start is None
    notes = []
    if has_own_dates:
        length = calendar.period_length
        in_words = length if isinstance(length, str) else f"{length} days"
        remedy = "" if given.period_length else "; `period_length=` sets another"
        notes.append(f"period 0 begins on {start}; period length: {in_words}{remedy}")
    elif start is None and grid.first:
        notes.append(renumbering(grid.first))
    return History(
        firms=table.names,
        records=grid.records,
        labels=tuple(grid.labels),
        kind=table.kind,
        notes=table.remarks.notes([*notes, *grid.notes]),
        first_period=None if has_own_dates else grid.first,
        period_length=calendar.period_length,
        start=start,
        warnings=table.remarks.labelled([*table.remarks.warnings, *grid.warnings]),
        _table=table,
    )


def _with_unlisted(history: History, log: OutageLog, model: Model) -> History:
    """A log's silence on a firm may mean that it never failed, or that nobody watched it."""
    listed = set(history.firms)
    if listed.isdisjoint(model.names):
        return history
    firms = model.names[~Parameters(model).hazards]
    unlisted = np.array([name for name in firms if name not in listed], dtype=object)
    if len(unlisted) == 0:
        return history
    note = f"it never names {counted(len(unlisted), 'firm')} of the model, {shown(unlisted)}, "
    if log.reading.unlisted == "up":
        note += "taken as up throughout"
        history = replace(
            history,
            firms=np.concatenate([history.firms, unlisted]),
            records=np.pad(history.records, [(0, 0), (0, len(unlisted))]),
        )
    else:
        note += "taken as unknown; if it would have, `unlisted='up'` takes them as up throughout"
    return replace(history, notes=[*log.remarks.labelled([note]), *history.notes])
