"""The memories of a path hold all that its readers ask of it."""

import itertools

import numpy as np
import pytest

from ripple_prob.pgm.engines.gibbs.memories import memories_of


@pytest.mark.parametrize(("size", "exact", "length"), [(2, 1, 4), (3, 1, 3), (3, 2, 4), (2, 3, 3)])
def test_every_window_of_every_path(size, exact, length):
    memories, _, _ = memories_of(np.array([[size, exact, length]]))
    for path in itertools.product(range(size), repeat=5):
        memory = 0
        for state in path:
            memory = memories.following[memory, state]
        newest_first = path[::-1]
        for offset in range(exact):
            for stop in range(offset + 1, length + 1):
                assert memories.recent[memory, offset:stop].min() == min(newest_first[offset:stop])


def test_a_long_buffer_needs_few_memories_and_a_long_lag_too_many():
    _, _, counts = memories_of(np.array([[2, 1, 53], [2, 12, 12]]))
    assert counts.tolist() == [54, 0]
