"""Forecasts against closed forms, and against `infer` started from the last record."""

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp

STATES = {"u": "operational", "d": "disrupted"}
LEVELS = {"h": "high", "l": "low"}
STRIKE = {"period": 2, "until": 4, "firm": "port", "failure": 0.9}


def records(**firms):
    """A letter for each period; a dot is a gap."""
    rows = []
    for firm, letters in firms.items():
        rows += [(firm, t, (STATES | LEVELS)[x]) for t, x in enumerate(letters) if x != "."]
    column = "service" if rows[0][2] in LEVELS.values() else "state"
    return pd.DataFrame(rows, columns=["firm", "period", column])


def port(*changes, **fields):
    model = rp.Model(periods=8)
    model.add_firm("port", **{"failure": 0.01, "recovery": 0.5} | fields)
    for change in changes:
        model.add_change(**change)
    return model


def supplied(**link):
    model = rp.Model(periods=3)
    model.add_firm("chip", failure=0.1, recovery=0.5)
    model.add_firm("plant", failure=0, recovery=0.6)
    model.add_link("chip", "plant", forward=0.7, **link)
    return model


def ahead(result, firm="port"):
    return result.marginals.loc[firm, "disrupted"].to_numpy()[result.forecast_start :]


def by_hand(failures, down=0.0):
    chances = []
    for failure in failures:
        down = (1 - down) * failure + down * 0.5
        chances.append(down)
    return pytest.approx(chances)


WITH_STRIKE = [0.01, 0.9, 0.9, 0.9, 0.01, 0.01, 0.01, 0.01]
PAST = records(port="d" + "u" * 19)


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


@pytest.mark.parametrize("lag", [1, 2])
def test_records_that_the_model_cannot_produce_are_named(lag):
    with pytest.raises(rp.ImpossibleEvidenceError, match=r"cannot produce the records.*plant@4"):
        rp.forecast(supplied(lag=lag), records(chip="uuuuu", plant="duuud"))


def test_a_decision_leaves_the_records_as_they_were():
    history = records(port="uuddu")
    result = rp.forecast(port(), history, scenario={"firms": [{"name": "port", "failure": 0}]})
    assert result.log_evidence == pytest.approx(rp.forecast(port(), history).log_evidence)
    assert not ahead(result).any()


def test_a_lag_past_the_whole_horizon_is_warned_of():
    with pytest.warns(rp.RippleWarning, match="past the horizon"):
        rp.forecast(supplied(lag=45), records(chip="uu", plant="uu"))
