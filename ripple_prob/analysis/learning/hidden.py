"""The hidden Markov model behind records of service, fitted by Baum-Welch in pomegranate.

References
----------
Rabiner (1989). A tutorial on hidden Markov models and selected applications in speech recognition.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import softmax
from threadpoolctl import threadpool_limits

from ripple_prob.analysis.learning.em import sticky_chain
from ripple_prob.analysis.learning.information import positive_semidefinite
from ripple_prob.checks import Array
from ripple_prob.errors import extra_module
from ripple_prob.runtime.settings import Settings

if TYPE_CHECKING:
    from pomegranate.hmm import DenseHMM
    from torch import Tensor

# Each start gets a short run, and the best of them goes on.
_STARTS = 4
_SHORT_RUN = 15
_MOST_STEPS = 500
_TOLERANCE = 1e-3
_PSEUDO_COUNT = 0.5
# In a first guess, the logit of a level falls by this much for each level away from the state's.
_GUESS_SLOPE = 1.5
_GUESS_NOISE = 0.7
_STEP = 1e-2  # of the finite differences


class HiddenFit(NamedTuple):
    """States and levels are both best first. Variances are of logits."""

    chain: Array  # [from, to]
    service: Array  # [state, level]
    chain_variance: Array
    service_variance: Array
    posterior: Array  # [firm, period, state]
    path: Array  # [firm, period]: the likeliest history, by Viterbi's algorithm


def fit_hidden(records: Array, state_count: int, level_count: int, settings: Settings) -> HiddenFit:
    """One chain and one table for all firms. `records` is [period, firm], -1 in a gap."""
    extra_module("pomegranate.hmm", "hmm", "learning hidden states")
    # The tensors are small. The limit comes after the import, so that it finds PyTorch's threads.
    with threadpool_limits(1):
        return _fit(records, state_count, level_count, settings)


def _fit(records: Array, state_count: int, level_count: int, settings: Settings) -> HiddenFit:
    import torch

    sequences = torch.from_numpy(records.T[..., None].astype(np.int64))
    guesses = _service_guesses(state_count, level_count, settings.seed)
    starts = [_hmm(sticky_chain(state_count), service) for service in guesses]
    hmm = max(starts, key=lambda start: _baum_welch(start, sequences, _SHORT_RUN))
    _baum_welch(hmm, sequences, _MOST_STEPS)

    # The states come out in any order, and are sorted by their mean level of service.
    unsorted = np.array([state.probs[0].numpy() for state in hmm.distributions])
    order = np.argsort(unsorted @ np.arange(level_count))
    service = unsorted[order]
    chain = hmm.edges.exp().numpy()[np.ix_(order, order)]
    initial = hmm.starts.exp().numpy()[order]
    variance = _logit_variances(records, initial, chain, service)
    return HiddenFit(
        chain=chain,
        service=service,
        chain_variance=variance[:, :state_count],
        service_variance=variance[:, state_count:],
        posterior=hmm.predict_proba(sequences).numpy()[..., order],
        path=np.argsort(order)[hmm.viterbi(sequences).numpy()],
    )


def _service_guesses(state_count: int, level_count: int, seed: int) -> list[Array]:
    """Tables [state, level] in which worse states serve worse; all but the first have noise."""
    generator = np.random.default_rng(seed)
    usual_level = np.linspace(0, level_count - 1, state_count)
    logits = -_GUESS_SLOPE * np.abs(usual_level[:, None] - np.arange(level_count))
    noise = generator.normal(0, _GUESS_NOISE, (_STARTS, *logits.shape))
    noise[0] = 0
    return list(softmax(logits + noise, axis=-1))


def _hmm(chain: Array, service: Array) -> DenseHMM:
    import torch
    from pomegranate.distributions import Categorical
    from pomegranate.hmm import DenseHMM

    class WithGaps(Categorical):
        """Takes -1 as no record, which has a likelihood of 1 and is not counted."""

        def log_probability(self, X: Tensor) -> Tensor:
            return super().log_probability(X.clamp(min=0)) * (X[:, 0] >= 0)

        def summarize(self, X: Tensor, sample_weight: Tensor) -> None:
            super().summarize(X.clamp(min=0), sample_weight * (X >= 0))

    emissions = [
        WithGaps(torch.from_numpy(row[None].copy()), pseudocount=_PSEUDO_COUNT) for row in service
    ]
    ones = torch.ones(len(chain), dtype=torch.float64)
    hmm = DenseHMM(emissions, edges=torch.from_numpy(chain), starts=ones / len(chain), ends=ones)
    return hmm.double()


def _baum_welch(hmm: DenseHMM, sequences: Tensor, most_steps: int) -> float:
    """Train in place, and return the log-likelihood before the last step."""
    before = -np.inf
    for _ in range(most_steps):
        log_likelihood = float(hmm.summarize(sequences).sum())
        hmm._xw_sum += _PSEUDO_COUNT
        hmm._xw_starts_sum += _PSEUDO_COUNT
        hmm.from_summaries()
        # A `DenseHMM` spends part of each row on ending. A firm's records do not end for any
        # reason of its own, so that part is given back.
        hmm.edges[:] -= hmm.edges.logsumexp(dim=1, keepdim=True)
        hmm.ends[:] = 0
        if abs(log_likelihood - before) < _TOLERANCE:
            break
        before = log_likelihood
    return log_likelihood


def _logit_variances(records: Array, initial: Array, chain: Array, service: Array) -> Array:
    """[state, next state and then level]: by Laplace's approximation and the delta method."""
    logs = np.log(np.hstack([chain, service]))
    prior_blocks = []
    jacobian_blocks = []
    for state in range(len(chain)):
        for row in (chain[state], service[state]):
            # Adding a constant to a row's logits changes nothing; the ones pin that down.
            prior_blocks.append(_PSEUDO_COUNT * len(row) * (np.diag(row) - np.outer(row, row)) + 1)
            jacobian_blocks.append((np.eye(len(row)) - row) / (1 - row)[:, None])
    precision = _observed_information(records, initial, logs) + block_diag(*prior_blocks)
    jacobian = block_diag(*jacobian_blocks)
    variances = np.einsum("ij,jk,ik->i", jacobian, np.linalg.inv(precision), jacobian)
    return np.asarray(variances.reshape(logs.shape))


