"""A filter that has lost the true explanation of plain evidence says so."""

import pytest

import ripple_prob as rp
from ripple_prob import pgm
from ripple_prob.pgm.engines.particle import lost_weight

pytestmark = pytest.mark.slow


def hidden_chain(periods, flip):
    net = pgm.DBN(periods)
    net.add_variable("state", 2)
    net.add_variable("report", 2)
    net.add_factor("state", pgm.Table([0.5, 0.5]))
    moves = [[1 - flip, flip], [flip, 1 - flip]]
    net.add_factor("state", pgm.Table(moves, [("state", 1)]), start=1)
    net.add_factor("report", pgm.Table([[0.6, 0.4], [0.4, 0.6]], ["state"]))
    return net


def turning(periods):
    return {("report", period): int(period >= 60) for period in range(periods)}


@pytest.mark.parametrize("periods", [140, 220])
def test_a_rare_switch_that_only_many_reports_show(periods):
    net = hidden_chain(periods, flip=1e-9)
    exact = pgm.infer(net, evidence=turning(periods), engine="exact")
    with pytest.warns(rp.RippleWarning, match="miss histories that hold about (99|100)%"):
        sampled = pgm.infer(net, evidence=turning(periods), engine="sampling", seed=1)
    assert abs(sampled.probabilities - exact.probabilities).max() > 0.9


def test_a_filter_that_lost_nothing_does_not_warn():
    net = hidden_chain(140, flip=0)
    exact = pgm.infer(net, evidence=turning(140), engine="exact")
    sampled = pgm.infer(net, evidence=turning(140), engine="sampling", seed=1)
    assert not sampled.method.warnings
    assert sampled.probabilities == pytest.approx(exact.probabilities, abs=0.01)


def test_ordinary_evidence_needs_no_second_estimate(monkeypatch):
    monkeypatch.delattr(lost_weight, "sampled_log_evidence")
    net = hidden_chain(10, flip=0.3)
    sampled = pgm.infer(net, evidence=turning(10), engine="sampling", seed=1)
    assert not sampled.method.warnings
