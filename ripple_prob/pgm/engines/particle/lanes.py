"""`Lanes`: 512 bits, one per sampled history, as a value that numba keeps in vector registers.

A `@lowered` function has a plain NumPy body, which runs when the JIT is disabled, and its LLVM
form just above it. LLVM splits the vectors to suit the processor.

References
----------
Steele, Lea and Flood (2014). Fast splittable pseudorandom number generators.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from llvmlite.ir import DoubleType, IntType, IRBuilder, Value, VectorType
from numba import types
from numba.extending import overload

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.lowering import (
    I1,
    I32,
    I64,
    LANES,
    VECTOR,
    WORD_BITS,
    WORDS,
    broadcast,
    constant,
    elements,
    intrinsic,
    lowered,
    pointer,
)
from ripple_prob.runtime.jit import inlined

Lanes: TypeAlias = Array

ONE = np.uint64(1)
ALL_ONES = ~np.uint64(0)
_WORD_BYTES = 8
_CACHE_LINE_BYTES = 64

# A number, and a flag, for each lane of one word.
_WORD_OF_DOUBLES = VectorType(DoubleType(), WORD_BITS)
_WORD_OF_FLAGS = VectorType(I1, WORD_BITS)

# SplitMix64's output function: a shift and a multiplier for each round, and then a last shift.
_MIX_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_MIX_LAST_SHIFT = 31


def _emit_load(builder: IRBuilder, data: Value, row: Value) -> Value:
    return builder.load(pointer(builder, data, row), align=_WORD_BYTES)


@lowered(LANES, _emit_load)
def load(words: Array, row: int) -> Lanes:
    """Row `row` of a C-contiguous array of uint64 whose last axis has 8 words."""
    return np.array(words.reshape(-1, WORDS)[row])


def _emit_store(builder: IRBuilder, data: Value, row: Value, value: Value) -> None:
    builder.store(value, pointer(builder, data, row), align=_WORD_BYTES)


@lowered(types.none, _emit_store)
def store(words: Array, row: int, value: Lanes) -> None:
    """Overwrite a row of such an array."""
    words.reshape(-1, WORDS)[row] = value


@lowered(LANES, broadcast)
def splat(word: int | np.uint64) -> Lanes:
    """The same 64 bits in every word: 0 gives no lane, and -1 every lane."""
    return np.full(WORDS, int(word) % 2**WORD_BITS, dtype=np.uint64)


def _emit_any_set(builder: IRBuilder, value: Value) -> Value:
    nonzero = builder.bitcast(builder.icmp_unsigned("!=", value, constant(0)), IntType(WORDS))
    return builder.icmp_unsigned("!=", nonzero, nonzero.type(0))


@lowered(types.boolean, _emit_any_set)
def any_set(value: Lanes) -> bool:
    """Whether any lane is set."""
    return bool(value.any())


def _emit_count(builder: IRBuilder, value: Value) -> Value:
    per_word = intrinsic(builder, "llvm.ctpop.v8i64", VECTOR, value)
    return intrinsic(builder, "llvm.vector.reduce.add.v8i64", I64, per_word)


@lowered(types.int64, _emit_count)
def count(value: Lanes) -> int:
    """How many lanes are set."""
    return int(np.bitwise_count(value).sum())


def _emit_top_bit(builder: IRBuilder, value: Value) -> Value:
    return builder.ashr(value, constant(WORD_BITS - 1))


@lowered(LANES, _emit_top_bit)
def top_bit(value: Lanes) -> Lanes:
    """Each word filled with its highest bit."""
    return (value.view(np.int64) >> (WORD_BITS - 1)).view(np.uint64)


def _emit_below(builder: IRBuilder, left: Value, right: Value) -> Value:
    return builder.sext(builder.icmp_unsigned("<", left, right), VECTOR)


@lowered(LANES, _emit_below)
def below(left: Lanes, right: Lanes) -> Lanes:
    """All ones in each word of `left` that is less than its word of `right`."""
    return np.where(left < right, ALL_ONES, np.uint64(0))


def _emit_scramble(builder: IRBuilder, value: Value) -> Value:
    for shift, factor in _MIX_ROUNDS:
        shifted = builder.xor(value, builder.lshr(value, constant(shift)))
        value = builder.mul(shifted, constant(factor))
    return builder.xor(value, builder.lshr(value, constant(_MIX_LAST_SHIFT)))


@lowered(LANES, _emit_scramble)
def scramble(counter: Lanes) -> Lanes:
    """512 random bits from a counter: SplitMix64's output function on each word."""
    for shift, factor in _MIX_ROUNDS:
        counter = (counter ^ (counter >> np.uint64(shift))) * np.uint64(factor)
    return counter ^ (counter >> np.uint64(_MIX_LAST_SHIFT))


