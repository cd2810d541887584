"""What each of many shocks costs, against one baseline."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ripple_prob.analysis.ripple.outcome import evaluate, inside_task, least_certain
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.model.case import Case
from ripple_prob.pgm.inference import exact_plan_if_chosen
from ripple_prob.pgm.parallel import run_tasks
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Score
from ripple_prob.pgm.settings import DEFAULT_SAMPLES, Settings, require_memory

if TYPE_CHECKING:
    from ripple_prob.pgm.sampling.moments import Moments
    from ripple_prob.pgm.sampling.sampler import Sampler

MEASURES = ("teu", "service", "capacity", "ripple")
"""`ripple` is the capacity of the firms that were not shocked themselves."""

_MANY_SHOCKS, _SAMPLES_FOR_MANY = 200, 2048
_LEAST_SHOCKS_PER_TASK = 128


@dataclass(frozen=True)
class Losses:
    """[shock, period, measure]; the last period is the total. NaN if evidence rules a shock out."""

    method: Method
    mean: Array
    stderr: Array


@dataclass(frozen=True)
class ShockSet:
    """Groups of firms, each to be forced into `state` during `periods`."""

    case: Case
    groups: Sequence[Array]
    state: int
    periods: list[int]

    def scores(self, group: Array) -> list[Score]:
        others = self.case.capacity.values.copy()
        others[group] = 0
        return [self.case.utility, self.case.high_service, self.case.capacity, Score(others)]

    def losses(self, settings: Settings) -> Losses:
        case, shape = self.case, (len(self.groups), self.case.periods + 1, len(MEASURES))
        exact = (
            exact_plan_if_chosen(case.network, case.query, settings, 2 * len(self.groups))
            is not None
        )
        usual = _SAMPLES_FOR_MANY if len(self.groups) > _MANY_SHOCKS else DEFAULT_SAMPLES
        samples = settings.sample_count(len(case.network) * case.periods, usual)
        settings = replace(settings, engine="exact" if exact else "sampling", samples=samples)
        # Fails here, and names the observation, if the baseline itself is impossible.
        methods = [evaluate(case.network, case.query, settings, [case.utility]).method]
        mean, stderr, rerun = np.full(shape, np.nan), np.full(shape, np.nan), np.arange(shape[0])
        if not exact:
            replayed = self._replay(settings, mean, stderr)
            least = [s.least_error(methods[0].effective_samples) for s in self.scores(rerun[:0])]
            stderr[:, -1] = np.hypot(stderr[:, -1], least)
            rerun = np.setdiff1d(rerun, replayed)
        task = _RerunTask(self, rerun, inside_task(settings))
        for position, loss in zip(
            rerun, run_tasks(task, len(rerun), settings, "Ranking"), strict=True
        ):
            if loss is not None:
                mean[position], stderr[position] = loss.mean, loss.stderr
                methods.append(loss.method)
        return Losses(least_certain(methods), mean + 0.0, stderr)

    def _replay(self, settings: Settings, mean: Array, stderr: Array) -> Array:
        """Fill in the shocks that cannot affect any observation, and so leave the weights alone."""
        from ripple_prob.pgm.sampling.moments import Moments
        from ripple_prob.pgm.sampling.replay import Replay
        from ripple_prob.pgm.sampling.sampler import Sampler

        case = self.case
        require_memory(
            Replay.memory(case.network) * settings.threads,
            "ranking this model",
            "use fewer periods or --threads",
        )
        sampler = Sampler(case.network, case.query, settings.sample_count(1), settings.seed)
        seen = (
            sampler.cone >= min(self.periods)
            if case.query.observations
            else np.zeros(len(case.names), bool)
        )
        unseen = np.flatnonzero([not seen[group].any() for group in self.groups])
        if len(unseen):
            task = _ReplayTask(self, sampler, unseen)
            totals = [Moments.empty(1, len(chunk), *mean.shape[1:]) for chunk in task.chunks]
            for index, moments in enumerate(
                run_tasks(task, len(totals) * sampler.blocks, settings, "Ranking")
            ):
                totals[index % len(totals)].merge(moments)
            for chunk, moments in zip(task.chunks, totals, strict=True):
                mean[chunk], stderr[chunk] = -moments.mean[0], moments.stderr[0]
        return unseen


class _RerunTask:
    def __init__(self, shocks: ShockSet, positions: Array, settings: Settings) -> None:
        self.shocks, self.positions, self.settings = shocks, positions, settings

    def __call__(self, index: int) -> Losses | None:
        shocks, case = self.shocks, self.shocks.case
        group = shocks.groups[self.positions[index]]
        forced = {(t, int(firm)): shocks.state for t in shocks.periods for firm in group}
        scores = shocks.scores(group)
        try:
            shocked = evaluate(case.network, case.query.with_forced(forced), self.settings, scores)
        except ImpossibleEvidenceError:
            return None
        loss = evaluate(case.network, case.query, self.settings, scores) - shocked
        return Losses(
            loss.method,
            np.vstack([loss.curves, loss.totals]),
            np.vstack([loss.curves_stderr, loss.stderr]),
        )


class _ReplayTask:
    def __init__(self, shocks: ShockSet, sampler: Sampler, positions: Array) -> None:
        from ripple_prob.pgm.sampling.replay import Readers
        from ripple_prob.pgm.sampling.tally import LaneScore

        self.groups, self.state, self.periods = shocks.groups, shocks.state, shocks.periods
        self.sampler, self.readers = sampler, Readers.of(sampler.network)
        self.chunks = np.array_split(
            positions, int(np.clip(len(positions) // _LEAST_SHOCKS_PER_TASK, 1, 8))
        )
        scores = shocks.scores(np.zeros(0, dtype=int))
        self.amounts = np.array([LaneScore(sampler, score).per_plane for score in scores])

    def __call__(self, index: int) -> Moments:
        from ripple_prob.pgm.sampling.moments import Moments
        from ripple_prob.pgm.sampling.replay import Replay, Shock
        from ripple_prob.pgm.sampling.sampler import ExtinctError

        block, part = divmod(index, len(self.chunks))
        network, amounts = self.sampler.network, self.amounts.copy()
        moments = Moments.empty(1, len(self.chunks[part]), network.periods + 1, len(MEASURES))
        others = amounts[-1].reshape(len(network), -1)
        with suppress(ExtinctError):
            replay = Replay(self.sampler, self.readers, block)
            weights = moments.weigh(replay.history, slice(None))
            for slot, position in enumerate(self.chunks[part]):
                group = self.groups[position]
                own, others[group] = others[group], 0
                changes = replay.changes(
                    Shock.forcing(group, self.periods, self.state, network.most_states), amounts
                )
                others[group] = own
                moments.sums[:, 0, slot, :-1] = Moments.sums_of(changes, replay.history, *weights)
                moments.sums[:, 0, slot, -1] = Moments.sums_of(
                    changes.sum(axis=0), replay.history, *weights
                )
        return moments
