"""A junction tree over the unrolled network: best for many variables and few periods.

Messages are collected towards the roots and then distributed, with Hugin's division by the
collected message. A clique's potential is multiplied out again on the way back, unless it is small.

References
----------
Lauritzen and Spiegelhalter (1988). Local computations with probabilities on graphical structures
and their application to expert systems.

Jensen, Lauritzen and Olesen (1990). Bayesian updating in causal probabilistic networks by local
computations.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.decomposition import (
    Decomposer,
    DiscreteFactor,
    is_auxiliary,
    merge_small,
    node_of,
    node_sizes,
)
from ripple_prob.pgm.engines.exact.cliques import SMALL_CLIQUE, Clique, Shapes, lay_out
from ripple_prob.pgm.engines.exact.errors import ZeroEvidenceError
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell, Query
from ripple_prob.pgm.scaled import Number, Weights, as_doubles, log_of, quotient, without_underflow
from ripple_prob.runtime.parallel import stop_if_cancelled

# Tables this small cost less than the Python call that would handle their parts.
_MERGED_ENTRIES = 8
# A hub takes so many messages that their product must be rescaled along the way.
_FACTORS_BETWEEN_RESCALINGS = 8


class JunctionTree:
    """The cliques of an elimination order over some variables.

    Parameters
    ----------
    variables
        They include all their own parents.
    reported
        The periods whose marginals are written. Earlier periods are part of the tree, and
        observations from `reported.stop` on are not.
    most_entries, seconds
        Planning raises `OverBudgetError` at a clique with more, or once all would take longer.
    is_last
        Marks the nodes to eliminate after all others, as `explain` and `joint` need.
    extra
        More factors, which may bring auxiliary nodes of their own.
    merged
        Join small cliques. Such a tree is quicker, and can only `calibrate`.
    """

    def __init__(
        self,
        network: Network,
        query: Query,
        variables: Array,
        reported: range,
        most_entries: float,
        *,
        is_last: Callable[[int], bool] = lambda _: False,
        extra: Sequence[DiscreteFactor] = (),
        merged: bool = False,
        seconds: float = math.inf,
    ) -> None:
        self._variable_count = len(network)
        self._reported = reported
        self._known, factors = _unroll(network, query, variables, reported.stop)
        factors += [factor.given(self._known) for factor in extra]
        self._is_last = is_last
        self._constants = [float(factor.table) for factor in factors if not factor.scope]
        self._factors = [factor for factor in factors if factor.scope]
        self._sizes = node_sizes(self._factors)
        shapes = Shapes(
            scopes=tuple([factor.scope for factor in self._factors]),
            sizes=tuple(self._sizes.items()),
            last=frozenset(filter(is_last, self._sizes)),
            merged=merged,
            most_entries=most_entries,
            seconds=seconds,
        )
        self._cliques, self.cost = lay_out(shapes)

    def calibrate(self, marginals: Array, number: Number = np.float64) -> float:
        """Write into `marginals` [period, variable, state], and return the log-evidence."""
        return without_underflow(partial(self._sum_product, marginals), number)

    def explain(self, states: Array, number: Number = np.float64) -> float:
        """Write the likeliest joint `states` [period, variable].

        Returns their log-probability together with the evidence. The nodes that `is_last` marks are
        maximised, and all others summed out.
        """
        return without_underflow(partial(self._max_product, states), number)

    def log_evidence(self) -> float:
        return without_underflow(lambda number: self._collect(number, maximise=False)[1])

    def joint(self, nodes: Sequence[int]) -> Array:
        """The posterior of the nodes that `is_last` marks, with an axis for each in this order."""
        return without_underflow(partial(self._joint, nodes))

    def draw(self, states: Array, generator: np.random.Generator) -> None:
        """Write independent draws from the posterior into `states` [period, variable, draw]."""
        without_underflow(partial(self._draw, states, generator))

    def _joint(self, nodes: Sequence[int], number: Number) -> Array:
        upward, _ = self._collect(number, maximise=False)
        last = [clique for clique in self._cliques if self._is_last(clique.nodes[0])]
        children = [child for clique in last for child in clique.children]
        whole = Clique(
            nodes=tuple(nodes),
            shape=tuple(self._sizes[node] for node in nodes),
            eliminated=len(nodes),
            factors=[factor for clique in last for factor in clique.factors],
            children=[at for at in children if not self._is_last(self._cliques[at].nodes[0])],
        )
        potential, _ = self._potential(whole, upward, number)
        return as_doubles(potential / potential.sum())

    def _draw(self, states: Array, generator: np.random.Generator, number: Number) -> None:
        """From the roots down, each node given the states drawn for its separator."""
        upward, _ = self._collect(number, maximise=False)
        count = states.shape[-1]
        drawn = {node: np.full(count, state) for node, state in self._known.items()}
        for clique in reversed(self._cliques):
            node, *separator = clique.nodes
            potential, _ = self._potential(clique, upward, number)
            given = potential[:, *(drawn[other] for other in separator)].reshape(
                self._sizes[node], -1
            )
            cumulative = np.cumsum(as_doubles(given / given.sum(axis=0)), axis=0)
            points = generator.random(count) * cumulative[-1]
            drawn[node] = (cumulative[:-1] <= points).sum(axis=0, dtype=np.int16)
        for node, state in drawn.items():
            if not is_auxiliary(node):
                states[divmod(node, self._variable_count)] = state

    def _sum_product(self, marginals: Array, number: Number) -> float:
        potentials: dict[int, Weights] = {}
        upward, log_evidence = self._collect(number, maximise=False, small_potentials=potentials)
        for node, state in self._known.items():
            period, variable = divmod(node, self._variable_count)
            if period in self._reported:
                marginals[period, variable] = 0.0
                marginals[period, variable, state] = 1.0
        self._distribute(upward, potentials, marginals, number)
        return log_evidence

    def _max_product(self, states: Array, number: Number) -> float:
        upward, log_joint = self._collect(number, maximise=True)
        for node, state in self._backtrack(upward, number).items():
            period, variable = divmod(node, self._variable_count)
            states[period, variable] = state
        return log_joint

    def _collect(
        self, number: Number, *, maximise: bool, small_potentials: dict[int, Weights] | None = None
    ) -> tuple[dict[int, Weights], float]:
        """Each clique's message to its parent, with a peak of 1; and the log of all the scales."""
        if not all(self._constants):
            raise ZeroEvidenceError
        log_scales = [math.log(constant) for constant in self._constants]
        upward: dict[int, Weights] = {}
        for position, clique in enumerate(self._cliques):
            potential, log_scale = self._potential(clique, upward, number)
            if small_potentials is not None and potential.size <= SMALL_CLIQUE:
                small_potentials[position] = potential
            by_own_states = potential.reshape(math.prod(clique.shape[: clique.eliminated]), -1)
            if maximise and self._is_last(clique.nodes[0]):
                message = by_own_states.max(axis=0)
            else:
                message = by_own_states.sum(axis=0)
            peak = message.max()
            if not peak:
                raise ZeroEvidenceError
            upward[position] = message / peak
            log_scales.append(log_scale + log_of(peak))
        return upward, math.fsum(log_scales)

    def _distribute(
        self,
        upward: dict[int, Weights],
        potentials: dict[int, Weights],
        marginals: Array,
        number: Number,
    ) -> None:
        """Pass messages from the roots, and write each node's marginal. This empties `upward`."""
        downward: dict[int, Weights] = {}
        for position in reversed(range(len(self._cliques))):
            clique = self._cliques[position]
            belief = potentials.pop(position, None)
            if belief is None:
                belief, _ = self._potential(clique, upward, number)
            if position in downward:  # a root gets no message
                belief *= downward.pop(position).reshape(clique.shape[clique.eliminated :])
            belief /= belief.sum()
            self._write(marginals, clique, belief)
            for child in clique.children:
                separator = self._separator(child)
                summed = [axis for axis, node in enumerate(clique.nodes) if node not in separator]
                on_separator = belief.sum(axis=tuple(summed)).reshape(-1)
                downward[child] = quotient(on_separator, upward.pop(child))

    def _separator(self, position: int) -> tuple[int, ...]:
        clique = self._cliques[position]
        return clique.nodes[clique.eliminated :]

    def _backtrack(self, upward: Mapping[int, Weights], number: Number) -> dict[int, int]:
        """From the roots down, each node's best state given those of its separator."""
        chosen = dict(self._known)
        for clique in reversed(self._cliques):
            node, *separator = clique.nodes
            if self._is_last(node):
                potential, _ = self._potential(clique, upward, number)
                given = [chosen[other] for other in separator]
                chosen[node] = int(potential[:, *given].argmax())
        return chosen

    def _potential(
        self, clique: Clique, upward: Mapping[int, Weights], number: Number
    ) -> tuple[Weights, float]:
        """The product of a clique's factors and its children's messages, and its log-scale."""
        tables = [self._factors[position].aligned(clique.nodes) for position in clique.factors]
        for child in clique.children:
            below = self._cliques[child]
            message = upward[child].reshape(below.shape[below.eliminated :])
            tables.append(DiscreteFactor(self._separator(child), message).aligned(clique.nodes))
        product = number(np.ones(clique.shape))
        log_scale = 0.0
        for count, table in enumerate(tables, start=1):
            stop_if_cancelled()
            product *= table
            is_due = count % _FACTORS_BETWEEN_RESCALINGS == 0 and count < len(tables)
            if is_due and (peak := product.max()):
                product /= peak
                log_scale += log_of(peak)
        return product, log_scale

    def _write(self, marginals: Array, clique: Clique, belief: Weights) -> None:
        """Write the marginals of the nodes that a clique eliminates."""
        shape = clique.shape[: clique.eliminated]
        rest = as_doubles(belief.reshape(math.prod(shape), -1).sum(axis=1))
        for node, size in zip(clique.nodes, shape, strict=False):
            by_state = rest.reshape(size, -1)
            # An auxiliary node falls in a negative period, which is never reported.
            period, variable = divmod(node, self._variable_count)
            if period in self._reported:
                np.add.reduce(by_state, axis=1, out=marginals[period, variable, :size])
            rest = np.add.reduce(by_state)


