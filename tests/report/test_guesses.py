"""What a report, and every other answer, says of ranges."""

import pytest

import ripple_prob as rp
from ripple_prob.analysis.guesses import MEANS_USED

pytestmark = pytest.mark.slow


def shop(forward="0.25..0.75", demand="4..6"):
    model = rp.Model(periods=2, recovery=0.5)
    model.add_firm("chip", initial=1, supply=10)
    model.add_firm("plant", value=1000, demand=demand)
    model.add_link("chip", "plant", forward=forward)
    return model


@pytest.mark.parametrize(
    "command",
    [
        *("infer", "check", "rank", "sensitivity", "tail-risk", "robustness", "survive"),
        *("paths --target plant", "cascade --fail chip", "compare --do chip@1=disrupted"),
    ],
)
def test_other_commands_use_the_mean_and_say_so(cli, tmp_path, command):
    answers = []
    for model in (shop(), shop(0.5, 5)):
        rp.save(model, tmp_path / "shop.yaml")
        name, *flags = command.split()
        answers.append(cli.json(name, tmp_path / "shop.yaml", *flags, "--seed", 1))
    ranged, plain = answers
    assert ranged.pop("notes").count(MEANS_USED) == 1
    assert MEANS_USED not in plain.pop("notes")
    assert ranged == plain


def test_findings_give_ranges(tmp_path):
    """The loss is 1,000 times forward."""
    stock = {
        "name": "spares",
        "cost": 1,
        "links": [{"supplier": "chip", "customer": "plant", "forward": 0.5}],
    }
    report = rp.build_report(shop(), options=[stock], budget=1, seed=1)
    assert (report.uncertainty.loss.low, report.uncertainty.loss.high) == pytest.approx(
        (275, 725), abs=2
    )
    findings = " ".join(report.findings)
    assert "90% likely to lie between 27" in findings
    assert "with every guess at its worst it is 750" in findings
    assert "at 50% of the draws" in findings
    assert "If the guesses are off" in [section.title for section in report.sections().sections]
    assert "unknowns" in report.tables()
    rp.export(report, tmp_path / "report.html")
    rp.export(report, tmp_path / "report.xlsx")


def test_a_report_without_ranges_says_what_its_errors_leave_out():
    report = rp.build_report(shop(0.5, 5), seed=1)
    assert report.uncertainty is None
    assert sum("doubt about the inputs" in finding for finding in report.findings) == 1


def test_a_range_in_a_scenario_alone():
    """Each of 3 to 6 periods out is as likely, and two are covered by stock."""
    model = rp.Model(periods=12, rule="stock", headroom=1)
    model.add_firm("plant", value=100)
    model.add_link("foundry", "plant", buffer=2)
    report = rp.build_report(model, {"Fire": {"outages": ["foundry@0+3..6"]}}, seed=1)
    assert report.scenario_ranges.loc["Fire"].tolist() == pytest.approx([250, 100, 400])
    assert report.uncertainty.loss.mean == pytest.approx(250)
    assert "“Fire” costs between 100 and 400" in " ".join(report.findings)
