"""What a variable must remember of its own path for that path to be a first-order chain.

A buffer reads the lowest state over a window, and a child may read one parent at several lags.
Forward filtering and backward sampling then run over *memories*: the last few states as they were,
and before those only the running minimum. Two states and a window of w make w + 2 memories.
"""

from __future__ import annotations

from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array

MOST_MEMORIES = 256


class Memories(NamedTuple):
    """The automata of all variables, end to end. Each starts in its memory 0, of all zeros."""

    following: Array  # [memory, state]: the next memory, counted from its automaton's first
    recent: Array  # [memory, periods ago]: states that stand for the path
    lowest: Array  # [memory, window]: the lowest of those states, back that far


def memories_of(shapes: Array) -> tuple[Memories, Array, Array]:
    """The automata for rows of (states, periods kept exactly, periods kept in all).

    Also gives each row's first memory and their number, which is 0 where there would be too many.
    """
    distinct, kinds = np.unique(shapes, axis=0, return_inverse=True)
    automata = [_automaton(*shape) for shape in distinct.tolist()]
    counts = np.array([len(automaton) for automaton in automata])
    firsts = np.cumsum(counts) - counts
    longest = distinct[counts > 0, 2].max(initial=1)
    following = np.zeros((counts.sum(), distinct[:, 0].max()), np.int32)
    recent = np.zeros((counts.sum(), longest), np.int16)
    for first, automaton in zip(firsts, automata, strict=True):
        for memory, (states, successors) in enumerate(automaton, start=first):
            recent[memory, : len(states)] = states
            following[memory, : len(successors)] = successors
    memories = Memories(following, recent, lowest=np.minimum.accumulate(recent, axis=1))
    return memories, firsts[kinds.ravel()], counts[kinds.ravel()]


@cache
def _automaton(size: int, exact: int, length: int) -> list[tuple[tuple[int, ...], list[int]]]:
    """Each memory's recent states, newest first, and its successor for each next state."""
    found = [(0,) * length]
    numbers = {found[0]: 0}
    automaton = []
    for states in found:  # grows while it is read
        successors = []
        for state in range(size):
            shifted = (state, *states[:-1])
            memory = (*shifted[: exact - 1], *accumulate(shifted[exact - 1 :], min))
            if memory not in numbers:
                numbers[memory] = len(found)
                found.append(memory)
            successors.append(numbers[memory])
        if len(found) > max(MOST_MEMORIES, size):
            return []
        automaton.append((states, successors))
    return automaton
