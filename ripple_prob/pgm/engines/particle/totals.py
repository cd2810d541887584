"""Each sampled history's total score, for paired comparisons and for distributions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import Distribution, ScoreMeans
from ripple_prob.pgm.engines.particle.moments import Moments
from ripple_prob.pgm.engines.particle.sampler import ExtinctError, Sampler, SamplerSource
from ripple_prob.pgm.engines.particle.tally import BlockScores, LaneScore
from ripple_prob.pgm.histories import BlockWeights, WeightedSample
from ripple_prob.pgm.query import Lottery, Score
from ripple_prob.pgm.questions import Distributions, Expectations
from ripple_prob.pgm.rare_causes import lift_rare_causes
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

# A number is 8 bytes, and joining the blocks makes copies of it.
_BYTES_PER_NUMBER = 32.0
_TAIL = 0.02
_NUMBERS_BESIDES_SCORES = 2  # a history's weight and its family

_BlockTotals: TypeAlias = tuple[BlockWeights, Array]  # the totals are [score, lane]


class _Totals(NamedTuple):
    """Each history's total of each score, and the scores' means in each period."""

    sample: WeightedSample
    values: Array  # [score, history]
    by_period: Array  # [period, score]
    by_period_stderr: Array  # [period, score]


def sample_expectations(
    question: Expectations, settings: Settings, source: SamplerSource = Sampler.of
) -> ScoreMeans:
    """Expected scores, with the residuals that pair them with another run of the same seed."""
    sampler = source(question.network, question.query, settings)
    totals = _sample_totals(sampler, settings, question.scores)
    method = sampler.judged(totals.sample, totals.values[0]).method
    floors = [score.least_error(method.effective_samples) for score in question.scores]
    return ScoreMeans(
        method=method,
        curves=totals.by_period,
        curves_stderr=totals.by_period_stderr,
        residuals=np.array([totals.sample.residuals(values) for values in totals.values]),
        least_errors=np.array(floors),
    )


def sample_distributions(
    question: Distributions,
    settings: Settings,
    source: SamplerSource = Sampler.of,
    given_until: Array | None = None,
) -> list[Distribution]:
    """Totals whose tails can be trusted, because rare causes are drawn more often and weighed.

    The first lottery decides which causes matter. `given_until` [variable] is the last period
    that the source does not draw forward, and in which nothing can therefore be lifted.
    """
    query = question.query
    settings = settings.sized(question.network.cells)
    stakes = question.lotteries[0].stakes()
    lifted = lift_rare_causes(question.network, query, stakes, given_until)
    if lifted is None:
        sampler = source(question.network, query, settings)
        totals = _sample_totals(sampler, settings, question.lotteries)
        sample = totals.sample
        values = totals.values
    else:
        sampler = source(lifted.network, query, settings)
        lotteries = [lottery.over(lifted.network) for lottery in question.lotteries]
        totals = _sample_totals(sampler, settings, [*lotteries, lifted.log_ratio])
        log_ratios = totals.values[-1]
        sample = totals.sample.reweighted(np.exp(lifted.log_weights(log_ratios)))
        values = totals.values[:-1]
    # A distribution is asked for to see its tail, so that is what its samples are judged by.
    in_tail = values[0] <= np.quantile(values[0], _TAIL)
    sample = sampler.judged(sample, in_tail.astype(float))
    return [Distribution(row, sample.weights, sample) for row in values]


def _sample_totals(
    sampler: Sampler, settings: Settings, scores: Sequence[Score | Lottery]
) -> _Totals:
    network = sampler.network
    samples = sampler.samples
    needed = _BYTES_PER_NUMBER * samples * (_NUMBERS_BESIDES_SCORES + len(scores))
    require_memory(needed, f"keeping {samples:,} totals", "use fewer `samples=`")
    task = _TotalsTask(sampler, scores)
    by_period = Moments.empty(network.periods, len(scores))
    outcomes = []
    for moments, blocks in run_tasks(task, len(task.runs), settings, "Sampling"):
        by_period.merge(moments)
        outcomes += blocks
    weights, totals = zip(*sampler.survivors(outcomes), strict=True)
    at_best = np.array([score.at_best for score in task.scores])
    return _Totals(
        sample=WeightedSample.merged(weights, samples, settings.seed),
        values=np.concatenate(totals, axis=1) + network.periods * at_best[:, None],
        by_period=by_period.mean + at_best,
        by_period_stderr=by_period.stderr,
    )


class _TotalsTask:
    """Scores one run of blocks."""

    def __init__(self, sampler: Sampler, scores: Sequence[Score | Lottery]) -> None:
        self.sampler = sampler
        self.runs = sampler.tasks()
        self.scores = [LaneScore(sampler, score) for score in scores]

    def __call__(self, index: int) -> tuple[Moments, list[_BlockTotals | ExtinctError]]:
        """The moments by period of a run of blocks, and each block's weights and totals."""
        by_period = Moments.empty(self.sampler.network.periods, len(self.scores))
        outcomes = [self._add_block(by_period, block) for block in self.runs[index]]
        return by_period, outcomes

    def _add_block(self, by_period: Moments, block: int) -> _BlockTotals | ExtinctError:
        scores = BlockScores(self.scores, by_period)
        try:
            for stretch in self.sampler.stretches(block):
                scores.add(stretch)
        except ExtinctError as extinct:
            return extinct
        in_use = slice(self.sampler.lanes(block))
        return stretch.block_weights(in_use), scores.totals[:, in_use]
