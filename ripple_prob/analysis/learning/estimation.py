"""Estimates with 95% intervals, from records whose gaps are filled by multiple imputation.

References
----------
Rubin (1987). Multiple Imputation for Nonresponse in Surveys.
Brown, Cai and DasGupta (2001). Interval estimation for a binomial proportion.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ripple_prob.analysis.learning.fitting import Fit, fit_records, starting_point
from ripple_prob.analysis.learning.gaps import bridged
from ripple_prob.analysis.learning.information import ObservedInformation
from ripple_prob.analysis.learning.pert import PERCENTILES
from ripple_prob.analysis.learning.priors import JEFFREYS, normalised, posterior_counts
from ripple_prob.analysis.learning.records import Layout, Parameters, Records
from ripple_prob.analysis.learning.spike_and_slab import (
    GRID,
    INTERVAL_ENDS,
    OWN_PRIOR,
    credible_interval,
    prior_weight,
)
from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network
from ripple_prob.runtime.settings import Settings

NO_CASES = 0.5  # an expected count below this rounds to none

_SHORTEST_BURN_IN = 10
_LONGEST_BURN_IN = 120
_IMPUTATIONS = 30
_SWEEPS_PER_IMPUTATION = 10
_FINE_TOLERANCE = 1e-7
_LEAST_DRAW = 1e-9  # so that no drawn chain rules a step out


class Estimates(NamedTuple):
    """Figures of one shape. Intervals have a last axis of (low, high)."""

    value: Array
    interval: Array
    own_interval: Array  # without the other firms' or links' records
    percentiles: Array  # the 5th and the 95th
    cases: Array
    prior_cases: Array  # what the other firms' or links' records count for in the estimate

    def take(self, index: int | Array) -> Estimates:
        """The figures at `index` on the first axis."""
        return Estimates._make(column[index] for column in self)


class Estimation(NamedTuple):
    """All that is learned from a table of states."""

    chains: Estimates  # [firm, from, to]
    strengths: Estimates  # [push]
    rival: Array  # [push]: another that it cannot be told from, or NO_RIVAL
    shares: Array  # [firm, state]: of its records
    imputed: bool  # whether gaps were filled in at random


class _Posterior(NamedTuple):
    """What one fit says, in terms that can be averaged over imputations."""

    variance: Array  # [firm, from, to]
    own_variance: Array
    strengths: Array  # [push, point]
    own_strengths: Array
    visits: Array  # [firm, from, 1]
    cases: Array  # [push]
    chain_weights: Array  # [firm, from, 1]: of the priors
    strength_weights: Array  # [push]


def estimate(
    network: Network,
    layout: Layout,
    table: Array,
    is_backward: Array,
    *,
    pool: bool,
    settings: Settings,
) -> Estimation:
    """`table` is [period, firm], with -1 in a gap; `is_backward` is [push]."""
    state_count = network.most_states
    records_by_state = (table[..., None] == np.arange(state_count)).sum(axis=0)
    shares = normalised(posterior_counts(records_by_state))
    # The gaps of unlinked firms are summed over exactly, in the E step.
    if ((table < 0) & layout.linked).any():
        fits = _imputed_fits(network, layout, table, shares, is_backward, pool, settings)
        return _combined(fits, shares, imputed=True)
    records = Records.of(layout, table, state_count)
    start, weights = starting_point(records, is_backward)
    fit = fit_records(records, is_backward, start, weights, pool=pool, tolerance=_FINE_TOLERANCE)
    return _combined([(records, fit)], shares, imputed=False)


def _imputed_fits(
    network: Network,
    layout: Layout,
    table: Array,
    shares: Array,
    is_backward: Array,
    pool: bool,
    settings: Settings,
) -> Iterator[tuple[Records, Fit]]:
    """Data augmentation: fit, fill the gaps under figures drawn from that fit, and fit again."""
    from ripple_prob.analysis.learning.kernels import Rule, gibbs_sweeps
    from ripple_prob.pgm.readers import Readers

    generator = np.random.default_rng(settings.seed)
    readers = Readers.of(network)
    state_count = network.most_states
    gaps = np.argwhere((table < 0) & layout.linked)
    states = np.where(layout.linked, _first_filling(layout, table, shares, generator), table)
    burn_in = _burn_in(table[:, layout.linked])
    turns = burn_in + _IMPUTATIONS
    for turn in range(turns):
        records = Records.of(layout, states, state_count)
        if turn <= burn_in // 2:
            start, weights = starting_point(records, is_backward)
        fit = fit_records(records, is_backward, start, weights, pool=pool)
        if turn >= burn_in:
            yield records, fit

        drawn = _posterior_draw(records, fit, generator)
        rule = Rule(
            chains=drawn.chains,
            strengths=drawn.strengths[layout.push],
            shares=shares,
            first_period=layout.first_period,
        )
        uniform = generator.random((_SWEEPS_PER_IMPUTATION, len(gaps)))
        gibbs_sweeps(layout.causes, rule, readers, gaps, uniform, states, np.zeros(state_count))
        if settings.progress:
            settings.progress("Filling gaps", turn + 1, turns)


def _burn_in(table: Array) -> int:
    """A turn moves a strength about as far as the share of steps with both firms recorded."""
    both_recorded = np.mean(table >= 0) ** 2
    turns = 2 / both_recorded if both_recorded else 0
    return int(np.clip(turns, _SHORTEST_BURN_IN, _LONGEST_BURN_IN))


def _first_filling(
    layout: Layout, table: Array, shares: Array, generator: np.random.Generator
) -> Array:
    """The gaps as each firm's own records suggest, since long ones forget a bad start slowly."""
    records = Records.of(
        layout._replace(linked=np.zeros_like(layout.linked)), table, shares.shape[1]
    )
    start, _ = starting_point(records, np.zeros(len(layout.target), dtype=bool))
    return bridged(table, start.chains, shares, generator)


