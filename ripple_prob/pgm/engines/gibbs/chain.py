"""One Markov chain over the evidence cone: its start, its warm-up and its batches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.conditionals import History, recount
from ripple_prob.pgm.engines.gibbs.paths import DRAW, DRAW_AND_TALLY, MAXIMISE
from ripple_prob.pgm.engines.gibbs.records import Cone
from ripple_prob.pgm.engines.gibbs.sweeps import KINDS, Tallies, Workspace, mend_forward, sweep
from ripple_prob.runtime.parallel import stop_if_cancelled

_WORK_BETWEEN_PAUSES = 2_000_000

# A first history is sought in a model where any step can happen, with a *leak* that dwindles.
_COOLING = 0.25
_LAST_LEAK = 1e-12
_LEAST_LEAK = 1e-60
_HARDER_TRIES = 4
_SWEEPS_PER_TRY = 8

# Each kind of coupled move's part of the work that they share, and a first guess at its rate.
_SHARES = np.array([0.45, 0.45, 0.1])
_FIRST_RATES = np.array([0.1, 0.1, 0.005])
_MOST_RATES = np.array([4.0, 8.0, 1.0])
_TUNINGS = 4
_MOST_CLIMBS = 50


class Batch(NamedTuple):
    """The means over a run of sweeps, and the histories kept from it."""

    marginals: Array  # [cell, state]
    onsets: Array  # per cell
    kept: Array  # [cell, s]: a bit for each history, set where the state is above s


def sweep_work(cone: Cone) -> int:
    """What redrawing every path once takes, in units of about one two-state cell."""
    variables = cone.variables
    readers = cone.readers
    memories = np.maximum(variables.memories, variables.states)
    read = np.repeat(memories, variables.stop_reader - variables.first_reader)
    of_cells = (variables.periods * memories * variables.states).sum() / 4
    of_readers = ((readers.stop - readers.start).clip(0) * read).sum() / 8
    return int(of_cells + of_readers) + 1


class Chain:
    """A chain that goes on from `states`, on the random numbers of `seed`."""

    def __init__(self, cone: Cone, states: Array, seed: np.random.SeedSequence) -> None:
        self._cone = cone
        self._history = History.of(cone, states.copy(), seed.generate_state(1, np.uint64))
        self._space = Workspace.of(cone)
        self._work = sweep_work(cone)
        self._rates = np.tile(_FIRST_RATES, (len(cone.variables), 1))
        self._spent = np.zeros(KINDS)
        self._untallied = Tallies(np.zeros((0, 0)), np.zeros(0), np.zeros((0, 0), np.uint64), 1)

    @property
    def states(self) -> Array:
        return self._history.states

    def anneal(self, leak: float) -> bool:
        """Seek a history that fits the evidence, while a `leak` dwindles. True if one was found."""
        while leak > _LAST_LEAK:
            self._history.leak[0] = leak
            self._sweep(1, DRAW)
            leak *= _COOLING
        for _ in range(_HARDER_TRIES):
            if self.mend():
                return True
            self._history.leak[0] = _LEAST_LEAK
            self._rates *= 2
            self._sweep(_SWEEPS_PER_TRY, DRAW)
        return self.mend()

    def mend(self) -> bool:
        """Mend the hidden cells that cannot follow from their parents. True if all then fits."""
        self._history.leak[0] = 0
        broken, _ = mend_forward(self._cone, self._history, self._space.trellis.chances)
        return bool(broken == 0)

    def warm_up(self, sweeps: int, effort: float, focus: Array) -> None:
        """Sweep, and tune the coupled moves to take `effort` times the work of the paths.

        They are spread over the variables in proportion to `focus`. Work is counted and not
        timed, and the rates stay fixed afterwards, so the chain keeps its distribution.
        """
        self._rates = np.outer(focus, _FIRST_RATES)
        length = max(sweeps // _TUNINGS, 1)
        for _ in range(_TUNINGS):
            self._spent[:] = 0
            self._sweep(length, DRAW)
            allowed = effort * _SHARES * self._work * length
            self._rates *= np.minimum(allowed / np.maximum(self._spent, 1), 10)
            self._rates = np.minimum(self._rates, effort * np.outer(focus, _MOST_RATES))

    def batch(self, sweeps: int, kept: int) -> Batch:
        """Sweep, and keep some histories at equal distances."""
        recount(self._cone, self._history)
        tallies = Tallies.of(self._cone, thinning=sweeps // kept)
        self._sweep(sweeps, DRAW_AND_TALLY, tallies)
        return Batch(
            marginals=(tallies.marginals / sweeps).astype(np.float32),
            onsets=(tallies.onsets / kept).astype(np.float32),
            kept=tallies.kept,
        )

    def climb(self) -> float:
        """Give each path in turn its likeliest course, until none changes.

        This is iterated conditional modes (Besag, 1986), by whole paths. Returns the logarithm
        of the history's probability, with the evidence.
        """
        self._rates[:] = 0
        for _ in range(_MOST_CLIMBS):
            before = self.states.copy()
            self._sweep(1, MAXIMISE)
            if np.array_equal(before, self.states):
                break
        _, log_joint = mend_forward(self._cone, self._history, self._space.trellis.chances)
        return float(log_joint)

    def _sweep(self, sweeps: int, task: int, tallies: Tallies | None = None) -> None:
        step = max(_WORK_BETWEEN_PAUSES // self._work, 1)
        for first in range(0, sweeps, step):
            stop_if_cancelled()
            stop = min(first + step, sweeps)
            sweep(
                self._cone,
                self._history,
                self._space,
                first,
                stop,
                task,
                self._rates,
                self._spent,
                self._untallied if tallies is None else tallies,
            )
