"""What an exact plan will cost, worked out from table sizes before anything is allocated."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeVar

from ripple_prob.pgm.engines.exact.errors import OverBudgetError
from ripple_prob.pgm.engines.protocol import Cost

# Rough speeds of NumPy on one core. They only rank plans and decide what counts as cheap.
SECONDS_PER_CALL = 1.5e-5
SECONDS_PER_ENTRY = 3e-9
SECONDS_TO_PLAN_FACTOR = 6e-5
SECONDS_PER_RUN = 5e-4  # whatever the size
SECONDS_PER_PRODUCT = 6e-6
SECONDS_PER_STREAMED_ENTRY = 6e-10  # read or written in order, by a matrix product

_BYTES_PER_ENTRY = 8
_WORKING_TABLES = 3  # an operand, its rearranged copy and the result are alive at once


class _Costed(Protocol):
    cost: Cost


_Planned = TypeVar("_Planned", bound=_Costed)


def entries_in(memory: float) -> float:
    """How many entries of tables fit in this many bytes."""
    return memory / _BYTES_PER_ENTRY


def of_time(seconds: float) -> Cost:
    """The cost of work that needs no table."""
    return Cost(largest_table=0, memory=0, seconds=seconds)


def of_tables(*, largest: float, stored: float, visited: float, calls: float) -> Cost:
    """The cost of passing messages.

    Parameters
    ----------
    largest, stored, visited
        Entries: of the largest table, of the messages kept for later, and of all the arithmetic.
    calls
        How many operations on tables are started from Python.
    """
    return Cost(
        largest_table=largest,
        memory=(stored + _WORKING_TABLES * largest) * _BYTES_PER_ENTRY,
        seconds=visited * SECONDS_PER_ENTRY + calls * SECONDS_PER_CALL,
    )


def plan_within(plan: Callable[[], _Planned], memory: float, seconds: float) -> _Planned | Cost:
    """What `plan` makes, if that keeps within both limits; or else a floor on its cost."""
    try:
        planned = plan()
    except OverBudgetError as stopped:
        return Cost(
            largest_table=stopped.entries,
            memory=stopped.entries * _BYTES_PER_ENTRY,
            seconds=stopped.seconds,
        )
    if planned.cost.memory > memory or planned.cost.seconds > seconds:
        return planned.cost
    return planned
