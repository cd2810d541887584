"""The exact distribution of a sum over all variables and periods.

It takes one forward pass of the interface algorithm, whose message gains a last axis: the running
total.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.contraction import Contraction
from ripple_prob.pgm.engines.exact.errors import OverBudgetError, ZeroEvidenceError
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Lottery, Query
from ripple_prob.pgm.scaled import (
    Number,
    Scaled,
    Weights,
    as_doubles,
    require_headroom,
    without_underflow,
)
from ripple_prob.runtime.parallel import stop_if_cancelled

# Totals that differ by less than this share of the largest possible one are the same total.
_RESOLUTION = 1e-12
_LEAST_RANGE = 1e-280  # keeps that resolution above 0 where nothing is at stake
# Evidence magnifies an entry by at most 1 over its probability. Above this probability, what
# underflows stays negligible.
_LOG_MILD_EVIDENCE = math.log(1e-200)

_TABLES_AT_ONCE = 4
_PASSES_TO_ADD = 20  # what adding one variable's amount costs, in passes over the message
# What `Scaled` weights cost beside doubles.
_SCALED_BYTES = 3
_SCALED_SECONDS = 10


def total_distribution(
    network: Network, query: Query, lottery: Lottery, memory: float, seconds: float
) -> tuple[Array, Array]:
    """The possible totals in rising order, and their probabilities. The evidence must be possible.

    Raises
    ------
    OverBudgetError
        Before a table would pass either limit.
    """
    most_entries = cost.entries_in(memory) / _TABLES_AT_ONCE
    most_in_interface = min(most_entries, seconds / cost.SECONDS_PER_ENTRY)
    variables = np.flatnonzero(query.relevant(network))
    algorithm = InterfaceAlgorithm(network, query, variables, most_in_interface)
    forward = partial(_forward, algorithm, lottery, most_entries, seconds)
    # The far tails underflow as a rule, and that alone is no reason for slower arithmetic.
    with suppress(FloatingPointError, ZeroEvidenceError), np.errstate(under="ignore", over="raise"):
        # Not np.float64, which before NumPy 2.4 makes a number of an array with one entry.
        return forward(np.asarray, mild_evidence=True)
    return without_underflow(partial(forward, mild_evidence=False), first=np.asarray)


def _forward(
    algorithm: InterfaceAlgorithm,
    lottery: Lottery,
    most_entries: float,
    seconds: float,
    number: Number,
    *,
    mild_evidence: bool,
) -> tuple[Array, Array]:
    """The forward pass. With `mild_evidence`, it gives up if the evidence proves not to be mild."""
    network = algorithm.network
    budget = _Budget(algorithm, most_entries, seconds, number)
    message = _Message(number, _resolution(lottery, network.periods), budget.most_entries)
    log_peaks = _log_peaks(algorithm.query, network.periods)
    log_evidence = 0.0  # with each likelihood scaled to a peak of 1
    for period, transition in enumerate(algorithm.transitions):
        budget.spend(period, transition, len(message.totals))
        message.weights = transition.forward(message.weights)
        if not mild_evidence:
            require_headroom(message.weights)
        log_likelihood = algorithm.observe(message.weights, period)
        log_evidence += log_likelihood - log_peaks[period]
        if mild_evidence and min(log_evidence, log_likelihood) < _LOG_MILD_EVIDENCE:
            raise FloatingPointError
        outcomes = _outcomes(network, lottery, algorithm.variables, period)
        for axis, (amounts, chances) in enumerate(outcomes):
            if amounts.any():
                stop_if_cancelled()
                message.add(axis, amounts, chances)
    return message.distribution()


def _resolution(lottery: Lottery, periods: int) -> float:
    """The least difference between two totals that are told apart."""
    most_in_a_period = np.abs(lottery.sure.values).max(axis=1).sum() + np.abs(lottery.amounts).sum()
    in_exceptions = sum(np.abs(row).max() for row in lottery.sure.exceptions.values())
    return float(_RESOLUTION * max(most_in_a_period * periods + in_exceptions, _LEAST_RANGE))


def _log_peaks(query: Query, periods: int) -> Array:
    """[period]: the log of the product of the observations' largest likelihoods."""
    log_peaks = np.zeros(periods)
    for observation in query.observations:
        log_peaks[observation.period] += math.log(observation.likelihood.max())
    return log_peaks