def _posterior_draw(records: Records, fit: Fit, generator: np.random.Generator) -> Parameters:
    """Chains from their Dirichlet posteriors, and strengths from their posteriors on the grid."""
    counts = posterior_counts(records.expected_counts(fit.parameters).moves, fit.weights)
    chains = normalised(generator.gamma(counts) + _LEAST_DRAW)
    cumulative = fit.likelihood.posterior(fit.prior).cumsum(axis=1)[:, :-1]
    points = (cumulative < generator.random((len(cumulative), 1))).sum(axis=1)
    strengths = np.where(fit.parameters.strengths > 0, GRID[points], 0.0)
    return Parameters(chains=chains, strengths=strengths)


def _combined(fits: Iterable[tuple[Records, Fit]], shares: Array, *, imputed: bool) -> Estimation:
    """One estimation from the fits of all the imputations."""
    parameters = []
    totals: list[Array | float] = [0.0] * len(_Posterior._fields)
    for records, fit in fits:  # one at a time, since each holds a grid for every push
        posterior, rival = _posterior_of(records, fit)
        totals = [total + term for total, term in zip(totals, posterior, strict=True)]
        parameters.append(fit.parameters)
    mean = _Posterior._make(total / len(parameters) for total in totals)
    return Estimation(
        chains=_chain_estimates(np.array([each.chains for each in parameters]), mean),
        strengths=_strength_estimates(np.array([each.strengths for each in parameters]), mean),
        rival=rival,
        shares=shares,
        imputed=imputed,
    )


def _posterior_of(records: Records, fit: Fit) -> tuple[_Posterior, Array]:
    """The posterior with and without the others' records, and each push's rival."""
    information = ObservedInformation(records, fit.parameters)
    # The weights are estimates too, and few records seldom show how unlike the firms are.
    pooled = information.uncertainty(np.maximum(fit.weights / 2, 1))
    own = information.uncertainty(np.ones_like(fit.weights))
    posterior = _Posterior(
        variance=pooled.variance,
        own_variance=own.variance,
        strengths=fit.likelihood.posterior(fit.prior, pooled.information_kept),
        own_strengths=fit.likelihood.posterior(OWN_PRIOR, own.information_kept),
        visits=records.expected_counts(fit.parameters).moves.sum(axis=-1, keepdims=True),
        cases=records.cases,
        chain_weights=fit.weights[..., None],
        strength_weights=prior_weight(fit.prior),
    )
    return posterior, own.rival


def _chain_estimates(fitted: Array, posterior: _Posterior) -> Estimates:
    """Rubin's rules, for the chains `fitted` [imputation, firm, from, to]."""
    chains = fitted.mean(axis=0)
    between = 0.0
    if len(fitted) > 1:
        between = (1 + 1 / len(fitted)) * fitted.var(axis=0, ddof=1)
    return Estimates(
        value=chains,
        interval=_jeffreys_interval(chains, posterior.variance + between),
        own_interval=_jeffreys_interval(chains, posterior.own_variance + between),
        percentiles=_jeffreys_interval(chains, posterior.variance + between, PERCENTILES),
        cases=np.broadcast_to(posterior.visits, chains.shape),
        prior_cases=np.broadcast_to(posterior.chain_weights, chains.shape),
    )


def _strength_estimates(fitted: Array, posterior: _Posterior) -> Estimates:
    """The mean of the strengths `fitted` [imputation, push], or 0 where most of them are."""
    supported = (fitted > 0).mean(axis=0) > 0.5
    strengths = np.where(supported, fitted.mean(axis=0), 0.0)
    return Estimates(
        value=strengths,
        interval=_widened_to_hold(strengths, credible_interval(posterior.strengths)),
        own_interval=credible_interval(posterior.own_strengths),
        percentiles=_widened_to_hold(
            strengths, credible_interval(posterior.strengths, PERCENTILES)
        ),
        cases=posterior.cases,
        prior_cases=posterior.strength_weights,
    )


def _jeffreys_interval(
    chance: Array, variance: Array, quantiles: tuple[float, float] = INTERVAL_ENDS
) -> Array:
    """Jeffreys' interval for the number of cases that would give this variance."""
    cases = chance * (1 - chance) / variance
    hits = cases * chance
    misses = cases - hits
    ends = betaincinv(hits[..., None] + JEFFREYS, misses[..., None] + JEFFREYS, quantiles)
    # What was never seen may be impossible.
    ends[hits < NO_CASES, 0] = 0
    ends[misses < NO_CASES, 1] = 1
    return _widened_to_hold(chance, ends)


def _widened_to_hold(value: Array, ends: Array) -> Array:
    low = np.minimum(ends[..., 0], value)
    high = np.maximum(ends[..., 1], value)
    return np.stack([low, high], axis=-1)
