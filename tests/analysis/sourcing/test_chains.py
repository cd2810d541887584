"""Infection as a Markov chain."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from tests.analysis.sourcing.problems import single


def test_the_chain_tends_to_the_curve():
    problem = single(12, infected=0.1, infection_rate={0: 0.6, 7: 0.2}, recovery_rate=0.25)
    curve = problem.shares()[1]
    errors = []
    for size in (20, 80, 320):
        chances = pgm.infer(rp.epidemic_network(problem, ["a"], headcount=size)).marginal("a")
        mean_share = chances @ np.linspace(0, 1, size + 1)
        errors.append(np.abs(mean_share - curve).max())
    # The bias of the mean is of order 1 / size.
    assert [errors[0] / errors[1], errors[1] / errors[2]] == pytest.approx([4, 4], rel=0.15)
