"""Compiled arithmetic on the distribution of one variable, in place.

A distribution is a row with room for the largest variable; only its first `size` entries count.
"""

from __future__ import annotations

from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined

# Possible states never fall below this, so that a product of two does not underflow to zero.
TINY = 1e-150


@inlined
def take_highest(first: Array, second: Array, size: int) -> None:
    """Make `first` the distribution of the highest of two independent states."""
    first_below = 0.0
    second_at_most = 0.0
    for state in range(size):
        own = first[state]
        second_at_most += second[state]
        first[state] = own * second_at_most + first_below * second[state]
        first_below += own


@inlined
def take_lowest(first: Array, second: Array, size: int) -> None:
    """Make `first` the distribution of the lowest of two independent states."""
    first_above = 0.0
    second_at_least = 0.0
    for state in range(size - 1, -1, -1):
        own = first[state]
        second_at_least += second[state]
        first[state] = own * second_at_least + first_above * second[state]
        first_above += own


@inlined
def keep_possible(distribution: Array, size: int) -> None:
    """Raise each chance that is above 0 to at least `TINY`."""
    for state in range(size):
        if 0 < distribution[state] < TINY:
            distribution[state] = TINY


@inlined
def condition(distribution: Array, likelihood: Array, size: int) -> float:
    """Apply Bayes' rule, and return the chance of the evidence. If that is 0, zeros are left."""
    evidence = 0.0
    for state in range(size):
        distribution[state] *= likelihood[state]
        evidence += distribution[state]
    if evidence != 0:
        for state in range(size):
            distribution[state] /= evidence
    return evidence


@inlined
def normalise(distribution: Array, size: int) -> None:
    total = 0.0
    for state in range(size):
        total += distribution[state]
    for state in range(size):
        distribution[state] /= total


@inlined
def set_certain(distribution: Array, state: int) -> None:
    for other in range(len(distribution)):
        distribution[other] = 1.0 if other == state else 0.0


@inlined
def copy(source: Array, target: Array) -> None:
    for state in range(len(source)):
        target[state] = source[state]


@inlined
def dot(first: Array, second: Array, size: int) -> float:
    total = 0.0
    for state in range(size):
        total += first[state] * second[state]
    return total
