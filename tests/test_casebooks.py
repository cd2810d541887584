import pytest

import ripple_prob as rp


def rows_of(cli, name):
    rows = cli.json("casebook", name, "--quick")["rows"]
    assert {row["status"] for row in rows} <= {"reproduced", "differs", "on a stand-in"}
    assert all(row["note"] for row in rows if row["status"] == "differs")
    return {row["item"]: row for row in rows}


def test_every_casebook_is_listed(cli):
    assert [entry["name"] for entry in cli.json("casebook")["casebooks"]] == rp.casebooks()


def test_hosseini2020(cli):
    rows = rows_of(cli, "hosseini2020")
    assert rows["Eq. 9: maker disrupted"]["ours"] == pytest.approx(0.087216)
    assert rows["Case 1: operational at t = 8"]["status"] == "reproduced"
    misprint = rows["Case 1: the same, fully disrupted at t = 1"]
    assert (misprint["status"], misprint["ours"]) == ("differs", pytest.approx(0.747828, abs=1e-6))
    assert all(row["status"] == "on a stand-in" for item, row in rows.items() if "Case 2" in item)
