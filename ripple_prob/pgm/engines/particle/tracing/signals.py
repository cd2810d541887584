"""A state, with the flips that would change it; and the gates that combine such signals.

A signal is `(state, first, stop)`. The entries from `first` to `stop` each hold a flip's number and
the state under that flip, in the order of the numbers. They lie in a ring, so positions only grow.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.runtime.jit import helper, inlined
from ripple_prob.runtime.prefetching import prefetch_entry

Signal: TypeAlias = tuple[int, int, int]

STATE_BITS = 24  # of an entry; enough for the row of a table too
STATE_MASK = 2**STATE_BITS - 1
# The entries of `marks`: the next free position, the oldest still needed, and two counts.
TOP, OLDEST, OVERFLOWED, WORK = range(4)
# Gates. Any from 1 up appends the second state to the first, as a digit in that base.
WORSE = 0
BETTER = -1

_END = 2**62  # sorts after every entry


class Lists(NamedTuple):
    """Room for the entries of all signals that are still needed."""

    entries: Array  # as many as a power of 2
    marks: Array

    @classmethod
    def empty(cls, room: int) -> Lists:
        return cls(entries=np.zeros(room, np.int64), marks=np.zeros(4, np.int64))


@inlined
def slot(entries: Array, position: int) -> np.uint64:
    """Where a position lies in the ring. Unsigned, it spares numba a test for a negative index."""
    return np.uint64(position & (len(entries) - 1))


@inlined
def has_room(lists: Lists, count: int) -> bool:
    """Whether so many entries can be added. They count as work."""
    lists.marks[WORK] += count
    if lists.marks[TOP] + count - lists.marks[OLDEST] < len(lists.entries):
        return True
    lists.marks[OVERFLOWED] = 1
    return False


@inlined
def is_always(signal: Signal, state: int) -> bool:
    return signal[1] == signal[2] and signal[0] == state


@inlined
def worse(lists: Lists, left: Signal, right: Signal) -> Signal:
    if is_always(right, 0):
        return left
    if is_always(left, 0):
        return right
    return _merged(lists, WORSE, left, right)


@inlined
def better(lists: Lists, left: Signal, right: Signal) -> Signal:
    return gated(lists, BETTER, left, right)


@helper
def gated(lists: Lists, gate: int, left: Signal, right: Signal) -> Signal:
    """`_merged`, compiled once for the gates that are seldom needed."""
    return _merged(lists, gate, left, right)


@inlined
def set_aside(lists: Lists, waiting: Array, count: int, signal: Signal) -> int:
    """Add a signal to `waiting` if it is in the best state and has a list. Returns their count."""
    prefetch_entry(lists.entries, signal[1] & (len(lists.entries) - 1))
    waiting[count, 0] = signal[1]
    waiting[count, 1] = signal[2]
    return count + ((signal[0] == 0) & (signal[1] < signal[2]))


@inlined
def worst_of(lists: Lists, waiting: Array, count: int) -> Signal:
    """Merge the signals that were set aside in rounds, so that no list is read too often."""
    while count > 1:
        pairs = count // 2
        count -= pairs
        for pair in range(pairs):
            waiting[pair, 0], waiting[pair, 1] = _union(lists, waiting, pair, count + pair)
    return 0, waiting[0, 0], waiting[0, 1]


@inlined
def _union(lists: Lists, waiting: Array, left: int, right: int) -> tuple[int, int]:
    """`worse` of two signals in the best state. This is where a trace spends most of its time."""
    left_at = waiting[left, 0]
    left_stop = waiting[left, 1]
    right_at = waiting[right, 0]
    right_stop = waiting[right, 1]
    first = top = lists.marks[TOP]
    if not has_room(lists, left_stop - left_at + right_stop - right_at):
        return first, top
    entries = lists.entries
    while left_at < left_stop and right_at < right_stop:
        of_left = entries[slot(entries, left_at)]
        of_right = entries[slot(entries, right_at)]
        in_left = of_left <= of_right | STATE_MASK
        in_right = of_right <= of_left | STATE_MASK
        entries[slot(entries, top)] = max(of_left * in_left, of_right * in_right)
        top += 1
        left_at += in_left
        right_at += in_right
    rest = left_at if left_at < left_stop else right_at
    for position in range(rest, rest + left_stop - left_at + right_stop - right_at):
        entries[slot(entries, top)] = entries[slot(entries, position)]
        top += 1
    lists.marks[TOP] = top
    return first, top


@inlined
def _output(gate: int, left: int, right: int) -> int:
    if gate == WORSE:
        return max(left, right)
    return min(left, right) if gate == BETTER else left * gate + right


@inlined
def _merged(lists: Lists, gate: int, left: Signal, right: Signal) -> Signal:
    """Merge two lists. A flip that only one of them has leaves the other's state as it is."""
    left_state, left_at, left_stop = left
    right_state, right_at, right_stop = right
    state = _output(gate, left_state, right_state)
    first = top = lists.marks[TOP]
    if not has_room(lists, left_stop - left_at + right_stop - right_at):
        return state, first, top
    entries = lists.entries
    while (left_at < left_stop) | (right_at < right_stop):
        of_left = entries[slot(entries, left_at)]
        of_right = entries[slot(entries, right_at)]
        left_flip = (of_left if left_at < left_stop else _END) >> STATE_BITS
        right_flip = (of_right if right_at < right_stop else _END) >> STATE_BITS
        in_left = left_flip <= right_flip
        in_right = right_flip <= left_flip
        flipped = _output(
            gate,
            of_left & STATE_MASK if in_left else left_state,
            of_right & STATE_MASK if in_right else right_state,
        )
        entries[slot(entries, top)] = min(left_flip, right_flip) << STATE_BITS | flipped
        top += flipped != state
        left_at += in_left
        right_at += in_right
    lists.marks[TOP] = top
    return state, first, top


@inlined
def drawn(tails: Array, row: int, chance: float) -> int:
    """The state that a random number draws from one row."""
    state = 0
    for plane in range(tails.shape[1]):
        state += chance < tails[row, plane]
    return state


@helper
def looked_up(lists: Lists, signal: Signal, tails: Array, first_row: int, chance: float) -> Signal:
    """What one random number draws from the row of a table that a signal selects."""
    state = drawn(tails, first_row + signal[0], chance)
    first = top = lists.marks[TOP]
    if has_room(lists, signal[2] - signal[1]):
        entries = lists.entries
        for position in range(signal[1], signal[2]):
            entry = entries[slot(entries, position)]
            flipped = drawn(tails, first_row + (entry & STATE_MASK), chance)
            entries[slot(entries, top)] = entry & ~STATE_MASK | flipped
            top += flipped != state
        lists.marks[TOP] = top
    return state, first, top
