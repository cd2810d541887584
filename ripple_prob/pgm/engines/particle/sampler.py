"""Sample blocks of 512 weighted histories, a stretch of periods at a time.

Only the last few periods are held. With evidence, a block is a particle filter (sequential
importance resampling) that runs twice on the same random numbers: first over the ancestors of the
evidence, to learn which histories survive, and then in full, with each history weighed by its
descendants. That gives the filter-smoother's answer without storing the histories.

References
----------
Gordon, Salmond and Smith (1993). Novel approach to nonlinear/non-Gaussian Bayesian state
estimation.
Kitagawa (1996). Monte Carlo filter and smoother for non-Gaussian nonlinear state space models.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TypeAlias, TypeVar

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.pgm.engines.particle.advance import Pass, advance, set_state
from ripple_prob.pgm.engines.particle.cone import NEVER_NEEDED, evidence_cone
from ripple_prob.pgm.engines.particle.draw import Frame, Thresholds
from ripple_prob.pgm.engines.particle.lanes import WORDS, pack, unpack, zeroed_rows
from ripple_prob.pgm.engines.particle.layout import Layout
from ripple_prob.pgm.engines.particle.lost_weight import checked_for_lost_weight
from ripple_prob.pgm.engines.particle.marks import NO_MARK, Marks, empty_mark_index
from ripple_prob.pgm.engines.particle.particles import Particles, resample
from ripple_prob.pgm.engines.particle.proposal import find_proposals
from ripple_prob.pgm.engines.particle.weigh import Workspace
from ripple_prob.pgm.histories import BlockWeights, WeightedSample
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Cell, Query, described
from ripple_prob.runtime.parallel import stop_if_cancelled
from ripple_prob.runtime.settings import BLOCK, Settings

__all__ = ["ExtinctError", "Sampler", "SamplerSource", "Stream", "Stretch", "set_state"]

# Planes held between two visits to Python: enough to hide the call, few enough for the cache.
_PLANES_PER_STRETCH = 8192
_UPDATES_PER_TASK = 100_000
_MOST_BLOCKS_PER_TASK = 5

T = TypeVar("T")


class Stream(IntEnum):
    """What a block draws random numbers for. Renumbering these would change seeded answers."""

    STATES = 0
    RESAMPLING = 1
    LOTTERIES = 2
    GRADIENT_PERIODS = 3
    SEARCH_STARTS = 4
    WALKS = 5


class ExtinctError(Exception):
    """No history of a block agreed with the observation on `cell`."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)  # so that it can be pickled
        self.cell = cell


@dataclass(frozen=True)
class Stretch:
    """Consecutive periods of one block, from `start`.

    Attributes
    ----------
    planes
        [period, plane, word]. The next stretch overwrites it.
    weights, log_scale
        [lane]: each lane's weight is `weights * exp(log_scale)`.
    families
        [lane]: the lane that it descends from at period 0; sorted. Families are independent.
    ancestors
        [lane]: if the block was resampled after this stretch, the lane that each lane continues.
    """

    block: int
    start: int
    planes: Array
    weights: Array
    log_scale: float
    families: Array
    ancestors: Array | None

    @property
    def stop(self) -> int:
        return self.start + len(self.planes)

    def block_weights(self, lanes: slice | Array = slice(None)) -> BlockWeights:
        """The weights and families of some lanes; by default, of all."""
        return BlockWeights(
            block=self.block,
            weights=self.weights[lanes],
            families=self.families[lanes],
            log_scale=self.log_scale,
        )


