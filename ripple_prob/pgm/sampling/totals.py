"""Each sampled history's total score, for distributions and for paired comparisons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.parallel import run_tasks
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Cell, Lottery, Query, Score
from ripple_prob.pgm.rare import lift_rare_causes
from ripple_prob.pgm.sampling.moments import Moments
from ripple_prob.pgm.sampling.sampler import ExtinctError, Sampler
from ripple_prob.pgm.sampling.tally import BlockScores, LaneScore
from ripple_prob.pgm.settings import BLOCK, Settings, require_memory


@dataclass(frozen=True)
class SampledTotals:
    """`values` is [score, history] and `weights` sum to 1; `by_period` is [period, score]."""

    method: Method
    values: Array
    weights: Array
    families: Array
    by_period: Array
    by_period_stderr: Array

    def residuals(self, values: Array) -> Array:
        """Each family's share of the error in the mean of `values`, one value per history.

        The root of their sum of squares is the standard error. Runs with one seed have the same
        families, so subtracting residuals gives the error of a difference.
        """
        deviations = self.weights * (values - self.weights @ values)
        return np.bincount(self.families, deviations, len(self.weights))


class _TotalsTask:
    def __init__(self, sampler: Sampler, scores: Sequence[Score | Lottery]) -> None:
        self.sampler, self.runs = sampler, sampler.tasks()
        self.scores = [LaneScore(sampler, score) for score in scores]

    def __call__(self, index: int) -> tuple[Moments, Array, Cell]:
        """Moments by period; rows of log weight, family and each total; the furthest death."""
        blocks, death = self.runs[index], (-1, -1)
        by_period = Moments.empty(self.sampler.network.periods, len(self.scores))
        rows = np.zeros((2 + len(self.scores), len(blocks), BLOCK))
        rows[0] = -np.inf
        for position, block in enumerate(blocks):
            scores = BlockScores(self.scores, by_period)
            try:
                for stretch in self.sampler.stretches(block):
                    scores.add(stretch)
            except ExtinctError as extinct:
                death = max(death, extinct.cell)
                continue
            with np.errstate(divide="ignore"):
                log_weights = np.log(stretch.weights) + stretch.log_scale
            rows[:, position] = [log_weights, block * BLOCK + stretch.families, *scores.totals]
        return by_period, rows.reshape(len(rows), -1), death


def sample_totals(
    network: Network, query: Query, settings: Settings, scores: Sequence[Score | Lottery]
) -> SampledTotals:
    samples = settings.sample_count(len(network) * network.periods)
    require_memory(
        32.0 * samples * (2 + len(scores)), f"keeping {samples:,} totals", "use fewer --samples"
    )
    sampler = Sampler(network, query, samples, settings.seed)
    task = _TotalsTask(sampler, scores)
    by_period, parts, death = Moments.empty(network.periods, len(scores)), [], (-1, -1)
    for moments, rows, cell in run_tasks(task, len(task.runs), settings, "Sampling"):
        by_period.merge(moments)
        parts.append(rows)
        death = max(death, cell)
    log_weights, families, *totals = np.concatenate(parts, axis=1)
    if not np.isfinite(log_weights).any():
        raise sampler.extinction(death)
    weights = np.exp(log_weights - log_weights.max())
    at_best = np.array([score.at_best for score in task.scores])
    return SampledTotals(
        Method.sampled(samples, settings.seed, float(by_period.effective.min())),
        np.array(totals) + network.periods * at_best[:, None],
        weights / weights.sum(),
        families.astype(np.int64),
        by_period.mean + at_best,
        by_period.stderr,
    )


def sample_tails(
    network: Network, query: Query, settings: Settings, lotteries: Sequence[Lottery]
) -> SampledTotals:
    """Totals whose tails can be trusted, because rare causes are drawn more often and weighed.

    The first lottery decides which causes matter. `by_period` is left empty.
    """
    first = lotteries[0]
    stakes = np.ptp(first.sure.values, axis=1)
    stakes[first.variables] += np.ptp((first.chances * first.amounts).sum(axis=2), axis=1)
    settings = replace(settings, samples=settings.sample_count(len(network) * network.periods))
    lifted = lift_rare_causes(network, query, stakes)
    if lifted is None:
        return sample_totals(network, query, settings, lotteries)
    scores: list[Score | Lottery] = [*map(lifted.padded, lotteries), lifted.log_ratio]
    drawn = sample_totals(lifted.network, query, settings, scores)
    weights = drawn.weights * np.exp(lifted.log_weights(drawn.values[-1]))
    weights /= weights.sum()
    effective = 1 / np.square(np.bincount(drawn.families, weights)).sum()
    return SampledTotals(
        method=Method.sampled(settings.sample_count(1), settings.seed, effective),
        values=drawn.values[:-1],
        weights=weights,
        families=drawn.families,
        by_period=np.zeros((0, len(lotteries))),
        by_period_stderr=np.zeros((0, len(lotteries))),
    )
