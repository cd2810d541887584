"""Weights stay in range, and resampling keeps what they stand for."""

import numpy as np
import pytest

from ripple_prob import pgm
from ripple_prob.pgm.engines.particle.particles import Particles, resample
from tests.pgm.engines.reports import balanced_truth, hub
from tests.reference import assert_within_errors


@pytest.mark.parametrize("count", [110, pytest.param(400, marks=pytest.mark.slow)])
def test_the_sampler_keeps_both_sides_of_a_hub(count):
    network, evidence = hub(count)
    expected, log_evidence = balanced_truth(count)
    posterior = pgm.infer(network, evidence=evidence, engine="sampling", seed=1)
    assert_within_errors(posterior.marginal("hub"), posterior.stderr("hub"), [expected])
    assert_within_errors(posterior.log_evidence, 0.01, log_evidence)


@pytest.mark.parametrize("offset", [0.0, 0.5, 1 - 1e-9])
@pytest.mark.parametrize("in_use", [300, 512])
def test_resampling_copies_each_lane_in_proportion_to_its_weight(in_use, offset):
    particles = Particles.start(in_use)
    particles.weights[:] *= np.random.default_rng(0).exponential(size=512)
    particles.weights[[0, 7, in_use - 1]] = 0
    particles.likelihoods[:] = particles.weights
    before = particles.weights.copy()
    ancestors = resample(particles, in_use, offset)
    copies = np.bincount(ancestors[:in_use], minlength=512)
    assert (np.abs(copies - in_use * before / before.sum()) < 1).all()
    assert (np.diff(ancestors) >= 0).all()
    np.testing.assert_allclose(particles.weights[:in_use], before.sum() / in_use)
    assert not particles.weights[in_use:].any()
