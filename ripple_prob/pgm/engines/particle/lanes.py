"""`Lanes`: 512 bits, one per sampled history, as a value that numba keeps in vector registers.

Each function here has a plain NumPy body, which runs when the JIT is disabled, and an LLVM
lowering beside it. LLVM splits the vectors to suit the processor.
"""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, overload, register_model, type_callable

from ripple_prob.checks import Array

WORDS = 8
Lanes: TypeAlias = Array
F = TypeVar("F", bound=Callable[..., Any])

_I1, _I32, _I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I64, WORDS)
_SIXTY_FOUR_DOUBLES = ir.VectorType(ir.DoubleType(), 64)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _lowered(result: Any, emit: Callable[..., Any]) -> Callable[[F], F]:
    """Compile calls of the decorated function as `emit(builder, *arguments)`.

    An array argument arrives as a pointer to its data, and an integer as 64 bits.
    """

    def decorate(plain: F) -> F:
        def typer(*_: Any) -> Any:
            return result

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = []
            for kind, value in zip(signature.args, arguments, strict=True):
                if isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value).data
                elif isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.int64)
                values.append(value)
            emitted = emit(builder, *values)
            return context.get_dummy_value() if result is types.none else emitted

        typer.pysig = inspect.signature(plain)  # type: ignore[attr-defined]
        type_callable(plain)(lambda _: typer)
        lower_builtin(plain, types.VarArg(types.Any))(lower)
        return plain

    return decorate


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _pointer(builder: Any, data: Any, index: Any, vector: Any = _VECTOR) -> Any:
    start = builder.gep(data, [builder.mul(index, _I64(vector.count))])
    return builder.bitcast(start, vector.as_pointer())


def _broadcast(builder: Any, value: Any, vector: Any = _VECTOR) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, vector.count)(None))


def _constant(value: int) -> Any:
    return _VECTOR([_I64(value)] * WORDS)


@_lowered(_LANES, lambda b, data, row: b.load(_pointer(b, data, row), align=8))
def load(words: Array, row: int) -> Lanes:
    """Row `row` of a C-contiguous array of uint64 whose last axis has 8 words."""
    return np.array(words.reshape(-1, WORDS)[row])


@_lowered(types.none, lambda b, data, row, value: b.store(value, _pointer(b, data, row), align=8))
def store(words: Array, row: int, value: Lanes) -> None:
    words.reshape(-1, WORDS)[row] = value


def _emit_prefetch(builder: Any, data: Any, row: Any) -> None:
    address = builder.bitcast(_pointer(builder, data, row), cgutils.voidptr_t)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))


@_lowered(types.none, _emit_prefetch)
def prefetch(words: Array, row: int) -> None:
    """A hint that a row will be loaded soon."""


@_lowered(_LANES, _broadcast)
def splat(word: int | np.uint64) -> Lanes:
    """The same 64 bits in every word."""
    return np.full(WORDS, int(word) % 2**64, dtype=np.uint64)


def _emit_any(builder: Any, value: Any) -> Any:
    nonzero = builder.bitcast(builder.icmp_unsigned("!=", value, _constant(0)), ir.IntType(WORDS))
    return builder.icmp_unsigned("!=", nonzero, nonzero.type(0))


@_lowered(types.boolean, _emit_any)
def any_set(value: Lanes) -> bool:
    return bool(value.any())


def _emit_count(builder: Any, value: Any) -> Any:
    per_word = _call(builder, "llvm.ctpop.v8i64", _VECTOR, value)
    return _call(builder, "llvm.vector.reduce.add.v8i64", _I64, per_word)


@_lowered(types.int64, _emit_count)
def count(value: Lanes) -> int:
    """How many lanes are set."""
    return int(np.bitwise_count(value).sum())


@_lowered(_LANES, lambda b, value: b.ashr(value, _constant(63)))
def top_bit(value: Lanes) -> Lanes:
    """Each word filled with its highest bit."""
    return (value.view(np.int64) >> 63).view(np.uint64)


@_lowered(_LANES, lambda b, left, right: b.sext(b.icmp_unsigned("<", left, right), _VECTOR))
def below(left: Lanes, right: Lanes) -> Lanes:
    """All ones in each word of `left` that is less than its word of `right`."""
    return np.where(left < right, ~np.uint64(0), np.uint64(0))


