"""The distribution of a cascade's outcomes, exact or sampled."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.analysis.cascade.simulator import Run, Simulator, seeds_of
from ripple_prob.analysis.cascade.triggers import Trigger
from ripple_prob.analysis.cascade.web import STANDING, Work
from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError
from ripple_prob.model.case import Case
from ripple_prob.pgm import queries
from ripple_prob.pgm.histories import BlockWeights, Histories, WeightedSample
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks, stop_if_cancelled
from ripple_prob.runtime.settings import Settings

# How much is listed exactly: where that is cheap, and at most. A cell is a firm in an outcome.
_CHEAP_OUTCOMES = 2**12
_MOST_OUTCOMES = 2**18
_CHEAP_CELLS = 2**21
_MOST_CELLS = 2**26

_CELLS_AT_ONCE = 2**21
_UPDATES_PER_LINK = 30  # a cascade's cost beside the ripple sampler's, for the default samples
_TIE_STREAM = 11  # keeps the ties' random numbers apart from others of the same seed
_LABEL = "Running cascades"


class RippleStart(NamedTuple):
    """The firms that are in their worst state in this period of a ripple model fail first."""

    case: Case
    period: int


class Tally(NamedTuple):
    """The outcomes of a cascade, listed or sampled."""

    method: Method
    lfsn: Array  # [outcome]
    weights: Array  # [outcome], summing to 1
    failures: pd.Series  # the chance that a firm fails in a round, by `round * firms + firm`
    lfsn_stderr: float = 0.0


class _Block(NamedTuple):
    """One block of cascades. `failures` is weighed on the scale of the block alone."""

    lfsn: Array
    failures: pd.Series


def tally(
    simulator: Simulator, trigger: Trigger, settings: Settings, ripple: RippleStart | None
) -> Tally:
    """List the outcomes if the settings allow for so many, and otherwise sample them."""
    if ripple is None:
        listed = _enumerated(simulator, trigger, settings)
        if listed is not None:
            return listed
        reason = "has too many outcomes to list"
    else:
        reason = "from `period=` is always sampled"
    queries.require_sampling(settings, f"this cascade {reason}", TooLargeError)
    return _sampled(simulator, trigger, settings, ripple)


def _enumerated(simulator: Simulator, trigger: Trigger, settings: Settings) -> Tally | None:
    """Every outcome with its probability, or `None` if there are too many."""
    most = _most_outcomes(settings, simulator.market.count)
    if trigger.possibilities > most:
        return None
    work = Work.of(simulator.web)
    runs: list[Run] = []
    probabilities = []
    for first in trigger.every():
        for outcome in simulator.outcomes(first, work):
            # Each tie about doubles the outcomes, so with very many there is no use in going on.
            hopeless = not simulator.certain and len(outcome.ties) > 2 * math.log2(most)
            if hopeless or len(runs) == most:
                return None
            runs.append(outcome.run)
            probabilities.append(outcome.probability / trigger.possibilities)
    weights = np.array(probabilities)
    rounds = np.concatenate([run.rounds for run in runs])
    lfsn = np.concatenate([run.lfsn for run in runs])
    return Tally(method=Method(), lfsn=lfsn, weights=weights, failures=_failures(rounds, weights))


def _most_outcomes(settings: Settings, firms: int) -> float:
    outcomes = queries.exact_allowance(settings, cheap=_CHEAP_OUTCOMES, most=_MOST_OUTCOMES)
    cells = queries.exact_allowance(settings, cheap=_CHEAP_CELLS, most=_MOST_CELLS)
    return min(outcomes, max(1, cells // firms))


def _failures(rounds: Array, weights: Array) -> pd.Series:
    """`Tally.failures`, from `rounds` [outcome, firm] and `weights` [outcome]."""
    possible = weights[:, np.newaxis] > 0
    outcomes, firms = np.nonzero((rounds != STANDING) & possible)
    keys = rounds[outcomes, firms].astype(np.int64) * rounds.shape[1] + firms
    return pd.Series(weights[outcomes]).groupby(keys).sum()


def _sampled(
    simulator: Simulator, trigger: Trigger, settings: Settings, ripple: RippleStart | None
) -> Tally:
    market = simulator.market
    settings = settings.sized(_UPDATES_PER_LINK * (market.count + len(market.links)))
    samples = settings.sample_count(1)
    cascades = _Cascades(simulator=simulator, trigger=trigger, seed=settings.seed)
    if ripple is None:
        block_count = settings.block_count()
        task = partial(cascades.independent, samples)
        blocks = list(run_tasks(task, block_count, settings, _LABEL))
        weights = [BlockWeights.equal(block, samples) for block in range(block_count)]
        sample = WeightedSample.merged(weights, samples, settings.seed)
    else:
        case = ripple.case
        worst_state = len(case.states) - 1
        after = partial(cascades.after_ripple, ripple.period, worst_state)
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
        """One block of `samples` equally likely cascades."""
        return self._run(block, BlockWeights.equal(block, samples).weights, down=None)

    def after_ripple(self, period: int, worst: int, histories: Histories) -> _Block:
        """One block of cascades, each from the firms that a history has down in `period`."""
        segment = next(each for each in histories.segments() if period in each.periods)
        down = segment.states(period, self.simulator.market.rows) == worst
        return self._run(histories.block, histories.weights, down)

    def _run(self, block: int, weights: Array, down: Array | None) -> _Block:
        """`down` [sample, firm] masks those that fail first besides the trigger's."""
        seeds = seeds_of(self.seed, (block, _TIE_STREAM), len(weights))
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
            failures.append(_failures(run.rounds, weights[batch]))
        return _Block(lfsn=np.concatenate(sizes), failures=_summed(failures))


def _summed(parts: list[pd.Series]) -> pd.Series:
    return pd.concat(parts).groupby(level=0).sum()
