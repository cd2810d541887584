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
from ripple_prob.io.notes import Concern, note
from ripple_prob.io.tables.range_cells import HeldRange, figures_in, range_in
from ripple_prob.model.ranges import NO_RANGE

OTHER_MARK = {".": ",", ",": "."}

_PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u200b\u200e\u200f\ufeff\u3000"
# Excel's errors in its main languages, then those of data add-ins, LibreOffice and a narrow column.
_SPREADSHEET_ERROR = re.compile(
    r"""
    \#[¡¿]?(?:[^\W\d_]|[/.\ ]){2,20}0?[!?\uff01\uff1f]  # as in REF!, DIV/0!, ¡VALOR!, ИМЯ?
    | \#(?:N/[ADB]|NV|N\.D|NB|I/T|\u041d/\u0414|\u0394/\u03a5|SAKNAS|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI
        |GETTING_DATA|ERROR|Error|REF|VALUE|NAME|NUM|NULL|DIV/0|NA)\.?
    | \#N/A[\ _].{1,60} | Err:\d{3} | \#{3,}
    """,
    re.VERBOSE,
)
# What programs write for a missing value. Not `NA`, which is Namibia and North America, nor `Nan`.
_MISSING_MARK = re.compile(
    r"""
    NaN|nan|NAN|NaT|\\N|[-?_.*\u2010-\u2015\u2212]{1,5}
    | (?i: null | n\ ?/\ ?a | [(<\[](?:null|blank|empty|none|n/?a|leer|vide|missing|unknown)[)>\]] )
    """,
    re.VERBOSE,
)
_NO_NUMBER = {"na", "nan", "n.a.", "k.a.", "n/d", "none", "tbd", "tbc"}
# What people write where they know no name.
_NO_ENTRY = re.compile(
    r"""
    none|tb[dc]|t\.b\.[dca]\.?|n\.\ ?a\.|k\.\ ?a\.|n/d|unknown|undefined|undisclosed|unspecified
    | unassigned|missing|to\ be\ (?:determined|decided|confirmed|announced)|no\ (?:data|supplier)
    | not\ (?:available|applicable|assigned|known|specified|disclosed|found)|unbekannt|inconnu
    """,
    re.VERBOSE | re.IGNORECASE,
)
_SIGNS = "$€£¥₹"
_CURRENCY = f"(?:[{_SIGNS}]|US\\$|USD|EUR|GBP|CHF|JPY|CNY)"
_NUMBER = re.compile(
    rf"""
    (?P<sign>[-+]?) \s* {_CURRENCY}? \s* (?P<second_sign>-?)  # -$5 or $-5
    (?P<digits>[\d.,][\d.,'\s]*?)  # with any decimal mark and separators of thousands
    (?P<power>[eE][-+]?\d{{1,3}})?
    \s* (?:(?P<percent>%)|{_CURRENCY})?
    """,
    re.VERBOSE,
)
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PUNCTUATION = re.compile(r"(?<!\d)\W|\W(?!\d)")  # but not between digits: 1.5 is not 15
_LONGEST_NUMBER = 100
_LONGEST_FLOAT = 24  # as Python writes it
_MOST_NAMES_COMPARED = 100_000
_MOST_PAIRS_SHOWN = 3


def trimmed(cell: Any) -> Any:
    """A cell without padding; `None` if it is empty."""
    if isinstance(cell, str):
        text = cell.strip(_PADDING)
        if not text.isascii():
            text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
        return text or None
    if cell is pd.NA or cell is pd.NaT:
        return None
    if isinstance(cell, float) and math.isnan(cell):
        return None
    return cell


def is_spreadsheet_error(cell: object) -> bool:
    """Whether a trimmed cell is what a failed formula leaves, such as `#REF!`."""
    return isinstance(cell, str) and cell[0] in "#E" and bool(_SPREADSHEET_ERROR.fullmatch(cell))


def stands_for_nothing(cell: object) -> bool:
    """Whether a trimmed cell is what people write in place of a number, such as `n/a`."""
    return isinstance(cell, str) and (is_missing_mark(cell) or cell.casefold() in _NO_NUMBER)


def is_missing_mark(cell: object) -> bool:
    """Whether a trimmed cell says nothing whatever its column holds, as `NULL` or `#N/A`."""
    return isinstance(cell, str) and (
        bool(_MISSING_MARK.fullmatch(cell)) or is_spreadsheet_error(cell)
    )


def is_no_name(cell: object) -> bool:
    """Whether a trimmed cell stands in place of a name. `None` may well be a grade of risk."""
    return isinstance(cell, str) and (is_missing_mark(cell) or bool(_NO_ENTRY.fullmatch(cell)))


def distinct_cells(column: pd.Series) -> tuple[Array, list[Any]]:
    """Codes into the distinct trimmed cells, so that each is read once. The last is `None`."""
    try:
        codes, cells = pd.factorize(column)
    except TypeError:  # lists in cells
        codes = np.arange(len(column))
        cells = column
    empty_code = len(cells)
    return np.where(codes < 0, empty_code, codes), [*map(trimmed, cells.tolist()), None]


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove: `0,5` does, and `1,234` does not."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ".." in cell:
            marks |= decimal_marks(own for own in figures_in(cell) if own is not cell)
        elif isinstance(cell, str) and ("," in cell or "." in cell):
            parts = _number_parts(cell)
            if parts is not None and (mark := _proven_mark(parts)):
                marks.add(mark)
    return marks


