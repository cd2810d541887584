"""The derivative of an expected score in every table and push at once.

This is measure-valued differentiation with a randomly chosen period. Each lane picks one period.
Putting a variable into each other state there, and replaying the consequences, says what its states
are worth. The derivative in any parameter of that variable's factor is the change in its
distribution times that worth: one replay serves them all. With many variables, `tracing` finds the
worth of all of them in one pass.

References
----------
Heidergott and Vázquez-Abad (2008). Measure-valued differentiation for Markov chains.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import Slopes
from ripple_prob.pgm.engines.particle.lanes import pack
from ripple_prob.pgm.engines.particle.moments import Moments
from ripple_prob.pgm.engines.particle.replay import Replay, Shock
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler, SamplerSource, Stream
from ripple_prob.pgm.engines.particle.tally import LaneScore
from ripple_prob.pgm.engines.particle.totals import sample_expectations
from ripple_prob.pgm.engines.reruns import finite_differences
from ripple_prob.pgm.network import Direction, Slice
from ripple_prob.pgm.query import Score
from ripple_prob.pgm.questions import Gradient, Lever
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import BLOCK, Settings

LEAST_TRACED = 100  # variables
# Where a change reaches far, replays of 512 lanes beat traces; but their work is quadratic.
MOST_REPLAYED = 5000

# A paired difference must be wide enough to see through the noise of weighted samples.
_DIFFERENCE_STEP = 0.05


def sample_gradient(
    question: Gradient, settings: Settings, source: SamplerSource = Sampler.of
) -> Slopes:
    """All derivatives from traces or replays, unless the levers move the observed past.

    The variables with levers have the same number of states, and all slices the same causes.
    """
    network = question.network
    query = question.query
    settings = settings.sized(network.cells)
    if not query.last_observed < question.start < network.periods:
        expect = partial(sample_expectations, source=source)
        return finite_differences(expect, question, _DIFFERENCE_STEP, settings)
    sampler = source(network, query, settings)
    if len(network) >= LEAST_TRACED:
        from ripple_prob.pgm.engines.particle.tracing.slopes import MOST_STATES, Tracing

        if network.most_states <= MOST_STATES:
            tracing = Tracing.of(question, sampler, settings)
            if tracing.share == 1 or len(network) > MOST_REPLAYED:
                return tracing.slopes(source, settings)
    return _replayed(question, sampler, settings)


def _replayed(question: Gradient, sampler: Sampler, settings: Settings) -> Slopes:
    needed = Replay.memory(question.network) * settings.threads
    require_memory(needed, "replaying this model", "use fewer periods")
    directions = [lever for lever in question.levers if isinstance(lever, Direction)]
    task = _GradientTask(sampler, question.score, directions, question.start)
    total = task.empty_moments()
    for moments in run_tasks(task, sampler.blocks, settings, "Sensitivity"):
        total.merge(moments)
    if not total.weight.all():
        raise sampler.extinction(max(question.query.likelihoods))
    columns = _columns_of(question.levers, len(directions))
    method = sampler.method(total.effective.item())
    floor = question.score.least_error(method.effective_samples)
    stderr = np.hypot(total.stderr[0, columns], floor)
    return Slopes(method, values=total.mean[0, columns], stderr=stderr)


def _columns_of(levers: Sequence[Lever], directions: int) -> list[int]:
    """Where each lever is among the moments: the directions come first, and then all causes."""
    columns = []
    next_direction = 0
    for lever in levers:
        if isinstance(lever, Direction):
            columns.append(next_direction)
            next_direction += 1
        else:
            columns.append(directions + lever)
    return columns


class _Picks(NamedTuple):
    """The period that each lane of a block picked."""

    period: Array  # [lane]
    distinct: Array  # the periods that any lane picked
    lanes_by_period: Array  # [distinct period, word]
    lanes_by_slice: list[Array]  # for each slice, the numbers of the lanes that picked in it
    past: Array  # [lag, variable, lane]: the states that long before the lane's period


class _GradientTask:
    """The derivatives from one block."""

    def __init__(
        self, sampler: Sampler, score: Score, directions: list[Direction], start: int
    ) -> None:
        self.sampler = sampler
        self.directions = directions
        self.start = start
        self.open_periods = sampler.network.periods - start
        self.readers = Readers.of(sampler.network)
        self.amounts = LaneScore(sampler, score).per_plane[None]
        # [variable], and one more: its run of the columns of causes.
        self.cause_columns = sampler.network.slices[0].cause_start + len(directions)
        self.directions_of: dict[int, list[int]] = {}
        for position, direction in enumerate(directions):
            self.directions_of.setdefault(direction.variable, []).append(position)

    def empty_moments(self) -> Moments:
        """[1, column]: a column for each direction, and then one for each cause."""
        return Moments.empty(1, self.cause_columns[-1])

    def __call__(self, block: int) -> Moments:
        sampler = self.sampler
        moments = self.empty_moments()
        try:
            replay = Replay(sampler, self.readers, block)
        except ExtinctError:
            return moments
        picks = self._pick_periods(replay, block)
        weights = moments.weigh(replay.history)
        for variable in np.flatnonzero(sampler.query.relevant(sampler.network)).tolist():
            causes = range(self.cause_columns[variable], self.cause_columns[variable + 1])
            columns = [*self.directions_of.get(variable, []), *causes]
            if columns:
                values = self._estimates(replay, picks, variable, len(columns))
                moments.sums[:, 0, columns] = Moments.sums_of(values, replay.history, *weights)
        return moments

    def _pick_periods(self, replay: Replay, block: int) -> _Picks:
        network = self.sampler.network
        generator = self.sampler.generator(block, Stream.GRADIENT_PERIODS)
        picked = self.start + generator.integers(self.open_periods, size=BLOCK)
        distinct = np.unique(picked)
        lanes_by_slice = [
            np.flatnonzero((start <= picked) & (picked < stop))
            for start, stop, _ in network.spans(network.periods)
        ]
        return _Picks(
            period=picked,
            distinct=distinct,
            lanes_by_period=pack(picked == distinct[:, None]),
            lanes_by_slice=lanes_by_slice,
            past=self._states_before(replay, picked),
        )

    def _states_before(self, replay: Replay, picked: Array) -> Array:
        """[lag, variable, lane]: states `lag` periods before each lane's own period."""
        network = self.sampler.network
        past = np.zeros((network.longest_lag + 1, len(network), BLOCK), np.int16)
        for period, planes in enumerate(replay.history.planes):
            lags = picked - period
            lanes = np.flatnonzero((lags >= 0) & (lags < len(past)))
            if len(lanes):
                states = self.sampler.states(planes, np.arange(len(network)))
                past[lags[lanes], :, lanes] = states[:, lanes].T
        return past

    def _estimates(self, replay: Replay, picks: _Picks, variable: int, parameters: int) -> Array:
        """[parameter, lane]: each lane's estimate of the derivatives in a variable's factor."""
        steps = self._worth_of_steps(replay, picks, variable)
        # One period stands for all the open ones. A forced cell does not depend on its factor.
        steps *= np.where(replay.held[picks.period, variable], 0, self.open_periods)[:, None]
        own = [self.directions[position] for position in self.directions_of.get(variable, [])]
        values = np.zeros((parameters, BLOCK))
        for index, part in enumerate(self.sampler.network.slices):
            lanes = picks.lanes_by_slice[index]
            changes = [direction.rows[index] for direction in own]
            values[:, lanes] = _derivatives(
                part, variable, picks.past, lanes, steps[lanes], changes
            )
        return values

    def _worth_of_steps(self, replay: Replay, picks: _Picks, variable: int) -> Array:
        """[lane, s]: the score gained by being in state s + 1 rather than s."""
        size = self.sampler.network.most_states
        entries = len(picks.distinct)
        worth = np.zeros((BLOCK, size))
        for turn in range(1, size):
            other = (picks.past[0, variable] + turn) % size
            planes = pack(other > np.arange(size - 1)[:, None])
            shock = Shock(
                period=picks.distinct,
                variable=np.full(entries, variable),
                lanes=picks.lanes_by_period,
                planes=np.tile(planes, (entries, 1, 1)),
            )
            worth[np.arange(BLOCK), other] = replay.changes(shock, self.amounts).sum(axis=(0, 1))
        return np.diff(worth, axis=1)


