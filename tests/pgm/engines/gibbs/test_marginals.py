"""Weekly reports at real size: a reference answer, and calibration on simulated truths."""

import json
import math

import numpy as np
import pytest

import ripple_prob as rp
from benchmarks.hard_models import hard_case
from benchmarks.weekly_reports import weekly_reports
from tests.pgm.engines.models import DOWN
from tests.reference import cases

BINS = [0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.01]


@pytest.mark.slow
def test_300_firms_and_2340_reports():
    case = cases("weekly")["weekly_300"]
    model = rp.Model.from_dict(case["model"])
    result = rp.infer(model, scenario=case["scenario"], seed=1)
    reference = np.ravel([case["expected"]["disrupted"][name] for name in model.names])
    assert (result.engine, result.warnings) == ("gibbs", ())
    assert np.sqrt(np.mean((result.marginals[DOWN] - reference) ** 2)) < 0.01
    answer = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert answer["log_evidence"] is None
    assert "not estimated" in repr(result)
    assert answer["chains"] == 8
    assert 1 <= answer["r_hat"] < 1.1


@pytest.mark.slow
@pytest.mark.parametrize(("firms", "truths"), [(30, 10), (300, 2), (2000, 1)])
def test_of_the_cells_given_p_about_p_were_down(firms, truths):
    given = []
    ignoring = []
    down = []
    for seed in range(truths):
        weeks = weekly_reports(firms, seed)
        for chances, evidence in ((given, weeks.evidence), (ignoring, None)):
            result = rp.infer(weeks.model, evidence=evidence, seed=seed, memory=1)
            chances += result.marginals[DOWN].to_numpy()[weeks.hidden.ravel()].tolist()
        down += weeks.down[weeks.hidden].tolist()
    given, ignoring, down = np.array([given, ignoring, down])
    assert np.mean((given - down) ** 2) < 0.85 * np.mean((ignoring - down) ** 2)
    bins = np.digitize(given, BINS)
    for number in np.unique(bins):
        chances = given[bins == number]
        # An outage spans about three cells, which are then down together.
        error = math.sqrt(3 * (chances * (1 - chances)).sum()) / len(chances)
        assert abs(down[bins == number].mean() - chances.mean()) < 4 * error


@pytest.mark.slow
def test_the_evidence_has_a_rough_probability_while_a_filter_survives():
    model, evidence = hard_case("weak links", 0)
    truth = rp.infer(model, evidence=evidence, engine="exact").log_evidence
    estimate = rp.infer(model, evidence=evidence, engine="gibbs", seed=1).log_evidence
    assert estimate == pytest.approx(truth, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("samples", [2, 100, 1000, 3000, 30_000])
def test_any_number_of_samples(samples):
    model, evidence = hard_case("weak links", 0)
    truth = rp.infer(model, evidence=evidence, engine="exact")
    result = rp.infer(model, evidence=evidence, engine="gibbs", samples=samples, seed=1)
    assert result.samples == samples
    assert abs(result.teu - truth.teu) < 4.5 * result.teu_stderr
