"""A junction tree that is a chain over periods: best for few variables and a long horizon.

One message, the joint distribution of everything that later periods read, goes forward and one
comes back. Periods with the same factors share one planned sequence of matrix products.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.decomposition import Decomposer, DiscreteFactor, merge_small, node_sizes
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.cost import OverBudgetError, ZeroEvidenceError
from ripple_prob.pgm.engines.exact.ordering import order_by_beam
from ripple_prob.pgm.engines.protocol import Cost
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.scaled import (
    Number,
    Weights,
    as_doubles,
    log_of,
    require_headroom,
    without_underflow,
)

# Pieces of a factor are multiplied together up to this size; each piece left is a pass over
# the message.
_MERGED_ENTRIES = 512


def _permuted(message: Weights, axes: tuple[int, ...]) -> Weights:
    """Any axes beyond the message's own ride along at the end."""
    return message.transpose(axes + tuple(range(len(axes), message.ndim)))


class _Product(NamedTuple):
    """Multiplies a message by one table and sums out the nodes that are finished."""

    axes: tuple[int, ...]  # puts the message's axes in the order shared, summed, untouched
    matrices: Array  # [shared, new, summed]
    shape: tuple[int, ...]  # of the result: shared, new, untouched

    def apply(self, message: Weights) -> Weights:
        shared, _, summed = self.matrices.shape
        stacked = _permuted(message, self.axes).reshape(shared, summed, -1)
        product = self.matrices * stacked if summed == 1 else self.matrices @ stacked
        return product.reshape(self.shape + message.shape[len(self.axes) :])


class Passage:
    """Carries a message over `incoming` through some pieces to a message over `outgoing`."""

    def __init__(
        self,
        pieces: Sequence[DiscreteFactor],
        incoming: Sequence[int],
        outgoing: Sequence[int],
        sizes: dict[int, int],
    ) -> None:
        last_use = {node: at for at, piece in enumerate(pieces) for node in piece.scope}
        self._products: list[_Product] = []
        layout = list(incoming)
        for at, piece in enumerate(pieces):
            finished = [n for n in piece.scope if last_use[n] == at and n not in outgoing]
            new = [n for n in piece.scope if n not in layout and n not in finished]
            summed = [n for n in layout if n in finished]
            shared = [n for n in layout if n in piece.scope and n not in finished]
            untouched = [n for n in layout if n not in piece.scope]
            private = [n for n in finished if n not in layout]
            groups = (shared, new, summed, private)
            table = piece.spread([node for group in groups for node in group])
            matrices = table.reshape([math.prod(sizes[n] for n in group) for group in groups])
            axes = tuple(layout.index(node) for node in shared + summed + untouched)
            layout = shared + new + untouched
            shape = tuple(sizes[node] for node in layout)
            self._products.append(_Product(axes, matrices.sum(axis=3), shape))
        self._final_axes = tuple(layout.index(node) for node in outgoing)
        self.entries = [float(math.prod(product.shape)) for product in self._products]

    def apply(self, message: Weights) -> Weights:
        for product in self._products:
            message = product.apply(message)
        return _permuted(message, self._final_axes).copy()


class Step(NamedTuple):
    """One kind of period: its passage forward, and the same pieces in reverse."""

    forward: Passage
    backward: Passage


