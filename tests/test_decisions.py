"""A decision starts after the last observation, and leaves the past as it was."""

import copy
from pathlib import Path

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.decision import decided
from ripple_prob.pgm.queries import distributions
from ripple_prob.runtime.settings import Settings
from tests.reference import Enumeration, assert_within_errors, random_model

ADVICE = Path(__file__).parent / "advice"
SEEN = {("plant", range(4)): "operational", ("plant", (4, 5)): "disrupted"}
SEEN_FLAGS = ["--evidence", "plant@0..3=operational", "--evidence", "plant@4..5=disrupted"]
both_engines = pytest.mark.parametrize("engine", ["exact", "sampling"])


@pytest.fixture
def model():
    return rp.load(ADVICE / "observed_past.yaml")


def test_options_start_after_the_last_observation(cli):
    answer = cli.json("mitigate", ADVICE / "observed_past.yaml", *SEEN_FLAGS)
    gains = {row["option"]: row["gain"] for row in answer["options"]}
    right = {"chip fails less": 26.9, "chip recovers faster": 167.1, "plant fails less": 11.3}
    assert gains == pytest.approx(right, abs=0.05)
    assert (answer["chosen"], answer["from_period"]) == (["chip recovers faster"], 6)
    assert "from period 6" in cli.text("mitigate", ADVICE / "observed_past.yaml", *SEEN_FLAGS)


def test_an_earlier_start_is_asked_for_and_warned_of(cli):
    answer = cli.json("mitigate", ADVICE / "observed_past.yaml", *SEEN_FLAGS, "--from-period", 0)
    assert [round(row["gain"]) for row in answer["options"]] == [306, 218, -91]
    assert "in spite of them" in answer["warnings"][0]


@both_engines
@pytest.mark.parametrize("objective", ["teu", "cvar"])
def test_stock_bought_now_does_not_make_the_past_impossible(model, engine, objective):
    model.periods = 10
    model.update_firm("chip", recovery=0.5)
    model.update_firm("plant", failure=0)
    stock = {"supplier": "chip", "customer": "plant", "buffer": 4}
    options = [{"name": "stock", "cost": 1, "links": [stock]}]
    goal = {"objective": "cvar", "level": 0.5} if objective == "cvar" else {}
    result = rp.mitigate(model, options, evidence=SEEN, engine=engine, seed=1, **goal)
    assert result.chosen == ["stock"]


def test_no_period_left(model):
    model.periods = 6
    with pytest.warns(rp.RippleWarning, match="no change can start"):
        assert rp.mitigate(model, evidence=SEEN).chosen == []
    with pytest.warns(rp.RippleWarning, match="no change can start"):
        assert not rp.sensitivity(model, evidence=SEEN).parameters["derivative"].any()


def _decision_on(seed):
    """A random model with early evidence, and new figures, stock, values and service for it."""
    document, _ = random_model(seed)
    rng, later = np.random.default_rng(seed), copy.deepcopy(document)
    size = len(document["states"])
    edit = {
        "name": "f0",
        "value": 40,
        "service": rng.dirichlet([1] * 3, size).tolist(),
        "utility": [-3, 1, 8],
    }
    later["firms"][0] |= edit
    later["firms"][1] = {"name": "f1", "failure": 0.01, "recovery": 0.9} | {
        key: value
        for key, value in later["firms"][1].items()
        if key in ("initial", "value", "service", "utility")
    }
    decision = {"firms": [edit, {"name": "f1", "failure": 0.01, "recovery": 0.9}], "links": []}
    for link in later["links"][:1]:
        link |= {"buffer": 1, "forward": 0.4}
        decision["links"].append(link)
    for link in later["links"][1:2]:
        decision["remove_links"] = [{key: link[key] for key in ("supplier", "customer")}]
        later["links"].remove(link)
    evidence = [
        {"firm": "f1", "period": 1, "likelihood": np.linspace(0.2, 1, size).tolist()},
        {"firm": "f0", "period": 0, "service": ["low", "high"]},
    ]
    return document, later, decision, {"evidence": evidence}


