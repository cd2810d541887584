"""Multiply factors into a message and sum nodes out, as matrix products that are planned once."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ripple_prob.checks import Array
from ripple_prob.pgm.decomposition import DiscreteFactor, last_uses
from ripple_prob.pgm.scaled import Weights


class Contraction:
    """Carries a message over `incoming` through some factors to a message over `outgoing`.

    A message has an axis for each node. Any further axes ride along at the end.

    Attributes
    ----------
    entries
        The size of the message after each factor.
    """

    def __init__(
        self,
        factors: Sequence[DiscreteFactor],
        incoming: Sequence[int],
        outgoing: Sequence[int],
        sizes: Mapping[int, int],
    ) -> None:
        last_use = last_uses(factors)
        self._products: list[_Product] = []
        nodes = list(incoming)
        for position, factor in enumerate(factors):
            unneeded = [node for node in factor.scope if last_use[node] == position]
            finished = [node for node in unneeded if node not in outgoing]
            product, nodes = _plan_product(nodes, factor, finished, sizes)
            self._products.append(product)
        self._final_axes = tuple(nodes.index(node) for node in outgoing)
        self.entries = [float(math.prod(product.shape)) for product in self._products]

    def apply(self, message: Weights) -> Weights:
        """The outgoing message, as a new array."""
        for product in self._products:
            message = product.apply(message)
        return _permuted(message, self._final_axes).copy()


class _Product(NamedTuple):
    """Multiplies a message by one factor and sums out the nodes that are finished.

    Of the message's nodes, the factor holds the *shared* ones, which stay, and the *summed* ones;
    the rest are *untouched*. The factor brings the *new* ones.
    """

    axes: tuple[int, ...]  # puts the message's axes in the order shared, summed, untouched
    matrices: Array  # [shared, new, summed]
    shape: tuple[int, ...]  # of the result: shared, new, untouched

    def apply(self, message: Weights) -> Weights:
        shared, _, summed = self.matrices.shape
        stacked = _permuted(message, self.axes).reshape(shared, summed, -1)
        # With nothing to sum, broadcasting gives the same as the matrix product.
        product = self.matrices * stacked if summed == 1 else self.matrices @ stacked
        return product.reshape(self.shape + message.shape[len(self.axes) :])


def _plan_product(
    nodes: Sequence[int],
    factor: DiscreteFactor,
    finished: Collection[int],
    sizes: Mapping[int, int],
) -> tuple[_Product, list[int]]:
    """The product of a factor with a message over `nodes`, and the nodes of its result."""
    shared = [node for node in nodes if node in factor.scope and node not in finished]
    summed = [node for node in nodes if node in finished]
    untouched = [node for node in nodes if node not in factor.scope]
    new = [node for node in factor.scope if node not in nodes and node not in finished]
    private = [node for node in finished if node not in nodes]  # these never enter the message

    def entries(group: Sequence[int]) -> int:
        return math.prod([sizes[node] for node in group])

    table = factor.aligned(shared + new + summed + private)
    grouped = table.reshape(entries(shared), entries(new), entries(summed), entries(private))
    result = shared + new + untouched
    product = _Product(
        axes=tuple(nodes.index(node) for node in shared + summed + untouched),
        matrices=grouped.sum(axis=3),
        shape=tuple(sizes[node] for node in result),
    )
    return product, result


def _permuted(message: Weights, axes: tuple[int, ...]) -> Weights:
    """The message with its first axes in this order, and any others left at the end."""
    return message.transpose(axes + tuple(range(len(axes), message.ndim)))
