"""The cascade as a dynamic Bayesian network."""

import pytest

import ripple_prob as rp
from ripple_prob import pgm
from tests.analysis.cascade.networks import worked_case


def test_the_graphical_model_of_the_worked_case():
    model, rule = worked_case()
    dbn = rp.cascade_network(model, "a", rule=rule)
    prior = pgm.infer(dbn)
    assert prior.marginal("state r")["failed"].tolist() == pytest.approx([0, 0, 0.6, 0.6])
    assert prior.marginal("load m").loc[1].to_dict() == pytest.approx(
        {"0": 0.6, "5.889189189": 0.16, "6.7": 0.24, "8": 0}
    )
    seen = pgm.infer(dbn, evidence={("state r", 2): "standing"})
    assert seen.marginal("lfsn").loc[3, "6"] == pytest.approx(0.4)
