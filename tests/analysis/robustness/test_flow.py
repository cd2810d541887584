"""Flows against linear programmes."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.analysis.robustness import solver, solving
from tests.analysis.robustness.linear_programme import best_flow
from tests.seeds import seeds


def fractional_network(seed):
    """A model's document, in which no quantity or cost is a round number."""
    generator = np.random.default_rng(seed)
    document = rp.networks.random(14, 35, seed=seed).to_dict()
    for number, firm in enumerate(document["firms"]):
        chances = {
            "supply": 1 if number == 0 else 0.4,
            "demand": 1 if number == 1 else 0.5,
            "throughput": 0.7,
            "extra_cost": 0.4,
        }
        for field, chance in chances.items():
            if generator.random() < chance:
                firm[field] = generator.random() / 3
    for link in document["links"]:
        link["cost"] = generator.random() / 700
    return document


@pytest.mark.parametrize("seed", seeds(15))
def test_fractional_flows(seed):
    document = fractional_network(seed)
    model = rp.Model.from_dict(document)
    result = rp.robustness(model)
    units, cost = best_flow(document["firms"], document["links"])
    assert result.units_delivered == pytest.approx(units, rel=1e-7)
    assert result.units_delivered * result.delivery_cost == pytest.approx(cost, rel=1e-7)

    paid = result.flows.merge(model.links).eval("units * cost").sum()
    for firm in document["firms"]:
        paid += result.extra_throughput["units"].get(firm["name"], 0) * firm.get("extra_cost", 0)
    assert paid == pytest.approx(cost, rel=1e-6)


def lane(supply, demand, throughput=None, **link):
    model = rp.Model()
    model.add_firm("mine", supply=supply, throughput=throughput)
    model.add_firm("shop", demand=demand)
    model.add_link("mine", "shop", cost=2, **link)
    return model


@pytest.mark.parametrize("small", [125, 0.0375])
@pytest.mark.parametrize("huge", [1e13, 1e15, 1e99])
@pytest.mark.parametrize("limit", ["supply", "demand", "throughput", "capacity"])
def test_a_huge_figure_for_no_limit_rounds_nothing_away(limit, huge, small):
    model = lane(**{"supply": huge, "demand": huge, limit: small})
    result = rp.robustness(model)
    assert (result.units_delivered, result.delivery_cost) == (small, 2)
    assert not result.method.warnings
    assert rp.fortify(model).links["units_lost"].tolist() == [small]


def test_small_flows_beside_huge_ones_get_a_warning_and_count_once_alone():
    model = lane(1e15, 1e16)
    model.add_firm("pit", supply=125)
    model.add_link("pit", "shop")
    with pytest.warns(rp.RippleWarning, match="quantities span too many digits"):
        assert rp.robustness(model, "mine").units_delivered == 125


@pytest.mark.slow
def test_a_process_of_its_own_finds_the_same_flow_and_is_not_needed(monkeypatch, tmp_path):
    model = rp.Model.from_dict(fractional_network(0))
    expected = rp.robustness(model).to_dict()
    monkeypatch.setattr(solving, "_MOST_ARCS_IN_PROCESS", 0)
    with monkeypatch.context() as only_apart:
        only_apart.delattr(solver, "solve")
        assert rp.robustness(model).to_dict() == expected
    monkeypatch.setattr(solving.sys, "executable", str(tmp_path / "no_python"))
    assert rp.robustness(model).to_dict() == expected
