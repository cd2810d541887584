"""The proposal finds rare causes that likelihood weighting would never draw."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.pgm.engines.models import DOWN, UP, down, rare_pair
from tests.reference import assert_marginals, assert_within_errors


@pytest.mark.parametrize(("own_failure", "truth"), [(0, 1), (1e-9, 0.25)])
def test_sampling_finds_a_hidden_cause_of_probability_1e_9(own_failure, truth):
    result = rp.infer(
        rare_pair(1e-9, own_failure), evidence={("plant", 2): DOWN}, engine="sampling", seed=1
    )
    assert_within_errors(*down(result, "chip", 1), truth)
    assert down(result, "chip", 1)[1] < 0.02
    assert np.exp(result.log_evidence) == pytest.approx(0.5e-9 + 1.5 * own_failure, rel=0.1, abs=0)


@pytest.mark.slow
def test_sampling_finds_rare_causes_far_upstream():
    model = rp.Model(9, failure=1e-9, recovery=0.4, forward=0.6, backward=0.1)
    for supplier, customer in ("ab", "ac", "bd", "cd", "de"):
        model.add_link(supplier, customer)
    evidence = {("e", 2): UP, ("e", 4): UP, ("e", 6): DOWN, ("b", 7): DOWN}
    result = rp.infer(model, evidence=evidence, engine="sampling", samples=50_000, seed=1)
    assert_marginals(result, rp.infer(model, evidence=evidence, engine="exact").marginals)


def test_sampling_finds_one_rare_cause_of_several_surprises():
    model = rp.Model(3, failure=1e-4, recovery=0.5, forward=0.9)
    model.add_firm("flood", failure=1e-9)
    for site in "abc":
        model.add_link("flood", site)
    evidence = {(site, 2): DOWN for site in "abc"}
    result = rp.infer(model, evidence=evidence, engine="sampling", seed=1)
    assert_marginals(result, rp.infer(model, evidence=evidence, engine="exact").marginals)
    assert down(result, "flood", 1)[0] > 0.9


# These runs keep about a hundred effective samples, and some rightly say so.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the 10,240 samples are worth only")
@pytest.mark.parametrize(("own_failure", "buffer"), [(1e-6, 5), (1e-4, 4), (1e-9, 9)])
def test_sampling_finds_an_outage_that_outlasts_a_buffer(own_failure, buffer):
    model = rp.Model(14, value=10)
    model.add_firm("a", failure=0.01, recovery=0.8)
    model.add_firm("p", failure=own_failure, recovery=0.7)
    model.add_link("a", "p", forward=0.8, buffer=buffer)
    exact = rp.infer(model, evidence={("p", 12): DOWN}, engine="exact")
    for seed in range(5):
        result = rp.infer(model, evidence={("p", 12): DOWN}, engine="sampling", seed=seed)
        assert_within_errors(result.teu, result.teu_stderr, exact.teu)
