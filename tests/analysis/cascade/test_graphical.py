"""The cascade as a dynamic Bayesian network."""

import itertools
import re
from dataclasses import replace

import grimp
import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from ripple_prob.analysis.cascade import graphical, local_rule, simulator
from tests.analysis.cascade.networks import linked, worked_case
from tests.reference import assert_within_errors
from tests.seeds import seeds

OPTIONS = {
    "usual": {},
    "upper": {"upper": 1.05},
    "no room": {"upper": 1},
    "much room": {"upper": 2.5, "lower": 0.9},
    "lower": {"lower": 0.5},
    "no loss is borne": {"lower": 1},
    "any loss is borne": {"lower": 0},
    "exponent": {"exponent": 3},
    "negative exponent": {"exponent": -2},
    "no reconnection": {"reconnection": 0, "competitors": None},
    "sure reconnection": {"reconnection": 1},
    "delay": {"delay": 1, "lower": 0.85},
    "long delay": {"delay": 3, "lower": 0.85},
    "centrality": {"loads": None},
    "mean load": {"loads": None, "mean_load": 1e-7},
    "loads from a column": {"loads": "turnover"},
    "competitors by trade": {"competitors": None, "most_competitors": 1},
    "competitors from a column": {"competitors": "sector", "most_competitors": 1},
}


def random_web(seed, **options):
    """Seven firms, linked in any direction; a rule; and a first failure or two."""
    generator = np.random.default_rng(seed)
    names = list("abcdefg")
    pairs = np.array(list(itertools.permutations(names, 2)))
    links = pd.DataFrame(
        generator.choice(pairs, 9, replace=False), columns=["supplier", "customer"]
    )
    firms = pd.DataFrame(
        {
            "name": names,
            "role": generator.permutation(["supplier"] * 3 + ["retailer"] * 4),
            "turnover": generator.uniform(1, 4, 7),
            "sector": ["x", "x", "y", "y", None, None, None],
        }
    )
    loads = dict(zip(names, generator.integers(2, 9, 7).tolist(), strict=True))  # meets bounds
    usual = {"reconnection": 0.3, "loads": loads, "competitors": {"a": ["b"], "c": ["d"]}}
    fail = ["a", "c"][: 1 + seed % 2]
    return rp.Model.from_tables(links, firms), rp.CascadeRule(**(usual | options)), fail


def gap(model, rule, fail, rule_of_kernel=None):
    """How far the kernel is from the network, on failures by round and on the LFSN at rest."""
    posterior = pgm.infer(rp.cascade_network(model, fail, rule=rule), engine="exact")
    kernel = rp.cascade(model, fail, rule=rule_of_kernel or rule, engine="exact")
    failed = {name: posterior.marginal(f"state {name}")["failed"] for name in model.names}
    by_then = pd.DataFrame(failed).rename_axis(index="round", columns="firm")
    by_round = by_then.diff().fillna(by_then).unstack()
    lfsn = posterior.marginal("lfsn").iloc[-1].rename(int)
    differences = [
        by_then.iloc[-1] - kernel.firms["probability"],
        by_round.sub(kernel.failures["probability"], fill_value=0),
        lfsn.sub(kernel.distribution["probability"], fill_value=0),
    ]
    return np.abs(np.concatenate(differences)).max()


def test_the_graphical_model_of_the_worked_case():
    model, rule = worked_case()
    dbn = rp.cascade_network(model, "a", rule=rule)
    prior = pgm.infer(dbn)
    assert prior.marginal("state r")["failed"].tolist() == pytest.approx([0, 0, 0.6, 0.6])
    assert prior.marginal("load m").loc[1].to_dict() == pytest.approx(
        {"0": 0.6, "5.889189189": 0.16, "6.7": 0.24, "8": 0}
    )
    seen = pgm.infer(dbn, evidence={("state r", 2): "standing"})
    assert seen.marginal("lfsn").loc[3, "6"] == pytest.approx(0.4)


@pytest.mark.slow
@pytest.mark.parametrize("option", OPTIONS)
def test_the_kernel_against_the_network(option):
    first = 100 * list(OPTIONS).index(option)
    for seed in range(first, first + 12):
        assert gap(*random_web(seed, **OPTIONS[option])) < 1e-12, seed


@pytest.mark.parametrize("seed", seeds(12))
def test_the_kernel_against_the_network_under_a_random_rule(seed):
    generator = np.random.default_rng([seed, 1])
    options = {
        "upper": generator.uniform(1, 2),
        "lower": generator.uniform(0.5, 0.95),
        "exponent": generator.uniform(-1, 2),
        "reconnection": generator.random(),
        "delay": int(generator.integers(3)),
    }
    assert gap(*random_web(seed, **options)) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrong",
    [{"upper": 1.4}, {"lower": 0.68}, {"exponent": 1}, {"reconnection": 0.31}, {"delay": 1}],
    ids=str,
)
def test_a_wrong_constant_in_the_kernel_is_caught(wrong):
    webs = map(random_web, range(40))
    assert any(gap(m, rule, fail, replace(rule, **wrong)) > 1e-3 for m, rule, fail in webs)


