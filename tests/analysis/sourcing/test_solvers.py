"""The choice of suppliers."""

import copy

import numpy as np
import pytest

import ripple_prob as rp
from benchmarks.sourcing import random_problem
from ripple_prob.analysis.sourcing import solvers
from tests.seeds import seeds


@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.parametrize("at_capacity", [False, True])
def test_solver_against_enumeration(monkeypatch, seed, at_capacity):
    def empty_set(programme, chosen, deadline, at_capacity):
        return np.zeros(programme.supplier_count, dtype=bool)

    # Without its head start, the solver has to find the optimum itself.
    monkeypatch.setattr(solvers, "_local_search", empty_set)
    problem = random_problem(9, 10, seed)
    best = rp.source(problem, solver="optimum", at_capacity=at_capacity)
    listed = rp.source(problem, solver="enumeration", at_capacity=at_capacity)
    assert best.suppliers == listed.suppliers
    assert best.cost == pytest.approx(listed.cost)
    assert best.gap < 2e-6
    assert rp.source(problem, solver="algorithm1").cost >= best.cost - 1e-9


def test_units_do_not_matter():
    usual = random_problem(8, 8, 1).to_dict() | {"risk_scale": None}
    for supplier in usual["suppliers"]:
        del supplier["exposure"]
    scale = 1e6
    scaled = copy.deepcopy(usual)
    buyer = scaled["buyer"]
    buyer["demand"] = scale * np.array(buyer["demand"])
    buyer["incoming"] = scale * np.array(buyer["incoming"])
    buyer["mismatch_penalty"] /= scale
    for supplier in scaled["suppliers"]:
        supplier["productivity"] *= scale
        supplier["fixed_cost"] *= scale
    small = rp.source(rp.SourcingProblem.from_dict(usual))
    large = rp.source(rp.SourcingProblem.from_dict(scaled))
    assert large.cost == pytest.approx(scale * small.cost)
    assert large.gap < 2e-6


def test_a_time_limit_is_owned_up_to():
    with pytest.warns(rp.RippleWarning, match="time limit"):
        assert rp.source(random_problem(20, 10, 0), time_limit=0).gap > 0.001


def test_a_search_that_stops_early_is_not_exact():
    problem = random_problem(20, 10, 0)
    with pytest.warns(rp.RippleWarning, match="time limit"):
        stopped = rp.source(problem, time_limit=0)
    for plan in (stopped, rp.source(problem, gap=0.5)):
        assert not plan.exact
        assert "not proven the best" in repr(plan)
        assert "e+02" not in repr(plan)


@pytest.mark.parametrize("solver", ["optimum", "enumeration"])
def test_suppliers_that_tie(solver):
    offer = {"price": 1, "fixed_cost": 5, "productivity": 100, "lead_time": 0}
    suppliers = [{"name": "a"} | offer, {"name": "b"} | offer, {"name": "c"} | offer | {"price": 2}]
    buyer = {"demand": 10, "mismatch_penalty": 1}
    problem = rp.SourcingProblem.from_dict({"horizon": 3, "buyer": buyer, "suppliers": suppliers})
    plan = rp.source(problem, solver=solver)
    assert sorted([plan.suppliers, *plan.ties]) == [["a"], ["b"]]
    assert "ties with" in repr(plan)
