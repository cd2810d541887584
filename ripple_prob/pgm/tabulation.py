"""Tabulate the function of a `Deterministic` factor.

Its `arguments` are positions that also equal their states' names. An object has only one hash, so
a set or a dict finds it either by position or by name. A lookup that misses by position is
therefore tried again by name, which shows how the function's keys are written.
"""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeGuard
from warnings import warn

import numpy as np

from ripple_prob import checks
from ripple_prob.errors import ModelError, RippleWarning, shown, unknown
from ripple_prob.pgm.arguments import Computed, State, Usage, states_for
from ripple_prob.pgm.states import named_position, names_another_position, numbers_clash

# With more arguments in one failed lookup, only some mixtures of names and positions are tried.
_MOST_MIXED_IN_FULL = 5
# From a function that `tabulate` calls, up to the line that called `DBN.add_factor`.
_USERS_STACK_LEVEL = 6


class Variable(NamedTuple):
    """A parent of the function."""

    name: str
    states: Sequence[str]


def tabulate(
    function: Callable[..., object], parents: Sequence[Variable], states: Sequence[str], place: str
) -> list[int]:
    """The position among `states` of the function's value, for each combination of the parents.

    The last parent varies fastest.
    """
    caller = _Caller(function, parents, traced=numbers_clash(states))
    values = caller.values(place)
    _check_texts(caller.usage, parents, place)
    _warn_of_misread_numbers(caller.usage, parents, place)
    by_name = _numbers_are_names(values, states, place)
    combinations = itertools.product(*(range(len(parent.states)) for parent in parents))
    return [
        _position(value, states, f"{place}, at {combination}", by_name=by_name)
        for value, combination in zip(values, combinations, strict=True)
    ]


def values_at(
    function: Callable[..., object],
    parents: Sequence[Variable],
    cases: Sequence[Sequence[int]],
    place: str,
) -> list[object]:
    """The function's values for some combinations of the parents' states, given by position."""
    caller = _Caller(function, parents, traced=False, cases=cases)
    values = caller.values(place)
    _check_texts(caller.usage, parents, place)
    _warn_of_misread_numbers(caller.usage, parents, place)
    return values


class _Caller:
    """Calls a function on some `cases`, or on every combination of its parents' states."""

    def __init__(
        self,
        function: Callable[..., object],
        parents: Sequence[Variable],
        *,
        traced: bool,
        cases: Sequence[Sequence[int]] | None = None,
    ) -> None:
        self._cases = cases
        self.usage = Usage()
        self._function = function
        # The parents that any call found among names, and among positions.
        self._keyed_by_name: set[int] = set()
        self._keyed_by_position: set[int] = set()

        def arguments(*, hash_by_name: bool) -> list[list[State]]:
            return [
                states_for(at, parent.states, self.usage, hash_by_name=hash_by_name, traced=traced)
                for at, parent in enumerate(parents)
            ]

        self._hashed_by_name = arguments(hash_by_name=True)
        self._hashed_by_position = arguments(hash_by_name=False)

    def values(self, place: str) -> list[object]:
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

    def _call_on_all(self, by_name: set[int]) -> tuple[list[object], Exception | None]:
        """The values, and the first error that a missed key might explain."""
        values = []
        failure = None
        for arguments in self._arguments(by_name):
            self.usage.begin_call()
            try:
                values.append(self._function(*arguments))
            except Exception as error:
                if not self.usage.missed:
                    raise
                failure = failure or error
            self._note_keys()
            missed = {parent for parent, _ in self.usage.missed}
            for switched in _mixtures(missed):
                self._probe(arguments, by_name ^ switched)
        return values, failure

    def _arguments(self, by_name: set[int]) -> Iterator[Sequence[State]]:
        choices = self._hashed(by_name)
        if self._cases is None:
            return itertools.product(*choices)
        return (list(map(list.__getitem__, choices, case)) for case in self._cases)

    def _probe(self, arguments: Sequence[State], by_name: set[int]) -> None:
        """Repeat a call with other hashes, to see which keys it then finds."""
        choices = self._hashed(by_name)
        rehashed = [states[state] for states, state in zip(choices, arguments, strict=True)]
        self.usage.begin_call()
        with suppress(Exception):  # only what it finds matters, and not what it makes of it
            self._function(*rehashed)
        self._note_keys()

    def _hashed(self, by_name: set[int]) -> list[list[State]]:
        """Each parent's states, hashed by position unless the parent is in `by_name`."""
        choices = list(self._hashed_by_position)
        for parent in by_name:
            choices[parent] = self._hashed_by_name[parent]
        return choices

    def _note_keys(self) -> None:
        self._keyed_by_name |= self.usage.found_by_name
        self._keyed_by_position |= self.usage.found_by_position


def _mixtures(parents: set[int]) -> Iterator[set[int]]:
    """Subsets of the parents: all of them if there are few, else each one and the whole."""
    count = len(parents)
    sizes = range(1, count + 1) if count <= _MOST_MIXED_IN_FULL else (1, count)
    for size in sizes:
        yield from map(set, itertools.combinations(sorted(parents), size))


def _check_texts(usage: Usage, parents: Sequence[Variable], place: str) -> None:
    """A parent compared with a text that is not its state: an error if no text is, else a doubt."""
    for at, texts in usage.texts.items():
        name, states = parents[at]
        strangers = sorted(texts.difference(states))
        if not strangers:
            continue
        problem = f"{place}, parent {shown(name)}: {unknown('state', strangers[0], states)}"
        if len(strangers) == len(texts):
            raise ModelError(problem)
        warn(problem, RippleWarning, stacklevel=_USERS_STACK_LEVEL)


def _warn_of_misread_numbers(usage: Usage, parents: Sequence[Variable], place: str) -> None:
    for at, number in usage.misread.items():
        warn(
            f"{place}: its function compares the position of the state of "
            f"{shown(parents[at].name)} with {shown(number)}, which is the name of a state at "
            "another position; compare with text for the name, or `int(state)` for the position",
            RippleWarning,
            stacklevel=_USERS_STACK_LEVEL,
        )


def _numbers_are_names(values: Sequence[object], states: Sequence[str], place: str) -> bool:
    """Whether the numbers that a function returned are names. One reading serves them all."""
    returned = [value for value in values if _is_number(value)]
    distinct = {float(number) for number in returned}
    could_be_positions = all(number in range(len(states)) for number in distinct)
    if not could_be_positions:
        return any(names_another_position(number, states) for number in distinct)
    if not numbers_clash(states):  # both readings agree
        return False
    if all(isinstance(number, State) for number in returned):  # arguments, handed back
        return False
    could_be_names = all(named_position(number, states) is not None for number in distinct)
    if not could_be_names:
        return False
    if not any(isinstance(number, State | Computed) for number in returned):
        return True
    warn(
        f"{place}: its function works out numbers from positions, so they were read as "
        "positions, though they also name states; return text to name a state",
        RippleWarning,
        stacklevel=_USERS_STACK_LEVEL,
    )
    return False


def _is_number(value: object) -> TypeGuard[numbers.Real]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _position(value: object, states: Sequence[str], place: str, *, by_name: bool) -> int:
    """The position of the state that one value of the function stands for."""
    if isinstance(value, bool | np.bool_):
        position = named_position(value, states)
        if position is not None:
            return position
        value = int(value)
    elif by_name or isinstance(value, str):
        position = named_position(int(value) if isinstance(value, State) else value, states)
        if position is None:
            raise ModelError(f"{place}: {unknown('state', value, states)}")
        return position
    return checks.whole(value, place, low=0, high=len(states) - 1)
