"""A planner's guesses: a sole source out for D days against B of stock costs max(0, D - B)."""

import numpy as np
import pytest

import ripple_prob as rp

pytestmark = pytest.mark.slow
QUICK = {"draws": 64, "critical": 0, "seed": 1}


def kiln(periods=None, recovery_time=14, **link):
    model = rp.Model(periods, rule="stock", period_length="day")
    model.add_firm("Kiln", recovery_time=recovery_time)
    model.add_firm("Turin", value=1)
    model.add_link("Kiln", "Turin", **{"lag": 7, "buffer": 14} | link)
    return model


def test_the_chosen_horizon_holds_the_long_ends():
    result = rp.uncertainty(kiln(), outages="Kiln@0+2..12w", **QUICK)
    assert result.loss.mean == pytest.approx(35, abs=0.2)
    assert result.loss.high == pytest.approx(66.5, abs=1.5)
    late = rp.uncertainty(kiln(lag="7..70"), outages="Kiln@0+4w", **QUICK).loss
    assert (late.low, late.high) == pytest.approx((14, 14))


@pytest.mark.parametrize(("lag", "length"), [(7, "2..12w"), ("7..60", "4w")])
def test_a_horizon_that_only_the_means_fit_gets_a_warning(lag, length):
    with pytest.warns(rp.RippleWarning, match="long ends of the ranges.*loss may be left out"):
        rp.uncertainty(kiln(65, lag=lag), outages=f"Kiln@0+{length}", **QUICK)


def test_the_report_gives_the_chance_of_being_exposed():
    """At the means, 25 days of stock outlast 21 of recovery."""
    report = rp.build_report(kiln(recovery_time="2..4w", buffer="10..40"), seed=1)
    grid = (np.arange(1000) + 0.5) / 1000
    losses = np.maximum(14 + 14 * grid[:, None] - (10 + 30 * grid), 0)
    row = report.uncertainty.exposure.loc["Kiln"]
    assert abs(row["chance"] - (losses > 0).mean()) < 4 * row["chance_stderr"] < 0.1
    assert row["loss"] == pytest.approx(losses.mean(), rel=0.05)
    assert "there is a chance that it cannot outlast Kiln (3" in report.findings[0]
    assert "“Kiln out for 14 to 28 days from day 0”" in report.findings[1]
    assert report.scenario_ranges["loss_high"].item() == report.uncertainty.loss.high > 10
