"""What every reader of records hands to `History`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.model.timing import Calendar
from ripple_prob.runtime.memory import require_memory

if TYPE_CHECKING:
    from ripple_prob.io.records.remarks import Remarks

RecordKind: TypeAlias = Literal["state", "fill_rate", "service"]

MISSING = -1
_BYTES_PER_CELL = 40.0


class Grid(NamedTuple):
    """Records in periods."""

    records: Array  # [period, firm]: a position in `labels`, or MISSING
    labels: Sequence[str]
    first: int  # the calendar's or the table's number for the first of these periods
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


class Records(Protocol):
    """A table as it was read, before it is put into periods."""

    @property
    def names(self) -> Array:
        """Its firms, in order of appearance."""

    @property
    def kind(self) -> RecordKind: ...

    @property
    def remarks(self) -> Remarks: ...

    def own_calendar(self, length: str | int | None) -> Calendar:
        """Periods from the first record, of this length or else of one that suits the table.

        A table that numbers its periods has no start.
        """

    def on_grid(self, calendar: Calendar, states: Sequence[str] | None) -> Grid:
        """The records in a calendar's periods. `states` are a model's, for a table without any."""


def empty_grid(periods: int, firms: int) -> Array:
    """[period, firm], without a record."""
    require_memory(
        _BYTES_PER_CELL * periods * firms,
        f"{periods:,} periods of records",
        "use a longer `period_length=`",
    )
    return np.full((periods, firms), MISSING, dtype=np.int16)
