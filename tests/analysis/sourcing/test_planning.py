"""What `source` refuses, warns of and claims."""

import pytest

import ripple_prob as rp
from tests.analysis.sourcing.problems import single


@pytest.mark.parametrize(
    ("arguments", "engine"),
    [
        ({}, "exact"),
        ({"solver": "enumeration"}, "exact"),
        ({"solver": "algorithm1"}, "heuristic"),
        ({"solver": "enumeration", "window": 4}, "heuristic"),
    ],
)
def test_only_a_proven_plan_is_exact(arguments, engine):
    plan = rp.source(rp.example("epidemic"), **arguments)
    assert (plan.to_dict()["engine"], plan.to_dict()["exact"]) == (engine, engine == "exact")
    assert ("proven optimal" in repr(plan)) == plan.exact


def test_nothing_is_worth_buying():
    plan = rp.source(single(price=1e6))
    assert plan.suppliers == []
    assert plan.cost == 7e4
    assert len(plan.plots()) == 2
    assert "no supplier" in repr(plan)


def test_likely_slips():
    with pytest.warns(rp.RippleWarning, match="not a share"):
        rp.source(single(workers=100, infected=0.1))
    with pytest.warns(rp.RippleWarning, match="percentage"):
        rp.source(single(buyer={"yield": 95}))


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"lead_time": 7}, "'a': its lead_time of 7 is past the horizon of 6"),
        ({"infected": 5, "workers": 4}, "5 infected is more than its 4 workers"),
        ({"infected": 0.5, "infection_rate": 3}, "to 1.25 in period 1, outside 0 to 1"),
        ({"infected": 0.5, "recovery_rate": 1.5}, "outside 0 to 1"),
        ({"prize": 1}, "did you mean 'price'"),
        ({"buyer": {"demand": [1, 2]}}, "found 2 values, expected one number, or 7"),
        (
            {"upstream": [{"name": "b", "customer": "b", "productivity": 1, "lead_time": 1}]},
            "circle",
        ),
    ],
)
def test_bad_problems(own, message):
    with pytest.raises(rp.ModelError, match=message):
        single(**own)
