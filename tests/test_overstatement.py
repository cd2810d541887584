"""No answer claims more than was shown: an optimum, a long run, a winner, or a sign."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.analysis.propagation.settling import Trend
from ripple_prob.analysis.result import Shown
from tests.reference import assert_within_errors
from tests.test_sourcing import random_problem

both_engines = pytest.mark.parametrize("engine", ["exact", "sampling"])


def shown_rows(result, title):
    tables = [block for block in result.summary() if isinstance(block, Shown)]
    return [row for table in tables if table.title.startswith(title) for row in table.rows]


def twins(**figures):
    """Two equal suppliers of one shop."""
    model = rp.Model(**figures)
    model.add_firm("a", supply=4)
    model.add_firm("b", supply=4)
    model.add_firm("shop", demand=8)
    model.add_link("a", "shop")
    model.add_link("b", "shop")
    return model


@pytest.mark.parametrize(
    ("arguments", "engine"),
    [
        ({}, "exact"),
        ({"solver": "enumeration"}, "exact"),
        ({"solver": "algorithm1"}, "heuristic"),
        ({"solver": "enumeration", "window": 4}, "heuristic"),
    ],
)
def test_only_a_proven_plan_is_exact(arguments, engine):
    plan = rp.source(rp.example("epidemic"), **arguments)
    assert (plan.to_dict()["engine"], plan.to_dict()["exact"]) == (engine, engine == "exact")
    assert ("proven optimal" in repr(plan)) == plan.exact


def test_a_search_that_stops_early_is_not_exact():
    problem = random_problem(20, 10, 0)
    with pytest.warns(rp.RippleWarning, match="time limit"):
        stopped = rp.source(problem, time_limit=0)
    for plan in (stopped, rp.source(problem, gap=0.5)):
        assert not plan.exact
        assert "not proven the best" in repr(plan)
        assert "e+02" not in repr(plan)


@pytest.mark.parametrize("search", ["exhaustive", "memetic", "genetic", "load_ascending"])
def test_only_an_exhaustive_recovery_is_exact(search):
    rule = rp.CascadeRule(reconnection=0)
    result = rp.cascade(twins(), ["a", "b"], budget=1, search=search, rule=rule, seed=1)
    assert result.exact == result.recovery.exact == (search == "exhaustive")
    assert len(result.plots()) >= 4


def lone_chain(periods, failure, recovery, initial=0):
    model = rp.Model(periods, forward=0, failure=failure, recovery=recovery, initial=initial)
    model.add_link("a", "b")
    return model


@both_engines
@pytest.mark.parametrize("initial", [0, 1])
def test_a_slow_chain_settles_only_on_a_long_horizon(engine, initial):
    # Each firm is down with chance 1/3 + (initial - 1/3) * 0.97^t.
    with pytest.warns(rp.RippleWarning, match="not settled from period 6 on.*--periods"):
        early = rp.propagation(lone_chain(52, 0.01, 0.02, initial), engine=engine, seed=1)
    down = 1 / 3 + (initial - 1 / 3) * 0.97 ** np.arange(6, 52)
    assert_within_errors(early.health, (early.stderr or {}).get("health", 0), 2 - 2 * down.mean())
    assert not early.settled
    assert "(not settled)" in early.summary()[1]
    late = rp.propagation(
        lone_chain(500, 0.01, 0.02, initial), steady_from=200, engine=engine, seed=1
    )
    assert late.settled
    assert late.health == pytest.approx(4 / 3, abs=0.002 + 4 * (late.stderr or {}).get("health", 0))


@pytest.mark.parametrize(
    ("failure", "recovery", "initial", "settled"),
    [
        (1e-4, 3e-4, 0.5, False),  # it hardly moves, and has far to go
        (1e-5, 0.01, 0, False),  # few are down, and their number keeps growing
        (0.1, 0.5, 0, True),
        (0, 0.5, 1, True),  # all but gone when the window starts
        (1, 1, 1, True),  # down in every other period
    ],
)
def test_trends_of_closed_forms(failure, recovery, initial, settled):
    limit = failure / (failure + recovery)
    down = limit + (initial - limit) * (1 - failure - recovery) ** np.arange(52)
    assert Trend.of(10 * (1 - down[:, None]), 6, 10).has_settled() == settled


def test_noise_is_seldom_taken_for_drift():
    generator = np.random.default_rng(0)
    healths = generator.binomial(3, 0.9, size=(2000, 12, 10))
    assert sum(not Trend.of(health, 0, 3).has_settled() for health in healths) <= 8


def test_studies_and_investments_say_what_has_not_settled():
    model = lone_chain(52, 0.01, 0.02)
    with pytest.warns(rp.RippleWarning, match="1 of 2 settings"):
        result = rp.study(model, {"recovery": [0.02, 0.9]}, samples=1000, seed=1)
    assert result.settings["settled"].tolist() == [False, True]
    for engine in ("exact", "sampling"):
        with pytest.warns(rp.RippleWarning, match="not settled"):
            result = rp.invest(model, "b", levels=[1], engine=engine, seed=1)
        assert not result.outcomes["settled"].any()


def test_a_horizon_too_short_to_judge():
    with pytest.warns(rp.RippleWarning, match="too short"):
        assert not rp.propagation(lone_chain(2, 0.1, 0.5)).settled


def test_vulnerable_firms_that_tie_or_are_safe():
    model = twins(periods=60, forward=0, failure=0.1, recovery=0.5)
    model.update_firm("shop", failure=0)
    result = rp.propagation(model, engine="exact")
    assert [row[0] for row in shown_rows(result, "Most vulnerable")] == ["a", "b"]
    assert "a and b tie" in repr(result)
    assert "Not ranked: 1 firm" in repr(result)
    assert len(result.to_dict()["firms"]) == 3


def test_what_to_fortify():
    model = twins()
    model.add_link("shop", "outlet")
    model.add_link("a", "outlet")
    result = rp.fortify(model)
    assert [row[0] for row in shown_rows(result, "Firms")] == ["shop", "a", "b"]
    # Both links into the shop lose 4 units, but only the loss of b's splits the network.
    assert [row[0] for row in shown_rows(result, "Links")] == ["b", "a"]
    assert "In first place" not in repr(result)
    assert "Not ranked: 2 links" in repr(result)
    assert len(result.links) == 4
    assert "a → shop and b → shop tie" in repr(rp.fortify(twins()))


def test_a_design_that_is_no_better():
    result = rp.attack({"old": twins(), "new": twins()}, steps=1, profit=1, seed=1)
    assert not shown_rows(result, "Against")
    assert "2 of 2 comparisons" in repr(result)


@pytest.mark.parametrize("solver", ["optimum", "enumeration"])
def test_suppliers_that_tie(solver):
    offer = {"price": 1, "fixed_cost": 5, "productivity": 100, "lead_time": 0}
    suppliers = [{"name": "a"} | offer, {"name": "b"} | offer, {"name": "c"} | offer | {"price": 2}]
    buyer = {"demand": 10, "mismatch_penalty": 1}
    problem = rp.SourcingProblem.from_dict({"horizon": 3, "buyer": buyer, "suppliers": suppliers})
    plan = rp.source(problem, solver=solver)
    assert sorted([plan.suppliers, *plan.ties]) == [["a"], ["b"]]
    assert "ties with" in repr(plan)


def test_recovery_plans_and_targets_that_tie():
    rule = rp.CascadeRule(reconnection=0, lower=0)
    plan = rp.recover(twins(), ["a", "b"], 1, search="exhaustive", rule=rule)
    assert sorted([plan.restore, *plan.ties]) == [["a"], ["b"]]
    assert "at least as good" in repr(plan)
    assert rp.cascade(twins(), targeted=2).tied_targets == ["a", "b"]
    assert rp.cascade(twins(), targeted=1).tied_targets == []


@both_engines
def test_an_outage_that_adds_nothing_is_not_ranked(engine):
    model = twins(periods=4, forward=0.5, recovery=0.5)
    model.update_firm("shop", failure=0.2)
    model.update_link("b", "shop", forward=0)
    result = rp.upstream_exposure(model, "shop", engine=engine, seed=1)
    assert [row[0] for row in shown_rows(result, "Outages")] == ["a"]
    assert len(result.losses) == 3


@both_engines
def test_an_investment_without_gain_has_no_threshold(engine):
    model = twins(periods=60, forward=0.5, failure=0.1, recovery=0.5)
    result = rp.invest(model, ["a", "shop"], levels=[], benefit=50, cost=0, engine=engine, seed=1)
    assert {row[0] for row in shown_rows(result, "A firm invests")} == {"shop"}
    assert "No threshold in 2 cases" in repr(result)
    assert result.close_calls == [
        "shop",
        "a + shop",
    ]  # investing costs a nothing, and gains nothing


def test_an_equilibrium_within_sampling_error():
    game = rp.InvestmentGame({"a": 1}, {("a",): [0.5]})
    assert game.close_calls(2.1, 1, np.array([0.05])) == ["nobody", "a"]
    assert game.close_calls(2.1, 1, np.array([0.001])) == []


@pytest.mark.filterwarnings("ignore:health has not settled")
def test_the_sampling_error_of_a_regression_against_repeats():
    # The firms of a run move together, and nothing depends on the lag of a link that never pushes.
    model = rp.networks.random(25, 60, seed=1, periods=20, forward=0.7, backward=0.7, recovery=0.5)
    model.update_firm(model.names[0], initial=0.5)
    model.add_link("x", "y", forward=0, backward=0)
    studies = [rp.study(model, {"lag@x->y": [1, 2]}, samples=20, seed=seed) for seed in range(40)]
    terms = [study.coefficients.set_index(["model", "term"]) for study in studies]
    rows = [table.loc[("vulnerability", "lag@x->y")] for table in terms]
    spread = np.std([row["estimate"] for row in rows], ddof=1)
    # The standard deviation of 40 draws is known to 11%.
    assert np.mean([row["sampling_error"] for row in rows]) == pytest.approx(spread, rel=0.35)
    signed = [any(row[1] == "lag@x->y" for row in shown_rows(s, "Regressions")) for s in studies]
    assert sum(signed) <= 6
