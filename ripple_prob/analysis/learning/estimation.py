"""Estimates with 95% intervals, from records that may have gaps."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ripple_prob.analysis.learning.curvature import Curvature
from ripple_prob.analysis.learning.fitting import Fit, fit_records, starting_point
from ripple_prob.analysis.learning.priors import JEFFREYS, leaning, shares
from ripple_prob.analysis.learning.records import Layout, Parameters, Records
from ripple_prob.analysis.learning.strengths import GRID, OWN_PRIOR, interval
from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network
from ripple_prob.runtime.settings import Settings

_BURN_IN = 10
_IMPUTATIONS = 30
_SWEEPS = 10
_SETTLED = 1e-7


class Estimates(NamedTuple):
    """Figures of one shape. Intervals have a last axis of (low, high)."""

    value: Array
    interval: Array
    own_interval: Array  # without the other firms' or links' records
    cases: Array


class Estimation(NamedTuple):
    chains: Estimates  # [firm, from, to]
    strengths: Estimates  # per push
    rival: Array  # per push: another that it cannot be told from, or -1
    shares: Array  # [firm, state]: of its records
    imputed: bool  # whether gaps were filled in at random


def estimate(
    network: Network,
    layout: Layout,
    table: Array,
    is_backward: Array,
    pool: bool,
    settings: Settings,
) -> Estimation:
    """`table` is [period, firm], with -1 in a gap; `is_backward` is per push."""
    size = network.most_states
    seen = shares(leaning((table[..., None] == np.arange(size)).sum(axis=0)))
    if ((table < 0) & layout.linked).any():
        fits = _imputations(network, layout, table, seen, is_backward, pool, settings)
        return _combined(fits, seen, imputed=True)
    records = Records.of(layout, table, size)
    start, weights = starting_point(records, is_backward)
    fit = fit_records(records, is_backward, start, weights, pool=pool, settled=_SETTLED)
    return _combined([(records, fit)], seen, imputed=False)


def _imputations(
    network: Network,
    layout: Layout,
    table: Array,
    seen: Array,
    is_backward: Array,
    pool: bool,
    settings: Settings,
) -> Iterator[tuple[Records, Fit]]:
    """Multiple imputation: fit, fill the gaps under figures drawn from that fit, and fit again."""
    from ripple_prob.analysis.learning.kernels import Rule, redraw_gaps
    from ripple_prob.pgm.readers import Readers

    generator = np.random.default_rng(settings.seed)
    readers = Readers.of(network)
    size = network.most_states
    gaps = np.argwhere((table < 0) & layout.linked)
    states = np.where(layout.linked, np.maximum(table, 0), table).astype(np.int64)
    for turn in range(_BURN_IN + _IMPUTATIONS):
        records = Records.of(layout, states, size)
        if turn <= _BURN_IN // 2:
            start, weights = starting_point(records, is_backward)
        fit = fit_records(records, is_backward, start, weights, pool=pool)
        if turn >= _BURN_IN:
            yield records, fit
        chains, strengths = _drawn(records, fit, generator)
        rule = Rule(chains, strengths[layout.push], seen, layout.first_period)
        uniform = generator.random((_SWEEPS, len(gaps)))
        redraw_gaps(layout.causes, rule, readers, gaps, uniform, states, np.zeros(size))
        if settings.progress:
            settings.progress("Filling gaps", turn + 1, _BURN_IN + _IMPUTATIONS)


def _drawn(records: Records, fit: Fit, generator: np.random.Generator) -> Parameters:
    """Figures from the approximate posterior."""
    counts = records.expected(fit.parameters)
    chains = shares(generator.gamma(leaning(counts.moves, fit.weights)) + 1e-9)
    below = fit.evidence.posterior(fit.prior).cumsum(axis=1)[:, :-1]
    strengths = GRID[(below < generator.random((len(below), 1))).sum(axis=1)]
    return Parameters(chains, strengths * (fit.parameters.strengths > 0))


def _combined(fits: Iterable[tuple[Records, Fit]], seen: Array, *, imputed: bool) -> Estimation:
    """Rubin's rule for the chains, and the mean of the posteriors for the strengths."""
    parameters = []
    sums: dict[str, Array] = {}
    for records, fit in fits:
        curvature = Curvature(records, fit.parameters)
        # The weights are estimates too, and few records seldom show how unlike the firms are.
        spread = curvature.spread(np.maximum(fit.weights / 2, 1))
        own = curvature.spread(np.ones_like(fit.weights))
        parameters.append(fit.parameters)
        terms = {
            "variance": spread.variance,
            "own_variance": own.variance,
            "posterior": fit.evidence.posterior(fit.prior, spread.kept),
            "own_posterior": fit.evidence.posterior(OWN_PRIOR, own.kept),
            "visits": records.expected(fit.parameters).moves.sum(axis=-1, keepdims=True),
            "cases": records.cases,
        }
        sums = {name: sums.get(name, 0) + term for name, term in terms.items()}
    means = {name: total / len(parameters) for name, total in sums.items()}

    all_chains = np.array([each.chains for each in parameters])
    chains = all_chains.mean(axis=0)
    between = (1 + 1 / len(all_chains)) * all_chains.var(axis=0, ddof=1) if imputed else 0
    all_strengths = np.array([each.strengths for each in parameters])
    supported = (all_strengths > 0).mean(axis=0) > 0.5
    strengths = all_strengths.mean(axis=0) * supported
    return Estimation(
        chains=Estimates(
            value=chains,
            interval=_jeffreys_interval(chains, means["variance"] + between),
            own_interval=_jeffreys_interval(chains, means["own_variance"] + between),
            cases=np.broadcast_to(means["visits"], chains.shape),
        ),
        strengths=Estimates(
            value=strengths,
            interval=_holding(strengths, interval(means["posterior"])),
            own_interval=interval(means["own_posterior"]),
            cases=means["cases"],
        ),
        rival=own.rival,
        shares=seen,
        imputed=imputed,
    )


def _jeffreys_interval(chance: Array, variance: Array) -> Array:
    """Jeffreys' interval for the number of cases that would give this variance."""
    cases = chance * (1 - chance) / variance
    hits = cases * chance
    ends = betaincinv(
        hits[..., None] + JEFFREYS, (cases - hits)[..., None] + JEFFREYS, [0.025, 0.975]
    )
    # What was never seen may be impossible.
    ends[hits < 0.5, 0] = 0
    ends[cases - hits < 0.5, 1] = 1
    return _holding(chance, ends)


def _holding(value: Array, ends: Array) -> Array:
    return np.stack([np.minimum(ends[..., 0], value), np.maximum(ends[..., 1], value)], axis=-1)
