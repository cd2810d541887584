"""The states that all firms of a model share, best first."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.model import fields as f

FEWEST_STATES = 2


def checked_states(states: Sequence[str]) -> tuple[str, ...]:
    names = tuple(f.as_name(state, "states") for state in f.listed(states, "states"))
    has_repeats = len(set(names)) < len(names)
    if has_repeats or not FEWEST_STATES <= len(names) <= f.MOST_STATES:
        raise ModelError(
            f"states: found {shown(states)}, "
            f"expected from {FEWEST_STATES} to {f.MOST_STATES:,} distinct names"
        )
    return names


def checked_capacity(capacity: Sequence[float]) -> Array:
    shares = checks.finite_array(capacity, "capacity", [1])
    checks.reject_entries(shares, (shares < 0) | (shares > 1), "capacity", "a share from 0 to 1")
    if len(shares) < FEWEST_STATES:
        raise ModelError(f"capacity: found {shown(shares)}, expected a share for each state")
    return shares


def usual_states(count: int) -> tuple[str, ...]:
    """Names for the states of a model that gives none."""
    if count == 3:
        return ("operational", "semi_disrupted", "fully_disrupted")
    between = [f"degraded_{step}" for step in range(1, count - 1)]
    return ("operational", *between, "disrupted")


def implied_count(field: f.Field, values: Iterable[object]) -> int | None:
    """The number of states, by the first of a field's values that has an axis of states."""
    for value in values:
        if isinstance(value, dict):  # a firm's own table
            return max(FEWEST_STATES, int(value["rows"].shape[1]))
        if isinstance(value, np.ndarray) and value.ndim == len(field.axes):
            return max(FEWEST_STATES, len(value))
    return None
