"""The sampled histories that walks end in, where the shocks come after period 0."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.lanes import WORDS
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler
from ripple_prob.pgm.histories import BlockWeights, WeightedSample
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import BLOCK, Settings

BATCHES = 16


@dataclass(frozen=True)
class Pasts:
    """Histories in independent batches. Those of one family stay together.

    Attributes
    ----------
    planes
        [period, plane, word]: the last periods before the first shock.
    lanes, weights
        For each batch, its histories and their weights. All weights together sum to 1.
    """

    planes: Array
    lanes: list[Array]
    weights: list[Array]

    @classmethod
    def before(cls, period: int, sampler: Sampler, settings: Settings) -> Pasts:
        if period == 0:
            nothing = np.zeros((0, sampler.planes, WORDS), np.uint64)
            return cls(nothing, [np.zeros(1, int)] * BATCHES, [np.full(1, 1 / BATCHES)] * BATCHES)
        task = partial(_last_periods, sampler, period)
        drawn = sampler.survivors(list(run_tasks(task, sampler.blocks, settings, "Sampling")))
        blocks = [weights for weights, _ in drawn]
        sample = WeightedSample.merged(blocks, sampler.samples, sampler.seed)
        lanes = np.concatenate(
            [BLOCK * place + np.arange(len(block.weights)) for place, block in enumerate(blocks)]
        )
        kept = sample.weights > 0
        _, family = np.unique(sample.families[kept], return_inverse=True)
        batch = family * BATCHES // (family.max() + 1)
        members = [batch == number for number in np.unique(batch)]
        return cls(
            planes=np.concatenate([planes for _, planes in drawn], axis=-1),
            lanes=[lanes[kept][mask] for mask in members],
            weights=[sample.weights[kept][mask] for mask in members],
        )

    def draw(self, batch: int, count: int, generator: np.random.Generator) -> Array:
        """The lanes of so many walks."""
        if len(self.lanes[batch]) == 1:
            return np.full(count, self.lanes[batch][0])
        weights = self.weights[batch]
        return generator.choice(self.lanes[batch], count, p=weights / weights.sum())


def _last_periods(
    sampler: Sampler, stop: int, block: int
) -> tuple[BlockWeights, Array] | ExtinctError:
    try:
        history = sampler.history(block)
    except ExtinctError as extinct:
        return extinct
    start = max(stop - sampler.network.longest_lag, 0)
    return history.block_weights(slice(sampler.lanes(block))), history.planes[start:stop].copy()
