"""Pass a named tuple of many arrays between compiled functions as one pointer.

numba passes such a tuple as a hundred or more separate numbers. In a deep tree of calls that is
slow to run, and far slower to compile.
"""

from __future__ import annotations

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

T = TypeVar("T", bound=tuple[Any, ...])


def reference(fields: T) -> T:
    """The same named tuple, to be read by attribute until the calling function returns."""
    return fields


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference({target.name})")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> Any:
        """The type of a field. A named tuple inside is a reference in its turn."""
        found = self.target[self.target.fields.index(name)]
        return _Reference(found) if isinstance(found, types.BaseNamedTuple) else found


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _Reference) -> None:
        target = manager.lookup(numba_type.target).get_value_type()
        super().__init__(manager, numba_type, target.as_pointer())


@type_callable(reference)
def _type_reference(_: Any) -> Any:
    return lambda fields: _Reference(fields)


@lower_builtin(reference, types.BaseNamedTuple)
def _lower_reference(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(_Reference)
def _lower_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    field = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    return field if isinstance(kind.field(name), _Reference) else builder.load(field)
