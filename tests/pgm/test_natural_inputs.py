"""What users write unprompted: truth values, Series, labels, and our own answers."""

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from ripple_prob import pgm


def lone(states):
    net = pgm.DBN()
    net.add_variable("a", states)
    return net


def fitted(states, column):
    data = pd.DataFrame({"a": column})
    return pgm.fit(lone(states), data, equivalent_sample_size=0).factor("a").iloc[0]


def chain():
    net = pgm.DBN(3)
    net.add_variable("a", ["yes", "no"])
    net.add_factor("a", pgm.Table([[0.3, 0.7], [0.1, 0.9]], [("a", 1)]))
    return net


def port():
    model = rp.Model(periods=3)
    model.add_firm("port", failure=0.1, recovery=0.4)
    return model


def diagram():
    net = pgm.DBN(3)
    net.add_variable("s", 2)
    net.add_factor("s", pgm.Table([[0.6, 0.4], [0.1, 0.9]], [("s", 1)]))
    net.add_decision("d", ["stay", "go"], [("s", 1)])
    net.add_utility("u", ["s", "d"], [[2, 0], [0, 1]])
    return net


@pytest.mark.parametrize("states", [["True", "False"], ["yes", "no"]])
@pytest.mark.parametrize("column", [[1, 1, 1, 0], [1.0, 1.0, 1.0, 0.0, None]])
def test_fit_reads_1_as_true(states, column):
    with pytest.warns(rp.RippleWarning, match=f"1 was read as '{states[0]}'"):
        assert fitted(states, column)[states[0]] == pytest.approx(0.75, abs=1e-3)  # EM, for a gap


@pytest.mark.parametrize(("false", "true"), [("no", "yes"), ("0", "1"), ("Absent", "Present")])
@pytest.mark.parametrize("step", [1, -1])
def test_truth_values_go_by_meaning(false, true, step):
    assert fitted([false, true][::step], [True, True, True, False])[true] == 0.75


def test_intervals_match_their_text():
    bins = pd.cut([1, 2, 3, 9], [0, 5, 10])
    assert fitted(["(5, 10]", "(0, 5]"], bins).tolist() == [0.25, 0.75]


@pytest.mark.parametrize("wrong", [True, 2, 0.5])
def test_an_unknown_state_gets_the_list_of_states(wrong):
    with pytest.raises(rp.ScenarioError, match="'up', 'down'"):
        fitted(["up", "down"], [wrong])


def test_evidence_stays_a_position_and_warns_where_that_inverts_it():
    with pytest.warns(rp.RippleWarning, match="1 was read as a position, which gives 'no'"):
        assert pgm.infer(chain(), evidence={"a": 1}).marginal("a").loc[0, "no"] == 1
    assert pgm.infer(chain(), evidence={"a": True}).marginal("a").loc[0, "yes"] == 1


def test_a_name_alone_warns_where_there_are_several_periods():
    with pytest.warns(rp.RippleWarning, match=r"'port' alone means period 0.*range\(3\)"):
        assert pgm.probability(port(), pgm.any_of({"port": "disrupted"})) == 0
    with pytest.warns(rp.RippleWarning, match="cells: 'a' alone"):
        assert pgm.joint(chain(), "a").table["yes"] == pytest.approx(0.3)


@pytest.mark.parametrize("kind", ["evidence", "do"])
@pytest.mark.parametrize("wrap", [dict, pd.Series])
@pytest.mark.parametrize("key", ["{}@1", 1])
def test_labels_and_series_are_findings(kind, wrap, key):
    for net, name, state, stays in [(chain(), "a", "yes", 0.3), (port(), "port", "disrupted", 0.6)]:
        given = {kind: wrap({(name, 1) if key == 1 else key.format(name): state})}
        assert pgm.joint(net, f"{name}@2", **given).table[state] == pytest.approx(stays)
        assert pgm.infer(net, **given).marginal(name).loc[2, state] == pytest.approx(stays)


def test_a_gap_in_a_series_is_no_finding_and_a_frame_is_refused():
    row = pd.Series({"a@0": None, "a@1": "yes"})
    assert pgm.probability(chain(), {"a@2": "yes"}, evidence=row) == pytest.approx(0.3)
    with pytest.raises(rp.ScenarioError, match="expected a mapping or a Series"):
        pgm.infer(chain(), evidence=row.to_frame())


def test_a_variable_that_is_named_like_a_label_wins():
    net = chain()
    net.add_variable("a@1", ["yes", "no"])
    net.add_factor("a@1", pgm.Table([0.5, 0.5]))
    posterior = pgm.infer(net, evidence={"a@1": "yes"})
    assert posterior.marginal("a@1").loc[0, "yes"] == 1
    assert posterior.marginal("a").loc[1, "yes"] == pytest.approx(0.16)


def test_the_labels_of_a_joint_are_cells():
    table = pgm.joint(chain(), ("a", [1, 2])).table
    assert pgm.joint(chain(), tuple(table.index.names)).table.equals(table)


