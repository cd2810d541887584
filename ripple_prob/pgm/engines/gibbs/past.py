"""The observed past of a query, drawn once and shared by all questions that have the same one.

Scenarios, options and shocks that differ only in the future have the same evidence cone. They then
continue from the very same histories, and their differences are paired.
"""

from __future__ import annotations

import hashlib
import threading
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import counted, shown
from ripple_prob.pgm.engines.gibbs.cone import cone_of
from ripple_prob.pgm.engines.gibbs.convergence import CHAINS, HIGHEST_R_HAT
from ripple_prob.pgm.engines.gibbs.records import Cone
from ripple_prob.pgm.engines.gibbs.rounds import Draws, run_chains
from ripple_prob.pgm.engines.particle.cone import evidence_cone
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import FEW_EFFECTIVE_SAMPLES, Chains, Method
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.settings import Settings

if TYPE_CHECKING:
    from ripple_prob.pgm.engines.gibbs.feasibility import Constraints

_PASTS_KEPT = 3  # a baseline, and one other for each of two threads


@dataclass(frozen=True)
class Past:
    """Draws of the cells in which variable v of a network lies up to period `last_period[v]`."""

    draws: Draws
    last_period: Array
    method: Method

    @property
    def members(self) -> Array:
        """The network's variables that are in the cone, in the order of the draws."""
        return np.flatnonzero(self.last_period >= 0)

    @property
    def horizon(self) -> int:
        return int(self.last_period.max()) + 1

    def by_period(self, by_cell: Array) -> Array:
        """[period, member, ...] from [cell, ...]."""
        return by_cell.reshape(-1, self.horizon, *by_cell.shape[1:]).swapaxes(0, 1)

    def inside(self) -> Array:
        """[period, member]: whether the cell is in the cone."""
        return np.asarray(np.arange(self.horizon)[:, None] <= self.last_period[self.members])


def draw_past(network: Network, query: Query, settings: Settings) -> Past:
    """Run the chains for a query with observations, unless they have just been run."""
    samples = settings.sample_count(network.cells)
    last_period = evidence_cone(network, query)
    cone = cone_of(network, query, last_period)
    shelf = _shelf(_digest(cone), samples, settings.seed)
    with shelf.lock:
        if shelf.draws is None:
            constraints = partial(_constraints, cone, query, last_period)
            shelf.draws = run_chains(cone, samples, settings, constraints)
    draws = shelf.draws
    method = Method(
        engine="gibbs",
        samples=samples,
        effective_samples=min(draws.effective_samples, samples),
        seed=settings.seed,
        chains=Chains(CHAINS, sweeps=draws.schedule.sweeps_in_all, r_hat=draws.r_hat),
    )
    if not draws.converged:
        method = method.warned(_disagreement(draws, network.names[last_period >= 0], cone.horizon))
    return Past(draws, last_period, method)


@dataclass
class _Shelf:
    """A place for the draws of one cone. The lock keeps two threads from both making them."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    draws: Draws | None = None


@lru_cache(maxsize=_PASTS_KEPT)
def _shelf(digest: bytes, samples: int, seed: int) -> _Shelf:
    return _Shelf()


def forget_pasts() -> None:
    """Free the draws that are kept for later questions."""
    _shelf.cache_clear()


def _digest(cone: Cone) -> bytes:
    """Of the arrays from which all others follow."""
    digest = hashlib.blake2b()
    for array in (
        cone.variables,
        cone.factors,
        cone.entries,
        cone.causes,
        cone.rows,
        cone.factor,
        cone.report,
        cone.likelihoods,
        cone.order,
    ):
        digest.update(repr(array.shape).encode())
        digest.update(array.tobytes())
    return digest.digest()


def _constraints(cone: Cone, query: Query, last_period: Array) -> Constraints:
    from ripple_prob.pgm.engines.gibbs.feasibility import Constraints

    numbers = np.cumsum(last_period >= 0) - 1
    observations = query.in_time_order
    cells = [numbers[seen.variable] * cone.horizon + seen.period for seen in observations]
    return Constraints(cone, observations, np.array(cells))


def _disagreement(draws: Draws, names: Array, horizon: int) -> str:
    r_hat, effective = draws.convergence
    unsettled = (r_hat > HIGHEST_R_HAT) | (effective < FEW_EFFECTIVE_SAMPLES)
    member, period = divmod(int(effective.argmin()), horizon)
    return (
        f"the chains disagree about {counted(int(unsettled.sum()), 'hidden state')}, most about "
        f"{shown(names[member])} in period {period} (R-hat {draws.r_hat:.3g}, worth "
        f"{draws.effective_samples:.3g} samples), so those estimates and their standard errors are "
        "unreliable; more `samples=` run the chains longer"
    )
