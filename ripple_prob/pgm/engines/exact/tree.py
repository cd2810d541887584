"""A junction tree over the unrolled network: best for many variables and few periods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.decomposition import Decomposer, DiscreteFactor, merge_small, node_sizes
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.cost import ZeroEvidenceError
from ripple_prob.pgm.engines.exact.ordering import eliminate_by_min_fill
from ripple_prob.pgm.engines.protocol import Cost
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.scaled import Number, Weights, as_doubles, log_of, quotient, without_underflow

# Tables this small cost less than the Python call that would handle their parts.
_MERGED_ENTRIES = 8


class JunctionTree:
    """Cliques of an elimination order over some variables, for the periods of `reported`.

    Earlier periods are part of the tree; observations from `reported.stop` on are not.
    """

    def __init__(
        self,
        network: Network,
        query: Query,
        variables: Array,
        reported: range,
        most_entries: float,
        *,
        helpers_first: bool = False,
    ) -> None:
        self._count, self._reported = len(network), reported
        self._known, pieces = _unroll(network, query, variables, reported.stop)
        self._constants = [float(piece.table) for piece in pieces if not piece.scope]
        pieces = [piece for piece in pieces if piece.scope]
        self._sizes = node_sizes(pieces)
        cliques = eliminate_by_min_fill(
            (piece.scope for piece in pieces),
            self._sizes,
            most_entries,
            helpers_first=helpers_first,
        )
        rank = {clique[0]: position for position, clique in enumerate(cliques)}
        # With axes in order of elimination, a message fits its parent without a transpose.
        self._cliques = [tuple(sorted(clique, key=rank.__getitem__)) for clique in cliques]
        self._pieces: list[list[DiscreteFactor]] = [[] for _ in cliques]
        self._children: list[list[int]] = [[] for _ in cliques]
        for piece in pieces:
            self._pieces[min(rank[node] for node in piece.scope)].append(piece)
        for position, clique in enumerate(self._cliques):
            if len(clique) > 1:
                self._children[rank[clique[1]]].append(position)
        self.cost = self._estimate(len(pieces))

    def calibrate(self, marginals: Array, number: Number = np.float64) -> float:
        """Write every marginal of this tree, and return the log-probability of its evidence."""
        return without_underflow(partial(self._calibrate, marginals), number)

    def explain(self, states: Array, number: Number = np.float64) -> float:
        """Write the likeliest joint states, and return their log-probability with the evidence.

        Helpers are summed and variables maximised, so the tree needs `helpers_first`.
        """
        return without_underflow(partial(self._explain, states), number)

    def _calibrate(self, marginals: Array, number: Number) -> float:
        upward, log_evidence = self._collect(number, maximise=False)
        for node, state in self._known.items():
            self._write(marginals, node, np.eye(marginals.shape[2])[state])
        downward: dict[int, Weights] = {}
        for position in reversed(range(len(self._cliques))):
            clique = self._cliques[position]
            belief, _ = self._potential(position, upward, number)
            belief *= downward.pop(position, 1.0)
            belief /= belief.sum()
            marginal = belief.reshape(belief.shape[0], -1).sum(axis=1)
            self._write(marginals, clique[0], as_doubles(marginal))
            for child in self._children[position]:
                sent = upward.pop(child)
                axes = tuple(axis for axis, node in enumerate(clique) if node not in sent.scope)
                downward[child] = quotient(belief.sum(axis=axes), sent.table)
        return log_evidence

    def _explain(self, states: Array, number: Number) -> float:
        upward, log_joint = self._collect(number, maximise=True)
        chosen = dict(self._known)
        for position in reversed(range(len(self._cliques))):
            node, *rest = self._cliques[position]
            if node >= 0:
                potential, _ = self._potential(position, upward, number)
                given = potential[:, *(chosen[other] for other in rest)]
                chosen[node] = int(given.argmax())
        for node, state in chosen.items():
            states[divmod(node, self._count)] = state
        return log_joint

    def _collect(
        self, number: Number, *, maximise: bool
    ) -> tuple[dict[int, DiscreteFactor], float]:
        if not all(self._constants):
            raise ZeroEvidenceError
        log_scales = list(map(math.log, self._constants))
        upward: dict[int, DiscreteFactor] = {}
        for position, clique in enumerate(self._cliques):
            potential, log_scale = self._potential(position, upward, number)
            message = (
                potential.max(axis=0) if maximise and clique[0] >= 0 else potential.sum(axis=0)
            )
            peak = message.max()
            if not peak:
                raise ZeroEvidenceError
            upward[position] = DiscreteFactor(clique[1:], message / peak)
            log_scales.append(log_scale + log_of(peak))
        return upward, math.fsum(log_scales)

    def _potential(
        self, position: int, upward: dict[int, DiscreteFactor], number: Number
    ) -> tuple[Weights, float]:
        """The product of a clique's pieces and incoming messages, and the log of its scale."""
        clique = self._cliques[position]
        factors = self._pieces[position] + [upward[child] for child in self._children[position]]
        product = number(np.ones([self._sizes[node] for node in clique]))
        log_scale = 0.0
        for count, factor in enumerate(factors, start=1):
            product *= factor.spread(clique)
            if count % 8 == 0 and (peak := product.max()):  # a hub takes very many messages
                product /= peak
                log_scale += log_of(peak)
        return product, log_scale

    def _write(self, marginals: Array, node: int, distribution: Array) -> None:
        period, variable = divmod(node, self._count)
        if period in self._reported:
            marginals[period, variable, : len(distribution)] = distribution

    def _estimate(self, piece_count: int) -> Cost:
        entries = [float(math.prod(self._sizes[n] for n in clique)) for clique in self._cliques]
        stored = work = 0.0
        for position, size in enumerate(entries):
            stored += size / self._sizes[self._cliques[position][0]]
            work += size * (4 + 2 * len(self._pieces[position]) + 4 * len(self._children[position]))
        largest = max(entries, default=1.0)
        calls = 2 * piece_count + 6 * len(entries)
        return Cost(
            largest,
            (stored + 3 * largest) * cost.BYTES_PER_ENTRY,
            work * cost.SECONDS_PER_ENTRY + calls * cost.SECONDS_PER_CALL / 2,
        )