@both_engines
@pytest.mark.parametrize("seed", range(12))
def test_compare_matches_enumeration(seed, engine):
    document, later, decision, seen = _decision_on(seed)
    result = rp.compare(
        rp.Model.from_dict(document), {"act": decision}, scenario=seen, engine=engine, seed=seed
    )
    row, truth = result.scenarios.loc["act"], Enumeration(document, seen, later, start=2)
    assert_within_errors(row["teu"], row.get("teu_stderr", 0), truth.teu())
    curves = result.by_period
    np.testing.assert_allclose(curves.loc["act"][:2], curves.loc["baseline"][:2], atol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_realised_utility_changes_with_the_decision(seed):
    document, later, decision, seen = _decision_on(seed)
    case = decided(rp.Model.from_dict(document), rp.Scenario.of(seen), rp.Scenario.of(decision), 2)
    settings = Settings(engine="sampling", seed=seed)
    (totals,) = distributions(case.network, case.query, settings, [case.realised("utility")])
    mean, residuals = totals.mean_of(totals.values)
    truth = Enumeration(document, seen, later, start=2).teu()
    assert_within_errors(mean, np.linalg.norm(residuals), truth)


@both_engines
def test_a_new_source_shares_the_hazard_that_was_seen(engine):
    port = {"name": "port", "failure": 0.2, "recovery": 0.2}
    old, new = ({"name": name, "failure": 0.1, "recovery": 0.5} for name in ("old", "new"))
    plant = {"name": "plant", "recovery": 0.8, "value": 10}
    shipping = {"supplier": "port", "customer": "new", "forward": 0.9, "lag": 0}
    bought = {"supplier": "old", "customer": "plant", "forward": 0.7, "part": "x"}
    second = bought | {"supplier": "new", "backward": 0.3}
    document = {"periods": 4, "states": ["up", "down"], "firms": [port, old, plant]}
    before = document | {"firms": [port, old, plant, new], "links": [bought, shipping]}
    seen = {"evidence": [{"firm": name, "period": 1, "state": "down"} for name in ("port", "old")]}
    truth = Enumeration(before, seen, before | {"links": [bought, shipping, second]}, start=2)
    result = rp.compare(
        rp.Model.from_dict(document | {"links": [bought]}),
        {"second": {"firms": [new], "links": [shipping, second]}},
        scenario=seen,
        engine=engine,
        seed=1,
    )
    row = result.scenarios.loc["second"]
    assert_within_errors(row["teu"], row.get("teu_stderr", 0), truth.teu())


@both_engines
def test_sensitivity_leaves_the_past_alone(model, engine):
    table = rp.sensitivity(model, evidence=SEEN, engine=engine, seed=1).parameters
    base = rp.infer(model, evidence=SEEN).teu
    for _, row in table.iterrows():
        nudged = model.copy()
        owner = {"customer": "plant"} if row["field"] == "forward" else {"firm": row["firm"]}
        nudged.add_change(6, **owner, **{row["field"]: row["value"] + 1e-7})
        slope = (rp.infer(nudged, evidence=SEEN).teu - base) / 1e-7
        assert_within_errors(row["derivative"], row.get("derivative_stderr", 0) + 1e-3, slope)
    assert (table.loc[table["field"] == "failure", "derivative"] < 0).all()


def test_rank_and_report_look_ahead(model):
    assert rp.rank(model, evidence=SEEN).during == [6]
    safer = {"safer": {"firms": [{"name": "plant", "failure": 0.001}]}}
    report = rp.build_report(model, safer, evidence=SEEN, seed=1)
    assert report.comparison.scenarios.loc["safer", "teu_change"] == pytest.approx(11.3, abs=0.05)
    assert any("from period 6" in sentence for sentence in report.findings)


def test_an_outage_forced_into_the_past_is_warned_of(model):
    with pytest.warns(rp.RippleWarning, match="in the observed past"):
        rp.compare(model, {"fire": {"do": {("chip", 3): "disrupted"}}}, evidence=SEEN)
