import copy
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import ripple_prob as rp
from benchmarks.sourcing import random_problem
from ripple_prob import pgm

CASES = sorted((Path(__file__).parent / "cases").glob("source_*.json"))


def single(horizon=6, buyer=(), upstream=None, **own):
    supplier = {"name": "a", "price": 1, "productivity": 10, "lead_time": 1} | own
    return rp.SourcingProblem(
        horizon, {"demand": 100, "mismatch_penalty": 1} | dict(buyer), [supplier], upstream=upstream
    )


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
@pytest.mark.parametrize("solver", ["optimum", "enumeration"])
def test_reference_cases(cli, path, solver):
    case = json.loads(path.read_text())
    for key, flags in (("expected", []), ("expected_at_capacity", ["--at-capacity"])):
        data = cli.json("source", path, "--solver", solver, *flags)
        assert data["suppliers"] == case[key]["suppliers"]
        assert data["cost"] == pytest.approx(case[key]["cost"], abs=1e-6)
        assert sum(data["cost_parts"].values()) == pytest.approx(data["cost"])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("at_capacity", [False, True])
def test_solver_against_enumeration(monkeypatch, seed, at_capacity):
    # Without its head start, the solver has to find the optimum itself.
    monkeypatch.setattr("ripple_prob.analysis.sourcing.solvers._climb", lambda p, *_: p.fixed < 0)
    problem = random_problem(9, 10, seed)
    best, listed = (
        rp.source(problem, solver=s, at_capacity=at_capacity) for s in ("optimum", "enumeration")
    )
    assert (best.suppliers, best.cost) == (listed.suppliers, pytest.approx(listed.cost))
    assert best.gap < 2e-6 and rp.source(problem, solver="algorithm1").cost >= best.cost - 1e-9


def test_units_do_not_matter():
    document = random_problem(8, 8, 1).to_dict() | {"risk_scale": None}
    for supplier in document["suppliers"]:
        del supplier["exposure"]
    large = copy.deepcopy(document)
    large["buyer"].update(
        {k: 1e6 * np.array(document["buyer"][k]) for k in ("demand", "incoming")},
        mismatch_penalty=document["buyer"]["mismatch_penalty"] / 1e6,
    )
    for supplier in large["suppliers"]:
        supplier.update({key: 1e6 * supplier[key] for key in ("productivity", "fixed_cost")})
    small, large = (rp.source(rp.SourcingProblem.from_dict(d)) for d in (document, large))
    assert large.cost == pytest.approx(1e6 * small.cost) and large.gap < 2e-6


def test_orders_against_a_general_optimiser():
    problem = random_problem(4, 6, 3)
    plan, buyer = (
        rp.source(problem, solver="given", start=problem.suppliers),
        problem.sites["buyer"],
    )
    orders, healthy = (
        plan.orders.reset_index(),
        1 - plan.infection.loc["buyer", "infected"].to_numpy(),
    )
    unit = orders["risk"] + [problem.sites[name]["price"] for name in orders["supplier"]]

    def cost(amounts):
        gap = (
            healthy * (np.bincount(orders["arrival"], amounts) + buyer["incoming"])
            - buyer["demand"]
        )
        return (
            unit @ amounts + buyer["mismatch_penalty"] * gap @ gap + 0.1 * np.maximum(gap, 0).sum()
        )

    found = minimize(
        cost, np.zeros(len(orders)), bounds=[(0, c) for c in orders["capacity"]], tol=1e-13
    )
    assert plan.cost - plan.cost_parts["fixed"] == pytest.approx(found.fun, rel=1e-7)


def test_a_time_limit_is_owned_up_to():
    with pytest.warns(rp.RippleWarning, match="time limit"):
        assert rp.source(random_problem(20, 10, 0), time_limit=0).gap > 0.001


@pytest.mark.parametrize(
    ("beta", "delta"), [(0.7, 0.2), (0.3, 0.3), (0.3, 0.3 + 1e-15), (0, 0.4), (0, 0)]
)
def test_closed_form_against_integration(beta, delta):
    truth = solve_ivp(
        lambda _, i: beta * i * (1 - i) - delta * i,
        (0, 9),
        [0.2],
        t_eval=range(10),
        rtol=1e-11,
        atol=1e-13,
    )
    np.testing.assert_allclose(
        rp.infection_curve(0.2, beta, delta, 9, form="closed"), truth.y[0], rtol=1e-8
    )


