"""Check the factors and potentials that a user gives, and put them in one form."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, TooLargeError, shown, unknown
from ripple_prob.pgm.factors import Cause, Deterministic, Factor, NoisyMax, Parent, Table
from ripple_prob.pgm.tabulation import Variable, tabulate

MOST_TABULATED_ROWS = 2**22

States: TypeAlias = tuple[str, ...]
Variables: TypeAlias = Mapping[str, States]

_Item = TypeVar("_Item")


class LaggedParent(NamedTuple):
    """A variable, as it was `lag` periods before."""

    name: str
    lag: int


class CheckedCause(NamedTuple):
    """A `Cause`, checked. Its `strength` applies only if it has no `matrix`."""

    parent: LaggedParent
    window: int
    strength: float
    matrix: Array | None  # [exposure, push]
    closes: bool  # whether it is the last of its group


class Family(NamedTuple):
    """Any factor as a noisy-MAX: an own table, and causes that are listed group by group."""

    parents: list[LaggedParent]
    rows: Array  # [combination of the parents' states, state]
    causes: list[CheckedCause]
    log_scale: float = 0.0  # the logarithm of what weights were divided by, to give the rows
    is_table: bool = False  # whether the rows were given as a `Table`, and so can be fitted


def states_of(name: str, variables: Variables, place: str) -> States:
    """The states of a variable, or an error that suggests another name."""
    if name not in variables:
        raise ModelError(f"{place}: {unknown('variable', name, variables)}")
    return variables[name]


def listed(given: Sequence[_Item], variables: Variables) -> list[_Item]:
    """Variables as a list; one name stands for itself, and not for its letters."""
    if isinstance(given, str) and given in variables:
        return [cast(_Item, given)]
    return list(given)


def checked_family(factor: Factor, states: States, variables: Variables, place: str) -> Family:
    """The factor of a variable with these `states`, whose parents are among `variables`."""
    leak = factor.leak if isinstance(factor, NoisyMax) else factor
    if leak is None:
        leak = Table(np.eye(len(states))[0])
    if not isinstance(leak, Table | Deterministic):
        raise ModelError(
            f"{place}: found {shown(leak)}, expected a Table, NoisyMax or Deterministic"
        )
    parents = checked_parents(leak.parents, variables, place)
    inputs = [Variable(name=parent.name, states=variables[parent.name]) for parent in parents]
    if isinstance(leak, Table):
        rows = _table_rows(leak, inputs, states, place)
    else:
        rows = _function_rows(leak, inputs, states, place)
    causes = factor.causes if isinstance(factor, NoisyMax) else ()
    return Family(
        parents=parents,
        rows=rows,
        causes=_causes(causes, states, variables, place),
        is_table=isinstance(factor.leak if isinstance(factor, NoisyMax) else factor, Table),
    )


def checked_parents(
    given: Sequence[Parent], variables: Variables, place: str
) -> list[LaggedParent]:
    """Parents with their lags, none of them twice."""
    parents = [checked_parent(parent, variables, place) for parent in listed(given, variables)]
    if len(set(parents)) < len(parents):
        raise ModelError(f"{place}: a parent is listed twice with the same lag")
    return parents


def checked_weights(weights: ArrayLike, axes: Sequence[States], place: str) -> Array:
    """A potential's weights in a row."""
    flat = checked_entries(weights, axes, place)
    checks.reject_entries(flat, (flat < 0) | (flat.max() == 0), place, "0 or more, and not all 0")
    return flat


def checked_entries(weights: ArrayLike, axes: Sequence[States], place: str) -> Array:
    """A table's numbers in a row. Neighbouring axes may have been run together."""
    try:
        given = np.asarray(weights)
    except ValueError:
        raise ModelError(f"{place}: found {shown(weights)}, expected rows of one length") from None
    flat = checks.finite_array(given.ravel(), place, ranks=[1])
    shape = tuple(len(states) for states in axes)
    if not _merges_axes(given.shape, shape):
        meaning = f"an axis per variable, or a flat list of {math.prod(shape):,}"
        checks.has_shape(given, shape, place, meaning)
    _require_label_order(weights, axes, place)
    return flat


def _merges_axes(given: Sequence[int], shape: Sequence[int]) -> bool:
    """Whether a shape is another one with some neighbouring axes run together."""
    boundaries = {1, *itertools.accumulate(shape, operator.mul)}
    is_aligned = boundaries.issuperset(itertools.accumulate(given, operator.mul))
    return is_aligned and math.prod(given) == math.prod(shape)


