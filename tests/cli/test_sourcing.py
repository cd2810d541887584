"""The command `source`."""

import json

import pandas as pd
import pytest
import yaml

from tests.paths import TESTS

CASES = sorted((TESTS / "cases").glob("source_*.json"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
@pytest.mark.parametrize("solver", ["optimum", "enumeration"])
def test_reference_cases(cli, path, solver):
    case = json.loads(path.read_text())
    for key, flags in (("expected", []), ("expected_at_capacity", ["--at-capacity"])):
        data = cli.json("source", path, "--solver", solver, *flags)
        assert data["suppliers"] == case[key]["suppliers"]
        assert data["cost"] == pytest.approx(case[key]["cost"], abs=1e-6)
        assert sum(data["cost_parts"].values()) == pytest.approx(data["cost"])


def test_suppliers_from_a_table(cli, tmp_path):
    document = json.loads(CASES[0].read_text())["problem"]
    suppliers = pd.DataFrame(document.pop("suppliers"))
    suppliers = suppliers.rename(columns={"name": "Supplier", "lead_time": "Lead time"})
    suppliers.to_csv(tmp_path / "s.csv", sep=";", decimal=",", index=False)
    (tmp_path / "p.yaml").write_text(yaml.safe_dump(document))
    from_table = cli.json("source", tmp_path / "p.yaml", "--suppliers", tmp_path / "s.csv")
    assert from_table == cli.json("source", CASES[0])


def test_an_impossible_outbreak(cli):
    assert "impossible" in cli.error("source", "example:epidemic", "--outbreak", "west@2=0.5")
