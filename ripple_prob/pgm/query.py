"""What is asked of a network: observations, interventions, and the sums to report."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias
from warnings import warn

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError, RippleWarning, ScenarioError, shown, unknown
from ripple_prob.pgm.keys import read_label
from ripple_prob.pgm.network import Network, reachable
from ripple_prob.pgm.scaled import Scaled
from ripple_prob.pgm.states import likelihood_of, state_index

# A likelihood whose peak is further than this many powers of 2 from 1 is rescaled.
_WIDEST_EXPONENT = 100
_POTENTIAL = "the potential on "  # begins the label of the observation that stands for one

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
    def reports(self) -> dict[Cell, list[Array]]:
        """The likelihood of each observation on each cell, in order of time."""
        reports: dict[Cell, list[Array]] = {}
        for seen in self.in_time_order:
            reports.setdefault((seen.period, seen.variable), []).append(seen.likelihood)
        return reports

    @cached_property
    def likelihoods(self) -> dict[Cell, Array]:
        """The product of the `reports` on each cell, rescaled if it is far from 1."""
        return {cell: product for cell, (product, _) in self._products.items()}

    @property
    def log_likelihood_scale(self) -> float:
        """The logarithm of all that the `likelihoods` were divided by."""
        return math.log(2) * sum(exponent for _, exponent in self._products.values())

    @cached_property
    def _products(self) -> dict[Cell, tuple[Array, int]]:
        return {cell: _product(reports) for cell, reports in self.reports.items()}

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


def _product(likelihoods: Sequence[Array]) -> tuple[Array, int]:
    """The product of some likelihoods, and the power of 2 that was taken out of it."""
    first, *others = likelihoods
    if not others and abs(math.frexp(first.max())[1]) <= _WIDEST_EXPONENT:
        return np.asarray(first, dtype=float), 0
    product = Scaled(first)
    for likelihood in others:
        product *= likelihood
    peak = int(product.exponent.max()) if product.any() else 0
    exponent = peak if abs(peak) > _WIDEST_EXPONENT else 0
    return product.in_units_of(exponent), exponent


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

    def over(self, network: Network) -> Score:
        """A score of a network's first variables and states, as one of all of them."""
        more_variables = len(network) - self.values.shape[0]
        more_states = network.most_states - self.values.shape[1]
        if more_variables == more_states == 0:
            return self
        # Repeating the last state's value adds no step for `least_error` to find.
        values = np.pad(self.values, [(0, 0), (0, more_states)], mode="edge")
        exceptions = {
            cell: np.pad(row, (0, more_states), mode="edge")
            for cell, row in self.exceptions.items()
        }
        return Score(np.pad(values, [(0, more_variables), (0, 0)]), exceptions)

    def until(self, stop: int) -> Score:
        """This score for a network that is cut off before period `stop`."""
        exceptions = {cell: row for cell, row in self.exceptions.items() if cell[0] < stop}
        return Score(self.values, exceptions)

    def least_error(self, effective_samples: float | None) -> float:
        """A floor on the standard error of a sampled total, for steps that were never drawn."""
        largest_step = float(np.ptp(self.values, axis=1).max())
        return 2**0.5 * largest_step / (effective_samples or np.inf)

    def at(self, cell: Cell) -> Array:
        """The value of each state in one cell."""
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

    @classmethod
    def certain(cls, score: Score) -> Lottery:
        """A score as a lottery in which nothing is drawn."""
        nothing = np.zeros((0, score.values.shape[1], 1))
        return cls(sure=score, variables=np.zeros(0, dtype=int), chances=nothing, amounts=nothing)

    def over(self, network: Network) -> Lottery:
        """A lottery of a network's first variables, as one of all of them."""
        return replace(self, sure=self.sure.over(network))

    def stakes(self) -> Array:
        """Per variable: the most that its state can change the expected amount in a period."""
        stakes = np.ptp(self.sure.values, axis=1)
        stakes[self.variables] += np.ptp((self.chances * self.amounts).sum(axis=2), axis=1)
        return np.asarray(stakes)

    def chances_at(self, period: int) -> Array:
        """`chances`, with the exceptions of one period."""
        if not self.exceptions:
            return self.chances
        chances = self.chances.copy()
        for row, variable in enumerate(self.variables):
            chances[row] = self.exceptions.get((period, variable), chances[row])
        return chances


