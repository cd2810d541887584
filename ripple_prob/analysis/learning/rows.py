"""The rows of the table of learned figures, and what both routes of learning hand back."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.analysis.learning.estimation import NO_CASES, Estimates
from ripple_prob.checks import Array
from ripple_prob.pgm.posterior import Method

# A figure counts as not identified if its own records leave an interval wider than this.
_WIDEST_IDENTIFIED = 0.6
_TWO_STATE_MOVES = {(0, 1): "failure", (1, 0): "recovery"}


class Row(NamedTuple):
    """One learned figure. For a link, `firm` is the supplier."""

    field: str
    firm: str
    customer: str | None
    estimate: float
    low: float
    high: float
    cases: int
    identified: bool
    reason: str

    @classmethod
    def of(
        cls,
        estimates: Estimates,
        at: int | tuple[int, ...],
        *,
        field: str,
        firm: str,
        customer: str | None = None,
        reason: str = "",
    ) -> Row:
        """One entry of `estimates`. A `reason` says why its own records cannot identify it."""
        if not reason and np.ptp(estimates.own_interval[at]) > _WIDEST_IDENTIFIED:
            reason = "too few cases"
        low, high = estimates.interval[at]
        return cls(
            field=field,
            firm=firm,
            customer=customer,
            estimate=float(estimates.value[at]),
            low=low,
            high=high,
            cases=round(float(estimates.cases[at])),
            identified=not reason,
            reason=reason,
        )

    @property
    def label(self) -> str:
        owner = f"{self.firm} → {self.customer}" if self.customer else self.firm
        return f"{owner}: {self.field}"


class Outcome(NamedTuple):
    """What was learned, apart from the figures that were written into the model."""

    method: Method
    rows: list[Row]
    notes: list[str]
    records_down: float  # how many records lie outside the best state
    decoded: pd.DataFrame | None = None


def move_fields(states: Sequence[str]) -> Array:
    """[from, to]: what each entry of a chain is called."""
    names = [[f"transition {before} to {after}" for after in states] for before in states]
    fields = np.array(names, dtype=object)
    if len(states) == 2:
        for move, field in _TWO_STATE_MOVES.items():
            fields[move] = field
    return fields


def chain_rows(firm: str, states: Sequence[str], chain: Estimates) -> list[Row]:
    """A row for each move of `chain` [from, to] between two different states."""
    fields = move_fields(states)
    rows = []
    for move in permutations(range(len(states)), 2):
        before, _ = move
        reason = ""
        if chain.cases[move] < NO_CASES:
            reason = f"never seen to stay or leave {states[before]}"
        rows.append(Row.of(chain, move, field=fields[move], firm=firm, reason=reason))
    return rows


def chain_fields(chain: Array) -> dict[str, Any]:
    """A chain [from, to] of numbers or ranges, as the fields of a firm."""
    if len(chain) == 2:
        return {field: chain[move] for move, field in _TWO_STATE_MOVES.items()}
    return {"transition": chain.tolist()}


def parameter_table(rows: list[Row]) -> pd.DataFrame:
    labels = pd.Index([row.label for row in rows], name="parameter")
    return pd.DataFrame(rows, index=labels, columns=list(Row._fields))