def _observed_information(records: Array, initial: Array, logs: Array) -> Array:
    """Minus the Hessian of the log-likelihood in the entries of `logs`, by central differences."""
    state_count = len(logs)
    nudges = _STEP * np.eye(logs.size)
    first, second = np.triu_indices(logs.size)
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    # [corner, pair of entries, entry]
    offsets = signs[:, 0, None, None] * nudges[first] + signs[:, 1, None, None] * nudges[second]
    points = logs + offsets.reshape(-1, *logs.shape)
    chains = softmax(points[..., :state_count], axis=-1)
    tables = softmax(points[..., state_count:], axis=-1)
    at_corners = _forward_algorithm(records, initial, chains, tables).reshape(len(signs), -1)

    information = np.zeros((logs.size, logs.size))
    information[second, first] = -signs.prod(axis=1) @ at_corners / (4 * _STEP**2)
    return positive_semidefinite(information)


def _forward_algorithm(records: Array, initial: Array, chains: Array, tables: Array) -> Array:
    """[model]: the log-likelihood under `chains` [model, from, to] and their service `tables`."""
    # One more level, with a likelihood of 1, is what the -1 of a gap picks.
    with_gap = np.concatenate([tables, np.ones_like(tables[..., :1])], axis=-1)
    emissions = with_gap.swapaxes(1, 2)  # [model, level, state]
    filtered = np.broadcast_to(initial, (len(chains), records.shape[1], len(initial)))
    log_likelihood = np.zeros(len(chains))
    for period, levels in enumerate(records):
        predicted = filtered @ chains if period > 0 else filtered
        joint = predicted * emissions[:, levels]  # [model, firm, state]
        scale = joint.sum(axis=-1, keepdims=True)
        filtered = joint / scale
        log_likelihood += np.log(scale).sum(axis=(1, 2))
    return log_likelihood
