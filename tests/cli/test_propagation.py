"""The commands `study` and `invest`."""

import pandas as pd
import pytest

MODEL = ("example:dual_focal", "--periods", 60, "--seed", 1)


def test_study_writes_its_runs(cli, tmp_path):
    factors = ("--vary", "forward=20%,0.8", "--vary", "backward=0.2,0.8")
    cli.text("study", *MODEL, *factors, "-o", tmp_path / "runs.csv")
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 200


@pytest.mark.slow
def test_invest_takes_a_benefit_for_each_firm(cli):
    focal = ("--focal", "focal_a", "--focal", "focal_b", "--levels", "0,1")
    prices = ("--benefit", "focal_a=1e6", "--benefit", "focal_b=0", "--cost", 1)
    answer = cli.json("invest", *MODEL, *focal, *prices)
    assert answer["equilibria"] == [{"kind": "pure", "focal_a invests": 1, "focal_b invests": 0}]


def test_a_study_in_which_nothing_is_disrupted(cli):
    factors = ("--vary", "initial=0", "--vary", "failure=0", "--vary", "recovery=1")
    assert "--initial" in cli.error("study", "example:hosseini_static", *factors)
