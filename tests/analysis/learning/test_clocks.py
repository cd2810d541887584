"""Where the periods of changes, evidence and interventions count from in a forecast."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.learning.forecasts import (
    PAST,
    STRIKE,
    WITH_STRIKE,
    ahead,
    by_hand,
    port,
    records,
    supplied,
)


@pytest.mark.parametrize(
    ("change", "failures"),
    [
        ({"period": 0, "failure": 1}, [1] * 8),
        ({"period": 0, "until": 1, "failure": 0.3}, [0.3] + [0.01] * 7),
        ({"period": 0, "failure": [0.7, 0.3]}, [0.3] + [0.01] * 7),
        ({"period": 1, "failure": [0.2, 0.4]}, [0.2, 0.4] + [0.01] * 6),
        (STRIKE, WITH_STRIKE),
    ],
)
def test_changes_count_from_the_end_of_the_records(change, failures):
    model = port(change)
    assert ahead(rp.forecast(model, PAST)) == by_hand(failures)
    assert model == port(change)
    assert ahead(rp.forecast(port(), PAST, scenario={"changes": [change]})) == by_hand(failures)


def test_an_updated_figure_still_outlasts_earlier_changes():
    model = port(STRIKE)
    model.update_firm("port", failure=0.2)
    result = rp.forecast(model, PAST)
    assert ahead(result) == by_hand([0.2] * 8)
    assert result.log_evidence == pytest.approx(np.log(0.5 * 0.8**18))


def test_a_change_of_a_link_follows_the_records():
    model = supplied()
    model.add_change(1, until=1, forward=1)
    assert ahead(rp.forecast(model, records(chip="ddd", plant="uuu")), "plant")[0] == 1


def test_a_scenario_may_count_from_the_first_record():
    late = {"changes": [STRIKE | {"period": 21, "until": 23}]}
    assert ahead(rp.forecast(port(), PAST, scenario=late)) == by_hand(WITH_STRIKE)
    past = rp.forecast(port(), PAST, scenario={"changes": [STRIKE]}, periods_from="records")
    assert past.log_evidence == pytest.approx(np.log(0.5 * 0.1**3 * 0.99**15))
    with pytest.warns(rp.RippleWarning, match="period 2 is period 1 of the model"):
        rp.forecast(port(), records(port="uu"), scenario={"changes": [STRIKE]})


@pytest.mark.parametrize("kind", ["do", "evidence"])
def test_an_entry_in_the_past_gets_a_warning(kind):
    history = records(port="uu.uuu")
    entry = {kind: {("port", 2): "disrupted"}}
    with pytest.warns(rp.RippleWarning, match="period 2 lies in the recorded past"):
        assert rp.forecast(port(), history, **entry).health[2] == 0
    assert rp.forecast(port(), history, periods_from="records", **entry).health[2] == 0
    assert ahead(rp.forecast(port(), history, periods_from="forecast", **entry))[1] == 1
