"""How well the records tell a firm's chain and the pushes on it apart.

The likelihood splits by the firm that is pushed, so each firm has one small information matrix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from ripple_prob.analysis.learning.records import Parameters, Records
from ripple_prob.checks import Array
from ripple_prob.pgm.network import run_starts

_STEP = 1e-5
_RIVALS = -0.85  # the correlation from which two pushes cannot be told apart


class Spread(NamedTuple):
    variance: Array  # [firm, from, to]
    kept: Array  # per push: the share of its information that is left when the rest is unknown
    rival: Array  # per push: another that it cannot be told from, or -1


class Curvature:
    """Each firm's information matrix in the logits of its figures, by differences of the score."""

    def __init__(self, records: Records, parameters: Parameters) -> None:
        self._records = records
        self._chains = parameters.chains
        self._strengths = np.maximum(parameters.strengths, 1e-6)  # 0 has no logit
        self._starts = run_starts(records.layout.target, len(self._chains))
        self._own = self._chains[0].size
        widths = self._own + np.diff(self._starts)
        slots = np.arange(len(self._strengths)) - self._starts[records.layout.target]
        by_moves = np.zeros((len(widths), self._own, widths.max()))
        by_pushes = np.zeros((len(slots), widths.max()))
        of_moves, of_pushes = self._score(Parameters(self._chains, self._strengths))
        for column in range(widths.max()):  # the same column of every firm at once
            moves = np.log(self._chains)
            moves.reshape(len(moves), -1)[:, column : column + 1] += _STEP
            pushes = logit(self._strengths)
            pushes[slots == column - self._own] += _STEP
            nudged = self._score(Parameters(softmax(moves, axis=-1), expit(pushes)))
            by_moves[:, :, column] = (of_moves - nudged[0]) / _STEP
            by_pushes[:, column] = (of_pushes - nudged[1]) / _STEP
        self._information = []
        for firm, width in enumerate(widths):
            matrix = np.vstack([by_moves[firm], by_pushes[self._pushes(firm)]])[:, :width]
            values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
            self._information.append(vectors * np.maximum(values, 0) @ vectors.T)

    def spread(self, weights: Array) -> Spread:
        """Under priors worth `weights` [firm, from] records for chains, and one for a push."""
        size = self._chains.shape[-1]
        # [firm, from, to, logit]: the gradient of an entry in the logits of its row.
        slopes = self._chains[..., None] * (np.eye(size) - self._chains[:, :, None, :])
        variance = np.zeros(self._chains.shape)
        kept = np.ones(len(self._strengths))
        rival = np.full(len(self._strengths), -1)
        for firm, information in enumerate(self._information):
            pushes = self._pushes(firm)
            precision = information.copy()
            for state in range(size):
                row = slice(state * size, (state + 1) * size)
                # Adding a constant to a row's logits changes nothing; the ones pin that down.
                precision[row, row] += weights[firm, state] * slopes[firm, state] + 1
            strengths = self._strengths[pushes]
            precision[self._own :, self._own :] += np.diag(strengths * (1 - strengths))
            covariance = np.linalg.inv(precision)
            blocks = covariance[: self._own, : self._own].reshape((size,) * 4)
            variance[firm] = np.einsum("sij,sjsk,sik->si", slopes[firm], blocks, slopes[firm])
            among = covariance[self._own :, self._own :]
            kept[pushes] = 1 / (np.diag(among) * np.diag(precision)[self._own :])
            if len(among) > 1:
                correlation = among / np.sqrt(np.outer(np.diag(among), np.diag(among)))
                closest = pushes.start + correlation.argmin(axis=1)
                rival[pushes] = np.where(correlation.min(axis=1) < _RIVALS, closest, -1)
        return Spread(variance, kept, rival)

    def _pushes(self, firm: int) -> slice:
        return slice(self._starts[firm], self._starts[firm + 1])

    def _score(self, parameters: Parameters) -> tuple[Array, Array]:
        counts = self._records.expected(parameters)
        of_moves = counts.moves - parameters.chains * counts.moves.sum(axis=-1, keepdims=True)
        of_pushes = counts.fired - parameters.strengths * self._records.cases
        return of_moves.reshape(len(of_moves), -1), of_pushes
