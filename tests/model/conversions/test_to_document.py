import pytest

import ripple_prob as rp
from tests.reference import cases, random_model

# Names that YAML would read as something else, unless they are quoted.
ODD_NAMES = ["1e3", "null", "~", " padded ", "a: b", "true", "1_0", "é\n\x1b", "<<"]


def documents():
    for case in (cases("infer") | cases("robustness")).values():
        yield case["model"]
    for seed in range(6):
        yield random_model(seed)[0]
    firms = [
        {"name": name, "failure": 1e-18, "attributes": {"name": 7, "note": name}}
        for name in ODD_NAMES
    ]
    yield {"firms": firms}


@pytest.mark.parametrize("ending", ["yaml", "json"])
def test_saving_loses_nothing(tmp_path, ending):
    path = tmp_path / f"model.{ending}"
    for document in documents():
        rp.save(rp.Model.from_dict(document), path)
        saved = rp.load(path).to_dict()
        assert saved["firms"] == document["firms"]
        assert saved.get("links", []) == document.get("links", [])
        assert saved.get("states") == document.get("states")
