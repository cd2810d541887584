"""Planning anew as the epidemic unfolds."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.sourcing.problems import single


@pytest.mark.slow
def test_rolling_horizon():
    problem = rp.example("epidemic")
    once = rp.source(problem)
    rolled = rp.source(problem, window=12)
    assert rolled.suppliers == once.suppliers
    assert rolled.cost == pytest.approx(once.cost)
    document = problem.to_dict()
    document["suppliers"][1]["infection_rate"] = {0: 0.2, 3: 1}
    actual = rp.SourcingProblem.from_dict(document)
    adapted = rp.source(problem, actual=actual)
    assert (adapted.orders["quantity"] <= adapted.orders["capacity"] + 1e-9).all()
    np.testing.assert_allclose(adapted.by_period["arrivals"][:5], once.by_period["arrivals"][:5])
    assert adapted.cost >= rp.source(actual).cost > once.cost


def test_only_the_epidemic_may_turn_out_otherwise():
    with pytest.raises(rp.ModelError, match="price of 'a' differs"):
        rp.source(single(), actual=single(price=2))
