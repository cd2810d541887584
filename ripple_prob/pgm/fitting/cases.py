"""Read a DataFrame as cases: rows of a static network, or sequences of a dynamic one."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, ScenarioError, closest, counted, shown
from ripple_prob.pgm.families import Variables
from ripple_prob.pgm.states import means_the_opposite, state_index
from ripple_prob.runtime.memory import require_memory

GAP = -1

_BYTES_PER_CELL = 32  # with the copies that grouping makes
_READ_AS_GAPS = ("None", "NA", "N/A", "n/a", "null", "NULL", "nan", "NaN")  # by pandas' readers


@dataclass(frozen=True)
class Cases:
    """Independent histories, each of which starts in period 0.

    Attributes
    ----------
    states
        [row, variable]: the position of each state, or `GAP`.
    case, period
        [row]: where each row belongs.
    labels, weights
        [case]. A case of weight 0 is left out.
    """

    states: Array
    case: Array
    period: Array
    labels: pd.Index
    weights: Array

    @classmethod
    def blank(cls, lengths: Array, weights: Array, variables: int) -> Self:
        """Cases of these lengths, in which nothing is seen."""
        count = len(lengths)
        return cls(
            states=np.full((count, variables), GAP),
            case=np.arange(count),
            period=lengths - 1,
            labels=pd.RangeIndex(count),
            weights=weights,
        )

    def lengths(self) -> Array:
        """[case]: the periods up to its last row."""
        lengths = np.zeros(len(self.weights), dtype=np.int64)
        np.maximum.at(lengths, self.case, self.period + 1)
        return lengths

    def without(self, left_out: Array) -> Self:
        return replace(self, weights=np.where(left_out, 0.0, self.weights))

    def never_seen(self) -> Array:
        """[variable]: whether it has nothing but gaps."""
        return np.asarray((self.states[self.weights[self.case] > 0] == GAP).all(axis=0))

    def by_length(self) -> Iterator[tuple[Array, Array]]:
        """The cases of each length, and their states [case, period, variable]."""
        lengths = np.where(self.weights > 0, self.lengths(), 0)
        variables = self.states.shape[1]
        needed = _BYTES_PER_CELL * variables * lengths.sum(dtype=float)
        require_memory(needed, "the sequences", "number their periods 0, 1, 2, ...")
        for length in np.unique(lengths[lengths > 0]).tolist():
            members = np.flatnonzero(lengths == length)
            rows = lengths[self.case] == length
            states = np.full((len(members), length, variables), GAP, dtype=np.int32)
            states[np.searchsorted(members, self.case[rows]), self.period[rows]] = self.states[rows]
            yield members, states


def read_cases(
    data: pd.DataFrame,
    variables: Variables,
    *,
    keys: tuple[str, str] | None,
    weights: str | ArrayLike | None,
) -> tuple[Cases, list[str]]:
    """The cases in a table, and what to warn of.

    `keys` name the sequence and the period. Without them, each row is a case.
    """
    if not isinstance(data, pd.DataFrame):
        raise ModelError(f"data: found {shown(data)}, expected a DataFrame")
    data = data.rename(columns=str)
    if not data.columns.is_unique:
        repeated = data.columns[data.columns.duplicated()][0]
        raise ModelError(f"data: the column {shown(repeated)} is given twice")
    if len(data) == 0:
        raise ModelError("data: found no rows")
    if not any(name in data.columns for name in variables):
        raise ModelError(
            f"data: found the columns {shown(list(data.columns))}, "
            f"expected some of {shown(list(variables))}"
        )
    if keys is None:
        case = np.arange(len(data))
        labels = data.index
        period = np.zeros(len(data), dtype=np.int64)
    else:
        case, labels, period = _sequences(data, *keys)
    cases = Cases(
        states=np.column_stack([_states(data, *variable) for variable in variables.items()]),
        case=case,
        period=period,
        labels=labels,
        weights=_weights(data, weights, case, labels),
    )
    if cases.never_seen().all():
        raise ModelError("data: found nothing but gaps")
    used = [*(keys or ()), *([weights] if isinstance(weights, str) else [])]
    return cases, [
        *_about_columns(data, variables, used),
        *_about_bits(data, variables),
        *_about_gaps(data, variables, cases),
    ]


def _states(data: pd.DataFrame, name: str, states: Sequence[str]) -> Array:
    """[row]: the position of each state in one column."""
    if name not in data.columns:
        return np.full(len(data), GAP, dtype=np.int32)
    codes, values = pd.factorize(data[name])
    positions = []
    for code, value in enumerate(values):
        if isinstance(value, str) and not value.strip() and value not in states:
            positions.append(GAP)
            continue
        meant = bool(value) if means_the_opposite(value, states) else value
        try:
            positions.append(state_index(meant, states, f"data, column {shown(name)}"))
        except ScenarioError as error:
            rows = data.index[codes == code]
            where = f"{counted(len(rows), 'row')}, first in {shown(rows[:1].tolist()[0])}"
            raise ScenarioError(f"{error} (in {where}; a gap is an empty cell)") from None
    # pandas gives a missing value the code -1, which is the last of these.
    return np.asarray(np.array([*positions, GAP], dtype=np.int32)[codes])


def _key(data: pd.DataFrame, name: str) -> pd.Index | None:
    """A level of the index, or else a column."""
    if name in data.index.names:
        values = data.index.get_level_values(name)
    elif name in data.columns:
        values = pd.Index(data[name])
    else:
        return None
    if values.hasnans:
        row = data.index[values.isna()].tolist()[0]
        raise ModelError(f"data, {shown(name)}: row {shown(row)} has none")
    return values


def _sequences(data: pd.DataFrame, sequence: str, period: str) -> tuple[Array, pd.Index, Array]:
    """Each row's sequence, the sequences' labels, and each row's period."""
    given_periods = _key(data, period)
    if given_periods is None:
        raise ModelError(
            f"data: found no column or index level {shown(period)}; a network of several periods "
            "is fitted to sequences, whose columns the arguments `sequence` and `period` name"
        )
    periods = _periods(given_periods, f"data, {shown(period)}")
    given_sequences = _key(data, sequence)
    case, labels = pd.factorize(
        pd.Index([0] * len(data)) if given_sequences is None else given_sequences
    )
    repeated = np.flatnonzero(pd.MultiIndex.from_arrays([case, periods]).duplicated())
    if len(repeated):
        row = repeated[0]
        whose = (
            f", and no column or index level {shown(sequence)} tells sequences apart"
            if given_sequences is None
            else f" for {sequence} {shown(labels[case[row]])}"
        )
        raise ModelError(f"data: period {periods[row]} is given twice{whose}")
    return case, pd.Index(labels), periods


