"""A learned model keeps the effects that its records show, and no others."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.learning.simulation import tiers
from tests.learning_truth import Truth

POOLING = pytest.mark.parametrize("pool", [True, False], ids=["pooled", "unpooled"])


@pytest.mark.slow
@POOLING
def test_barely_exposed_links_show_their_effect_together(pool):
    rng = np.random.default_rng(0)
    links = tiers()
    truth = Truth.on(links, rng)
    result = rp.learn(truth.records(rng), links, pool=pool)
    learned = Truth.of(result.model)
    rows = result.parameters
    cases = rows.loc[rows["field"] == "forward", "cases"]
    assert cases.median() < 3
    assert learned.forward.mean() == pytest.approx(0.3, abs=4 * np.sqrt(0.3 * 0.7 / cases.sum()))
    assert not learned.backward.any()
    assert (rows.loc[rows["field"] == "backward", "low"] == 0).all()
    assert result.notes == [
        "The records support no backward effect on 240 of 240 links, so it is 0 there."
    ]


@pytest.mark.slow
@POOLING
@pytest.mark.parametrize("field", ["forward", "backward"])
def test_one_strong_link_among_zeros_is_kept(field, pool):
    rng = np.random.default_rng(0)
    links = tiers(20)
    truth = Truth.on(links, rng, forward=0, failure=0.05)
    getattr(truth, field)[5] = 0.8
    learned = Truth.of(rp.learn(truth.records(rng, periods=300), links, pool=pool).model)
    assert getattr(learned, field)[5] == pytest.approx(0.8, abs=0.25)
    assert np.count_nonzero([learned.forward, learned.backward]) <= 2


@pytest.mark.slow
def test_a_weak_effect_on_a_busy_supplier_is_not_taken_for_its_own_failures():
    rng = np.random.default_rng(0)
    links = rp.Model()
    for part in range(10):
        for plant in range(40):
            links.add_link(f"part {part}", f"plant {(plant + 8 * part) % 100}")
    truth = Truth.on(links, rng, backward=0.01, failure=0.005)
    learned = Truth.of(rp.learn(truth.records(rng, periods=200), links).model)
    assert 0.005 < learned.backward.mean() < 0.02


@POOLING
def test_records_without_trouble_give_a_model_with_hardly_any(pool):
    rng = np.random.default_rng(0)
    links = tiers(20)
    result = rp.learn(Truth.on(links, rng, failure=0).records(rng), links, pool=pool)
    assert result.downtime["model"] < 0.001
    assert not result.model.links[["forward", "backward"]].to_numpy().any()
