"""The distribution of a cascade's outcomes, exact or sampled."""

from __future__ import annotations

import math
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
from ripple_prob.pgm.parallel import run_tasks, stop_if_cancelled
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.sampling.sampler import ExtinctError, Sampler
from ripple_prob.pgm.settings import BLOCK, Settings

_CHEAP_OUTCOMES, _MOST_OUTCOMES, _CHEAP_CELLS, _MOST_CELLS = 2**12, 2**18, 2**21, 2**26
_CELLS_AT_ONCE = 2**21
_UPDATES_PER_LINK = 30  # a cascade's cost beside the ripple sampler's, for the default samples


class Tally(NamedTuple):
    """Each outcome's LFSN and weight, and the chance of failing by `round * firms + firm`."""

    method: Method
    lfsn: Array
    weights: Array
    failures: pd.Series
    lfsn_stderr: float = 0.0


class _Block(NamedTuple):
    log_scale: float
    lfsn: Array
    weights: Array
    families: Array
    failures: pd.Series


def tally(
    simulator: Simulator, trigger: Trigger, settings: Settings, ripple: tuple[Case, int] | None
) -> Tally:
    """With `ripple`, the firms that are in their worst state in that period also fail first."""
    found = (
        None
        if ripple or settings.engine == "sampling"
        else _exact(simulator, trigger, settings.engine == "exact")
    )
    if found is None and settings.engine == "exact":
        reason = "from --period is always sampled" if ripple else "has too many outcomes to list"
        raise TooLargeError(f"this cascade {reason}; use --engine sampling")
    return found or _sampled(simulator, trigger, settings, ripple)


def _exact(simulator: Simulator, trigger: Trigger, asked: bool) -> Tally | None:
    outcomes, cells = (_MOST_OUTCOMES, _MOST_CELLS) if asked else (_CHEAP_OUTCOMES, _CHEAP_CELLS)
    most, work = max(1, min(outcomes, cells // simulator.market.count)), Work.of(simulator.web)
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
    market, seed = simulator.market, settings.seed
    samples = settings.sample_count(_UPDATES_PER_LINK * (market.count + len(market.links)))
    sampler = Sampler(ripple[0].network, ripple[0].query, samples, seed) if ripple else None

    draw = partial(_draw, simulator, trigger, sampler, ripple, samples, seed)
    drawn = list(run_tasks(draw, -(-samples // BLOCK), settings, "Running cascades"))
    blocks = [block for block in drawn if isinstance(block, _Block)]
    if sampler and not blocks:
        raise sampler.extinction(max(cell for cell in drawn if not isinstance(cell, _Block)))
    scales = np.array([block.log_scale for block in blocks])
    scales = np.exp(scales - scales.max())
    scales /= scales @ [block.weights.sum() for block in blocks]
    weights = np.concatenate([s * block.weights for s, block in zip(scales, blocks, strict=True)])
    lfsn, families = (
        np.concatenate([getattr(b, name) for b in blocks]) for name in ("lfsn", "families")
    )
    # Histories with a common ancestor count as one draw.
    effective = round(1 / (np.bincount(families, weights) ** 2).sum(), 6)
    variance = (np.bincount(families, weights * (lfsn - weights @ lfsn)) ** 2).sum()
    failures = _summed([s * block.failures for s, block in zip(scales, blocks, strict=True)])
    return Tally(
        Method.sampled(samples, seed, effective),
        lfsn,
        weights,
        failures,
        round(math.sqrt(variance), 12),
    )


def _draw(
    simulator: Simulator,
    trigger: Trigger,
    sampler: Sampler | None,
    ripple: tuple[Case, int] | None,
    samples: int,
    seed: int,
    block: int,
) -> _Block | tuple[int, int]:
    """One block of cascades, or the cell at which the evidence ruled out all its histories."""
    market = simulator.market
    lanes, work = min(BLOCK, samples - block * BLOCK), Work.of(simulator.web)
    log_scale, weights, families, down = 0.0, np.ones(lanes), np.arange(lanes), None
    if sampler and ripple:
        try:
            history = sampler.history(block)
        except ExtinctError as extinct:
            return extinct.cell
        states = sampler.states(history.planes[ripple[1]], market.rows).T
        down = np.asarray(states == len(ripple[0].states) - 1)
        kept = np.flatnonzero(history.weights)
        log_scale, weights, families, down = (
            history.log_scale,
            history.weights[kept],
            history.families[kept],
            down[kept],
        )
    seeds, generator = (
        seeds_of(seed, (block, 11), len(weights)),
        np.random.default_rng([seed, block]),
    )
    sizes, failures, step = [], [], max(1, _CELLS_AT_ONCE // market.count)
    for part in (slice(at, at + step) for at in range(0, len(seeds), step)):
        stop_if_cancelled()
        first = (
            np.array([trigger.draw(generator) for _ in seeds[part]])
            if trigger.random
            else trigger.certain
        )
        run = simulator.sample(first if down is None else first | down[part], seeds[part], work)
        sizes.append(run.lfsn)
        failures.append(_failures(run, weights[part]))
    return _Block(
        log_scale, np.concatenate(sizes), weights, block * BLOCK + families, _summed(failures)
    )


def _summed(parts: list[pd.Series]) -> pd.Series:
    return pd.concat(parts).groupby(level=0).sum()
