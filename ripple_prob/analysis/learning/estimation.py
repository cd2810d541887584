"""EM for chains and link strengths, with pooled priors and intervals from the curvature.

All figures are rows of probabilities: a row of a firm's chain, or a link's (fires, does not).
The likelihood splits by the firm that is pushed, so each firm's rows form one small problem.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, logit, softmax

from ripple_prob.analysis.learning.kernels import Rule, count_expected, redraw_gaps
from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.parallel import stop_if_cancelled
from ripple_prob.pgm.sampling.replay import Readers
from ripple_prob.pgm.settings import Settings

JEFFREYS = 0.5
_MOST_STEPS, _SETTLED = 3000, 1e-7
_LONGEST_GAP = 400  # after this many periods a chain has forgotten where it was
_MOST_POOLED_MOVES, _MOST_POOLED_PUSHES = 100, 10
_BURN_IN, _IMPUTATIONS, _SWEEPS = 10, 30, 10


class Rows(NamedTuple):
    """Probabilities or counts: [firm, from, to] and [cause, (fires, does not)]."""

    moves: Array
    pushes: Array

    def plus(self, other: Rows) -> Rows:
        return Rows(self.moves + other.moves, self.pushes + other.pushes)

    def shares(self) -> Rows:
        return Rows(*(part / part.sum(axis=-1, keepdims=True) for part in self))


class Fit(NamedTuple):
    """Estimates, and variances of their logits, with and without the pooled prior."""

    rows: Rows
    variance: Rows
    unpooled_variance: Rows
    counts: Rows
    rival: Array  # per cause: another that it cannot be told from, or -1


@dataclass(frozen=True)
class Records:
    """Recorded states under a network's links. Linked firms' gaps are filled in `states`."""

    network: Network
    states: Array
    linked: Array
    gap_counts: Array  # [gap - 1, unlinked firm, from, to]
    first_period: Array

    @classmethod
    def of(cls, network: Network, records: Array) -> Records:
        part, size = network.slices[-1], network.most_states
        parents, children, _, longest = part.arcs()
        first_period = np.ones(len(network), dtype=np.int64)
        np.maximum.at(first_period, children, longest)
        linked = np.isin(
            np.arange(len(network)), [parents[parents != children], children[parents != children]]
        )
        firms, periods = np.nonzero(records[:, ~linked].T >= 0)
        seen, gaps = records[:, ~linked][periods, firms], np.diff(periods)
        pairs = np.flatnonzero((np.diff(firms) == 0) & (gaps <= _LONGEST_GAP))
        counts = np.zeros((gaps[pairs].max(initial=1), (~linked).sum(), size, size))
        np.add.at(counts, (gaps[pairs] - 1, firms[pairs], seen[pairs], seen[pairs + 1]), 1)
        return cls(network, np.maximum(records, 0).astype(np.int64), linked, counts, first_period)

    def rule(self, rows: Rows) -> Rule:
        return Rule(np.ascontiguousarray(rows.moves), rows.pushes[:, 0].copy(), self.first_period)

    def expected(self, rows: Rows) -> Rows:
        """The E step."""
        counts = Rows(np.zeros(rows.moves.shape), np.zeros(rows.pushes.shape))
        if self.linked.any():
            count_expected(
                self.network.slices[-1],
                self.rule(rows),
                self.states,
                np.flatnonzero(self.linked),
                *counts,
            )
        chains = rows.moves[~self.linked]
        powers = [np.broadcast_to(np.eye(chains.shape[-1]), chains.shape)]
        for _ in self.gap_counts:
            powers.append(powers[-1] @ chains)
        # Moves inside the gaps: the chain times the gradient of the log-likelihood of its powers.
        ahead, gradient = np.zeros(chains.shape), np.zeros(chains.shape)
        for gap in range(len(self.gap_counts), 0, -1):
            ahead = ahead @ chains.swapaxes(1, 2) + self.gap_counts[gap - 1] / powers[gap]
            gradient += powers[gap - 1].swapaxes(1, 2) @ ahead
        counts.moves[~self.linked] = chains * gradient
        return counts

    def maximised(self, rows: Rows, prior: Rows, settled: float = _SETTLED) -> Rows:
        for _ in range(_MOST_STEPS):
            stop_if_cancelled()
            before, rows = rows, self.expected(rows).plus(prior).shares()
            if (
                max(np.abs(new - old).max(initial=0) for new, old in zip(rows, before, strict=True))
                < settled
            ):
                break
        return rows


def estimate(
    network: Network, records: Array, is_backward: Array, pool: bool, settings: Settings
) -> tuple[Fit, bool]:
    """The fit, and whether gaps had to be filled in at random."""
    data, size = Records.of(network, records), network.most_states
    start = np.broadcast_to(np.eye(size) * 0.7 + 0.3 / size, (len(network), size, size))
    rows = Rows(start, np.tile([0.3, 0.7], (len(is_backward), 1)))
    flat = prior = Rows(*(np.full(part.shape, JEFFREYS) for part in rows))
    gaps = np.argwhere((records < 0) & data.linked)
    if not len(gaps):
        if pool:  # only once: pooled fits would look alike, and so be pooled harder still
            rows = data.maximised(rows, prior, 1e-4)
            prior = pooled(data.expected(rows), is_backward)
        return Curvature(data, data.maximised(rows, prior), prior, flat).fit(), False
    # Multiple imputation: fill the gaps under figures drawn from the last fit, and fit again.
    generator, readers, fits = np.random.default_rng(settings.seed), Readers.of(network), []
    drawn, data = rows, replace(data, states=data.states.copy())
    for turn in range(_BURN_IN + _IMPUTATIONS):
        uniform = generator.random((_SWEEPS, len(gaps)))
        redraw_gaps(
            network.slices[-1],
            data.rule(drawn),
            readers,
            gaps,
            uniform,
            data.states,
            np.zeros(size),
        )
        rows = data.maximised(rows, prior, 1e-4)
        curvature = Curvature(data, rows, prior, flat)
        drawn = curvature.draw(generator)
        fits.append(curvature.fit())
        if pool and turn == _BURN_IN // 2:
            prior = pooled(fits[-1].counts, is_backward)
        if settings.progress:
            settings.progress("Filling gaps", turn + 1, _BURN_IN + _IMPUTATIONS)
    return _combined(fits[_BURN_IN:]), True


def _combined(fits: list[Fit]) -> Fit:
    """Rubin's rule: the variance within the fits, and that between them."""

    def mean(name: str) -> Rows:
        return Rows(
            *(np.mean([getattr(fit, name)[side] for fit in fits], axis=0) for side in (0, 1))
        )

    between = Rows(
        *(
            (1 + 1 / len(fits)) * np.var([logit(f.rows[side]) for f in fits], axis=0, ddof=1)
            for side in (0, 1)
        )
    )
    return Fit(
        mean("rows"),
        mean("variance").plus(between),
        mean("unpooled_variance").plus(between),
        mean("counts"),
        fits[-1].rival,
    )


