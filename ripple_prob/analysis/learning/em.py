"""Expectation maximisation (EM) for chains and strengths, and the evidence for a fit.

References
----------
Dempster, Laird and Rubin (1977). Maximum likelihood from incomplete data via the EM algorithm.
Cheeseman and Stutz (1996). Bayesian classification (AutoClass): theory and results.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ripple_prob.analysis.learning import priors
from ripple_prob.analysis.learning.records import Parameters, Records
from ripple_prob.checks import Array
from ripple_prob.runtime.parallel import stop_if_cancelled

ROUGH_TOLERANCE = 1e-4
_MOST_STEPS = 3000
_EMPIRICAL_BAYES_ROUNDS = 3

MStep: TypeAlias = Callable[[Array, Array], Array]
"""New strengths, from the expected firings and the strengths so far. Each is [push]."""


def sticky_chain(state_count: int) -> Array:
    """[from, to]: a first guess at a chain, which mostly stays where it is."""
    return np.eye(state_count) * 0.7 + 0.3 / state_count


def expectation_maximisation(
    records: Records,
    parameters: Parameters,
    weights: Array,
    m_step: MStep | None = None,
    tolerance: float = ROUGH_TOLERANCE,
) -> Parameters:
    """EM from `parameters`, with priors of these `weights` [firm, from] on the chains.

    Without `m_step`, the strengths stay as they are.
    """
    for _ in range(_MOST_STEPS):
        stop_if_cancelled()
        counts = records.expected_counts(parameters)
        chains = priors.normalised(priors.posterior_counts(counts.moves, weights))
        strengths = m_step(counts.fired, parameters.strengths) if m_step else parameters.strengths
        largest_change = max(
            np.abs(chains - parameters.chains).max(),
            np.abs(strengths - parameters.strengths).max(initial=0),
        )
        parameters = Parameters(chains=chains, strengths=strengths)
        if largest_change < tolerance:
            break
    return parameters


def empirical_bayes_em(
    records: Records, parameters: Parameters, m_step: MStep | None = None
) -> tuple[Parameters, Array]:
    """EM, in turn with the weights of the chains' priors, which are returned too.

    It starts from firms that are all alike. Chains that start free take up the pushes on them.
    """
    weights = np.full(parameters.chains.shape[:2], float(priors.LARGEST_WEIGHT))
    for _ in range(_EMPIRICAL_BAYES_ROUNDS):
        parameters = expectation_maximisation(records, parameters, weights, m_step)
        weights = priors.empirical_bayes_weights(records.expected_counts(parameters).moves)
    return expectation_maximisation(records, parameters, weights, m_step), weights


def tied_m_step(records: Records, *groups: Array) -> MStep:
    """The M step for one strength in each of these masks of pushes."""
    cases = records.cases

    def m_step(fired: Array, strengths: Array) -> Array:
        strengths = strengths.copy()
        for group in groups:
            strengths[group] = fired[group].sum() / (cases[group].sum() + 1)
        return strengths

    return m_step


def free_m_step(records: Records, supported: Array, prior_means: Array) -> MStep:
    """The M step for a strength of its own in each `supported` push; its prior is one record."""
    cases = records.cases

    def m_step(fired: Array, _: Array) -> Array:
        return np.asarray(supported * (fired + prior_means) / (cases + 1))

    return m_step


def log_evidence(records: Records, parameters: Parameters, weights: Array) -> float:
    """The log-likelihood with the chains summed out, by the Cheeseman-Stutz approximation."""
    moves = records.expected_counts(parameters).moves
    summed_out = priors.log_marginal_likelihood(moves, weights)
    at_estimates = (moves * np.log(parameters.chains)).sum()
    return float(records.log_likelihood(parameters) + summed_out - at_estimates)
