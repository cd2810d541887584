"""The opening of a report with evidence, against figures worked out in other ways."""

import json

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from ripple_prob.pgm.engines.gibbs import past
from tests.analysis.learning.forecasts import records

pytestmark = pytest.mark.slow

REPORTS = records(plant="uuud", shop="uuuu")


def network():
    """`chip` explains the plant's outage. `hub` and `leaf` are in equal doubt; one matters."""
    model = rp.Model(periods=8, failure=0.01, recovery=0.4, forward=0.8, value=10)
    model.add_firm("chip", failure=0.1)
    model.add_link("chip", "plant")
    model.add_firm("shop")
    for name in ("leaf", "hub"):
        model.add_firm(name, failure=0.2)
    model.add_firm("mill", value=500)
    model.add_link("hub", "mill", forward=0.3)
    return model


@pytest.fixture(scope="module")
def report():
    return rp.build_report(network(), history=REPORTS, seed=1)


def test_what_is_down_now_and_next(report):
    outlook = report.outlook
    down = rp.infer(network(), history=REPORTS).marginals["disrupted"].unstack()
    usual = rp.infer(network()).marginals["disrupted"].unstack()
    assert (outlook.now, outlook.reported_down) == (3, ["plant"])
    unseen = down[3].drop(["plant", "shop"])
    assert outlook.down_now["chance_down"].to_dict() == pytest.approx(unseen.to_dict())
    assert outlook.down_now.loc["chip", "without_reports"] == pytest.approx(usual.loc["chip", 3])
    assert "Probably down, though no report says so: chip (" in report.findings[0]
    assert report.findings[0].endswith("add most to the chance of chip.")

    loss = down.mul(np.where(down.index == "mill", 500, 10), axis=0).sum()
    assert outlook.next_periods["firms_down"].tolist() == pytest.approx(down.sum()[4:].tolist())
    assert outlook.next_periods["loss"].tolist() == pytest.approx(loss[4:].tolist())
    assert (outlook.past_loss, outlook.future_loss) == pytest.approx((sum(loss[:4]), sum(loss[4:])))
    periods_down = down.loc[:, 4:].sum(axis=1).to_dict()
    assert outlook.at_risk["periods_down"].to_dict() == pytest.approx(periods_down)


def test_a_call_is_worth_its_doubt_times_its_cost(report):
    calls = report.outlook.whom_to_call
    usual = rp.infer(network(), history=REPORTS)
    shocked = rp.infer(network(), history=REPORTS, do={("hub", 4): "disrupted"})
    cost = (usual.teu - shocked.teu) / usual.marginals.loc[("hub", 4), "operational"]
    chance = calls.loc["hub", "chance_down"]
    assert calls.loc["hub", "at_stake"] == pytest.approx(2 * chance * (1 - chance) * cost)
    assert calls.loc["leaf", "chance_down"] == pytest.approx(chance)
    assert calls.loc["hub", "at_stake"] > 5 * calls.loc["leaf", "at_stake"]


def test_the_page_the_workbook_and_the_json_have_it(report):
    assert report.sections().sections[0].title == "Now and next"
    assert list(report.tables())[1:5] == ["down now", "next periods", "at risk", "whom to call"]
    outlook = json.loads(json.dumps(report.to_dict(), allow_nan=False))["outlook"]
    assert outlook["down_now"][0]["firm"] == "chip"
    plain = rp.build_report(network(), seed=1)
    assert plain.to_dict()["outlook"] is None
    assert plain.sections().sections[0].title == "Findings"
    assert not plain.baseline.plot().layout.shapes


def test_charts_mark_where_the_past_ends(report):
    charts = [
        report.baseline.plot(),
        report.baseline.plot("chip"),
        report.comparison.plot(),
        rp.ripple(network(), "hub", history=REPORTS).plot(),
        rp.forecast(network(), REPORTS, evidence={("hub", 9): "disrupted"}).plot(),
    ]
    for chart in charts:
        assert [(mark.x, mark.text) for mark in chart.layout.annotations] == [(3, "the past ends")]


def test_evidence_in_the_last_period_leaves_nothing_to_come():
    with pytest.warns(rp.RippleWarning, match="explain away|last observation"):
        report = rp.build_report(network(), evidence={("plant", 7): "disrupted"}, seed=1)
    assert report.outlook.future_loss == 0
    assert "horizon ends with the last report" in report.findings[1]
    assert "outage_cost" not in report.outlook.whom_to_call
    assert report.sections().sections[0].title == "Now and next"


def test_a_saved_scenario_that_the_reports_contradict_is_left_out():
    model = network()
    model.scenarios = [rp.Scenario(name="fire", do={("shop", 1): "disrupted"})]
    assert "'fire' is left out" in rp.build_report(model, history=REPORTS, seed=1).left_out[0]


def test_equal_firms_are_not_told_apart_and_the_chains_run_once(monkeypatch):
    model = rp.Model(periods=7, failure=0.1, recovery=0.4, forward=0.5)
    for supplier in "abc":
        model.add_link(supplier, "plant")
    runs = []
    run_chains = past.run_chains
    monkeypatch.setattr(past, "run_chains", lambda *given: runs.append(1) or run_chains(*given))
    past.forget_pasts()
    report = rp.build_report(model, history=records(plant="uuud"), engine="gibbs", seed=1)
    assert len(runs) == 1
    assert "no clear first" in report.findings[2]
    exact = rp.infer(model, history=records(plant="uuud")).marginals.loc[("a", 3), "disrupted"]
    found = report.outlook.down_now
    assert (abs(found["chance_down"] - exact) < 4 * found["chance_down_stderr"]).all()


def simulated_outages(links, names, forward, periods):
    """[period, firm], with a failure of 0.01 and a recovery of 0.5."""
    random = np.random.default_rng(0)
    suppliers, customers = (names.get_indexer(links[end]) for end in links)
    down = np.zeros((periods, len(names)), dtype=bool)
    for period in range(1, periods):
        before = down[period - 1]
        down[period] = random.random(len(names)) < np.where(before, 0.5, 0.01)
        pushes = before[suppliers] & (random.random(len(links)) < forward)
        down[period, customers[pushes]] = True
    return pd.DataFrame(down, columns=names).rename_axis(index="week", columns="firm")


def test_a_real_chain_from_a_table_of_reports_to_the_page(cli, public_data, tmp_path):
    path = public_data / "willems" / "38_links.csv"
    links = pd.read_csv(path)
    names = pd.Index(np.unique(links))
    truth = simulated_outages(links, names, forward=0.05, periods=26)
    heard = names[names.str.startswith("Retail")][:400]
    states = truth[heard].stack().map({False: "operational", True: "disrupted"})
    states.rename("state").to_csv(tmp_path / "reports.csv")
    figures = "--forward 0.05 --failure 0.01 --recovery 0.5 --value 100 --periods 4"
    files = ("--history", tmp_path / "reports.csv", "-o", tmp_path / "report.html")
    answer = cli.json("report", path, *figures.split(), *files, "--samples", 2048, "--seed", 1)

    outlook = answer["outlook"]
    now = truth.loc[25]
    assert set(outlook["reported_down"]) == set(heard[now[heard]])
    chances = pd.DataFrame(outlook["down_now"]).set_index("firm")["chance_down"]
    assert set(chances.index) == set(names) - set(heard)
    assert chances[now].mean() > chances[~now].mean()
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("<h2>Now and next") < page.index("<h2>Findings")