def _periods(given: pd.Index, place: str) -> Array:
    numbers = _numbers(given)
    is_wrong = ~((numbers >= 0) & (numbers < 2**31) & (numbers == np.floor(numbers)))
    if is_wrong.any():
        raise ModelError(
            f"{place}: found {shown(given[is_wrong][0])}, expected a whole number of 0 or more"
        )
    if numbers.min() > 0:
        raise ModelError(
            f"{place}: the first is {numbers.min():.0f}, but periods are numbered from 0; "
            "subtract it, or add an empty row for period 0 if that was never seen"
        )
    return numbers.astype(np.int64)


def _numbers(given: pd.Index) -> Array:
    """Floats, with NaN for whatever is no number. Dates are none."""
    return np.asarray(pd.to_numeric(given.astype(object), errors="coerce"), dtype=float)


def _weights(
    data: pd.DataFrame, given: str | ArrayLike | None, case: Array, labels: pd.Index
) -> Array:
    """[case], from a weight for each row."""
    if given is None:
        return np.ones(len(labels))
    if isinstance(given, str):
        if given not in data.columns:
            raise OptionError(f"weights: the data have no column {shown(given)}")
        given = data[given]
    if isinstance(given, pd.Series) and not given.index.equals(data.index):
        raise OptionError("weights: their index is not that of the data")
    if np.shape(given) != (len(data),):
        raise OptionError(f"weights: found {shown(given)}, expected one for each row")
    values = pd.Index(np.asarray(given))
    by_row = _numbers(values)
    wrong = np.flatnonzero(~(np.isfinite(by_row) & (by_row >= 0)))
    if len(wrong):
        raise OptionError(
            f"weights, row {shown(data.index[wrong].tolist()[0])}: "
            f"found {shown(values[wrong[0]])}, expected a number of 0 or more"
        )
    if not by_row.any():
        raise OptionError("weights: all are 0")
    by_case = np.zeros(len(labels))
    by_case[case] = by_row
    uneven = case[by_case[case] != by_row]
    if len(uneven):
        raise OptionError(
            f"weights: they differ within sequence {shown(labels[uneven[0]])}, "
            "which is weighted as a whole"
        )
    return by_case


def _about_columns(data: pd.DataFrame, variables: Variables, used: Sequence[Hashable]) -> list[str]:
    absent = [name for name in variables if name not in data.columns]
    strange = [name for name in data.columns if name not in variables and name not in used]
    warnings = []
    if strange:
        guesses = [(name, closest(name, absent)) for name in strange]
        hints = [
            f"; is {shown(name)} meant for {shown(guess)}?" for name, guess in guesses if guess
        ]
        warnings.append(
            f"ignored {counted(len(strange), 'column')} that the network has no variable for: "
            f"{shown(strange)}{''.join(hints[:1])}"
        )
    if absent:
        warnings.append(
            f"the data have no column for {shown(absent)}, taken as hidden; "
            "an empty column confirms that"
        )
    return warnings


def _about_bits(data: pd.DataFrame, variables: Variables) -> Iterator[str]:
    """Where true is the first state, 0 and 1 could also have been meant as positions."""
    flipped = [
        name
        for name, states in variables.items()
        if name in data.columns
        and any(means_the_opposite(value, states) for value in data[name].unique())
    ]
    if flipped:
        true, false = variables[flipped[0]]
        yield (
            f"in {shown(flipped)}, 1 was read as {shown(true)} and 0 as {shown(false)}, and not as "
            "positions; names or truth values confirm that"
        )


def _about_gaps(data: pd.DataFrame, variables: Variables, cases: Cases) -> Iterator[str]:
    """A state such as `None` is lost when pandas reads a file."""
    for column, (name, states) in zip(cases.states.T, variables.items(), strict=True):
        for state in (state for state in states if state in _READ_AS_GAPS):
            if name in data.columns and GAP in column and states.index(state) not in column:
                yield (
                    f"column {shown(name)} has gaps and never the state {shown(state)}, which "
                    "pandas reads as a gap unless keep_default_na is False"
                )
