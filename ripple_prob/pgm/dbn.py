"""Build any discrete dynamic Bayesian network, variable by variable."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Sequence
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, TooLargeError, shown, unknown
from ripple_prob.pgm.factors import Cause, Deterministic, Factor, NoisyMax, Parent, Table
from ripple_prob.pgm.network import Network, Slice, same_period_order, stream_keys
from ripple_prob.pgm.tabulation import tabulate

MOST_TABULATED_ROWS = 2**22

_Item = TypeVar("_Item")


class _Push(NamedTuple):
    parent: int
    lag: int
    window: int
    strength: float
    matrix: Array | None
    closes: bool


class _Family(NamedTuple):
    """A factor, checked and with positions in place of names."""

    parents: list[tuple[int, int]]
    rows: Array
    pushes: list[_Push]


class DBN:
    """A discrete dynamic Bayesian network. With one period it is a plain Bayesian network.

    Examples
    --------
    >>> from ripple_prob import pgm
    >>> dbn = pgm.DBN(periods=3)
    >>> dbn.add_variable("rain", ["no", "yes"])
    >>> dbn.add_factor("rain", pgm.Table([0.5, 0.5]))
    >>> dbn.add_factor("rain", pgm.Table([[0.7, 0.3], [0.3, 0.7]], [("rain", 1)]), start=1)
    >>> pgm.infer(dbn, evidence={("rain", 2): "yes"}).marginal("rain")["yes"].round(2).tolist()
    [0.58, 0.7, 1.0]
    """

    def __init__(self, periods: int = 1) -> None:
        self.periods = checks.whole(periods, "periods", low=1)
        self.variables: dict[str, tuple[str, ...]] = {}
        self.potentials: list[str] = []
        self._positions: dict[str, int] = {}
        self._families: dict[str, dict[int, _Family]] = {}

    def __repr__(self) -> str:
        return f"DBN({len(self.variables)} variables, {self.periods} periods)"

    def add_variable(self, name: str, states: Sequence[str] | int) -> None:
        """Add a variable with these states, or with this many states named `0`, `1`, ..."""
        if name in self.variables:
            raise ModelError(f"variable {shown(name)} is given twice")
        labels = tuple(map(str, range(states) if isinstance(states, int | np.integer) else states))
        if not labels or len(set(labels)) < len(labels):
            raise ModelError(
                f"variable {shown(name)}: found states {shown(states)}, expected distinct names"
            )
        self._positions[name] = len(self.variables)
        self.variables[name] = labels
        self._families[name] = {}

    def add_factor(self, name: str, factor: Factor, *, start: int = 0) -> None:
        """Give a variable its factor, from period `start` until a later factor starts."""
        place = f"factor of {shown(name)}"
        size = self._size(name, place)
        start = checks.whole(start, f"{place}, start")
        causes, leak = (
            (factor.causes, factor.leak) if isinstance(factor, NoisyMax) else ((), factor)
        )
        leak = Table(np.eye(size)[0]) if leak is None else leak
        if not isinstance(leak, Table | Deterministic):
            raise ModelError(
                f"{place}: found {shown(leak)}, expected a Table, NoisyMax or Deterministic"
            )
        parents = [self._parent(parent, place) for parent in self._listed(leak.parents)]
        if len(set(parents)) < len(parents):
            raise ModelError(f"{place}: a parent is listed twice with the same lag")
        parent_states = [(parent, self.variables[parent]) for parent, _ in parents]
        self._families[name][start] = _Family(
            [(self._positions[parent], lag) for parent, lag in parents],
            _own_rows(leak, parent_states, self.variables[name], place),
            self._pushes(causes, self.variables[name], place),
        )

    def add_potential(self, names: Sequence[str], weights: ArrayLike) -> None:
        """Multiply the joint distribution, in every period, by weights over some variables.

        This gives a Markov network. A variable with no factor of its own is uniform.

        Parameters
        ----------
        names
            The variables, each once.
        weights
            An axis per variable, in the order of `names`; or a flat list, in which the last
            variable varies fastest.

        Raises
        ------
        ModelError
            If the weights have another shape, are negative, or are all 0.
        """
        names = self._listed(names)
        place = f"potential on {shown(names)}"
        sizes = [self._size(variable, place) for variable in names]
        if len(set(names)) < len(names):
            raise ModelError(f"{place}: a variable is listed twice")
        flat = _flat_weights(weights, sizes, place)
        _require_label_order(weights, [self.variables[variable] for variable in names], place)
        for variable, size in zip(names, sizes, strict=True):
            if not self._families[variable]:
                self.add_factor(variable, Table(np.full(size, 1 / size)))
        # The potential is a hidden variable that every query takes as met.
        candidates = (f"(potential {n})" for n in itertools.count(len(self.potentials) + 1))
        name = next(free for free in candidates if free not in self.variables)
        met = flat / flat.max()
        self.add_variable(name, ["unmet", "met"])
        self.add_factor(name, Table(np.column_stack([1 - met, met]), names))
        self.potentials.append(name)

    def compile(self) -> Network:
        """Check the whole network and return it as arrays."""
        if not self.variables:
            raise ModelError("the network has no variables")
        for name, families in self._families.items():
            if 0 not in families:
                raise ModelError(f"variable {shown(name)} has no factor for period 0")
        names = np.array(list(self.variables), dtype=object)
        states = list(self.variables.values())
        sizes = np.array([len(labels) for labels in states], dtype=np.int32)
        histories = self._families.values()
        starts = sorted({s for families in histories for s in families if s < self.periods})
        slices = tuple(
            _pack(
                [own[max(s for s in own if s <= start)] for own in histories], names, self.periods
            )
            for start in starts
        )
        return Network(
            names=names,
            states=states,
            sizes=sizes,
            keys=stream_keys(names),
            periods=self.periods,
            starts=tuple(starts),
            slices=slices,
            potentials=tuple(self._positions[name] for name in self.potentials),
        )

    def _listed(self, given: Sequence[_Item]) -> list[_Item]:
        """Variables as a list; one name stands for itself, and not for its letters."""
        is_name = isinstance(given, str) and given in self.variables
        return [cast(_Item, given)] if is_name else list(given)

    def _size(self, name: str, place: str) -> int:
        if name not in self.variables:
            raise ModelError(f"{place}: {unknown('variable', name, self.variables)}")
        return len(self.variables[name])

    def _parent(self, parent: Parent, place: str) -> tuple[str, int]:
        if not isinstance(parent, str) and np.shape(np.array(parent, dtype=object)) != (2,):
            raise ModelError(
                f"{place}: found the parent {shown(parent)}, expected a name or (name, lag), "
                "in a list of parents"
            )
        name, lag = (parent, 0) if isinstance(parent, str) else parent
        self._size(name, place)
        return name, checks.whole(lag, f"{place}, lag of {shown(name)}")

    def _pushes(self, causes: Sequence[Cause], states: Sequence[str], place: str) -> list[_Push]:
        groups: dict[object, list[Cause]] = {}
        for position, cause in enumerate(causes):
            groups.setdefault(position if cause.group is None else str(cause.group), []).append(
                cause
            )
        return [
            self._push(cause, states, place, closes=member == len(group) - 1)
            for group in groups.values()
            for member, cause in enumerate(group)
        ]

    def _push(self, cause: Cause, states: Sequence[str], place: str, *, closes: bool) -> _Push:
        size = len(states)
        parent, lag = self._parent((cause.parent, cause.lag), place)
        place = f"{place}, cause {shown(parent)}"
        window = checks.whole(cause.window, f"{place}, window")
        parent_size = len(self.variables[parent])
        strength, matrix = 0.0, None
        if not np.isscalar(cause.strength):
            matrix = checks.push_matrix(cause.strength, place)
            checks.has_shape(matrix, (parent_size, size), place, "its states by the child's")
            _require_label_order(cause.strength, [self.variables[parent], states], place)
        elif parent_size == size:
            strength = checks.number(cause.strength, place, 0, 1)
        else:
            raise ModelError(
                f"{place}: it has {parent_size} states and the child {size}; "
                "expected a matrix of exposure by push"
            )
        return _Push(self._positions[parent], lag, window, strength, matrix, closes)


def _flat_weights(weights: ArrayLike, sizes: Sequence[int], place: str) -> Array:
    """A potential's weights in a row. Neighbouring axes may have been run together."""
    try:
        given = np.asarray(weights)
    except ValueError:
        raise ModelError(f"{place}: found {shown(weights)}, expected rows of one length") from None
    flat = checks.finite_array(given.ravel(), place, [1])
    boundaries = {1, *itertools.accumulate(sizes, operator.mul)}
    aligned = boundaries.issuperset(itertools.accumulate(given.shape, operator.mul))
    if not aligned or flat.size != math.prod(sizes):
        meaning = f"an axis per variable, or a flat list of {math.prod(sizes):,}"
        checks.has_shape(given, tuple(sizes), place, meaning)
    checks.reject_entries(flat, (flat < 0) | (flat.max() == 0), place, "0 or more, and not all 0")
    return flat


