"""A model's `lfsn` and `delivered`, against enumeration with NetworkX and against `deliveries`."""

import itertools
from functools import cache

import networkx as nx
import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from tests.reference import assert_within_errors

SUPPLY = {"north": 60, "south": 40}
FAILURE = {"north": 0.1, "south": 0.2, "depot": 0.15}
LINKS = [("north", "depot"), ("south", "depot"), ("south", "shop"), ("depot", "shop")]
RECOVERY = 0.5
FORWARD = 0.3


def small_model(**settings):
    model = rp.Model(periods=4, forward=0, recovery=RECOVERY, **settings)
    for name, failure in FAILURE.items():
        model.add_firm(name, failure=failure, supply=SUPPLY.get(name))
    model.add_firm("shop", demand=90)
    for link in LINKS:
        model.add_link(*link, forward=FORWARD if link == ("north", "depot") else 0)
    return model


@cache
def figures(down):
    """The LFSN and the units delivered while some firms are down."""
    graph = nx.DiGraph(LINKS)
    graph.remove_nodes_from(down)
    parts = nx.weakly_connected_components(graph)
    lfsn = max((len(part) for part in parts if part & SUPPLY.keys()), default=0)
    graph.add_edge("shop", "sink", capacity=90)
    for name, supply in SUPPLY.items():
        graph.add_edge("source", name, capacity=supply)
    return lfsn, nx.maximum_flow_value(graph, "source", "sink")


def histories():
    """Each history, as the firms that are down in each period, and its probability."""
    subsets = [frozenset(s) for n in range(4) for s in itertools.combinations(FAILURE, n)]
    for later in itertools.product(subsets, repeat=3):
        history = (frozenset(), *later)
        chance = 1
        for before, now in itertools.pairwise(history):
            for name, failure in FAILURE.items():
                up = RECOVERY if name in before else 1 - failure
                up *= 1 - FORWARD * (name == "depot" and "north" in before)
                chance *= 1 - up if name in now else up
        yield history, chance


@pytest.mark.parametrize("engine", ["auto", pytest.param("sampling", marks=pytest.mark.slow)])
def test_an_event_given_a_report_on_deliveries(engine):
    seen = [(h, p) for h, p in histories() if figures(h[1])[1] < 80]
    hits = [p for h, p in seen if min(figures(down)[0] for down in h[2:]) < 3 and "north" in h[1]]
    event = pgm.any_of({("lfsn", "2..3"): "< 3"}) & {("north", 1): "disrupted"}
    evidence = {("delivered", 1): "< 80"}
    found = pgm.probability(small_model(), event, evidence=evidence, engine=engine, seed=1)
    truth = sum(hits) / sum(p for _, p in seen)
    assert found.exact == (engine == "auto")
    if found.exact:
        assert found == pytest.approx(truth)
    else:
        assert_within_errors(found, found.stderr, truth)


def test_their_joint_distribution_across_periods():
    truth = {}
    for history, chance in histories():
        pair = (figures(history[2])[0], figures(history[3])[1])
        truth[pair] = truth.get(pair, 0) + chance
    found = pgm.joint(small_model(), [("lfsn", 2), ("delivered", 3)])
    assert found.table.to_dict() == pytest.approx(truth)


def test_sampled_histories_have_them_when_asked():
    assert list(pgm.sample(small_model(), 2)) == [*FAILURE, "shop"]
    drawn = pgm.sample(small_model(), 50, functions=["lfsn", "delivered"], seed=1)
    assert drawn["delivered"].nunique() > 2
    for _, row in drawn.iterrows():
        down = frozenset(name for name in FAILURE if row[name] == "disrupted")
        assert (row["lfsn"], row["delivered"]) == figures(down)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["exact", "sampling", "gibbs"])
def test_deliveries_agrees(engine):
    model = small_model()
    asked = {
        "scenario": {"outages": ["south->shop@1..2"]},
        "evidence": {("depot", 2): "disrupted"},
        "engine": engine,
        "seed": 1,
    }
    result = rp.deliveries(model, **asked)
    for name, column in {"lfsn": "lfsn", "delivered": "units_delivered"}.items():
        found = pgm.distribution(model, name, **asked)
        assert str(found.method) == str(result.method)
        np.testing.assert_allclose(found.mean, result.by_period[column], atol=1e-9)
        if not found.exact:
            errors = result.by_period[f"{column}_stderr"]
            np.testing.assert_allclose(found.mean_stderr, errors, atol=1e-9)
    assert found.mean[2] == 0  # the depot is down, and the way round it is cut
    chances = result.distribution.set_index(["period", "units_delivered"])["probability"]
    np.testing.assert_allclose(found.table, chances.unstack(fill_value=0), atol=1e-12)


def test_a_large_network_in_which_little_is_random_is_exact():
    model = rp.Model(periods=3, forward=1, recovery=1)
    model.add_firm("mine", supply=5, initial=0.25)
    for number in range(40):
        model.add_firm(f"shop {number}", demand=1)
        model.add_link("mine", f"shop {number}")
    found = pgm.distribution(model, "lfsn")
    assert found.exact
    assert found.mean.tolist() == pytest.approx([0.75 * 41, 0.75 * 41 + 0.25, 41])


def test_a_firm_keeps_its_name():
    model = small_model()
    scenario = {
        "firms": [{"name": "lfsn", "failure": 0.3}],
        "links": [{"supplier": "lfsn", "customer": "shop"}],
    }
    down = {("lfsn", 1): "disrupted"}
    assert pgm.probability(model, down, scenario=scenario) == pytest.approx(0.3)
    assert pgm.probability(model, down, scenario=scenario, evidence=down) == pytest.approx(1)
    model.add_firm("lfsn", failure=0.3)
    assert pgm.probability(model, {("lfsn", 2): "disrupted"}, evidence=down) == pytest.approx(0.5)
    assert pgm.probability(model, down, do=down) == 1
    assert pgm.probability(model, {("delivered", 0): 90}) == 1


def test_what_they_need():
    model = rp.Model(periods=2, forward=0.5, recovery=0.5)
    model.add_link("mill", "shop")
    model.add_link("shop", "mill")
    with pytest.raises(rp.ModelError, match="LFSN is 0 whatever happens"):
        pgm.joint(model, ("lfsn", 1))
    model.add_firm("mine", role="supplier")
    assert pgm.joint(model, ("lfsn", 1)).table.to_dict() == {1: 1}
    with pytest.raises(rp.ModelError, match="no firm has a 'demand'"):
        pgm.joint(model, ("delivered", 1))
    stock = rp.Model(periods=2, rule="stock", recovery=0.5)
    stock.add_link("mill", "shop")
    with pytest.raises(rp.OptionError, match="no meaning under the stock rule"):
        pgm.joint(stock, ("lfsn", 1))


def test_the_warnings_of_the_flow_reach_the_answer():
    model = small_model()
    model.add_firm("yard", attributes={"capacity": 5})
    with pytest.warns(rp.RippleWarning, match="capacity"):
        assert pgm.joint(model, ("delivered", 1)).method.warnings
