"""The fit of a PERT range, against SciPy's beta distribution."""

import numpy as np
import pytest
from scipy import stats

from ripple_prob.analysis.learning.pert import fit_pert, readable_range

ENDS = [0.05, 0.95]


def pert(least, likeliest, most):
    width = most - least
    shape = (1 + 4 * (likeliest - least) / width, 1 + 4 * (most - likeliest) / width)
    return stats.beta(*shape, loc=least, scale=width)


def fitted(target):
    fit = fit_pert(np.array([target.mean()]), target.ppf([ENDS]))
    guess = readable_range(*fit.figures[0].tolist(), name=None)
    found = pert(*guess.figures)
    assert fit.percentiles[0] == pytest.approx(found.ppf(ENDS), abs=0.01 * found.std())
    assert found.mean() == pytest.approx(target.mean(), rel=1e-12)
    assert 0 <= guess.low < guess.high <= 1
    return guess


@pytest.mark.parametrize("figures", [(0.3, 0.45, 0.9), (0, 0, 0.02), (0.5, 1, 1), (0, 0.5, 1)])
def test_a_pert_is_found_again(figures):
    assert fitted(pert(*figures)).figures == pytest.approx(figures, abs=1e-3 * np.ptp(figures))


@pytest.mark.parametrize("shape", [(4, 6), (5, 5), (3, 100), (40, 4), (30, 1e6), (2e4, 3e4)])
def test_the_percentiles_are_those_of_a_beta(shape):
    target = stats.beta(*shape)
    found = pert(*fitted(target).figures)
    assert found.ppf(ENDS) == pytest.approx(target.ppf(ENDS), abs=0.05 * target.std())


def test_a_long_tail_gets_the_longest_that_keeps_the_mean():
    target = stats.beta(0.3, 100)
    assert fitted(target).figures == pytest.approx((0, 0, 6 * target.mean()))


def test_a_beta_wider_than_any_pert_gets_the_widest():
    assert fitted(stats.beta(2, 3)).figures == pytest.approx((0, 0.35, 1))


def test_no_range_has_a_mean_of_0_or_1():
    fit = fit_pert(np.array([0.0, 1.0]), np.array([[0, 0.3], [0.7, 1]]))
    assert fit.figures.tolist() == [[0, 0, 0], [1, 1, 1]]
