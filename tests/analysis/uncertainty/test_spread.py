"""Means and percentiles, against quadrature over exact answers and against closed forms."""

import numpy as np
import pytest
from scipy import stats

import ripple_prob as rp
from ripple_prob.analysis.uncertainty.design import Design, quasi_random

RECOVERY = stats.beta(1 + 4 * 0.25, 1 + 4 * 0.75, loc=0.2, scale=0.4)  # PERT 0.2..0.3..0.6


def chain(forward, recovery):
    model = rp.Model(periods=5, forward=forward, recovery=recovery)
    model.add_firm("mine", initial=1)
    model.add_firm("plant", value=100, service=[[0, 0.1, 0.9], [0.7, 0.2, 0.1]])
    model.add_link("mine", "mill")
    model.add_link("mill", "plant")
    return model


@pytest.fixture(scope="module")
def by_quadrature():
    """TEU is a polynomial in the two figures, so a few exact answers give it everywhere."""
    nodes = np.polynomial.chebyshev.chebpts1(8) / 2 + 0.5
    exact = [[rp.infer(chain(f, r), engine="exact").teu for r in nodes] for f in nodes]
    inverse = np.linalg.inv(np.polynomial.polynomial.polyvander(nodes, 7))
    coefficients = inverse @ np.array(exact) @ inverse.T
    midpoints = (np.arange(800) + 0.5) / 800
    grid = (0.3 + 0.6 * midpoints, RECOVERY.ppf(midpoints))
    return np.polynomial.polynomial.polygrid2d(*grid, coefficients).ravel()


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["exact", "sampling", "gibbs"])
def test_mean_and_percentiles_match_quadrature(by_quadrature, engine):
    model = chain("0.3..0.9", "0.2..0.3..0.6")
    size = {} if engine == "exact" else {"samples": 4096}
    teu = rp.uncertainty(model, engine=engine, critical=0, seed=1, **size).teu
    low, high = np.quantile(by_quadrature, [0.05, 0.95])
    assert abs(teu.mean - by_quadrature.mean()) < 4 * teu.mean_stderr
    assert abs(teu.low - low) < 4 * teu.low_stderr
    assert abs(teu.high - high) < 4 * teu.high_stderr
    assert teu.sd == pytest.approx(by_quadrature.std(), rel=0.05)
    assert teu.mean_stderr < 0.1 * teu.sd
    assert (teu.sampling_stderr == 0) == (engine == "exact")


@pytest.mark.parametrize("dimensions", [1, 4, 12, 40])
def test_the_errors_of_a_design_cover(dimensions):
    """The exponential of a sum of normal scores is lognormal, with a long tail."""
    truth = stats.lognorm(0.5)
    misses = []
    for seed in range(100):
        design = Design.even(quasi_random(256, dimensions, seed))
        values = np.exp(0.5 * stats.norm.ppf(design.points).sum(axis=1) / dimensions**0.5)
        of_mean = abs(design.mean(values) - truth.mean()) / design.error(values)
        of_high = abs(design.quantile(values, 0.95) - truth.ppf(0.95))
        misses.append([of_mean > 2, of_high > 2 * design.quantile_error(values, 0.95)])
    # An error from eight batches has seven degrees of freedom, for which the rate is 8.6%.
    assert np.mean(misses, axis=0).max() < 0.086 + 3 * (0.086 / 100) ** 0.5


@pytest.mark.slow
def test_a_default_is_one_unknown_and_rows_are_many():
    def spread(on_rows, **defaults):
        model = rp.Model(periods=1, recovery=0.5, value=1, **defaults)
        for firm in range(9):
            model.add_firm(firm, **on_rows)
        result = rp.uncertainty(model, engine="exact", critical=0, seed=1)
        return result.unknowns, result.loss.sd

    of_one = 12**-0.5
    assert spread({}, initial="0..1") == (1, pytest.approx(9 * of_one, rel=0.01))
    assert spread({"initial": "0..1 as all"}) == (1, pytest.approx(9 * of_one, rel=0.01))
    assert spread({"initial": "0..1"}) == (9, pytest.approx(3 * of_one, rel=0.1))


