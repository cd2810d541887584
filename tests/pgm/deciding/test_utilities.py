"""The other queries, on networks with utility and decision nodes."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from tests.pgm.deciding.diagrams import REWARD, WEAR, machine, random_diagram, stock


@pytest.mark.parametrize("engine", ["exact", "sampling", "gibbs"])
@pytest.mark.slow
def test_expected_utility_against_enumeration(engine):
    rng = np.random.default_rng(0)
    evidence = {("c2", 1): [0.2, 0.9]}
    for _ in range(5):
        plain = random_diagram(rng, "ccc", periods=3)
        _, weight, utility = plain.worlds(evidence)
        answer = rp.infer(plain.dbn(), evidence=evidence, engine=engine, seed=1)
        assert (answer.teu_stderr == 0) == (engine == "exact")
        assert abs(answer.teu - weight @ utility / weight.sum()) < 4 * answer.teu_stderr + 1e-9
        assert answer.to_dict()["teu"]["total"] == answer.teu


def test_utilities_differ_by_period():
    dbn = pgm.DBN(4)
    dbn.add_variable("port", ["open", "shut"])
    dbn.add_factor("port", pgm.Table([0.75, 0.25]))
    dbn.add_utility("sales", ["port"], [4, 0], start=1)
    dbn.add_utility("sales", [("port", 9)], [8, 0], start=3)
    answer = rp.infer(dbn)
    assert answer.tables()["utilities"]["sales"].tolist() == pytest.approx([0, 3, 3, 8])
    assert "Total expected utility 14" in str(answer)
    assert list(answer.to_dict()["marginals"]) == ["port"]


@pytest.mark.parametrize(
    "query",
    [
        pgm.infer,
        rp.infer,
        pgm.most_probable,
        lambda net: pgm.infer(net.compile()),
        lambda net: pgm.joint(net, "Mill"),
        lambda net: pgm.sample(net, 5),
        lambda net: pgm.probability(net, {"Mill": "up"}),
    ],
)
def test_an_open_decision_has_no_probabilities(query):
    with pytest.raises(rp.ScenarioError, match="'Stock' is open"):
        query(stock())


def test_a_fixed_decision():
    assert pgm.infer(stock(), do={"Stock": "no"}).expected_utility == pytest.approx(80)
    with pytest.raises(rp.OptionError, match="decision and utility nodes"):
        rp.to_pgmpy(stock())


def test_a_policy_of_ones_own():
    dbn = machine(2)
    mend = pgm.Deterministic(lambda state: "repair" if state == "worn" else "run", ["machine"])
    plain = pgm.with_policy(dbn, {"action": mend, ("action", 1): "run"})
    by_state = REWARD.diagonal() + np.array([WEAR[0, 0], WEAR[1, 1]]) @ REWARD[0]
    assert pgm.infer(plain).expected_utility == pytest.approx(by_state @ [0.6, 0.4])
    assert (list(dbn.decisions), list(plain.decisions)) == (["action"], [])


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"acton": "run"}, "'action'"),
        ({"action": "rum"}, "'rum'"),
        ({("action", 0): "run"}, "no rule for period 1"),
        (["run"], "expected a mapping"),
    ],
)
def test_a_policy_that_does_not_fit(policy, message):
    with pytest.raises(rp.ScenarioError, match=message):
        pgm.with_policy(machine(2), policy)
