"""Run the chains side by side, for longer and longer, until they agree or the work allowed is done.

Work is counted and not timed, and each chain has random numbers of its own, so one seed gives one
answer wherever the chains run.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.chain import Batch, Chain, sweep_work
from ripple_prob.pgm.engines.gibbs.convergence import CHAINS, HIGHEST_R_HAT, Convergence
from ripple_prob.pgm.engines.gibbs.records import OUTSIDE, Cone
from ripple_prob.pgm.engines.gibbs.schedule import Schedule
from ripple_prob.pgm.posterior import FEW_EFFECTIVE_SAMPLES
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

if TYPE_CHECKING:
    from ripple_prob.pgm.engines.gibbs.feasibility import Constraints

# The chains start far apart. For each: the share of cells that start above state 0, and the leak.
_STARTS = (
    (0.0, 1e-9),
    (1.0, 0.3),
    (0.5, 0.5),
    (0.0, 1e-5),
    (0.5, 0.03),
    (1.0, 0.01),
    (0.0, 1e-2),
    (0.3, 0.1),
)
_AMPLE_SAMPLES = 1500
_CELLS_PER_EXTREME = 20_000
_NEVER_CHANCE = 1.25  # an R-hat
_MOST_FOCUS = 300.0
_EVEN_SHARE = 0.3
_STREAM = 2**32  # keeps these random numbers apart from those of the blocks


class Draws(NamedTuple):
    """The last round of all chains. Batch b belongs to chain b modulo `CHAINS`."""

    schedule: Schedule
    marginals: Array  # [batch, cell, state]
    onsets: Array  # [batch, cell]
    kept: Array  # [batch, cell, s]: a bit for each history, set where the state is above s
    last_states: Array  # [chain, cell]
    convergence: Convergence

    @property
    def effective_samples(self) -> float:
        """What the sweeps are worth for the least settled cell, but for chance extremes."""
        worth = self.convergence.effective_samples
        lowest = np.partition(worth, self._extremes)[self._extremes]
        return float(min(lowest, self.schedule.sweeps_in_all))

    @property
    def _extremes(self) -> int:
        """Among very many noisy diagnostics, this many look bad by chance."""
        return len(self.convergence.r_hat) // _CELLS_PER_EXTREME

    @property
    def r_hat(self) -> float:
        return float(self.convergence.r_hat.max())

    @property
    def converged(self) -> bool:
        too_high = np.count_nonzero(self.convergence.r_hat > HIGHEST_R_HAT)
        agree = too_high <= self._extremes and self.r_hat <= _NEVER_CHANCE
        return bool(agree and self.effective_samples >= FEW_EFFECTIVE_SAMPLES)


def run_chains(
    cone: Cone, samples: int, settings: Settings, constraints: Callable[[], Constraints]
) -> Draws:
    """Sample the cone. `constraints` is called only if annealing finds no history that fits."""
    schedule = Schedule.first(sweep_work(cone), samples)
    needed = 2 * schedule.memory(len(cone.factor), cone.rows.shape[1])  # two rounds overlap
    require_memory(needed, "the chains' histories", "use fewer `samples=`, or only recent reports")
    states = _first_histories(cone, settings, constraints)
    focus = np.ones(len(cone.variables))
    while True:
        draws = _run_round(_Round(cone, schedule, states, focus, settings.seed), settings)
        following = schedule.longer(needed=not draws.converged)
        if following is None or draws.effective_samples >= _AMPLE_SAMPLES:
            return draws
        schedule = following
        states = draws.last_states
        focus = _focus(cone, draws.convergence)


def _seed(seed: int, chain: int, round_number: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(_STREAM, chain, round_number))


@dataclass(frozen=True)
class _Annealing:
    cone: Cone
    seed: int

    def __call__(self, number: int) -> tuple[Array, bool]:
        cone = self.cone
        share, leak = _STARTS[number]
        seed = _seed(self.seed, number, 0)
        generator = np.random.default_rng(seed.spawn(1)[0])
        sizes = np.repeat(cone.variables.states, cone.horizon)
        raised = (generator.random(len(sizes)) < share) & (cone.factor != OUTSIDE) & (sizes > 1)
        states = np.where(raised, generator.integers(1, np.maximum(sizes, 2)), 0)
        states = np.where(cone.report > 0, cone.likelihoods.argmax(axis=1)[cone.report], states)
        chain = Chain(cone, states.astype(np.int16), seed)
        fits = chain.anneal(leak)
        return chain.states, fits


def _first_histories(
    cone: Cone, settings: Settings, constraints: Callable[[], Constraints]
) -> Array:
    """[chain, cell]: histories that fit the evidence."""
    if not cone.likelihoods.any(axis=1).all():  # reports on one cell that exclude each other
        constraints().history_near(np.zeros(len(cone.factor), np.int16))
    tried = list(run_tasks(_Annealing(cone, settings.seed), CHAINS, settings, "Starting chains"))
    fitting = [states for states, fits in tried if fits]
    if len(fitting) < 2:
        solver = constraints()
        for states, _ in tried[: CHAINS // 2]:
            chain = Chain(cone, solver.history_near(states), _seed(settings.seed, 0, 0))
            chain.mend()
            fitting.append(chain.states)
    return np.array([fitting[number % len(fitting)] for number in range(CHAINS)])


@dataclass(frozen=True)
class _Round:
    cone: Cone
    schedule: Schedule
    states: Array
    focus: Array
    seed: int

    def __call__(self, number: int) -> tuple[list[Batch], Array]:
        schedule = self.schedule
        chain = Chain(self.cone, self.states[number], _seed(self.seed, number, schedule.round))
        chain.warm_up(schedule.warm_up, schedule.effort, self.focus)
        count = schedule.batches // CHAINS
        return [chain.batch(schedule.sweeps, schedule.kept) for _ in range(count)], chain.states


def _run_round(task: _Round, settings: Settings) -> Draws:
    schedule = task.schedule
    cells = len(task.cone.factor)
    width = task.cone.rows.shape[1]
    marginals = np.zeros((schedule.batches, cells, width), np.float32)
    onsets = np.zeros((schedule.batches, cells), np.float32)
    kept = np.zeros((schedule.batches, cells, width - 1), np.uint64)
    last_states = np.zeros_like(task.states)
    label = "Gibbs sampling" if schedule.round == 1 else f"Gibbs sampling, round {schedule.round}"
    for chain, (batches, states) in enumerate(run_tasks(task, CHAINS, settings, label)):
        last_states[chain] = states
        for number, batch in zip(range(chain, schedule.batches, CHAINS), batches, strict=True):
            marginals[number] = batch.marginals
            onsets[number] = batch.onsets
            kept[number] = batch.kept
    return Draws(schedule, marginals, onsets, kept, last_states, Convergence.of(marginals))


def _focus(cone: Cone, convergence: Convergence) -> Array:
    """Per variable: its part of the coupled moves. Most go to those that moved least."""
    slowness = (1 / convergence.effective_samples).reshape(-1, cone.horizon).max(axis=1) ** 2
    relative = slowness / max(slowness.mean(), math.ulp(0))
    return np.asarray(np.minimum(_EVEN_SHARE + (1 - _EVEN_SHARE) * relative, _MOST_FOCUS))
