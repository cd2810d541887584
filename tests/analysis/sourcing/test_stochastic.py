"""Suppliers chosen by expected cost or CVaR."""

import json

import numpy as np
import pytest

import ripple_prob as rp
from benchmarks.sourcing import random_problem
from ripple_prob.analysis.sourcing import master, sample_average
from tests.analysis.sourcing import reference
from tests.analysis.sourcing.problems import single, staggered, three_ways


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["optimum", "enumeration"])
def test_three_objectives_choose_three_suppliers(solver):
    problem = three_ways()
    assert rp.source(problem, solver=solver).suppliers == ["frail"]
    for objective, level, name in [("expected", 0, "fair"), ("cvar", 0.95, "safe")]:
        exact = reference.all_sets(problem, level)
        assert min(exact, key=exact.get) == (name,)
        plan = rp.source(problem, solver=solver, objective=objective, seed=0)
        assert (plan.suppliers, plan.deterministic_suppliers) == ([name], ["frail"])
        assert plan.cost == pytest.approx(exact[name,], abs=4 * plan.cost_stderr + 1e-9)
        saving = exact["frail",] - exact[name,]
        assert plan.saving == pytest.approx(saving, abs=4 * plan.saving_stderr + 1e-9)
        assert "proven optimal on the 4,096 histories" in repr(plan)
        assert "told apart" not in repr(plan)


@pytest.mark.slow
@pytest.mark.parametrize("at_capacity", [False, True])
@pytest.mark.parametrize(("objective", "level"), [("expected", 0), ("cvar", 0.8)])
def test_against_every_history_and_set(objective, level, at_capacity):
    problem = staggered()
    exact = reference.all_sets(problem, level, at_capacity=at_capacity)
    options = {"objective": objective, "level": 0.8, "at_capacity": at_capacity, "seed": 0}
    best = rp.source(problem, **options, samples=20_000)
    assert tuple(best.suppliers) == min(exact, key=exact.get)
    for names in filter(None, exact):
        plan = rp.source(problem, solver="given", start=names, **options)
        assert plan.cost == pytest.approx(exact[names], abs=4 * plan.cost_stderr + 1e-9)
        assert sum(plan.cost_parts.values()) == pytest.approx(plan.cost)


@pytest.mark.slow
@pytest.mark.parametrize(("objective", "level"), [("expected", 0), ("cvar", 0.8)])
def test_the_errors_are_as_large_as_they_say(objective, level):
    problem = three_ways()
    exact = reference.all_sets(problem, level)
    options = {"objective": objective, "level": 0.8, "solver": "enumeration", "samples": 1000}
    scores = []
    for seed in range(100):
        plan = rp.source(problem, **options, seed=seed)
        cost = exact[tuple(plan.suppliers)]
        cost_score = (plan.cost - cost) / plan.cost_stderr
        scores.append([cost_score, (plan.saving - (exact["frail",] - cost)) / plan.saving_stderr])
    # Four standard errors of the mean, and of the spread, of 100 standard normal scores.
    np.testing.assert_allclose(np.mean(scores, axis=0), 0, atol=0.4)
    np.testing.assert_allclose(np.std(scores, axis=0), 1, atol=0.28)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("at_capacity", [False, True])
@pytest.mark.parametrize("objective", ["expected", "cvar"])
@pytest.mark.parametrize("search", ["usual", "table alone", "SCIP alone", "relaxed"])
@pytest.mark.slow
def test_the_search_against_enumeration(monkeypatch, seed, at_capacity, objective, search):
    if "alone" in search:  # without a head start, the master has to find the optimum itself
        monkeypatch.setattr(sample_average, "_local_search", lambda *_: [])
    if search == "SCIP alone":
        monkeypatch.setattr(master, "_MOST_TABULATED", 0)
    if search == "relaxed":
        monkeypatch.setattr(sample_average, "_MOST_WITHOUT_RELAXING", 0)
    problem = random_problem(6, 5, seed)
    options = {"objective": objective, "level": 0.8, "at_capacity": at_capacity}
    options |= {"headcount": 5, "samples": 100, "seed": seed}
    best = rp.source(problem, **options)
    listed = rp.source(problem, solver="enumeration", **options)
    assert best.suppliers == listed.suppliers == listed.sets["suppliers"][0]
    assert best.cost == listed.cost
    assert best.gap < 2e-6


@pytest.mark.parametrize("objective", ["expected", "cvar"])
def test_large_workforces_tend_to_the_deterministic_optimum(objective):
    problem = rp.example("epidemic")
    smooth = rp.source(problem)
    distances = []
    for headcount in (10, 10**3, 10**10):
        plan = rp.source(problem, objective=objective, headcount=headcount, samples=400, seed=0)
        distances.append(abs(plan.cost / smooth.cost - 1))
    assert distances == sorted(distances, reverse=True)
    assert distances[-1] < 1e-4  # the spread falls as the root of the headcount
    assert plan.suppliers == smooth.suppliers
    np.testing.assert_allclose(plan.orders["quantity"], smooth.orders["quantity"], rtol=1e-3)
    assert rp.source(three_ways(10**6), objective=objective, seed=0).suppliers == ["frail"]


