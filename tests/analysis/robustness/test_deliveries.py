"""Deliveries against a linear programme for each enumerated history."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.robustness.linear_programme import best_flow
from tests.reference import Enumeration, assert_within_errors

CHAIN = {
    "initial": [0.7, 0.2, 0.1],
    "transition": [[0.8, 0.1, 0.1], [0.4, 0.5, 0.1], [0.3, 0.3, 0.4]],
}
DOCUMENT = {
    "periods": 2,
    "states": ["up", "half", "down"],
    "firms": [
        {"name": "a", "supply": 7.5, **CHAIN},
        {"name": "b", "supply": 4, **CHAIN},
        {"name": "c", "throughput": 6, **CHAIN},
        {"name": "d", "demand": 9, **CHAIN},
    ],
    "links": [
        {"supplier": supplier, "customer": customer, "forward": 0.5, "cost": 1}
        for supplier, customer in ("ac", "bc", "cd", "bd")
    ],
}
SCENARIO = {
    "evidence": [{"firm": "d", "period": 1, "state": ["half", "down"]}],
    "do": [{"firm": "b", "period": 1, "state": "half"}],
}
CAPACITY = np.array([1, 0.5, 0])  # by state


@pytest.fixture(scope="module")
def enumerated():
    """The weights [history], and the units and the cost [history, period]."""
    units = np.zeros((3, 3, 3))
    costs = np.zeros((3, 3, 3))
    for states in np.ndindex(3, 3, 3):  # of a, b and c; d sends nothing
        capacity = CAPACITY[[*states, 0]]
        units[states], costs[states] = best_flow(DOCUMENT["firms"], DOCUMENT["links"], capacity)
    truth = Enumeration(DOCUMENT, SCENARIO)
    a, b, c, _ = np.moveaxis(truth.histories, 2, 0)
    return truth.weights, units[a, b, c], costs[a, b, c]


@pytest.mark.parametrize("engine", ["exact", "sampling"])
def test_deliveries_match_enumeration(enumerated, engine):
    weights, units, costs = enumerated
    result = rp.deliveries(rp.Model.from_dict(DOCUMENT), scenario=SCENARIO, engine=engine, seed=1)
    for name, values in (("units_delivered", units), ("total_cost", costs)):
        stderr = result.by_period.get(f"{name}_stderr", 0)
        assert_within_errors(result.by_period[name], stderr, weights @ values)
    for _, row in result.distribution.iterrows():
        chance = weights @ np.isclose(units[:, int(row["period"])], row["units_delivered"])
        assert_within_errors(row["probability"], row.get("probability_stderr", 0), chance)
    assert result.flows_solved == 27


@pytest.mark.slow
def test_the_report_speaks_of_deliveries():
    report = rp.build_report(rp.Model.from_dict(DOCUMENT))
    assert "of demand can be delivered" in " ".join(report.findings)
