"""Evidence weighs the draws. A watched chain has a beta posterior for each of its two chances."""

import pytest
from scipy import stats

import ripple_prob as rp

pytestmark = pytest.mark.slow


def watched(states, **settings):
    """One more period follows the last that was seen, in which the plant is up."""
    model = rp.Model(periods=len(states) + 1, **settings)
    model.add_firm("plant", failure="0..1", recovery="0..1", value=1)
    names = ["operational", "disrupted"]
    return model, {("plant", t): names[int(state)] for t, state in enumerate(states)}


@pytest.mark.parametrize(("rule", "repeats"), [("stock", 1), ("push", 8)], ids=["weak", "strong"])
def test_the_posterior_is_the_conjugate_one(rule, repeats):
    model, evidence = watched("0" + "000110" * repeats, rule=rule)
    result = rp.uncertainty(model, evidence=evidence, draws=128, critical=0, seed=1)
    failure = stats.beta(1 + repeats, 1 + 3 * repeats)
    recovery = stats.beta(1 + repeats, 1 + repeats)
    assert result.weighed
    assert result.effective_draws > 50
    assert abs(result.loss.mean - 2 * repeats - failure.mean()) < 4 * result.loss.mean_stderr
    assert abs(result.loss.high - 2 * repeats - failure.ppf(0.95)) < 4 * result.loss.high_stderr
    assert result.loss.sd == pytest.approx(failure.std(), rel=0.1)
    row = result.drivers.loc["recovery of plant"]
    assert row["given_evidence_low"] == pytest.approx(recovery.ppf(0.05), abs=0.3 * recovery.std())
    assert result.drivers.at["failure of plant", "share"] == pytest.approx(1, abs=0.01)
    assert result.bounds is None


def test_the_particle_filter_weighs_too():
    model, evidence = watched("0000110")
    options = {"engine": "sampling", "samples": 4096, "draws": 64, "critical": 0, "seed": 1}
    result = rp.uncertainty(model, evidence=evidence, **options)
    assert abs(result.loss.mean - 2 - stats.beta(2, 4).mean()) < 4 * result.loss.mean_stderr < 0.15


def test_gibbs_says_that_it_does_not():
    model, evidence = watched("0000110")
    options = {"engine": "gibbs", "samples": 2048, "draws": 16, "critical": 0, "seed": 1}
    with pytest.warns(rp.RippleWarning, match="not weighed by the evidence"):
        result = rp.uncertainty(model, evidence=evidence, **options)
    assert not result.weighed
    assert result.loss.mean == pytest.approx(2.5, abs=0.05)


def test_weights_that_collapse_are_not_used():
    model = rp.Model(periods=12, recovery=0.5)
    for firm in range(10):
        model.add_firm(firm, failure="0..1")
    evidence = {(firm, range(11)): "operational" for firm in range(10)}
    with pytest.warns(rp.RippleWarning, match="it says so much that 32 draws"):
        result = rp.uncertainty(model, evidence=evidence, draws=32, critical=0, seed=1)
    assert not result.weighed
    assert result.loss.mean == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_evidence_can_rule_values_out(lag):
    """Only one lag fits, and it need not be the mean of the range."""
    model = rp.Model(periods=5, recovery=1)
    model.add_firm("chip", initial=1)
    model.add_link("chip", "plant", forward=1, lag="1..3")
    evidence = {("plant", lag): "disrupted"}
    result = rp.uncertainty(model, evidence=evidence, draws=32, critical=0, seed=1)
    assert result.drivers["given_evidence"].tolist() == pytest.approx([lag])
