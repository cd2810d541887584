"""Continue the drawn pasts with the forward kernel, so that all its methods serve this engine too.

The histories of one batch are a *family*: they are related, and batches are nearly independent.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.past import Past, draw_past
from ripple_prob.pgm.engines.gibbs.schedule import WORD
from ripple_prob.pgm.engines.particle.advance import Pass
from ripple_prob.pgm.engines.particle.cone import NEVER_NEEDED
from ripple_prob.pgm.engines.particle.lanes import WORDS, zeroed_rows
from ripple_prob.pgm.engines.particle.sampler import Sampler
from ripple_prob.pgm.histories import WeightedSample
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.surgery import run_positions
from ripple_prob.runtime.settings import BLOCK, Settings


class Continuation(Sampler):
    """Equally weighted histories: the cone's cells are copied from a past, and the others drawn.

    The network may have more variables than the one that the past was drawn for.
    """

    def __init__(self, network: Network, query: Query, samples: int, seed: int, past: Past) -> None:
        super().__init__(network, replace(query, observations=()), samples, seed)
        added = len(network) - len(past.last_period)
        self.cone = np.pad(past.last_period, (0, added), constant_values=NEVER_NEEDED)
        self.query = query
        self.filters = False
        self._method = past.method
        self._schedule = past.draws.schedule
        self._horizon = past.horizon
        members = past.members
        self._planes, owners = run_positions(
            self.layout.first_plane[members], network.sizes[members] - 1
        )
        self._owners = owners
        self._levels = self._planes - self.layout.first_plane[members][owners]
        self._kept = past.draws.kept

    @classmethod
    def of(cls, network: Network, query: Query, settings: Settings) -> Continuation:
        return cls.after(draw_past(network, query, settings), network, query, settings)

    @classmethod
    def after(cls, past: Past, network: Network, query: Query, settings: Settings) -> Continuation:
        """The continuation of a past that is already drawn."""
        return cls(network, query, settings.sample_count(network.cells), settings.seed, past)

    def method(self, effective: float) -> Method:
        return self._method

    def judged(self, sample: WeightedSample, values: Array | None = None) -> WeightedSample:
        """With `values`, the effective sample size is theirs, and else the least settled cell's."""
        if values is None:
            return replace(sample, method=self._method)
        variance = sample.weights @ np.square(values - sample.weights @ values)
        squared_error = np.square(sample.residuals(values)).sum()
        effective = variance / squared_error if np.ptp(values) > 0 else np.inf
        effective = float(np.clip(effective, self._method.effective_samples, self.samples))
        return replace(sample, method=replace(self._method, effective_samples=effective))

    def families(self, block: int) -> Array:
        return np.arange(BLOCK) // self._schedule.lanes

    def batches(self, block: int) -> range:
        """The batches that a block's families continue, in order."""
        first = block * BLOCK // self._schedule.lanes
        return range(first, first + int(self.families(block)[self.lanes(block) - 1]) + 1)

    def _start_pass(self, block: int, needed_until: Array, horizon: int) -> Pass:
        run = super()._start_pass(block, needed_until, horizon)
        return run._replace(given_until=self.cone, given=self._given(block))

    def _given(self, block: int) -> Array:
        """[period, plane, word]: each batch's kept histories, repeated to fill its lanes."""
        lanes = self._schedule.lanes
        words = np.zeros((self._horizon, len(self._planes), WORDS), np.uint64)
        for family, batch in enumerate(self.batches(block)):
            by_member = self._kept[batch].reshape(-1, self._horizon, self._kept.shape[2])
            bits = by_member[self._owners, :, self._levels].T
            filled = self._schedule.kept
            while filled < min(lanes, WORD):
                bits = bits | (bits << np.uint64(filled))
                filled *= 2
            word, shift = divmod(family * lanes, WORD)
            words[:, :, word : word + max(lanes // WORD, 1)] |= bits[..., None] << np.uint64(shift)
        given = zeroed_rows(self._horizon, self.planes)
        given[:, self._planes] = words
        return given


class Unobserved(Sampler):
    """This engine where nothing is observed: the cone is empty, and all is drawn forward."""

    def method(self, effective: float) -> Method:
        return replace(super().method(effective), engine="gibbs")

    def judged(self, sample: WeightedSample, values: Array | None = None) -> WeightedSample:
        return replace(sample, method=replace(sample.method, engine="gibbs"))
