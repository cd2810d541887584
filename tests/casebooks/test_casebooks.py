"""Each casebook runs, and finds what the manual says of it."""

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


@pytest.mark.slow
def test_li2021(cli):
    rows = rows_of(cli, "li2021")
    as_printed = rows["Thresholds from Table 6 as printed"]["ours"]
    from_table_5 = rows["Thresholds from Table 5"]["ours"]
    assert as_printed == pytest.approx([162.7, 184.6, 156.9, 119.7], abs=0.05)
    assert from_table_5 == pytest.approx([162.7, 129.7, 156.9, 105.8], abs=0.05)
    forward = rows["Table 2, automotive, log health: FR"]["range"]
    backward = rows["Table 2, automotive, log health: BR"]["range"]
    assert max(backward) < 2 * min(forward) < 0
    assert sum(item.startswith("Proposition") for item in rows) == 11


@pytest.mark.slow
def test_zhao2019(cli):
    rows = rows_of(cli, "zhao2019")
    checked = [item for item in rows if item.startswith(("Figure 3", "Net benefit from"))]
    assert [rows[item]["status"] for item in checked] == ["reproduced"] * 3
    assert all(row["ours"] > 0.95 for item, row in rows.items() if "LFSN with TUD" in item)


@pytest.mark.slow
def test_li2024(cli):
    rows = rows_of(cli, "li2024")
    sizes = {item: row["ours"] for item, row in rows.items() if item.startswith("120 removed")}
    assert max(sizes, key=sizes.get).endswith("memetic: LFSN")
    assert rows["50 removed, budget 0: LFSN"]["ours"] < rows["50 removed, budget 100: LFSN"]["ours"]


@pytest.mark.slow
def test_brusset2023(cli):
    rows = rows_of(cli, "brusset2023")
    assert rows["increasing, penalty 0.6: suppliers at capacity"]["ours"] == ["0"]
    savings = rp.casebook("brusset2023").details["What the optimum saves over Algorithm 1"]
    assert savings["saving_percent"].min() > -1e-9
    assert savings["saving_percent"].max() > 0
