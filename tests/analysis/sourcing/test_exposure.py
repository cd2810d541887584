"""Exposure derived from a ripple model."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.overstatement import every_engine, shown_rows, twins
from tests.analysis.sourcing.problems import single


def test_exposure_from_a_ripple_model():
    model = rp.Model(5, recovery=1)
    model.add_link("mine", "mill", forward=0.5)
    model.add_link("mill", "a", forward=0.4)
    assert rp.upstream_exposure(model, "a").losses["loss"].to_dict() == pytest.approx(
        {"mill": 0.4, "mine": 0.2, "(none)": 0}
    )
    problem = rp.SourcingProblem.from_dict(single().to_dict() | {"risk_scale": 0.2})
    assert rp.source(problem, network=model).orders["risk"].iloc[0] == pytest.approx(np.exp(-0.5))
    with pytest.raises(rp.ModelError, match="no 'exposure'"):
        rp.source(problem)


@every_engine
@pytest.mark.slow
def test_an_outage_that_adds_nothing_is_not_ranked(engine):
    model = twins(periods=4, forward=0.5, recovery=0.5)
    model.update_firm("shop", failure=0.2)
    model.update_link("b", "shop", forward=0)
    result = rp.upstream_exposure(model, "shop", engine=engine, seed=1)
    assert [row[0] for row in shown_rows(result, "Outages")] == ["a"]
    assert len(result.losses) == 3
