"""Programs written against a release keep working, and the files that it saved keep opening."""

import json
from pathlib import Path

import pytest

import ripple_prob as rp
from tests import interface

RECORD, SAVED = json.loads(interface.RECORD.read_text()), Path(__file__).parent / "saved"


@pytest.mark.parametrize(
    ("kind", "describe"), [("python", interface.python_names), ("flags", interface.flags)]
)
def test_no_name_has_gone(kind, describe):
    today = describe()
    assert RECORD[kind].keys() - today.keys() == set()
    assert {
        name: set(items) - set(today[name])
        for name, items in RECORD[kind].items()
        if set(items) - set(today[name])
    } == {}


@pytest.mark.parametrize("example", RECORD["json"])
@pytest.mark.slow
def test_examples_run_and_no_json_key_has_gone(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set(RECORD["json"][example]) - set(interface.json_keys(example)) == set()


def test_the_record_and_the_reference_are_current():
    assert interface.python_names().keys() <= RECORD["python"].keys(), "run: make reference"
    assert set(interface.examples()) <= RECORD["json"].keys(), "run: make reference"
    assert interface.REFERENCE.read_text("utf-8") == interface.reference(), "run: make reference"


def in_order(document):
    return document | {
        "links": sorted(document["links"], key=lambda link: (link["supplier"], link["customer"]))
    }


@pytest.mark.parametrize("ending", ["yaml", "json", "xlsx", "graphml", "gml"])
def test_saved_models_open_whole(ending):
    saved = json.loads((SAVED / "model-1.json").read_text("utf-8"))
    assert in_order(rp.load(SAVED / f"model-1.{ending}").to_dict()) == in_order(saved)


@pytest.mark.parametrize("ending", ["csv", "tsv"])
def test_saved_tables_open_whole(ending):
    model = rp.load(
        SAVED / f"tables-1.{ending}", firms=SAVED / f"tables-1-firms.{ending}", periods=3
    )
    saved = json.loads((SAVED / "tables-1.json").read_text("utf-8"))
    assert [model.to_dict()[key] for key in ("firms", "links")] == [saved["firms"], saved["links"]]


@pytest.mark.parametrize("ending", ["bif", "xmlbif", "net", "xdsl", "uai"])
def test_saved_networks_give_the_papers_figure(cli, ending):
    marginals = cli.json("infer", SAVED / f"network-1.{ending}")["marginals"].values()
    assert any(rows[0][-1] == pytest.approx(0.087216) for rows in marginals)


@pytest.mark.parametrize("ending", ["yaml", "json"])
def test_saved_problems_open_whole(ending):
    saved = json.loads((SAVED / "problem-1.json").read_text("utf-8"))
    assert rp.load_problem(SAVED / f"problem-1.{ending}").to_dict() == saved


def test_scenario_and_options_files_open(cli):
    flags = ["--scenario", SAVED / "scenario-1.yaml", "--options", SAVED / "options-1.yaml"]
    assert cli.json("mitigate", "example:two_sources", *flags)["chosen"] == ["Stock"]
