"""Both engines against reference answers, enumeration and the published equations."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.engines.exact.tree import JunctionTree
from tests.reference import Enumeration, assert_marginals, assert_within_errors, cases, random_model

CASES = cases("infer")
ENGINES = ["exact", "sampling"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", CASES)
def test_reference_answers(name, engine):
    case = CASES[name]
    model, expected = rp.Model.from_dict(case["model"]), case["expected"]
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


@pytest.mark.parametrize("seed", range(90))
def test_random_models_match_enumeration(seed):
    document, scenario = random_model(seed)
    truth, model = Enumeration(document, scenario), rp.Model.from_dict(document)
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


@pytest.mark.parametrize("seed", range(60))
def test_each_exact_plan_matches_enumeration(seed):
    document, scenario = random_model(seed)
    truth = Enumeration(document, scenario)
    if truth.evidence == 0:
        scenario["evidence"] = []
        truth = Enumeration(document, scenario)
    case = Case(rp.Model.from_dict(document), scenario)
    everyone = np.arange(len(case.names))
    for plan in (
        InterfaceAlgorithm(case.network, case.query, everyone, 1e9),
        JunctionTree(case.network, case.query, everyone, range(case.periods), 1e9),
    ):
        marginals = np.zeros((case.periods, len(everyone), len(case.states)))
        assert plan.calibrate(marginals, np.float64) == pytest.approx(
            np.log(truth.evidence), abs=1e-9
        )
        np.testing.assert_allclose(marginals.swapaxes(0, 1), truth.marginals(), atol=1e-12)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(12))
def test_filtering_uses_only_the_evidence_so_far(seed, engine):
    document, _ = random_model(seed)
    size, periods = len(document["states"]), range(document["periods"])
    evidence = [
        {"firm": f"f{t % 2}", "period": t, "likelihood": np.geomspace(0.05, 1, size).tolist()}
        for t in periods
        if t != 1
    ]
    truth = [
        Enumeration(document, {"evidence": [e for e in evidence if e["period"] <= t]}).marginals()[
            :, t
        ]
        for t in periods
    ]
    model = rp.Model.from_dict(document)
    result = rp.infer(model, evidence=evidence, filtering=True, engine=engine, seed=seed)
    assert_marginals(result, np.swapaxes(truth, 0, 1))


@pytest.mark.parametrize("engine", ENGINES)
def test_equations_3_1_and_3_2_of_li_2021(engine):
    forward, backward, recovery = {"k1": 0.3, "k2": 0.55}, {"j1": 0.2, "j2": 0.7}, 0.6
    model = rp.Model(periods=2, recovery=recovery)
    for supplier, rate in forward.items():
        model.add_link(supplier, "i", forward=rate)
    for customer, rate in backward.items():
        model.add_link("i", customer, forward=0.9, backward=rate)
    rates = forward | backward
    for down in itertools.product([0, 1], repeat=5):
        start = {(name, 0): state for name, state in zip(["i", *rates], down, strict=True)}
        spared = np.prod([1 - rate for name, rate in rates.items() if start[name, 0]])
        result = rp.infer(model, do=start, engine=engine, seed=2)
        column, truth = ("operational", recovery * spared) if down[0] else ("disrupted", 1 - spared)
        error = 0 if result.exact else result.stderr.loc[("i", 1), column]
        assert_within_errors(result.marginals.loc[("i", 1), column], error, truth)


def _ring(periods):
    model = rp.Model(
        periods, failure=0.05, recovery=0.4, forward=0.5, backward=0.2, value=10, initial=0.1
    )
    for supplier, customer in ("ab", "bc", "cd", "ad"):
        model.add_link(supplier, customer)
    return model


@pytest.mark.parametrize(
    "evidence",
    [
        {},
        {("d", 5): "disrupted"},
        {("d", 1): "disrupted", ("a", 2): "disrupted", ("c", 3): "operational"}
        | {("b", 4): "disrupted", ("d", 5): "operational", ("c", 6): "disrupted"},
    ],
    ids=["none", "one", "resampled"],
)
def test_95_percent_intervals_cover_95_percent(evidence):
    model, runs = _ring(8), 400
    truth = rp.infer(model, evidence=evidence, engine="exact")
    cells, totals = [], []
    for seed in range(runs):
        run = rp.infer(
            model, evidence=evidence, engine="sampling", samples=2048, seed=seed, threads=1
        )
        errors = run.stderr.to_numpy()
        gaps = np.abs(run.marginals.to_numpy() - truth.marginals.to_numpy())
        cells.append((gaps <= 1.96 * errors)[errors > 0].mean())
        totals.append(abs(run.teu - truth.teu) <= 1.96 * run.teu_stderr)
    assert 0.935 <= np.mean(cells) <= 0.965
    assert abs(np.mean(totals) - 0.95) <= 3 * np.sqrt(0.95 * 0.05 / runs)


@pytest.mark.parametrize("engine", ENGINES)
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


def test_auto_is_exact_where_cheap_and_says_which():
    assert rp.infer(_ring(8)).engine == "exact"
    wide = rp.Model(10, failure=0.1, recovery=0.4, forward=0.5)
    for i, j in itertools.combinations(range(40), 2):
        wide.add_link(i, j)
    result = rp.infer(wide)
    assert (result.engine, result.exact) == ("sampling", False)
    assert rp.infer(wide, seed=result.seed).marginals.equals(result.marginals)
    assert rp.check(wide).engine == "sampling"


def test_few_effective_samples_are_warned_of():
    with pytest.warns(rp.RippleWarning, match="unreliable"):
        result = rp.infer(
            _ring(8), evidence={("d", 5): "disrupted"}, engine="sampling", samples=64, seed=1
        )
    assert result.to_dict()["warnings"]
