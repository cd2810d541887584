"""Enumeration of networks in which little is random, against the junction tree."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from ripple_prob.pgm.engines.exact import engine, enumeration
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.questions import Marginals
from ripple_prob.runtime.settings import Settings
from tests.reference import assert_within_errors
from tests.seeds import seeds

ASKED = {
    "engine": "exact",
    "evidence": {("v2", 1): [0.2, 0.9, 0.5], ("v5", 2): [1e-200, 3e-200, 2e-200]},
    "do": {("v3", 1): 2},
}


def mostly_functions(seed, periods=3, count=18):
    generator = np.random.default_rng(seed)
    dbn = pgm.DBN(periods)
    for number in range(count):
        dbn.add_variable(f"v{number}", 3)
    dbn.add_factor("v0", pgm.Table(generator.dirichlet([1, 1, 1], 3), [("v0", 1)]))
    for number in range(1, count):
        parents = [f"v{number - 1}", ("v0", number % 2 + 1)]
        dbn.add_factor(f"v{number}", pgm.Table(np.eye(3)[generator.integers(0, 3, 9)], parents))
    return dbn


def answers(dbn):
    cells = [("v3", 0), ("v4", 2), ("v0", 1)]
    smoothed = pgm.infer(dbn, **ASKED)
    return [
        smoothed.probabilities,
        smoothed.log_evidence,
        pgm.infer(dbn, filtering=True, **ASKED).probabilities,
        pgm.joint(dbn, cells, **ASKED).table,
        pgm.probability(dbn, pgm.at_least(2, {("v4", range(3)): 1}), **ASKED),
        pgm.most_probable(dbn, cells, **ASKED).probability,
        *map(int, pgm.most_probable(dbn, **ASKED).states.values()),
    ]


def is_enumerated(dbn):
    question = Marginals(dbn.compile(), Query())
    return enumeration.plan_enumeration(question, Settings(), np.inf) is not None


@pytest.mark.parametrize("seed", seeds(6))
def test_against_the_junction_tree(seed, monkeypatch):
    dbn = mostly_functions(seed, count=6)  # narrow enough for the tree
    monkeypatch.setattr(enumeration, "_FEWEST_CHILDREN", 0)
    assert is_enumerated(dbn)
    enumerated = answers(dbn)
    drawn = pgm.sample(dbn, 2000, seed=seed, **ASKED).xs(1, level="period")["v0"].cat.codes
    monkeypatch.setattr(engine, "plan_enumeration", lambda *_: None)
    by_tree = answers(dbn)
    for ours, theirs in zip(enumerated, by_tree, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)
    assert_within_errors(drawn.mean(), drawn.sem(), by_tree[0][1, 0] @ [0, 1, 2])


def test_many_histories_and_few_functions_are_left_to_the_tree():
    assert is_enumerated(mostly_functions(0))
    assert not is_enumerated(mostly_functions(0, count=6))
    assert not is_enumerated(mostly_functions(0, periods=8))


def test_the_first_impossible_observation_is_named():
    with pytest.raises(rp.ImpossibleEvidenceError, match="v3@1=0"):
        pgm.infer(mostly_functions(0), evidence={("v0", 2): 1, ("v3", 1): 0}, do=ASKED["do"])
