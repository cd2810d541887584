"""Sample blocks of 512 weighted histories, a stretch of periods at a time.

Only the last few periods are held. With evidence, a block is a particle filter that runs twice
on the same random numbers: first over the ancestors of the evidence, to learn which histories
survive, and then in full, with each history weighed by its descendants.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.pgm.engines.particle.draw import Layout, Odds, draw
from ripple_prob.pgm.engines.particle.lanes import (
    WORDS,
    load,
    pack,
    splat,
    store,
    unpack,
    zeroed_rows,
)
from ripple_prob.pgm.engines.particle.marks import Marks
from ripple_prob.pgm.engines.particle.proposal import evidence_cone, find_guides
from ripple_prob.pgm.engines.particle.weigh import (
    FIRST_TRUST,
    Particles,
    draw_weighted,
    selection_is_uneven,
    settle_weights,
)
from ripple_prob.pgm.histories import BlockWeights
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.query import Cell, Query
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.parallel import stop_if_cancelled
from ripple_prob.runtime.settings import BLOCK

# Planes held between two visits to Python: enough to hide the call, few enough for the cache.
_PLANES_PER_STRETCH = 8192
_UPDATES_PER_TASK = 100_000

T = TypeVar("T")


class ExtinctError(Exception):
    """No history of a block agreed with the observation on `cell`."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)  # so that it can be pickled
        self.cell = cell


