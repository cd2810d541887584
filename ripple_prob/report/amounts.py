"""Losses and gains as a finding words them."""

from __future__ import annotations

from ripple_prob.analysis.units import UNITS
from ripple_prob.report.contents import Contents
from ripple_prob.text import rough


def amount_of(report: Contents, value: float) -> str:
    """In the unit of the report's losses."""
    if report._in_sales:
        return in_sales(report, value)
    rounded = rough(value)
    return rounded if report._case.measure == "teu" else f"{rounded} {UNITS['capacity']}"


def in_sales(report: Contents, periods: float) -> str:
    return f"{report._case.calendar.length(float(f'{periods:.3g}'))} of one firm's sales"