def test_waves_and_the_exponential_form():
    closed, local = (
        rp.infection_curve(1e-7, {0: 0.5, 3: 0.1}, 0.2, 6, form=f)
        for f in ("closed", "exponential")
    )
    assert local[6] == pytest.approx(1e-7 * np.exp(0.9 - 0.3))
    np.testing.assert_allclose(closed, local, rtol=1e-5)
    assert rp.infection_curve(0.5, [0.4, 0, 0], 0.1, 2).tolist() == pytest.approx(
        [0.5, 0.55, 0.495]
    )


def test_fitting():
    counts = 400 * rp.infection_curve(0.02, {0: 0.7, 8: 0.2}, 0.3, 16)
    rates = rp.fit_infection(counts, 400, waves=[8]).rates
    np.testing.assert_allclose(rates[["infection_rate", "recovery_rate"]], [[0.7, 0.3], [0.2, 0.3]])
    random, ill = np.random.default_rng(1), [40]
    for _ in range(25):
        ill.append(
            random.binomial(ill[-1], 0.8) + random.binomial(2000 - ill[-1], 0.6 * ill[-1] / 2000)
        )
    fit = rp.fit_infection(ill, 2000).rates.loc[0]
    assert abs(fit["infection_rate"] - 0.6) < 4 * fit["infection_rate_stderr"] < 0.2


def test_upper_tiers_cap_a_supplier():
    def tier(name, customer, part, productivity, lead_time, **own):
        return {
            "name": name,
            "customer": customer,
            "part": part,
            "productivity": productivity,
            "lead_time": lead_time,
        } | own

    upstream = [
        tier("b", "a", "bolt", 8, 2, infected=0.5, recovery_rate=0.5),
        tier("c", "a", "bolt", 5, 0),
        tier("ore", "c", "ore", 1, 1),
        tier("d", "a", "nut", 7.5, 1),
    ]
    assert rp.source(single(upstream=upstream)).orders["capacity"].tolist() == [
        5,
        5,
        5,
        7,
        7.5,
        7.5,
    ]


def test_exposure_from_a_ripple_model():
    model = rp.Model(5, recovery=1)
    model.add_link("mine", "mill", forward=0.5)
    model.add_link("mill", "a", forward=0.4)
    assert rp.upstream_exposure(model, "a").losses["loss"].to_dict() == pytest.approx(
        {"mill": 0.4, "mine": 0.2, "(none)": 0}
    )
    problem = rp.SourcingProblem.from_dict(single().to_dict() | {"risk_scale": 0.2})
    assert rp.source(problem, network=model).orders["risk"].iloc[0] == pytest.approx(np.exp(-0.5))
    with pytest.raises(rp.ModelError, match="no 'exposure'"):
        rp.source(problem)


def test_rolling_horizon():
    problem = rp.example("epidemic")
    once, rolled = rp.source(problem), rp.source(problem, window=12)
    assert (rolled.suppliers, rolled.cost) == (once.suppliers, pytest.approx(once.cost))
    document = problem.to_dict()
    document["suppliers"][1]["infection_rate"] = {0: 0.2, 3: 1}
    actual = rp.SourcingProblem.from_dict(document)
    adapted = rp.source(problem, actual=actual)
    assert (adapted.orders["quantity"] <= adapted.orders["capacity"] + 1e-9).all()
    np.testing.assert_allclose(adapted.by_period["arrivals"][:5], once.by_period["arrivals"][:5])
    assert adapted.cost >= rp.source(actual).cost > once.cost


def test_the_chain_tends_to_the_curve():
    problem, errors = (
        single(12, infected=0.1, infection_rate={0: 0.6, 7: 0.2}, recovery_rate=0.25),
        [],
    )
    for size in (20, 80, 320):
        chances = pgm.infer(rp.epidemic_network(problem, ["a"], headcount=size)).marginal("a")
        errors.append(np.abs(chances @ np.linspace(0, 1, size + 1) - problem.shares()[1]).max())
    # The bias of the mean is of order 1 / size.
    assert [errors[0] / errors[1], errors[1] / errors[2]] == pytest.approx([4, 4], rel=0.15)


def test_risk_against_exact_inference():
    problem = single(
        infected=2, workers=10, infection_rate=0.5, recovery_rate=0.2, price=0, productivity=10
    )
    plan, counts = rp.source(problem), np.arange(11)
    risk = rp.sourcing_risk(plan, outbreaks={("a", 3): (0.7, 1)}, seed=1)
    chances = (
        pgm.infer(rp.epidemic_network(problem, ["a"]), evidence={("a", 3): ["7", "8", "9", "10"]})
        .marginal("a")
        .to_numpy()[:-1]
    )
    shipped = np.minimum(plan.orders["quantity"].to_numpy()[:, None], 10 * (10 - counts))
    assert abs(risk.cost - 100**2 - (chances * (100 - shipped) ** 2).sum()) < 4 * risk.cost_stderr
    level = risk.by_period[1:]
    assert (
        abs(level["service_level"] - (chances * shipped).sum(axis=1) / 100)
        <= 4 * level["service_level_stderr"] + 1e-9
    ).all()
    assert risk.cost > rp.sourcing_risk(plan, seed=1).cost


