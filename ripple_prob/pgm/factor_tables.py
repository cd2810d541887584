"""A node's factors as labelled tables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, TooLargeError, shown
from ripple_prob.pgm import noisy_max
from ripple_prob.pgm.families import Family, LaggedParent, Variables
from ripple_prob.pgm.structure import Structure, lagged_name, with_periods

_MOST_EXPANDED_ROWS = 2**16
_UNREAD = "any"


def factor_table(
    structure: Structure, name: str, period: int | None, *, full: bool
) -> pd.DataFrame:
    """The table of `DBN.factor`."""
    variables = structure.variables
    kind = structure.kind_of(name)
    if kind == "decision":
        raise ModelError(f"{shown(name)} is a decision, which has a policy and no factor")
    if kind == "function":
        raise ModelError(f"{shown(name)} is a function node, which has no table")
    if kind == "utility":
        by_start = {table.start: table for table in structure.utilities[name]}
        tables = {}
        for start in _starts(structure, name, by_start, period):
            index = _combinations(by_start[start].parents, variables)
            tables[start] = pd.DataFrame({"utility": by_start[start].values.ravel()}, index=index)
        return _stacked(tables)
    families = structure.families[name]
    chosen = {start: families[start] for start in _starts(structure, name, families, period)}
    by_causes = not full and any(family.causes for family in chosen.values())
    make = _by_causes if by_causes else _in_full
    tables = {start: make(name, family, variables) for start, family in chosen.items()}
    return _stacked(tables).rename_axis(columns=name)


def conditions(parents: Sequence[LaggedParent], variables: Variables) -> list[str]:
    """Each combination of some parents' states in words, the last parent varying fastest."""
    clauses = [
        [f"{lagged_name(*parent)}={state}" for state in variables[parent.name]]
        for parent in parents
    ]
    return [", ".join(combination) for combination in itertools.product(*clauses)]


def cause_names(family: Family) -> list[str]:
    """What each cause reads, such as `port[t-3..t-1]`. Causes that read the same are numbered."""
    names = []
    for cause in family.causes:
        name, lag = cause.parent
        newest = f"t-{lag}" if lag else "t"
        window = f"{name}[t-{lag + cause.window}..{newest}]"
        names.append(window if cause.window else lagged_name(name, lag))
    return [
        name if names.count(name) == 1 else f"{name} ({names[: at + 1].count(name)})"
        for at, name in enumerate(names)
    ]


def _starts(
    structure: Structure, name: str, by_start: Mapping[int, object], period: int | None
) -> list[int]:
    """The first period of each factor, or of the one that holds in `period`."""
    spans = [span for span, _ in with_periods(by_start, structure.periods)]
    if period is not None:
        spans = [span for span in spans if structure.checked_period(period) in span]
    if not spans:
        when = "" if period is None else f" for period {period}"
        raise ModelError(f"{shown(name)} has no factor{when}")
    return [span.start for span in spans]


def _combinations(parents: Sequence[LaggedParent], variables: Variables) -> pd.Index | None:
    labels = [lagged_name(*parent) for parent in parents]
    states = [list(variables[parent.name]) for parent in parents]
    if len(parents) > 1:
        return pd.MultiIndex.from_product(states, names=labels)
    return pd.Index(states[0], name=labels[0]) if parents else None


def _in_full(name: str, family: Family, variables: Variables) -> pd.DataFrame:
    read = [parent for cause in family.causes for parent in noisy_max.window_of(cause)]
    parents = list(dict.fromkeys([*family.parents, *read]))
    rows = _expanded(name, family, parents, variables) if read else family.rows.copy()
    index = _combinations(parents, variables)
    return pd.DataFrame(rows, index=index, columns=list(variables[name]))


def _expanded(
    name: str, family: Family, parents: Sequence[LaggedParent], variables: Variables
) -> Array:
    shape = [len(variables[parent.name]) for parent in parents]
    count = math.prod(shape)
    if count > _MOST_EXPANDED_ROWS:
        raise TooLargeError(
            f"factor of {shown(name)}: its full table has {count:,} rows, and at most "
            f"{_MOST_EXPANDED_ROWS:,} are written out; look at its causes instead"
        )
    states = dict(zip(parents, np.unravel_index(np.arange(count), shape), strict=True))
    rows = noisy_max.rows_read(family, variables, states.__getitem__, count)
    draws = [table[row] for table, row in zip(noisy_max.tables_of(family), rows, strict=True)]
    return noisy_max.combined(family, draws)


def _by_causes(name: str, family: Family, variables: Variables) -> pd.DataFrame:
    """The leak, which is group 0, and the push of each cause in each of its parent's states."""
    labels = [(0, "(leak)", given) for given in conditions(family.parents, variables)]
    group = 1
    for cause, label in zip(family.causes, cause_names(family), strict=True):
        labels += [(group, label, state) for state in variables[cause.parent.name]]
        group += cause.closes
    index = pd.MultiIndex.from_tuples(labels, names=["group", "cause", "given"])
    rows = np.vstack(noisy_max.tables_of(family))
    table = pd.DataFrame(rows, index=index, columns=list(variables[name]))
    return table.droplevel("group") if all(cause.closes for cause in family.causes) else table


def _stacked(tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    """One table as it is; several under their first periods, with every level that any has."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    keys = pd.concat([table.index.to_frame(index=False).astype(str) for table in tables.values()])
    levels = [keys[level].fillna(_UNREAD) for level in keys if isinstance(level, str)]
    starts = np.repeat(list(tables), [len(table) for table in tables.values()])
    index = pd.MultiIndex.from_arrays([pd.Index(starts, name="start"), *levels])
    return pd.concat(tables.values()).set_axis(index if levels else index.get_level_values(0))
