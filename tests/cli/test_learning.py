"""The commands `learn` and `forecast`."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.learning.forecasts import PAST, STRIKE, WITH_STRIKE, by_hand, port


@pytest.mark.slow
def test_from_records_to_a_forecast(cli, tmp_path):
    records = tmp_path / "records.csv"
    model = tmp_path / "model.yaml"
    rows = []
    for firm in "ab":
        for month, rate in enumerate([99, 97, 60, 85, 98, 70], start=1):
            rows.append(f"{firm};{month:02}.01.2024;{rate}")
    records.write_text("\n".join(["Vendor;Date;Fill rate", *rows]))
    (tmp_path / "links.csv").write_text("from,to\na,b")
    assert "--date-order" in cli.error("learn", records)
    reading = ("--date-order", "mdy", "--bands", "0.75")
    learned = cli.json("learn", records, *reading, "--links", tmp_path / "links.csv", "-o", model)
    assert len(cli.json("infer", model)["health"]) == 12
    answer = cli.json("forecast", model, "--history", records, *reading, "--periods", 2)
    figures = {row["parameter"]: row["estimate"] for row in learned["parameters"]}
    assert answer["marginals"]["b"][5] == [0, 1]
    assert answer["marginals"]["b"][6][0] == pytest.approx(
        figures["b: recovery"] * (1 - figures["a → b: forward"])
    )
    assert learned["downtime"]["records"] == pytest.approx(1 / 3)
    assert "Downtime: 33.3% in the records" in cli.text("learn", records, *reading)
    assert "is an input" in cli.error("learn", records, *reading, "-o", records)


def test_a_planned_strike_follows_the_records(cli, tmp_path):
    rp.save(port(STRIKE), tmp_path / "model.yaml")
    PAST.to_csv(tmp_path / "records.csv", index=False)
    command = ("forecast", tmp_path / "model.yaml", "--history", tmp_path / "records.csv")
    answer = cli.json(*command)
    assert answer["forecast_start"] == 20
    assert [row[1] for row in answer["marginals"]["port"][20:]] == by_hand(WITH_STRIKE)
    assert answer["marginals"]["port"][19 + 2][1] == pytest.approx(0.896)
    assert answer["log_evidence"] == pytest.approx(np.log(0.5 * 0.99**18))
    assert "The past is periods 0 to 19, and the forecast periods 20 to 27" in cli.text(*command)

    moved = cli.json(*command, "--do", "port@7..=disrupted", "--periods-from", "forecast")
    assert moved == cli.json(*command, "--do", "port@26..=disrupted")
    assert moved["marginals"]["port"][26:] == [[0, 1], [0, 1]]
    assert "--periods-from" in cli.error(*command, "--do", "port@2=disrupted")
    assert "expected one of" in cli.error(*command, "--periods-from", "today")


@pytest.mark.parametrize(
    "records",
    [
        "vendor,due,delivered\na,2024-01-05,2024-01-05\na,2024-02-06,2024-02-20\n"
        "a,2024-03-04,2024-03-04",
        "supplier,start,end\na,2024-02-01,2024-02-20\na,2024-05-06,2024-05-13",
    ],
    ids=["order lines", "outages"],
)
def test_ranges_are_written_and_change_no_answer(cli, tmp_path, records):
    (tmp_path / "records.csv").write_text(records)
    health = []
    for flags in ([], ["--ranges"]):
        model = tmp_path / f"model{len(flags)}.yaml"
        learned = cli.json("learn", tmp_path / "records.csv", *flags, "-o", model)
        assert (".." in str(learned["model"]["firms"][0]["recovery"])) == bool(flags)
        health.append(cli.json("infer", model)["health"])
    assert health[1] == pytest.approx(health[0])