@pytest.mark.parametrize("target", [("a", 1), "a@1"])
def test_a_target_may_be_a_cell(target):
    assert rp.influence(chain(), target).probability == pytest.approx(0.16)
    assert rp.sensitivity(chain(), target=target).probability == pytest.approx(0.16)
    with pytest.raises(rp.OptionError, match="leave out `period=`"):
        rp.influence(chain(), target, period=2)


def test_infer_takes_a_scenario():
    scenario = rp.Scenario(firms=[{"name": "port", "failure": 0.5}])
    assert pgm.infer(port(), scenario=scenario).marginal("port").loc[1, "disrupted"] == 0.5


def test_a_table_may_have_an_axis_for_each_parent():
    net = pgm.DBN()
    for name, size in zip("abc", (2, 3, 4), strict=True):
        net.add_variable(name, size)
    table = np.random.default_rng(0).dirichlet(np.ones(4), size=(2, 3))
    net.add_factor("c", pgm.Table(table, ["a", "b"]))
    assert net.factor("c").loc[("1", "0")].tolist() == pytest.approx(table[1, 0])
    with pytest.raises(rp.ModelError, match="an axis for each parent"):
        net.add_factor("c", pgm.Table(table, ["b", "a"]))


def test_events_count_other_events():
    events = [pgm.all_of({("a", 0): "yes"}), {("a", 1): "yes"}, ~pgm.any_of({("a", 2): "no"})]
    assert pgm.probability(chain(), pgm.any_of(events)) == pytest.approx(1 - 0.7 * 0.9 * 0.9)
    assert pgm.probability(chain(), pgm.all_of(events)) == pytest.approx(0.3**3)
    twice = 0.3 * 0.3 + 0.3 * 0.7 * 0.1 + 0.7 * 0.1 * 0.3
    assert pgm.probability(chain(), pgm.at_least(2, events)) == pytest.approx(twice)


def test_the_policy_of_decide_is_a_policy():
    best = pgm.decide(diagram())
    assert best.policy["d@1"]["choice"].tolist() == ["stay", "go"]
    shuffled = {label: rule.iloc[::-1] for label, rule in best.policy.items()}
    followed = pgm.infer(pgm.with_policy(diagram(), shuffled))
    assert followed.expected_utility == pytest.approx(1.2 + 1.08 + 1.02)
    with pytest.raises(rp.ScenarioError, match=r"no row for \['1'\]"):
        pgm.with_policy(diagram(), best.policy | {"d@1": best.policy["d@1"].head(1)})


@pytest.mark.parametrize("decide", [pgm.decide, rp.decide])
def test_decide_takes_the_engine_options(decide):
    assert decide(diagram(), engine="exact").expected_utility == pytest.approx(3.3)
    with pytest.warns(rp.RippleWarning, match="`engine=` and `seed=` have no effect"):
        assert decide(diagram(), engine="sampling", seed=1).exact
    with pytest.raises(rp.OptionError, match="did you mean 'engine'"):
        decide(diagram(), engin="exact")


def test_an_open_decision_is_a_child_of_what_it_observes():
    assert not pgm.d_separated(diagram(), ("d", 1), ("s", 1))
    assert pgm.d_separated(diagram(), ("d", 1), ("s", 1), given=("s", 0))
    assert pgm.d_separated(diagram(), ("d", 1), ("s", 1), do={("d", 1): "go"})
    assert pgm.markov_blanket(diagram(), ("s", 1)) == [("s", 0), ("s", 2), ("d", 2)]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sampling", "gibbs"])
def test_a_searched_explanation_has_a_standard_error(engine):
    seen = {("a", 2): "yes"}
    exact = pgm.most_probable(chain(), evidence=seen)
    found = pgm.most_probable(chain(), evidence=seen, engine=engine, seed=1)
    assert found.states == exact.states
    assert found.probability == pytest.approx(exact.probability, abs=4 * found.stderr + 1e-12)
    assert found.stderr < 0.01
    assert engine == "gibbs" or "±" in repr(found)


@pytest.mark.parametrize("name", ["value", "utility"])
def test_a_change_of_worth_points_to_the_way(name):
    with pytest.raises(rp.ModelError, match=f"influence_diagram.*add_utility\\('FIRM {name}'"):
        rp.Model.from_dict({"firms": [{"name": "a"}], "changes": [{"period": 1, name: 5}]})


def test_a_value_that_changes_by_period_is_the_sum_by_hand():
    model = rp.Model(periods=4)
    model.add_firm("plant", failure=0.1, recovery=0.4, value=100)
    net = rp.influence_diagram(model)
    net.add_utility("plant value", ["plant"], [300, 0], start=2)
    by_hand = 100 * (1 + 0.9) + 300 * (0.85 + 0.825)
    assert rp.infer(net).teu == pytest.approx(by_hand)