def _require_label_order(table: object, axes: Sequence[Sequence[str]], place: str) -> None:
    """Tables are read by position, so a pandas one must not list the states in another order."""
    labelled = getattr(table, "axes", ())
    for labels, states in zip(reversed(labelled), reversed(axes), strict=False):
        if list(labels) == list(range(len(labels))):  # what pandas gives an unlabelled axis
            continue
        names = list(map(str, labels))
        elsewhere = any(set(names) == set(other) for other in axes)
        if elsewhere and names != list(states):
            raise ModelError(
                f"{place}: found the labels {shown(names)}, expected {shown(list(states))}"
            )


def _own_rows(
    factor: Table | Deterministic,
    parents: Sequence[tuple[str, Sequence[str]]],
    states: tuple[str, ...],
    place: str,
) -> Array:
    shape = [len(parent_states) for _, parent_states in parents]
    if isinstance(factor, Table):
        given = checks.finite_array(factor.rows, place, [1, 2])
        rows = checks.distributions(np.atleast_2d(given), place)
        meaning = "combinations of the parents' states by its own states"
        checks.has_shape(rows, (math.prod(shape), len(states)), place, meaning)
        axes = [parents[0][1], states] if len(parents) == 1 else [states]
        _require_label_order(factor.rows, axes, place)
        return rows
    if math.prod(shape) > MOST_TABULATED_ROWS:
        raise TooLargeError(
            f"{place}: its parents have {math.prod(shape):,} combinations, and at most "
            f"{MOST_TABULATED_ROWS:,} are tabulated; split it into a chain of smaller variables"
        )
    return np.eye(len(states))[tabulate(factor.function, parents, states, place)]


