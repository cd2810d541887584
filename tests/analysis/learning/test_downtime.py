"""A learned model invents no outages, and says how its downtime compares with the records'."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.learning.simulation import one_outage, tiers
from tests.learning_truth import Truth

POOLING = pytest.mark.parametrize("pool", [True, False], ids=["pooled", "unpooled"])


def downtime_ratio(links, setting, pool, seed):
    rng = np.random.default_rng(seed)
    truth = Truth.on(links, rng, **setting)
    records = truth.records(rng, gaps=setting.get("gaps", 0))
    given = links if setting.get("linked", True) else None
    learned = rp.learn(records, given, pool=pool, seed=seed)
    return Truth.of(learned.model).downtime(rng) / truth.downtime(rng)


@pytest.mark.slow
@POOLING
@pytest.mark.parametrize(
    "setting", [{}, {"backward": 0.1}, {"size": 3}, {"linked": False, "failure": 0.005}], ids=str
)
def test_downtime_is_near_the_truth(setting, pool):
    assert 1 / 1.5 < downtime_ratio(tiers(), setting, pool, seed=0) < 1.5


@pytest.mark.slow
def test_gaps_invent_no_outages():
    assert 1 / 1.5 < downtime_ratio(tiers(30), {"gaps": 0.3, "failure": 0.02}, False, seed=0) < 1.5


@pytest.mark.slow
@POOLING
@pytest.mark.parametrize("backward", [0, 0.05])
@pytest.mark.parametrize(("chain", "seeds"), [(10, 3), (24, 1)])
def test_downtime_on_real_chains(public_data, chain, seeds, backward, pool):
    links = rp.load(public_data / "willems" / f"{chain}_links.csv")
    for seed in range(seeds):
        assert 1 / 1.5 < downtime_ratio(links, {"backward": backward}, pool, seed) < 1.5


@pytest.mark.slow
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


def test_downtimes_that_differ_get_a_warning():
    links = rp.Model()
    links.add_firm("chip", failure=0.3, recovery=0.3)
    links.add_link("chip", "plant", forward=0.9)
    with pytest.warns(rp.RippleWarning, match="2% in the records, so the model may overstate"):
        rp.learn(one_outage(), links)
