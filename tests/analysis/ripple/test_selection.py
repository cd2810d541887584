"""Local search against exhaustive search."""

import numpy as np
import pytest

from ripple_prob.analysis.ripple.selection import Selection
from tests.seeds import seeds


@pytest.mark.parametrize("seed", seeds(30))
def test_local_search_against_exhaustive(seed):
    rng = np.random.default_rng(seed)
    protects = rng.random((11, 6)) * (rng.random((11, 6)) < 0.4)
    worth = rng.random(6)
    costs = rng.integers(1, 9, 11)

    def merits(choices):
        return [
            float(worth @ (1 - (1 - protects[list(choice)]).prod(axis=0))) for choice in choices
        ]

    selection = Selection(costs, ["a", "a"] + [None] * 9, 16, merits)
    found = selection.search()
    assert selection.allowed(found)
    assert merits([found])[0] >= 0.99 * max(merits(list(selection.every_choice())))