class Sampler:
    """Draws the histories of one query. Block `b` is the same wherever it is drawn.

    Attributes
    ----------
    planes, blocks
        How many planes a period has, and how many blocks the samples make.
    cone
        [variable]: the last period in which it can affect an observation, or -1. Without
        evidence, the last in which it is drawn.
    filters
        Whether the histories are weighed by evidence, and so may be resampled.
    """

    def __init__(self, network: Network, query: Query, samples: int, seed: int) -> None:
        self.network = network
        self.query = query
        self.samples = samples
        self.seed = seed
        self.layout = Layout.of(network)
        self.thresholds = [Thresholds.of(part, self.layout) for part in network.slices]
        self.marks = Marks.of(network, query, find_proposals(network, query))
        self.planes = int(self.layout.first_plane[-1])
        self.blocks = math.ceil(samples / BLOCK)
        relevant = query.relevant(network)
        self._needed_until = np.where(relevant, network.periods, NEVER_NEEDED).astype(np.int32)
        self.cone = evidence_cone(network, query) if query.observations else self._needed_until
        self.filters = bool(query.observations)
        self._longest_lag = network.longest_lag
        self._log_totals: dict[int, float] = {}  # of the blocks that were weighed in this process

    @classmethod
    def of(cls, network: Network, query: Query, settings: Settings) -> Sampler:
        """The sampler that some settings ask for."""
        return cls(network, query, settings.sample_count(network.cells), settings.seed)

    def method(self, effective: float) -> Method:
        """How an answer was made, if the weights of its families are worth `effective` samples."""
        return self._checked(Method.sampled(self.samples, self.seed, effective))

    def judged(self, sample: WeightedSample, values: Array | None = None) -> WeightedSample:
        """A sample of these histories with its method, for the mean of `values` [history]."""
        return replace(sample, method=self._checked(sample.method))

    def families(self, block: int) -> Array:
        """[lane]: each lane's family before any resampling."""
        return np.arange(BLOCK)

    def tasks(self, passes: int = 1) -> list[range]:
        """Runs of blocks, each worth handing to a worker. They depend on the model alone."""
        updates = self.network.cells * passes
        size = int(np.clip(_UPDATES_PER_TASK // updates, 1, _MOST_BLOCKS_PER_TASK))
        blocks = range(self.blocks)
        return [blocks[first : first + size] for first in blocks[::size]]

    def lanes(self, block: int) -> int:
        """How many lanes of a block are in use: all, but for the last block."""
        return min(BLOCK, self.samples - block * BLOCK)

    def generator(self, block: int, stream: int) -> np.random.Generator:
        """An independent source of random numbers for each block and `Stream`."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block, stream)))

    def noise(self, block: int) -> Array:
        """[period, word]: the counters that a block's random streams start from."""
        source = self.generator(block, Stream.STATES).bit_generator
        return np.asarray(source.random_raw((self.network.periods, WORDS)))

    def frame(self, slice_index: int, ring: Array, back: Array) -> Frame:
        """What a kernel needs to draw the periods of one slice into `ring` [row, word]."""
        return Frame(
            part=self.network.slices[slice_index],
            thresholds=self.thresholds[slice_index],
            layout=self.layout,
            ring=ring,
            back=back,
        )

    def stretches(self, block: int) -> Iterator[Stretch]:
        """All periods of a block, weighed by all the evidence (or, to filter, that so far).

        Raises `ExtinctError` if no history of the block agrees with the evidence.
        """
        filtered = self._filter(block, self._needed_until, self.network.periods)
        if self.query.filtering or not self.filters:
            yield from filtered
            return
        weights, log_scale = self._smoothing_weights(block)
        for stretch in filtered:
            yield replace(stretch, weights=weights[-1], log_scale=log_scale)
            if stretch.ancestors is not None:
                weights.pop()

    def cone_stretches(self, block: int) -> Iterator[Stretch]:
        """The observed periods of a block, with only the ancestors of the evidence drawn."""
        return self._filter(block, self.cone, self.query.last_observed + 1)

    def history(self, block: int) -> Stretch:
        """A block's whole histories as one stretch, each lane followed through resampling."""
        planes = zeroed_rows(self.network.periods, self.planes)
        generations = []  # the periods before each resampling, and the ancestors that it chose
        start = 0
        for stretch in self.stretches(block):
            planes[stretch.start : stretch.stop] = stretch.planes
            if stretch.ancestors is not None:
                generations.append((range(start, stretch.stop), stretch.ancestors))
                start = stretch.stop
        lineage = np.arange(BLOCK)
        for periods, ancestors in reversed(generations):
            lineage = ancestors[lineage]
            for period in periods:
                _copy_lanes(planes[period], lineage)
        return replace(stretch, start=0, planes=planes)

    def states(self, planes: Array, variables: Array) -> Array:
        """[..., variable, lane]: the states of some variables, from [..., plane, word]."""
        first_plane = self.layout.first_plane[variables]
        sizes = self.layout.sizes[variables]
        states = np.zeros((*planes.shape[:-2], len(first_plane), BLOCK), dtype=np.int16)
        for plane in range(int(sizes.max(initial=1)) - 1):
            has_plane = sizes - 1 > plane
            states[..., has_plane, :] += unpack(planes[..., first_plane[has_plane] + plane, :])
        return states

    def survivors(self, outcomes: Sequence[T | ExtinctError]) -> list[T]:
        """The outcomes of the blocks that agree with the evidence, or an error if none does."""
        alive = [outcome for outcome in outcomes if not isinstance(outcome, ExtinctError)]
        if not alive:
            deaths = [outcome.cell for outcome in outcomes if isinstance(outcome, ExtinctError)]
            raise self.extinction(max(deaths))
        return alive

    def extinction(self, cell: Cell) -> ImpossibleEvidenceError:
        """The error for a run in which no block got past the observation on `cell`."""
        return ImpossibleEvidenceError(
            f"none of the {self.samples:,} samples agrees with "
            f"{described(self.query.label(cell))}: given the others it is impossible, or too rare "
            "for this engine; `engine='gibbs'` tells which"
        )

    def _checked(self, method: Method) -> Method:
        return checked_for_lost_weight(method, self.network, self.query, self._log_evidence)

    def _log_evidence(self) -> float:
        """The logarithm of the mean weight. A block that dies out adds nothing."""
        for block in range(self.blocks):
            if block not in self._log_totals:
                with suppress(ExtinctError):
                    self._smoothing_weights(block)
        total = np.logaddexp.reduce(sorted(self._log_totals.values()))
        return float(total) - math.log(self.samples) + self.query.log_likelihood_scale

    def _smoothing_weights(self, block: int) -> tuple[list[Array], float]:
        """Each generation's weights [lane], the last generation first, and their log-scale.

        A lane's weight is the sum of the final weights of its descendants.
        """
        resamplings = []
        for stretch in self.cone_stretches(block):
            if stretch.ancestors is not None:
                resamplings.append(stretch.ancestors)
        self._log_totals[block] = stretch.log_scale + math.log(stretch.weights.sum())
        weights = [stretch.weights]
        for ancestors in reversed(resamplings):
            weights.append(np.bincount(ancestors, weights[-1], BLOCK))
        return weights, stretch.log_scale

    def _filter(self, block: int, needed_until: Array, horizon: int) -> Iterator[Stretch]:
        """The periods before `horizon`, each stretch weighed by the evidence so far."""
        run = self._start_pass(block, needed_until, horizon)
        ring = zeroed_rows(run.depth, self.planes)
        lags = np.arange(run.depth + self._longest_lag + 2)  # lag 1 is prefetched even if unused
        back = -lags % run.depth * self.planes
        particles = Particles.start(run.lanes)
        work = Workspace.empty(self.network.most_states)
        offsets = self.generator(block, Stream.RESAMPLING)
        families = self.families(block)
        start = 0
        while start < horizon:
            stop_if_cancelled()
            frame = self.frame(self.network.slice_index(start), ring.reshape(-1, WORDS), back)
            limit = self._stretch_limit(start, run.depth, horizon)
            stop, uneven, failed = advance(frame, self.marks, particles, work, run, start, limit)
            if failed != NO_MARK:
                raise ExtinctError(self.marks.cell(failed))
            weights = particles.weights.copy()
            ancestors = None
            if uneven and stop <= self.query.last_observed:
                ancestors = resample(particles, run.lanes, offsets.random())
            slot = start % run.depth
            yield Stretch(
                block=block,
                start=start,
                planes=ring[slot : slot + stop - start],
                weights=weights,
                log_scale=float(particles.log_scale[0]),
                families=families,
                ancestors=ancestors,
            )
            if ancestors is not None:
                families = families[ancestors]
                for recent in range(max(stop - self._longest_lag, 0), stop):
                    _copy_lanes(ring[recent % run.depth], ancestors)
            start = stop

    def _start_pass(self, block: int, needed_until: Array, horizon: int) -> Pass:
        lanes = self.lanes(block)
        periods_per_stretch = min(_PLANES_PER_STRETCH // (self.planes + 1), horizon)
        return Pass(
            lanes=lanes,
            active=pack(np.arange(BLOCK) < lanes),
            depth=max(self._longest_lag + 1, periods_per_stretch),
            noise=self.noise(block),
            needed_until=needed_until,
            mark_of=empty_mark_index(self.network),
            given_until=np.full(len(self.network), NEVER_NEEDED, np.int32),
            given=zeroed_rows(0, self.planes),
        )

    def _stretch_limit(self, start: int, depth: int, horizon: int) -> int:
        """A stretch keeps to one turn of the ring, one slice and, to filter, one set of weights."""
        limit = min(horizon, start - start % depth + depth)
        next_slice = self.network.slice_index(start) + 1
        if next_slice < len(self.network.starts):
            limit = min(limit, self.network.starts[next_slice])
        if self.query.filtering:
            limit = min(limit, self.marks.next_marked(start))
        return limit


SamplerSource: TypeAlias = Callable[[Network, Query, Settings], Sampler]
"""Where a method gets its histories: `Sampler.of`, or an engine that draws the past its own way."""


def _copy_lanes(rows: Array, ancestors: Array) -> None:
    """Give each lane of `rows` [plane, word] the bits of its ancestor."""
    for first in range(0, len(rows), _PLANES_PER_STRETCH):
        chunk = rows[first : first + _PLANES_PER_STRETCH]
        chunk[:] = pack(unpack(chunk).take(ancestors, axis=1))
