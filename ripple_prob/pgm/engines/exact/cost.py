"""What an exact plan will cost, worked out from table sizes before anything is allocated."""

from __future__ import annotations

import math

from ripple_prob.pgm.engines.protocol import Cost

# Rough speeds of NumPy on one core. They only rank plans and decide what counts as cheap.
SECONDS_PER_CALL = 1.5e-5
SECONDS_PER_ENTRY = 3e-9
SECONDS_TO_PLAN_PIECE = 1e-4
BYTES_PER_ENTRY = 8


class OverBudgetError(Exception):
    """Planning stopped early. `cost` is a lower bound on what that plan would have needed."""

    def __init__(self, entries: float = 0, seconds: float = math.inf) -> None:
        self.cost = Cost(entries, entries * BYTES_PER_ENTRY, seconds)


class ZeroEvidenceError(Exception):
    """A calibration found that the evidence has probability zero."""