@pytest.mark.parametrize("engine", ["exact", "sampling"])
@pytest.mark.parametrize("states", [["up", "down"], ["up", "slow", "down"]])
def test_a_site_drives_a_firm(engine, states):
    problem = single(infected=2, workers=12, infection_rate={0: 0.5, 2: 0.8}, recovery_rate=0.2)
    model = rp.Model(6, states=states, recovery=1, value=10)
    model.add_link("mine", "a", forward=1)
    model.add_link("a", "plant", forward=0.5)
    result = rp.infer_epidemic(model, problem, outbreaks={("a", 2): 0.5}, engine=engine, seed=1)
    chain = pgm.infer(rp.epidemic_network(problem, ["a"], periods=6), evidence={("a", 2): "6"})
    ill = chain.marginal("a").to_numpy() @ np.linspace(0, 1, 13)
    assert result.teu == pytest.approx(
        10 * (18 - ill.sum() - 0.5 * ill[:-1].sum()), abs=4 * (result.teu_stderr or 1e-9)
    )
    assert list(result.marginals) == states and (result.stderr is None) == (engine == "exact")


def test_suppliers_from_a_table(cli, tmp_path):
    document = json.loads(CASES[0].read_text())["problem"]
    pd.DataFrame(document.pop("suppliers")).rename(
        columns={"name": "Supplier", "lead_time": "Lead time"}
    ).to_csv(tmp_path / "s.csv", sep=";", decimal=",", index=False)
    (tmp_path / "p.yaml").write_text(yaml.safe_dump(document))
    assert cli.json("source", tmp_path / "p.yaml", "--suppliers", tmp_path / "s.csv") == cli.json(
        "source", CASES[0]
    )


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"lead_time": 7}, "'a': its lead_time of 7 is past the horizon of 6"),
        ({"infected": 5, "workers": 4}, "5 infected is more than its 4 workers"),
        ({"infected": 0.5, "infection_rate": 3}, "to 1.25 in period 1, outside 0 to 1"),
        ({"infected": 0.5, "recovery_rate": 1.5}, "outside 0 to 1"),
        ({"prize": 1}, "did you mean 'price'"),
        ({"buyer": {"demand": [1, 2]}}, "found 2 values, expected one number, or 7"),
        (
            {"upstream": [{"name": "b", "customer": "b", "productivity": 1, "lead_time": 1}]},
            "circle",
        ),
    ],
)
def test_bad_problems(own, message):
    with pytest.raises(rp.ModelError, match=message):
        single(**own)


def test_nothing_is_worth_buying(cli):
    plan = rp.source(single(price=1e6))
    assert (plan.suppliers, plan.cost, len(plan.plots())) == ([], 7e4, 2)
    assert "no supplier" in repr(plan)
    assert "impossible" in cli.error("source", "example:epidemic", "--outbreak", "west@2=0.5")


def test_a_small_outbreak_at_a_large_site():
    problem = single(
        16, workers=5000, productivity=0.02, infected=5, infection_rate=0.9, recovery_rate=0.2
    )
    plan = rp.source(problem)
    # The chance that five lines of infection all die out is about (0.2 / 0.9) ** 5.
    assert rp.sourcing_risk(plan, seed=1).infection.loc[("a", 16), "infected"] == pytest.approx(
        problem.shares()[1, 16], abs=0.03
    )
    with pytest.warns(rp.RippleWarning, match="scaled down"):
        rp.sourcing_risk(plan, outbreaks={("a", 9): (0.2, 1)}, samples=200)


def test_likely_slips():
    assert (
        rp.source(single(buyer={"incoming": {1: 50}}, price=1e6)).by_period["arrivals"].sum() == 50
    )
    for problem, message in (
        (single(workers=100, infected=0.1), "not a share"),
        (single(buyer={"yield": 95}), "percentage"),
    ):
        with pytest.warns(rp.RippleWarning, match=message):
            rp.source(problem)
    with pytest.raises(rp.ModelError, match="price of 'a' differs"):
        rp.source(single(), actual=single(price=2))
