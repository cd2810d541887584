"""The horizon that a report chooses for itself."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.analysis.stock.horizon import chosen_horizon, with_horizon
from ripple_prob.runtime.settings import Settings
from tests.report.stock.sheet import china_report, coffee

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(20))
def test_a_far_longer_horizon_adds_no_loss(seed):
    random = np.random.default_rng(seed)
    model = rp.Model(rule="stock", headroom=random.choice([0, 0.1, 1]))
    model.add_firm("0", value=100)
    for firm in range(1, 12):
        for customer in set(random.integers(max(firm - 3, 0), firm, 2).tolist()):
            lag, buffer, part = random.integers([1, 0, 0], [9, 4, 2]).tolist()
            model.add_link(str(firm), str(customer), lag=lag, buffer=buffer, part=f"part {part}")
    outages = [f"{firm}@{random.integers(5)}+25" for firm in (11, random.integers(1, 11))]
    periods = chosen_horizon(model, [rp.Scenario(outages=outages)], Settings())
    short, long = (
        rp.infer(with_horizon(model, n), outages=outages) for n in (periods, 8 * periods)
    )
    assert short.warnings == ()
    assert short.sales["value_lost"].sum() == pytest.approx(
        long.sales["value_lost"].sum(), abs=1e-3
    )


def test_the_choice_is_told():
    report = china_report()
    note = f"the horizon of {len(report.dates)} days was chosen"
    assert any(text.startswith(note) for text in report.method.notes)


@pytest.mark.parametrize(
    ("settings", "scenario", "reason"),
    [
        ({"failure": 0.01, "recovery": 0.5}, {}, "fail at random"),
        ({}, {"do": {("Kiln", 0): "disrupted"}}, "only outages have an end"),
        ({}, {"outages": "Kiln@3.."}, "has no end"),
    ],
)
def test_none_is_chosen_where_the_loss_would_depend_on_it(settings, scenario, reason):
    with pytest.raises(rp.ModelError, match=f"{reason}.*`periods=`"):
        rp.build_report(coffee(**settings), [scenario])


def test_none_is_chosen_for_a_loop_that_never_recovers():
    model = rp.Model(rule="stock")
    for supplier, customer in ("ab", "ba", "bc"):
        model.add_link(supplier, customer, lag=4)
    with pytest.raises(rp.ModelError, match="does not return to normal"):
        chosen_horizon(model, [rp.Scenario(outages="a@0+1")], Settings())
