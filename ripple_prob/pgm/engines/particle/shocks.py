"""What each of many shocks costs, by replaying one baseline with common random numbers."""

from __future__ import annotations

from functools import partial

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import counted
from ripple_prob.pgm.answers import Losses
from ripple_prob.pgm.engines import reruns
from ripple_prob.pgm.engines.particle.moments import Moments
from ripple_prob.pgm.engines.particle.replay import Replay, Shock
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler, SamplerSource
from ripple_prob.pgm.engines.particle.tally import LaneScore
from ripple_prob.pgm.engines.particle.totals import sample_expectations
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.questions import Expectations, Shocks
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

LEAST_SCREENED = 1000

_LEAST_SHOCKS_PER_TASK = 128
_MOST_TASKS_PER_BLOCK = 8


def sample_shocks(shocks: Shocks, settings: Settings, source: SamplerSource = Sampler.of) -> Losses:
    """Replay the shocks that cannot affect any observation, and run the others in full.

    Very many are screened all at once, and only the closest rivals for the top are replayed.
    """
    network = shocks.network
    settings = settings.sized(network.cells)
    expect = partial(sample_expectations, source=source)
    if len(shocks.groups) >= LEAST_SCREENED:
        from ripple_prob.pgm.engines.particle.screening.screen import can_screen

        if can_screen(shocks):
            return _screened(shocks, source, settings)
    losses = reruns.no_losses_yet(expect, shocks, settings)
    needed = Replay.memory(network) * settings.threads
    require_memory(needed, "ranking this model", "use fewer periods or `threads=`")
    sampler = source(network, shocks.query, settings)
    seen = _reaches_evidence(shocks, sampler)
    if not seen.all():
        _replay(_ReplayTask(shocks, sampler, np.flatnonzero(~seen)), losses, settings)
    return reruns.rerun_shocks(expect, shocks, np.flatnonzero(seen), losses, settings)


def _screened(shocks: Shocks, source: SamplerSource, settings: Settings) -> Losses:
    from ripple_prob.pgm.engines.particle.screening.rivals import rivals
    from ripple_prob.pgm.engines.particle.screening.screen import screen

    sampler = source(shocks.network, shocks.query, settings)
    method = Method.sampled(sampler.samples, sampler.seed)
    if shocks.query.observations:  # the baseline shows how well the samples fit them
        baseline = Expectations(shocks.network, shocks.query, shocks.scores[:1])
        method = sample_expectations(baseline, settings, source).method
    found = screen(shocks, sampler, settings)
    chosen = rivals(shocks, found)
    note = (
        f"all {len(shocks.groups):,} shocks were screened at once, by {found.walks:,} walks back "
        "from random firms and periods, so the peak and the timing of a small loss are rough"
    )
    if len(chosen):
        note += f"; {counted(len(chosen), 'close rival')} for the top then got fresh samples"
    losses = Losses(method.noted(note), mean=found.mean, stderr=found.stderr)
    if len(chosen):
        # Fresh figures replace those that they were picked for, which flatter them.
        _replay(_ReplayTask(shocks, sampler, chosen), losses, settings)
    return losses


def _reaches_evidence(shocks: Shocks, sampler: Sampler) -> Array:
    """[shock]: whether it can affect an observation, and so change the weights."""
    if not shocks.query.observations:
        return np.zeros(len(shocks.groups), dtype=bool)
    observable = sampler.cone >= min(shocks.periods)
    return np.array([observable[group].any() for group in shocks.groups])


def _replay(task: _ReplayTask, losses: Losses, settings: Settings) -> None:
    """Fill in the losses of the task's shocks."""
    floors = [score.least_error(losses.method.effective_samples) for score in task.shocks.scores]
    totals = [task.empty_moments(chunk) for chunk in task.chunks]
    results = run_tasks(task, len(totals) * task.sampler.blocks, settings, "Ranking")
    for index, moments in enumerate(results):
        totals[index % len(totals)].merge(moments)
    for chunk, moments in zip(task.chunks, totals, strict=True):
        losses.mean[chunk] = -moments.mean[0]
        losses.stderr[chunk] = moments.stderr[0]
        losses.stderr[chunk, -1] = np.hypot(losses.stderr[chunk, -1], floors)


class _ReplayTask:
    """One chunk of the shocks on one block."""

    def __init__(self, shocks: Shocks, sampler: Sampler, positions: Array) -> None:
        self.shocks = shocks
        self.sampler = sampler
        self.readers = Readers.of(sampler.network)
        chunks = np.clip(len(positions) // _LEAST_SHOCKS_PER_TASK, 1, _MOST_TASKS_PER_BLOCK)
        self.chunks = np.array_split(positions, int(chunks))
        self.amounts = np.array([LaneScore(sampler, score).per_plane for score in shocks.scores])

    def empty_moments(self, chunk: Array) -> Moments:
        """[1, shock, period, score]. One more period at the end holds the total."""
        periods = self.shocks.network.periods
        return Moments.empty(1, len(chunk), periods + 1, len(self.shocks.scores))

    def __call__(self, index: int) -> Moments:
        block, chunk_index = divmod(index, len(self.chunks))
        chunk = self.chunks[chunk_index]
        moments = self.empty_moments(chunk)
        try:
            replay = Replay(self.sampler, self.readers, block)
        except ExtinctError:
            return moments
        weights = moments.weigh(replay.history)
        amounts = self.amounts.copy()  # other threads read the original
        for slot, position in enumerate(chunk):
            changes = self._changes(replay, self.shocks.groups[position], amounts)
            in_all = changes.sum(axis=0)
            moments.sums[:, 0, slot, :-1] = Moments.sums_of(changes, replay.history, *weights)
            moments.sums[:, 0, slot, -1] = Moments.sums_of(in_all, replay.history, *weights)
        return moments

    def _changes(self, replay: Replay, group: Array, amounts: Array) -> Array:
        """[period, score, lane]: what one shock changes. The last score leaves out the group.

        `amounts` [score, plane] is edited and put back, which is cheaper than a copy per shock.
        """
        shocks = self.shocks
        first_plane = self.sampler.layout.first_plane
        own_planes: list[int] = []
        for variable in group:
            own_planes += range(first_plane[variable], first_plane[variable + 1])
        shock = Shock.forcing(group, shocks.periods, shocks.state, shocks.network.most_states)
        amounts[-1, own_planes] = 0
        changes = replay.changes(shock, amounts)
        amounts[-1, own_planes] = self.amounts[-1, own_planes]
        return changes
