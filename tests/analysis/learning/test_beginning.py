"""`initial` is set aside only as far as the records contradict it."""

import pandas as pd
import pytest

import ripple_prob as rp
from tests.analysis.learning.forecasts import ahead, by_hand, port, records, supplied


@pytest.mark.parametrize("engine", ["exact", "sampling"])
@pytest.mark.parametrize(
    ("model", "history", "firm", "down"),
    [
        (port(), {"port": "d"}, "port", 0.5),
        (port(initial=1), {"port": "u"}, "port", 0.01),
        (port(failure=0, service=[[0, 0, 1], [1, 0, 0]]), {"port": "ll"}, "port", 0.5),
        (supplied(), {"chip": "uuu", "plant": "..d"}, "plant", 0.4),
        (supplied(), {"plant": "ud"}, "chip", 0.5 * 0.5 + 0.5 * 0.1),
        (supplied(lag=3), {"chip": "uuu", "plant": "udd"}, "plant", 0.4),
        (supplied(lag=3), {"chip": "uuuu", "plant": "u..d"}, "plant", 0.4),
        (supplied(buffer=2), {"chip": "duu", "plant": "udd"}, "plant", 0.4),
    ],
    ids=["down", "up", "service", "late", "unrecorded", "lag", "lag and gap", "buffer"],
)
def test_records_may_begin_in_any_state(model, history, firm, down, engine):
    result = rp.forecast(model, records(**history), engine=engine, seed=0)
    error = 1e-9 if result.exact else 4 * result.stderr.loc[(firm, result.forecast_start)].max()
    assert ahead(result, firm)[0] == pytest.approx(down, abs=error)
    assert result.notes


def test_records_may_begin_in_a_middle_state():
    model = rp.Model(periods=1, capacity=[1, 0.5, 0])
    model.add_firm("port", failure=0.1, recovery=0.4)
    history = pd.DataFrame({"firm": "port", "period": [0, 1], "state": "semi_disrupted"})
    assert rp.forecast(model, history).marginals.iloc[2].tolist() == pytest.approx([0.4, 0.6, 0])


def test_a_first_report_of_poor_service_counts():
    model = port(failure=0.1, service=[[0.02, 0.08, 0.9], [0.8, 0.1, 0.1]])
    start = 0.99 * 0.1 / 0.6 + 0.005
    down = start * 0.8 / (start * 0.8 + (1 - start) * 0.02)
    assert ahead(rp.forecast(model, records(port="l"))) == by_hand([0.1] * 8, down)


def test_a_start_that_fits_the_records_is_kept():
    model = supplied()
    result = rp.forecast(model, records(plant="uud"))
    model.periods = 6
    seen = {("plant", (0, 1)): "operational", ("plant", 2): "disrupted"}
    pd.testing.assert_frame_equal(result.marginals, rp.infer(model, evidence=seen).marginals)


def test_trouble_that_an_unrecorded_firm_starts_in_is_not_silently_past():
    model = supplied()
    model.update_firm("chip", initial=1)
    with pytest.warns(rp.RippleWarning, match="'initial' of .'chip'."):
        rp.forecast(model, records(plant="uuu"))
