"""The ranking of what to fortify, against removing each firm and link by itself."""

import pytest

import ripple_prob as rp
from tests.reference import cases


@pytest.mark.slow
def test_fortification_agrees_with_single_removals():
    model = rp.Model.from_dict(cases("robustness")["robustness_0"]["model"])
    ranked = rp.fortify(model)
    intact = rp.robustness(model)
    for firm, units_lost in ranked.firms["units_lost"].items():
        without = rp.robustness(model, firm)
        assert units_lost == pytest.approx(intact.units_delivered - without.units_delivered)
    for link, cost_added in ranked.links["cost_added"].items():
        without = rp.robustness(model, remove_links=[link])
        assert cost_added == pytest.approx(without.delivery_cost - intact.delivery_cost, abs=1e-9)


def test_a_spare_supplier_is_not_ranked():
    model = rp.Model()
    model.add_firm("cheap", supply=8)
    model.add_firm("spare", supply=8)
    model.add_firm("shop", demand=8)
    model.add_link("cheap", "shop", cost=1)
    model.add_link("spare", "shop", cost=3)
    result = rp.fortify(model)
    assert result.firms.index.tolist() == ["shop", "cheap", "spare"]
    assert result.firms.loc["cheap", "cost_added"] == 2
    assert "Not ranked: 1 firm whose loss harms nothing else." in result.summary()
