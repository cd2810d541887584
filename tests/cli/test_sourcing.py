"""The command `source`."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

import ripple_prob as rp
from tests.analysis.sourcing.problems import single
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


@pytest.fixture
def lacking_exposure(tmp_path, monkeypatch):
    """The command for a problem whose one supplier, `a`, has no exposure."""
    monkeypatch.chdir(tmp_path)
    rp.save(rp.SourcingProblem.from_dict(single().to_dict() | {"risk_scale": 0.2}), "problem.yaml")
    return ("source", "problem.yaml")


@pytest.mark.parametrize(("name", "separator"), [("links.csv", ","), ("links.tsv", "\t")])
def test_the_network_may_be_a_table_of_links(cli, lacking_exposure, name, separator):
    Path(name).write_text("supplier,customer\nmine,mill\nmill,a\n".replace(",", separator))
    command = (*lacking_exposure, "--network", name, "--forward", "40%")
    assert "--recovery" in cli.error(*command)
    # With the mill down throughout, `a` is pushed anew in each period, and recovers at once.
    assert cli.json(*command, "--recovery", 1)["exposures"] == {"a": pytest.approx(0.4)}
    # If it never recovers, it is down unless every push fails: six of them, or two.
    lasting = (*command, "--recovery", 0)
    assert cli.json(*lasting)["exposures"] == {"a": pytest.approx(1 - 0.6**6)}
    assert cli.json(*lasting, "--periods", 3)["exposures"] == {"a": pytest.approx(1 - 0.6**2)}


def test_the_network_has_its_own_columns_and_firms(cli, lacking_exposure):
    Path("links.csv").write_text("Kiln,Shed,forward\nmill,a,0.4\n")
    Path("firms.csv").write_text("name,recovery\nmill,1\na,1\n")
    command = (*lacking_exposure, "--network", "links.csv", "--firms", "firms.csv")
    assert "--network-column" in cli.error(*command)
    columns = ("--network-column", "supplier=Kiln", "--network-column", "customer=Shed")
    assert cli.json(*command, *columns)["exposures"] == {"a": pytest.approx(0.4)}


@pytest.mark.parametrize("name", ["links.csv", "firms.csv"])
def test_the_tables_of_the_network_are_not_written_over(cli, lacking_exposure, name):
    Path("links.csv").write_text("supplier,customer,forward\nmill,a,0.4\n")
    Path("firms.csv").write_text("name,recovery\nmill,1\na,1\n")
    before = Path(name).read_text()
    cli.error(*lacking_exposure, "--network", "links.csv", "--firms", "firms.csv", "-o", name)
    assert Path(name).read_text() == before


def test_a_figure_without_a_network_has_no_effect(cli):
    answer = cli.json("source", "example:epidemic", "--solver", "enumeration", "--recovery", 0.9)
    (warning,) = answer["warnings"]
    assert "recovery" in warning
    assert "no effect: there is no ripple model" in warning
