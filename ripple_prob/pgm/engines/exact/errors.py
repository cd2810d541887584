"""Signals within the exact engine. Each is turned into a refusal or a message for the user."""

from __future__ import annotations

import math


class OverBudgetError(Exception):
    """Planning stopped early. `entries` and `seconds` are floors on what the plan would need."""

    def __init__(self, entries: float = 0, seconds: float = math.inf) -> None:
        self.entries = entries
        self.seconds = seconds


class ZeroEvidenceError(Exception):
    """A calibration found that the evidence has probability zero."""
