"""Rare catastrophes get honest errors, and noise is never shown as a finding."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from ripple_prob.analysis.significance import findings, leaders
from ripple_prob.model.case import Case
from ripple_prob.pgm.rare_causes import lift_rare_causes
from tests.reference import assert_within_errors

QUAKE = Path(__file__).parent / "advice" / "rare_quake.yaml"
UP, DOWN = "operational", "disrupted"


def rare(kind):
    model, seen = rp.load(QUAKE), {}
    if kind == "push":
        model.update_firm("quake", failure=0.1, recovery=0.9)
        model.update_link("quake", "plant", forward=1e-4)
    elif kind == "start":
        model.update_firm("quake", failure=0, initial=1e-5)
    elif kind == "season":
        model.add_change(3, until=4, firm="quake", failure=1e-4)
    elif kind == "evidence":
        seen = {("shop", 2): DOWN, ("plant", 3): UP, ("quake", 1): UP}
    elif kind == "worsening":
        model = rp.Model(8, capacity=[1, 1, 0])
        chain = [[0.9, 0.09999, 1e-5], [0.5, 0.49997, 3e-5], [0.1, 0, 0.9]]
        model.add_firm("plant", transition=chain, value=1000)
    return model, seen


@pytest.mark.parametrize("kind", ["hazard", "push", "start", "season", "evidence", "worsening"])
def test_tail_intervals_cover_rare_catastrophes(kind):
    model, seen = rare(kind)
    exact = rp.tail_risk(model, level=0.99, evidence=seen, engine="exact")
    truth, runs = exact.risk["cvar"].iloc[0], 120
    if kind == "hazard":
        assert truth == pytest.approx(35.42, abs=0.005)
    scores = []
    for seed in range(runs):
        run = {"engine": "sampling", "seed": seed}
        result = rp.tail_risk(model, level=0.99, evidence=seen, **run)
        row = result.risk.iloc[0]
        assert row["cvar_stderr"] < truth / 5
        loss_gap = (result.expected_loss - exact.expected_loss) / result.expected_loss_stderr
        scores.append([(row["cvar"] - truth) / row["cvar_stderr"], loss_gap])
    covered = (np.abs(scores) <= 1.96).mean(axis=0)
    assert_within_errors(covered, np.sqrt(0.95 * 0.05 / runs), 0.95, most=3.5)


@pytest.mark.parametrize("kind", ["hazard", "push", "start", "season", "worsening"])
def test_gates_leave_the_distribution_as_it_was(kind):
    case = Case(rare(kind)[0])
    lifted = lift_rare_causes(case.network, case.query, np.ones(len(case.names))).network
    plain = rp.pgm.infer(lifted, do={(lifted.names[-1], 0): "no"}, engine="exact")
    np.testing.assert_allclose(
        plain.probabilities[:, : len(case.names)],
        rp.pgm.infer(case.network).probabilities,
        rtol=1e-9,
    )


def test_a_costly_hazard_is_found_among_many_rare_failures():
    model = rp.load(QUAKE)
    for number in range(1500):
        model.add_firm(f"stall {number}", failure=1e-5, recovery=0.9, value=1)
    result = rp.tail_risk(model, engine="sampling", seed=1)
    truth = 10 * (1000 + 1 + 1500) - rp.infer(model, engine="exact").teu
    assert_within_errors(result.expected_loss, result.expected_loss_stderr, truth)
    assert result.expected_loss_stderr < truth / 20


def test_a_mean_that_hangs_on_an_undrawn_cause_says_so():
    with pytest.warns(rp.RippleWarning, match="'quake' fails too rarely"):
        rp.infer(rp.load(QUAKE), engine="sampling", seed=1)


def test_pure_noise_is_rarely_a_finding():
    tables = np.random.default_rng(0).normal(size=(400, 300))
    found = [len(findings(pd.DataFrame({"x": row, "x_stderr": 1.0}), "x")) > 0 for row in tables]
    assert_within_errors(np.mean(found), np.sqrt(0.05 * 0.95 / 400), 0.05)
    table = pd.DataFrame({"x": [10, 9, 5], "x_stderr": 1.0}, ["a", "b", "c"])
    assert leaders(table, "x") == ["a", "b"]


@pytest.mark.parametrize("engine", ["exact", "sampling"])
def test_diagnosis_names_only_what_can_have_mattered(engine):
    model = rp.Model(6, failure=0.1, recovery=0.5, forward=0.8)
    model.add_link("near", "shop")
    model.add_link("slow", "shop", lag=3)
    model.add_link("stocked", "shop", buffer=3)
    model.add_link("cut", "shop", forward=0)
    model.add_link("shop", "downstream")
    model.add_firm("stranger", failure=0.5)
    result = rp.diagnose(model, evidence={("shop", 3): DOWN}, engine=engine, seed=1)
    assert set(result.causes.index) == {"near", "shop"}
    assert result.undecided == []
    assert not {"stranger", "downstream", "cut", "stocked"} & set(result.check_next.index)
    aimed = rp.diagnose(model, evidence={("shop", 3): DOWN}, target="shop", engine=engine, seed=1)
    assert "near" in aimed.check_next.index
    assert not {"stranger", "cut"} & set(aimed.check_next.index)


def test_diagnosis_on_a_real_chain(public_data):
    figures = {"periods": 12, "forward": 0.3, "failure": 0.01, "recovery": 0.5}
    model = rp.load(public_data / "willems/24_links.csv", **figures)
    result = rp.diagnose(model, evidence={("Dist_0036", 6): DOWN}, seed=1)
    steps = nx.shortest_path_length(model.to_networkx(), target="Dist_0036")
    assert len(result.causes) > 1
    for firm, cause in result.causes.iterrows():
        assert cause["period"] + steps[firm] <= 6
        assert abs(cause["blame"]) > 2 * cause["blame_stderr"]
    assert set(result.check_next.index) <= steps.keys()


@pytest.mark.parametrize("engine", ["exact", "sampling"])
def test_twins_are_named_together_and_bystanders_not_at_all(engine):
    model = rp.Model(6, failure=0.05, recovery=0.5, forward=0.8)
    model.add_firm("plant", value=10, failure=0, recovery=1)
    model.add_firm("bystander")
    options = []
    for twin in ("castor", "pollux"):
        model.add_link(twin, "plant")
        options.append({"name": twin, "cost": 1, "firms": [{"name": twin, "failure": 0.01}]})
    run = {"engine": engine, "seed": 1}
    report = rp.build_report(model, options=options, budget=1, **run)
    for lead in ("matter most", "route of trouble", "most worth checking", "Within a budget"):
        (sentence,) = [text for text in report.findings if lead in text]
        assert "castor" in sentence
        assert "pollux" in sentence
    for result in (report.ranking, report.sensitivity, rp.influence(model, "plant", **run)):
        assert "bystander" not in repr(result)


def test_an_option_whose_gain_is_noise_is_not_bought():
    model = rp.Model(6, failure=0.2, recovery=0.5, forward=0.8)
    model.add_firm("plant", value=10)
    model.add_link("old", "plant")
    swap = {
        "name": "the same under another name",
        "cost": 1,
        "firms": [{"name": "new"}],
        "links": [{"supplier": "new", "customer": "plant"}],
        "remove_links": [{"supplier": "old", "customer": "plant"}],
    }
    runs = [rp.mitigate(model, [swap], budget=1, engine="sampling", seed=2 * n) for n in range(30)]
    assert sum(bool(run.chosen) for run in runs) <= 3  # 1 run in 80 is expected to; 1 in 2 won
