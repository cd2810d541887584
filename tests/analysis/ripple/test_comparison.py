"""Scenarios against enumeration. A decision leaves the observed past as it was."""

import copy

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.decision import decided
from ripple_prob.pgm.queries import distributions
from ripple_prob.runtime.settings import Settings
from tests.analysis.helpers import every_engine
from tests.analysis.ripple.helpers import OBSERVED_PAST, SEEN, stderr_of
from tests.reference import Enumeration, assert_within_errors, random_model
from tests.seeds import seeds


@pytest.mark.slow
def test_compare_pairs_its_samples():
    model = rp.example("two_sources")
    scenarios = {
        "nudge": {"firms": [{"name": "plant", "recovery": 0.71}]},
        "single source": {"remove_links": [{"supplier": "chip_a", "customer": "plant"}]},
        "third source": {
            "firms": [{"name": "chip_c", "failure": 0.1, "recovery": 0.5}],
            "links": [{"supplier": "chip_c", "customer": "plant", "part": "chip"}],
        },
    }
    exact = rp.compare(model, scenarios, engine="exact", seed=1).scenarios
    sampled = rp.compare(model, scenarios, engine="sampling", seed=1).scenarios
    by_hand = model.copy()
    by_hand.remove_link("chip_a", "plant")
    assert exact.loc["single source", "teu"] == pytest.approx(rp.infer(by_hand).teu)
    for column in exact:
        assert_within_errors(sampled[column], sampled[f"{column}_stderr"], exact[column])
    assert sampled.loc["nudge", "teu_change_stderr"] < sampled.loc["nudge", "teu_stderr"] / 5
    assert model == rp.example("two_sources")


def decision_on(seed):
    """A random model with early evidence, and new figures, stock, values and service for it."""
    document, _ = random_model(seed)
    rng = np.random.default_rng(seed)
    later = copy.deepcopy(document)
    size = len(document["states"])
    edit = {
        "name": "f0",
        "value": 40,
        "service": rng.dirichlet([1] * 3, size).tolist(),
        "utility": [-3, 1, 8],
    }
    later["firms"][0] |= edit
    sturdier = {"name": "f1", "failure": 0.01, "recovery": 0.9}
    unchanged = ("initial", "value", "service", "utility")
    kept = {key: value for key, value in later["firms"][1].items() if key in unchanged}
    later["firms"][1] = sturdier | kept
    decision = {"firms": [edit, sturdier], "links": []}
    if later["links"]:
        link = later["links"][0]
        link |= {"buffer": 1, "forward": 0.4}
        decision["links"].append(link)
    if len(later["links"]) > 1:
        link = later["links"][1]
        decision["remove_links"] = [{key: link[key] for key in ("supplier", "customer")}]
        later["links"].remove(link)
    evidence = [
        {"firm": "f1", "period": 1, "likelihood": np.linspace(0.2, 1, size).tolist()},
        {"firm": "f0", "period": 0, "service": ["low", "high"]},
    ]
    return document, later, decision, {"evidence": evidence}


@every_engine
@pytest.mark.parametrize("seed", seeds(12))
def test_compare_matches_enumeration(seed, engine):
    document, later, decision, seen = decision_on(seed)
    result = rp.compare(
        rp.Model.from_dict(document), {"act": decision}, scenario=seen, engine=engine, seed=seed
    )
    row = result.scenarios.loc["act"]
    truth = Enumeration(document, seen, later, start=2)
    assert_within_errors(row["teu"], stderr_of(row, "teu"), truth.teu())
    curves = result.by_period
    np.testing.assert_allclose(curves.loc["act"][:2], curves.loc["baseline"][:2], atol=1e-9)


@pytest.mark.parametrize("seed", seeds(6))
def test_realised_utility_changes_with_the_decision(seed):
    document, later, decision, seen = decision_on(seed)
    case = decided(rp.Model.from_dict(document), rp.Scenario.of(seen), rp.Scenario.of(decision), 2)
    settings = Settings(engine="sampling", seed=seed)
    (totals,) = distributions(case.network, case.query, settings, [case.realised("utility")])
    mean, residuals = totals.mean_of(totals.values)
    truth = Enumeration(document, seen, later, start=2).teu()
    assert_within_errors(mean, np.linalg.norm(residuals), truth)


@pytest.mark.slow
@every_engine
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
    assert_within_errors(row["teu"], stderr_of(row, "teu"), truth.teu())


def test_an_outage_forced_into_the_past_is_warned_of():
    model = rp.load(OBSERVED_PAST)
    with pytest.warns(rp.RippleWarning, match="in the observed past"):
        rp.compare(model, {"fire": {"do": {("chip", 3): "disrupted"}}}, evidence=SEEN)