def pooled(counts: Rows, is_backward: Array) -> Rows:
    """Priors that lean towards the other firms, or links, as far as those are alike."""
    moves = np.stack(
        [
            _pooled_rows(counts.moves[:, state], _MOST_POOLED_MOVES)
            for state in range(counts.moves.shape[1])
        ],
        axis=1,
    )
    pushes = np.empty_like(counts.pushes)
    for side in (is_backward, ~is_backward):
        pushes[side] = _pooled_rows(counts.pushes[side], _MOST_POOLED_PUSHES)
    return Rows(moves, pushes)


def _pooled_rows(counts: Array, most: float) -> Array:
    """Empirical Bayes: a Dirichlet prior around the others' mean, as strong as data allows."""
    others = counts.sum(axis=0) - counts + JEFFREYS
    means, totals = others / others.sum(axis=1, keepdims=True), counts.sum(axis=1)

    def surprise(log_strength: float) -> float:
        strength = np.exp(log_strength)
        within = gammaln(counts + strength * means) - gammaln(strength * means)
        return float((gammaln(totals + strength) - gammaln(strength)).sum() - within.sum())

    # Taken at face value, the best-fitting strength makes the intervals too narrow.
    strength = np.exp(minimize_scalar(surprise, bounds=(0, np.log(2 * most))).x) / 2
    weights = np.minimum(
        strength, others.sum(axis=1, keepdims=True) / 2
    )  # never more than they know
    return np.asarray(weights * means + JEFFREYS / 2)


