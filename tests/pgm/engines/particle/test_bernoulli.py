"""Draws honour probabilities down to 2^-64."""

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ripple_prob as rp
from ripple_prob.pgm.engines.particle import lanes
from ripple_prob.pgm.engines.particle.bernoulli import GOLDEN, chance, fractions


@numba.njit
def _draw(counters, fraction, out):
    for row in range(len(counters)):
        lanes.store(out, row, chance(lanes.load(counters, row), fraction, lanes.splat(-1)))


def hits(counters, fraction):
    out = np.zeros_like(counters)
    _draw(counters, np.uint64(fraction), out)
    return lanes.unpack(out)


@pytest.mark.slow
def test_a_draw_is_an_exact_comparison_with_a_64_bit_number():
    counters = np.random.default_rng(0).integers(2**64, size=(1, 8), dtype=np.uint64)
    step = np.full(8, GOLDEN)
    shared = [lanes.unpack(lanes.scramble(counters[0] + step * np.uint64(n))) for n in range(7)]
    for lane in (0, 63, 200, 511):
        word, bit = divmod(lane, 64)
        leading = int("".join(str(digit[lane]) for digit in shared), 2)
        own = lanes.scramble(counters[0] + step * np.uint64(7) + np.uint64(1 << bit))[word]
        uniform = (leading << 57) | (int(own) >> 7)
        assert hits(counters, uniform)[0, lane] == 0
        assert hits(counters, uniform + 1)[0, lane] == 1


def test_a_fraction_keeps_the_digits_of_a_small_probability():
    assert int(fractions(np.array([1e-9]))[0]) / 2**64 == pytest.approx(1e-9, rel=1e-9, abs=0)


@pytest.mark.slow
def test_a_failure_of_1e_9_is_neither_0_nor_6e_8():
    model = rp.Model.from_tables(
        None, pd.DataFrame({"name": range(2000)}), periods=101, failure=1e-9, recovery=1
    )
    result = rp.infer(model, engine="sampling", samples=100_000, seed=1)
    failures = round(result.marginals["disrupted"].sum() * 100_000)
    low, high = stats.poisson.interval(1 - 1e-5, 20)
    assert 0 < low <= failures <= high
