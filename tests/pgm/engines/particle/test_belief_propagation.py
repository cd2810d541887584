"""Belief propagation, forward and backward, where it is exact: on a tree."""

import numpy as np
import pytest

from ripple_prob import pgm
from ripple_prob.pgm.engines.particle.belief_propagation import filtered_beliefs
from ripple_prob.pgm.engines.particle.look_ahead import find_look_aheads
from ripple_prob.pgm.query import named_query

EVIDENCE = {"plant": 2}


@pytest.fixture(scope="module")
def tree():
    dbn = pgm.DBN()
    priors = {"a": [0.7, 0.2, 0.1], "b": [0.5, 0.1, 0.4], "c": [0.9, 0.06, 0.04]}
    for name in [*priors, "plant"]:
        dbn.add_variable(name, 3)
    for name, prior in priors.items():
        dbn.add_factor(name, pgm.Table(prior))
    own = pgm.Table([[0.9, 0.08, 0.02], [0.5, 0.4, 0.1], [0.2, 0.3, 0.5]], ["c"])
    dbn.add_factor("plant", pgm.NoisyMax([pgm.Cause("a", 0.6), pgm.Cause("b", 0.3)], own))
    return dbn.compile()


def test_the_forward_pass_predicts_the_observation(tree):
    _, predicted = filtered_beliefs(tree, named_query(tree, EVIDENCE, {}), stop=1)
    exact = pgm.infer(tree, evidence=EVIDENCE, engine="exact")
    np.testing.assert_allclose(predicted, [np.exp(exact.log_evidence)])


def test_belief_times_look_ahead_is_the_posterior(tree):
    query = named_query(tree, EVIDENCE, {})
    beliefs, _ = filtered_beliefs(tree, query, stop=1)
    joint = beliefs * find_look_aheads(tree, query, beliefs, multiply=True)
    exact = pgm.infer(tree, evidence=EVIDENCE, engine="exact")
    np.testing.assert_allclose(joint / joint.sum(axis=2, keepdims=True), exact.probabilities)
