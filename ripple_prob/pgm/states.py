"""Read the ways in which a user names a state: by text, by number, or by position."""

from __future__ import annotations

import numbers
import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import TypeAlias
from warnings import warn

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import RippleWarning, ScenarioError, shown, unknown

StateLike: TypeAlias = str | float
"""The name of a state, a number that names one, or its position."""

Finding: TypeAlias = StateLike | Collection[StateLike]
"""What was seen of a variable: a state, one of several states, or a likelihood for each state."""

_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_HOW_TO_NAME_STATES = "to name states, write them as text or in a set"
_WORDS_FOR_FALSE_AND_TRUE = (
    ("false", "true"),
    ("no", "yes"),
    ("0", "1"),
    ("f", "t"),
    ("n", "y"),
    ("off", "on"),
    ("absent", "present"),
)


@lru_cache(maxsize=256)
def numerals(states: tuple[str, ...]) -> dict[float, list[int]]:
    """For each number that names a state, the positions of the states that it could name."""
    positions: dict[float, list[int]] = {}
    for position, name in enumerate(states):
        if _NUMERAL.fullmatch(name):
            positions.setdefault(float(name), []).append(position)
    return positions


def named_position(value: object, states: Sequence[str]) -> int | None:
    """The position of the one state that a text, a number or a truth value names, if any."""
    if isinstance(value, str | numbers.Real | np.bool_) and str(value) in states:
        return states.index(str(value))
    if isinstance(value, bool | np.bool_):
        word = str(value).lower()
        found = [position for position, name in enumerate(states) if name.lower() == word]
    elif isinstance(value, numbers.Real):
        found = numerals(tuple(states)).get(value, [])  # type: ignore[call-overload]
    else:
        return None
    return found[0] if len(found) == 1 else None


def truth_positions(states: Sequence[str]) -> tuple[int, int] | None:
    """The positions of false and of true, if there are two states and they mean those."""
    words = tuple(state.lower() for state in states)
    if words in _WORDS_FOR_FALSE_AND_TRUE:
        return 0, 1
    return (1, 0) if words[::-1] in _WORDS_FOR_FALSE_AND_TRUE else None


def means_the_opposite(number: object, states: Sequence[str]) -> bool:
    """Whether a number is 0 or 1, and the state at that position means the other of them."""
    is_bit = isinstance(number, numbers.Real) and not isinstance(number, bool) and number in (0, 1)
    return is_bit and truth_positions(states) == (1, 0) and named_position(number, states) is None


def names_another_position(number: object, states: Sequence[str]) -> bool:
    """Whether a number is the name of a state, and not that state's position."""
    return named_position(number, states) not in (None, number)


def numbers_clash(states: Sequence[str]) -> bool:
    """Whether some number is the position of one state and the name of another."""
    for number, positions in numerals(tuple(states)).items():
        is_position = number.is_integer() and 0 <= number < len(states)
        if is_position and positions != [number]:
            return True
    return False


def state_index(state: object, states: Sequence[str], place: str, noun: str = "state") -> int:
    """The position of a state.

    A number that names a state means that state. Any other number is a position, unless the
    states are so numbered that positions and names could be confused. A truth value means
    the state that says the same, and anything else, such as an interval, is read as its text.
    """
    position = named_position(state, states)
    if position is not None:
        return position
    if isinstance(state, str):
        raise ScenarioError(f"{place}: {unknown(noun, state, states)}")
    if isinstance(state, bool | np.bool_) and (truths := truth_positions(states)):
        return truths[int(state)]
    if state is not None and str(state) in states:
        return states.index(str(state))
    all_numerals = len(numerals(tuple(states))) == len(states)
    is_position = isinstance(state, numbers.Real) and state in range(len(states))
    if numbers_clash(states) or (all_numerals and not is_position):
        raise ScenarioError(
            f"{place}: found {shown(state)}, expected one of {shown(list(states))}; "
            f"where {noun}s are named by numbers, a number is a name and not a position"
        )
    last = len(states) - 1
    try:
        position = checks.whole(state, f"{place}, {noun}", low=0, high=last, error=ScenarioError)
    except ScenarioError as error:
        raise ScenarioError(f"{error}; the {noun}s are {shown(list(states))}") from None
    if means_the_opposite(position, states):
        warn(
            f"{place}: {position} was read as a position, which gives {shown(states[position])}; "
            f"for {shown(states[1 - position])}, write its name or {bool(position)}",
            RippleWarning,
            stacklevel=2,
        )
    if all_numerals:
        warn(
            f"{place}: no {noun} is named {position}, so it was read as a position, "
            f"which gives {shown(states[position])}",
            RippleWarning,
            stacklevel=2,
        )
    return position


def likelihood_of(finding: object, states: Sequence[str], place: str) -> Array:
    """[state]: a `Finding` as a likelihood. A list of nothing but numbers is always one already."""
    if isinstance(finding, np.ndarray):
        finding = finding.tolist()
    if isinstance(finding, list | tuple) and not any(isinstance(item, str) for item in finding):
        return _checked_likelihood(finding, states, f"{place}, likelihood")
    possible = finding if isinstance(finding, list | tuple | set | frozenset) else [finding]
    likelihood = np.zeros(len(states))
    for state in possible:
        likelihood[state_index(state, states, place)] = 1
    return likelihood


def _checked_likelihood(given: Sequence[object], states: Sequence[str], place: str) -> Array:
    likelihood = checks.finite_array(given, place, ranks=[1], error=ScenarioError)
    named = {named_position(item, states) for item in given}
    could_be_states = None not in named and len(named) == len(given)
    if len(likelihood) != len(states) or not likelihood.any():
        advice = f"; {_HOW_TO_NAME_STATES}" if could_be_states else ""
        raise ScenarioError(
            f"{place}: found {shown(given)}, expected {len(states)} numbers, "
            f"one per state and not all 0{advice}"
        )
    checks.reject_entries(likelihood, likelihood < 0, place, "0 or more", ScenarioError)
    if could_be_states and all(isinstance(item, numbers.Integral) for item in given):
        warn(
            f"{place}: {shown(given)} was read as a likelihood for each state; "
            f"{_HOW_TO_NAME_STATES}, and to confirm a likelihood, write it with decimal points",
            RippleWarning,
            stacklevel=3,
        )
    return likelihood
