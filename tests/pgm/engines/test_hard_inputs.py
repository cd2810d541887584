"""Inputs that break other libraries, each with its right value."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp
from tests.pgm.engines.models import DOWN, UP, down, every_engine, rare_pair
from tests.pgm.engines.reports import (
    AGAINST,
    FOR,
    PRIOR,
    balanced_truth,
)
from tests.reference import Enumeration, assert_marginals, assert_within_errors


def document(periods, names, links, **fields):
    """A model. Each link is a supplier, a customer and, if any, a dict of its own fields."""
    firms = [
        {"name": name, "initial": 0.2, "failure": 0.1, "recovery": 0.5} | fields for name in names
    ]
    links = [
        {"supplier": supplier, "customer": customer, "forward": 0.7} | dict(*more)
        for supplier, customer, *more in links
    ]
    return {"periods": periods, "states": [UP, DOWN], "firms": firms, "links": links}


def assert_enumerated(model, scenario, engine):
    result = rp.infer(rp.Model.from_dict(model), scenario=scenario, engine=engine, seed=3)
    assert_marginals(result, Enumeration(model, scenario).marginals())
    return result


@every_engine
def test_coupled_chains_with_evidence_in_period_0(engine):
    model = document(5, "ab", [("a", "b", {"backward": 0.4})])
    assert_enumerated(model, {"evidence": [{"firm": "b", "period": 0, "state": DOWN}]}, engine)


@every_engine
@pytest.mark.parametrize("parents", ["ab", "ba"])
def test_a_tables_parents_in_either_order(engine, parents):
    risk = {(0, 0): 0.02, (0, 1): 0.3, (1, 0): 0.8, (1, 1): 0.99}  # by the states of a and b
    chances = [risk[pair if parents == "ab" else pair[::-1]] for pair in risk]
    model = rp.Model(1)
    table = {
        "parents": [{"firm": p, "lag": 0} for p in parents],
        "rows": [[1 - p, p] for p in chances],
    }
    model.add_firm("m", table=table)
    model.add_firm("a", initial=0.1)
    model.add_firm("b", initial=0.4)
    truth = 0.9 * 0.6 * 0.02 + 0.9 * 0.4 * 0.3 + 0.1 * 0.6 * 0.8 + 0.1 * 0.4 * 0.99
    assert_within_errors(*down(rp.infer(model, engine=engine, seed=1), "m", 0), truth)


@every_engine
def test_diamond_with_do_on_one_arm_and_evidence_on_the_other(engine):
    scenario = {
        "do": [{"firm": "b", "period": 1, "state": DOWN}],
        "evidence": [{"firm": "c", "period": 1, "state": UP}],
    }
    assert_enumerated(document(3, "abcd", ["ab", "ac", "bd", "cd"]), scenario, engine)


@every_engine
def test_one_supplier_behind_two_sources(engine):
    model = rp.Model(3, recovery=1, forward=1)
    model.add_firm("root", initial=0.3)
    for source in "ab":
        model.add_link("root", source)
        model.add_link(source, "plant", part="chip")
    assert_within_errors(*down(rp.infer(model, engine=engine, seed=1), "plant", 2), 0.3)


@every_engine
@pytest.mark.parametrize(
    "model",
    [document(3, "abcde", ["ab", "cd"]), document(6, "a", []), document(1, "ab", ["ab"])],
    ids=["pieces", "lone", "one period"],
)
def test_degenerate_networks(engine, model):
    assert_enumerated(
        model, {"evidence": [{"firm": "a", "period": 0, "likelihood": [1, 3]}]}, engine
    )


@pytest.mark.slow
def test_a_tree_of_700_firms_is_exact():
    model = rp.Model(4, initial=0.1, failure=0.05, recovery=0.5, forward=0.6)
    for firm in range(1, 700):
        model.add_link((firm - 1) // 3, firm)
    result = rp.infer(model, evidence={("699", 3): DOWN}, engine="exact")
    assert result.exact
    path = ["25", "77", "232", "699"]  # nothing further up can reach period 3
    chain = document(
        4,
        path,
        [(*p, {"forward": 0.6}) for p in itertools.pairwise(path)],
        initial=0.1,
        failure=0.05,
    )
    truth = Enumeration(chain, {"evidence": [{"firm": "699", "period": 3, "state": DOWN}]})
    np.testing.assert_allclose(result.marginals.loc["699"], truth.marginals()[-1], atol=1e-12)


def test_200_suppliers_into_one_plant_seen_down():
    model = rp.Model(2, recovery=0.5, forward=0.3)
    model.add_firm("plant", failure=0.01)
    for supplier in range(200):
        model.add_firm(supplier, initial=0.002)
        model.add_link(supplier, "plant")
    result = rp.infer(model, evidence={("plant", 1): DOWN})
    spared = 1 - 0.002 * 0.3
    truth = 0.002 * (1 - 0.99 * 0.7 * spared**199) / (1 - 0.99 * spared**200)
    assert result.exact
    assert down(result, "17", 0)[0] == pytest.approx(truth, rel=1e-10)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ripple_prob.errors.RippleWarning")
@every_engine
def test_5000_observed_periods(engine):
    periods = 5000
    chain = np.array([[0.9, 0.1], [0.4, 0.6]])
    seen = np.random.default_rng(0).random(periods) < 0.3
    model = rp.Model(periods)
    model.add_firm("hidden", initial=0.2, transition=chain)
    model.add_firm("plant", initial=0.15, transition=[[0.85, 0.15]] * 2)
    model.add_link("hidden", "plant", forward=0.5, lag=0)
    risk = np.array([0.15, 1 - 0.85 * 0.5])  # of the plant, by the hidden state
    belief = np.array([0.8, 0.2])
    log_evidence = 0
    for period, is_down in enumerate(seen):
        if period > 0:
            belief = belief @ chain
        belief = belief * (risk if is_down else 1 - risk)
        log_evidence += np.log(belief.sum())
        belief /= belief.sum()
    evidence = {("plant", t): DOWN if is_down else UP for t, is_down in enumerate(seen)}
    result = rp.infer(model, evidence=evidence, engine=engine, seed=1)
    assert_within_errors(*down(result, "hidden", periods - 1), belief[1])
    assert result.log_evidence == pytest.approx(log_evidence, rel=1e-12 if result.exact else 1e-3)
    assert np.isfinite(result.marginals.to_numpy()).all()


@every_engine
def test_many_reports_on_one_firm(engine):
    model = rp.Model(1)
    model.add_firm("hub", initial=PRIOR, recovery=0)
    evidence = [
        {"firm": "hub", "period": 0, "likelihood": x} for x in [FOR] * 300 + [AGAINST] * 300
    ]
    result = rp.infer(model, evidence=evidence, engine=engine, seed=1)
    expected, log_evidence = balanced_truth(300)
    assert_within_errors(result.marginals, 0 if result.exact else result.stderr, [expected])
    assert result.log_evidence == pytest.approx(log_evidence, rel=1e-9)


def test_a_failure_probability_of_1e_18():
    result = rp.infer(rare_pair(1e-18), engine="exact")
    assert down(result, "plant", 2)[0] == pytest.approx(0.5e-18, rel=1e-12, abs=0)
    seen = rp.infer(rare_pair(1e-18), evidence={("plant", 2): DOWN}, engine="exact")
    assert down(seen, "chip", 1)[0] == pytest.approx(1)


@every_engine
def test_impossible_evidence_is_named(engine):
    evidence = {("chip", 0): UP, ("plant", 1): DOWN, ("chip", 2): UP}
    with pytest.raises(rp.ImpossibleEvidenceError, match="plant@1=disrupted"):
        rp.infer(rare_pair(0.1), evidence=evidence, engine=engine)


@every_engine
def test_evidence_impossible_only_jointly_is_named(engine):
    model = rp.Model(2, recovery=1, forward=1)
    model.add_firm("root", initial=0.5)
    model.add_link("root", "a")
    model.add_link("root", "b")
    with pytest.raises(rp.ImpossibleEvidenceError, match="b@1=operational"):
        rp.infer(model, evidence={("a", 1): DOWN, ("b", 1): UP}, engine=engine)


@every_engine
def test_a_failed_query_leaves_no_trace(engine):
    model = rare_pair(0.1)
    before = model.to_dict()
    first = rp.infer(model, do={("chip", 0): DOWN}, engine=engine, seed=5)
    with pytest.raises(rp.RippleError):
        rp.infer(model, evidence={("plant", 0): DOWN}, engine=engine, seed=5)
    again = rp.infer(model, do={("chip", 0): DOWN}, engine=engine, seed=5)
    assert again.to_dict() == first.to_dict()
    assert model.to_dict() == before


NAMES = ["Plant", "S1", "S11", "007", "NO", "Müller, Söhne & Co"]


@every_engine
def test_awkward_names(engine):
    model = document(2, NAMES, list(itertools.pairwise(NAMES)))
    scenario = {"evidence": [{"firm": name, "period": 1, "state": DOWN} for name in NAMES[1::2]]}
    assert list(assert_enumerated(model, scenario, engine).to_dict()["marginals"]) == NAMES


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ({("plnat", 1): DOWN}, "unknown firm 'plnat'; did you mean 'plant'"),
        ({("plant", 1): "disruptd"}, "unknown state 'disruptd'; did you mean 'disrupted'"),
        (
            {("plant", 3): DOWN},
            "evidence on 'plant', period: found 3, expected a whole number from 0 to 2",
        ),
        ({("plant", -1): DOWN}, "found -1"),
        ({("plant", 1): [0.5, 0.2, 0.1]}, "expected 2 numbers"),
        ({("plant", 1): [0.5, float("nan")]}, "entry 2: found nan"),
        ({("plant", 1): {"service": "low"}}, "no 'service' table"),
        ({"plant": DOWN}, r"expected \(firm, period\)"),
    ],
)
def test_bad_evidence(evidence, message):
    with pytest.raises(rp.ScenarioError, match=message):
        rp.infer(rare_pair(0.1), evidence=evidence)
