"""Teach numba a 512-bit vector type, and functions on it that are written in LLVM's own terms."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

F = TypeVar("F", bound=Callable[..., Any])

WORDS = 8
WORD_BITS = 64

I1 = ir.IntType(1)
I32 = ir.IntType(32)
I64 = ir.IntType(WORD_BITS)
VECTOR = ir.VectorType(I64, WORDS)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, VECTOR)


def lowered(result: types.Type, emit: Callable[..., ir.Value]) -> Callable[[F], F]:
    """Compile calls of the decorated function as `emit(builder, *arguments)`, of type `result`.

    An array argument arrives as a pointer to its data, and an integer as 64 bits.
    """

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        values = [
            _raw_value(context, builder, kind, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        ]
        emitted = emit(builder, *values)
        return context.get_dummy_value() if result is types.none else emitted

    def decorate(plain: F) -> F:
        def typer(*_: types.Type) -> types.Type:
            return result

        typer.pysig = inspect.signature(plain)  # type: ignore[attr-defined]
        type_callable(plain)(lambda _: typer)
        lower_builtin(plain, types.VarArg(types.Any))(lower)
        return plain

    return decorate


def _raw_value(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> ir.Value:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.int64)
    return value


def intrinsic(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    """Call one of LLVM's intrinsic functions."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments)


def pointer(
    builder: ir.IRBuilder, data: ir.Value, index: ir.Value, vector: ir.VectorType = VECTOR
) -> ir.Value:
    """The address of vector number `index` in an array of its elements."""
    start = builder.gep(data, [builder.mul(index, I64(vector.count))])
    return builder.bitcast(start, vector.as_pointer())


def broadcast(builder: ir.IRBuilder, value: ir.Value, vector: ir.VectorType = VECTOR) -> ir.Value:
    """A vector with `value` in every element."""
    first = builder.insert_element(vector(ir.Undefined), value, I32(0))
    zeros = ir.VectorType(I32, vector.count)(None)
    return builder.shuffle_vector(first, first, zeros)


def elements(builder: ir.IRBuilder, vector: ir.Value, start: int, stop: int) -> ir.Value:
    """`vector[start:stop]`."""
    positions = ir.VectorType(I32, stop - start)([I32(at) for at in range(start, stop)])
    return builder.shuffle_vector(vector, vector, positions)


def constant(word: int) -> ir.Value:
    """A vector with a known number in every word."""
    return VECTOR([I64(word)] * WORDS)
