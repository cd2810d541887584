"""The command `cascade`."""

import pandas as pd
import pytest


@pytest.mark.slow
def test_a_recovery_is_in_the_json_and_the_workbook(cli, tmp_path):
    flags = "--targeted 3 --budget 9 --seed 1 --samples 500"
    workbook = tmp_path / "c.xlsx"
    answer = cli.json("cascade", "example:retail", *flags.split(), "-o", workbook)
    assert answer["recovery"]["lfsn"] >= answer["lfsn"]
    assert {"plans", "failures"} <= set(pd.ExcelFile(workbook, engine="calamine").sheet_names)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "nothing fails first: give --fail, --targeted, --random or --period"),
        ("--fail distributer_1", "did you mean"),
        ("--random 1 --lower 1.5", "lower: found 1.5"),
        ("--random 1 --budget -1", "budget: found -1"),
        ("--random 9999", "random: found"),
        ("--random 1 --loads size", "attribute"),
        ("--random 25 --budget 3 --search exhaustive", "at most 20"),
        ("--random 25 --engine exact", "too many outcomes"),
    ],
)
def test_mistakes(cli, flags, message):
    assert message in cli.error("cascade", "example:retail", *flags.split())