@dataclass(frozen=True)
class Stretch:
    """Consecutive periods of one block. `planes` is overwritten by the next stretch.

    Attributes
    ----------
    planes
        [period, plane, word].
    weights, log_scale
        Each lane's weight is `weights * exp(log_scale)`.
    families
        The lane that each lane descends from at period 0; sorted. Families are independent.
    ancestors
        If the block was resampled after this stretch, the lane that each lane continues.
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

    def block_weights(self) -> BlockWeights:
        return BlockWeights(self.block, self.weights, self.families, self.log_scale)


class Sampler:
    """Draws the histories of one query. Block `b` is the same wherever it is drawn."""

    def __init__(self, network: Network, query: Query, samples: int, seed: int) -> None:
        self.network, self.query, self.samples, self.seed = network, query, samples, seed
        self.layout = Layout.of(network)
        self.odds = [Odds.of(part, self.layout) for part in network.slices]
        self.marks = Marks.of(network, query, find_guides(network, query))
        self.planes = int(self.layout.first_plane[-1])
        self.blocks = -(-samples // BLOCK)
        self._needed = np.where(query.relevant(network), network.periods, -1).astype(np.int32)
        self.cone = evidence_cone(network, query) if query.observations else self._needed
        self._lags = network.longest_lag

    def tasks(self, passes: int = 1) -> list[range]:
        """Runs of blocks, each worth handing to a worker. They depend on the model alone."""
        cells = len(self.network) * self.network.periods * passes
        size = int(np.clip(_UPDATES_PER_TASK // cells, 1, 5))
        return [range(b, min(b + size, self.blocks)) for b in range(0, self.blocks, size)]

    def lanes(self, block: int) -> int:
        return min(BLOCK, self.samples - block * BLOCK)

    def generator(self, block: int, stream: int) -> np.random.Generator:
        """An independent source of random numbers for each block and purpose."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block, stream)))

    def noise(self, block: int) -> Array:
        """[period, word]: the counters that a block's random streams start from."""
        source = self.generator(block, stream=0).bit_generator
        return np.asarray(source.random_raw((self.network.periods, WORDS)))

    def stretches(self, block: int) -> Iterator[Stretch]:
        """All periods of a block, weighed by all the evidence (or, to filter, that so far).

        Raises `ExtinctError` if no history of the block agrees with the evidence.
        """
        full = self._run(block, self._needed, self.network.periods)
        if self.query.filtering or not self.query.observations:
            yield from full
            return
        lineage = []
        for last in self._run(block, self.cone, self.query.last_observed + 1):
            if last.ancestors is not None:
                lineage.append(last.ancestors)
        weights = [last.weights]
        for ancestors in reversed(lineage):
            weights.append(np.bincount(ancestors, weights[-1], BLOCK))
        for stretch in full:
            yield replace(stretch, weights=weights[-1], log_scale=last.log_scale)
            if stretch.ancestors is not None:
                weights.pop()

    def history(self, block: int) -> Stretch:
        """A block's whole histories as one stretch, each lane followed through resampling."""
        planes = zeroed_rows(self.network.periods, self.planes)
        resampled = []
        for stretch in self.stretches(block):
            planes[stretch.start : stretch.stop] = stretch.planes
            if stretch.ancestors is not None:
                resampled.append((stretch.stop, stretch.ancestors))
        lineage = np.arange(BLOCK)
        while resampled:
            stop, ancestors = resampled.pop()
            lineage = ancestors[lineage]
            for period in range(resampled[-1][0] if resampled else 0, stop):
                _copy_lanes(planes[period], lineage)
        return replace(stretch, start=0, planes=planes)

    def states(self, planes: Array, variables: Array) -> Array:
        """[..., variable, lane]: the states of some variables, from [..., plane, word]."""
        first, sizes = self.layout.first_plane[variables], self.layout.sizes[variables]
        states = np.zeros((*planes.shape[:-2], len(first), BLOCK), dtype=np.int16)
        for plane in range(int(sizes.max(initial=1)) - 1):
            has = sizes - 1 > plane
            states[..., has, :] += unpack(planes[..., first[has] + plane, :])
        return states

    def survivors(self, outcomes: Sequence[T | ExtinctError]) -> list[T]:
        """The outcomes of the blocks that agree with the evidence, or an error if none does."""
        alive = [outcome for outcome in outcomes if not isinstance(outcome, ExtinctError)]
        if not alive:
            deaths = [outcome.cell for outcome in outcomes if isinstance(outcome, ExtinctError)]
            raise self.extinction(max(deaths))
        return alive

    def extinction(self, cell: Cell) -> ImpossibleEvidenceError:
        return ImpossibleEvidenceError(
            f"none of the {self.samples:,} samples agrees with the observation "
            f"{self.query.label(cell)}: given the others it is impossible, or too rare for this "
            "many samples; check it, draw more samples, or use the exact engine"
        )

    def _run(self, block: int, needed_until: Array, horizon: int) -> Iterator[Stretch]:
        network, lanes, noise = self.network, self.lanes(block), self.noise(block)
        depth = max(self._lags + 1, min(_PLANES_PER_STRETCH // (self.planes + 1), horizon))
        ring = zeroed_rows(depth, self.planes)
        work = Particles.start(lanes, network.most_states)
        active = pack(work.weights > 0)
        back = np.zeros(self._lags + 2, np.int64)
        mark_of = np.full(len(network), -1, np.int32)
        offsets = self.generator(block, stream=1)
        families, period = np.arange(BLOCK), 0
        while period < horizon:
            stop_if_cancelled()
            index, slot = network.slice_index(period), period % depth
            stop, uneven, failed = _advance(
                network.slices[index],
                self.odds[index],
                self.layout,
                self.marks,
                work,
                ring.reshape(-1, WORDS),
                (
                    depth,
                    lanes,
                    period,
                    self._stretch_end(period, min(horizon, period - slot + depth)),
                ),
                noise,
                active,
                needed_until,
                back,
                mark_of,
            )
            if failed >= 0:
                raise ExtinctError(self.marks.cell(failed))
            drawn = ring[slot : slot + stop - period]
            weights, log_scale = work.weights.copy(), float(work.log_scale[0])
            resample = uneven and stop <= self.query.last_observed
            ancestors = _resample(work, lanes, offsets.random()) if resample else None
            yield Stretch(block, period, drawn, weights, log_scale, families, ancestors)
            if ancestors is not None:
                families = families[ancestors]
                for recent in range(max(stop - self._lags, 0), stop):
                    _copy_lanes(ring[recent % depth], ancestors)
            period = stop

    def _stretch_end(self, period: int, limit: int) -> int:
        """A stretch keeps to one slice and, when filtering, to one set of weights."""
        following = self.network.slice_index(period) + 1
        limit = min([limit, *self.network.starts[following : following + 1]])
        if self.query.filtering:
            starts = self.marks.start
            limit = min(limit, int(np.searchsorted(starts, starts[period + 1], side="right")) - 1)
        return limit


def _resample(work: Particles, lanes: int, offset: float) -> Array:
    """Systematic resampling, which keeps families in order.

    Half the odds ignore the guide's corrections. Otherwise a history that holds a rare cause
    would be dropped before the observation that it explains.
    """
    odds = (work.weights / work.weights.sum() + work.fit / work.fit.sum()) / 2
    ancestors = np.searchsorted(np.cumsum(odds), (np.arange(BLOCK) + offset) / lanes, side="right")
    ancestors = np.minimum(ancestors, np.flatnonzero(odds)[-1])
    work.trust[:] = work.trust[ancestors]
    work.fit[:] = np.arange(BLOCK) < lanes
    work.weights[:] = work.fit * work.weights[ancestors] / (lanes * odds[ancestors])
    return np.asarray(ancestors)


def _copy_lanes(rows: Array, ancestors: Array) -> None:
    for first in range(0, len(rows), _PLANES_PER_STRETCH):
        chunk = rows[first : first + _PLANES_PER_STRETCH]
        chunk[:] = pack(unpack(chunk).take(ancestors, axis=1))


@inlined
def set_state(ring: Array, row: int, size: int, state: int) -> None:
    """Put a variable in one state in every lane."""
    for plane in range(size - 1):
        store(ring, row + plane, splat(-1 if plane < state else 0))


@kernel
def _advance(
    part: Slice,
    odds: Odds,
    layout: Layout,
    marks: Marks,
    work: Particles,
    ring: Array,
    extent: tuple[int, int, int, int],
    noise: Array,
    active: Array,
    needed_until: Array,
    back: Array,
    mark_of: Array,
) -> tuple[int, bool, int]:
    """Draw periods until `stop`, or until the weights call for resampling.

    Returns the next period, whether to resample, and the mark that killed the block or -1.
    """
    depth, lanes, start, stop = extent
    for period in range(start, stop):
        for lag in range(len(back)):
            back[lag] = (period - lag) % depth * layout.first_plane[-1]
        for mark in range(marks.start[period], marks.start[period + 1]):
            mark_of[marks.variable[mark]] = mark
        counter, observed = load(noise, period), False
        for variable in part.order:
            mark = mark_of[variable]
            if mark >= 0:
                mark_of[variable] = -1
                state = marks.forced[mark]
                if state >= 0:
                    set_state(
                        ring, back[0] + layout.first_plane[variable], layout.sizes[variable], state
                    )
                    work.log_scale[0] += np.log(marks.likelihood[mark, state])
                    continue
                observed |= marks.observed[mark]
                if not draw_weighted(part, odds, layout, ring, back, counter, marks, mark, work):
                    return period, False, int(mark)
            elif needed_until[variable] >= period:
                draw(
                    part, odds, layout, ring, back, counter, variable, load(active, 0), work.scratch
                )
        if marks.start[period + 1] > marks.start[period]:
            settle_weights(work)
        for lane in range(BLOCK if observed else 0):
            work.trust[lane] = max(work.trust[lane], FIRST_TRUST)
        if observed and selection_is_uneven(work, lanes):
            return period + 1, True, -1
    return stop, False, -1
