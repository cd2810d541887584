"""Conditions on the value of a function node, in events and in evidence."""

from __future__ import annotations

import math
import numbers
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ScenarioError, shown
from ripple_prob.pgm.functions import rounded

Comparison: TypeAlias = Callable[[Array], Array]
"""From some values to whether each meets a condition."""

_SIGNS = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "==": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
    "": operator.eq,
}
_WRITTEN = re.compile(rf"\s*({'|'.join(_SIGNS)})(.*)", re.DOTALL)


def comparison_of(condition: object, place: str) -> Comparison:
    """Read a number, a text such as `"< 5"`, a list or set of those, or a function of the value."""
    if callable(condition):
        return lambda values: _verdicts(condition, values, place)
    if isinstance(condition, list | tuple | set | frozenset | range):
        choices = [comparison_of(choice, place) for choice in condition]
        nothing = np.zeros(1, dtype=bool)
        return lambda values: sum((meets(values) for meets in choices), nothing.repeat(len(values)))
    sign, bound = _sign_and_bound(condition, place)
    return lambda values: np.asarray(_SIGNS[sign](values, rounded(np.array([bound]))))


def _sign_and_bound(condition: object, place: str) -> tuple[str, float]:
    sign = ""
    bound = math.nan
    if isinstance(condition, numbers.Real | np.bool_):
        bound = float(condition)
    elif isinstance(condition, str) and (written := _WRITTEN.fullmatch(condition)):
        sign = written[1]
        with suppress(ValueError):
            bound = float(written[2])
    if math.isnan(bound):
        raise ScenarioError(
            f"{place}: found {shown(condition)}, expected a number, a comparison such as '< 5', "
            "a list of those, or a function of the value"
        )
    return sign, bound


def _verdicts(condition: Callable[[float], object], values: Array, place: str) -> Array:
    verdicts = [condition(value) for value in values.tolist()]
    for verdict in verdicts:
        if not isinstance(verdict, bool | np.bool_):
            raise ScenarioError(
                f"{place}: its function returned {shown(verdict)}, expected True or False"
            )
    return np.array(verdicts, dtype=bool)
