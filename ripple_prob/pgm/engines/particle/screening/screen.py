"""Plan the walks, make them in batches, and turn their credits into losses with errors.

Work is counted in steps of the kernel and never on a clock, so a seed gives one answer.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.sampler import Sampler, Stream
from ripple_prob.pgm.engines.particle.screening.circuit import (
    MOST_STATES,
    OVERFLOWED,
    WORK,
    Circuit,
)
from ripple_prob.pgm.engines.particle.screening.pasts import BATCHES, Pasts
from ripple_prob.pgm.engines.particle.screening.reach import most_losses
from ripple_prob.pgm.engines.particle.screening.records import Factors
from ripple_prob.pgm.engines.particle.screening.walk import Trail, Walks, walk
from ripple_prob.pgm.questions import Shocks
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.parallel import run_tasks, stop_if_cancelled
from ripple_prob.runtime.settings import Settings

_UPDATES_PER_STEP = 32  # of a forward sample, which buy one step of a walk
_LEAST_STEPS_PER_SAMPLE = 30_000
_STEPS_PER_WALK = 6  # beside those that the kernel counts
_STEPS_IN_CACHE = (5e3, 1e5)  # the steps of a longer walk wait for memory, and so count more
_SLOWDOWN_BY_MEMORY = 4
_STEPS_PER_CALL = 10**7  # between two looks for Ctrl-C
_TRIAL_WALKS = 2000  # of each period, unless they take more than a share of all the work
_TRIAL_SHARE = 0.02
_MOST_WALKS = 2**30  # of a batch, as each has a number of 32 bits
_WALKS_AT_ONCE = 2**20
_FIRST_ROOM = 2**16
_BYTES_PER_LOSS = 20  # its mean, its error, and a batch's


class Screened(NamedTuple):
    """[shock, period, score], as in `Losses`; and how many walks they come from."""

    mean: Array
    stderr: Array
    walks: int


def can_screen(shocks: Shocks) -> bool:
    """Whether walks can answer: for single variables after the evidence, and plain own steps."""
    network = shocks.network
    first = min(shocks.periods)
    exceptions = (period for score in shocks.scores for period, _ in score.exceptions)
    return (
        all(len(group) == 1 for group in shocks.groups)
        and len(np.unique(shocks.groups)) == len(shocks.groups)
        and first > max(shocks.query.last_observed, *exceptions, -1)
        and network.sizes.min() == network.most_states <= MOST_STATES
        and all(np.diff(part.parent_start).max() <= 1 for part in network.slices)
    )


def screen(shocks: Shocks, sampler: Sampler, settings: Settings) -> Screened:
    """The work grows with the sampler's samples."""
    network = shocks.network
    variables = np.concatenate(shocks.groups)
    shape = (len(variables), network.periods + 1, len(shocks.scores))
    needed = np.prod(shape, dtype=float) * (_BYTES_PER_LOSS + 4 * settings.threads)
    require_memory(needed, "ranking this model", "use fewer periods or `threads=`")
    factors = Factors.of(shocks, variables)
    stakes = np.ptp(factors.values, axis=1)
    if not stakes.any():
        return Screened(np.zeros(shape), np.zeros(shape), walks=0)
    pasts = Pasts.before(factors.first, sampler, settings)
    plan = _Plan(factors, pasts, _chances(stakes), sampler, shape)
    counts, shortcuts = plan.schedule(_steps_allowed(sampler))

    # The batches' weighted mean, and the error of that ratio, without keeping them.
    weights = np.array([batch.sum() for batch in pasts.weights])
    mean, weighted, squares = np.zeros((3, *shape))
    batches = run_tasks(_Batch(plan, counts, shortcuts), len(weights), settings, "Screening")
    for weight, losses in zip(weights, batches, strict=True):
        share = weight * losses
        mean += share
        weighted += weight * share
        squares += np.square(share, out=share)
    squares += mean * (mean * np.square(weights).sum() - 2 * weighted)
    variance = np.maximum(squares, 0, out=squares)
    variance /= max(1 - np.square(weights).sum(), 1e-3)  # Bessel's correction
    _add_unseen(variance, shocks, variables, stakes, plan.chances, counts * len(weights))
    return Screened(mean, np.sqrt(variance, out=variance), walks=int(counts.sum()) * len(weights))


def _steps_allowed(sampler: Sampler) -> float:
    network = sampler.network
    updates = network.cells + len(network.slices[-1].cause_parent) * network.periods
    return sampler.samples * max(updates / _UPDATES_PER_STEP, _LEAST_STEPS_PER_SAMPLE)


def _chances(stakes: Array) -> Array:
    """[variable]: that a walk starts there. The first score that has a stake gets half of them."""
    shares = stakes[:, stakes.any(axis=0)]
    shares = shares / shares.sum(axis=0)
    return np.asarray((shares[:, 0] + shares[:, min(1, shares.shape[1] - 1) :].mean(axis=1)) / 2)


def _add_unseen(
    variance: Array, shocks: Shocks, variables: Array, stakes: Array, chances: Array, walks: Array
) -> None:
    """Add a floor for what no walk has met: one walk's worth, or all that the shock can reach."""
    starts = chances > 0
    worth = (stakes[starts] / chances[starts, None]).max(axis=0)
    in_all = np.zeros_like(variance[:, -1])
    largest = np.zeros_like(in_all)
    for period, most in enumerate(most_losses(shocks, variables, stakes), min(shocks.periods)):
        floor = np.minimum(most, worth / walks[period])
        variance[:, period] += np.square(floor)
        in_all += floor
        np.maximum(largest, floor, out=largest)
    variance[:, -1] += np.minimum(np.square(in_all), 2 * np.square(largest))


