"""Fits of a bare graph, and of data with past decisions."""

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from ripple_prob import pgm

ROWS = 20_000


def diagram(horizon=1, **when):
    net = pgm.DBN(horizon)
    net.add_variable("alarm", 2)
    net.add_decision("act", 2, ["alarm"], **when)
    net.add_variable("ok", 2)
    net.add_factor("alarm", pgm.Table([0.5, 0.5]))
    net.add_factor("ok", pgm.Table(np.full((2, 2, 2), 0.5), ["alarm", "act"]))
    return net


def truth(horizon=1, **when):
    policy = pgm.Table([[0.9, 0.1], [0.2, 0.8]], ["alarm"])
    net = pgm.with_policy(diagram(horizon, **when), {"act": policy})
    net.add_factor("alarm", pgm.Table([0.7, 0.3]))
    rows = [[0.8, 0.2], [0.1, 0.9], [0.95, 0.05], [0.5, 0.5]]
    net.add_factor("ok", pgm.Table(rows, ["alarm", "act"]))
    return net


def with_gaps(data, column):
    return data.assign(**{column: data[column].mask(np.random.default_rng(0).random(ROWS) < 0.5)})


@pytest.mark.parametrize("column", ["act", "alarm"])
def test_gaps_in_a_decision_or_in_what_it_saw_leave_the_fit_unbiased(column):
    data = with_gaps(pgm.sample(truth(), ROWS, seed=1), column)
    fitted = pgm.fit(diagram(), data)
    # The rarest row is seen whole about 600 times, so 0.04 is over three standard errors.
    assert fitted.factor("ok").to_numpy() == pytest.approx(truth().factor("ok"), abs=0.04)
    assert fitted.decisions == diagram().decisions
    assert fitted.edges.equals(diagram().edges)


def test_a_decision_has_one_policy_in_all_its_periods():
    data = pgm.sample(truth(4, periods=[0, 2]), ROWS // 4, seed=1)
    data.loc[data.index.get_level_values("period") == 2, "act"] = None
    fitted = pgm.fit(diagram(4, periods=[0, 2]), data, equivalent_sample_size=0)
    # The same cases, with periods 0 and 2 as rows of one static network
    by_period = data.index.get_level_values("period")
    taken = data[by_period % 2 == 0].reset_index(drop=True)
    idle = data[by_period % 2 == 1].reset_index(drop=True)
    static = pgm.DBN()
    for name in ("open", "alarm", "act", "ok"):
        static.add_variable(name, 2)
    rows = pd.concat([taken.assign(open=1), idle.assign(open=0)])
    parents = {"act": ["open", "alarm"], "ok": ["alarm", "act"]}
    expected = pgm.fit(static, rows, parents=parents, equivalent_sample_size=0)
    assert fitted.factor("ok").to_numpy() == pytest.approx(expected.factor("ok"), abs=1e-3)


def test_a_past_policy_alone_is_nothing_to_fit():
    with pytest.raises(rp.ModelError, match="nothing to fit"):
        pgm.fit(diagram(), pgm.sample(truth(), 10, seed=1), fixed=["alarm", "ok"])


def test_a_graph_and_data_are_enough():
    data = pd.DataFrame({"rain": list("nnnyy"), "late": [0, 0, 1, 1, None]})
    empty = pgm.DBN()
    fitted = pgm.fit(empty, data, parents={"late": ["rain"]}, equivalent_sample_size=0)
    assert fitted.variables == {"rain": ("n", "y"), "late": ("0", "1")}
    assert fitted.factor("rain").to_numpy().ravel() == pytest.approx([0.6, 0.4])
    assert fitted.factor("late")["1"].tolist() == pytest.approx([1 / 3, 1], abs=1e-3)
    assert not empty.variables


def test_the_first_period_of_a_chain_has_its_own_table():
    data = pd.DataFrame({"period": range(6), "a": [1, 0, 0, 0, 1, 1]})
    fitted = pgm.fit(pgm.DBN(3), data, parents={"a": [("a", 1)]}, equivalent_sample_size=0)
    assert fitted.factor("a", 0).to_numpy().ravel() == pytest.approx([0, 1])
    assert fitted.factor("a", 1)["1"].tolist() == pytest.approx([1 / 3, 1 / 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parents": {"ok": ["alarm"]}}, "'ok' has a factor already"),
        ({"parents": {"new": ["alarn"]}}, "did you mean 'alarm'"),
        ({"parents": [("alarm", "new")]}, "expected a list for each variable"),
        ({"fixed": "new"}, "'new' has no factor"),
    ],
)
def test_a_graph_that_does_not_fit_is_refused(arguments, message):
    net = diagram()
    net.add_variable("new", 2)
    with pytest.raises(rp.ModelError, match=message):
        pgm.fit(net, pd.DataFrame({"new": [0]}), **arguments)
