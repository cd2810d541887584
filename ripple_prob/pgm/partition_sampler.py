"""Estimate a normalising constant by sequential Monte Carlo, one node at a time.

Mini-bucket elimination first sums out the nodes roughly. They are then drawn in the opposite
order, with its messages as a look-ahead, and the weights put its errors right. Each run is
unbiased. Half of the runs cross the graph in the other direction, so that a mode which one
direction misses shows as disagreement.

References
----------
Naesseth, Lindsten and Schön (2014). Sequential Monte Carlo for graphical models.
Liu and Ihler (2011). Bounding the partition function using Hölder's inequality.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError, TooLargeError
from ripple_prob.pgm.decomposition import (
    Decomposer,
    DiscreteFactor,
    count_factors,
    node_of,
    node_sizes,
)
from ripple_prob.pgm.network import Network, adjacency
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

_RUNS_EACH_WAY = 16
_MOST_FACTORS = 500_000
_MOST_MINI_BUCKET_ENTRIES = 2**10
_WIDEST_ERROR = 0.15  # beyond it, a few runs carry the mean
_WIDEST_GAP = 5.0  # between the directions, in standard errors
_ROUNDING = 1e-6


class Estimate(NamedTuple):
    log_value: float
    stderr: float
    method: Method


def sampled_log_evidence(network: Network, query: Query, settings: Settings) -> Estimate:
    """The logarithm of the probability of a query's observations, potentials included."""
    factors = _log_factors(network, query)
    particles = math.ceil(settings.sample_count(network.cells) / (2 * _RUNS_EACH_WAY))
    task = _Direction(factors, _narrow_order(factors), max(particles, 2), settings.seed)
    runs = np.array(list(run_tasks(task, 2, settings, "Sampling")))  # [direction, run]
    method = Method(engine="sampling", samples=runs.size * task.particles, seed=settings.seed)
    if np.isneginf(runs).all():
        raise ImpossibleEvidenceError(
            f"none of the {method.samples:,} samples has a weight above 0, so the network and "
            "the evidence allow no history, or too few to find; `engine='exact'` tells which"
        )
    peak = float(runs.max())
    values = np.exp(runs - peak)
    mean = values.mean()
    stderr = float(values.std(ddof=1) / math.sqrt(runs.size) / mean)
    gap = np.ptp(values.mean(axis=1))
    gap_error = math.sqrt(values.var(axis=1, ddof=1).sum() / _RUNS_EACH_WAY)
    if stderr > _WIDEST_ERROR or gap > _WIDEST_GAP * gap_error + _ROUNDING:
        method = method.warned(
            f"the {runs.size} runs behind the partition function disagree, so the estimate and its "
            "standard error are unreliable, and it is likely too low; draw more (`samples=`)"
        )
    return Estimate(peak + math.log(mean) + query.log_likelihood_scale, stderr, method)


def evidence_factors(network: Network, query: Query) -> int:
    """About how many factors an estimate of the evidence's probability has to cross."""
    return count_factors(network, _ancestors(network, query), query.last_observed + 1)


def _ancestors(network: Network, query: Query) -> Array:
    """The observed variables and their ancestors. The factors of all others sum to 1."""
    observed = np.array([variable for _, variable in query.reports], dtype=np.int64)
    return np.flatnonzero(network.ancestors(np.unique(observed)))


def _log_factors(network: Network, query: Query) -> list[DiscreteFactor]:
    """The factors and likelihoods in logarithms, with the nodes that are certain fixed."""
    count = evidence_factors(network, query)
    if count > _MOST_FACTORS:
        raise TooLargeError(
            f"the network unrolls into about {count:,} factors, and the partition function is "
            f"estimated for at most {_MOST_FACTORS:,}; use fewer periods"
        )
    known = {node_of(network, *cell): state for cell, state in query.forced.items()}
    factors = []
    for cell, likelihood in query.likelihoods.items():
        node = node_of(network, *cell)
        if np.count_nonzero(likelihood) == 1:
            known.setdefault(node, int(likelihood.argmax()))
        factors.append(DiscreteFactor((node,), likelihood).given(known))
    decomposer = Decomposer(network)
    variables = _ancestors(network, query).tolist()
    for period, variable in itertools.product(range(query.last_observed + 1), variables):
        if (period, variable) not in query.forced:
            factors += decomposer.family(period, variable, known)
    with np.errstate(divide="ignore"):
        return [DiscreteFactor(factor.scope, np.log(factor.table)) for factor in factors]


