"""What is asked of a network: observations, interventions, and the sums to report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError, ScenarioError, shown, unknown
from ripple_prob.pgm.network import Network

Cell: TypeAlias = tuple[int, int]
"""A period and the position of a variable."""


class Observation(NamedTuple):
    """The likelihood of one report under each state of a variable."""

    period: int
    variable: int
    likelihood: Array
    label: str


@dataclass(frozen=True, eq=False)
class Query:
    """Evidence and interventions, by position.

    Attributes
    ----------
    wanted
        The variables whose marginals matter, or `None` for all.
    filtering
        Condition each period only on the observations up to it.
    """

    observations: Sequence[Observation] = ()
    forced: Mapping[Cell, int] = field(default_factory=dict)
    wanted: Array | None = None
    filtering: bool = False

    @cached_property
    def likelihoods(self) -> dict[Cell, Array]:
        """The product of the observations on each cell, in order of time."""
        merged: dict[Cell, Array] = {}
        for seen in self.in_time_order:
            cell = (seen.period, seen.variable)
            merged[cell] = merged.get(cell, 1.0) * seen.likelihood
        return merged

    @cached_property
    def in_time_order(self) -> list[Observation]:
        return sorted(self.observations, key=lambda seen: seen.period)

    @cached_property
    def last_observed(self) -> int:
        """The last period with an observation, or -1."""
        return max((seen.period for seen in self.observations), default=-1)

    def with_forced(self, forced: Mapping[Cell, int]) -> Query:
        return replace(self, forced={**self.forced, **forced})

    def relevant(self, network: Network) -> Array:
        """A mask of the variables that can change a wanted marginal."""
        if self.wanted is None:
            return np.ones(len(network), dtype=bool)
        observed = [seen.variable for seen in self.observations]
        return network.ancestors(np.union1d(self.wanted, observed).astype(np.int64))

    def label(self, cell: Cell) -> str:
        """The observations on a cell, as the user gave them."""
        labels = (seen.label for seen in self.observations if (seen.period, seen.variable) == cell)
        return " and ".join(labels)


@dataclass(frozen=True, eq=False)
class Score:
    """A sum over variables of a value for each state, such as a utility.

    `values` is [variable, state]; `exceptions` replaces a variable's values in one period.
    """

    values: Array
    exceptions: Mapping[Cell, Array] = field(default_factory=dict)

    def expectation(self, marginals: Array) -> Array:
        """[period, variable]: the expected value under marginals [period, variable, state]."""
        expected = np.einsum("tvs,vs->tv", marginals, self.values)
        for cell, values in self.exceptions.items():
            expected[cell] = marginals[cell] @ values
        return np.asarray(expected)

    def least_error(self, effective_samples: float | None) -> float:
        """A floor on the standard error of a sampled total, for steps that were never drawn."""
        largest_step = float(np.ptp(self.values, axis=1).max())
        return 2**0.5 * largest_step / (effective_samples or np.inf)

    def at(self, cell: Cell) -> Array:
        return np.asarray(self.exceptions.get(cell, self.values[cell[1]]))


@dataclass(frozen=True, eq=False)
class Lottery:
    """A sum like a `Score`, in which some variables also draw an amount given their state.

    `chances` and `amounts` are [drawing variable, state, outcome]; `exceptions` replaces a
    variable's chances in one period.
    """

    sure: Score
    variables: Array
    chances: Array
    amounts: Array
    exceptions: Mapping[Cell, Array] = field(default_factory=dict)

    def chances_at(self, period: int) -> Array:
        chances = self.chances.copy() if self.exceptions else self.chances
        for row, variable in enumerate(self.variables if self.exceptions else ()):
            chances[row] = self.exceptions.get((period, variable), chances[row])
        return chances


def impossible(label: str) -> ImpossibleEvidenceError:
    return ImpossibleEvidenceError(
        f"the observation {label} is impossible: it has probability 0 given the model, "
        "the interventions and the observations before it"
    )


def state_index(state: object, states: Sequence[str], place: str, noun: str = "state") -> int:
    """The position of a state given by name or by number."""
    if isinstance(state, str):
        if state not in states:
            raise ScenarioError(f"{place}: {unknown(noun, state, states)}")
        return states.index(state)
    return checks.whole(state, f"{place}, {noun}", 0, len(states) - 1, ScenarioError)


def checked_periods(given: Any, periods: int, place: str) -> list[int]:
    """One period or several, each inside the horizon."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    chosen = [
        checks.whole(period, f"{place}, period", 0, periods - 1, ScenarioError)
        for period in (given if several else [given])
    ]
    if not chosen:
        raise ScenarioError(f"{place}: found no period, expected at least one")
    return list(dict.fromkeys(chosen))


def likelihood_of(finding: Any, states: Sequence[str], place: str) -> Array:
    """A state, a collection of state names, or a likelihood per state, as a likelihood."""
    if not isinstance(finding, list | tuple | set | frozenset | np.ndarray):
        return np.eye(len(states))[state_index(finding, states, place)]
    if isinstance(finding, set | frozenset) or any(isinstance(item, str) for item in finding):
        chosen = [state_index(state, states, place) for state in finding]
        return np.isin(np.arange(len(states)), chosen).astype(float)
    place = f"{place}, likelihood"
    likelihood = checks.finite_array(finding, place, [1], ScenarioError)
    checks.reject_entries(likelihood, likelihood < 0, place, "0 or more", ScenarioError)
    if len(likelihood) != len(states) or not likelihood.any():
        raise ScenarioError(
            f"{place}: found {shown(likelihood)}, expected {len(states)} numbers, "
            "one per state and not all 0"
        )
    return likelihood


def named_query(
    network: Network, evidence: Mapping[Any, Any], do: Mapping[Any, Any], *, filtering: bool = False
) -> Query:
    """A query from mappings keyed by `(name, period)`, or by name alone for period 0."""

    def cells(key: Any, kind: str) -> tuple[int, list[int], str]:
        name, given = key if isinstance(key, tuple) and len(key) == 2 else (key, 0)
        if name not in network.positions:
            raise ScenarioError(f"{kind}: {unknown('variable', name, network.positions)}")
        place = f"{kind} on {shown(name)}"
        return network.positions[name], checked_periods(given, network.periods, place), place

    observations, forced = [], {}
    for key, finding in evidence.items():
        variable, periods, place = cells(key, "evidence")
        likelihood = likelihood_of(finding, network.states[variable], place)
        observations += [
            Observation(t, variable, likelihood, f"{network.names[variable]}@{t}={finding}")
            for t in periods
        ]
    for key, state in do.items():
        variable, periods, place = cells(key, "do")
        index = state_index(state, network.states[variable], place)
        forced.update({(t, variable): index for t in periods})
    return Query(observations, forced, filtering=filtering)
