"""Ask the processor for an entry of an array before compiled code needs it."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

_READ = 0
_KEEP_IN_EVERY_CACHE = 3
_DATA = 1


def prefetch_entry(array: Any, position: int) -> None:
    """A hint that the entry at a flat position will be read soon. It may lie past the end."""


@type_callable(prefetch_entry)
def _type_prefetch(_: Any) -> Any:
    return lambda array, position: types.none


@lower_builtin(prefetch_entry, types.Array, types.Integer)
def _lower_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    position = context.cast(builder, arguments[1], signature.args[1], types.int64)
    address = builder.bitcast(builder.gep(data, [position]), cgutils.voidptr_t)
    hints = [cgutils.int32_t(hint) for hint in (_READ, _KEEP_IN_EVERY_CACHE, _DATA)]
    kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, *hints])
    return context.get_dummy_value()
