"""Which matrix products carry a message through some factors, worked out from shapes alone.

Moving a large message costs more than the arithmetic on it. So neighbouring factors are multiplied
into one stack of matrices, and the message's axes lie in the order in which they are summed out.
Most products then read it where it is.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from ripple_prob.pgm.engines.exact import cost

Nodes: TypeAlias = tuple[int, ...]

_LARGEST_STACK = 2**18  # entries of the matrices of one product
_SMALL_STACK = 2**12  # built sooner than a better cut is found
_FEWEST_COLUMNS = 16  # with fewer, starting a matrix product costs more than its arithmetic
_SECONDS_PER_MULTIPLICATION = 6e-11
_SECONDS_TO_BUILD_ENTRY = 1e-8
_SCHEDULES_KEPT = 256


class Step(NamedTuple):
    """One product: a message [summed, stacked, columns] becomes [stacked, new, columns]."""

    factors: range
    before: Nodes  # the message's axes as it arrives
    summed: Nodes
    stacked: Nodes  # there is a matrix for each state of those that the factors hold
    new: Nodes
    columns: Nodes  # no factor holds these
    stack_shape: tuple[int, ...]  # of `stacked`, with like neighbours as one axis
    matrix_shape: tuple[int, ...]  # the same with 1 where no factor holds them; new; summed

    @property
    def arranged(self) -> Nodes:
        """The message's axes as the product needs them."""
        return self.summed + self.stacked + self.columns

    @property
    def after(self) -> Nodes:
        return self.stacked + self.new + self.columns


class Schedule(NamedTuple):
    """The steps; the size of the message before each and after the last; the seconds of a pass."""

    steps: tuple[Step, ...]
    entries: tuple[float, ...]
    seconds: float


class _Run(NamedTuple):
    """The last run of factors in the cheapest way to reach a point, and that way's cost."""

    seconds: float
    start: int


@lru_cache(maxsize=_SCHEDULES_KEPT)
def schedule(
    scopes: tuple[Nodes, ...],
    sizes: tuple[tuple[int, int], ...],
    incoming: Nodes,
    outgoing: Nodes,
    *,
    uses: int,
    longest_run: int,
) -> Schedule:
    """Plan for about so many `uses`, with at most `longest_run` factors in one product."""
    size_of = dict(sizes)
    last_use = {node: position for position, scope in enumerate(scopes) for node in scope}
    last_use |= dict.fromkeys(outgoing, len(scopes))
    steps = []
    nodes = incoming
    entries = [_entries(nodes, size_of)]
    seconds = 0.0
    for run in _runs(scopes, size_of, incoming, last_use, uses, longest_run):
        held = {node for position in run for node in scopes[position]}
        step = _step(run, nodes, held, last_use, size_of, end=len(scopes))
        steps.append(step)
        nodes = step.after
        entries.append(_entries(nodes, size_of))
        seconds += _product_seconds(entries[-2], entries[-1], _entries(step.summed, size_of))
        if step.arranged != step.before:
            seconds += cost.SECONDS_PER_ENTRY * entries[-2]
    seconds += cost.SECONDS_PER_ENTRY * entries[-1]
    return Schedule(tuple(steps), tuple(entries), seconds)


def _entries(nodes: Iterable[int], sizes: Mapping[int, int]) -> float:
    return math.prod([sizes[node] for node in nodes], start=1.0)


def _product_seconds(before: float, after: float, summed: float) -> float:
    moving = (before + after) * cost.SECONDS_PER_STREAMED_ENTRY
    return cost.SECONDS_PER_PRODUCT + moving + after * summed * _SECONDS_PER_MULTIPLICATION


def _runs(
    scopes: Sequence[Nodes],
    sizes: Mapping[int, int],
    incoming: Nodes,
    last_use: Mapping[int, int],
    uses: int,
    longest_run: int,
) -> list[range]:
    """The cheapest cut of the factors into runs, by dynamic programming."""
    if not incoming and len(scopes) <= longest_run and _entries(last_use, sizes) <= _SMALL_STACK:
        return [range(len(scopes))]
    best = [_Run(0.0, 0)] + [_Run(math.inf, position) for position in range(len(scopes))]
    present = set(incoming)
    for start in range(len(scopes)):
        before = after = _entries(present, sizes)
        lasting = [node for node in present if last_use[node] == len(scopes)]
        columns = _entries(lasting, sizes)
        summed = stack = 1.0
        held: set[int] = set()
        for position in range(start, min(start + longest_run, len(scopes))):
            for node in scopes[position]:
                if node not in held:
                    held.add(node)
                    stack *= sizes[node]
                    if node not in present:
                        after *= sizes[node]
                    elif last_use[node] == len(scopes):
                        columns /= sizes[node]
                if last_use[node] == position:
                    after /= sizes[node]
                    if node in present:
                        summed *= sizes[node]
                    else:  # it never enters the message
                        stack /= sizes[node]
            if stack > _LARGEST_STACK and position > start:
                break
            on_stack = stack * (cost.SECONDS_PER_STREAMED_ENTRY + _SECONDS_TO_BUILD_ENTRY / uses)
            seconds = best[start].seconds + on_stack + _product_seconds(before, after, summed)
            if columns < _FEWEST_COLUMNS:  # the next product must then rearrange the result
                seconds += after * cost.SECONDS_PER_ENTRY
            if seconds < best[position + 1].seconds:
                best[position + 1] = _Run(seconds, start)
        present = {node for node in present.union(scopes[start]) if last_use[node] > start}
    cuts = [len(scopes)]
    while cuts[-1]:
        cuts.append(best[cuts[-1]].start)
    return [range(start, stop) for start, stop in itertools.pairwise(reversed(cuts))]


def _step(
    run: range,
    before: Nodes,
    held: Collection[int],
    last_use: Mapping[int, int],
    sizes: Mapping[int, int],
    end: int,
) -> Step:
    """Lay out one product. A node whose last use is `end` is part of the outgoing message."""
    by_last_use = sorted(before, key=last_use.__getitem__)
    summed = tuple(node for node in before if last_use[node] < run.stop)
    others = by_last_use[len(summed) :]
    # Columns that stay to the end never stand between the nodes that a later product sums.
    columns = tuple(node for node in others if node not in held and last_use[node] == end)
    if _entries(columns, sizes) < _FEWEST_COLUMNS:
        columns = tuple(node for node in others if node not in held)
    stacked = tuple(node for node in others if node not in columns)
    new = tuple(sorted(node for node in held if node not in before and last_use[node] >= run.stop))
    stack_shape = []
    matrix_shape = []
    for is_held, group in itertools.groupby(stacked, key=held.__contains__):
        stack_shape.append(int(_entries(group, sizes)))
        matrix_shape.append(stack_shape[-1] if is_held else 1)
    return Step(
        factors=run,
        before=before,
        summed=summed,
        stacked=stacked,
        new=new,
        columns=columns,
        stack_shape=tuple(stack_shape),
        matrix_shape=(*matrix_shape, int(_entries(new, sizes)), int(_entries(summed, sizes))),
    )
