"""Rankings against enumeration and separate runs."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.helpers import every_engine
from tests.analysis.ripple.helpers import OBSERVED_PAST, SEEN, line, possible_model, stderr_of
from tests.reference import Enumeration, assert_within_errors
from tests.seeds import seeds


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:a shock can explain away")
@every_engine
@pytest.mark.parametrize("seed", seeds(24))
def test_rank_matches_enumeration(seed, engine):
    document, scenario = possible_model(seed)
    result = rp.rank(
        rp.Model.from_dict(document), scenario=scenario, during=[0, 1], engine=engine, seed=seed
    )
    base = Enumeration(document, scenario)
    capacity = np.linspace(1, 0, len(document["states"]))
    for position, firm in enumerate(document["firms"]):
        shock = {"firm": firm["name"], "period": [0, 1], "state": document["states"][-1]}
        shocked = Enumeration(document, scenario | {"do": [*scenario["do"], shock]})
        row = result.ranking.loc[firm["name"]]
        assert (firm["name"] in result.ruled_out) == (shocked.evidence == 0)
        if shocked.evidence:
            lost = ((base.marginals() - shocked.marginals()) @ capacity).sum(axis=1)
            truth = {
                "teu": base.teu() - shocked.teu(),
                "capacity": lost.sum(),
                "ripple": lost.sum() - lost[position],
            }
            for name, value in truth.items():
                assert_within_errors(row[f"{name}_loss"], stderr_of(row, f"{name}_loss"), value)
    assert result.ranking["teu_loss"].dropna().is_monotonic_decreasing


def test_replaying_a_shock_gives_the_very_same_samples_as_a_full_run():
    model = rp.example("ebike")
    run = {"engine": "sampling", "samples": 700, "seed": 3}
    ranking = rp.rank(model, during=[2, 5], state="semi_disrupted", **run).ranking
    base = rp.infer(model, **run).teu
    for firm, loss in ranking["teu_loss"].items():
        assert loss == pytest.approx(
            base - rp.infer(model, do={(firm, (2, 5)): "semi_disrupted"}, **run).teu
        )


def test_timing_of_a_ripple():
    result = rp.ripple(line(), "mine", target="shop", during=1)
    row = result.ranking.iloc[0]
    curve = result.over_time()["teu_loss"]
    assert curve[:6].tolist() == pytest.approx([0, 0, 0, 0, 0, 25])
    assert row["time_to_feel"] == 4
    assert row["peak_period"] == curve.idxmax()
    assert row["peak_loss"] == curve.max()
    alone = rp.ripple(line(), "shop").ranking.iloc[0]
    assert alone["time_to_recover"] == 5  # the first power of a half below 5%


def test_without_utilities_capacity_decides():
    model = line()
    model.update_firm("shop", value=None)
    result = rp.rank(model, ["shop", ["mine", "mill"], "mine"])
    assert result.measure == "capacity"
    assert [row["firm"] for row in result.to_dict()["ranking"]] == ["mine + mill", "mine", "shop"]


@pytest.mark.slow
def test_rank_and_report_look_ahead():
    model = rp.load(OBSERVED_PAST)
    assert rp.rank(model, evidence=SEEN).during == [6]
    safer = {"safer": {"firms": [{"name": "plant", "failure": 0.001}]}}
    report = rp.build_report(model, safer, evidence=SEEN, seed=1)
    assert report.comparison.scenarios.loc["safer", "teu_change"] == pytest.approx(11.3, abs=0.05)
    assert any("from period 6" in sentence for sentence in report.findings)


@every_engine
def test_a_shock_that_costs_nothing_can_be_shown(engine):
    model = line()
    model.add_firm("bystander")
    result = rp.ripple(model, "bystander", engine=engine, seed=1)
    assert result.measure == "teu"
    assert result.ranking.loc["bystander", "teu_loss"] == 0
    assert "none, with 1 shock" in repr(result)