def only_mark_before_three_digits(cells: Iterable[object]) -> str | None:
    """The mark in `900,000`, if every number among these cells that has a mark is like that."""
    marks = set()
    for cell in cells:
        parts = _number_parts(cell) if isinstance(cell, str) else None
        used = set(parts["digits"]) & set(OTHER_MARK) if parts else set()
        if parts and used and not _COULD_BE_THOUSANDS.fullmatch(parts["digits"]):
            return None
        marks |= used
    return marks.pop() if len(marks) == 1 else None


def read_number(text: str, mark: str | None, comma_possible: bool) -> float:
    """A number from text such as `30%`, `0,5` or `$1,200.50`, or a `ValueError` that says why not.

    `mark` is the decimal mark where it is known. Without it `1,234` is refused, and so is
    `1.234` in a table that may use decimal commas.
    """
    parts = _number_parts(text)
    if parts is None:
        raise ValueError("expected a number" if range_in(text) is None else NO_RANGE)
    if mark is None:
        mark = _own_mark(text, parts["digits"], comma_possible)
    whole, fraction = _split_at_mark(parts["digits"], mark)
    exponent = int(parts["power"][1:]) if parts["power"] else 0
    if parts["percent"]:
        exponent -= 2  # this keeps 7% equal to 0.07, which 7 / 100 need not be
    value = float(f"{whole}.{fraction}e{exponent}")
    is_negative = "-" in (parts["sign"], parts["second_sign"])
    return -value if is_negative else value


def read_amounts(texts: list[str], mark: str) -> Array | None:
    """Many numbers at once, if each is as simple as `$1,200.50`. `mark` is the decimal mark."""
    separator = OTHER_MARK[mark]
    whole = rf"[1-9][0-9]{{0,2}}(?:[{separator}][0-9]{{3}})+|[0-9]+"
    line = rf"(?:[{_SIGNS}] ?)?(?:{whole})(?:[{mark}][0-9]+)?(?: ?[{_SIGNS}])?\n"
    lines = "\n".join(texts) + "\n"
    if lines.count("\n") != len(texts) or not re.fullmatch(f"(?:{line})*+", lines):
        return None
    for character in _SIGNS + separator:
        lines = lines.replace(character, "")
    return np.array(lines.replace(mark, ".").split(), dtype=float)


def look_alikes(names: Iterable[str], label: str) -> list[str]:
    """A note on names that only case, spacing, punctuation, width or leading zeros set apart."""
    first_spellings: dict[str, str] = {}
    pairs = []
    for name in islice(names, _MOST_NAMES_COMPARED):
        key = _PUNCTUATION.sub("", unicodedata.normalize("NFKC", name).casefold())
        key = key.lstrip("0") if key.isdecimal() else key
        first = first_spellings.setdefault(key, name)
        if first != name:
            pairs.append(f"{shown(first)} and {shown(name)}")
    if not pairs:
        return []
    examples = ", ".join(pairs[:_MOST_PAIRS_SHOWN])
    unshown = len(pairs) - _MOST_PAIRS_SHOWN
    more = f", and {unshown:,} more" if unshown > 0 else ""
    return [
        note(label, f"these look alike, and are kept apart: {examples}{more}", Concern.DOUBTFUL)
    ]


def attribute_value(cell: object) -> object:
    """An extra column's cell: a number if it reads back as the same text, else as it is."""
    if isinstance(cell, HeldRange):
        return str(cell)
    if not (isinstance(cell, str) and len(cell) <= _LONGEST_FLOAT and cell[-1].isdigit()):
        return cell
    if not (cell[0].isdigit() or cell[0] == "-"):  # far quicker than two failed conversions
        return cell
    for kind in (int, float):
        try:
            number = kind(cell)
        except ValueError:
            continue
        if repr(number) == cell:
            return number
    return cell


def _number_parts(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST_NUMBER:
        return None
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1]
    text = unicodedata.normalize("NFKC", text)
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return None if ".." in text else _NUMBER.fullmatch(text)


def _proven_mark(parts: re.Match[str]) -> str | None:
    """The decimal mark that a number shows: its last mark, or the other if that one repeats."""
    digits = parts["digits"]
    if _COULD_BE_THOUSANDS.fullmatch(digits) and not parts["power"]:
        return None
    used = [character for character in digits if character in OTHER_MARK]
    last = used[-1]
    return OTHER_MARK[last] if used.count(last) > 1 else last


def _own_mark(text: str, digits: str, comma_possible: bool) -> str:
    """The decimal mark of a number that has no other to go by."""
    proven = decimal_marks([text])
    if proven:
        return proven.pop()
    in_euros = "€" in text or "EUR" in text
    point_in_doubt = "." in digits and (comma_possible or in_euros)
    if "," in digits or point_in_doubt:
        as_decimal = digits.replace(",", ".")
        as_whole = re.sub("[.,]", "", digits)
        raise ValueError(
            f"which could be {as_decimal} or {as_whole}; say which mark is the decimal one "
            "with `decimal='.'` or `decimal=','`"
        )
    return "."


def _split_at_mark(digits: str, mark: str) -> tuple[str, str]:
    """The digits before and after the decimal mark, without the separators of thousands."""
    separator = rf"[{OTHER_MARK[mark]}'\s]"
    # Groups before the last may have two digits, as in the Indian 1,00,000.
    grouped = rf"[1-9]\d{{0,2}}(?:{separator}\d{{2,3}})*{separator}\d{{3}}"
    match = re.fullmatch(rf"(?P<whole>\d*|{grouped})(?:[{mark}](?P<fraction>\d*))?", digits)
    if match is None or not (match["whole"] or match["fraction"]):
        raise ValueError(f"expected a number with {shown(mark)} as its decimal mark")
    return re.sub(separator, "", match["whole"]) or "0", match["fraction"] or "0"