def _outcomes(
    network: Network, lottery: Lottery, variables: Sequence[int], period: int
) -> Iterator[tuple[Array, Array]]:
    """For each variable, the amounts that it may add and their chances, both [state, outcome]."""
    row_of = {variable: row for row, variable in enumerate(lottery.variables.tolist())}
    chances = lottery.chances_at(period)
    for variable in variables:
        sure = lottery.sure.at((period, variable))[: network.sizes[variable], None]
        if variable in row_of:
            row = row_of[variable]
            yield sure + lottery.amounts[row], chances[row]
        else:
            yield sure, np.ones_like(sure)


class _Budget:
    """Watches the cost during the pass, as the number of totals cannot be known beforehand."""

    def __init__(
        self, algorithm: InterfaceAlgorithm, most_entries: float, seconds: float, number: Number
    ) -> None:
        if number is Scaled:
            most_entries /= _SCALED_BYTES
            seconds /= _SCALED_SECONDS
        self.most_entries = most_entries
        self._seconds = seconds
        self._spent = 0.0
        self._periods = algorithm.network.periods
        self._passes_to_add = _PASSES_TO_ADD * len(algorithm.variables)

    def spend(self, period: int, contraction: Contraction, totals: int) -> None:
        """Charge for a period, and stop unless all later ones can be afforded at that price."""
        entries = contraction.entries
        visited = totals * (sum(entries) + self._passes_to_add * entries[-1])
        price = visited * cost.SECONDS_PER_ENTRY
        self._spent += price
        still_to_spend = price * (self._periods - period - 1)
        largest = totals * max(entries)
        if largest > self.most_entries or self._spent + still_to_spend > self._seconds:
            raise OverBudgetError(largest)


class _Message:
    """The joint distribution of the interface and the running total.

    Attributes
    ----------
    totals
        The possible totals so far, in rising order.
    weights
        An axis for each node of the interface, and a last one for `totals`.
    """

    def __init__(self, number: Number, resolution: float, most_entries: float) -> None:
        self.totals: Array = np.zeros(1)
        self.weights: Weights = number(np.ones(1))
        self._number = number
        self._resolution = resolution
        self._most_entries = most_entries

    def add(self, axis: int, amounts: Array, chances: Array) -> None:
        """Add to the total an amount [state, outcome] that is drawn given one axis's state."""
        entries = self.weights.size * amounts.size
        if entries > self._most_entries:
            raise OverBudgetError(entries)
        totals, places = _distinct(amounts[..., None] + self.totals, self._resolution)
        weights = self._number(np.zeros((*self.weights.shape[:-1], len(totals))))
        source = self.weights.swapaxes(axis, 0)
        target = weights.swapaxes(axis, 0)
        for state, outcome in np.ndindex(amounts.shape):
            target[state][..., places[state, outcome]] += chances[state, outcome] * source[state]
        possible = weights.reshape(-1, len(totals)).any(axis=0)
        self.totals = totals[possible]
        self.weights = weights[..., possible]

    def distribution(self) -> tuple[Array, Array]:
        """The possible totals and their probabilities."""
        weights = as_doubles(self.weights.reshape(-1, len(self.totals)).sum(axis=0))
        possible = weights > 0
        return self.totals[possible], weights[possible] / weights.sum()


def _distinct(values: Array, resolution: float) -> tuple[Array, Array]:
    """`np.unique` with its inverse, where neighbours within `resolution` count as one value."""
    flat = values.ravel()
    order = np.argsort(flat)
    rising = flat[order]
    is_first = np.diff(rising, prepend=-np.inf) > resolution
    places = np.empty(len(flat), dtype=np.int64)
    places[order] = np.cumsum(is_first) - 1
    return rising[is_first], places.reshape(values.shape)
