"""Numbers that are functions of one another, and their tables over the values that they reach."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ripple_prob.checks import Array
from ripple_prob.pgm.factors import Table

_SAME_WITHIN = 1e-12  # values this close, relative to their size, are one state
_DECIMALS = 9  # in the name of a state, unless it takes more to tell two apart


@dataclass(eq=False)
class Quantity:
    """A number in every round, which `function` gives from its `parents`, for arrays of them.

    Attributes
    ----------
    owner
        The firm that it belongs to, or the two firms of a tie.
    initial
        Its value in round 0. Only a quantity that has one can be read a round later.
    """

    name: str
    owner: tuple[int, ...]
    initial: float | None = None
    function: Callable[..., ArrayLike] = lambda: 0.0
    parents: Sequence[Reading] = ()

    @property
    def now(self) -> Reading:
        return Reading(self, lag=0)

    @property
    def before(self) -> Reading:
        return Reading(self, lag=1)


class Reading(NamedTuple):
    """A quantity in this round, or in the one before."""

    quantity: Quantity
    lag: int


Round: TypeAlias = dict[Quantity, Array]
"""Each quantity's value in every case, or its one value if that is the same in all."""


def first_round(quantities: Iterable[Quantity], given: Round) -> Round:
    carried = (quantity for quantity in quantities if quantity.initial is not None)
    return {quantity: np.array([quantity.initial], float) for quantity in carried} | given


def next_round(quantities: Iterable[Quantity], before: Round, given: Round) -> Round:
    """Work out the quantities, which are listed after their parents of the same round."""
    now = dict(given)
    for quantity in quantities:
        arguments = [(before if lag else now)[parent] for parent, lag in quantity.parents]
        values = np.array(quantity.function(*arguments), dtype=float, ndmin=1)
        now[quantity] = values if (values != values[0]).any() else values[:1].copy()
    return now


class Tables:
    """The quantities as variables, whose states are the values that they reach in some `rounds`.

    One that never varies is written into its children's tables. One that only ever repeats
    another of the same owner is replaced by that, unless it is read a round later.

    Attributes
    ----------
    levels
        The values of each quantity's states, in rising order.
    """

    def __init__(self, rounds: Sequence[Round], fixed_levels: Mapping[Quantity, Array]) -> None:
        self._reached: dict[Quantity, Array] = {}
        self._stand_ins: dict[Quantity, Quantity] = {}
        for quantity in rounds[-1]:
            values = [each[quantity] for each in rounds if quantity in each]
            self._reached[quantity] = _distinct(np.concatenate(values))
            self._stand_ins[quantity] = self._stand_in(quantity, rounds[1:])
        self.levels = self._reached | dict(fixed_levels)

    def varies(self, quantity: Quantity) -> bool:
        return len(self._reached[quantity]) > 1

    def with_ancestors(self, quantities: Iterable[Quantity]) -> list[Quantity]:
        """These, and then all others that their tables read, in the order of the rule."""
        asked = dict.fromkeys(quantities)
        needed = set(asked)
        pending = list(asked)
        while pending:
            parents = {parent for parent, _ in self._parents(pending.pop())}
            pending += parents - needed
            needed |= parents
        others = needed - asked.keys()
        return [*asked, *(quantity for quantity in self._reached if quantity in others)]

    def row_count(self, quantity: Quantity) -> int:
        return math.prod(len(self.levels[parent]) for parent, _ in self._parents(quantity))

    def at_start(self, quantity: Quantity) -> Table:
        """The table of round 0. A step of the rule has no value yet, and takes its lowest."""
        levels = self.levels[quantity]
        value = levels[0] if quantity.initial is None else quantity.initial
        return Table(_one_hot(np.array([value]), levels))

    def table(self, quantity: Quantity) -> Table:
        """The table of all later rounds.

        Parents' states that never occur together may give a value that is never reached. Such a
        row takes the nearest state.
        """
        parents = self._parents(quantity)
        axes = np.meshgrid(*(self.levels[parent] for parent, _ in parents), indexing="ij")
        columns = {parent: axis.ravel() for parent, axis in zip(parents, axes, strict=True)}
        arguments = [
            columns.get(self._read(parent), self._reached[parent.quantity][:1])
            for parent in quantity.parents
        ]
        values = np.broadcast_to(quantity.function(*arguments), self.row_count(quantity))
        rows = _one_hot(values.astype(float), self.levels[quantity])
        return Table(rows, [(parent.name, lag) for parent, lag in parents])

    def _parents(self, quantity: Quantity) -> list[Reading]:
        varying = (self._read(each) for each in quantity.parents if self.varies(each.quantity))
        return list(dict.fromkeys(varying))

    def _read(self, reading: Reading) -> Reading:
        return Reading(self._stand_ins[reading.quantity], reading.lag)

    def _stand_in(self, quantity: Quantity, rounds: Sequence[Round]) -> Quantity:
        if quantity.initial is not None or not self.varies(quantity):
            return quantity
        for parent, lag in quantity.parents:
            is_own = lag == 0 and parent.owner == quantity.owner
            if is_own and all(np.array_equal(each[parent], each[quantity]) for each in rounds):
                return self._stand_ins[parent]
        return quantity


def state_names(levels: Array) -> list[str]:
    """Numbers as the names of states."""
    for decimals in range(_DECIMALS, 2 * _DECIMALS):
        names = [np.format_float_positional(level, trim="-") for level in levels.round(decimals)]
        if len(set(names)) == len(names):
            return names
    return [np.format_float_positional(level, trim="-") for level in levels]


def _distinct(values: Array) -> Array:
    """The values in rising order, without those that differ from the last by rounding alone."""
    values = np.unique(values)
    is_new = np.diff(values) > _SAME_WITHIN * np.abs(values[1:])
    return values[np.concatenate([[True], is_new])]


def _one_hot(values: Array, levels: Array) -> Array:
    """[value, level]: 1 at the nearest level."""
    midpoints = (levels[:-1] + levels[1:]) / 2
    return np.eye(len(levels))[np.searchsorted(midpoints, values)]
