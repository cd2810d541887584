"""Whether and when a disruption dies out or settles, from the exact chain over joint states.

Dying out is absorption in the state where all is well. The forward-backward algorithm gives its
chance and the health of the runs that escape it. The propagation period is a first-passage time.

A *table* has an axis for each variable's state in one period, as in `JointChain`.

Rabiner (1989), A tutorial on hidden Markov models and selected applications in speech recognition.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.propagation.long_run import LEAST_SURVIVAL, can_die_out, has_reached
from ripple_prob.checks import Array
from ripple_prob.model.case import Case
from ripple_prob.pgm.answers import JointChain


class Endings(NamedTuple):
    """The chance of dying out, the survivors' steady health, and the mean propagation period."""

    died_out: float
    health_if_lasting: float
    propagation_period: float


def exact_endings(case: Case, chain: JointChain, steady_from: int) -> Endings:
    """The figures that depend on whole histories, and not on marginals alone."""
    distributions = _forward_pass(chain, case.periods)
    firms = np.flatnonzero(case.counted)
    shapes = [distribution.shape for distribution in distributions]
    health_by_shape = {shape: _count_best(shape, firms) for shape in set(shapes)}
    health = [health_by_shape[shape] for shape in shapes]

    extinct = _extinct_states(case, shapes[-1])
    survival, lasting_health = _survivors(chain, distributions, health, extinct, steady_from)
    level = lasting_health if survival >= LEAST_SURVIVAL else np.inf
    over = _over_for_good(chain, health, extinct, len(firms))
    start = float((distributions[0] * health[0]).sum())
    return Endings(
        died_out=max(1 - survival, 0.0) if can_die_out(case) else 0.0,
        health_if_lasting=lasting_health,
        propagation_period=_mean_first_passage(chain, health, over, level, start),
    )


def _forward_pass(chain: JointChain, periods: int) -> list[Array]:
    """The joint distribution in each period."""
    distributions = []
    distribution = np.ones(())
    for period in range(periods):
        distribution = chain.forward(period, distribution)
        distributions.append(distribution)
    return distributions


def _count_best(shape: tuple[int, ...], variables: Array) -> Array:
    """A table of how many of these variables are in the best state."""
    counts = np.zeros(shape)
    for variable in variables:
        np.moveaxis(counts, variable, 0)[0] += 1
    return counts


def _extinct_states(case: Case, shape: tuple[int, ...]) -> Array:
    """A table for the last period: 1 where the disruption has died out, and 0 elsewhere."""
    if not can_die_out(case):
        return np.zeros(shape)
    nodes = np.arange(len(case.names))
    return np.where(_count_best(shape, nodes) == len(nodes), 1.0, 0.0)


def _survivors(
    chain: JointChain,
    distributions: list[Array],
    health: list[Array],
    extinct: Array,
    steady_from: int,
) -> tuple[float, float]:
    """The chance that the disruption lasts, and the mean steady health given that it does."""
    periods = len(distributions)
    will_last = 1 - extinct  # the backward message: the chance of lasting, given the state
    total_health = 0.0
    for period in reversed(range(periods)):
        if period >= steady_from:
            total_health += (distributions[period] * will_last * health[period]).sum()
        will_last = chain.backward(period, will_last)
    survival = float(will_last)
    if survival <= 0:
        return survival, np.nan
    return survival, float(total_health / survival / (periods - steady_from))


def _over_for_good(
    chain: JointChain, health: list[Array], extinct: Array, firms: int
) -> list[Array]:
    """For each period, a table of the chance that all firms stay healthy until extinction."""
    tables = []
    chance = extinct
    for period in reversed(range(len(health))):
        chance = np.where(health[period] == firms, chance, 0)
        tables.append(chance)
        chance = chain.backward(period, chance)
    return tables[::-1]


def _mean_first_passage(
    chain: JointChain, health: list[Array], over: list[Array], level: float, start: float
) -> float:
    """The mean first period in which health reaches `level` or is over; at most the last period.

    That is the sum, over the periods, of the chance that neither has happened yet.
    """
    under_way = np.ones(())  # the distribution, less the histories that have reached the level
    mean = 0.0
    for period in range(len(health) - 1):
        under_way = chain.forward(period, under_way)
        under_way = np.where(has_reached(health[period], level, start), 0, under_way)
        mean += float((under_way * (1 - over[period])).sum())
    return mean
