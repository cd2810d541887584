"""Find and replace the ranges in any value that a model or a scenario holds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from ripple_prob.model.ranged_arrays import Index, RangedArray, entry_named
from ripple_prob.model.ranges import Range, is_range

Replacement: TypeAlias = Callable[[Range, Index], float]
"""Gives the number for a range, which is at that index of a list or matrix, or else at `()`."""


def holds_range(value: object) -> bool:
    """Whether the value of a field of numbers has a range in it, checked or still as text."""
    if isinstance(value, RangedArray):
        return bool(value.ranges)
    if isinstance(value, Mapping):  # a firm's own table
        return holds_range(value.get("rows"))
    if isinstance(value, list | tuple):
        return any(map(holds_range, value))
    return is_range(value)


def with_numbers(value: Any, number_for: Replacement) -> Any:
    """A checked value with each range replaced, always in the same order."""
    if isinstance(value, Range):
        return number_for(value, ())
    if isinstance(value, RangedArray) and value.ranges:
        return value.with_values(number_for(guess, at) for at, guess in value.ranges.items())
    if isinstance(value, Mapping):
        return {**value, "rows": with_numbers(value["rows"], number_for)}
    if isinstance(value, list):  # a figure for each period
        return [
            number_for(item, (at,)) if isinstance(item, Range) else item
            for at, item in enumerate(value)
        ]
    return value


def shared(value: Any, field: str) -> Any:
    """A default with its ranges named, so that its copies in many rows stay one unknown each."""
    name = f"default {field}"
    if isinstance(value, Range):
        return _named(value, name)
    if isinstance(value, RangedArray) and value.ranges:
        ranges = {
            at: _named(guess, f"{name} {entry_named(at).replace(',', '')}")
            for at, guess in value.ranges.items()
        }
        return RangedArray.of(value, ranges, value.rows)
    if isinstance(value, Mapping):
        return {**value, "rows": shared(value["rows"], field)}
    return value


def _named(guess: Range, name: str) -> Range:
    return Range(*guess.figures, name=guess.name or name, whole=guess.whole)
