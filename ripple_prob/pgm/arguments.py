"""The arguments of a `Deterministic`'s function: positions that also equal their states' names.

They note what the function does with them, so that `tabulation` can tell how it was meant.
"""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Sequence
from types import CodeType
from typing import Any, TypeAlias

from ripple_prob.pgm.states import names_another_position, numerals

_Lookup: TypeAlias = tuple[int, tuple[CodeType, int] | None]
"""A parent that was hashed, and the instruction of the user's code that did it."""


class Usage:
    """What a function did with its arguments. Parents are known by their place in the call.

    Attributes
    ----------
    texts
        The texts that each parent was compared with, in any call.
    misread
        A number that a parent was compared with, and that names a state at another position.
    missed
        The lookups of the latest call that have matched no key.
    found_by_name, found_by_position
        The parents whose lookups in the latest call matched a key of that kind.
    """

    def __init__(self) -> None:
        self.texts: dict[int, set[str]] = {}
        self.misread: dict[int, object] = {}
        self.begin_call()

    def begin_call(self) -> None:
        self.missed: list[_Lookup] = []
        self.found_by_name: set[int] = set()
        self.found_by_position: set[int] = set()


class State(int):
    """The position of a parent's state, which also equals the state's `name`."""

    name: str
    _names: Sequence[str]  # of all the parent's states
    _parent: int
    _usage: Usage
    _hash: int

    def __hash__(self) -> int:
        self._usage.missed.append(_lookup_of(self._parent))  # until `__eq__` meets its key
        return self._hash

    def __eq__(self, other: object) -> bool:
        usage = self._usage
        if isinstance(other, str):
            usage.texts.setdefault(self._parent, set()).add(other)
            equal = other == self.name
            found = usage.found_by_name
        else:
            equal = int(self) == (int(other) if isinstance(other, State) else other)
            found = usage.found_by_position
        if equal is True and usage.missed:
            lookup = _lookup_of(self._parent)
            if lookup in usage.missed:
                usage.missed.remove(lookup)
                found.add(self._parent)
        return equal

    def __ne__(self, other: object) -> bool:
        equal = self == other  # an array, if `other` is one
        return not equal if isinstance(equal, bool) else ~equal

    def __reduce__(self) -> tuple[type[int], tuple[int]]:
        return int, (int(self),)

    def __deepcopy__(self, memo: object) -> State:
        return self

    def __copy__(self) -> State:
        return self


def _lookup_of(parent: int) -> _Lookup:
    """A lookup of this parent by the instruction that is running outside this module.

    A lookup hashes and compares in one instruction, which tells it from a later `==`.
    """
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals is globals():
        frame = frame.f_back
    instruction = None if frame is None else (frame.f_code, frame.f_lasti)
    return parent, instruction


def _traced_arithmetic(method: str) -> Callable[..., Any]:
    """A method of `int`, changed so that a whole result is marked as `Computed`."""

    def operate(self: int, other: object) -> Any:
        result = getattr(int, method)(self, other)
        return Computed(result) if isinstance(result, int) else result

    return operate


def _traced_comparison(method: str) -> Callable[..., Any]:
    """A method of `State`, changed to note a number that may have been meant as a name."""

    def compare(self: State, other: object) -> Any:
        is_plain = isinstance(other, numbers.Real) and not isinstance(other, State | Computed)
        if is_plain and names_another_position(other, self._names):
            self._usage.misread[self._parent] = other
        return getattr(State, method)(self, other)

    return compare


class _TracedArithmetic(int):
    """A whole number whose arithmetic gives `Computed` ones."""

    __slots__ = ()  # lets a class inherit from this and from `State`

    __add__ = _traced_arithmetic("__add__")
    __radd__ = _traced_arithmetic("__radd__")
    __sub__ = _traced_arithmetic("__sub__")
    __rsub__ = _traced_arithmetic("__rsub__")
    __mul__ = _traced_arithmetic("__mul__")
    __rmul__ = _traced_arithmetic("__rmul__")
    __floordiv__ = _traced_arithmetic("__floordiv__")
    __rfloordiv__ = _traced_arithmetic("__rfloordiv__")
    __mod__ = _traced_arithmetic("__mod__")
    __rmod__ = _traced_arithmetic("__rmod__")


class Computed(_TracedArithmetic):
    """A number worked out from positions."""


class _TracedState(State, _TracedArithmetic):
    """A state whose arithmetic and comparisons are followed, where numbers are also names."""

    __eq__ = _traced_comparison("__eq__")
    __lt__ = _traced_comparison("__lt__")
    __le__ = _traced_comparison("__le__")
    __gt__ = _traced_comparison("__gt__")
    __ge__ = _traced_comparison("__ge__")
    __hash__ = State.__hash__  # a class that defines `__eq__` inherits no hash


def states_for(
    parent: int, names: Sequence[str], usage: Usage, *, hash_by_name: bool, traced: bool
) -> list[State]:
    """An argument for each state of one parent.

    They are traced if that is asked for, or if a number names a state at another position.
    """
    numbered = numerals(tuple(names))
    misnumbered = any(positions != [number] for number, positions in numbered.items())
    kind = _TracedState if traced or misnumbered else State
    states = []
    for position, name in enumerate(names):
        state: State = kind(position)
        state.name = name
        state._names = names
        state._parent = parent
        state._usage = usage
        state._hash = hash(name if hash_by_name else position)
        states.append(state)
    return states
