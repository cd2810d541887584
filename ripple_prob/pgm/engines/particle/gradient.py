"""The derivative of an expected score in every table and push at once.

Each lane picks one period. Putting a variable into each other state there, and replaying the
consequences, says what its states are worth. The derivative in any parameter of that variable's
factor is the change in its distribution times that worth: one replay serves them all.
"""

from __future__ import annotations

import itertools

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import Slopes
from ripple_prob.pgm.engines.particle.lanes import pack
from ripple_prob.pgm.engines.particle.moments import Moments
from ripple_prob.pgm.engines.particle.replay import Replay, Shock
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler
from ripple_prob.pgm.engines.particle.tally import LaneScore
from ripple_prob.pgm.engines.particle.totals import sample_expectations
from ripple_prob.pgm.engines.reruns import finite_differences
from ripple_prob.pgm.network import Direction, Slice
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Score
from ripple_prob.pgm.questions import Gradient
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import BLOCK, Settings

# A paired difference must be wide enough to see through the noise of weighted samples.
_DIFFERENCE_STEP = 0.05


def sample_gradient(question: Gradient, settings: Settings) -> Slopes:
    """All derivatives from one replay per variable, unless the levers move the observed past.

    The variables with levers have the same number of states, and all slices the same causes.
    """
    network = question.network
    query = question.query
    settings = settings.sized(network.cells)
    if not query.last_observed < question.start < network.periods:
        return finite_differences(sample_expectations, question, _DIFFERENCE_STEP, settings)
    needed = Replay.memory(network) * settings.threads
    require_memory(needed, "replaying this model", "use fewer periods")
    sampler = Sampler(network, query, settings.sample_count(1), settings.seed)
    directions = [lever for lever in question.levers if isinstance(lever, Direction)]
    task = _GradientTask(sampler, question.score, directions, question.start)
    # A column for each direction, and then one for each cause.
    total = Moments.empty(1, len(directions) + len(network.slices[0].cause_parent))
    for moments in run_tasks(task, sampler.blocks, settings, "Sensitivity"):
        total.merge(moments)
    if not total.weight.all():
        raise sampler.extinction(max(query.likelihoods))
    direction_columns = itertools.count()
    columns = [
        next(direction_columns) if isinstance(lever, Direction) else len(directions) + lever
        for lever in question.levers
    ]
    method = Method.sampled(sampler.samples, settings.seed, total.effective.item())
    floor = question.score.least_error(method.effective_samples)
    return Slopes(method, total.mean[0, columns], stderr=np.hypot(total.stderr[0, columns], floor))


class _GradientTask:
    def __init__(
        self, sampler: Sampler, score: Score, directions: list[Direction], start: int
    ) -> None:
        self.start = start
        self.sampler, self.readers = sampler, Readers.of(sampler.network)
        self.amounts = LaneScore(sampler, score).per_plane[None]
        self.directions = directions
        self.of_variable: dict[int, list[int]] = {}
        for position, direction in enumerate(directions):
            self.of_variable.setdefault(direction.variable, []).append(position)

    def __call__(self, block: int) -> Moments:
        sampler, network = self.sampler, self.sampler.network
        cause_start = network.slices[0].cause_start + len(self.directions)
        moments = Moments.empty(1, cause_start[-1])
        try:
            replay = Replay(sampler, self.readers, block)
        except ExtinctError:
            return moments
        open_periods = network.periods - self.start
        picked = self.start + sampler.generator(block, stream=3).integers(open_periods, size=BLOCK)
        past = self._states_before(replay, picked)
        periods = np.unique(picked)
        lanes = pack(picked == periods[:, None])
        spans = [
            np.flatnonzero((start <= picked) & (picked < stop))
            for start, stop, _ in network.spans(network.periods)
        ]
        weights = moments.weigh(replay.history, slice(None))
        for variable in np.flatnonzero(sampler.query.relevant(network)).tolist():
            own = self.of_variable.get(variable, [])
            columns = [*own, *range(cause_start[variable], cause_start[variable + 1])]
            if not columns:
                continue
            steps = self._worth_of_steps(replay, variable, past[0, variable], periods, lanes)
            steps *= open_periods * ~replay.held[picked, variable][:, None]
            values = np.zeros((len(columns), BLOCK))
            for index, (part, chosen) in enumerate(zip(network.slices, spans, strict=True)):
                changes = [self.directions[position].rows[index] for position in own]
                values[:, chosen] = _derivatives(
                    part, variable, past, chosen, steps[chosen], changes
                )
            moments.sums[:, 0, columns] = Moments.sums_of(values, replay.history, *weights)
        return moments

    def _states_before(self, replay: Replay, picked: Array) -> Array:
        """[lag, variable, lane]: states `lag` periods before each lane's own period."""
        network = self.sampler.network
        past = np.zeros((network.longest_lag + 1, len(network), BLOCK), np.int16)
        for period, planes in enumerate(replay.history.planes):
            (lanes,) = np.nonzero((picked >= period) & (picked - period < len(past)))
            if len(lanes):
                states = self.sampler.states(planes, np.arange(len(network)))
                past[picked[lanes] - period, :, lanes] = states[:, lanes].T
        return past

    def _worth_of_steps(
        self, replay: Replay, variable: int, states: Array, periods: Array, lanes: Array
    ) -> Array:
        """[lane, s]: the score gained by being in state s + 1 rather than s."""
        size = self.sampler.network.most_states
        worth = np.zeros((BLOCK, size))
        for turn in range(1, size):
            other = (states + turn) % size
            planes = np.tile(pack(other > np.arange(size - 1)[:, None]), (len(periods), 1, 1))
            shock = Shock(periods, np.full(len(periods), variable), lanes, planes)
            worth[np.arange(BLOCK), other] = replay.changes(shock, self.amounts).sum(axis=(0, 1))
        return np.diff(worth, axis=1)