def test_the_cost_comes_from_fresh_histories_that_the_seed_fixes():
    options = {"objective": "expected", "solver": "enumeration", "samples": 500, "seed": 0}
    plan = rp.source(three_ways(), **options)
    assert plan.cost != plan.sets["cost"][0]
    assert plan.to_dict() == rp.source(three_ways(), **options).to_dict()
    assert (plan.engine, plan.samples, plan.search_samples) == ("sampling", 500, 500)


def test_twins_cannot_be_told_apart():
    document = three_ways().to_dict()
    frail = document["suppliers"][0]
    document["suppliers"] = [frail, frail | {"name": "twin", "fixed_cost": 200.01}]
    problem = rp.SourcingProblem.from_dict(document)
    plan = rp.source(problem, objective="expected", solver="given", start="twin", seed=0)
    assert plan.deterministic_suppliers == ["frail"]
    assert "cannot be told apart" in repr(plan)
    assert "not proven the best" in repr(plan)


def test_pairing_cancels_the_noise_that_two_sets_share():
    document = three_ways().to_dict()
    document["suppliers"][2]["price"] = 1000  # so that it never ships
    del document["suppliers"][1]
    problem = rp.SourcingProblem.from_dict(document)
    plan = rp.source(problem, objective="expected", solver="given", start=["frail", "safe"], seed=0)
    assert plan.cost_stderr > 0.1
    assert (plan.saving, plan.saving_stderr) == (pytest.approx(-220), 0)
    assert "so it is the better choice" in repr(plan)


def test_foresight_is_worth_something_only_where_orders_wait():
    assert rp.source(three_ways(), objective="expected", seed=0).value_of_foresight == 0
    plan = rp.source(staggered(), objective="expected", seed=0)
    assert plan.value_of_foresight > 4 * plan.value_of_foresight_stderr > 0


def test_without_illness_nothing_is_uncertain():
    plan = rp.source(single(), objective="cvar", samples=400)
    assert (plan.cost, plan.cost_stderr) == (pytest.approx(rp.source(single()).cost), 0)


@pytest.mark.parametrize("problem", [single(price=1e6), single(buyer={"demand": 0})])
def test_no_supplier_may_be_best(problem):
    plan = rp.source(problem, objective="expected", samples=400)
    assert (plan.suppliers, plan.gap) == ([], pytest.approx(0, abs=2e-6))
    assert "no supplier" in repr(plan)


def test_algorithm_1_goes_by_the_objective():
    document = three_ways().to_dict()
    document["buyer"]["demand"] = 14
    document["suppliers"] = [document["suppliers"][1] | {"fixed_cost": 480}]
    problem = rp.SourcingProblem.from_dict(document)
    for objective, level, names in [("expected", 0, ["fair"]), ("cvar", 0.95, [])]:
        exact = reference.all_sets(problem, level, at_capacity=True)
        plan = rp.source(problem, objective=objective, solver="algorithm1", seed=0)
        assert plan.suppliers == list(min(exact, key=exact.get)) == names
    assert "a heuristic" in repr(plan)


def test_the_risk_of_a_plan_keeps_its_ordering_rule_and_headcount():
    plan = rp.source(staggered(), objective="expected", headcount=4, seed=0)
    risk = rp.sourcing_risk(plan, seed=1)
    assert risk.cost == pytest.approx(
        plan.cost, abs=4 * np.hypot(plan.cost_stderr, risk.cost_stderr)
    )
    assert "before any report" in repr(risk)


def test_a_thin_tail_names_no_winner():
    with pytest.warns(rp.RippleWarning, match="few samples lie beyond"):
        plan = rp.source(three_ways(), objective="cvar", level=0.999, samples=200, seed=0)
    assert plan.to_dict()["cost_stderr"] is None
    assert "cannot be told apart" in repr(plan)


def test_an_assumed_workforce_is_noted():
    problem = single(infected=0.1, infection_rate=0.5)
    assert "taken as 100 people" in repr(rp.source(problem, objective="expected", samples=200))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "teu"}, "objective"),
        ({"objective": "cvar", "level": 95}, "confidence level"),
        ({"objective": "cvar", "window": 3}, "cannot go with"),
        ({"objective": "expected", "engine": "exact"}, "is sampled"),
        ({"objective": "expected", "headcount": 0}, "headcount"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(rp.OptionError, match=message):
        rp.source(single(), **options)


def test_the_command_and_the_charts(cli, tmp_path):
    rp.save(three_ways(), tmp_path / "p.yaml")
    flags = ["--objective", "cvar", "--level", "99%", "--seed", 0]
    plan = rp.source(three_ways(), objective="cvar", level=0.99, seed=0)
    assert cli.json("source", tmp_path / "p.yaml", *flags) == json.loads(json.dumps(plan.to_dict()))
    chosen, deterministic = plan.plots()[0].data
    assert (chosen.name, deterministic.name) == ("chosen: safe", "deterministic: frail")
    assert list(deterministic.y) == plan.distribution["deterministic"].tolist()
