"""Multiply factors into a message and sum nodes out, as matrix products that are planned once."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.decomposition import DiscreteFactor, last_uses, longest_safe_product
from ripple_prob.pgm.engines.exact.schedule import Nodes, Step, schedule
from ripple_prob.pgm.scaled import Scaled, Weights
from ripple_prob.runtime.parallel import stop_if_cancelled

# Up to this size, gathering entries by a list beats transposing many short axes.
_MOST_GATHERED = 2**14


class Workspace:
    """Two buffers that messages pass between, since fresh memory costs as much as a product."""

    def __init__(self) -> None:
        self._buffers = [np.empty(0), np.empty(0)]

    def next_table(self, shape: tuple[int, ...]) -> Array:
        """An array that may overwrite the one before the last."""
        entries = math.prod(shape)
        if entries <= _MOST_GATHERED // 2:  # the allocator keeps such blocks at hand
            return np.empty(shape)
        self._buffers.reverse()
        if len(self._buffers[0]) < entries:
            self._buffers[0] = np.empty(entries)
        return self._buffers[0][:entries].reshape(shape)


class Contraction:
    """A linear map, through some factors, from messages over `incoming` to ones over `outgoing`.

    A message has an axis for each node. Any further axes ride along at the end.

    Attributes
    ----------
    entries
        The size of the message before each product, and after the last.
    seconds
        An estimate for one pass, in either direction.
    """

    def __init__(
        self,
        factors: Sequence[DiscreteFactor],
        incoming: Nodes,
        outgoing: Nodes,
        sizes: Mapping[int, int],
        uses: int,
    ) -> None:
        self._factors = factors
        self._sizes = sizes
        self._steps, self.entries, self.seconds = schedule(
            tuple(factor.scope for factor in factors),
            tuple(sizes.items()),
            incoming,
            outgoing,
            uses=uses,
            longest_run=longest_safe_product(factors),
        )
        self._last = _Rearrangement(self._steps[-1].after, outgoing, sizes)
        self._first_back = _Rearrangement(outgoing, self._steps[-1].after, sizes)
        self._incoming_shape = tuple(sizes[node] for node in incoming)
        self._outgoing_shape = tuple(sizes[node] for node in outgoing)

    def forward(self, message: Weights, workspace: Workspace | None = None) -> Weights:
        """The outgoing message, as a new array."""
        workspace = workspace or Workspace()
        riding = message.shape[len(self._incoming_shape) :]
        for product in self._products:
            stop_if_cancelled()
            message = product.forward(message, workspace)
        return self._last.apply(message, workspace).copy().reshape(self._outgoing_shape + riding)

    def backward(self, message: Weights, workspace: Workspace | None = None) -> Weights:
        """The transposed map, from a message over `outgoing` to a new one over `incoming`."""
        workspace = workspace or Workspace()
        riding = message.shape[len(self._outgoing_shape) :]
        message = self._first_back.apply(message, workspace)
        for product in reversed(self._products):
            stop_if_cancelled()
            message = product.backward(message, workspace)
        return message.copy().reshape(self._incoming_shape + riding)

    @cached_property
    def _products(self) -> list[_Product]:
        return [_Product(step, self._factors, self._sizes) for step in self._steps]


class _Rearrangement:
    """Takes a message, whatever its shape, from one order of its nodes to another."""

    def __init__(self, source: Nodes, target: Nodes, sizes: Mapping[int, int]) -> None:
        self._source = source
        self._target = target
        self._sizes = sizes

    def apply(self, message: Weights, workspace: Workspace) -> Weights:
        if self._source == self._target:
            return message
        if isinstance(message, Scaled):
            return self._transposed(message).copy()
        if message.size <= _MOST_GATHERED and message.size == math.prod(self._shape):
            return message.take(self._places)
        view = self._transposed(message)
        table = workspace.next_table(view.shape)
        table[...] = view
        return table

    def _transposed(self, message: Weights) -> Weights:
        axes = (*map(self._source.index, self._target), len(self._source))
        return message.reshape(*self._shape, -1).transpose(axes)

    @cached_property
    def _shape(self) -> list[int]:
        return [self._sizes[node] for node in self._source]

    @cached_property
    def _places(self) -> Array:
        """Where each entry comes from."""
        return np.ravel(self._transposed(np.arange(math.prod(self._shape))))


class _Product:
    """One step of a schedule, with its matrices [stack..., new, summed]."""

    def __init__(
        self, step: Step, factors: Sequence[DiscreteFactor], sizes: Mapping[int, int]
    ) -> None:
        self._arrangement = _Rearrangement(step.before, step.arranged, sizes)
        self._restoration = _Rearrangement(step.arranged, step.before, sizes)
        self._matrices = _matrices(step, [factors[position] for position in step.factors])
        self._transposed = self._matrices.swapaxes(-1, -2)
        *_, new, summed = step.matrix_shape
        self._shape_before = (summed, *step.stack_shape, -1)
        self._shape_after = (*step.stack_shape, new, -1)
        stack = len(step.stack_shape)
        self._summed_inside = (*range(1, stack + 1), 0, stack + 1)
        self._summed_first = (stack, *range(stack), stack + 1)

    def forward(self, message: Weights, workspace: Workspace) -> Weights:
        arranged = self._arrangement.apply(message, workspace)
        stacked = arranged.reshape(self._shape_before).transpose(self._summed_inside)
        if isinstance(stacked, Scaled):
            return self._matrices @ stacked
        product = workspace.next_table((*self._shape_after[:-1], stacked.shape[-1]))
        return _multiply(self._matrices, stacked, product)

    def backward(self, message: Weights, workspace: Workspace) -> Weights:
        stacked = message.reshape(self._shape_after)
        if isinstance(stacked, Scaled):
            product = (self._transposed @ stacked).transpose(self._summed_first)
        else:
            product = workspace.next_table((*self._shape_before[:-1], stacked.shape[-1]))
            _multiply(self._transposed, stacked, product.transpose(self._summed_inside))
        return self._restoration.apply(product, workspace)


def _multiply(matrices: Array, stacked: Array, out: Array) -> Array:
    # With nothing to sum, broadcasting gives the same as the matrix product.
    operation = np.multiply if matrices.shape[-1] == 1 else np.matmul
    operation(matrices, stacked, out=out)
    return out


def _matrices(step: Step, factors: Sequence[DiscreteFactor]) -> Array:
    """The product of a step's factors, summed over the nodes that never enter the message."""
    last_use = last_uses(factors)
    kept = [node for node in step.stacked if node in last_use] + [*step.new, *step.summed]
    scope: list[int] = []
    table = np.ones(())
    for position, factor in enumerate(factors):
        # New axes go in front, so that the inner loop runs along all that is there already.
        scope = [node for node in factor.scope if node not in scope] + scope
        table = table * factor.aligned(scope)
        finished = [node for node in factor.scope if last_use[node] == position]
        private = [node for node in finished if node not in kept]
        if private:
            table = table.sum(axis=tuple(map(scope.index, private)))
            scope = [node for node in scope if node not in private]
    return table.transpose([scope.index(node) for node in kept]).copy().reshape(step.matrix_shape)
