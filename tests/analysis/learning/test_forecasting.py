"""What a forecast refuses, keeps and warns of."""

import pytest

import ripple_prob as rp
from tests.analysis.learning.forecasts import ahead, port, records, supplied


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