@dataclass(frozen=True)
class _Plan:
    factors: Factors
    pasts: Pasts
    chances: Array
    sampler: Sampler
    shape: tuple[int, int, int]

    @property
    def periods(self) -> range:
        return range(self.factors.first, self.sampler.network.periods)

    def schedule(self, steps: float) -> tuple[Array, Array]:
        """[period]: the walks of a batch, and whether they try the shortcut.

        Their number falls with the root of their cost, which gives the least error in all.
        """
        trials = self._trial_costs(_TRIAL_SHARE * steps / len(self.periods))
        costs = trials.min(axis=1)
        costs *= np.interp(costs, _STEPS_IN_CACHE, [1, _SLOWDOWN_BY_MEMORY])
        counts = steps / len(self.pasts.lanes) / np.sqrt(costs) / np.sqrt(costs).sum()
        counts = np.ceil(counts * min(_MOST_WALKS / counts.sum(), 1))
        # Whole rounds give equal variables equally many walks.
        starts = np.count_nonzero(self.chances)
        counts = np.where(counts > starts, np.round(counts / starts) * starts, counts)
        before = (self.factors.first, 0)
        return np.pad(counts.astype(np.int64), before), np.pad(trials[:, 1] < trials[:, 0], before)

    def _trial_costs(self, steps: float) -> Array:
        """[period, 2]: the mean steps of a walk, without the shortcut and with it."""
        generator = self.sampler.generator(BATCHES, Stream.WALKS)
        walker = _Walker(self, generator)
        losses = np.zeros(self.shape[::2])
        costs = np.zeros((len(self.periods), 2))
        for row, period in enumerate(self.periods):
            variables = generator.choice(len(self.chances), _TRIAL_WALKS, p=self.chances)
            walks = walker.walks(period, variables, batch=0, count=1)
            for column, shortcut in enumerate((False, True)):
                before = walker.steps
                made = walker.run(walks._replace(tries_shortcut=shortcut), 0, int(steps), losses)
                walker.numbered += _TRIAL_WALKS
                costs[row, column] = (walker.steps - before) / made + _STEPS_PER_WALK
        # A trial may miss the long walks that the period before has met.
        costs[1:] = np.maximum(costs[1:], costs[:-1] / 2)
        return costs


@dataclass(frozen=True)
class _Batch:
    """[shock, period, score]: one batch's own estimate."""

    plan: _Plan
    counts: Array
    shortcuts: Array

    def __call__(self, batch: int) -> Array:
        plan = self.plan
        generator = plan.sampler.generator(batch, Stream.WALKS)
        walker = _Walker(plan, generator)
        losses = np.zeros(plan.shape, np.float32)
        of_period = np.zeros(plan.shape[::2])
        starts = np.flatnonzero(plan.chances)
        edges = plan.chances[starts].cumsum()[:-1]
        for period in plan.periods:
            count = int(self.counts[period])
            shortcut = bool(self.shortcuts[period])
            offset = generator.random()  # a systematic sample of the variables
            of_period[:] = 0
            for first in range(0, count, _WALKS_AT_ONCE):
                marks = (np.arange(first, min(first + _WALKS_AT_ONCE, count)) + offset) / count
                variables = starts[np.searchsorted(edges, marks, side="right")]
                walks = walker.walks(period, variables, batch, count)
                walker.finish(walks._replace(tries_shortcut=shortcut), of_period)
            losses[:, period] = of_period
        losses[:, -1] = losses.sum(axis=1)
        return losses


class _Walker:
    """Runs the kernel, and gives it more room when it asks."""

    def __init__(self, plan: _Plan, generator: np.random.Generator) -> None:
        self._plan = plan
        self._generator = generator
        self._seed = np.uint64(generator.bit_generator.random_raw())
        self.numbered = 0
        self.steps = 0
        self._make_room(_FIRST_ROOM)

    def walks(self, period: int, variables: Array, batch: int, count: int) -> Walks:
        """Some of the `count` walks that stand for a period."""
        chances = self._plan.chances
        return Walks(
            period=period,
            variables=variables.astype(np.int64),
            weights=1 / (count * np.where(chances > 0, chances, 1)),
            past=self._plan.pasts.planes,
            lanes=self._plan.pasts.draw(batch, len(variables), self._generator),
            seed=self._seed,
            tries_shortcut=False,
        )

    def finish(self, walks: Walks, losses: Array) -> None:
        made = 0
        while made < len(walks.variables):
            stop_if_cancelled()
            made = self.run(walks, made, _STEPS_PER_CALL, losses)
        self.numbered += made

    def run(self, walks: Walks, start: int, steps: int, losses: Array) -> int:
        """Make walks from `start` on for about so many steps, and return the next to make."""
        while True:
            circuit = self._circuit
            circuit.counts[WORK] = 0
            start = walk(
                self._plan.factors, walks, start, self.numbered, steps, self._trail, circuit, losses
            )
            self.steps += int(circuit.counts[WORK])
            if not circuit.counts[OVERFLOWED]:
                return start
            self._make_room(4 * len(circuit.nodes))

    def _make_room(self, room: int) -> None:
        """The trail is new too, so that the walk which overflowed starts afresh."""
        factors = self._plan.factors
        self._circuit = Circuit.empty(room, factors.values.shape[1], self._plan.shape[0])
        self._trail = Trail.empty(room // 16, *factors.held.shape)
