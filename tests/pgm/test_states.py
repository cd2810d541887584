"""States given by name, by number and by position."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm

ANSWERS = ["no", "maybe", "yes"]


def uniform(states):
    dbn = pgm.DBN()
    dbn.add_variable("a", states)
    dbn.add_factor("a", pgm.Table([1 / len(states)] * len(states)))
    return dbn


def possible(states, **given):
    marginal = pgm.infer(uniform(states), **given).marginal("a").loc[0]
    return marginal.index[marginal > 0].tolist()


@pytest.mark.parametrize("kind", ["evidence", "do"])
@pytest.mark.parametrize(
    ("states", "given", "meant"),
    [
        ([1, 2, 3], 1, "1"),
        ([1, 2, 3], np.int64(3), "3"),
        ([1, 2, 3], 2.0, "2"),
        ([1.0, 0.5, 0.0], 0, "0.0"),
        ([1.0, 0.5, 0.0], 0.5, "0.5"),
        ([True, False], True, "True"),
        (["0", "1", "many"], 2, "many"),
        (ANSWERS, 1, "maybe"),
    ],
)
def test_a_number_that_names_a_state_means_it(states, given, meant, kind):
    assert possible(states, **{kind: {"a": given}}) == [meant]


def test_a_number_that_names_no_state():
    with pytest.raises(rp.ScenarioError, match="a name and not a position"):
        possible([1, 2, 3], evidence={"a": 0})
    with pytest.warns(rp.RippleWarning, match="read as a position"):
        assert possible([10, 20, 30], evidence={"a": 1}) == ["20"]


def test_collections_of_numbers():
    assert possible([1, 2, 3], evidence={"a": {1, 2}}) == ["1", "2"]
    assert possible([1, 2, 3], evidence={"a": [0, 1, 1]}) == ["2", "3"]
    with pytest.raises(rp.ScenarioError, match="as text or in a set"):
        possible([1, 2, 3], evidence={"a": [1, 2]})
    with pytest.warns(rp.RippleWarning, match="read as a likelihood"):
        assert possible([0, 1], evidence={"a": [1, 0]}) == ["0"]


@pytest.fixture
def numbered(tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text(
        "periods: 2\nstates: [1, 2, 3]\n"
        "firms: [{name: a, initial: [0.5, 0.3, 0.2], recovery: 0.5}, {name: b, recovery: 1}]\n"
        "links: [{supplier: a, customer: b, forward: 1}]\n"
    )
    return path


def test_a_supply_model_with_numbered_states(numbered, cli, tmp_path):
    model = rp.load(numbered)
    assert rp.infer(model, do={("a", 0): 2}).marginals.loc[("b", 1), "2"] == 1
    assert rp.infer(model, evidence={("a", 0): {1, 3}}).log_evidence == pytest.approx(np.log(0.7))
    assert rp.rank(model, state=2).state == "2"
    assert rp.influence(model, "b", state=1).probability == pytest.approx(0.5)
    scenario = tmp_path / "seen.yaml"
    scenario.write_text("evidence: [{firm: a, period: 0, state: [1, 2]}]")
    answer = cli.json("infer", numbered, "--scenario", scenario)
    assert answer["log_evidence"] == pytest.approx(np.log(0.8))


@pytest.mark.parametrize(
    ("finding", "chance"),
    [("1", 0.5), ("1|3", 0.7), ("2,3", 0.5), ("likelihood:1,2,3", 1.7), ("0,1,0.5", 0.4)],
)
def test_numbered_states_on_the_command_line(numbered, cli, finding, chance):
    answer = cli.json("infer", numbered, "--evidence", f"a@0={finding}")
    assert answer["log_evidence"] == pytest.approx(np.log(chance))


@pytest.mark.slow
def test_the_command_line_does_not_guess(numbered, cli, tmp_path):
    assert "likelihood:1,2,3" in cli.error("infer", numbered, "--evidence", "a@0=1,2,3")
    assert "unknown state '4'" in cli.error("infer", numbered, "--evidence", "a@0=1|2|4")
    network = tmp_path / "coin.uai"
    network.write_text("BAYES 1 2 1 1 0 2 0.3 0.7")
    assert "could be" in cli.error("infer", network, "--evidence", "var_0=0,1")
    answer = cli.json("infer", network, "--evidence", "var_0=likelihood:0,1")
    assert answer["log_evidence"] == pytest.approx(np.log(0.7))
