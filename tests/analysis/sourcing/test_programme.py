"""Capacities, and the best orders from given suppliers."""

import numpy as np
import pytest
from scipy.optimize import minimize

import ripple_prob as rp
from benchmarks.sourcing import random_problem
from tests.analysis.sourcing.problems import single


def test_orders_against_a_general_optimiser():
    problem = random_problem(4, 6, 3)
    plan = rp.source(problem, solver="given", start=problem.suppliers)
    buyer = problem.sites["buyer"]
    orders = plan.orders.reset_index()
    healthy = 1 - plan.infection.loc["buyer", "infected"].to_numpy()
    unit_cost = orders["risk"] + [problem.sites[name]["price"] for name in orders["supplier"]]

    def cost(amounts):
        arrivals = np.bincount(orders["arrival"], amounts) + buyer["incoming"]
        surplus = healthy * arrivals - buyer["demand"]
        mismatch = buyer["mismatch_penalty"] * surplus @ surplus
        holding = buyer["holding_cost"] * np.maximum(surplus, 0).sum()
        return unit_cost @ amounts + mismatch + holding

    bounds = [(0, capacity) for capacity in orders["capacity"]]
    found = minimize(cost, np.zeros(len(orders)), bounds=bounds, tol=1e-13)
    assert plan.cost - plan.cost_parts["fixed"] == pytest.approx(found.fun, rel=1e-7)


def test_upper_tiers_cap_a_supplier():
    recovering = {"infected": 0.5, "recovery_rate": 0.5}
    upstream = [
        {"name": "b", "customer": "a", "part": "bolt", "productivity": 8, "lead_time": 2},
        {"name": "c", "customer": "a", "part": "bolt", "productivity": 5, "lead_time": 0},
        {"name": "ore", "customer": "c", "part": "ore", "productivity": 1, "lead_time": 1},
        {"name": "d", "customer": "a", "part": "nut", "productivity": 7.5, "lead_time": 1},
    ]
    upstream[0] |= recovering
    plan = rp.source(single(upstream=upstream))
    assert plan.orders["capacity"].tolist() == [5, 5, 5, 7, 7.5, 7.5]


def test_incoming_by_period_is_one_arrival():
    plan = rp.source(single(buyer={"incoming": {1: 50}}, price=1e6))
    assert plan.by_period["arrivals"].sum() == 50
