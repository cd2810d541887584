"""A figure that is known only to lie in a range: `0.3..0.9`, or `0.3..0.5..0.9`.

References
----------
Malcolm, Roseboom, Clark and Fazar (1959), Application of a technique for research and development
program evaluation: the PERT mean.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any, Self

from ripple_prob import checks
from ripple_prob.errors import ModelError, shown
from ripple_prob.model.durations import Duration, as_duration

PERT_WEIGHT = 4  # of the likeliest value, where each end has 1
FORMS = "least..most or least..likeliest..most, such as 0.3..0.9"
NO_RANGE = "expected one number, as no range can stand here"

_DIGITS_KEPT = 15  # so that the mean of 0.3 and 0.9 is 0.6
_LONGEST_MISSPELLING = 60
_NAMED = re.compile(r"(.*?)\sas\s(.+)", re.DOTALL)
_END = re.compile(
    r"([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?)\s*(%|[a-z]+\.?|)", re.IGNORECASE | re.ASCII
)
_LIKE_A_RANGE = re.compile(
    r"\s*[\d.]+\s*[%a-z]*\s*(\.\.\.|…|-|–|—|to)\s*[\d.]+\s*[%a-z]*\s*",  # noqa: RUF001
    re.IGNORECASE,
)


class Range(float):
    """A guess: uniform between two figures, or PERT with the likeliest between them.

    As a number it is its mean, which is what every analysis but `uncertainty` uses. Wherever it
    can stand, so can its text: `"0.3..0.9"`, `"10%..20%..50%"`, `"2w..6w"` or
    `"0.3..0.9 as port"`.

    Parameters
    ----------
    *figures : float
        The least and the most, or the least, the likeliest and the most.
    name : str, optional
        Ranges with one name are one unknown: they are low together and high together. Without a
        name, each firm's or link's range is independent of the others.
    whole : bool
        Whether only whole numbers can come of it. A `lag` sets this by itself.

    Attributes
    ----------
    low, high : float
        The ends.
    likeliest : float or None
        `None` if it is uniform.

    Raises
    ------
    ModelError
        If the figures are not two or three finite numbers in rising order.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> guess = rp.Range(0.3, 0.5, 1)
    >>> str(guess), float(guess)
    ('0.3..0.5..1', 0.55)
    >>> model = rp.Model(periods=2, recovery=0.5)
    >>> model.add_link("chip", "plant", forward=guess)
    >>> model.to_dict()["links"]
    [{'supplier': 'chip', 'customer': 'plant', 'forward': '0.3..0.5..1'}]
    """

    __slots__ = ("high", "likeliest", "low", "name", "whole")
    low: float
    likeliest: float | None
    high: float
    name: str | None
    whole: bool

    def __new__(cls, *figures: float, name: str | None = None, whole: bool = False) -> Self:
        numbers = [checks.number(figure, "range") for figure in figures]
        if len(numbers) not in (2, 3) or numbers != sorted(numbers):
            found = "..".join(map(_digits, numbers)) or "no figure"
            raise ModelError(f"range: found {found}, expected {FORMS}")
        low, *middle, high = numbers
        weighted = numbers + middle * (PERT_WEIGHT - 1)
        mean = float(f"{sum(part / len(weighted) for part in weighted):.{_DIGITS_KEPT}g}")
        mean = min(max(mean, low), high)
        if whole:
            mean = max(math.floor(mean + 0.5), int(low > 0))
        self = super().__new__(cls, mean)
        self.low = low
        self.likeliest = middle[0] if middle else None
        self.high = high
        self.name = " ".join(str(name or "").split()) or None
        self.whole = whole
        return self

    @property
    def figures(self) -> tuple[float, ...]:
        """The two or three figures that it was made from."""
        middle = () if self.likeliest is None else (self.likeliest,)
        return (self.low, *middle, self.high)

    def __str__(self) -> str:
        text = "..".join(map(_digits, self.figures))
        return text if self.name is None else f"{text} as {self.name}"

    def __repr__(self) -> str:
        named = [] if self.name is None else [f"name={self.name!r}"]
        return f"Range({', '.join([*map(_digits, self.figures), *named])})"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Range, name=self.name, whole=self.whole), self.figures


def is_range(value: object) -> bool:
    """Whether a value is a `Range`, or text that is meant as one."""
    return isinstance(value, Range) or (isinstance(value, str) and ".." in value)


def as_range(
    value: object, place: str, in_periods: Callable[[Duration], float] | None = None
) -> Range:
    """A value for which `is_range` holds, as a `Range`.

    With `in_periods`, its figures may be durations. A unit or `%` on the last holds for those that
    have none.

    Examples
    --------
    >>> as_range("10..20..50% as port", "forward")
    Range(0.1, 0.2, 0.5, name='port')
    """
    if isinstance(value, Range):
        return value
    text, name = split_name(str(value))
    ends = [_END.fullmatch(part.strip()) for part in text.split("..")]
    matched = [end for end in ends if end is not None]
    if "..." in text or len(matched) < len(ends):
        raise ModelError(f"{place}: found {shown(value)}, expected a number, or {FORMS}")
    last_unit = matched[-1][2]
    if not last_unit and any(end[2] and end[2] != "%" for end in matched):
        raise ModelError(f"{place}: found {shown(value)}, expected a unit on the last figure too")
    # In 0.3..90%, the first figure could be a share as well as a percentage.
    most_as_share = float(matched[-1][1]) / 100 if last_unit == "%" else 0
    if any(not end[2] and 0 < float(end[1]) < most_as_share for end in matched):
        raise ModelError(f"{place}: found {shown(value)}, expected % on every figure or on none")
    figures = [_figure(end[1], end[2] or last_unit, place, in_periods) for end in matched]
    try:
        return Range(*figures, name=name)
    except ModelError:
        raise ModelError(f"{place}: found {shown(value)}, expected {FORMS}") from None


def scaled(guess: Range, factor: float, name: str | None = None) -> float:
    """A range times a factor of 0 or more. It gets `name` unless it has one."""
    if factor == 0:
        return 0.0
    figures = [figure * factor for figure in guess.figures]
    return Range(*figures, name=guess.name or name, whole=guess.whole)


def split_name(text: str) -> tuple[str, str | None]:
    """The figures of a range's text, and the name that follows `as`."""
    named = _NAMED.fullmatch(text.strip())
    return (named[1], named[2]) if named else (text.strip(), None)


