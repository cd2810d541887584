"""Tabulate the function of a `Deterministic` factor.

Its arguments are positions that also equal their states' names. An object has only one hash, so
a set or a dict finds it either by position or by name. A lookup that misses by position is
therefore tried again by name, which shows how the function's keys are written.
"""

from __future__ import annotations

import inspect
import itertools
import numbers
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any
from warnings import warn

import numpy as np

from ripple_prob import checks
from ripple_prob.errors import ModelError, RippleWarning, shown, unknown
from ripple_prob.pgm.states import named_position, numbers_clash, numerals

# With more arguments in one failed lookup, only some mixtures of names and positions are tried.
_MOST_MIXED_IN_FULL = 5


class _Usage:
    """What a function did with its arguments. Parents are known by their place in the call."""

    def __init__(self) -> None:
        self.texts: dict[int, set[str]] = {}  # that each parent was compared with
        self.misread: dict[int, Any] = {}  # a number, compared with a parent, that names a state
        self.begin_call()

    def begin_call(self) -> None:
        # Each parent that was hashed and has matched no key, and where that happened.
        self.sought: list[tuple[int, object]] = []
        self.found_by_name: set[int] = set()
        self.found_by_position: set[int] = set()


def _instruction() -> object:
    """The instruction of the user's code that is running.

    A lookup hashes and compares in one instruction, which tells it from a later `==`.
    """
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals is globals():
        frame = frame.f_back
    return None if frame is None else (frame.f_code, frame.f_lasti)


class State(int):
    """The position of a parent's state, which also equals the state's `name`."""

    name: str
    _states: Sequence[str]
    _parent: int
    _usage: _Usage
    _hash: int

    def __hash__(self) -> int:
        self._usage.sought.append((self._parent, _instruction()))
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
        if equal is True and usage.sought:
            lookup = (self._parent, _instruction())
            if lookup in usage.sought:
                usage.sought.remove(lookup)
                found.add(self._parent)
        return equal

    def __ne__(self, other: object) -> bool:
        equal = self == other
        return not equal if isinstance(equal, bool) else ~equal

    def __reduce__(self) -> tuple[type[int], tuple[int]]:
        return int, (int(self),)

    def __deepcopy__(self, memo: object) -> State:
        return self

    def __copy__(self) -> State:
        return self


class _Computed(int):
    """A number worked out from positions."""


class _TracedState(State):
    """A state whose arithmetic and comparisons are followed, where numbers are also names."""


def _traced_arithmetic(name: str) -> Callable[..., Any]:
    def operate(self: int, *others: Any) -> Any:
        result = getattr(int, name)(self, *others)
        return _Computed(result) if isinstance(result, int) else result

    return operate


def _traced_comparison(name: str) -> Callable[..., Any]:
    def compare(self: State, other: Any) -> Any:
        is_plain = isinstance(other, numbers.Real) and not isinstance(other, State | _Computed)
        if is_plain and named_position(other, self._states) not in (None, other):
            self._usage.misread[self._parent] = other
        return getattr(State, name)(self, other)

    return compare


for _operator in ("add", "sub", "mul", "floordiv", "mod"):
    for _name in (f"__{_operator}__", f"__r{_operator}__"):
        setattr(_Computed, _name, _traced_arithmetic(_name))
        setattr(_TracedState, _name, _traced_arithmetic(_name))
for _name in ("__eq__", "__lt__", "__le__", "__gt__", "__ge__"):
    setattr(_TracedState, _name, _traced_comparison(_name))