def _pack(families: list[_Family], names: Array, periods: int) -> Slice:
    """Lay the factors of one run of periods end to end."""
    pushes = [push for family in families for push in family.pushes]
    parents = [parent for family in families for parent in family.parents]
    tables = [family.rows for family in families]
    tables += [push.matrix for push in pushes if push.matrix is not None]
    first_rows = np.cumsum([0, *map(len, tables)])
    rows = np.zeros((first_rows[-1], max(table.shape[1] for table in tables)))
    for first, table in zip(first_rows, tables, strict=False):
        rows[first : first + len(table), : table.shape[1]] = table / table.sum(axis=1)[:, None]
    cause_row = np.full(len(pushes), -1, dtype=np.int32)
    cause_row[[push.matrix is not None for push in pushes]] = first_rows[len(families) : -1]
    labels = [
        repr((name, position))
        for name, family in zip(names, families, strict=True)
        for position in range(len(family.pushes))
    ]
    packed = Slice(
        order=np.arange(len(names), dtype=np.int32),
        rows=rows,
        table_row=first_rows[: len(families)].astype(np.int32),
        parent_start=np.cumsum([0, *(len(family.parents) for family in families)]),
        parent=np.array([parent for parent, _ in parents], dtype=np.int32),
        parent_lag=np.array([min(lag, periods) for _, lag in parents], dtype=np.int32),
        cause_start=np.cumsum([0, *(len(family.pushes) for family in families)]),
        cause_parent=np.array([push.parent for push in pushes], dtype=np.int32),
        cause_lag=np.array([min(push.lag, periods) for push in pushes], dtype=np.int32),
        cause_window=np.array([min(push.window, periods) for push in pushes], dtype=np.int32),
        cause_strength=np.array([push.strength for push in pushes], dtype=float),
        cause_row=cause_row,
        cause_closes=np.array([push.closes for push in pushes], dtype=bool),
        cause_key=stream_keys(np.array(labels, dtype=object)),
    )
    sources, targets, lags, _ = packed.arcs()
    return packed._replace(order=same_period_order(names, sources[lags == 0], targets[lags == 0]))
