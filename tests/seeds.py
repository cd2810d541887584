"""Seeds for tests on random models."""

import pytest

_IN_A_QUICK_RUN = 3


def seeds(count):
    """`range(count)` for `parametrize`, of which `make quick` runs only the first few."""
    slow = (pytest.param(seed, marks=pytest.mark.slow) for seed in range(_IN_A_QUICK_RUN, count))
    return [*range(min(count, _IN_A_QUICK_RUN)), *slow]
