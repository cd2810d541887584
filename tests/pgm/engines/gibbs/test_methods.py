"""Every analysis that takes evidence, from the chains' pasts, against the exact engine."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.pgm.engines.gibbs import past
from tests.paths import ADVICE
from tests.pgm.engines.models import DOWN, UP
from tests.reference import assert_within_errors

EVIDENCE = {("shop", 1): UP, ("shop", 3): DOWN, ("shop", 4): DOWN, ("plant", 2): UP}
OPTIONS = [
    {"name": "stock", "cost": 1, "links": [{"supplier": "chip", "customer": "plant", "buffer": 2}]},
    {"name": "repair", "cost": 1, "firms": [{"name": "mill", "recovery": 0.8}]},
    {
        "name": "source",
        "cost": 1,
        "firms": [{"name": "new", "failure": 0.01}],
        "links": [{"supplier": "new", "customer": "plant", "part": "chip"}],
    },
]


@pytest.fixture
def model():
    model = rp.Model(9, failure=0.04, recovery=0.3, forward=0.5, value=10)
    model.add_link("mill", "chip")
    model.add_link("chip", "plant", part="chip")
    model.add_link("plant", "shop", backward=0.1)
    model.add_link("mill", "shop")
    model.add_link("plant", "export")
    return model


@pytest.fixture
def chain_runs(monkeypatch):
    """A list that gains an entry whenever the chains run."""
    runs = []
    run_chains = past.run_chains
    past.forget_pasts()
    monkeypatch.setattr(past, "run_chains", lambda *given: runs.append(1) or run_chains(*given))
    return runs


def both(analysis, *arguments, **more):
    exact = analysis(*arguments, evidence=EVIDENCE, engine="exact", **more)
    sampled = analysis(*arguments, evidence=EVIDENCE, engine="gibbs", seed=1, **more)
    assert sampled.engine == "gibbs"
    return exact, sampled


def assert_column(exact, sampled, column):
    sampled = sampled.loc[exact.index]
    assert_within_errors(sampled[column], sampled[f"{column}_stderr"], exact[column])


def test_compare_draws_the_past_once(model, chain_runs):
    scenarios = {option["name"]: _change(option) for option in OPTIONS}
    scenarios["fire"] = {"do": [{"firm": "chip", "period": 6, "state": DOWN}]}
    exact, sampled = both(rp.compare, model, scenarios)
    assert len(chain_runs) == 1
    for column in ("teu", "teu_change"):
        assert_column(exact.scenarios, sampled.scenarios, column)
    changes = sampled.scenarios.drop("baseline")
    assert (changes["teu_change_stderr"] < changes["teu_stderr"] / 2).all()


def _change(option):
    return {key: option[key] for key in ("firms", "links") if key in option}


@pytest.mark.slow
@pytest.mark.parametrize(("during", "runs"), [(None, 1), ([0], 5)])
def test_rank(model, chain_runs, during, runs):
    """Four firms can have affected the reports, and a shock to one of them has its own past."""
    exact, sampled = both(rp.rank, model, during=during)
    assert len(chain_runs) == runs
    assert_column(exact.ranking, sampled.ranking, "teu_loss")


@pytest.mark.slow
def test_sensitivity_has_every_sign_right(model, chain_runs):
    exact, sampled = both(rp.sensitivity, model)
    assert len(chain_runs) == 1
    truth = exact.parameters
    found = sampled.parameters.loc[truth.index]
    assert_column(truth, found, "derivative")
    assert (np.sign(found["derivative"]) == np.sign(truth["derivative"])).all()


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["teu", "cvar"])
def test_mitigate(model, chain_runs, objective):
    exact, sampled = both(rp.mitigate, model, OPTIONS, budget=1, objective=objective)
    assert len(chain_runs) == 2  # to choose, and to measure the choice afresh
    assert sampled.chosen == exact.chosen
    assert_column(exact.options, sampled.options, "gain")


@pytest.mark.slow
def test_tail_risk(model):
    exact, sampled = both(rp.tail_risk, model, level=0.9)
    assert_column(exact.risk, sampled.risk, "cvar")
    assert_within_errors(sampled.expected_loss, sampled.expected_loss_stderr, exact.expected_loss)


@pytest.mark.slow
def test_a_rare_catastrophe_after_the_reports_is_in_the_tail():
    model = rp.load(ADVICE / "rare_quake.yaml")
    given = {"evidence": {("plant", 2): UP, ("shop", 3): DOWN}, "level": 0.99}
    exact = rp.tail_risk(model, engine="exact", **given)
    sampled = rp.tail_risk(model, engine="gibbs", seed=1, **given)
    assert_column(exact.risk, sampled.risk, "cvar")
    assert sampled.risk["cvar_stderr"].item() < 0.1 * exact.risk["cvar"].item()


@pytest.mark.slow
def test_diagnose(model, chain_runs):
    exact, sampled = both(rp.diagnose, model)
    assert len(chain_runs) == 1
    assert_column(exact.causes.loc[sampled.causes.index], sampled.causes, "blame")
    assert sampled.causes.index[0] == exact.causes.index[0]
    assert sampled.explanation.equals(exact.explanation)
    assert sampled.explanation_probability == pytest.approx(exact.explanation_probability, rel=0.15)


@pytest.mark.slow
def test_influence(model):
    exact, sampled = both(rp.influence, model, "export", period=7)
    telling = exact.influence.head(10)
    assert_column(telling, sampled.influence, f"if_{DOWN}")


@pytest.mark.slow
def test_deliveries(model):
    model.update_firm("mill", supply=10)
    model.update_firm("shop", demand=4)
    model.update_firm("export", demand=4)
    exact, sampled = both(rp.deliveries, model)
    assert_column(exact.by_period, sampled.by_period, "units_delivered")


@pytest.mark.parametrize("analysis", [rp.infer, rp.rank, rp.sensitivity, rp.tail_risk])
def test_with_nothing_observed_the_histories_are_drawn_forward(model, chain_runs, analysis):
    by_chains = analysis(model, engine="gibbs", seed=1).to_dict()
    assert by_chains == analysis(model, engine="sampling", seed=1).to_dict() | {"engine": "gibbs"}
    assert chain_runs == []
