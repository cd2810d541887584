"""The hidden chain and the service table behind records of service, by pomegranate's HMM."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from ripple_prob.checks import Array
from ripple_prob.errors import extra_module
from ripple_prob.runtime.settings import Settings

_STARTS, _SHORT_RUN, _MOST_STEPS, _SETTLED = 4, 15, 500, 1e-3
_PSEUDO_COUNT = 0.5


class HiddenFit(NamedTuple):
    """States and levels are both best first. Variances are of logits."""

    chain: Array
    service: Array
    chain_variance: Array
    service_variance: Array
    posterior: Array  # [firm, period, state]
    path: Array  # [firm, period]: the likeliest history


def fit_hidden(records: Array, size: int, levels: int, settings: Settings) -> HiddenFit:
    """One chain and one table for all firms. `records` is [period, firm], -1 in a gap."""
    extra_module("pomegranate.hmm", "hmm", "learning hidden states")
    import torch

    seen, generator = (
        torch.from_numpy(records.T[..., None].astype(np.int64)),
        np.random.default_rng(settings.seed),
    )
    distance = np.abs(np.linspace(0, levels - 1, size)[:, None] - np.arange(levels))
    starts = []
    for attempt in range(_STARTS):
        service = softmax(
            -1.5 * distance + (attempt > 0) * generator.normal(0, 0.7, distance.shape), axis=1
        )
        starts.append(_model(np.eye(size) * 0.7 + 0.3 / size, service))
    model = max(starts, key=lambda start: _train(start, seen, _SHORT_RUN))
    _train(model, seen, _MOST_STEPS)
    service = np.array([state.probs[0].numpy() for state in model.distributions])
    order = np.argsort(service @ np.arange(levels))
    chain, service = model.edges.exp().numpy()[np.ix_(order, order)], service[order]
    start = model.starts.exp().numpy()[order]
    posterior, path = (
        model.predict_proba(seen).numpy()[..., order],
        np.argsort(order)[model.viterbi(seen).numpy()],
    )
    variance = _logit_variances(records, start, chain, service)
    return HiddenFit(chain, service, variance[:, :size], variance[:, size:], posterior, path)


def _model(chain: Array, service: Array) -> Any:
    import torch
    from pomegranate.distributions import Categorical
    from pomegranate.hmm import DenseHMM

    class WithGaps(Categorical):
        def log_probability(self, X: Any) -> Any:
            return super().log_probability(X.clamp(min=0)) * (X[:, 0] >= 0)

        def summarize(self, X: Any, sample_weight: Any = None) -> None:
            super().summarize(X.clamp(min=0), sample_weight * (X >= 0))

    ones = torch.ones(len(chain), dtype=torch.float64)
    states = [
        WithGaps(torch.from_numpy(row[None].copy()), pseudocount=_PSEUDO_COUNT) for row in service
    ]
    return DenseHMM(states, torch.from_numpy(chain), ones / len(chain), ones).double()


def _train(model: Any, seen: Any, steps: int) -> float:
    """Baum-Welch. A `DenseHMM` spends part of each row on ending, and a firm's records do not end
    for any reason of its own, so that part is given back after every step."""
    before = -np.inf
    for _ in range(steps):
        now = float(model.summarize(seen).sum())
        model._xw_sum += _PSEUDO_COUNT
        model._xw_starts_sum += _PSEUDO_COUNT
        model.from_summaries()
        model.edges[:] -= model.edges.logsumexp(dim=1, keepdim=True)
        model.ends[:] = 0
        if abs(now - before) < _SETTLED:
            break
        before = now
    return now


def _logit_variances(records: Array, start: Array, chain: Array, service: Array) -> Array:
    """[state, next state and then level], from the curvature of the log-likelihood."""
    from scipy.linalg import block_diag

    size, logs, step = len(chain), np.log(np.hstack([chain, service])), 1e-2
    nudges = step * np.eye(logs.size)
    first, second = np.triu_indices(logs.size)
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    points = logs + (
        signs[:, :1, None] * nudges[first] + signs[:, 1:, None] * nudges[second]
    ).reshape(-1, *logs.shape)
    chains, tables = softmax(points[..., :size], axis=-1), softmax(points[..., size:], axis=-1)
    emissions = np.concatenate([tables, np.ones_like(tables[..., :1])], axis=-1).swapaxes(
        1, 2
    )  # a gap is the last
    belief, totals = (
        np.broadcast_to(start, (len(points), records.shape[1], size)),
        np.zeros(len(points)),
    )
    for period, levels in enumerate(records):
        belief = (belief @ chains if period else belief) * emissions[:, levels]
        scale = belief.sum(axis=-1, keepdims=True)
        belief, totals = belief / scale, totals + np.log(scale).sum(axis=(1, 2))
    information = np.zeros((logs.size, logs.size))
    information[second, first] = -signs.prod(axis=1) @ totals.reshape(4, -1) / (4 * step**2)
    values, vectors = np.linalg.eigh(information)
    rows = [row for pair in zip(chain, service, strict=True) for row in pair]
    prior = block_diag(*(_PSEUDO_COUNT * len(p) * (np.diag(p) - np.outer(p, p)) + 1 for p in rows))
    covariance = np.linalg.inv(vectors * np.maximum(values, 0) @ vectors.T + prior)
    slopes = block_diag(*((np.eye(len(p)) - p) / (1 - p)[:, None] for p in rows))
    return np.asarray(np.einsum("ij,jk,ik->i", slopes, covariance, slopes).reshape(logs.shape))