def _derivatives(
    part: Slice, variable: int, past: Array, lanes: Array, steps: Array, changes: list[Array | None]
) -> Array:
    """[parameter, lane]: for each of the `changes` to the own table, and then for each cause.

    The chance of a state of at most s is a product over the own table and all groups of causes,
    and whatever lowers that chance gains `steps` [lane, s].
    """
    size = steps.shape[1] + 1
    rows = _own_rows(part, variable, past, lanes, size)
    own_at_most = _at_most(part.rows[part.table_row[variable] + rows])
    causes = np.arange(part.cause_start[variable], part.cause_start[variable + 1])
    cause_above = _push_tails(part, causes, past, lanes, size)
    openers = np.flatnonzero(np.roll(part.cause_closes[causes], 1))
    group_above = np.multiply.reduceat(cause_above, openers) if len(causes) else cause_above
    group_at_most = 1 - group_above

    own_steps = group_at_most.prod(axis=0) * steps
    of_own = np.zeros((len(changes), len(lanes)))
    for position, change in enumerate(changes):
        if change is not None:
            of_own[position] = -(_at_most(change)[rows] * own_steps).sum(axis=1)

    # Scaling one cause scales its group's tail alike.
    of_groups = (group_above * _others_product(group_at_most) * own_at_most * steps).sum(axis=2)
    group_sizes = np.diff(openers, append=len(causes))
    return np.concatenate([of_own, np.repeat(of_groups, group_sizes, axis=0)])


