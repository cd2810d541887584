"""Every command answers for a model with ranges as it does with their means typed in."""

import json

import pytest
import yaml

from tests.ranged import EVERYWHERE, at_means

pytestmark = pytest.mark.slow

SAMPLED = "--seed 1 --samples 500"
UNDER_EITHER_RULE = [
    "check",
    f"infer --scenario strike --reverse {SAMPLED}",
    f"rank {SAMPLED}",
    f"compare {SAMPLED}",
    f"diagnose --evidence plant@3=disrupted {SAMPLED}",
    f"sensitivity {SAMPLED}",
    f"tail-risk {SAMPLED}",
    f"mitigate {SAMPLED}",
    f"forecast --history history.csv {SAMPLED}",
]
COMMANDS = [
    *(f"{command} --rule {rule}" for command in UNDER_EITHER_RULE for rule in ("push", "stock")),
    f"paths --target plant {SAMPLED}",
    f"influence --target plant {SAMPLED}",
    f"propagation {SAMPLED}",
    f"study --vary forward=0.2,0.8 {SAMPLED}",
    f"invest --focal plant {SAMPLED}",
    "survive --by role",
    "robustness --attack random --steps 2 --rewire 0.5 --seed 1",
    "robustness --fortify",
    f"robustness --deliveries {SAMPLED}",
    "cascade --fail mill --seed 1",
    f"report {SAMPLED}",
]


def numbers_in(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [number for item in value for number in numbers_in(item)]
    return [value] if isinstance(value, int | float) else []


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ranges.yaml").write_text(EVERYWHERE)
    (tmp_path / "means.yaml").write_text(at_means(EVERYWHERE))
    (tmp_path / "history.csv").write_text("firm,period,state\nore,0,disrupted\nore,1,operational\n")
    return tmp_path


@pytest.mark.parametrize("command", COMMANDS)
def test_the_answers_are_those_of_the_means(cli, command, monkeypatch):
    # The report's section on ranges is the one part that should differ, so it is left out.
    monkeypatch.setattr("ripple_prob.report.guesses.findings._MOST_UPDATES", 0)
    name, *flags = command.split()
    with_ranges = cli.text(name, "ranges.yaml", *flags, "--json")
    # The purchase of `mitigate` keeps its ranges.
    found = numbers_in(json.loads(with_ranges.replace('"3..5"', "4")))
    expected = numbers_in(cli.json(name, "means.yaml", *flags))
    assert found
    assert found == pytest.approx(expected, rel=1e-12)


def test_a_purchase_is_saved_with_its_ranges(cli, folder):
    cli.text("mitigate", "ranges.yaml", "--save", "bought.yaml")
    bought = yaml.safe_load((folder / "bought.yaml").read_text())
    assert bought["links"] == [{"supplier": "chip", "customer": "plant", "buffer": "3..5"}]
    cli.text("infer", "ranges.yaml", "--scenario", "bought.yaml")


def test_convert_writes_the_ranges_of_flags(cli, folder):
    (folder / "links.csv").write_text("from,to\na,b\n")
    flags = ["--forward", "30..90%", "--recovery-time", "14..42d", "--period-length", "week"]
    defaults = cli.json("convert", "links.csv", *flags)["defaults"]
    assert defaults == {"forward": "0.3..0.9", "recovery_time": "2..6"}
