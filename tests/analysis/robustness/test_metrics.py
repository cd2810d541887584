"""The four main metrics against reference answers."""

import json

import pytest

import ripple_prob as rp
from tests.reference import cases

CASES = cases("robustness")


@pytest.mark.parametrize("name", CASES)
def test_reference_answers(cli, tmp_path, name):
    case = CASES[name]
    path = tmp_path / "model.json"
    path.write_text(json.dumps(case["model"]))
    answer = cli.json("robustness", path, *(f"--remove={firm}" for firm in case["remove"]))
    found = {key: answer[key] for key in case["expected"]}
    assert found == pytest.approx(case["expected"], abs=1e-9)


def test_no_supply_left_gives_no_average():
    model = rp.Model.from_dict(CASES["robustness_0"]["model"])
    for gone in (["W0", "W1"], model.names):
        answer = rp.robustness(model, gone).to_dict()
        assert answer["lfsn"] == 0
        assert answer["supply_path_length"] is None
        assert answer["units_delivered"] == 0
        assert answer["delivery_cost"] is None
