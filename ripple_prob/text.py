"""Numbers and names as they are shown to people."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from numbers import Integral, Real

# Control characters, line separators and direction overrides, which could repaint a terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_ACRONYMS = {"teu": "TEU", "var": "VaR", "cvar": "CVaR", "lfsn": "LFSN", "vif": "VIF"}
# Between these sizes, where four digits would end at the point or before it, numbers are whole.
_LEAST_WHOLE = 999.95
_MOST_WHOLE = 1e15
_MOST_DECIMALS = 6


def printable(text: object) -> str:
    """Text with its control characters spelt out."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def shortened(text: str, limit: int) -> str:
    """At most `limit` characters, of which the last is an ellipsis if any were cut."""
    return text if len(text) <= limit else text[: limit - 1] + "…"


def heading(column: object) -> str:
    """A column's name as the heading of a table."""
    words = printable(column).split("_")
    return " ".join(_ACRONYMS.get(word, word) for word in words)


def figure(value: object) -> str:
    """A cell of a table: about four significant digits, and nothing for a missing value."""
    if _is_missing(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, list | tuple):
        is_matrix = any(isinstance(item, list) for item in value)
        separator = "; " if is_matrix else ", "
        return separator.join(map(figure, value))
    if isinstance(value, dict):
        return "(a table)"
    if not isinstance(value, Real):
        return printable(value)
    number = _without_negative_zero(float(value))
    return f"{number:,.0f}" if _LEAST_WHOLE <= abs(number) < _MOST_WHOLE else f"{number:.4g}"


def rough(value: float) -> str:
    """Three significant digits, which is all that a sentence needs."""
    return figure(float(f"{value:.3g}"))


def estimate(value: float, stderr: float | None) -> str:
    """A value with its standard error, if it has one, both to the error's second digit."""
    if not stderr or not math.isfinite(stderr) or not math.isfinite(value):
        return figure(value)
    decimals = 1 - math.floor(math.log10(stderr))
    if decimals > _MOST_DECIMALS:
        return f"{figure(value)} ± {stderr:.2g}"
    return f"{_rounded(value, decimals)} ± {_rounded(stderr, decimals)}"


def percent(share: float) -> str:
    """A share as a percentage: three significant digits, and whole numbers from 100%."""
    return f"{100 * share:.3g}%" if share < 0.9995 else f"{100 * share:,.0f}%"


def listing(names: Sequence[object], most: int = 6) -> str:
    """`a, b and c`; a long list ends in `and 12 more`."""
    words = [printable(name) for name in names[:most]]
    if len(names) > most:
        words.append(f"{len(names) - most:,} more")
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def span(start: int, stop: int) -> str:
    """The periods from `start` until before `stop`, in words."""
    return f"period {start}" if stop - start == 1 else f"periods {start} to {stop - 1}"


def _is_missing(value: object) -> bool:
    # pandas' NA is known by its name, since the command line must start without pandas.
    if value is None or type(value).__name__ == "NAType":
        return True
    return isinstance(value, float) and math.isnan(value)


def _rounded(number: float, decimals: int) -> str:
    """Negative `decimals` round to tens, hundreds and so on."""
    return f"{_without_negative_zero(round(number, decimals)):,.{max(decimals, 0)}f}"


def _without_negative_zero(number: float) -> float:
    return number + 0.0
