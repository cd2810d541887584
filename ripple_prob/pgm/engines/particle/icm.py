"""Iterated conditional modes: from sampled histories, change one cell at a time for the better.

References
----------
Besag (1986). On the statistical analysis of dirty pictures.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import Explanation
from ripple_prob.pgm.engines.particle.belief_propagation import Beliefs, predict
from ripple_prob.pgm.engines.particle.distributions import dot
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler, Stream
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell, Query
from ripple_prob.pgm.questions import MostProbableHistory
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.jit import kernel
from ripple_prob.runtime.settings import BLOCK, Settings

_MOST_STARTS = 32
_CELLS_OVER_ALL_STARTS = 20_000
_BLOCKS_TRIED = 20
_LOG_ZERO = -1e4  # finite, so that a history with fewer impossible cells still counts as better
_LEAST_IMPROVEMENT = 1e-9  # in log-probability; less may be rounding


class _Mode(NamedTuple):
    """A history that no change of one cell makes more probable."""

    states: Array  # [period, variable]
    log_joint: float


def search_explanation(question: MostProbableHistory, settings: Settings) -> Explanation:
    """A probable history, which need not be the most probable."""
    network = question.network
    query = question.query
    guess = question.posterior.probabilities[: network.periods].argmax(axis=2)
    starts = _starts(network, query, guess, settings.seed)
    readers = Readers.of(network)
    modes = (_Search(network, query, readers, start).run() for start in starts)
    best = max(modes, key=lambda mode: mode.log_joint)
    log_posterior = best.log_joint + query.log_likelihood_scale - question.posterior.log_evidence
    return Explanation(best.states, log_probability=min(log_posterior, 0.0), exact=False)


def _starts(network: Network, query: Query, guess: Array, seed: int) -> list[Array]:
    """Histories [period, variable] to start from: a quiet one, `guess`, and sampled ones."""
    sampler = Sampler(network, query, _BLOCKS_TRIED * BLOCK, seed)
    count = int(np.clip(_CELLS_OVER_ALL_STARTS // guess.size, 1, _MOST_STARTS))
    histories = [np.zeros_like(guess), guess, *_sampled_histories(sampler, count)]
    # Outside the evidence's ancestors nothing needs explaining, so every start is quiet there.
    explains = np.arange(network.periods)[:, None] <= sampler.cone
    starts = [np.where(explains, history, 0) for history in histories]
    for start in starts:
        for cell, likelihood in query.likelihoods.items():
            if likelihood[start[cell]] == 0:
                start[cell] = likelihood.argmax()
        for cell, state in query.forced.items():
            start[cell] = state
    return starts


def _sampled_histories(sampler: Sampler, count: int) -> list[Array]:
    """Up to `count` histories, picked by weight from the first block that survives."""
    everyone = np.arange(len(sampler.network))
    for block in range(sampler.blocks):
        try:
            history = sampler.history(block)
        except ExtinctError:
            continue
        generator = sampler.generator(block, Stream.SEARCH_STARTS)
        lanes = np.unique(generator.choice(BLOCK, count, p=history.weights / history.weights.sum()))
        states = [sampler.states(planes, everyone)[:, lanes] for planes in history.planes]
        return list(np.moveaxis(np.array(states), 2, 0))
    return []


class _Search:
    """Iterated conditional modes from one history. Its arrays are [period, variable]."""

    def __init__(self, network: Network, query: Query, readers: Readers, states: Array) -> None:
        self.network = network
        self.query = query
        self.readers = readers
        self.parents = network.graph.T.tocsr()
        self.states = states.astype(np.int64)
        # Given parents that are certain, belief propagation's prediction is the exact factor.
        self.identity = np.eye(network.most_states)
        self.one_hot = self.identity[states]
        self.beliefs = [Beliefs.of(network, part, self.one_hot) for part in network.slices]
        self.prediction = np.zeros(network.most_states)
        self.free = np.ones(states.shape, dtype=bool)
        for cell in query.forced:
            self.free[cell] = False
        self.unsettled = self.free.copy()

    def run(self) -> _Mode:
        periods = range(self.network.periods)
        while self.unsettled.any():
            # Later cells go first, so that a needless outage is trimmed from its end.
            for period in reversed(periods):
                for variable in np.flatnonzero(self.unsettled[period]).tolist():
                    self._settle(period, variable)
        everyone = np.arange(len(self.network), dtype=np.int32)
        log_prior = sum(self._log_factors(period, everyone) for period in periods)
        log_likelihood = sum(self._log_likelihood(cell) for cell in self.query.likelihoods)
        return _Mode(states=self.states, log_joint=log_prior + log_likelihood)

    def _settle(self, period: int, variable: int) -> None:
        """Move one cell to its most probable state, given all the others."""
        cell = (period, variable)
        self.unsettled[cell] = False
        affected = self._cell_and_children(period, variable)
        before = self.states[cell]
        log_joints = []
        for state in range(self.network.sizes[variable]):
            self._put(cell, state)
            log_prior = sum(self._log_factors(when, members) for when, members in affected.items())
            log_joints.append(log_prior + self._log_likelihood(cell))
        if max(log_joints) > log_joints[before] + _LEAST_IMPROVEMENT:
            self._put(cell, int(np.argmax(log_joints)))
            self._unsettle(affected)
        else:
            self._put(cell, before)

    def _cell_and_children(self, period: int, variable: int) -> dict[int, Array]:
        """By period, the variables whose factors involve a cell."""
        arcs = slice(self.readers.start[variable], self.readers.start[variable + 1])
        children = self.readers.child[arcs]
        shortest = self.readers.shortest[arcs]
        longest = self.readers.longest[arcs]
        lags = min(int(longest.max(initial=0)) + 1, self.network.periods - period)
        affected = {}
        for lag in range(lags):
            members = set(children[(shortest <= lag) & (lag <= longest)].tolist())
            if lag == 0:
                members.add(variable)
            affected[period + lag] = np.array(sorted(members), dtype=np.int32)
        return affected

    def _unsettle(self, affected: dict[int, Array]) -> None:
        """Whatever shares a factor with a cell that moved may want to move too."""
        for period, members in affected.items():
            parents = self.parents[members].indices
            recent = slice(max(period - self.network.longest_lag, 0), period + 1)
            self.unsettled[recent, parents] = self.free[recent, parents]
            self.unsettled[period, members] = self.free[period, members]

    def _put(self, cell: Cell, state: int) -> None:
        self.states[cell] = state
        self.one_hot[cell] = self.identity[state]

    def _log_likelihood(self, cell: Cell) -> float:
        if cell not in self.query.likelihoods:
            return 0.0
        seen = self.query.likelihoods[cell][self.states[cell]]
        return float(np.log(seen)) if seen > 0 else _LOG_ZERO

    def _log_factors(self, period: int, variables: Array) -> float:
        """The log-probability of the states of those variables that are not forced."""
        beliefs = self.beliefs[self.network.slice_index(period)]
        drawn = variables[self.free[period, variables]]
        return _log_chance(beliefs, period, drawn, self.prediction)


@kernel
def _log_chance(one_hot: Beliefs, period: int, variables: Array, prediction: Array) -> float:
    """The log-probability of some variables' states given their parents', in one history."""
    total = 0.0
    for variable in variables:
        predict(one_hot, period, variable, prediction)
        chance = dot(prediction, one_hot.marginals[period, variable], one_hot.sizes[variable])
        total += math.log(chance) if chance > 0 else _LOG_ZERO
    return total
