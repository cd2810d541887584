"""The SIS curve and the fit of its rates."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ripple_prob as rp


@pytest.mark.parametrize(
    ("beta", "delta"), [(0.7, 0.2), (0.3, 0.3), (0.3, 0.3 + 1e-15), (0, 0.4), (0, 0)]
)
@pytest.mark.slow
def test_closed_form_against_integration(beta, delta):
    truth = solve_ivp(
        lambda _, i: beta * i * (1 - i) - delta * i,
        (0, 9),
        [0.2],
        t_eval=range(10),
        rtol=1e-11,
        atol=1e-13,
    )
    np.testing.assert_allclose(
        rp.infection_curve(0.2, beta, delta, 9, form="closed"), truth.y[0], rtol=1e-8
    )


@pytest.mark.slow
def test_waves_and_the_exponential_form():
    waves = {0: 0.5, 3: 0.1}
    closed = rp.infection_curve(1e-7, waves, 0.2, 6, form="closed")
    exponential = rp.infection_curve(1e-7, waves, 0.2, 6, form="exponential")
    assert exponential[6] == pytest.approx(1e-7 * np.exp(0.9 - 0.3))
    np.testing.assert_allclose(closed, exponential, rtol=1e-5)


def test_discrete_steps_by_hand():
    curve = rp.infection_curve(0.5, [0.4, 0, 0], 0.1, 2)
    assert curve.tolist() == pytest.approx([0.5, 0.55, 0.495])


def test_fitting():
    counts = 400 * rp.infection_curve(0.02, {0: 0.7, 8: 0.2}, 0.3, 16)
    rates = rp.fit_infection(counts, 400, waves=[8]).rates
    np.testing.assert_allclose(rates[["infection_rate", "recovery_rate"]], [[0.7, 0.3], [0.2, 0.3]])


def test_fitting_a_random_outbreak():
    generator = np.random.default_rng(1)
    workers = 2000
    counts = [40]
    for _ in range(25):
        ill = counts[-1]
        stay_ill = generator.binomial(ill, 0.8)
        fall_ill = generator.binomial(workers - ill, 0.6 * ill / workers)
        counts.append(stay_ill + fall_ill)
    fit = rp.fit_infection(counts, workers).rates.loc[0]
    assert abs(fit["infection_rate"] - 0.6) < 4 * fit["infection_rate_stderr"] < 0.2