class Curvature:
    """Each firm's information matrix in the logits of its rows, by differences of the score."""

    def __init__(self, data: Records, rows: Rows, prior: Rows, flat: Rows) -> None:
        self._rows, self._counts, self._priors = rows, data.expected(rows), (prior, flat)
        self._starts, self._own = data.network.slices[-1].cause_start, rows.moves[0].size
        degrees, step = np.diff(self._starts), 1e-5
        owner = np.repeat(np.arange(len(degrees)), degrees)
        slot = np.arange(len(owner)) - self._starts[owner]
        self._information = [np.zeros((self._own + degree,) * 2) for degree in degrees]
        base = self._score(rows, self._counts)
        for column in range(
            self._own + degrees.max(initial=0)
        ):  # the same column of every firm at once
            moves, pushes = np.log(rows.moves), np.log(rows.pushes)
            moves.reshape(len(moves), -1)[:, column : column + 1] += step
            pushes[slot == column - self._own, 0] += step
            nudged = Rows(
                softmax(moves, axis=-1), softmax(pushes, axis=-1) if len(pushes) else pushes
            )
            moved = self._score(nudged, data.expected(nudged))
            slopes = [(before - after) / step for before, after in zip(base, moved, strict=True)]
            for firm in np.flatnonzero(self._own + degrees > column).tolist():
                self._information[firm][:, column] = np.concatenate(
                    [slopes[0][firm], slopes[1][self._causes(firm)]]
                )

    def fit(self) -> Fit:
        variances, rival = [], np.full(len(self._rows.pushes), -1)
        for prior in self._priors:
            variance = Rows(*map(np.zeros_like, self._rows))
            for firm, chain in enumerate(self._rows.moves):
                covariance, causes = self._covariance(firm, prior), self._causes(firm)
                size = len(chain)
                for state, row in enumerate(chain):
                    # The gradient of an entry's logit in its row's free logits.
                    slopes = (np.eye(size) - row) / (1 - row)[:, None]
                    block = covariance[state * size :, state * size :][:size, :size]
                    variance.moves[firm, state] = np.einsum("ij,jk,ik->i", slopes, block, slopes)
                among = covariance[self._own :, self._own :]
                variance.pushes[causes] = np.diag(among)[:, None]
                if len(among) > 1:
                    correlation = among / np.sqrt(np.outer(np.diag(among), np.diag(among)))
                    rival[causes] = np.where(
                        correlation.min(axis=1) < -0.85,
                        causes.start + correlation.argmin(axis=1),
                        -1,
                    )
            variances.append(variance)
        return Fit(self._rows, variances[0], variances[1], self._counts, rival)

    def draw(self, generator: np.random.Generator) -> Rows:
        """Figures from the approximate posterior."""
        moves, pushes = np.log(self._rows.moves), np.log(self._rows.pushes)
        for firm in range(len(moves)):
            covariance = self._covariance(firm, self._priors[0])
            noise = generator.multivariate_normal(
                np.zeros(len(covariance)), covariance, method="eigh", check_valid="ignore"
            )
            moves[firm] += noise[: self._own].reshape(moves[firm].shape)
            pushes[self._causes(firm), 0] += noise[self._own :]
        return Rows(*(np.exp(part.clip(-25, 25)) + 1e-9 for part in (moves, pushes))).shares()

    def _causes(self, firm: int) -> slice:
        return slice(self._starts[firm], self._starts[firm + 1])

    @staticmethod
    def _score(rows: Rows, counts: Rows) -> tuple[Array, Array]:
        moves, pushes = (
            c - p * c.sum(axis=-1, keepdims=True) for p, c in zip(rows, counts, strict=True)
        )
        return moves.reshape(len(moves), -1), pushes[:, 0]

    def _covariance(self, firm: int, prior: Rows) -> Array:
        from scipy.linalg import block_diag

        values, vectors = np.linalg.eigh((self._information[firm] + self._information[firm].T) / 2)
        from_data = vectors * np.maximum(values, 0) @ vectors.T
        # Adding a constant to a row's logits changes nothing; the ones pin that direction down.
        blocks = [
            alpha.sum() * (np.diag(p) - np.outer(p, p)) + 1
            for p, alpha in zip(self._rows.moves[firm], prior.moves[firm], strict=True)
        ]
        causes = self._causes(firm)
        pushes = np.diag(prior.pushes[causes].sum(axis=1) * self._rows.pushes[causes].prod(axis=1))
        return np.linalg.inv(from_data + block_diag(*blocks, pushes))
