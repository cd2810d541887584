"""Blame, the most probable explanation, and whom to check."""

import networkx as nx
import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.helpers import DOWN, UP, every_engine
from tests.analysis.ripple.helpers import possible_model, stderr_of
from tests.reference import Enumeration, assert_within_errors
from tests.seeds import seeds


@every_engine
def test_diagnosis_blames_the_origin_not_the_victim(engine):
    model = rp.Model(4, recovery=0.5, forward=1)
    model.add_firm("mine", failure=0.02)
    model.add_firm("bystander", failure=0.3)
    model.add_firm("mill", failure=0.001)
    model.add_link("mine", "mill")
    model.add_link("mill", "shop")
    result = rp.diagnose(
        model, evidence={("shop", 2): UP, ("shop", 3): DOWN}, engine=engine, seed=1
    )
    cause = result.causes.iloc[0]
    assert cause.name == "mine"
    assert cause["period"] == 1
    by_hand = 0.02 / (1 - 0.98 * 0.999)
    assert_within_errors(cause["probability"], stderr_of(cause, "probability"), by_hand)
    first_down = result.explanation.groupby("firm")["first_period"].min()
    assert first_down.to_dict() == {"mine": 1, "mill": 2, "shop": 3}
    aimed = rp.diagnose(model, evidence={("shop", 2): UP}, target="shop", engine=engine, seed=1)
    assert aimed.check_next.index[0] == "mill"


@pytest.mark.parametrize("seed", seeds(18))
def test_most_probable_explanation(seed):
    document, scenario = possible_model(seed)
    last = {
        "firm": "f0",
        "period": document["periods"] - 1,
        "likelihood": list(range(1, len(document["states"]) + 1)),
    }
    scenario["evidence"].append(last)
    truth = Enumeration(document, scenario)
    model = rp.Model.from_dict(document)
    for engine in ("exact", "sampling"):
        result = rp.diagnose(model, scenario=scenario, engine=engine, seed=seed)
        story = np.zeros_like(truth.histories[0])
        for firm, state, first, until in result.explanation.to_numpy():
            story[first : until + 1, truth.index[firm]] = document["states"].index(state)
        chance = truth.weights[(truth.histories == story).all(axis=(1, 2))].item()
        assert result.explanation_exact == (engine == "exact")
        assert result.explanation_probability == pytest.approx(
            chance, rel=1e-9 if result.exact else 0.1
        )
        assert chance >= truth.weights.max() * (1 - 1e-9 if result.exact else 0.5)


@pytest.mark.slow
@every_engine
def test_diagnosis_names_only_what_can_have_mattered(engine):
    model = rp.Model(6, failure=0.1, recovery=0.5, forward=0.8)
    model.add_link("near", "shop")
    model.add_link("slow", "shop", lag=3)
    model.add_link("stocked", "shop", buffer=3)
    model.add_link("cut", "shop", forward=0)
    model.add_link("shop", "downstream")
    model.add_firm("stranger", failure=0.5)
    result = rp.diagnose(model, evidence={("shop", 3): DOWN}, engine=engine, seed=1)
    assert set(result.causes.index) == {"near", "shop"}
    assert result.undecided == []
    assert not {"stranger", "downstream", "cut", "stocked"} & set(result.check_next.index)
    aimed = rp.diagnose(model, evidence={("shop", 3): DOWN}, target="shop", engine=engine, seed=1)
    assert "near" in aimed.check_next.index
    assert not {"stranger", "cut"} & set(aimed.check_next.index)


@pytest.mark.slow
def test_diagnosis_on_a_real_chain(public_data):
    figures = {"periods": 12, "forward": 0.3, "failure": 0.01, "recovery": 0.5}
    model = rp.load(public_data / "willems/24_links.csv", **figures)
    result = rp.diagnose(model, evidence={("Dist_0036", 6): DOWN}, seed=1)
    steps = nx.shortest_path_length(model.to_networkx(), target="Dist_0036")
    assert len(result.causes) > 1
    for firm, cause in result.causes.iterrows():
        assert cause["period"] + steps[firm] <= 6
        assert abs(cause["blame"]) > 2 * cause["blame_stderr"]
    assert set(result.check_next.index) <= steps.keys()