def _at_most(rows: Array) -> Array:
    """[row, s]: the chance of a state of at most s, for every s but the highest."""
    return np.cumsum(rows, axis=1)[:, :-1]


def _own_rows(part: Slice, variable: int, past: Array, lanes: Array, size: int) -> Array:
    """[lane]: the row of a variable's own table that its parents select."""
    rows = np.zeros(len(lanes), dtype=np.int64)
    for entry in range(part.parent_start[variable], part.parent_start[variable + 1]):
        rows = rows * size + past[part.parent_lag[entry], part.parent[entry], lanes]
    return rows


def _push_tails(part: Slice, causes: Array, past: Array, lanes: Array, size: int) -> Array:
    """[cause, lane, s]: the chance that a cause pushes above state s."""
    lags = part.cause_lag[causes]
    windows = part.cause_window[causes]
    parents = part.cause_parent[causes]
    exposure = past[lags, parents][:, lanes]
    for older in range(1, int(windows.max(initial=0)) + 1):
        earlier = past[lags + np.minimum(older, windows), parents][:, lanes]
        exposure = np.minimum(exposure, earlier)
    exposed = exposure[..., None] > np.arange(size - 1)
    above = np.where(exposed, part.cause_strength[causes, None, None], 0.0)
    for position in np.flatnonzero(part.cause_row[causes] >= 0):
        matrix_rows = part.cause_row[causes[position]] + exposure[position]
        above[position] = 1 - _at_most(part.rows[matrix_rows])
    return above


def _others_product(factors: Array) -> Array:
    """For each entry of the first axis, the product of all the others, without dividing."""
    others = np.ones_like(factors)
    others[1:] = np.cumprod(factors[:-1], axis=0)
    others[:-1] *= np.cumprod(factors[:0:-1], axis=0)[::-1]
    return others