def test_a_wrong_result_of_the_kernel_is_caught(monkeypatch):
    run_cascades = simulator.run_cascades

    def one_too_few(*arguments, **keywords):
        drawn = run_cascades(*arguments, **keywords)
        keywords["lfsn"] -= keywords["lfsn"] > 0
        return drawn

    web = random_web(0, lower=0)
    assert gap(*web) < 1e-12
    monkeypatch.setattr(simulator, "run_cascades", one_too_few)
    assert gap(*web) > 0.1


@pytest.mark.slow
def test_a_wrong_step_of_the_rule_is_caught(monkeypatch):
    monkeypatch.setattr(local_rule, "_given", np.multiply)  # no firm scales its requests down
    assert any(gap(*random_web(seed)) > 1e-3 for seed in range(40))


@pytest.mark.slow
def test_it_imports_neither_the_kernel_nor_the_simulator():
    imports = grimp.build_graph("ripple_prob", cache_dir=None)
    used = imports.find_upstream_modules(graphical.__name__)
    assert local_rule.__name__ in used
    compiled = ("kernel", "simulator", "web", "union_find", "tally")
    assert used.isdisjoint(f"ripple_prob.analysis.cascade.{name}" for name in compiled)


def test_each_variable_reads_only_its_firm_and_the_neighbours():
    names = [f"F{number}" for number in range(6)]
    model = linked(*map(">".join, itertools.pairwise(names)), "F6>F7")
    rule = rp.CascadeRule(
        loads=dict.fromkeys(model.names, 1), competitors={"F0": ["F6"]}, lower=0.8
    )
    dbn = rp.cascade_network(model, "F0", rule=rule)
    neighbours = [*map(set, itertools.pairwise(names)), {"F6", "F7"}, {"F6", "F1"}]
    edges = dbn.edges[~dbn.edges["child"].str.match("outcome|lfsn")]
    assert edges["lag"].max() == 1
    across = 0
    for parent, child in zip(edges["parent"], edges["child"], strict=True):
        owners = {re.search(r"F\d", name)[0] for name in (parent, child)}
        assert len(owners) == 1 or owners in neighbours, (parent, child)
        across += len(owners) == 2
    assert across > len(names)
    # The tie bears on the end of the chain, but only through the firms between.
    assert 0 < pgm.infer(dbn).marginal("state F5")["failed"].iloc[-1] < 1
    assert not any("tie" in str(parent) for parent in dbn.parents("state F5"))


@pytest.mark.slow
def test_the_tables_serve_a_sampler_too():
    model, rule = worked_case()
    dbn = rp.cascade_network(model, "a", rule=rule)
    chance = pgm.probability(dbn, {("state r", 3): "failed"}, engine="sampling", seed=1)
    assert_within_errors(chance, chance.stderr, 0.6)


def test_a_tie_can_be_forced_and_a_firm_gets_a_warning():
    model, rule = worked_case()
    dbn = rp.cascade_network(model, "a", rule=rule)
    for periods in (0, range(4)):
        agreed = pgm.infer(dbn, do={("tie c -> m", periods): "agreed"})
        assert agreed.marginal("state r")["failed"].max() == 0
    with pytest.warns(rp.RippleWarning, match=r"'state b'.*the answer may be wrong"):
        pgm.infer(dbn, do={("state b", 1): "failed"})


def test_too_many_ties_are_refused():
    model = linked(*(f"a>shop{number}" for number in range(11)), "b>other")
    rule = rp.CascadeRule(competitors={"a": ["b"]})
    with pytest.raises(rp.TooLargeError, match="more than 10 new ties"):
        rp.cascade_network(model, "a", rule=rule)
    assert gap(model, replace(rule, reconnection=1), "a") < 1e-12


@pytest.mark.slow
def test_too_many_loads_are_refused():
    shops = [f"shop{number}" for number in range(10)]
    model = linked(*(f"a>{shop}" for shop in shops), "b>other")
    loads = dict(zip(model.names, np.random.default_rng(0).uniform(5, 9, 13), strict=True))
    rule = rp.CascadeRule(competitors={"a": ["b"]}, loads=loads, lower=0.95)
    with pytest.raises(rp.TooLargeError, match=r"so many values.*use cascade"):
        rp.cascade_network(model, "a", rule=rule)
