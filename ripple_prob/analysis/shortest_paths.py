"""A breadth-first search from every firm, compiled, for betweenness and closeness.

The searches run a few at a time in the calling thread. So Ctrl-C is heard, and there is no pool of
threads for a forked process to wait on. `pairs` is [pair, (from, to)], sorted, among `count` firms.

References
----------
Brandes (2001), A faster algorithm for betweenness centrality.
Then et al. (2014), The more the merrier: efficient multi-source graph traversal.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.parallel import stop_if_cancelled

_STEPS_PER_CALL = 10_000_000
_UNREACHED = -1
_SIDE_BY_SIDE = 64  # searches, a bit of a word for each


class _Lists(NamedTuple):
    start: Array  # [firm, and one more]: where its pairs begin
    ends: Array  # [pair]


class _Search(NamedTuple):
    """Scratch for Brandes's search from one firm."""

    hops: Array  # [firm]
    paths: Array  # [firm]: how many shortest ones lead to it
    dependency: Array  # [firm]: its share of the paths to the firms beyond it
    order: Array  # the firms, as they are reached
    steps: Array  # [step, (firm, pair)]: the pairs on shortest paths, as they are met


class _Waves(NamedTuple):
    """Scratch for searches side by side."""

    seen: Array  # [firm]: a bit for each search that has reached it
    arriving: Array  # [parity of the hop, firm]: the bits of those that reach it in that hop
    fronts: Array  # [parity of the hop]: a list of the firms that some search reaches in it


def path_counts(pairs: Array, count: int) -> tuple[Array, Array]:
    """How many shortest paths pass through each firm, and along each pair."""
    lists = _lists(pairs, count)
    search = _Search(
        hops=np.full(count, _UNREACHED, np.int32),
        paths=np.zeros(count),
        dependency=np.zeros(count),
        order=np.empty(count, np.int32),
        steps=np.empty((len(pairs), 2), np.int32),
    )
    by_firm = np.zeros(count)
    by_pair = np.zeros(len(pairs))
    for first, stop in _batches(count, _STEPS_PER_CALL // (count + len(pairs) + 1) + 1):
        _count_paths(lists, search, first, stop, by_firm, by_pair)
    return by_firm, by_pair


def reach(pairs: Array, count: int) -> tuple[Array, Array]:
    """[firm]: how many others have a path to it, and the sum of their distances."""
    lists = _lists(pairs, count)
    reached = np.zeros(count, np.int64)
    total_hops = np.zeros(count, np.int64)
    for first, stop in _batches(count, _SIDE_BY_SIDE):
        waves = _Waves(
            seen=np.zeros(count, np.int64),
            arriving=np.zeros((2, count), np.int64),
            fronts=np.empty((2, count), np.int32),
        )
        _spread(lists, waves, first, stop, reached, total_hops)
    return reached, total_hops


def _lists(pairs: Array, count: int) -> _Lists:
    start = np.searchsorted(pairs[:, 0], np.arange(count + 1))
    return _Lists(start=start, ends=pairs[:, 1].astype(np.int32))


def _batches(count: int, size: int) -> Iterator[tuple[int, int]]:
    for first in range(0, count, size):
        stop_if_cancelled()
        yield first, min(first + size, count)


@kernel
def _count_paths(
    lists: _Lists, search: _Search, first: int, stop: int, by_firm: Array, by_pair: Array
) -> None:
    """Add the paths that start from the firms `first` up to `stop`."""
    for origin in range(first, stop):
        reached, step_count = _search_from(lists, search, origin)
        for at in range(step_count - 1, -1, -1):
            firm = search.steps[at, 0]
            pair = search.steps[at, 1]
            end = lists.ends[pair]
            share = search.paths[firm] / search.paths[end] * (1 + search.dependency[end])
            search.dependency[firm] += share
            by_pair[pair] += share
        search.dependency[origin] = 0
        for firm in search.order[:reached]:
            by_firm[firm] += search.dependency[firm]
            search.hops[firm] = _UNREACHED
            search.paths[firm] = 0
            search.dependency[firm] = 0


@inlined
def _search_from(lists: _Lists, search: _Search, origin: int) -> tuple[int, int]:
    """Returns the lengths of `order` and of `steps`."""
    search.hops[origin] = 0
    search.paths[origin] = 1
    search.order[0] = origin
    reached = 1
    step_count = 0
    served = 0
    while served < reached:
        firm = search.order[served]
        served += 1
        further = search.hops[firm] + 1
        for pair in range(lists.start[firm], lists.start[firm + 1]):
            end = lists.ends[pair]
            if search.hops[end] == _UNREACHED:
                search.hops[end] = further
                search.order[reached] = end
                reached += 1
            if search.hops[end] == further:
                search.paths[end] += search.paths[firm]
                search.steps[step_count, 0] = firm
                search.steps[step_count, 1] = pair
                step_count += 1
    return reached, step_count


@kernel
def _spread(
    lists: _Lists, waves: _Waves, first: int, stop: int, reached: Array, total_hops: Array
) -> None:
    """Add the distances from the firms `first` up to `stop`."""
    for origin in range(first, stop):
        waves.seen[origin] = 1 << (origin - first)
        waves.arriving[0, origin] = waves.seen[origin]
        waves.fronts[0, origin - first] = origin
    size = stop - first
    hops = 0
    while size:
        now = hops & 1
        hops += 1
        front = waves.fronts[now, :size]
        size = 0
        for firm in front:
            searches = waves.arriving[now, firm]
            waves.arriving[now, firm] = 0
            for end in lists.ends[lists.start[firm] : lists.start[firm + 1]]:
                new = searches & ~waves.seen[end]
                if new:
                    if not waves.arriving[1 - now, end]:
                        waves.fronts[1 - now, size] = end
                        size += 1
                    waves.arriving[1 - now, end] |= new
                    waves.seen[end] |= new
        for firm in waves.fronts[1 - now, :size]:
            arrivals = _bits_set(waves.arriving[1 - now, firm])
            reached[firm] += arrivals
            total_hops[firm] += hops * arrivals


@inlined
def _bits_set(word: int) -> int:
    count = 0
    while word:
        word &= word - 1
        count += 1
    return count
