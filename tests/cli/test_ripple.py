"""The flags of the ripple commands."""

import pytest

QUICK = ("example:ebike", "--samples", 1024, "--seed", 1)


@pytest.mark.slow
def test_rank_takes_a_range_of_periods(cli):
    ranking = cli.json("rank", *QUICK, "--during", "0..3")["ranking"]
    assert ranking[0]["firm"] == "Wafer fab"


@pytest.mark.slow
def test_compare_picks_a_saved_scenario(cli):
    assert len(cli.json("compare", *QUICK, "--scenario", "Fab fire")["scenarios"]) == 2
    assert "did you mean 'Fab fire'" in cli.error(
        "rank", "example:ebike", "--scenario", "fab fires"
    )


def test_paths_from_a_source(cli):
    paths = cli.json("paths", *QUICK, "--source", "Steel mill", "--target", "Assembly")["paths"]
    assert paths[0]["firms"] == ["Steel mill", "Brakes", "Assembly"]


def test_mitigate_takes_its_budget_from_the_options_file(cli, tmp_path):
    options = tmp_path / "options.yaml"
    options.write_text(
        "budget: 1\noptions: [{name: x, cost: 2, firms: [{name: Frames, recovery: 1}]}]"
    )
    assert cli.json("mitigate", *QUICK, "--options", options)["chosen"] == []


def test_diagnose_asks_for_evidence_by_its_flag(cli):
    said = cli.error("diagnose", "example:ebike")
    assert "nothing to diagnose" in said
    assert "--evidence" in said
