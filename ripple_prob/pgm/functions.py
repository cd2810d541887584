"""Function nodes: numbers that follow from the states of more variables than a table could hold.

They are no part of the compiled factors. Nothing reads them, so they are worked out only when a
query asks about them (see `resolution`).
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.pgm.factors import Parent
from ripple_prob.pgm.families import LaggedParent, Variables, checked_parents
from ripple_prob.pgm.tabulation import Variable, values_at

_DIGITS = 12  # so that sums that differ by rounding alone are one value


@dataclass(frozen=True, eq=False)
class FunctionNode:
    """A number in every period.

    Attributes
    ----------
    function
        From the parents' states [case, parent] to a number for each case.
    samples
        How many histories to draw by default, if the function is costly.
    warnings
        For every answer that it enters.
    """

    name: str
    parents: tuple[LaggedParent, ...]
    function: Callable[[Array], Any]
    samples: int | None = None
    warnings: tuple[str, ...] = ()

    def values(self, states: Array) -> Array:
        """[case], from [case, parent]. The function sees each distinct case once."""
        distinct, cases = np.unique(states, axis=0, return_inverse=True)
        returned = self.function(distinct.astype(np.int64))
        values = _checked_numbers(returned, len(distinct), f"function {shown(self.name)}")
        return rounded(values)[cases.ravel()]


def checked_function(
    name: str,
    parents: Sequence[Parent],
    function: Callable[..., Any],
    variables: Variables,
    *,
    vectorized: bool,
) -> FunctionNode:
    """A user's function node, whose parents are among `variables`."""
    place = f"function {shown(name)}"
    if not isinstance(name, str):
        raise ModelError(f"{place}: expected a text as its name")
    if not callable(function):
        raise ModelError(f"{place}: found {shown(function)}, expected a function of the parents")
    read = checked_parents(parents, variables, place)
    if not read:
        raise ModelError(f"{place}: found no parent, expected at least one")
    inputs = [Variable(parent.name, variables[parent.name]) for parent in read]
    on_arrays = function if vectorized else _CaseByCase(function, inputs, place)
    return FunctionNode(name=name, parents=tuple(read), function=on_arrays)


def rounded(values: Array) -> Array:
    """Numbers to `_DIGITS` significant digits. Whole ones stay as they are."""
    if values.dtype.kind != "f":
        return values
    distinct, places = np.unique(values, return_inverse=True)
    short = [x if x.is_integer() else float(f"{x:.{_DIGITS}g}") for x in distinct.tolist()]
    return np.array(short)[places]


@dataclass(frozen=True)
class _CaseByCase:
    """A function that takes each parent's state, as a `Deterministic`'s does."""

    function: Callable[..., Any]
    parents: Sequence[Variable]
    place: str

    def __call__(self, states: Array) -> list[object]:
        values: list[Any] = values_at(self.function, self.parents, states.tolist(), self.place)
        for value, case in zip(values, states, strict=True):
            if not isinstance(value, numbers.Real | np.bool_):
                at = [parent.states[i] for parent, i in zip(self.parents, case, strict=True)]
                raise ModelError(
                    f"{self.place}, at {shown(at)}: found {shown(value)}, expected a number"
                )
        is_whole = all(isinstance(value, numbers.Integral | np.bool_) for value in values)
        return [int(value) if is_whole else float(value) for value in values]


def _checked_numbers(returned: object, count: int, place: str) -> Array:
    values = np.asarray(returned)
    if values.shape != (count,) or values.dtype.kind not in "biuf":
        raise ModelError(
            f"{place}: found {values.dtype} values of shape {values.shape}, "
            f"expected a number for each of the {count:,} rows that it was given"
        )
    if not np.isfinite(values).all():
        found = values[~np.isfinite(values)][0]
        raise ModelError(f"{place}: found {found}, expected a finite number")
    return values.astype(float if values.dtype.kind == "f" else np.int64)
