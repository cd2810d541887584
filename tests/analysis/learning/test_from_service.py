"""A hidden chain and a service table are recovered from records of service."""

import sys

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from tests.analysis.learning.simulation import draw, simulate, table


@pytest.mark.slow
def test_hidden_states_from_service_levels():
    rng = np.random.default_rng(3)
    chain = np.array([[0.92, 0.08], [0.25, 0.75]])
    service = np.array([[0.03, 0.12, 0.85], [0.7, 0.22, 0.08]])
    states = simulate(np.array([chain] * 40), [], 120, rng)
    levels = draw(service[states], rng)
    kept = rng.random(states.shape) > 0.1
    result = rp.learn(table(levels, ["low", "medium", "high"], kept, "service"), seed=1)

    rows = result.parameters
    truths = [0.08, 0.25, *service[:, ::-1].ravel()]
    widths = rows["high"] - rows["low"]
    stderr = widths / 3.92
    assert (np.abs(rows["estimate"] - truths) < 3.5 * stderr).all()
    assert widths.max() < 0.15

    failure, recovery = rows["estimate"].iloc[:2]
    assert result.downtime["model"] == pytest.approx(failure / (failure + recovery), rel=0.01)
    assert 1 / 1.5 < result.downtime["records"] / states.mean() < 1.5
    assert "(inferred from service)" in repr(result)

    is_down = (result.decoded["state"] == "disrupted").unstack("firm")
    decoded = is_down.rename(columns=int).sort_index(axis=1).to_numpy()
    assert (decoded == states).mean() > 0.88
    after_low_service = rp.infer(result.model, firms="0", evidence={("0", 0): "low"})
    assert after_low_service.marginals.loc[("0", 0), "disrupted"] > 0.8


def test_without_pomegranate_the_feature_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pomegranate.hmm", None)
    with pytest.raises(rp.MissingExtraError, match=r"\[hmm\]"):
        rp.learn(pd.DataFrame({"firm": "a", "period": [0, 1], "service": ["low", "high"]}))
