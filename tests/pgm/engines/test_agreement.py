"""The engines against reference answers, enumeration and the published equations."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp
from tests.pgm.engines.models import ENGINES, down, every_engine
from tests.reference import Enumeration, assert_marginals, assert_within_errors, cases, random_model
from tests.seeds import seeds

CASES = cases("infer")


@every_engine
@pytest.mark.parametrize("name", CASES)
def test_reference_answers(name, engine):
    case = CASES[name]
    model = rp.Model.from_dict(case["model"])
    expected = case["expected"]
    answer = rp.infer(
        model, scenario=case["scenario"], engine=engine, samples=30_000, seed=1
    ).to_dict()
    assert answer["exact"] == (engine == "exact")
    for key in ("marginals", "service"):
        assert answer[key].keys() == expected[key].keys()
    assert answer["teu"]["firms"].keys() == expected["teu"]["firms"].keys()
    for firm, truth in expected["marginals"].items():
        errors = np.array(answer.get("stderr", {}).get(firm, [[0]]))
        assert_within_errors(answer["marginals"][firm], errors, truth)
        if firm in expected["service"]:
            bound = errors.sum(axis=1, keepdims=True)
            assert_within_errors(answer["service"][firm], bound, expected["service"][firm])
    assert_within_errors(
        answer["teu"]["total"], answer["teu"].get("stderr", 0), expected["teu"]["total"]
    )
    assert_within_errors(answer["health"], answer.get("health_stderr", 0), expected["health"])
    if engine == "exact":
        assert answer["teu"]["firms"] == pytest.approx(expected["teu"]["firms"], abs=1e-9)


@pytest.mark.parametrize("seed", seeds(90))
def test_random_models_match_enumeration(seed):
    document, scenario = random_model(seed)
    truth = Enumeration(document, scenario)
    model = rp.Model.from_dict(document)
    for engine in ENGINES:
        if truth.evidence == 0:
            with pytest.raises(rp.ImpossibleEvidenceError):
                rp.infer(model, scenario=scenario, engine=engine, seed=seed)
            continue
        result = rp.infer(model, scenario=scenario, engine=engine, seed=seed)
        assert_marginals(result, truth.marginals())
        assert_within_errors(result.teu, result.teu_stderr or 0, truth.teu())
        slack = 0 if result.exact else result.effective_samples**-0.5
        assert_within_errors(result.log_evidence, slack, np.log(truth.evidence))


@every_engine
@pytest.mark.parametrize("seed", seeds(12))
def test_filtering_uses_only_the_evidence_so_far(seed, engine):
    document, _ = random_model(seed)
    size = len(document["states"])
    periods = range(document["periods"])
    evidence = [
        {"firm": f"f{t % 2}", "period": t, "likelihood": np.geomspace(0.05, 1, size).tolist()}
        for t in periods
        if t != 1
    ]
    truth = []
    for period in periods:
        so_far = [entry for entry in evidence if entry["period"] <= period]
        truth.append(Enumeration(document, {"evidence": so_far}).marginals()[:, period])
    model = rp.Model.from_dict(document)
    result = rp.infer(model, evidence=evidence, filtering=True, engine=engine, seed=seed)
    assert_marginals(result, np.swapaxes(truth, 0, 1))


@pytest.mark.slow
@every_engine
def test_equations_3_1_and_3_2_of_li_2021(engine):
    forward = {"k1": 0.3, "k2": 0.55}
    backward = {"j1": 0.2, "j2": 0.7}
    recovery = 0.6
    model = rp.Model(periods=2, recovery=recovery)
    for supplier, rate in forward.items():
        model.add_link(supplier, "i", forward=rate)
    for customer, rate in backward.items():
        model.add_link("i", customer, forward=0.9, backward=rate)
    rates = forward | backward
    for states in itertools.product([0, 1], repeat=5):
        start = {(name, 0): state for name, state in zip(["i", *rates], states, strict=True)}
        spared = np.prod([1 - rate for name, rate in rates.items() if start[name, 0]])
        result = rp.infer(model, do=start, engine=engine, seed=2)
        up_next = recovery * spared if start["i", 0] else spared
        assert_within_errors(*down(result, "i", 1), 1 - up_next)


@every_engine
def test_chosen_firms_prune_what_cannot_affect_them(engine):
    model = rp.Model(10, failure=0.1, recovery=0.4, forward=0.5, value=1)
    model.add_link("a", "b")
    alone = rp.infer(model, evidence={("b", 9): "disrupted"})
    for i, j in itertools.combinations(range(40), 2):
        model.add_link(f"n{i}", f"n{j}")
    model.add_link("b", "n0")
    result = rp.infer(model, evidence={("b", 9): "disrupted"}, firms="a", engine=engine, seed=1)
    assert_marginals(result, alone.marginals.loc["a"])
    assert_within_errors(result.teu, result.teu_stderr or 0, alone.teu_by_firm["a"])
