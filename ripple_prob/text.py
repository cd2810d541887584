"""Numbers and names as they are shown to people."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from numbers import Integral, Real

# Control characters, line separators and direction overrides, which could repaint a terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_ACRONYMS = {"teu": "TEU", "var": "VaR", "cvar": "CVaR", "lfsn": "LFSN", "vif": "VIF"}


def printable(text: object) -> str:
    """Text with its control characters spelt out."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def heading(column: object) -> str:
    """A column's name as the heading of a table."""
    words = printable(column).split("_")
    return " ".join(_ACRONYMS.get(word, word) for word in words)


def figure(value: object) -> str:
    """A cell of a table: about four significant digits, and nothing for a missing value."""
    if (
        value is None
        or type(value).__name__ == "NAType"
        or (isinstance(value, float) and math.isnan(value))
    ):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, list | tuple):
        return ("; " if any(isinstance(v, list) for v in value) else ", ").join(map(figure, value))
    if isinstance(value, dict):
        return "(a table)"
    if not isinstance(value, Real):
        return printable(value)
    number = float(value) + 0.0
    return f"{number:,.0f}" if 999.95 <= abs(number) < 1e15 else f"{number:.4g}"


def estimate(value: float, stderr: float | None) -> str:
    """A value with its standard error, if it has one, both to the error's second digit."""
    if not stderr or not math.isfinite(stderr) or not math.isfinite(value):
        return figure(value)
    decimals = 1 - math.floor(math.log10(stderr))
    if decimals > 6:
        return f"{figure(value)} ± {stderr:.2g}"
    return " ± ".join(f"{round(x, decimals) + 0.0:,.{max(decimals, 0)}f}" for x in (value, stderr))


def percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share < 0.9995 else f"{100 * share:,.0f}%"


def listing(names: Sequence[object], most: int = 6) -> str:
    """`a, b and c`; a long list ends in `and 12 more`."""
    words = [printable(name) for name in names[:most]]
    words += [f"{len(names) - most:,} more"] if len(names) > most else []
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
