"""The bit-sliced counters against sums over unpacked states."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.pgm.engines.particle.dwell import Dwell
from ripple_prob.pgm.engines.particle.sampler import Sampler
from ripple_prob.pgm.engines.particle.tally import LaneScore
from ripple_prob.pgm.query import Score

FIRMS = np.arange(300)  # more with one value than a counter holds


@pytest.fixture(scope="module")
def sampler():
    model = rp.Model(9, initial=0.9, failure=0.8, recovery=0.1)
    for firm in FIRMS.tolist():
        model.add_firm(firm)
    case = Case(model)
    return Sampler(case.network, case.query, 512, seed=0)


def test_a_score_in_every_lane(sampler):
    values = np.tile([5.0, 2.0], (len(FIRMS), 1))
    values[:10, 1] = np.arange(10)
    history = sampler.history(0)
    states = sampler.states(history.planes, FIRMS)
    score = LaneScore(sampler, Score(values))
    expected = values[FIRMS[:, None], states].sum(axis=1)
    np.testing.assert_array_equal(score(history) + score.at_best, expected)


def test_periods_spent_down(sampler):
    history = sampler.history(0)
    dwell = Dwell(sampler, FIRMS, first=1)
    dwell.add(history)
    expected = sampler.states(history.planes[1:], FIRMS).sum(axis=0)
    np.testing.assert_array_equal(dwell.counts(), expected)
