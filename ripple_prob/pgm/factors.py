"""The three kinds of factor that a variable of a `DBN` can have."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

Parent: TypeAlias = str | tuple[str, int]
"""A variable in the same period, or `(variable, lag)`. Before period 0 it is in state 0."""


@dataclass(frozen=True)
class Table:
    """A conditional probability table.

    Attributes
    ----------
    rows
        One distribution for each combination of the parents' states, the last parent varying
        fastest. Without parents, one distribution.
    parents
        Names, or `(name, lag)` pairs.
    """

    rows: ArrayLike
    parents: Sequence[Parent] = ()


@dataclass(frozen=True)
class Deterministic:
    """A variable that is a function of its parents.

    Attributes
    ----------
    function
        Takes each parent's state and returns the name or position of a state. An argument is
        the state's position, an `int` that also equals the state's name and has it as `.name`.
        Numbers returned are names if they all name states and are not made from the arguments.
        It is called for every combination, and again where a lookup by position finds nothing.
    parents
        Names, or `(name, lag)` pairs.
    """

    function: Callable[..., int | str]
    parents: Sequence[Parent] = ()


@dataclass(frozen=True)
class Cause:
    """One input of a `NoisyMax`.

    Attributes
    ----------
    parent, lag, window
        The exposure is the parent's lowest state over periods `t-lag-window` to `t-lag`.
    strength
        The probability that the push equals the exposure (else it is state 0), or a matrix of
        exposure by push whose first row is no push.
    group
        Of the causes that share a group, only the lowest push counts.
    """

    parent: str
    strength: ArrayLike
    lag: int = 0
    window: int = 0
    group: str | None = None


@dataclass(frozen=True)
class NoisyMax:
    """The highest of a draw from `leak` and the pushes of `causes`, all independent.

    With two states this is noisy-OR. Without a leak, the variable's own draw is state 0.
    """

    causes: Sequence[Cause]
    leak: Table | Deterministic | None = None


Factor: TypeAlias = Table | Deterministic | NoisyMax
