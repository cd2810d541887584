"""Read the ways in which a user names a state: by text, by number, or by position."""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any
from warnings import warn

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import RippleWarning, ScenarioError, shown, unknown

_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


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
        found = [at for at, name in enumerate(states) if name.lower() == str(value).lower()]
    elif isinstance(value, numbers.Real):
        found = numerals(tuple(states)).get(value, [])  # type: ignore[call-overload]
    else:
        found = []
    return found[0] if len(found) == 1 else None


def numbers_clash(states: Sequence[str]) -> bool:
    """Whether some number is the position of one state and the name of another."""
    return any(
        number.is_integer() and 0 <= number < len(states) and positions != [number]
        for number, positions in numerals(tuple(states)).items()
    )


def state_index(state: object, states: Sequence[str], place: str, noun: str = "state") -> int:
    """The position of a state.

    A number that names a state means that state. Any other number is a position, unless the
    states are so numbered that positions and names could be confused.
    """
    position = named_position(state, states)
    if position is not None:
        return position
    if isinstance(state, str):
        raise ScenarioError(f"{place}: {unknown(noun, state, states)}")
    all_numerals = len(numerals(tuple(states))) == len(states)
    is_position = isinstance(state, numbers.Real) and state in range(len(states))
    if numbers_clash(states) or (all_numerals and not is_position):
        raise ScenarioError(
            f"{place}: found {shown(state)}, expected one of {shown(list(states))}; "
            f"where {noun}s are named by numbers, a number is a name and not a position"
        )
    position = checks.whole(state, f"{place}, {noun}", 0, len(states) - 1, ScenarioError)
    if all_numerals:
        warn(
            f"{place}: no {noun} is named {position}, so it was read as a position, "
            f"which gives {shown(states[position])}",
            RippleWarning,
            stacklevel=2,
        )
    return position


def likelihood_of(finding: Any, states: Sequence[str], place: str) -> Array:
    """A state, a collection of states, or a likelihood per state, as a likelihood.

    A list of nothing but numbers is always a likelihood.
    """
    if isinstance(finding, np.ndarray):
        finding = finding.tolist()
    if not isinstance(finding, list | tuple | set | frozenset):
        return np.eye(len(states))[state_index(finding, states, place)]
    if isinstance(finding, set | frozenset) or any(isinstance(item, str) for item in finding):
        chosen = [state_index(state, states, place) for state in finding]
        return np.isin(np.arange(len(states)), chosen).astype(float)
    place = f"{place}, likelihood"
    likelihood = checks.finite_array(finding, place, [1], ScenarioError)
    named = {named_position(item, states) for item in finding}
    could_be_states = None not in named and len(named) == len(finding)
    advice = "to name states, write them as text or in a set"
    if len(likelihood) != len(states) or not likelihood.any():
        raise ScenarioError(
            f"{place}: found {shown(finding)}, expected {len(states)} numbers, "
            "one per state and not all 0" + (f"; {advice}" if could_be_states else "")
        )
    checks.reject_entries(likelihood, likelihood < 0, place, "0 or more", ScenarioError)
    if could_be_states and all(isinstance(item, numbers.Integral) for item in finding):
        warn(
            f"{place}: {shown(finding)} was read as a likelihood for each state; {advice}, "
            "and to confirm a likelihood, write it with decimal points",
            RippleWarning,
            stacklevel=2,
        )
    return likelihood
