"""The exact engine under evidence that no float of fixed range could hold."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from ripple_prob.model.case import Case
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.engines.exact.totals import total_distribution
from ripple_prob.pgm.engines.exact.tree import JunctionTree
from ripple_prob.pgm.queries import most_probable_history
from ripple_prob.pgm.query import Lottery, Observation, Query, Score, named_query
from ripple_prob.runtime.settings import Settings
from tests.pgm.engines.models import down
from tests.pgm.engines.reports import AGAINST, FOR, balanced_truth, constant, hub, long_record
from tests.reference import random_model
from tests.seeds import seeds


# Halfway through 1,000 reports each way, the odds are 1e-5954: beyond an 80-bit float too.
@pytest.mark.parametrize("count", [110, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("build", [hub, long_record])
def test_marginals_and_explanation(build, count):
    network, evidence = build(count)
    expected, log_evidence = balanced_truth(count)
    posterior = pgm.infer(network, evidence=evidence, engine="exact")
    np.testing.assert_allclose(posterior.marginal("hub"), [expected] * network.periods, rtol=1e-12)
    assert posterior.log_evidence == pytest.approx(log_evidence, rel=1e-12)
    best = most_probable_history(
        network, named_query(network, evidence, {}), Settings("exact"), posterior
    )
    assert (best.states[:, 0] == 1).all()
    assert best.log_probability == pytest.approx(np.log(expected[1]), abs=1e-8)


@pytest.mark.slow
def test_a_hypothesis_survives_below_the_smallest_double():
    model = rp.Model(800)
    model.add_firm("a", initial=0.5, recovery=0)
    evidence = {("a", range(400)): [1, 0.1], ("a", range(400, 800)): [0.1, 1]}
    assert down(rp.infer(model, evidence=evidence), "a", 0)[0] == pytest.approx(0.5)


@pytest.mark.slow
def test_the_distribution_of_a_total():
    network, evidence = long_record(1000)
    nothing = np.zeros((0, 2, 1))
    lottery = Lottery(Score(np.array([[0.0, 1.0]])), np.zeros(0, int), nothing, nothing)
    query = named_query(network, evidence, {})
    totals, chances = total_distribution(network, query, lottery, 1e9, np.inf)
    assert totals.tolist() == [0, 2000]
    np.testing.assert_allclose(chances, balanced_truth(1000)[0], rtol=1e-12)


def test_a_sweep_hands_out_joints_that_did_not_underflow():
    network, evidence = long_record(200)
    joints = {}
    sweep = InterfaceAlgorithm(network, named_query(network, evidence, {}), np.arange(1), 1e9)
    sweep.visit(joints.__setitem__, np.float64)
    np.testing.assert_allclose(joints[100] / joints[100].sum(), balanced_truth(200)[0], rtol=1e-12)


@pytest.mark.slow
def test_many_reports_on_one_cell_in_either_plan():
    network = constant(1).compile()
    query = Query(
        [Observation(0, 0, np.array(seen), "") for seen in [FOR] * 1000 + [AGAINST] * 1000]
    )
    expected, log_evidence = balanced_truth(1000)
    for plan in (
        InterfaceAlgorithm(network, query, np.arange(1), 1e9),
        JunctionTree(network, query, np.arange(1), range(1), 1e9),
    ):
        marginals = np.zeros((1, 1, 2))
        assert plan.calibrate(marginals) == pytest.approx(log_evidence, rel=1e-12)
        np.testing.assert_allclose(marginals[0, 0], expected, rtol=1e-12)


def test_a_firm_spared_by_hundreds_of_certain_pushes():
    dbn = pgm.DBN()
    names = [f"s{number}" for number in range(300)]
    for name in names:
        dbn.add_variable(name, 2)
        dbn.add_factor(name, pgm.Table([0, 1]))
    dbn.add_variable("plant", 2)
    dbn.add_factor("plant", pgm.NoisyMax([pgm.Cause(name, 0.99) for name in names]))
    posterior = pgm.infer(dbn, evidence={"plant": 0}, engine="exact")
    assert posterior.log_evidence == pytest.approx(300 * np.log(0.01))


@pytest.mark.parametrize("seed", seeds(8))
def test_totals_do_not_depend_on_the_scale_of_a_likelihood(seed):
    document, _ = random_model(seed)
    model = rp.Model.from_dict(document)
    seen = np.geomspace(0.05, 1, len(model.states))
    answers = []
    for scale in (1, 1e-280):
        case = Case(model, evidence={("f1", 0): seen * scale})
        lottery = case.realised("high_service")
        answers.append(total_distribution(case.network, case.query, lottery, 1e9, np.inf))
    np.testing.assert_allclose(answers[1], answers[0], rtol=1e-10)