def test_the_band_and_service_follow_the_chain():
    model = rp.Model(periods=3)
    service = [[0, 0, 1], [1, 0, 0]]
    model.add_firm("plant", initial=1, recovery="0.2..0.6", value=10, service=service)
    result = rp.uncertainty(model, draws=64, critical=0, seed=1)
    band = result.by_period
    assert band["loss_low"].tolist() == pytest.approx([10, 4.2, 10 * 0.42**2], abs=0.06)
    assert band["loss_high"].tolist() == pytest.approx([10, 7.8, 10 * 0.78**2], abs=0.06)
    assert result.service_measure == "high_service"
    assert result.service.mean == pytest.approx(1 - result.loss.mean / 30)
    assert result.loss_at_means == pytest.approx(10 + 6 + 3.6)


@pytest.mark.slow
def test_an_outage_of_unknown_length_under_the_stock_rule():
    """A sole source out for D periods against B of stock costs max(0, D - B)."""
    model = rp.Model(periods=20, rule="stock", headroom=1)
    model.add_firm("plant", value=1)
    model.add_link("foundry", "plant", buffer="1..5")
    result = rp.uncertainty(model, outages="foundry@1+2..7", critical=0, seed=1)
    stock = np.linspace(1, 5, 2001)
    losses = np.maximum(np.arange(2, 8)[:, None] - stock, 0)
    assert abs(result.loss.mean - losses.mean()) < 4 * result.loss.mean_stderr < 0.2
    assert abs(result.loss.high - np.quantile(losses, 0.95)) < 4 * result.loss.high_stderr
    assert result.drivers.index[0] == "length of the outage of foundry"
    assert result.bounds is None


def test_sampling_error_is_kept_out_of_the_spread():
    """The range moves about three of the histories, so most of the spread is their luck."""
    model = rp.Model(periods=1, recovery=0.5)
    for firm in range(3):
        model.add_firm(firm, initial="0.5..0.502 as all", value=1)
    with pytest.warns(rp.RippleWarning, match="variance of the loss .* is sampling error"):
        result = rp.uncertainty(model, engine="sampling", samples=512, draws=32, critical=0, seed=1)
    assert result.teu.high - result.teu.low < result.teu.sampling_stderr


@pytest.mark.slow
def test_a_seed_gives_one_answer_on_any_threads_and_leaves_the_model():
    model = rp.example("guesses")
    before = model.to_dict()
    options = {"engine": "sampling", "samples": 4096, "draws": 16, "seed": 3}
    one, two = (rp.uncertainty(model, threads=n, **options).to_dict() for n in (1, 2))
    assert one == two
    assert model.to_dict() == before


def test_the_runs_do_not_grow_with_the_unknowns():
    def runs(ranged):
        model = rp.Model(periods=1, recovery=0.5, initial=0.1)
        for firm in range(60):
            model.add_firm(firm, **({"initial": "0..0.2"} if firm < ranged else {}))
        steps = []
        options = {"engine": "sampling", "samples": 10_000, "progress": lambda *s: steps.append(s)}
        rp.uncertainty(model, draws=16, critical=0, seed=1, **options)
        return len(steps)

    assert runs(5) == runs(60)


def test_a_model_without_ranges_is_told_how_to_write_one(cli):
    assert "--forward 0.3..0.9" in cli.error("uncertainty", "example:two_sources")


def test_a_value_that_cannot_be_used_is_blamed_on_the_ranges():
    model = rp.Model(periods=2)
    model.add_firm("a", rates=[[0, "0.1..1.5"], [0.5, 0]], discretization="first_order")
    with pytest.raises(rp.ModelError, match="with some values within the ranges, firm 'a'"):
        rp.uncertainty(model, seed=1)
