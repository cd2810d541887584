"""Names and numbers as people write them in cells."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import shown

_PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u200b\u200e\u200f\ufeff\u3000"
_SPREADSHEET_ERROR = re.compile(
    r"#(N/A|NV|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|WERT!|BEZUG!|ERROR!)|Err:\d{3}"
)
_NO_NUMBER = {"na", "n/a", "n.a.", "null", "none", "-", "\u2013", "\u2014"}
_CURRENCY = "(?:[$€£¥₹]|US\\$|USD|EUR|GBP|CHF|JPY|CNY)"
_DECORATED = re.compile(
    rf"(?P<sign>[-+]?)\s*{_CURRENCY}?\s*(?P<second_sign>-?)(?P<digits>[\d.,][\d.,'\s]*?)"
    rf"(?P<power>[eE][-+]?\d{{1,3}})?\s*(?:(?P<percent>%)|{_CURRENCY})?"
)
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MOST_NAMES_COMPARED = 100_000
OTHER_MARK = {".": ",", ",": "."}


def trimmed(cell: Any) -> Any:
    """A cell without padding; `None` if it is empty."""
    if isinstance(cell, str):
        text = cell.strip(_PADDING)
        return (
            text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")
        ) or None
    return (
        None
        if cell is None
        or cell is pd.NA
        or cell is pd.NaT
        or (isinstance(cell, float) and math.isnan(cell))
        else cell
    )


def is_spreadsheet_error(cell: Any) -> bool:
    return isinstance(cell, str) and cell[0] in "#E" and bool(_SPREADSHEET_ERROR.fullmatch(cell))


def stands_for_nothing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in _NO_NUMBER


def distinct_cells(column: pd.Series) -> tuple[Array, list[Any]]:
    """Codes into the distinct trimmed cells, so that each is read once. The last is `None`."""
    try:
        codes, cells = pd.factorize(column)
    except TypeError:  # lists in cells
        codes, cells = np.arange(len(column)), column
    return np.where(codes < 0, len(cells), codes), [*map(trimmed, cells.tolist()), None]


def _parts(text: str) -> re.Match[str] | None:
    if len(text) > 100:
        return None
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1]
    return _DECORATED.fullmatch(
        unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    )


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells prove: `0,5` does, and `1,234` does not."""
    marks = set()
    for cell in cells:
        parts = _parts(cell) if isinstance(cell, str) and ("," in cell or "." in cell) else None
        if parts is None or (_COULD_BE_THOUSANDS.fullmatch(parts["digits"]) and not parts["power"]):
            continue
        used = [character for character in parts["digits"] if character in ".,"]
        marks.add(OTHER_MARK[used[-1]] if used.count(used[-1]) > 1 else used[-1])
    return marks


def read_number(text: str, mark: str | None, comma_possible: bool) -> float:
    """A number from text such as `30%`, `0,5` or `$1,200.50`, or a `ValueError` that says why not.

    `mark` is the decimal mark where it is known. Without it `1,234` is refused, and so is
    `1.234` in a table that may use decimal commas.
    """
    parts = _parts(text)
    if parts is None:
        raise ValueError("expected a number")
    digits = parts["digits"]
    if mark is None:
        proven = decimal_marks([text])
        comma_possible |= "€" in text or "EUR" in text
        if not proven and ("," in digits or ("." in digits and comma_possible)):
            as_decimal, as_whole = digits.replace(",", "."), re.sub("[.,]", "", digits)
            raise ValueError(
                f"which could be {as_decimal} or {as_whole}; say which mark is the decimal one "
                "with --decimal . or --decimal , (in Python, decimal=)"
            )
        mark = proven.pop() if proven else "."
    separator = rf"[{OTHER_MARK[mark]}'\s]"
    grouped = rf"\d*|[1-9]\d{{0,2}}(?:{separator}\d{{2,3}})*{separator}\d{{3}}"
    match = re.fullmatch(rf"({grouped})(?:[{mark}](\d*))?", digits)
    if match is None or not (match[1] or match[2]):
        raise ValueError(f"expected a number with {shown(mark)} as its decimal mark")
    # Shifting the exponent keeps 7% equal to 0.07, which 7 / 100 need not be.
    power = int((parts["power"] or "e0")[1:]) - (2 if parts["percent"] else 0)
    value = float(f"{re.sub(separator, '', match[1]) or 0}.{match[2] or 0}e{power}")
    return -value if "-" in (parts["sign"], parts["second_sign"]) else value


def look_alikes(names: Iterable[str], label: str) -> list[str]:
    """A note on any names that only case, spacing, punctuation or letter width sets apart."""
    first: dict[str, str] = {}
    pairs = []
    for name in islice(names, _MOST_NAMES_COMPARED):
        key = re.sub(r"(?<!\d)\W|\W(?!\d)", "", unicodedata.normalize("NFKC", name).casefold())
        if first.setdefault(key, name) != name:
            pairs.append(f"{shown(first[key])} and {shown(name)}")
    return [f"{label}: these look alike, and are kept apart: {', '.join(pairs[:3])}"] * bool(pairs)


def attribute_value(cell: Any) -> Any:
    """An extra column's cell: a number if it reads back as the same text, else as it is."""
    if isinstance(cell, str) and len(cell) < 25 and cell[-1].isdigit():
        for kind in (int, float):
            try:
                if repr(kind(cell)) == cell:
                    return kind(cell)
            except ValueError:
                continue
    return cell
