"""Search for a probable history: start from samples, and change one cell at a time."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import Explanation
from ripple_prob.pgm.engines.particle.belief_propagation import SPARE_ROWS, log_chance
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.questions import MostProbableHistory
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.settings import BLOCK, Settings

_MOST_STARTS = 32
_CELLS_OVER_ALL_STARTS = 20_000
_BLOCKS_TRIED = 20
_LOG_ZERO = -1e4  # finite, so that a history with fewer impossible cells still counts as better


def search_explanation(question: MostProbableHistory, settings: Settings) -> Explanation:
    """A probable history, which need not be the most probable."""
    network = question.network
    guess = question.posterior.probabilities[: network.periods].argmax(axis=2)
    states, log_joint = climb(network, question.query, guess, settings.seed)
    log_joint += question.query.log_likelihood_scale
    log_posterior = log_joint - question.posterior.log_evidence
    return Explanation(states, log_probability=min(log_posterior, 0.0), exact=False)


def climb(network: Network, query: Query, guess: Array, seed: int) -> tuple[Array, float]:
    """The best history found from `guess` and from sampled ones, and its log joint probability."""
    sampler, starts = Sampler(network, query, _BLOCKS_TRIED * BLOCK, seed), [guess]
    wanted = int(np.clip(_CELLS_OVER_ALL_STARTS // guess.size, 1, _MOST_STARTS))
    for block in range(sampler.blocks):
        with suppress(ExtinctError):
            history = sampler.history(block)
            odds = history.weights / history.weights.sum()
            lanes = np.unique(sampler.generator(block, stream=4).choice(BLOCK, wanted, p=odds))
            states = [sampler.states(p, np.arange(len(network)))[:, lanes] for p in history.planes]
            starts += list(np.moveaxis(np.array(states), 2, 0))
            break
    # Outside the evidence's ancestors nothing needs explaining, so every start is quiet there.
    explains = np.arange(network.periods)[:, None] <= sampler.cone
    starts = [np.where(explains, start, 0) for start in [0 * guess, *starts]]
    for start in starts:
        for cell, likelihood in query.likelihoods.items():
            start[cell] = start[cell] if likelihood[start[cell]] else likelihood.argmax()
        for cell, state in query.forced.items():
            start[cell] = state
    readers = Readers.of(network)
    found = (_Climber(network, query, readers, start).run() for start in starts)
    return max(found, key=lambda history: history[1])


class _Climber:
    def __init__(self, network: Network, query: Query, readers: Readers, states: Array) -> None:
        self.network, self.query, self.readers = network, query, readers
        self.states, self.one_hot = states.astype(np.int64), np.eye(network.most_states)
        self.parents = network.graph.T.tocsr()
        self.certain = self.one_hot[states]
        self.spare = np.zeros((SPARE_ROWS, network.most_states))
        self.free = np.ones(states.shape, dtype=bool)
        for cell in query.forced:
            self.free[cell] = False

    def run(self) -> tuple[Array, float]:
        everyone = np.arange(len(self.network), dtype=np.int32)
        # Later cells go first, so that a needless outage is trimmed from its end.
        unsettled = self.free.copy()
        while unsettled.any():
            for period in reversed(range(self.network.periods)):
                for variable in np.flatnonzero(unsettled[period]).tolist():
                    unsettled[period, variable] = False
                    self._improve(period, variable, unsettled)
        total = sum(self._log_factors(t, everyone) for t in range(self.network.periods))
        return self.states, total + sum(self._log_seen(cell) for cell in self.query.likelihoods)

    def _improve(self, period: int, variable: int, unsettled: Array) -> None:
        run = slice(self.readers.start[variable], self.readers.start[variable + 1])
        children, shortest, longest = (column[run] for column in self.readers[1:])
        affected = {}
        for lag in range(min(int(longest.max(initial=0)) + 1, self.network.periods - period)):
            members = children[(shortest <= lag) & (lag <= longest)].tolist() + [variable] * (
                lag == 0
            )
            affected[period + lag] = np.array(sorted(set(members)), dtype=np.int32)
        before, merits = self.states[period, variable], []
        for state in range(self.network.sizes[variable]):
            self._put(period, variable, state)
            factors = sum(self._log_factors(t, members) for t, members in affected.items())
            merits.append(factors + self._log_seen((period, variable)))
        better = max(merits) > merits[before] + 1e-9
        self._put(period, variable, int(np.argmax(merits)) if better else before)
        if better:  # whatever shares a factor with this cell may now want to move
            for t, members in affected.items():
                parents = self.parents[members].indices
                recent = slice(max(t - self.network.longest_lag, 0), t + 1)
                unsettled[recent, parents] = self.free[recent, parents]
                unsettled[t, members] = self.free[t, members]

    def _put(self, period: int, variable: int, state: int) -> None:
        self.states[period, variable], self.certain[period, variable] = state, self.one_hot[state]

    def _log_seen(self, cell: tuple[int, int]) -> float:
        seen = (
            self.query.likelihoods[cell][self.states[cell]] if cell in self.query.likelihoods else 1
        )
        return float(np.log(seen)) if seen > 0 else _LOG_ZERO

    def _log_factors(self, period: int, variables: Array) -> float:
        part, drawn = self.network.slice_at(period), variables[self.free[period, variables]]
        return log_chance(
            part, self.network.sizes, self.certain, period, drawn, _LOG_ZERO, self.spare
        )
