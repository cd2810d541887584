"""The command `decide`."""

import pandas as pd
import pytest

import ripple_prob as rp
from tests import interface
from tests.pgm.deciding.diagrams import machine, stock


@pytest.fixture
def saved(tmp_path):
    def save(dbn):
        rp.save(dbn, tmp_path / "diagram.yaml")
        return tmp_path / "diagram.yaml"

    return save


def test_the_example_of_the_help(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = interface.json_keys(interface.example_of(interface.commands()["decide"]))
    assert {"expected_utility", "policy.rules.choice", "information.value"} <= set(keys)


def test_each_first_choice_is_shown(cli, saved):
    lines = [line.split() for line in cli.text("decide", saved(stock())).splitlines()]
    assert all(row in lines for row in (["yes", "88"], ["no", "80"], ["Mill", "8"]))
    assert cli.json("decide", saved(stock()), "--no-information")["information"] == []


def test_findings_have_periods(cli, saved):
    path = saved(machine(5, "gauge"))
    answer = cli.json("decide", path, "--do", "action@0..1=run", "--evidence", "gauge@2=red")
    expected = rp.decide(
        machine(5, "gauge"), do={("action", (0, 1)): "run"}, evidence={("gauge", 2): "red"}
    )
    assert answer["expected_utility"] == pytest.approx(expected.expected_utility)
    assert [entry["decision"] for entry in answer["policy"]] == ["action@2", "action@3", "action@4"]
    assert "--do" in cli.error("infer", path, "--do", "action@0..3=run")
    assert "period" in cli.error("decide", path, "--do", "action@7=run")
    assert "no period" in cli.error("decide", path, "--do", "action@3..1=run")


def test_too_long_a_memory_names_the_flag(cli, saved):
    path = saved(machine(2, "gauge"))
    assert "--forgetting" in cli.error("decide", path, "--periods", 40)
    answer = cli.json("decide", path, "--periods", 5, "--forgetting")
    assert not answer["exact"]
    assert "only locally best" in answer["warnings"][0]


@pytest.mark.slow
def test_the_policy_is_exported(cli, saved, tmp_path):
    cli.text("decide", saved(machine(2)), "-o", tmp_path / "policy.xlsx")
    policy = pd.read_excel(tmp_path / "policy.xlsx", sheet_name="policy", engine="openpyxl")
    assert policy["given"].tolist()[:2] == ["machine@0=good", "machine@0=worn"]


def test_a_supply_model_has_nothing_to_decide(cli):
    assert "influence_diagram" in cli.error("decide", "example:two_sources")


def test_it_takes_the_engine_flags(cli, saved):
    answer = cli.json("decide", saved(stock()), "--engine", "exact", "--seed", "1")
    assert answer["expected_utility"] == pytest.approx(88)
    assert ["has no effect" in warning for warning in answer["warnings"]] == [True]
