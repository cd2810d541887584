"""States given by name, by number and by position, and the arguments of a `Deterministic`."""

import itertools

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


def test_the_command_line_does_not_guess(numbered, cli, tmp_path):
    assert "likelihood:1,2,3" in cli.error("infer", numbered, "--evidence", "a@0=1,2,3")
    assert "unknown state '4'" in cli.error("infer", numbered, "--evidence", "a@0=1|2|4")
    network = tmp_path / "coin.uai"
    network.write_text("BAYES 1 2 1 1 0 2 0.3 0.7")
    assert "could be" in cli.error("infer", network, "--evidence", "var_0=0,1")
    answer = cli.json("infer", network, "--evidence", "var_0=likelihood:0,1")
    assert answer["log_evidence"] == pytest.approx(np.log(0.7))


def tabulated(function, parents=(ANSWERS, ANSWERS), states=3):
    """The position of the child's state for each combination of the parents."""
    dbn = pgm.DBN()
    names = [f"parent {number}" for number in range(len(parents))]
    for name, own in zip(names, parents, strict=True):
        dbn.add_variable(name, own)
        dbn.add_factor(name, pgm.Table([1 / len(own)] * len(own)))
    dbn.add_variable("child", states)
    dbn.add_factor("child", pgm.Deterministic(function, names))
    return [
        pgm.infer(dbn, do=dict(zip(names, map(str, given), strict=True)))
        .marginal("child")
        .loc[0]
        .argmax()
        for given in itertools.product(*parents)
    ]


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a == "yes",
        lambda a, b: a != "yes" and b != "no",
        lambda a, b: a in ("yes", "maybe"),
        lambda a, b: a in {"yes", "maybe"},
        lambda a, b: a in {"yes"} or b == "yes",
        lambda a, b: a in {"yes"} and b not in {"no"},
        lambda a, b: {"no": 2, "maybe": 0, "yes": 1}[a],
        lambda a, b: {"yes": 2}.get(a, 0),
        lambda a, b: {"yes": 2}.get(a, 0) * (a == "yes"),
        lambda a, b: {("yes", "no"): 2, ("no", "no"): 1}.get((a, b), 0),
        lambda a, b: {"yes": {"no": 1}}.get(a, {}).get(b, 2),
    ],
)
def test_arguments_act_as_names(function):
    assert tabulated(function) == [function(a, b) for a in ANSWERS for b in ANSWERS]


@pytest.mark.parametrize(
    "function",
    [
        min,
        max,
        lambda a, b: (a + 2 * b) % 3,
        lambda a, b: a == b,
        lambda a, b: np.arange(9).reshape(3, 3)[a, b] // 4,
        lambda a, b: {0: 2, 1: 0, 2: 1}[a],
        lambda a, b: {(1, 2): 1}.get((a, b), 0),
        lambda a, b: a in {2} or b == 1,
        lambda a, b: len({a, b}),
        lambda a, b: str(a),
    ],
)
def test_arguments_act_as_positions(function):
    assert tabulated(function) == [int(function(a, b)) for a in range(3) for b in range(3)]


def test_one_parent_by_name_and_another_by_position():
    assert tabulated(lambda a, b: (a, b) in {("yes", 1)}) == [0] * 7 + [1, 0]
    assert tabulated(lambda a, b: a in {2} and b in {"maybe"}) == [0] * 7 + [1, 0]
    assert tabulated(lambda a, b: a in {2} or b == "yes") == [0, 0, 1, 0, 0, 1, 1, 1, 1]
    assert tabulated(lambda a: a in {1} or a == "yes", [ANSWERS]) == [0, 1, 1]
    assert tabulated(lambda a: (a in {"yes"}) + (a == 2), [ANSWERS]) == [0, 0, 2]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a, b: a in {"yes", 1}, "both by name and by position"),
        (lambda a, b: a == "yess", "did you mean 'yes'"),
        (lambda a, b: "3", "unknown state '3'"),
    ],
)
def test_functions_that_cannot_be_read(function, message):
    with pytest.raises(rp.ModelError, match=message):
        tabulated(function)


def test_a_function_keeps_its_own_errors():
    with pytest.raises(KeyError):
        tabulated(lambda a, b: {"yes": 1}[a])


@pytest.mark.parametrize(
    ("function", "states", "positions"),
    [
        (lambda a: 1, [1, 2, 3], [0, 0, 0]),
        (lambda a: 2 if a == "yes" else 1, [1, 2, 3], [0, 0, 1]),
        (lambda a: a + 1, [1, 2, 3], [0, 1, 2]),
        (lambda a: a, [1, 2, 3], [0, 1, 2]),
        (lambda a: 2 - a, [1, 2, 3], [2, 1, 0]),
        (lambda a: 30 - 10 * a, [10, 20, 30], [2, 1, 0]),
        (lambda a: a == "yes", [True, False], [1, 1, 0]),
    ],
)
def test_numbers_that_a_function_returns(function, states, positions):
    assert tabulated(function, [ANSWERS], states) == positions


def test_doubtful_numbers_in_a_function_get_a_warning():
    with pytest.warns(rp.RippleWarning, match="read as positions"):
        assert tabulated(lambda a: min(a + 1, 2), [ANSWERS], [1, 2, 3]) == [1, 2, 2]
    with pytest.warns(rp.RippleWarning, match="compares the position"):
        assert tabulated(lambda a: a == 1, [[1, 2, 3]]) == [0, 1, 0]
    with pytest.warns(rp.RippleWarning, match="compares the position"):
        tabulated(lambda a: a >= 20, [[10, 20, 30]])
