"""Noise is never shown as a finding, and equals are named together."""

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from ripple_prob.analysis.significance import findings, leaders
from tests.analysis.helpers import every_engine
from tests.reference import assert_within_errors


def test_pure_noise_is_rarely_a_finding():
    tables = np.random.default_rng(0).normal(size=(400, 300))
    found = [len(findings(pd.DataFrame({"x": row, "x_stderr": 1.0}), "x")) > 0 for row in tables]
    assert_within_errors(np.mean(found), np.sqrt(0.05 * 0.95 / 400), 0.05)
    table = pd.DataFrame({"x": [10, 9, 5], "x_stderr": 1.0}, ["a", "b", "c"])
    assert leaders(table, "x") == ["a", "b"]


@pytest.mark.slow
@every_engine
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