def can_leave_state_0(network: Network, query: Query) -> Array:
    """A mask of the variables that may ever be in another state, or are observed."""
    origins = np.zeros(len(network), dtype=bool)
    for time_slice in network.slices:
        origins |= time_slice.rows[time_slice.table_row, 1:].any(axis=1)
    origins[[variable for _, variable in [*query.forced, *query.likelihoods]]] = True
    return reachable(network.graph, np.flatnonzero(origins))


def is_potential(label: str) -> bool:
    """Whether an observation stands for a potential."""
    return label.startswith(_POTENTIAL)


def described(label: str) -> str:
    """An observation as the subject of a sentence. To users, a potential is no observation."""
    return label if is_potential(label) else f"the observation {label}"


def impossible(
    label: str, given: str = "the model, the interventions and the observations before it"
) -> ImpossibleEvidenceError:
    """The error for an observation that has probability 0."""
    if is_potential(label):
        return ImpossibleEvidenceError(
            f"no history is possible: {label} gives the weight 0 to all that are left by the rest "
            "of the network, the interventions and the observations"
        )
    return ImpossibleEvidenceError(
        f"the observation {label} is impossible: it has probability 0 given {given}"
    )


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


def named_query(
    network: Network, evidence: Mapping[Any, Any], do: Mapping[Any, Any], *, filtering: bool = False
) -> Query:
    """A query from mappings keyed by `(name, period)`, or by name alone for period 0.

    The network's potentials come first among its observations.
    """
    hidden = {network.names[variable] for variable in network.potentials}

    def cells(key: Any, kind: str) -> tuple[int, list[int], str]:
        key = read_label(key, network.positions)
        has_period = isinstance(key, tuple) and len(key) == 2
        name, given = key if has_period else (key, 0)
        if name not in network.positions or name in hidden:
            visible = (known for known in network.positions if known not in hidden)
            raise ScenarioError(f"{kind}: {unknown('variable', name, visible)}")
        place = f"{kind} on {shown(name)}"
        return network.positions[name], checked_periods(given, network.periods, place), place

    observations = potentials_met(network)
    forced: dict[Cell, int] = {}
    for key, finding in evidence.items():
        variable, periods, place = cells(key, "evidence")
        likelihood = likelihood_of(finding, network.states[variable], place)
        observations += [
            Observation(t, variable, likelihood, f"{network.names[variable]}@{t}={finding}")
            for t in periods
        ]
    for key, state in do.items():
        variable, periods, place = cells(key, "do")
        states = network.states[variable]
        index = state_index(state, states, place)
        for period in periods:
            earlier = forced.setdefault((period, variable), index)
            if earlier != index:
                raise ScenarioError(
                    f"{place}: period {period} is forced to both "
                    f"{shown(states[earlier])} and {shown(states[index])}"
                )
    _warn_of_forcing(network, forced)
    return Query(observations, forced, filtering=filtering)


def _warn_of_forcing(network: Network, forced: Mapping[Cell, int]) -> None:
    """A variable that is forced as it was in the period before raises no new doubt."""
    for (period, variable), state in forced.items():
        name = network.names[variable]
        start, doubt = network.forcing_doubts.get(name, (network.periods, ""))
        if period >= start and forced.get((period - 1, variable)) != state:
            warn(f"do on {shown(name)}: {doubt}", RippleWarning, stacklevel=5)
            return


def potentials_met(network: Network) -> list[Observation]:
    """The observations that make each potential of a network count, in every period."""
    met = np.array([0.0, 1.0])
    return [
        Observation(period, variable, met, _potential_label(network, period, variable))
        for variable in network.potentials
        for period in range(network.periods)
    ]


def _potential_label(network: Network, period: int, variable: int) -> str:
    """A potential by its members, since its hidden variable means nothing to users."""
    part = network.slice_at(period)
    run = slice(part.parent_start[variable], part.parent_start[variable + 1])
    members = zip(network.names[part.parent[run]], part.parent_lag[run].tolist(), strict=True)
    cells = [f"{name}@{period - lag}" if network.periods > 1 else name for name, lag in members]
    return f"{_POTENTIAL}({', '.join(map(str, cells))})"
