"""A learned model keeps the effects that its records show, and invents no outages."""

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from tests.learning_truth import Truth

POOLING = pytest.mark.parametrize("pool", [True, False], ids=["pooled", "unpooled"])


def tiers(width=60):
    """Three tiers, in which each firm supplies two of the next."""
    links = rp.Model()
    for tier in range(2):
        for place in range(width):
            for step in (0, 7):
                links.add_link(f"{tier}-{place}", f"{tier + 1}-{(place + step) % width}")
    return links


def downtime_ratio(links, setting, pool, seed):
    rng = np.random.default_rng(seed)
    truth = Truth.on(links, rng, **setting)
    records = truth.records(rng, gaps=setting.get("gaps", 0))
    given = links if setting.get("linked", True) else None
    learned = rp.learn(records, given, pool=pool, seed=seed)
    return Truth.of(learned.model).downtime(rng) / truth.downtime(rng)


@POOLING
@pytest.mark.parametrize(
    "setting", [{}, {"backward": 0.1}, {"size": 3}, {"linked": False, "failure": 0.005}], ids=str
)
def test_downtime_is_near_the_truth(setting, pool):
    assert 1 / 1.5 < downtime_ratio(tiers(), setting, pool, seed=0) < 1.5


def test_gaps_invent_no_outages():
    assert 1 / 1.5 < downtime_ratio(tiers(30), {"gaps": 0.3, "failure": 0.02}, False, seed=0) < 1.5


@POOLING
@pytest.mark.parametrize("backward", [0, 0.05])
@pytest.mark.parametrize(("chain", "seeds"), [(10, 3), (24, 1)])
def test_downtime_on_real_chains(public_data, chain, seeds, backward, pool):
    links = rp.load(public_data / "willems" / f"{chain}_links.csv")
    for seed in range(seeds):
        assert 1 / 1.5 < downtime_ratio(links, {"backward": backward}, pool, seed) < 1.5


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


def test_a_weak_effect_on_a_busy_supplier_is_not_taken_for_its_own_failures():
    rng = np.random.default_rng(0)
    links = rp.Model()
    for part in range(10):
        for plant in range(40):
            links.add_link(f"part {part}", f"plant {(plant + 8 * part) % 100}")
    truth = Truth.on(links, rng, backward=0.01, failure=0.005)
    learned = Truth.of(rp.learn(truth.records(rng, periods=200), links).model)
    assert 0.005 < learned.backward.mean() < 0.02


def test_the_reported_downtime_is_that_of_the_model():
    rng = np.random.default_rng(0)
    links = tiers(20)
    records = Truth.on(links, rng, backward=0.1).records(rng)
    result = rp.learn(records, links)
    runs = (Truth.of(result.model).simulate(rng, runs=2000) > 0).mean(axis=(0, 2))
    error = np.hypot(result.downtime["model_stderr"], runs.std() / np.sqrt(len(runs)))
    assert result.downtime["model"] == pytest.approx(runs.mean(), abs=4 * error)
    assert result.downtime["records"] == pytest.approx((records["state"] == "disrupted").mean())
    assert result.exact
    assert rp.learn(records, links).to_dict() == result.to_dict()


def one_outage(firm="plant"):
    states = ["operational"] * 50 + ["disrupted"] * 2 + ["operational"] * 48
    return pd.DataFrame({"firm": firm, "period": range(100), "state": states})


def test_downtimes_that_differ_get_a_warning():
    links = rp.Model()
    links.add_firm("chip", failure=0.3, recovery=0.3)
    links.add_link("chip", "plant", forward=0.9)
    with pytest.warns(rp.RippleWarning, match="2% in the records, so the model may overstate"):
        rp.learn(one_outage(), links)


def test_a_part_has_one_strength_though_a_source_has_no_records():
    links = rp.Model()
    links.add_link("a", "plant", part="chip")
    links.add_link("b", "plant", part="chip", forward=0.99)
    result = rp.learn(pd.concat([one_outage(), one_outage("a")]), links)
    assert result.model.links["forward"].nunique() == 1
    assert any("Some sources of ['chip at plant']" in note for note in result.notes)
    assert 0.02 / 1.5 < result.downtime["model"] < 0.02 * 2


@POOLING
def test_records_without_trouble_give_a_model_with_hardly_any(pool):
    rng = np.random.default_rng(0)
    links = tiers(20)
    result = rp.learn(Truth.on(links, rng, failure=0).records(rng), links, pool=pool)
    assert result.downtime["model"] < 0.001
    assert not result.model.links[["forward", "backward"]].to_numpy().any()
