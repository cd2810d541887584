"""A directed network as numbered tables, some of which are there to be fitted.

A noisy-MAX gets a hidden node for its leak and for each push, so that its strengths are tables
like any other, and EM needs no special step for them.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.families import CheckedCause, Family, LaggedParent, Variables
from ripple_prob.pgm.fitting.expectation import node_at
from ripple_prob.pgm.fitting.tree import Term


@dataclass(frozen=True)
class Parameter:
    """Distributions to fit, as rows [row, outcome]. This class is a variable's own table.

    Attributes
    ----------
    name, start
        The variable, and the first period of its factor.
    table
        The number of the table that the rows fill, and `shape` is that table's.
    parents
        The variables that pick a row.
    """

    name: str
    start: int
    table: int
    shape: tuple[int, ...]
    parents: tuple[LaggedParent, ...]

    def rows_of(self, table: Array) -> Array:
        """From the table, or from counts of its entries. Rows need not sum to 1."""
        return table.reshape(-1, self.shape[-1])

    def table_of(self, rows: Array) -> Array:
        return rows.reshape(self.shape)

    def written(self, family: Family, rows: Array) -> Family:
        """The family with these rows in place of its own."""
        return family._replace(rows=rows)

    def row_label(self, row: int, variables: Variables) -> str:
        positions = np.unravel_index(row, self.shape[:-1]) if self.parents else ()
        findings = [
            f"{_lagged(parent)}={variables[parent.name][position]}"
            for parent, position in zip(self.parents, positions, strict=True)
        ]
        return ", ".join(findings) or "its table"


@dataclass(frozen=True)
class _PushMatrix(Parameter):
    """The matrix of one cause, but for its first row, which is no push."""

    cause: int

    def rows_of(self, table: Array) -> Array:
        return table[1:]

    def table_of(self, rows: Array) -> Array:
        return np.vstack([np.eye(self.shape[1])[0], rows])

    def written(self, family: Family, rows: Array) -> Family:
        causes = list(family.causes)
        causes[self.cause] = self._with(causes[self.cause], rows)
        return family._replace(causes=causes)

    def row_label(self, row: int, variables: Variables) -> str:
        return f"the cause {super().row_label(row + 1, variables)}"

    def _with(self, cause: CheckedCause, rows: Array) -> CheckedCause:
        return cause._replace(matrix=self.table_of(rows))


class _Strength(_PushMatrix):
    """One row for all exposures: no push, or a push that equals the exposure."""

    def rows_of(self, table: Array) -> Array:
        return np.array([[table[1:, 0].sum(), table.diagonal()[1:].sum()]])

    def table_of(self, rows: Array) -> Array:
        return _strength_matrix(rows[0, 1], self.shape[1])

    def row_label(self, row: int, variables: Variables) -> str:
        return f"the cause {_lagged(self.parents[0])}"

    def _with(self, cause: CheckedCause, rows: Array) -> CheckedCause:
        return cause._replace(strength=float(rows[0, 1]))


def _lagged(parent: LaggedParent) -> str:
    return f"{parent.name}[t-{parent.lag}]" if parent.lag else parent.name


def _strength_matrix(strength: float, size: int) -> Array:
    matrix: Array = strength * np.eye(size)
    matrix[:, 0] += 1 - strength
    return matrix


class DirectedTables:
    """The tables of a `DBN`, tied over the periods in which each factor holds."""

    is_directed: Final = True

    def __init__(self, dbn: DBN, fixed: Collection[str]) -> None:
        self.tables: list[Array] = []
        self.axes: dict[int, list[str]] = {}
        self.parameters: list[Parameter] = []
        self._dbn = dbn
        self._network = dbn.compile()
        self._extremes: dict[tuple[np.ufunc, int], int] = {}
        # By variable and first period: the number of the own table. Its causes' tables follow it.
        self._own: dict[tuple[str, int], int] = {}
        for name, families in dbn._families.items():
            taken = dbn.decisions[name].periods if name in dbn.decisions else ()
            for start, family in sorted(families.items()):
                if start in taken[1:]:  # a decision has one policy for all its periods
                    self._own[name, start] = self._own[name, taken[0]]
                elif start < dbn.periods:
                    self._own[name, start] = len(self.tables)
                    found = list(self._add_tables(name, start, family))
                    self.parameters += [] if name in fixed else found
        self._add_extremes()

    def terms(self, periods: int) -> list[Term]:
        """The factors of the horizon's last period hold in any later one."""
        auxiliaries = itertools.count(-1, -1)
        terms = []
        for period in range(periods):
            for variable in self._network.slice_at(period).order.tolist():
                terms += self._family_terms(self._network.names[variable], period, auxiliaries)
        return terms

    def _add_tables(self, name: str, start: int, family: Family) -> Iterator[Parameter]:
        variables = self._dbn.variables
        size = len(variables[name])
        shape = (*(len(variables[parent.name]) for parent in family.parents), size)
        if family.is_table:
            yield Parameter(name, start, len(self.tables), shape, tuple(family.parents))
        self.axes[len(self.tables)] = [*(parent.name for parent in family.parents), name]
        self.tables.append(normalised(family.rows).reshape(shape))
        for position, cause in enumerate(family.causes):
            given = cause.matrix
            matrix = _strength_matrix(cause.strength, size) if given is None else normalised(given)
            kind = _Strength if given is None else _PushMatrix
            if len(matrix) > 1:
                yield kind(name, start, len(self.tables), matrix.shape, (cause.parent,), position)
            self.axes[len(self.tables)] = [cause.parent.name, name]
            self.tables.append(matrix)

    def _add_extremes(self) -> None:
        """A table [a, b, c], with 1 where c is the lower or the higher, for each size in use."""
        needed: list[tuple[np.ufunc, int]] = []
        for name, start in self._own:
            size = len(self._dbn.variables[name])
            for cause in self._dbn._families[name][start].causes:
                needed.append((np.maximum, size))
                if not cause.closes:
                    needed.append((np.minimum, size))
                if cause.window:
                    needed.append((np.minimum, len(self._dbn.variables[cause.parent.name])))
        for extreme, size in dict.fromkeys(needed):
            states = np.arange(size)
            self._extremes[extreme, size] = len(self.tables)
            self.tables.append(np.eye(size)[extreme.outer(states, states)])

    def _node(self, name: str, period: int) -> int:
        return node_at(period, self._network.positions[name], len(self._network))

    def _family_terms(self, name: str, period: int, auxiliaries: Iterator[int]) -> list[Term]:
        families = self._dbn._families[name]
        start = max(first for first in families if first <= min(period, self._dbn.periods - 1))
        family = families[start]
        own = self._own[name, start]
        terms = []

        def child_of(table: int, *parents: int) -> int:
            terms.append(Term(table, (*parents, next(auxiliaries))))
            return terms[-1].scope[-1]

        highest = child_of(own, *(self._node(p.name, period - p.lag) for p in family.parents))
        lowest = None
        for table, cause in enumerate(family.causes, start=own + 1):
            exposures, size = self.tables[table].shape
            newest = period - cause.parent.lag
            oldest = newest - cause.window
            exposure = self._node(cause.parent.name, oldest)
            # A window that reaches before period 0 holds state 0, whatever comes later.
            for later in range(oldest + 1, newest + 1) if oldest >= 0 else ():
                node = self._node(cause.parent.name, later)
                exposure = child_of(self._extremes[np.minimum, exposures], exposure, node)
            push = child_of(table, exposure)
            if lowest is not None:
                push = child_of(self._extremes[np.minimum, size], lowest, push)
            if cause.closes:
                highest = child_of(self._extremes[np.maximum, size], highest, push)
            lowest = None if cause.closes else push
        last = terms.pop()
        return [*terms, Term(last.table, (*last.scope[:-1], self._node(name, period)))]


def normalised(rows: Array) -> Array:
    return np.asarray(rows / rows.sum(axis=-1, keepdims=True))