def checked_parent(
    parent: Parent, variables: Variables, place: str, role: str = "parent"
) -> LaggedParent:
    """A name or `(name, lag)`, as the parent of a factor or the member of a potential."""
    if isinstance(parent, str):
        parent = (parent, 0)
    elif np.array(parent, dtype=object).shape != (2,):
        raise ModelError(
            f"{place}: found the {role} {shown(parent)}, expected a name or (name, lag), "
            f"in a list of {role}s"
        )
    name, lag = parent
    states_of(name, variables, place)
    return LaggedParent(name=name, lag=checks.whole(lag, f"{place}, lag of {shown(name)}"))


def _table_rows(table: Table, parents: Sequence[Variable], states: States, place: str) -> Array:
    given = checks.finite_array(_as_rows(table.rows, parents, states, place), place, ranks=[1, 2])
    rows = checks.distributions(np.atleast_2d(given), place)
    meaning = "combinations of the parents' states by its own states"
    checks.has_shape(rows, (_combinations(parents), len(states)), place, meaning)
    axes = [parents[0].states, states] if len(parents) == 1 else [states]
    _require_label_order(table.rows, axes, place)
    return rows


def _as_rows(
    table: ArrayLike, parents: Sequence[Variable], states: States, place: str
) -> ArrayLike:
    """A table with an axis for each parent as a matrix. Anything else stays as it is."""
    try:
        array = np.asarray(table)
    except (ValueError, TypeError):  # rows of different lengths, which the caller words
        return table
    if array.ndim <= 2:
        return table
    shape = (*(len(parent.states) for parent in parents), len(states))
    checks.has_shape(array, shape, place, "an axis for each parent, and the last for its states")
    return array.reshape(-1, len(states))


def _function_rows(
    factor: Deterministic, parents: Sequence[Variable], states: States, place: str
) -> Array:
    combinations = _combinations(parents)
    if combinations > MOST_TABULATED_ROWS:
        raise TooLargeError(
            f"{place}: its parents have {combinations:,} combinations, and at most "
            f"{MOST_TABULATED_ROWS:,} are tabulated; split it into a chain of smaller variables"
        )
    return np.eye(len(states))[tabulate(factor.function, parents, states, place)]


def _combinations(parents: Sequence[Variable]) -> int:
    return math.prod(len(parent.states) for parent in parents)


def _causes(
    causes: Sequence[Cause], states: States, variables: Variables, place: str
) -> list[CheckedCause]:
    groups: dict[int | str, list[Cause]] = {}
    for position, cause in enumerate(causes):
        key = position if cause.group is None else str(cause.group)
        groups.setdefault(key, []).append(cause)
    checked = []
    for group in groups.values():
        for count, cause in enumerate(group, start=1):
            checked.append(_cause(cause, states, variables, place, closes=count == len(group)))
    return checked


def _cause(
    cause: Cause, states: States, variables: Variables, place: str, *, closes: bool
) -> CheckedCause:
    parent = checked_parent((cause.parent, cause.lag), variables, place)
    place = f"{place}, cause {shown(parent.name)}"
    window = checks.whole(cause.window, f"{place}, window")
    exposures = variables[parent.name]
    strength = 0.0
    matrix = None
    if not np.isscalar(cause.strength):
        matrix = checks.push_matrix(cause.strength, place)
        checks.has_shape(matrix, (len(exposures), len(states)), place, "its states by the child's")
        _require_label_order(cause.strength, [exposures, states], place)
    elif len(exposures) == len(states):
        strength = checks.number(cause.strength, place, low=0, high=1)
    else:
        raise ModelError(
            f"{place}: it has {len(exposures)} states and the child {len(states)}; "
            "expected a matrix of exposure by push"
        )
    return CheckedCause(
        parent=parent, window=window, strength=strength, matrix=matrix, closes=closes
    )


def _require_label_order(table: ArrayLike, axes: Sequence[Sequence[str]], place: str) -> None:
    """Tables are read by position, so a pandas one must not list the states in another order."""
    labelled_axes = getattr(table, "axes", ())
    for labels, states in zip(reversed(labelled_axes), reversed(axes), strict=False):
        if list(labels) == list(range(len(labels))):  # what pandas gives an unlabelled axis
            continue
        names = [str(label) for label in labels]
        are_states = any(set(names) == set(axis) for axis in axes)
        if are_states and names != list(states):
            raise ModelError(
                f"{place}: found the labels {shown(names)}, expected {shown(list(states))}"
            )