class _Caller:
    """Calls a function on every combination of its parents' states."""

    def __init__(
        self, function: Callable[..., Any], parents: Sequence[Sequence[str]], *, traced: bool
    ) -> None:
        self.usage = _Usage()
        self._function = function
        self._keyed_by_name: set[int] = set()
        self._keyed_by_position: set[int] = set()
        self._kind = _TracedState if traced else State
        self._by_position = [self._states(*each, by_name=False) for each in enumerate(parents)]
        self._by_name = [self._states(*each, by_name=True) for each in enumerate(parents)]

    def values(self, place: str) -> list[Any]:
        """The function's values, with each parent hashed as the keys that it is sought among."""
        by_name: set[int] = set()
        while True:
            self._keyed_by_name.clear()
            self._keyed_by_position.clear()
            values, failure = self._call_on_all(by_name)
            if self._keyed_by_position & (self._keyed_by_name | by_name):
                raise ModelError(
                    f"{place}: its function looks a state up both by name and by position; "
                    "use `state.name` or `int(state)` as the key"
                )
            if self._keyed_by_name <= by_name:
                break
            by_name |= self._keyed_by_name  # one lookup that succeeds may lead to another
        if failure is not None:
            raise failure
        return values

    def _call_on_all(self, by_name: set[int]) -> tuple[list[Any], Exception | None]:
        """The values, and the first error that a missed key might explain."""
        chosen = [
            self._by_name[parent] if parent in by_name else states
            for parent, states in enumerate(self._by_position)
        ]
        values = []
        failure = None
        for arguments in itertools.product(*chosen):
            self.usage.begin_call()
            try:
                values.append(self._function(*arguments))
            except Exception as error:
                if not self.usage.sought:
                    raise
                failure = failure or error
            self._note_keys()
            for switched in _mixtures([parent for parent, _ in self.usage.sought]):
                self._probe(arguments, by_name ^ switched)
                self._note_keys()
        return values, failure

    def _note_keys(self) -> None:
        self._keyed_by_name |= self.usage.found_by_name
        self._keyed_by_position |= self.usage.found_by_position

    def _probe(self, arguments: Sequence[State], by_name: set[int]) -> None:
        hashed = [
            (self._by_name if parent in by_name else self._by_position)[parent][state]
            for parent, state in enumerate(arguments)
        ]
        self.usage.begin_call()
        with suppress(Exception):  # only what it finds matters, and not what it makes of it
            self._function(*hashed)

    def _states(self, parent: int, names: Sequence[str], *, by_name: bool) -> list[State]:
        misnumbered = any(at != [number] for number, at in numerals(tuple(names)).items())
        kind = _TracedState if misnumbered else self._kind
        states = []
        for position, name in enumerate(names):
            state: State = kind(position)
            state.name = name
            state._states = names
            state._parent = parent
            state._usage = self.usage
            state._hash = hash(name if by_name else position)
            states.append(state)
        return states


def _mixtures(parents: Sequence[int]) -> Iterator[set[int]]:
    """Subsets of the parents: all of them if there are few, else each one and the whole."""
    distinct = sorted(set(parents))
    count = len(distinct)
    sizes = range(1, count + 1) if count <= _MOST_MIXED_IN_FULL else (1, count)
    for size in sizes:
        yield from map(set, itertools.combinations(distinct, size))


def tabulate(
    function: Callable[..., Any],
    parents: Sequence[tuple[str, Sequence[str]]],
    states: Sequence[str],
    place: str,
) -> list[int]:
    """The position of the function's value for each combination, the last parent fastest.

    `parents` holds each parent's name and states, and `states` are the variable's own.
    """
    clash = numbers_clash(states)
    caller = _Caller(function, [names for _, names in parents], traced=clash)
    values = caller.values(place)
    _check_comparisons(caller.usage, parents, place)
    by_name = _numbers_are_names(values, states, place)
    combinations = itertools.product(*(range(len(names)) for _, names in parents))
    return [
        _position(value, states, f"{place}, at {given}", by_name=by_name)
        for value, given in zip(values, combinations, strict=True)
    ]


def _check_comparisons(
    usage: _Usage, parents: Sequence[tuple[str, Sequence[str]]], place: str
) -> None:
    for parent, texts in usage.texts.items():
        name, states = parents[parent]
        strangers = sorted(texts.difference(states))
        if not strangers:
            continue
        problem = f"{place}, parent {shown(name)}: {unknown('state', strangers[0], states)}"
        if len(strangers) == len(texts):
            raise ModelError(problem)
        warn(problem, RippleWarning, stacklevel=5)
    for parent, number in usage.misread.items():
        warn(
            f"{place}: its function compares the position of the state of "
            f"{shown(parents[parent][0])} with {shown(number)}, which is the name of a state at "
            "another position; compare with text for the name, or `int(state)` for the position",
            RippleWarning,
            stacklevel=5,
        )


def _numbers_are_names(values: Sequence[Any], states: Sequence[str], place: str) -> bool:
    """Whether the numbers that a function returned are names. One reading serves them all."""
    returned = [v for v in values if isinstance(v, numbers.Real) and not isinstance(v, bool)]
    distinct = set(map(float, returned))
    if not all(number in range(len(states)) for number in distinct):
        return any(named_position(number, states) not in (None, number) for number in distinct)
    if not numbers_clash(states) or all(isinstance(value, State) for value in returned):
        return False
    if any(named_position(number, states) is None for number in distinct):
        return False
    if not any(isinstance(value, State | _Computed) for value in returned):
        return True
    warn(
        f"{place}: its function works out numbers from positions, so they were read as "
        "positions, though they also name states; return text to name a state",
        RippleWarning,
        stacklevel=5,
    )
    return False


def _position(value: Any, states: Sequence[str], place: str, *, by_name: bool) -> int:
    is_truth = isinstance(value, bool | np.bool_)
    if by_name or is_truth or isinstance(value, str):
        position = named_position(int(value) if isinstance(value, State) else value, states)
        if position is not None:
            return position
        if not is_truth:
            raise ModelError(f"{place}: {unknown('state', value, states)}")
    return checks.whole(int(value) if is_truth else value, place, 0, len(states) - 1)
