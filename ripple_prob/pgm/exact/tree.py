"""A junction tree over the unrolled network: best for many variables and few periods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.exact import cost
from ripple_prob.pgm.exact.cost import Cost, ZeroEvidenceError
from ripple_prob.pgm.exact.ordering import eliminate_by_min_fill
from ripple_prob.pgm.exact.pieces import Decomposer, Piece, merge_small, node_sizes
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query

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
        self._pieces: list[list[Piece]] = [[] for _ in cliques]
        self._children: list[list[int]] = [[] for _ in cliques]
        for piece in pieces:
            self._pieces[min(rank[node] for node in piece.scope)].append(piece)
        for position, clique in enumerate(self._cliques):
            if len(clique) > 1:
                self._children[rank[clique[1]]].append(position)
        self.cost = self._estimate(len(pieces))

    def calibrate(self, marginals: Array, dtype: type[np.floating[Any]]) -> float:
        """Write every marginal of this tree, and return the log-probability of its evidence."""
        upward, log_evidence = self._collect(dtype, maximise=False)
        for node, state in self._known.items():
            self._write(marginals, node, np.eye(marginals.shape[2])[state])
        downward: dict[int, Array] = {}
        for position in reversed(range(len(self._cliques))):
            clique = self._cliques[position]
            belief, _ = self._potential(position, upward, dtype)
            belief *= downward.pop(position, 1.0)
            belief /= belief.sum()
            self._write(marginals, clique[0], belief.reshape(len(belief), -1).sum(axis=1))
            for child in self._children[position]:
                sent = upward.pop(child)
                axes = tuple(axis for axis, node in enumerate(clique) if node not in sent.scope)
                shared = belief.sum(axis=axes)
                downward[child] = np.divide(shared, sent.table, out=shared, where=sent.table > 0)
        return log_evidence

    def explain(self, states: Array, dtype: type[np.floating[Any]]) -> float:
        """Write the likeliest joint states, and return their log-probability with the evidence.

        Helpers are summed and variables maximised, so the tree needs `helpers_first`.
        """
        upward, log_joint = self._collect(dtype, maximise=True)
        chosen = dict(self._known)
        for position in reversed(range(len(self._cliques))):
            node, *rest = self._cliques[position]
            if node >= 0:
                potential, _ = self._potential(position, upward, dtype)
                given = Piece((node, *rest), potential).given(chosen)
                chosen[node] = int(given.table.argmax())
        for node, state in chosen.items():
            states[divmod(node, self._count)] = state
        return log_joint

    def _collect(
        self, dtype: type[np.floating[Any]], *, maximise: bool
    ) -> tuple[dict[int, Piece], float]:
        if not all(self._constants):
            raise ZeroEvidenceError
        log_total = math.fsum(map(math.log, self._constants))
        upward: dict[int, Piece] = {}
        for position, clique in enumerate(self._cliques):
            potential, log_scale = self._potential(position, upward, dtype)
            message = (
                potential.max(axis=0) if maximise and clique[0] >= 0 else potential.sum(axis=0)
            )
            peak = message.max()
            if peak == 0:
                raise ZeroEvidenceError
            upward[position] = Piece(clique[1:], message / peak)
            log_total += log_scale + float(np.log(peak))
        return upward, log_total

    def _potential(
        self, position: int, upward: dict[int, Piece], dtype: type[np.floating[Any]]
    ) -> tuple[Array, float]:
        """The product of a clique's pieces and incoming messages, and the log of its scale."""
        clique = self._cliques[position]
        factors = self._pieces[position] + [upward[child] for child in self._children[position]]
        product, log_scale = np.ones([self._sizes[node] for node in clique], dtype), 0.0
        for count, factor in enumerate(factors, start=1):
            product *= factor.spread(clique)
            if count % 8 == 0 and (peak := product.max()) > 0:  # a hub takes very many messages
                product /= peak
                log_scale += float(np.log(peak))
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
) -> tuple[dict[int, int], list[Piece]]:
    """Nodes whose state is certain, and the pieces of all factors with those nodes fixed."""
    decomposer = Decomposer(network)
    known: dict[int, int] = {}
    pieces: list[Piece] = []
    for start, end, part in network.spans(stop):
        order = part.order[np.isin(part.order, variables)].tolist()
        for period in range(start, end):
            for variable in order:
                cell, node = (period, variable), period * len(network) + variable
                likelihood = query.likelihoods.get(cell)
                family = [] if likelihood is None else [Piece((node,), likelihood)]
                if cell in query.forced:
                    known[node] = query.forced[cell]
                else:
                    family += merge_small(
                        decomposer.family(period, variable, known), _MERGED_ENTRIES
                    )
                    _note_if_certain(node, family, known)
                pieces += [piece.given(known) for piece in family]
    return known, pieces


def _note_if_certain(node: int, family: Sequence[Piece], known: dict[int, int]) -> None:
    """A node that evidence or its own factor leaves one state is cut out of the graph."""
    holders = [piece for piece in family if node in piece.scope]
    tables = [np.moveaxis(piece.table, piece.scope.index(node), 0) for piece in holders]
    possible = np.all([table.reshape(len(table), -1).any(axis=1) for table in tables], axis=0)
    if np.count_nonzero(possible) == 1:
        known[node] = int(np.argmax(possible))