def checked_figure(
    value: object, place: str, bounds: tuple[float, float], *, whole: bool = False
) -> float:
    """A number within bounds, or a range whose ends are. One without width is a number."""
    if is_range(value):
        stated = as_range(value, place)
        if stated.low < bounds[0] or stated.high > bounds[1]:
            expected = checks.describe_range("number", *bounds)
            raise ModelError(f"{place}: found {stated}, expected each end to be {expected}")
        stated = Range(*stated.figures, name=stated.name, whole=whole)
        return stated if stated.low < stated.high else float(stated)
    refuse_misspelt_range(value, place)
    check = checks.whole if whole else checks.number
    return float(check(value, place, *bounds))


def refuse_misspelt_range(value: object, place: str) -> None:
    """Say how a range is written, to one who has typed `0.3-0.9` or `2 to 6`."""
    if not isinstance(value, str) or len(value) > _LONGEST_MISSPELLING:
        return
    if _LIKE_A_RANGE.fullmatch(value) and not _END.fullmatch(value.strip()):
        raise ModelError(f"{place}: found {shown(value)}; a range is written {FORMS}")


def _figure(
    digits: str, unit: str, place: str, in_periods: Callable[[Duration], float] | None
) -> float:
    if not unit:
        return float(digits)
    if unit == "%":
        return float(f"{float(digits) / 100:.{_DIGITS_KEPT}g}")
    duration = as_duration(f"{digits} {unit}")
    if duration is None or in_periods is None:
        expected = "a plain number" if in_periods is None else "a duration such as 10d or 6w"
        raise ModelError(f"{place}: found {shown(f'{digits} {unit}')}, expected {expected}")
    return in_periods(duration)


def _digits(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(number).removesuffix(".0")
