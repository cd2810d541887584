"""Links so strong that an outage never ends get a warning."""

import pytest

import ripple_prob as rp
from tests.analysis.helpers import pair, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::ripple_prob.errors.RippleWarning")


@pytest.mark.slow
@pytest.mark.parametrize(("backward", "lasts"), [(0, False), (0.003, False), (0.1, True)])
def test_an_outage_that_sustains_itself(public_data, backward, lasts):
    figures = {"forward": 0.5, "backward": backward, "recovery": 0.5}
    model = rp.load(public_data / "willems/10_links.csv", periods=12, **figures)
    assert ("sustain itself" in warnings_of(model)) == lasts
    model.periods = 104
    later = rp.infer(model, do={("Manuf_0001", 0): "disrupted"}, seed=1).health.iloc[-1]
    assert (later < 57) == lasts


def test_a_loop_that_dies_out_and_a_firm_that_never_recovers_are_not_blamed():
    assert warnings_of(pair(forward=0.7, backward=0.5)) == ""
    model = pair(backward=0.3)
    model.update_firm("a", recovery=0)
    assert warnings_of(model) == ""
