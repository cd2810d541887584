"""Arrays of weights that cannot underflow, and the switch to them from plain doubles.

Each entry has its own binary exponent. Unlike a logarithm, this keeps all 53 bits of a weight
however small it is, so rounding does not build up over thousands of observations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ripple_prob.checks import Array
from ripple_prob.runtime.parallel import stop_if_cancelled

Weights: TypeAlias = Any
"""A NumPy array or a `Scaled` one. The exact engine uses only what both can do."""

Number: TypeAlias = Callable[[Any], Weights]
"""`np.float64` or `Scaled`: turns an array into weights."""

_Answer = TypeVar("_Answer")

_EXPONENT_OF_ZERO = -(2**60)  # below all others, so that a zero never sets the scale of a sum
_WIDEST_SHIFT = 1100  # takes any mantissa out of the range of a double
_ENTRIES_AT_ONCE = 2**16  # bounds the temporary tables of a matrix product
_NEAR_UNDERFLOW = 1e-250  # one more period's products could take such an entry out of range


class Scaled:
    """An array of numbers of 0 or more, held as `mantissa * 2**exponent`.

    Its methods and operators do as those of a NumPy array, views included.
    """

    __array_ufunc__ = None  # NumPy then leaves `array * scaled` to this class

    def __init__(self, values: ArrayLike, exponent: ArrayLike = 0) -> None:
        mantissa, shift = np.frexp(values)
        total = np.add(shift, exponent, dtype=np.int64)
        self.mantissa: Array = np.asarray(mantissa)
        self.exponent: Array = np.where(mantissa == 0, _EXPONENT_OF_ZERO, total)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mantissa.shape

    @property
    def ndim(self) -> int:
        return self.mantissa.ndim

    @property
    def size(self) -> int:
        return self.mantissa.size

    def reshape(self, *shape: Any) -> Scaled:
        return self._rearranged(lambda array: array.reshape(*shape))

    def transpose(self, axes: Sequence[int]) -> Scaled:
        return self._rearranged(lambda array: array.transpose(axes))

    def swapaxes(self, first: int, second: int) -> Scaled:
        return self._rearranged(lambda array: array.swapaxes(first, second))

    def copy(self) -> Scaled:
        return self._rearranged(lambda array: array.copy())

    def __getitem__(self, index: Any) -> Scaled:
        return self._rearranged(lambda array: np.asarray(array[index]))

    def __setitem__(self, index: Any, values: Scaled) -> None:
        self.mantissa[index] = values.mantissa
        self.exponent[index] = values.exponent

    def __add__(self, other: Scaled) -> Scaled:
        exponent = np.maximum(self.exponent, other.exponent)
        return Scaled(self.in_units_of(exponent) + other.in_units_of(exponent), exponent)

    def __mul__(self, other: Weights) -> Scaled:
        other = _as_scaled(other)
        return Scaled(self.mantissa * other.mantissa, self.exponent + other.exponent)

    __rmul__ = __mul__

    def __truediv__(self, other: Weights) -> Scaled:
        """The quotient, in which 0 / 0 is 0."""
        other = _as_scaled(other)
        divisor = np.where(other.mantissa == 0, 1.0, other.mantissa)
        return Scaled(self.mantissa / divisor, self.exponent - other.exponent)

    def __imul__(self, other: Weights) -> Scaled:
        self[...] = self * other
        return self

    def __itruediv__(self, other: Weights) -> Scaled:
        self[...] = self / other
        return self

    def __rmatmul__(self, matrices: Array) -> Scaled:
        """[stack..., row, inner] matrices times these [stack..., inner, column] ones."""
        left = Scaled(matrices[..., None])
        *stack, inner, columns = self.shape
        rows = matrices.shape[-2]
        product = Scaled(np.zeros((*stack, rows, columns)))
        width = max(_ENTRIES_AT_ONCE // (math.prod(stack) * rows * inner), 1)
        for first in range(0, columns, width):
            stop_if_cancelled()
            chosen = slice(first, first + width)
            terms = left * self[..., None, :, chosen]  # [stack..., row, inner, column]
            product[..., chosen] = terms.sum(axis=-2)
        return product

    def sum(self, axis: int | tuple[int, ...] | None = None) -> Scaled:
        return self._reduced(np.add, axis)

    def max(self, axis: int | None = None) -> Scaled:
        return self._reduced(np.maximum, axis)

    def any(self, axis: int | None = None) -> np.bool_ | Array:
        return self.mantissa.any(axis=axis)

    def argmax(self) -> int:
        return int(self.in_units_of(self.exponent.max()).argmax())

    def __bool__(self) -> bool:
        return bool(self.mantissa)

    def in_units_of(self, exponent: ArrayLike) -> Array:
        """The entries as doubles, divided by `2**exponent`. Those that are too small become 0."""
        shift = np.maximum(self.exponent - np.asarray(exponent), -_WIDEST_SHIFT)
        with np.errstate(under="ignore"):
            return np.asarray(np.ldexp(self.mantissa, shift.astype(np.intc)))

    def _reduced(self, operation: np.ufunc, axis: int | tuple[int, ...] | None) -> Scaled:
        """Reduce the entries as doubles, in units of the largest one along the axis."""
        exponent = self.exponent.max(axis=axis, keepdims=True)
        values = operation.reduce(self.in_units_of(exponent), axis=axis)
        return Scaled(values, exponent.reshape(np.shape(values)))

    def _rearranged(self, rearrange: Callable[[Array], Array]) -> Scaled:
        """Apply one change of shape to both arrays."""
        result = object.__new__(Scaled)  # `__init__` would copy, and so break a view
        result.mantissa = rearrange(self.mantissa)
        result.exponent = rearrange(self.exponent)
        return result


def _as_scaled(weights: Weights) -> Scaled:
    return weights if isinstance(weights, Scaled) else Scaled(weights)


def log_of(weight: Weights) -> float:
    """The natural logarithm of one weight above 0."""
    if isinstance(weight, Scaled):
        return math.log(weight.mantissa) + int(weight.exponent) * math.log(2)
    return math.log(weight)


def as_doubles(weights: Weights) -> Array:
    """Doubles in proportion to the weights; weights that sum to 1 still do."""
    if isinstance(weights, Scaled):
        return (weights / weights.sum()).in_units_of(0)
    return np.asarray(weights)


def quotient(dividend: Weights, divisor: Weights) -> Weights:
    """The quotient, in which 0 / 0 is 0. It may overwrite `dividend`."""
    if isinstance(dividend, Scaled):
        return dividend / divisor
    return np.divide(dividend, divisor, out=dividend, where=divisor > 0)


def require_headroom(weights: Weights) -> None:
    """Signal an underflow if a double has come close to one.

    A matrix product may run on other threads, whose own signals NumPy does not see.
    """
    if isinstance(weights, Scaled) or weights.min() >= _NEAR_UNDERFLOW:
        return
    if ((weights > 0) & (weights < _NEAR_UNDERFLOW)).any():
        raise FloatingPointError


def without_underflow(run: Callable[[Number], _Answer], first: Number = np.float64) -> _Answer:
    """Run with doubles, and again with `Scaled` weights if an entry leaves their range."""
    try:
        with np.errstate(under="raise", over="raise"):
            return run(first)
    except FloatingPointError:
        with np.errstate(under="ignore"):
            return run(Scaled)
