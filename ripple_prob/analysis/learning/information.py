"""The observed information: how well the records tell a firm's chain and the pushes on it apart.

The likelihood splits by the firm that is pushed, so each firm has one small information matrix.
Its coordinates are logits: first the entries of the firm's chain, row by row, and then its pushes.

References
----------
Jamshidian and Jennrich (2000). Standard errors for EM estimation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from ripple_prob.analysis.learning.records import Parameters, Records
from ripple_prob.checks import Array
from ripple_prob.pgm.network import run_starts

NO_RIVAL = -1
_RIVAL_CORRELATION = -0.85  # from which two pushes cannot be told apart
_STEP = 1e-5  # of the finite differences
_LEAST_STRENGTH = 1e-6  # 0 has no logit


class Uncertainty(NamedTuple):
    """What Laplace's approximation of the posterior says."""

    variance: Array  # [firm, from, to]
    information_kept: Array  # [push]: the share that is left when the rest is unknown
    rival: Array  # [push]: another that it cannot be told from, or NO_RIVAL


class ObservedInformation:
    """Each firm's information matrix, by finite differences of the score."""

    def __init__(self, records: Records, parameters: Parameters) -> None:
        self._records = records
        self._chains = parameters.chains
        self._strengths = np.maximum(parameters.strengths, _LEAST_STRENGTH)
        self._push_starts = run_starts(records.layout.target, len(self._chains))
        self._chain_size = self._chains[0].size

        widths = self._chain_size + np.diff(self._push_starts)
        chain_rows, push_rows = self._score_differences(widths.max())
        self._matrices = []
        for firm, width in enumerate(widths):
            matrix = np.vstack([chain_rows[firm], push_rows[self._pushes_on(firm)]])[:, :width]
            self._matrices.append(positive_semidefinite((matrix + matrix.T) / 2))

    def uncertainty(self, weights: Array) -> Uncertainty:
        """Under priors worth `weights` [firm, from] records for chains, and one for a push."""
        state_count = self._chains.shape[-1]
        # [firm, from, to, logit]: the gradient of an entry in the logits of its row.
        jacobians = self._chains[..., None] * (np.eye(state_count) - self._chains[:, :, None, :])
        of_chain = slice(self._chain_size)
        of_pushes = slice(self._chain_size, None)

        variance = np.zeros(self._chains.shape)
        kept = np.ones(len(self._strengths))
        rival = np.full(len(self._strengths), NO_RIVAL)
        for firm, jacobian in enumerate(jacobians):
            precision = self._precision(firm, weights[firm], jacobian)
            covariance = np.linalg.inv(precision)
            # The delta method, from the logits back to the entries.
            blocks = covariance[of_chain, of_chain].reshape((state_count,) * 4)
            variance[firm] = np.einsum("sij,sjsk,sik->si", jacobian, blocks, jacobian)

            pushes = self._pushes_on(firm)
            among_pushes = covariance[of_pushes, of_pushes]
            kept[pushes] = 1 / (np.diag(among_pushes) * np.diag(precision)[of_pushes])
            if len(among_pushes) > 1:
                rival[pushes] = _rivals(among_pushes, pushes.start)
        return Uncertainty(variance=variance, information_kept=kept, rival=rival)

    def _pushes_on(self, firm: int) -> slice:
        return slice(self._push_starts[firm], self._push_starts[firm + 1])

    def _precision(self, firm: int, weights: Array, jacobian: Array) -> Array:
        """A firm's information matrix, plus that of its priors."""
        precision = self._matrices[firm].copy()
        state_count = len(weights)
        for state in range(state_count):
            row = slice(state * state_count, (state + 1) * state_count)
            # Adding a constant to a row's logits changes nothing; the ones pin that down.
            precision[row, row] += weights[state] * jacobian[state] + 1
        strengths = self._strengths[self._pushes_on(firm)]
        of_pushes = slice(self._chain_size, None)
        precision[of_pushes, of_pushes] += np.diag(strengths * (1 - strengths))
        return precision

    def _score_differences(self, width: int) -> tuple[Array, Array]:
        """The rows of all the matrices, as [firm, entry, column] and [push, column]."""
        firm_count = len(self._chains)
        push_count = len(self._strengths)
        first_push = self._push_starts[self._records.layout.target]
        column_of_push = self._chain_size + np.arange(push_count) - first_push
        chain_score, push_score = self._score(self._chains, self._strengths)

        chain_rows = np.zeros((firm_count, self._chain_size, width))
        push_rows = np.zeros((push_count, width))
        for column in range(width):  # the same column of every firm at once
            chain_logits = np.log(self._chains)
            if column < self._chain_size:
                chain_logits.reshape(firm_count, -1)[:, column] += _STEP
            push_logits = logit(self._strengths)
            push_logits[column_of_push == column] += _STEP
            chain_nudged, push_nudged = self._score(
                softmax(chain_logits, axis=-1), expit(push_logits)
            )
            chain_rows[:, :, column] = (chain_score - chain_nudged) / _STEP
            push_rows[:, column] = (push_score - push_nudged) / _STEP
        return chain_rows, push_rows

    def _score(self, chains: Array, strengths: Array) -> tuple[Array, Array]:
        """The gradient of the log-likelihood in the logits, as [firm, entry] and [push]."""
        counts = self._records.expected_counts(Parameters(chains=chains, strengths=strengths))
        of_chains = counts.moves - chains * counts.moves.sum(axis=-1, keepdims=True)
        of_pushes = counts.fired - strengths * self._records.cases
        return of_chains.reshape(len(of_chains), -1), of_pushes


def positive_semidefinite(matrix: Array) -> Array:
    """A symmetric matrix, read from its lower triangle, with its negative eigenvalues set to 0."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, 0) @ vectors.T)


def _rivals(covariance: Array, first_push: int) -> Array:
    """For each push on one firm, the other that could best stand in for it, if any could."""
    variances = np.diag(covariance)
    correlation = covariance / np.sqrt(np.outer(variances, variances))
    closest = first_push + correlation.argmin(axis=1)
    return np.where(correlation.min(axis=1) < _RIVAL_CORRELATION, closest, NO_RIVAL)