def _derivatives(
    part: Slice, variable: int, past: Array, lanes: Array, steps: Array, changes: list[Array | None]
) -> Array:
    """[parameter, lane]. The chance of a state of at most s is a product over all inputs."""
    size = steps.shape[1] + 1
    row = np.zeros(len(lanes), dtype=np.int64)
    for entry in range(part.parent_start[variable], part.parent_start[variable + 1]):
        row = row * size + past[part.parent_lag[entry], part.parent[entry], lanes]
    own_at_most = np.cumsum(part.rows[part.table_row[variable] + row], axis=1)[:, :-1]
    causes = np.arange(part.cause_start[variable], part.cause_start[variable + 1])
    above = _push_tails(part, causes, past, lanes, size)  # [cause, lane, s]
    openers = np.flatnonzero(np.roll(part.cause_closes[causes], 1))
    group_above = np.multiply.reduceat(above, openers) if len(causes) else above
    # Scaling one cause scales its group's tail alike.
    by_group = (group_above * _others_product(1 - group_above) * own_at_most * steps).sum(axis=2)
    weight = (1 - group_above).prod(axis=0) * steps
    of_own = [
        np.zeros(len(lanes))
        if rows is None
        else -(np.cumsum(rows, axis=1)[row, :-1] * weight).sum(axis=1)
        for rows in changes
    ]
    of_causes = np.repeat(by_group, np.diff(openers, append=len(causes)), axis=0)
    return np.concatenate([np.reshape(of_own, (len(changes), len(lanes))), of_causes])


def _push_tails(part: Slice, causes: Array, past: Array, lanes: Array, size: int) -> Array:
    lags, windows, parents = (
        part.cause_lag[causes],
        part.cause_window[causes],
        part.cause_parent[causes],
    )
    exposure = past[lags, parents][:, lanes]
    for older in range(1, int(windows.max(initial=0)) + 1):
        exposure = np.minimum(exposure, past[lags + np.minimum(older, windows), parents][:, lanes])
    above = part.cause_strength[causes, None, None] * (exposure[..., None] > np.arange(size - 1))
    for at in np.flatnonzero(part.cause_row[causes] >= 0):
        above[at] = (
            1 - np.cumsum(part.rows[part.cause_row[causes[at]] + exposure[at]], axis=1)[:, :-1]
        )
    return np.asarray(above)


def _others_product(factors: Array) -> Array:
    """For each entry of the first axis, the product of all the others, without dividing."""
    others = np.ones_like(factors)
    others[1:] = np.cumprod(factors[:-1], axis=0)
    others[:-1] *= np.cumprod(factors[:0:-1], axis=0)[::-1]
    return others