def _unroll(
    network: Network, query: Query, variables: Array, stop: int
) -> tuple[dict[int, int], list[DiscreteFactor]]:
    """The state of each node that is certain, and all factors with those nodes fixed.

    Fixing a node cuts it out of the graph, and state 0 also silences every push from it.
    """
    decomposer = Decomposer(network)
    known: dict[int, int] = {}
    factors: list[DiscreteFactor] = []
    for cell in _cells_in_order(network, variables, stop):
        period, variable = cell
        stop_if_cancelled()
        node = node_of(network, period, variable)
        family = [DiscreteFactor((node,), seen) for seen in query.reports.get(cell, ())]
        state = query.forced.get(cell)
        if state is None:
            chain = decomposer.family(period, variable, known)
            if len(chain) > 1:
                chain = merge_small(chain, _MERGED_ENTRIES, network.least_probability)
            family += chain
            state = _only_possible_state(node, family)
        if state is not None:
            known[node] = state
            family = [factor.given(known) for factor in family]
        factors += family
    return known, factors


def _cells_in_order(network: Network, variables: Array, stop: int) -> Iterator[Cell]:
    """Each of `variables` in each period before `stop`, parents first."""
    members = set(variables.tolist())
    for start, end, time_slice in network.spans(stop):
        order = filter(members.__contains__, time_slice.order.tolist())
        yield from itertools.product(range(start, end), order)


def _only_possible_state(node: int, family: Sequence[DiscreteFactor]) -> int | None:
    """The state of a node, if its evidence and its own factors rule out all others."""
    possible: set[int] | None = None
    for scope, table in family:
        if node in scope and np.count_nonzero(table) < table.size:
            support = set(table.nonzero()[scope.index(node)].tolist())
            possible = support if possible is None else possible & support
    if possible is None:
        scope, table = family[-1]
        return 0 if table.shape[scope.index(node)] == 1 else None
    return possible.pop() if len(possible) == 1 else None
