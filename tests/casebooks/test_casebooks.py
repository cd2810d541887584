"""Each casebook runs, and finds what the manual says of it."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.report.casebook import Notebook, load_casebook


def rows_of(cli, name):
    return checked_rows(cli.json("casebook", name, "--quick"))


def checked_rows(book):
    rows = book["rows"]
    assert book["cross_checks"]
    assert all(check["passed"] for check in book["cross_checks"])
    assert {row["verdict"] for row in rows} <= {"agrees", "contradicts", "fitted", "arithmetic"}
    assert all(row["criterion"] for row in rows)
    assert all(bool(row["cause"]) == (row["verdict"] == "contradicts") for row in rows)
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
    assert (misprint["verdict"], misprint["cause"]) == ("contradicts", "the paper")
    assert rows["Table 3, row 2, by single_jump"]["cause"] == "a misprint"
    case_2 = {(row["status"], row["verdict"]) for item, row in rows.items() if "Case 2" in item}
    assert case_2 == {("on a stand-in", "fitted")}


def test_a_fault_in_our_code_turns_the_verdict_and_takes_the_blame(monkeypatch):
    script = load_casebook("hosseini2020")
    chain = rp.MarkovChain(script["SYMBOLIC_RATES"]).subs(script["RATES"])
    sound = rp.MarkovChain.transition
    monkeypatch.setattr(rp.MarkovChain, "transition", lambda *a, **k: sound(*a, **k) + 0.01)
    book = Notebook(quick=True, seed=0)
    script["_table_3"](book, chain)
    script["_check_chain"](book, chain)
    with pytest.warns(rp.RippleWarning, match="disagree on the chain"):
        first = book.result("", "").rows.loc[0, ["status", "verdict", "cause"]]
    assert first.tolist() == ["differs", "contradicts", "our code"]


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
    assert sum(item.startswith("Proposition") for item in rows) == 12
    assert rows["Thresholds from Table 6 as printed"]["verdict"] == "arithmetic"
    assert rows["Table 4, automotive, vulnerability: constant"]["cause"] == "a misprint"


@pytest.mark.slow
def test_other_automotive_networks_keep_the_stated_degrees():
    script = load_casebook("li2021")
    for name in ("_hub_network", "_narrow_network", "_wide_network"):
        graph = script[name](seed=0).to_networkx()
        assert (len(graph), len(graph.edges)) == (121, 193)
        degrees = [(graph.in_degree(firm), graph.out_degree(firm)) for firm in graph]
        hubs = 8 if name == "_hub_network" else 2
        assert degrees[:hubs] == script["HUB_DEGREES"][:hubs]
    assert min(dict(script["_linked_network"](seed=0).to_networkx().degree).values()) == 1


@pytest.mark.slow
def test_zhao2019(cli):
    rows = rows_of(cli, "zhao2019")
    checked = [item for item in rows if item.startswith(("Figure 3", "Net benefit from"))]
    assert [rows[item]["status"] for item in checked] == ["reproduced"] * 3
    assert all(row["ours"] > 0.95 for item, row in rows.items() if "LFSN with TUD" in item)
    in_hops = rows["Table 3, degree, original: path length with ADC"]
    assert (in_hops["verdict"], in_hops["cause"]) == ("contradicts", "a definition")
    assert rows["Table 3, degree, original: miles with ADC"]["verdict"] == "agrees"
    assert rows["Figure 5: highest degree of a store"]["verdict"] == "fitted"


def test_figure_5_against_networkx():
    script = load_casebook("zhao2019")
    model = script["retail_network"](0, script["OTHER_RECIPES"]["four cities"])
    degrees = np.array([degree for _, degree in model.to_networkx().to_undirected().degree])
    book = Notebook(quick=True, seed=0)
    script["_figure_5"](book, [model])
    points = book.charts[0].data[-1]
    assert set(points.x) == set(degrees)
    assert points.y == pytest.approx([(degrees >= degree).mean() for degree in points.x])
    assert book.rows[2].values == [degrees[:9].min()]


@pytest.mark.slow
def test_li2024(cli):
    rows = rows_of(cli, "li2024")
    lead = rows["120 removed, budget 200: lead of memetic over the best ordering"]
    assert lead["verdict"] == "agrees"
    assert rows["150 removed, budget 0: LFSN"]["verdict"] == "contradicts"
    assert rows["50 removed, budget 0: LFSN"]["ours"] < rows["50 removed, budget 100: LFSN"]["ours"]


@pytest.mark.slow
def test_brusset2023():
    book = rp.casebook("brusset2023", quick=True)
    rows = checked_rows(book.to_dict())
    assert rows["increasing, penalty 0.6: suppliers at capacity"]["ours"] == ["0"]
    cost = rows["increasing: cost of the paper's choice"]
    assert (cost["status"], cost["cause"]) == ("differs", "a definition")
    savings = book.details["What the optimum saves over Algorithm 1"]
    assert savings["saving_percent"].min() > -1e-9
    assert savings["saving_percent"].max() > 0