_MIX = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


def _emit_scramble(builder: Any, value: Any) -> Any:
    for shift, factor in _MIX:
        shifted = builder.xor(value, builder.lshr(value, _constant(shift)))
        value = builder.mul(shifted, _constant(factor))
    return builder.xor(value, builder.lshr(value, _constant(31)))


@_lowered(_LANES, _emit_scramble)
def scramble(counter: Lanes) -> Lanes:
    """512 random bits from a counter: SplitMix64's output function on each word."""
    for shift, factor in _MIX:
        counter = (counter ^ (counter >> np.uint64(shift))) * np.uint64(factor)
    return counter ^ (counter >> np.uint64(31))


@_lowered(types.int64, lambda b, word: _call(b, "llvm.cttz.i64", _I64, word, _I1(0)))
def lowest_bit(word: int) -> int:
    """The position of the lowest set bit of one word."""
    return (int(word) & -int(word)).bit_length() - 1


def _emit_add_where(builder: Any, data: Any, index: Any, word: Any, amount: Any) -> None:
    pointer = _pointer(builder, data, index, _SIXTY_FOUR_DOUBLES)
    before = builder.load(pointer, align=8)
    after = builder.fadd(before, _broadcast(builder, amount, _SIXTY_FOUR_DOUBLES))
    chosen = builder.bitcast(word, ir.VectorType(_I1, 64))
    builder.store(builder.select(chosen, after, before), pointer, align=8)


@_lowered(types.none, _emit_add_where)
def add_where(totals: Array, index: int, word: int, amount: float) -> None:
    """Add `amount` to those of the `index`-th 64 totals whose bit is set in `word`."""
    chosen = (int(word) >> np.arange(64, dtype=object)) & 1
    totals.reshape(-1, 64)[index, chosen.astype(bool)] += amount


def _emit_sum_where(builder: Any, data: Any, chosen: Any) -> Any:
    zeros = total = _SIXTY_FOUR_DOUBLES(None)
    for word in range(WORDS):
        values = builder.load(_pointer(builder, data, _I64(word), _SIXTY_FOUR_DOUBLES), align=8)
        mask = builder.bitcast(builder.extract_element(chosen, _I32(word)), ir.VectorType(_I1, 64))
        total = builder.fadd(total, builder.select(mask, values, zeros))
    for half in (32, 16, 8, 4, 2, 1):
        picks = (
            ir.VectorType(_I32, half)(list(map(_I32, range(at, at + half)))) for at in (0, half)
        )
        total = builder.fadd(*[builder.shuffle_vector(total, total, pick) for pick in picks])
    return builder.extract_element(total, _I32(0))


@_lowered(types.float64, _emit_sum_where)
def sum_where(values: Array, chosen: Lanes) -> float:
    """The sum of those of 512 values whose lane is set."""
    return float(values @ unpack(chosen))


def _define(operation: Any, method: str) -> None:
    @_lowered(_LANES, lambda builder, left, right: getattr(builder, method)(left, right))
    def wordwise(left: Lanes, right: Lanes) -> Any:
        return operation(left, right)

    @overload(operation)
    def on_lanes(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        if left == _LANES and right == _LANES:
            return lambda left, right: wordwise(left, right)
        return None


_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.add, "add")


@overload(operator.invert)
def _invert(value):  # type: ignore[no-untyped-def]
    return (lambda value: value ^ splat(-1)) if value == _LANES else None


def zeroed_rows(*shape: int) -> Array:
    """Zeros of shape [*shape, 8], aligned so that no row straddles two cache lines."""
    size = int(np.prod(shape)) * WORDS
    raw = np.zeros(size + WORDS, dtype=np.uint64)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + size].reshape(*shape, WORDS)


def unpack(rows: Array) -> Array:
    """[..., 8] words as [..., 512] zeros and ones."""
    return np.unpackbits(np.ascontiguousarray(rows).view(np.uint8), axis=-1, bitorder="little")


def pack(bits: Array) -> Array:
    """[..., 512] zeros and ones as [..., 8] words."""
    return np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little")).view(np.uint64)