class InterfaceAlgorithm:
    """Forward and backward messages over some variables.

    After period t, the message's axes are the variables in period t, in order, and then the
    earlier nodes that are still read.
    """

    def __init__(
        self, network: Network, query: Query, variables: Array, most_entries: float
    ) -> None:
        self.network, self.query = network, query
        self.variables: list[int] = variables.tolist()
        kept_periods = np.clip(network.reach[variables], 1, network.periods)
        self._kept_periods: list[int] = kept_periods.tolist()
        bits = float(np.log2(network.sizes[variables]) @ kept_periods)
        self._message_entries = 2.0 ** min(bits, 990)
        if self._message_entries > most_entries or kept_periods.sum() > 48:
            raise OverBudgetError(self._message_entries)
        axis_of = {variable: axis for axis, variable in enumerate(self.variables)}
        self._findings: dict[int, list[tuple[int, Array]]] = {}
        for (period, variable), reports in query.reports.items():
            if variable in axis_of:
                findings = self._findings.setdefault(period, [])
                findings += [(axis_of[variable], likelihood) for likelihood in reports]
        self._last_smoothed = -1 if query.filtering else max(self._findings, default=-1)
        self.steps = self._plan_periods()
        self.cost = self._estimate()

    def calibrate(self, marginals: Array, number: Number = np.float64) -> float:
        """Write every marginal of this sweep, and return the log-probability of its evidence."""
        return self.visit(partial(self._write, marginals), number)

    def visit(self, take: Callable[[int, Array], None], number: Number = np.float64) -> float:
        """Hand each period's joint posterior, not normalised, to `take`.

        After an underflow the sweep starts again, so `take` may get a period twice.
        """
        if self._findings:
            return without_underflow(partial(self._visit, take), number)
        with np.errstate(under="ignore"):  # only evidence can make a lost entry matter again
            return self._visit(take, number)

    def _visit(self, take: Callable[[int, Array], None], number: Number) -> float:
        message = number(np.ones(()))
        stored = []
        log_evidence = 0.0
        for period, step in enumerate(self.steps):
            message = step.forward.apply(message)
            if self._findings:
                require_headroom(message)
            log_evidence += self.observe(message, period)
            if period < self._last_smoothed:
                stored.append(message)
            else:
                take(period, as_doubles(message))
            if period == self._last_smoothed:
                future = number(np.ones(message.shape))
        for period in range(self._last_smoothed, 0, -1):
            self.observe(future, period)
            future = self.steps[period].backward.apply(future)
            require_headroom(future)
            future /= future.max()
            take(period - 1, as_doubles(stored.pop() * future))
        return log_evidence

    def observe(self, message: Weights, period: int) -> float:
        """Weigh a message by one period's evidence, in place; return the log of what was lost."""
        log_total = 0.0
        for axis, likelihood in self._findings.get(period, ()):
            message *= likelihood.reshape([-1] + [1] * (message.ndim - axis - 1))
            total = message.sum()
            if not total:
                raise ZeroEvidenceError
            message /= total
            log_total += log_of(total)
        return log_total

    def _write(self, marginals: Array, period: int, joint: Array) -> None:
        # Summing off one leading axis at a time costs two passes in all, not one per variable.
        shape, rest = joint.shape, joint.reshape(-1)
        for variable, size in zip(self.variables, shape, strict=False):
            rows = rest.reshape(size, -1)
            totals = rows.sum(axis=1)
            marginals[period, variable, :size] = totals / totals.sum()
            rest = rows.sum(axis=0)

    def _interface(self, period: int) -> list[int]:
        return [
            (period - lag) * len(self.network) + variable
            for lag in range(min(max(self._kept_periods), period + 1))
            for variable, kept in zip(self.variables, self._kept_periods, strict=True)
            if lag < kept
        ]

    def _plan_periods(self) -> list[Step]:
        forced: dict[int, dict[int, int]] = {}
        for (period, variable), state in self.query.forced.items():
            if variable in self.variables:
                forced.setdefault(period, {})[variable] = state
        planned: dict[object, Step] = {}
        steps, settled = [], max(self._kept_periods)
        for period in range(self.network.periods):
            held = forced.get(period, {})
            kind = (self.network.slice_index(period), min(period, settled), frozenset(held.items()))
            if kind not in planned:
                planned[kind] = self._plan_step(period, held)
            steps.append(planned[kind])
        return steps

    def _plan_step(self, period: int, forced: dict[int, int]) -> Step:
        count, decomposer = len(self.network), Decomposer(self.network)
        incoming, outgoing = self._interface(period - 1), self._interface(period)
        sizes = {node: int(self.network.sizes[node % count]) for node in incoming + outgoing}
        families = [
            [DiscreteFactor((node,), np.eye(sizes[node])[forced[variable]])]
            if variable in forced
            else merge_small(
                decomposer.family(period, variable, {}),
                _MERGED_ENTRIES,
                self.network.least_probability,
            )
            for variable, node in zip(self.variables, outgoing, strict=False)
        ]
        scopes = [{n for piece in family for n in piece.scope if n >= 0} for family in families]
        order: Sequence[int] = range(len(families))
        if incoming:
            # A wider search pays only where the products take longer than the search.
            width = int(np.clip(self._message_entries * self.network.periods / 4000, 1, 200))
            order = order_by_beam(scopes, sizes, incoming, outgoing, width)
        unread = set(incoming).difference(outgoing, *scopes)
        pieces = [DiscreteFactor((node,), np.ones(sizes[node])) for node in sorted(unread)]
        pieces += [piece for position in order for piece in families[position]]
        sizes |= node_sizes(pieces)
        return Step(
            Passage(pieces, incoming, outgoing, sizes),
            Passage(pieces[::-1], outgoing, incoming, sizes),
        )

    def _estimate(self) -> Cost:
        passages = [step.forward for step in self.steps]
        passages += [step.backward for step in self.steps[1 : self._last_smoothed + 1]]
        largest = max(max(passage.entries) for passage in passages)
        work = sum(sum(passage.entries) for passage in passages)
        calls = sum(len(passage.entries) for passage in passages)
        stored = self._message_entries * (self._last_smoothed + 3)
        return Cost(
            largest,
            (stored + 3 * largest) * cost.BYTES_PER_ENTRY,
            work * cost.SECONDS_PER_ENTRY + calls * cost.SECONDS_PER_CALL,
        )
