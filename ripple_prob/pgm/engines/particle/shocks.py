"""What each of many shocks costs, by replaying one baseline with common random numbers."""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import Losses
from ripple_prob.pgm.engines import reruns
from ripple_prob.pgm.engines.particle.moments import Moments
from ripple_prob.pgm.engines.particle.replay import Replay, Shock
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler
from ripple_prob.pgm.engines.particle.tally import LaneScore
from ripple_prob.pgm.engines.particle.totals import sample_expectations
from ripple_prob.pgm.questions import Shocks
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

_LEAST_SHOCKS_PER_TASK = 128
_MOST_TASKS_PER_BLOCK = 8


def sample_shocks(shocks: Shocks, settings: Settings) -> Losses:
    """Replay the shocks that cannot affect any observation, and run the others in full."""
    network = shocks.network
    settings = settings.sized(network.cells)
    losses = reruns.no_losses_yet(sample_expectations, shocks, settings)
    needed = Replay.memory(network) * settings.threads
    require_memory(needed, "ranking this model", "use fewer periods or `threads=`")
    sampler = Sampler(network, shocks.query, settings.sample_count(1), settings.seed)
    observable = np.zeros(len(network), dtype=bool)
    if shocks.query.observations:
        observable = sampler.cone >= min(shocks.periods)
    seen = np.array([observable[group].any() for group in shocks.groups])
    if not seen.all():
        _replay(_ReplayTask(shocks, sampler, np.flatnonzero(~seen)), losses, settings)
    floors = [score.least_error(losses.method.effective_samples) for score in shocks.scores]
    losses.stderr[:, -1] = np.hypot(losses.stderr[:, -1], floors)
    return reruns.rerun_shocks(sample_expectations, shocks, np.flatnonzero(seen), losses, settings)


def _replay(task: _ReplayTask, losses: Losses, settings: Settings) -> None:
    totals = [Moments.empty(1, len(chunk), *losses.mean.shape[1:]) for chunk in task.chunks]
    results = run_tasks(task, len(totals) * task.sampler.blocks, settings, "Ranking")
    for index, moments in enumerate(results):
        totals[index % len(totals)].merge(moments)
    for chunk, moments in zip(task.chunks, totals, strict=True):
        losses.mean[chunk] = -moments.mean[0]
        losses.stderr[chunk] = moments.stderr[0]


class _ReplayTask:
    """One chunk of the shocks on one block."""

    def __init__(self, shocks: Shocks, sampler: Sampler, positions: Array) -> None:
        self.shocks = shocks
        self.sampler = sampler
        self.readers = Readers.of(sampler.network)
        chunks = np.clip(len(positions) // _LEAST_SHOCKS_PER_TASK, 1, _MOST_TASKS_PER_BLOCK)
        self.chunks = np.array_split(positions, int(chunks))
        self.amounts = np.array([LaneScore(sampler, score).per_plane for score in shocks.scores])

    def __call__(self, index: int) -> Moments:
        block, chunk = divmod(index, len(self.chunks))
        shocks = self.shocks
        network = shocks.network
        moments = Moments.empty(1, len(self.chunks[chunk]), network.periods + 1, len(shocks.scores))
        try:
            replay = Replay(self.sampler, self.readers, block)
        except ExtinctError:
            return moments
        weights = moments.weigh(replay.history, slice(None))
        amounts = self.amounts.copy()
        first_plane = self.sampler.layout.first_plane
        for slot, position in enumerate(self.chunks[chunk]):
            group = shocks.groups[position]
            own = [plane for v in group for plane in range(first_plane[v], first_plane[v + 1])]
            amounts[-1, own] = 0
            shock = Shock.forcing(group, shocks.periods, shocks.state, network.most_states)
            changes = replay.changes(shock, amounts)
            amounts[-1, own] = self.amounts[-1, own]
            in_all = changes.sum(axis=0)
            moments.sums[:, 0, slot, :-1] = Moments.sums_of(changes, replay.history, *weights)
            moments.sums[:, 0, slot, -1] = Moments.sums_of(in_all, replay.history, *weights)
        return moments