def _narrow_order(factors: Sequence[DiscreteFactor]) -> list[int]:
    """The nodes in reverse Cuthill-McKee order, which keeps neighbours close together."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    nodes = sorted(node_sizes(factors))
    pairs = [(one, other) for scope, _ in factors for one in scope for other in scope]
    if not pairs:
        return []
    graph = adjacency(len(nodes), *np.searchsorted(nodes, pairs).T)
    return [nodes[position] for position in reverse_cuthill_mckee(graph, symmetric_mode=True)]


@dataclass
class _Bucket:
    """The factors and messages that a node completes, and the messages that stood in for them."""

    node: int
    factors: list[DiscreteFactor] = field(default_factory=list)
    sent: list[DiscreteFactor] = field(default_factory=list)


def _buckets(
    factors: Sequence[DiscreteFactor], order: Sequence[int]
) -> tuple[list[_Bucket], float]:
    """A bucket for each node in the order of drawing, and the rough logarithm of the total."""
    sizes = node_sizes(factors)
    rank = {node: position for position, node in enumerate(order)}
    buckets = [_Bucket(node) for node in order]
    constants = []

    def place(factor: DiscreteFactor) -> None:
        if factor.scope:
            buckets[max(rank[node] for node in factor.scope)].factors.append(factor)
        else:
            constants.append(float(factor.table))

    for factor in factors:
        place(factor)
    for bucket in reversed(buckets):
        parts = _mini_buckets(bucket.factors, sizes)
        for part in parts:
            others = sorted(node_sizes(part).keys() - {bucket.node})
            product = sum(factor.aligned([bucket.node, *others]) for factor in part)
            # The power sum of Hölder's inequality, with equal weights.
            table = np.logaddexp.reduce(len(parts) * np.asarray(product)) / len(parts)
            bucket.sent.append(DiscreteFactor(tuple(others), np.asarray(table)))
            place(bucket.sent[-1])
    return buckets, sum(constants)


def _mini_buckets(
    factors: Sequence[DiscreteFactor], sizes: dict[int, int]
) -> list[list[DiscreteFactor]]:
    """Groups whose products are small: each factor, widest first, joins the first that has room."""
    parts: list[tuple[set[int], list[DiscreteFactor]]] = []
    for factor in sorted(factors, key=lambda factor: -factor.table.size):
        for nodes, members in parts:
            entries = math.prod(sizes[node] for node in nodes.union(factor.scope))
            if entries <= _MOST_MINI_BUCKET_ENTRIES or nodes.issuperset(factor.scope):
                nodes.update(factor.scope)
                members.append(factor)
                break
        else:
            parts.append((set(factor.scope), [factor]))
    return [members for _, members in parts]


@dataclass(frozen=True)
class _Direction:
    """The runs that cross the graph one way, side by side."""

    factors: Sequence[DiscreteFactor]
    order: Sequence[int]
    particles: int
    seed: int

    def __call__(self, direction: int) -> Array:
        """[run]: the logarithm of each estimate."""
        generator = np.random.default_rng([self.seed, direction])
        buckets, rough = _buckets(self.factors, self.order[::-1] if direction else self.order)
        log_weights = np.full((_RUNS_EACH_WAY, self.particles), rough)
        states: dict[int, Array] = {}  # [run, particle], of the nodes that are still to be read
        for bucket, finished in zip(buckets, _finished_nodes(buckets), strict=True):
            drawn, gain = _draw(bucket, states, log_weights.shape, generator)
            states[bucket.node] = drawn
            log_weights += gain
            for node in finished:
                del states[node]
            _resample(log_weights, states, generator)
        return np.asarray(np.logaddexp.reduce(log_weights, axis=1) - math.log(self.particles))


def _finished_nodes(buckets: Sequence[_Bucket]) -> Iterator[list[int]]:
    """For each bucket, the nodes that no later one reads."""
    last_use = {node: bucket.node for bucket in buckets for node in node_sizes(bucket.factors)}
    for bucket in buckets:
        yield [node for node in node_sizes(bucket.factors) if last_use[node] == bucket.node]


def _draw(
    bucket: _Bucket,
    states: dict[int, Array],
    shape: tuple[int, ...],
    generator: np.random.Generator,
) -> tuple[Array, Array]:
    """A node's states, in proportion to its bucket; and the change in the log-weights."""
    size = node_sizes(bucket.factors)[bucket.node]
    trials = states | {bucket.node: np.arange(size)[:, None, None]}
    logs = np.zeros((size, *shape))
    for scope, table in bucket.factors:
        logs += table[tuple(trials[node] for node in scope)]
    peaks = logs.max(axis=0)
    is_alive = peaks > -np.inf
    cumulative = np.exp(logs - np.where(is_alive, peaks, 0)).cumsum(axis=0)
    drawn = (cumulative[:-1] <= generator.random(shape) * cumulative[-1]).sum(axis=0)
    foreseen = sum(table[tuple(states[node] for node in scope)] for scope, table in bucket.sent)
    with np.errstate(divide="ignore", invalid="ignore"):
        return drawn, np.where(is_alive, peaks + np.log(cumulative[-1]) - foreseen, -np.inf)


def _resample(log_weights: Array, states: dict[int, Array], generator: np.random.Generator) -> None:
    """Systematically and in place, in each run whose particles are worth under half as many."""
    particles = log_weights.shape[1]
    peaks = log_weights.max(axis=1, keepdims=True)
    weights = np.exp(log_weights - np.where(peaks > -np.inf, peaks, 0))
    totals = weights.sum(axis=1)
    for run in np.flatnonzero(2 * totals**2 < particles * np.square(weights).sum(axis=1)):
        points = (generator.random() + np.arange(particles)) * totals[run] / particles
        ancestors = np.searchsorted(weights[run].cumsum()[:-1], points, side="right")
        for drawn in states.values():
            drawn[run] = drawn[run, ancestors]
        log_weights[run] = peaks[run] + math.log(totals[run] / particles)
