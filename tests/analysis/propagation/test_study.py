"""Factorial studies and their regressions."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.overstatement import shown_rows
from tests.analysis.propagation.joint_chain import (
    chain,
    lone_chain,
    short_window,
    small,
    steady_vulnerability,
)
from tests.reference import assert_within_errors


def least_squares(columns, outcome):
    """The estimates, and the sum of squared residuals."""
    estimates, residuals, _, _ = np.linalg.lstsq(np.column_stack(columns), outcome)
    return estimates, residuals[0]


@short_window
@pytest.mark.slow
def test_a_study_matches_the_chain_and_plain_least_squares():
    factors = {"forward": [0.3, 0.8], "backward": [0.2, 0.5, 0.7], "recovery@3": [0.45, 0.9]}
    result = rp.study(small(), factors, samples=300, seed=1)
    assert len(result.runs) == 12 * 300
    for _, row in result.settings.iterrows():
        matrix = chain(row["forward"], row["backward"], [0.45, 0.45, 0.45, row["recovery@3"]])
        health = 4 - steady_vulnerability(matrix).sum()
        assert_within_errors(row["health"], row["health_stderr"], health)

    levels = result.runs[list(factors)]
    forward, backward, recovery = ((levels - levels.mean()) / levels.std()).to_numpy().T
    constant = np.ones(len(levels))
    outcome = np.log(result.runs["health"].clip(lower=0.5 / 35))
    estimates, residual = least_squares([constant, forward, backward, recovery], outcome)
    _, residual_if_alike = least_squares([constant, forward + backward, recovery], outcome)
    f_statistic = (residual_if_alike - residual) / residual * (len(levels) - 4)
    fitted = result.coefficients.query("model == 'log health'")
    np.testing.assert_allclose(fitted["estimate"], estimates)
    np.testing.assert_allclose(fitted["vif"].iloc[1:], 1)
    assert result.fits["forward_vs_backward_f"].iloc[0] == pytest.approx(f_statistic)
    assert rp.study(small(), factors, samples=300, seed=1, threads=1).to_dict() == result.to_dict()


@pytest.mark.filterwarnings("ignore:health has not settled")
@pytest.mark.slow
def test_the_sampling_error_of_a_regression_against_repeats():
    # The firms of a run move together, and nothing depends on the lag of a link that never pushes.
    model = rp.networks.random(25, 60, seed=1, periods=20, forward=0.7, backward=0.7, recovery=0.5)
    model.update_firm(model.names[0], initial=0.5)
    model.add_link("x", "y", forward=0, backward=0)
    studies = [rp.study(model, {"lag@x->y": [1, 2]}, samples=20, seed=seed) for seed in range(40)]
    terms = [study.coefficients.set_index(["model", "term"]) for study in studies]
    rows = [table.loc[("vulnerability", "lag@x->y")] for table in terms]
    spread = np.std([row["estimate"] for row in rows], ddof=1)
    # The standard deviation of 40 draws is known to 11%.
    assert np.mean([row["sampling_error"] for row in rows]) == pytest.approx(spread, rel=0.35)
    signed = [any(row[1] == "lag@x->y" for row in shown_rows(s, "Regressions")) for s in studies]
    assert sum(signed) <= 6


@short_window
def test_a_level_for_one_firm_beats_that_for_all():
    factors = {"recovery@a": [0], "recovery": [1], "initial": [1]}
    result = rp.study(lone_chain(10, failure=0, recovery=0.5), factors, samples=4, seed=1)
    assert result.vulnerability.set_index("firm")["vulnerability"].to_dict() == {"a": 1, "b": 0}
