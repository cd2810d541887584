"""Function nodes against enumeration, by each way of answering."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import ripple_prob as rp
from ripple_prob import pgm
from ripple_prob.pgm import resolution
from tests.reference import assert_within_errors

pytestmark = pytest.mark.filterwarnings("ignore:.*alone means period 0")

PERIODS = 3
STATES = {"a": ["up", "down"], "b": ["low", "mid", "high"]}
A_ROWS = [[0.7, 0.3], [0.4, 0.6]]
B_ROWS = [[0.6, 0.3, 0.1], [0, 0.2, 0.8]]
SEEN = {("b", 2): ["mid", "high"], ("cost", 1): ">= 2.5"}


def cost(a, b, a_before):
    return 2.5 * (a == "down") + {"low": 0, "mid": 1, "high": 4}[b] * (1 + (a_before in {"down"}))


def small_network():
    dbn = pgm.DBN(PERIODS)
    for name, states in STATES.items():
        dbn.add_variable(name, states)
    dbn.add_factor("a", pgm.Table(A_ROWS, [("a", 1)]))
    dbn.add_factor("b", pgm.Table(B_ROWS, ["a"]))
    dbn.add_function("total", ["a", "b"], lambda states: states.sum(axis=1), vectorized=True)
    dbn.add_function("cost", ["a", "b", ("a", 1)], cost)
    return dbn


def histories(seen=False):
    """A row per history, with a column such as `a1` for each cell, and its probability `p`."""
    rows = []
    for history in itertools.product(itertools.product(range(2), range(3)), repeat=PERIODS):
        row = {"p": 1.0}
        before = 0
        for t, (a, b) in enumerate(history):
            row["p"] *= A_ROWS[before][a] * B_ROWS[a][b]
            row |= {f"a{t}": STATES["a"][a], f"b{t}": STATES["b"][b], f"total{t}": a + b}
            row[f"cost{t}"] = cost(row[f"a{t}"], row[f"b{t}"], STATES["a"][before])
            before = a
        rows.append(row)
    table = pd.DataFrame(rows).query("p > 0")
    if seen:
        table = table.query("b2 != 'low' and cost1 >= 2.5")
    return table.assign(p=table["p"] / table["p"].sum())


@pytest.fixture(
    params=[
        "table",
        "list",
        pytest.param("sampling", marks=pytest.mark.slow),
        pytest.param("gibbs", marks=pytest.mark.slow),
    ]
)
def options(request, monkeypatch):
    if request.param in ("sampling", "gibbs"):
        # Enough to tell the two likeliest combinations of a test apart: 0.243 and 0.208.
        return {"engine": request.param, "samples": 50_000, "seed": 1}
    if request.param == "list":
        monkeypatch.setattr(resolution, "tabulated", lambda *_: None)
    else:
        monkeypatch.delattr(resolution, "cases_of")
    return {"seed": 1}


def assert_agrees(answer, options, estimate, stderr, truth):
    assert answer.exact == ("engine" not in options) == (stderr is None)
    if answer.exact:
        np.testing.assert_allclose(estimate, truth, atol=1e-12)
    else:
        assert_within_errors(np.asarray(estimate), np.asarray(stderr), np.asarray(truth))


@pytest.mark.parametrize("seen", [False, True])
def test_distribution_and_mean(options, seen):
    truth = histories(seen)
    found = pgm.distribution(small_network(), "cost", evidence=SEEN if seen else None, **options)
    table = pd.DataFrame([truth.groupby(f"cost{t}")["p"].sum() for t in range(PERIODS)])
    table = table.fillna(0).sort_index(axis=1)
    assert found.table.columns.tolist() == table.columns.tolist()
    assert_agrees(found, options, found.table, found.stderr, table)
    assert_agrees(found, options, found.mean, found.mean_stderr, table @ table.columns)
    assert str(found.method) in repr(found)


@pytest.mark.parametrize("seen", [False, True])
def test_joint_and_most_probable(options, seen):
    cells = [("cost", 1), ("a", 0), ("total", 2)]
    truth = histories(seen).groupby(["cost1", "a0", "total2"])["p"].sum()
    evidence = SEEN if seen else None
    found = pgm.joint(small_network(), cells, evidence=evidence, **options)
    assert set(found.table.index.levels[0]) == set(truth.index.levels[0])
    expected = truth.reindex(found.table.index, fill_value=0)
    assert expected.sum() == pytest.approx(1)
    assert_agrees(found, options, found.table, found.stderr, expected)

    best = pgm.most_probable(small_network(), cells, evidence=evidence, **options)
    assert tuple(best.states.values()) == truth.idxmax()
    assert_agrees(best, options, best.probability, best.stderr, truth.max())


@pytest.mark.parametrize("seen", [False, True])
def test_an_event_over_periods(options, seen):
    cheap = pgm.any_of({("cost", range(3)): "< 2"})
    event = cheap & ~pgm.at_least(2, {("total", (0, 2)): [2, 3], ("a", 1): "down"})
    truth = histories(seen)
    hits = (truth[["total0", "total2"]] >= 2).sum(axis=1) + (truth["a1"] == "down")
    holds = (truth[["cost0", "cost1", "cost2"]] < 2).any(axis=1) & (hits < 2)
    found = pgm.probability(small_network(), event, evidence=SEEN if seen else None, **options)
    assert_agrees(found, options, found, found.stderr, truth["p"][holds].sum())


def test_an_intervention(options):
    found = pgm.distribution(small_network(), "total", do={("a", range(3)): "down"}, **options)
    assert_agrees(found, options, found.mean, found.mean_stderr, [2.8] * 3)


@pytest.mark.slow
@pytest.mark.parametrize("seen", [False, True])
def test_sampled_histories(options, seen):
    count = 500
    drawn = pgm.sample(small_network(), count, evidence=SEEN if seen else None, **options)
    before = drawn["a"].groupby("sample").shift(fill_value="up")
    assert drawn["cost"].tolist() == list(map(cost, drawn["a"], drawn["b"], before))
    assert drawn.attrs["exact"] == (not seen or "engine" not in options)
    truth = histories(seen)
    first = drawn.xs(0, level="period")["cost"]
    assert_within_errors(first.mean(), first.sem(), truth["p"] @ truth["cost0"])
    assert (drawn.xs(1, level="period")["cost"].min() >= 2.5) == seen


def test_infer_and_the_likeliest_history_take_evidence_on_a_small_node():
    truth = histories(seen=True)
    posterior = pgm.infer(small_network(), evidence=SEEN)
    down = [truth["p"][truth[f"a{t}"] == "down"].sum() for t in range(PERIODS)]
    assert posterior.marginal("a")["down"].tolist() == pytest.approx(down)
    prior = histories().query("b2 != 'low' and cost1 >= 2.5")["p"].sum()
    assert posterior.log_evidence == pytest.approx(math.log(prior))
    assert set(posterior.marginals.index.levels[0]) == {"a", "b"}
    assert pickle.loads(pickle.dumps(posterior.network)).periods == PERIODS  # as a cluster needs
    best = pgm.most_probable(small_network(), evidence=SEEN)
    assert best.probability == pytest.approx(truth["p"].max())
    with pytest.raises(rp.ScenarioError, match=r"pgm\.distribution"):
        posterior.marginal("cost")


@pytest.mark.parametrize(
    ("condition", "chance"),
    [
        (1, 0.21),
        ("1", 0.21),
        ("!= 1", 0.79),
        ("<=1", 0.63),
        ("> 2", 0.24),
        (1.5, 0),
        ([0, "> 2"], 0.66),
        (range(1, 3), 0.34),
        (lambda total: 0 < total < 3, 0.34),
    ],
)
def test_conditions(condition, chance):
    assert pgm.probability(small_network(), {"total": condition}) == pytest.approx(chance)


def test_values_that_differ_by_rounding_are_one():
    dbn = small_network()
    dbn.add_function("sum", ["a"], lambda a: 0.1 + 0.2 if a else 0.3)
    assert pgm.joint(dbn, "sum").table.to_dict() == pytest.approx({0.3: 1})
    assert pgm.probability(dbn, {"sum": 0.1 + 0.2}) == pytest.approx(1)


def machines(count, factor):
    dbn = pgm.DBN(2)
    dbn.add_variable("power", ["on", "off"])
    dbn.add_factor("power", pgm.Table([0.8, 0.2]))
    names = [f"machine {number}" for number in range(count)]
    for name in names:
        dbn.add_variable(name, ["up", "down"])
        dbn.add_factor(name, factor)
    dbn.add_function("down", names, lambda *states: sum(states))
    return dbn


def test_many_parents_with_few_histories_are_exact():
    dbn = machines(80, pgm.Table(np.eye(2), ["power"]))
    chance = pgm.probability(dbn, pgm.any_of({("down", (0, 1)): 80}))
    assert chance.exact
    assert chance == pytest.approx(1 - 0.8**2)


@pytest.mark.slow
def test_many_parents_with_many_histories_are_sampled():
    dbn = machines(60, pgm.Table([0.9, 0.1]))
    found = pgm.probability(dbn, {"machine 0": "down"}, evidence={"down": "> 8"}, seed=1)
    share = binom.sf(8, 60, 0.1)
    assert_within_errors(found, found.stderr, 0.1 * binom.sf(7, 59, 0.1) / share)
    kept = found.method.effective_samples / found.method.samples
    assert_within_errors(kept, math.sqrt(share * (1 - share) / found.method.samples), share)

    few = {"samples": 512, "seed": 1}
    with pytest.warns(rp.RippleWarning, match="worth only"):
        pgm.joint(dbn, "power", evidence={"down": "> 9"}, **few)
    with pytest.raises(rp.ImpossibleEvidenceError, match="none of the 512 sampled"):
        pgm.joint(dbn, "power", evidence={"down": 60}, **few)
    with pytest.raises(rp.TooLargeError, match="histories to list"):
        pgm.joint(dbn, "down", engine="exact")
    for query in (pgm.infer, pgm.most_probable):
        with pytest.raises(rp.TooLargeError, match="only if that fits in a table"):
            query(dbn, evidence={"down": 6})


def test_in_a_markov_network(options):
    net = pgm.MarkovNetwork()
    for name in "xy":
        net.add_variable(name, 2)
    net.add_potential(["x", "y"], [[3, 1], [2, 4]])
    net.add_function("ones", ["x", "y"], lambda x, y: x + y)
    found = pgm.joint(net, "ones", **options)
    assert_agrees(found, options, found.table, found.stderr, [0.3, 0.3, 0.4])


@pytest.mark.parametrize("options", ["table", "list"], indirect=True)
@pytest.mark.parametrize("evidence", [{"total": 9}, {"total": 0, "a": "down"}])
def test_impossible_evidence(options, evidence):
    with pytest.raises(rp.ImpossibleEvidenceError, match="total@0"):
        pgm.joint(small_network(), "b", evidence=evidence)


def test_it_is_part_of_the_graph():
    dbn = small_network()
    assert dbn.parents("cost") == ["a", "b", ("a", 1)]
    assert dbn.to_networkx().nodes["cost"]["kind"] == "function"
    assert dbn.draw().svg.count('class="function"') == 2
    assert list(dbn.functions) == ["total", "cost"]
    assert list(pgm.sample(dbn.compile(), 2, functions="total")) == ["a", "b", "total"]


def asking(function, **keywords):
    def ask(dbn):
        dbn.add_function("f", ["a"], function, **keywords)
        pgm.joint(dbn, "f")

    return ask


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda dbn: dbn.add_function("a", ["b"], int), "given twice"),
        (lambda dbn: dbn.add_variable("cost", 2), "given twice"),
        (lambda dbn: dbn.add_function("f", ["c"], int), "unknown variable 'c'"),
        (lambda dbn: dbn.add_function("f", [], int), "no parent"),
        (lambda dbn: dbn.add_function("f", ["a"], 3), "expected a function"),
        (lambda dbn: dbn.add_function("f", [("cost", 1)], int), "no children"),
        (lambda dbn: dbn.add_factor("b", pgm.Table(B_ROWS, ["cost"])), "no children"),
        (lambda dbn: dbn.add_utility("cost", ["a"], [0, 1]), "is a function node"),
        (lambda dbn: dbn.factor("cost"), "has no table"),
        (asking(lambda a: a.name), r"at \['up'\]: found 'up', expected a number"),
        (asking(lambda _: math.nan), "expected a finite number"),
        (asking(lambda a: a == "Down"), "unknown state 'Down'"),
        (asking(np.sum, vectorized=True), "a number for each of the 2 rows"),
        (lambda dbn: pgm.probability(dbn, {"cost": "about 5"}), "a comparison such as"),
        (lambda dbn: pgm.probability(dbn, {"cost": lambda x: x}), "expected True or False"),
        (lambda dbn: pgm.joint(dbn, ("cost", 3)), "period"),
        (lambda dbn: pgm.joint(dbn, "a", do={"cost": 1}), "follows from its parents"),
        (lambda dbn: pgm.distribution(dbn, "a"), "no function node; infer"),
        (lambda dbn: pgm.distribution(dbn, "cots"), "did you mean 'cost'"),
        (lambda dbn: pgm.sample(dbn, 1, functions=["a"]), "unknown function node"),
        (lambda dbn: pgm.d_separated(dbn, "a", "cost"), "takes no function node"),
        (lambda dbn: pgm.log_partition(dbn, evidence={"cost": 1}), "takes no function node"),
    ],
)
def test_refusals(misuse, message):
    with pytest.raises(rp.RippleError, match=message):
        misuse(small_network())


@pytest.mark.parametrize("ending", ["yaml", "bif"])
def test_saving_says_that_a_function_is_left_out(tmp_path, ending):
    net = pgm.DBN()
    net.add_variable("a", ["up", "down"])
    net.add_factor("a", pgm.Table([[0.9, 0.1]]))
    net.add_function("twice", ["a"], lambda a: 2 * (a == "down"))
    with pytest.warns(rp.RippleWarning, match="left out: twice"):
        rp.save(net, tmp_path / f"net.{ending}")
