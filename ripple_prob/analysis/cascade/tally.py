"""The distribution of a cascade's outcomes, exact or sampled."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.analysis.cascade.kernel import STANDING, Work
from ripple_prob.analysis.cascade.simulator import Run, Simulator, seeds_of
from ripple_prob.analysis.cascade.triggers import Trigger
from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError
from ripple_prob.model.case import Case
from ripple_prob.pgm import queries
from ripple_prob.pgm.histories import BlockWeights, Histories, WeightedSample
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks, stop_if_cancelled
from ripple_prob.runtime.settings import Settings

_CHEAP_OUTCOMES, _MOST_OUTCOMES, _CHEAP_CELLS, _MOST_CELLS = 2**12, 2**18, 2**21, 2**26
_CELLS_AT_ONCE = 2**21
_LABEL = "Running cascades"
_UPDATES_PER_LINK = 30  # a cascade's cost beside the ripple sampler's, for the default samples


class Tally(NamedTuple):
    """Each outcome's LFSN and weight, and the chance of failing by `round * firms + firm`."""

    method: Method
    lfsn: Array
    weights: Array
    failures: pd.Series
    lfsn_stderr: float = 0.0


class _Block(NamedTuple):
    """One block of cascades. `failures` is weighed on the scale of the block alone."""

    lfsn: Array
    failures: pd.Series


def tally(
    simulator: Simulator, trigger: Trigger, settings: Settings, ripple: tuple[Case, int] | None
) -> Tally:
    """With `ripple`, the firms that are in their worst state in that period also fail first."""
    listed = None if ripple else _exact(simulator, trigger, settings)
    if listed is not None:
        return listed
    reason = "from `period=` is always sampled" if ripple else "has too many outcomes to list"
    queries.require_sampling(settings, f"this cascade {reason}", TooLargeError)
    return _sampled(simulator, trigger, settings, ripple)


def _exact(simulator: Simulator, trigger: Trigger, settings: Settings) -> Tally | None:
    outcomes = queries.exact_allowance(settings, cheap=_CHEAP_OUTCOMES, most=_MOST_OUTCOMES)
    cells = queries.exact_allowance(settings, cheap=_CHEAP_CELLS, most=_MOST_CELLS)
    most = min(outcomes, max(1, cells // simulator.market.count))
    work = Work.of(simulator.web)
    if trigger.possibilities > most:
        return None
    runs: list[Run] = []
    weights = []
    for first in trigger.every():
        for outcome in simulator.outcomes(first, work):
            branches = len(outcome.ties) if 0 < simulator.chance < 1 else 0
            if len(runs) == most or branches > 2 * math.log2(most):
                return None
            runs.append(outcome.run)
            weights.append(outcome.probability / trigger.possibilities)
    run = Run(*map(np.concatenate, zip(*runs, strict=True)))
    return Tally(Method(), run.lfsn, np.array(weights), _failures(run, np.array(weights)))


def _failures(run: Run, weights: Array) -> pd.Series:
    samples, firms = np.nonzero((run.rounds != STANDING) & (weights[:, None] > 0))
    keys = run.rounds[samples, firms].astype(np.int64) * run.rounds.shape[1] + firms
    return pd.Series(weights[samples]).groupby(keys).sum()


def _sampled(
    simulator: Simulator, trigger: Trigger, settings: Settings, ripple: tuple[Case, int] | None
) -> Tally:
    market = simulator.market
    settings = settings.sized(_UPDATES_PER_LINK * (market.count + len(market.links)))
    samples = settings.sample_count(1)
    cascades = _Cascades(simulator, trigger, settings.seed)
    if ripple is None:
        numbers = range(settings.block_count())
        task = partial(cascades.independent, samples)
        blocks = list(run_tasks(task, len(numbers), settings, _LABEL))
        weights = [BlockWeights.equal(block, samples) for block in numbers]
        sample = WeightedSample.merged(weights, samples, settings.seed)
    else:
        case, period = ripple
        after = partial(cascades.after_ripple, period, len(case.states) - 1)
        sample, blocks = queries.map_histories(case.network, case.query, settings, after, _LABEL)
    lfsn = np.concatenate([block.lfsn for block in blocks])
    scaled = zip(sample.block_scales, blocks, strict=True)
    return Tally(
        method=sample.method,
        lfsn=lfsn,
        weights=sample.weights,
        failures=_summed([scale * block.failures for scale, block in scaled]),
        lfsn_stderr=round(float(np.linalg.norm(sample.residuals(lfsn))), 12),
    )


@dataclass(frozen=True)
class _Cascades:
    """Runs a cascade for each history of a block."""

    simulator: Simulator
    trigger: Trigger
    seed: int

    def independent(self, samples: int, block: int) -> _Block:
        return self._run(block, BlockWeights.equal(block, samples).weights, down=None)

    def after_ripple(self, period: int, worst: int, histories: Histories) -> _Block:
        segment = next(each for each in histories.segments() if period in each.periods)
        down = segment.states(period, self.simulator.market.rows) == worst
        return self._run(histories.block, histories.weights, down)

    def _run(self, block: int, weights: Array, down: Array | None) -> _Block:
        seeds = seeds_of(self.seed, (block, 11), len(weights))
        generator = np.random.default_rng([self.seed, block])
        work = Work.of(self.simulator.web)
        step = max(1, _CELLS_AT_ONCE // self.simulator.market.count)
        sizes = []
        failures = []
        for start in range(0, len(seeds), step):
            stop_if_cancelled()
            batch = slice(start, start + step)
            first = self.trigger.certain
            if self.trigger.random:
                first = np.array([self.trigger.draw(generator) for _ in seeds[batch]])
            if down is not None:
                first = first | down[batch]
            run = self.simulator.sample(first, seeds[batch], work)
            sizes.append(run.lfsn)
            failures.append(_failures(run, weights[batch]))
        return _Block(lfsn=np.concatenate(sizes), failures=_summed(failures))


def _summed(parts: list[pd.Series]) -> pd.Series:
    return pd.concat(parts).groupby(level=0).sum()