def _unroll(
    network: Network, query: Query, variables: Array, stop: int
) -> tuple[dict[int, int], list[DiscreteFactor]]:
    """Nodes whose state is certain, and the pieces of all factors with those nodes fixed."""
    decomposer = Decomposer(network)
    known: dict[int, int] = {}
    pieces: list[DiscreteFactor] = []
    for start, end, part in network.spans(stop):
        order = part.order[np.isin(part.order, variables)].tolist()
        for period in range(start, end):
            for variable in order:
                cell, node = (period, variable), period * len(network) + variable
                family = [DiscreteFactor((node,), seen) for seen in query.reports.get(cell, ())]
                if cell in query.forced:
                    known[node] = query.forced[cell]
                else:
                    family += merge_small(
                        decomposer.family(period, variable, known),
                        _MERGED_ENTRIES,
                        network.least_probability,
                    )
                    _note_if_certain(node, family, known)
                pieces += [piece.given(known) for piece in family]
    return known, pieces


def _note_if_certain(node: int, family: Sequence[DiscreteFactor], known: dict[int, int]) -> None:
    """A node that evidence or its own factor leaves one state is cut out of the graph."""
    holders = [piece for piece in family if node in piece.scope]
    tables = [np.moveaxis(piece.table, piece.scope.index(node), 0) for piece in holders]
    possible = np.all([table.reshape(len(table), -1).any(axis=1) for table in tables], axis=0)
    if np.count_nonzero(possible) == 1:
        known[node] = int(np.argmax(possible))
