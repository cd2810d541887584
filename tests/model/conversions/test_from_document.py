import pytest

import ripple_prob as rp


def test_keywords_fill_only_what_is_empty():
    document = {
        "periods": 9,
        "defaults": {"recovery": 0.25},
        "firms": [
            {"name": "own", "transition": [[0.7, 0.3], [0, 1]]},
            {"name": "bare", "initial": 1},
            {"name": "half", "recovery": 1},
        ],
    }
    model = rp.Model.from_dict(document, periods=2, recovery=0.9, failure=0.1)
    disrupted = rp.infer(model).marginals.xs(1, level="period")["disrupted"]
    assert disrupted.tolist() == pytest.approx([0.3, 0.75, 0.1])
    assert "recovery=0.9 is not used" in model.notes[0]


def test_a_file_reports_all_its_faults_at_once():
    document = {
        "firms": [{"name": "plant", "recovery": 0.5}, {"name": "chip", "recovery": 0.5}],
        "links": [
            {"supplier": "chip", "customer": "plnat"},
            {"supplier": "chip", "customer": "plant", "foward": 1},
        ],
    }
    with pytest.raises(
        rp.ModelError, match=r"(?s)2 problems.*did you mean 'plant'.*did you mean 'forward'"
    ):
        rp.Model.from_dict(document)
