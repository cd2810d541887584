"""The derivative of a posterior in every entry of every table, from a few passes over one tree.

The probability of evidence is linear in each factor, and its derivative in one is the product of
all the others, summed onto that factor's nodes. Nothing is divided by an entry, so those at 0 have
their derivatives too. Weights are kept as logarithms, which cannot underflow.

References
----------
Darwiche (2003). A differential approach to inference in Bayesian networks.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm import noisy_max
from ripple_prob.pgm.decomposition import DiscreteFactor, count_factors, node_of, node_sizes
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.errors import ZeroEvidenceError
from ripple_prob.pgm.engines.exact.ordering import eliminate_by_min_fill
from ripple_prob.pgm.engines.exact.planning import require_time_to_unroll
from ripple_prob.pgm.engines.protocol import Cost
from ripple_prob.pgm.entries import Block, EntrySlopes, HeldFamily, all_entries
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell, Query
from ripple_prob.runtime.parallel import stop_if_cancelled

# For the estimate: sums of logarithms are slow, and four tables of a clique are alive at once.
_PASSES_PER_FACTOR = 60
_CALLS_PER_FACTOR = 8
_TABLES_OF_A_CLIQUE = 2
_ROUNDING = 1e-13


class _Term(NamedTuple):
    """A factor; and if its entries are parameters, their places among all entries."""

    factor: DiscreteFactor
    places: DiscreteFactor | None = None


class Differentiation:
    """A plan for the derivatives of the posterior of one state of a cell.

    `query.wanted` holds that cell's variable.
    """

    def __init__(
        self,
        network: Network,
        query: Query,
        held: list[HeldFamily],
        cell: Cell,
        memory: float,
        seconds: float,
    ) -> None:
        relevant = query.relevant(network)
        stop = max(query.last_observed, cell[0]) + 1
        require_time_to_unroll(count_factors(network, np.flatnonzero(relevant), stop), seconds)
        self._held = held
        self._node = node_of(network, *cell)
        self._open = np.ones(network.sizes[cell[1]])
        terms = list(_Unroller(network, query).terms(held, relevant, stop))
        known = _observed_states(network, query)
        known.pop(self._node, None)
        self._terms = [
            _Term(factor.given(known), places and places.given(known)) for factor, places in terms
        ]
        factors = [term.factor for term in self._terms]
        self._sizes = node_sizes(factors)
        scopes = [factor.scope for factor in factors if factor.scope]
        self._cliques = eliminate_by_min_fill(scopes, self._sizes, cost.entries_in(memory))
        self._inputs = _inputs_of(self._cliques, [*(f.scope for f in factors), (self._node,)])
        self.cost = self._estimate()

    def run(self, state: int) -> EntrySlopes:
        """Raises `ZeroEvidenceError` if the evidence is impossible."""
        log_evidence, evidence_slopes = self._differentiated(self._open)
        if log_evidence == -np.inf:
            raise ZeroEvidenceError
        is_target = np.eye(len(self._open))[state]
        log_joint, joint_slopes = self._differentiated(is_target)
        probability = share = min(math.exp(log_joint - log_evidence), 1.0)
        # The rarer of the event and its opposite keeps more digits, but has no logarithm at 0.
        if not 0 < probability <= 0.5:
            log_opposite, opposite_slopes = self._differentiated(1 - is_target)
            if log_opposite > -np.inf:
                share = -math.exp(log_opposite - log_evidence)
                joint_slopes = opposite_slopes
        slopes = share * (joint_slopes - evidence_slopes)
        scale = abs(share) * (np.abs(joint_slopes) + np.abs(evidence_slopes))
        covaried = self._covaried(slopes)
        for one in self._held:
            for block in one.blocks:
                _drop_rounding(covaried, scale, block)
        return EntrySlopes(
            probability=probability,
            probability_stderr=0.0,
            slopes=covaried,
            stderr=np.zeros_like(slopes),
            evidence_slopes=self._covaried(evidence_slopes),
        )

    def _covaried(self, slopes: Array) -> Array:
        blocks = (block for one in self._held for block in one.blocks)
        return np.concatenate([b.in_parameters(slopes[b.places]).ravel() for b in blocks])

    def _differentiated(self, likelihood: Array) -> tuple[float, Array]:
        """The log-probability of the evidence and a likelihood on the cell, and its gradient."""
        given = [*(term.factor for term in self._terms), DiscreteFactor((self._node,), likelihood)]
        with np.errstate(divide="ignore"):
            factors = [DiscreteFactor(scope, np.log(table)) for scope, table in given]
        gradient = np.zeros_like(all_entries(self._held))
        log_scales = []
        for nodes, inputs in zip([*self._cliques, ()], self._inputs, strict=True):
            stop_if_cancelled()
            product = np.zeros([self._sizes[node] for node in nodes])
            for position in inputs:
                product += factors[position].aligned(nodes)
            message = np.logaddexp.reduce(product, axis=0) if nodes else product
            log_scales.append(float(message.max()))
            if log_scales[-1] == -np.inf:
                return -np.inf, gradient
            factors.append(DiscreteFactor(nodes[1:], np.asarray(message - log_scales[-1])))

        # From the root down: the logarithm of the derivative of the log-probability in each factor.
        adjoints = {len(factors) - 1: np.zeros(())}
        cliques = zip([*self._cliques, ()], self._inputs, log_scales, strict=True)
        for number, (nodes, inputs, log_scale) in reversed(list(enumerate(cliques))):
            stop_if_cancelled()
            outside = adjoints.pop(len(given) + number) - log_scale
            whole = np.broadcast_to(outside, [self._sizes[node] for node in nodes])
            others = _products_of_others(whole, nodes, [factors[at] for at in inputs])
            adjoints.update(zip(inputs, others, strict=True))
        for position, term in enumerate(self._terms):
            if term.places is not None:
                gradient[term.places.table] += np.exp(adjoints[position])
        return math.fsum(log_scales), gradient

    def _estimate(self) -> Cost:
        entries = [float(math.prod(self._sizes[node] for node in c)) for c in self._cliques]
        inputs = [len(positions) for positions in self._inputs[:-1]]
        return cost.of_tables(
            largest=_TABLES_OF_A_CLIQUE * max(entries),
            stored=sum(entries),
            visited=_PASSES_PER_FACTOR * float(np.dot(entries, inputs)),
            calls=_CALLS_PER_FACTOR * sum(inputs),
        )


class _Unroller:
    """Like `Decomposer`, but every table and push matrix stays a factor by itself."""

    def __init__(self, network: Network, query: Query) -> None:
        self._network = network
        self._query = query
        self._auxiliaries = itertools.count(-1, -1)

    def terms(self, held: list[HeldFamily], relevant: Array, stop: int) -> Iterator[_Term]:
        network = self._network
        for cell, likelihood in self._query.likelihoods.items():
            yield _Term(DiscreteFactor((node_of(network, *cell),), likelihood))
        for one in held:
            size = int(network.sizes[one.variable])
            for period in one.periods[: max(stop - one.periods.start, 0) * relevant[one.variable]]:
                node = node_of(network, period, one.variable)
                forced = self._query.forced.get((period, one.variable))
                if forced is None:
                    yield from self._family(one, period, node, size)
                else:
                    yield _Term(DiscreteFactor.point_mass(node, forced, size))

    def _family(self, one: HeldFamily, period: int, node: int, size: int) -> list[_Term]:
        own, *pushes = one.blocks
        highest = next(self._auxiliaries) if pushes else node
        parents = [self._node_and_size(*parent, period) for parent in one.family.parents]
        terms = [self._drawn(own, parents, highest)]
        lowest = None
        for cause, block in zip(one.family.causes, pushes, strict=True):
            window = [self._node_and_size(*read, period) for read in noisy_max.window_of(cause)]
            exposure, exposures = window[-1]  # the oldest; if before period 0, it is the lowest
            for newer, _ in window[:-1]:
                if exposure is not None and newer is not None:
                    exposure = self._extreme(terms, np.minimum, exposure, newer, exposures)
            push = next(self._auxiliaries)
            terms.append(self._drawn(block, [(exposure, exposures)], push))
            lowest = (
                push if lowest is None else self._extreme(terms, np.minimum, lowest, push, size)
            )
            if cause.closes:
                highest = self._extreme(terms, np.maximum, highest, lowest, size)
                lowest = None
        last = terms[-1].factor
        terms[-1] = terms[-1]._replace(factor=last._replace(scope=(*last.scope[:-1], node)))
        return terms

    def _node_and_size(self, name: str, lag: int, period: int) -> tuple[int | None, int]:
        """A parent has no node before period 0."""
        variable = self._network.positions[name]
        node = node_of(self._network, period - lag, variable) if lag <= period else None
        return node, int(self._network.sizes[variable])

    def _drawn(self, block: Block, parents: Sequence[tuple[int | None, int]], child: int) -> _Term:
        shape = [*(size for _, size in parents), -1]
        index = tuple(0 if node is None else slice(None) for node, _ in parents)
        scope = (*(node for node, _ in parents if node is not None), child)
        return _Term(
            factor=DiscreteFactor(scope, block.table.reshape(shape)[index]),
            places=DiscreteFactor(scope, block.places.reshape(shape)[index]),
        )

    def _extreme(self, terms: list[_Term], extreme: np.ufunc, a: int, b: int, size: int) -> int:
        """Add a node that is the lower or the higher of two."""
        states = np.arange(size)
        node = next(self._auxiliaries)
        terms.append(
            _Term(DiscreteFactor((a, b, node), np.eye(size)[extreme.outer(states, states)]))
        )
        return node


def _observed_states(network: Network, query: Query) -> dict[int, int]:
    """The nodes that the query fixes. Those that only zeros in tables fix must stay free."""
    known = {node_of(network, *cell): state for cell, state in query.forced.items()}
    for cell, likelihood in query.likelihoods.items():
        if np.count_nonzero(likelihood) == 1:
            known[node_of(network, *cell)] = int(likelihood.argmax())
    return known


def _inputs_of(
    cliques: Sequence[tuple[int, ...]], scopes: Sequence[tuple[int, ...]]
) -> list[list[int]]:
    """What each clique multiplies, by position among the factors and then the cliques' messages.

    One more clique, of no nodes, takes all constants.
    """
    position_of: Mapping[int, int] = {nodes[0]: at for at, nodes in enumerate(cliques)}
    inputs: list[list[int]] = [[] for _ in range(len(cliques) + 1)]
    for position, scope in enumerate([*scopes, *(nodes[1:] for nodes in cliques)]):
        inputs[min((position_of[node] for node in scope), default=-1)].append(position)
    return inputs


def _products_of_others(
    outside: Array, nodes: tuple[int, ...], factors: Sequence[DiscreteFactor]
) -> Iterator[Array]:
    """For each factor, `outside` times all the others, summed onto its nodes. All are logarithms.

    Zeros are counted apart: where a factor is 0, the others matter only if it is the only one.
    """
    product = outside.copy()
    zeros = np.zeros(product.shape, dtype=np.int32)
    for factor in factors:
        table = factor.aligned(nodes)
        product += np.where(table == -np.inf, 0, table)
        zeros += table == -np.inf
    without_zero = np.where(zeros == 0, product, -np.inf)
    with_one_zero = np.where(zeros == 1, product, -np.inf)
    for factor in factors:
        summed = tuple(axis for axis, node in enumerate(nodes) if node not in factor.scope)
        kept = tuple(node for node in nodes if node in factor.scope)
        table = factor.aligned(kept)
        is_zero = table == -np.inf
        others = np.logaddexp.reduce(without_zero, axis=summed) - np.where(is_zero, 0, table)
        if is_zero.any():
            others = np.where(is_zero, np.logaddexp.reduce(with_one_zero, axis=summed), others)
        yield DiscreteFactor(kept, np.asarray(others)).aligned(factor.scope)


def _drop_rounding(slopes: Array, scale: Array, block: Block) -> None:
    """Set to 0 the derivatives that are all that rounding has left of equal terms."""
    places = block.places
    terms = scale[places] + (scale[places] * block.table).sum(axis=1, keepdims=True)
    slopes[places[np.abs(slopes[places]) <= _ROUNDING * terms]] = 0.0
