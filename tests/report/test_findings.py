"""A report agrees with the analyses that it runs, and says which it left out."""

import json

import pytest

import ripple_prob as rp
from ripple_prob.report import analyses


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", [(), ("--evidence", "chip_a@3=fully_disrupted", "--do", "plant@5=semi_disrupted")]
)
def test_findings_agree_with_the_commands(cli, tmp_path, flags):
    answer = cli.json("report", "example:two_sources", "-o", tmp_path / "r.html", *flags)
    alone = cli.json("infer", "example:two_sources", *flags[:2])
    assert answer["comparison"]["scenarios"][0]["teu"] == pytest.approx(alone["teu"]["total"])
    assert answer["findings"][0] in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:the last observation is in the last period")
def test_each_user_is_told_in_their_own_words_what_was_left_out(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(analyses, "_MOST_FIRMS_RERUN", 1)
    monkeypatch.setattr(analyses, "_MOST_FLOW_ELEMENTS", 1)
    model = rp.Model(periods=2, failure=0.1, recovery=0.5, forward=0.8)
    model.add_firm("chip", supply=1)
    model.add_firm("plant", demand=1)
    model.add_link("chip", "plant")
    rp.save(model, tmp_path / "model.yaml")
    options = [{"name": "spare", "cost": 1, "firms": [{"name": "chip", "recovery": 0.9}]}]
    (tmp_path / "options.json").write_text(json.dumps({"options": options}))

    report = rp.build_report(model, options=options, evidence={("chip", 1): 0}, seed=1)
    assert report.ranking is None
    for words in ("`budget=`", "`rp.rank`", "`rp.deliveries`"):
        assert words in " ".join(report.left_out)
    flags = ("--options", tmp_path / "options.json", "--evidence", f"chip@1={model.states[0]}")
    answer = cli.json("report", tmp_path / "model.yaml", *flags)
    for words in ("--budget", "`ripple-prob rank`", "`ripple-prob robustness --deliveries`"):
        assert words in " ".join(answer["left_out"])


@pytest.mark.slow
def test_only_a_table_of_several_parents_keeps_a_large_ranking_out(monkeypatch):
    monkeypatch.setattr(analyses, "_MOST_FIRMS_REPLAYED", 1)
    model = rp.Model(periods=3, states=["up", "down"], failure=0.1, recovery=0.5, forward=0.8)
    model.add_link("chip", "plant")
    assert rp.build_report(model, seed=1).left_out == []

    rows = [[1, 0], [0.5, 0.5], [0.5, 0.5], [0, 1]]
    model.add_firm("line", table={"parents": [{"firm": "chip"}, {"firm": "plant"}], "rows": rows})
    report = rp.build_report(model, seed=1)
    assert report.left_out == [analyses.too_large("rank")]
    assert report.paths is not None
    assert report.sensitivity is not None