def _emit_lowest_bit(builder: IRBuilder, word: Value) -> Value:
    return intrinsic(builder, "llvm.cttz.i64", I64, word, I1(0))


@lowered(types.int64, _emit_lowest_bit)
def lowest_bit(word: int) -> int:
    """The position of the lowest set bit of one word."""
    return (int(word) & -int(word)).bit_length() - 1


def _emit_add_where(
    builder: IRBuilder, data: Value, index: Value, word: Value, amount: Value
) -> None:
    address = pointer(builder, data, index, _WORD_OF_DOUBLES)
    before = builder.load(address, align=_WORD_BYTES)
    after = builder.fadd(before, broadcast(builder, amount, _WORD_OF_DOUBLES))
    chosen = builder.bitcast(word, _WORD_OF_FLAGS)
    builder.store(builder.select(chosen, after, before), address, align=_WORD_BYTES)


@lowered(types.none, _emit_add_where)
def add_where(totals: Array, index: int, word: int, amount: float) -> None:
    """Add `amount` to those of the `index`-th 64 totals whose bit is set in `word`."""
    chosen = (int(word) >> np.arange(WORD_BITS, dtype=object)) & 1
    totals.reshape(-1, WORD_BITS)[index, chosen.astype(bool)] += amount


def _emit_sum_where(builder: IRBuilder, data: Value, chosen: Value) -> Value:
    zeros = _WORD_OF_DOUBLES(None)
    total = zeros
    for word in range(WORDS):
        address = pointer(builder, data, I64(word), _WORD_OF_DOUBLES)
        values = builder.load(address, align=_WORD_BYTES)
        flags = builder.bitcast(builder.extract_element(chosen, I32(word)), _WORD_OF_FLAGS)
        total = builder.fadd(total, builder.select(flags, values, zeros))
    for half in (32, 16, 8, 4, 2, 1):
        lower = elements(builder, total, 0, half)
        upper = elements(builder, total, half, 2 * half)
        total = builder.fadd(lower, upper)
    return builder.extract_element(total, I32(0))


@lowered(types.float64, _emit_sum_where)
def sum_where(values: Array, chosen: Lanes) -> float:
    """The sum of those of 512 values whose lane is set."""
    return float(values @ unpack(chosen))


def _define_operator(
    operation: Callable[[Lanes, Lanes], Lanes], emit: Callable[..., Value]
) -> None:
    """Let compiled code use a binary operator on `Lanes`, word by word."""

    @lowered(LANES, emit)
    def wordwise(left: Lanes, right: Lanes) -> Lanes:
        return operation(left, right)

    @overload(operation)
    def on_lanes(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        if left == LANES and right == LANES:
            return lambda left, right: wordwise(left, right)
        return None


_define_operator(operator.and_, IRBuilder.and_)
_define_operator(operator.or_, IRBuilder.or_)
_define_operator(operator.xor, IRBuilder.xor)
_define_operator(operator.add, IRBuilder.add)


@overload(operator.invert)
def _invert(value):  # type: ignore[no-untyped-def]
    if value == LANES:
        return lambda value: value ^ splat(-1)
    return None


# In these two, `>> 6` and `& 63` divide by `WORD_BITS` without the test of sign that `//` needs.
@inlined
def get_bit(words: Array, row: int, position: int) -> int:
    """One bit of a row of `words` [row, word]."""
    return int((words[row, position >> 6] >> np.uint64(position & 63)) & ONE)


@inlined
def set_bit(words: Array, row: int, position: int) -> None:
    """Set one bit of a row of `words` [row, word]."""
    words[row, position >> 6] |= ONE << np.uint64(position & 63)


def zeroed_rows(*shape: int) -> Array:
    """Zeros of shape [*shape, 8], aligned so that no row straddles two cache lines."""
    size = int(np.prod(shape)) * WORDS
    raw = np.zeros(size + WORDS, dtype=np.uint64)
    bytes_to_next_line = -raw.ctypes.data % _CACHE_LINE_BYTES
    skip = bytes_to_next_line // _WORD_BYTES
    return raw[skip : skip + size].reshape(*shape, WORDS)


def unpack(rows: Array) -> Array:
    """[..., 8] words as [..., 512] zeros and ones."""
    return np.unpackbits(np.ascontiguousarray(rows).view(np.uint8), axis=-1, bitorder="little")


def pack(bits: Array) -> Array:
    """[..., 512] zeros and ones as [..., 8] words."""
    return np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little")).view(np.uint64)
