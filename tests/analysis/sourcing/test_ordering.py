"""The orders that follow an epidemic, and the bounds on what they cost."""

import itertools
from functools import partial

import numpy as np
import pytest

import ripple_prob as rp
from benchmarks.sourcing import random_problem
from ripple_prob.analysis.sourcing.objectives import RiskMeasure
from ripple_prob.analysis.sourcing.ordering import Ordering
from ripple_prob.analysis.sourcing.relaxation import cut_at
from ripple_prob.analysis.sourcing.trajectories import Chains
from tests.analysis.sourcing import reference
from tests.analysis.sourcing.problems import staggered


def histories(problem, count, headcount=None, seed=0):
    chains = Chains.of(problem, list(problem.sites), headcount)
    return chains.simulate(count, np.random.default_rng(seed))


def every_set(problem):
    return np.array(list(itertools.product((False, True), repeat=len(problem.suppliers))))


@pytest.mark.parametrize("at_capacity", [False, True])
def test_costs_against_living_through_each_history(at_capacity):
    problem = staggered()
    shares = histories(problem, 40)
    ordering = Ordering.of(problem, shares, at_capacity=at_capacity)
    for chosen in every_set(problem):
        names = list(itertools.compress(problem.suppliers, chosen))
        by_site = [dict(zip(problem.sites, paths, strict=True)) for paths in shares.tolist()]
        expected = [reference.cost_of(problem, names, paths, at_capacity) for paths in by_site]
        np.testing.assert_allclose(ordering.costs(chosen), expected)


def test_upper_tiers_and_waves_against_the_rolling_plan():
    document = rp.example("epidemic").to_dict()
    document["suppliers"][0]["lead_time"] = 5
    document["buyer"] |= {"infected": 0.1, "infection_rate": 0.3, "recovery_rate": 0.2}
    problem = rp.SourcingProblem.from_dict(document)
    for site in (document["buyer"], *document["suppliers"], *document["upstream"]):
        site["recovery_rate"] = {0: 0.05, 4: 0.6, 8: 0.1}
    actual = rp.SourcingProblem.from_dict(document)
    rolled = rp.source(problem, solver="given", start=problem.suppliers, actual=actual)
    ordering = Ordering.of(problem, actual.shares()[None], at_capacity=False)
    np.testing.assert_allclose(ordering.arrivals(np.ones(4, bool))[0], rolled._arrivals, atol=1e-9)


@pytest.mark.parametrize("now", [0, 3, 7])
def test_no_order_depends_on_the_future(now):
    problem = rp.example("epidemic")
    shares = histories(problem, 30, headcount=10)
    other_future = shares.copy()
    other_future[..., now + 1 :] = histories(problem, 30, headcount=10, seed=1)[..., now + 1 :]
    one, other = (Ordering.of(problem, s, at_capacity=False) for s in (shares, other_future))
    shipped = one.actual.periods - one.actual.lead_time[:, None] <= now
    everyone = np.ones(4, bool)
    differs = one.arrivals(everyone) != other.arrivals(everyone)
    assert not differs[:, shipped].any()
    assert differs[:, ~shipped].any()


@pytest.mark.parametrize("level", [0, 0.8])
@pytest.mark.parametrize("at_capacity", [False, True])
def test_a_cut_touches_the_cost_with_foresight_and_is_under_every_cost(level, at_capacity):
    problem = random_problem(5, 6, 0)
    ordering = Ordering.of(problem, histories(problem, 32, 10), at_capacity=at_capacity)
    measure = RiskMeasure(level)
    cut = partial(cut_at, [ordering.actual], at_capacity=at_capacity, measure=measure)
    sets = every_set(problem)
    costs = np.array([measure(ordering.costs(chosen)) for chosen in sets])
    for chosen in sets:
        foreseen = measure(ordering.actual.cost(chosen, at_capacity=at_capacity))
        assert cut(chosen).at(chosen) == pytest.approx(foreseen)
    for shares in [*sets, *np.random.default_rng(0).random((8, 5))]:
        tangent = cut(shares)
        assert (tangent.constant + sets @ tangent.slopes <= costs * (1 + 1e-9)).all()


@pytest.mark.parametrize("level", [0, 0.5, 0.83, 0.99])
def test_cvar_against_its_minimum(level):
    costs = np.random.default_rng(0).integers(0, 9, 30).astype(float)
    expected = reference.cvar([(cost, 1 / 30) for cost in costs], level)
    assert RiskMeasure(level)(costs) == pytest.approx(expected)
    assert RiskMeasure(level).terms(costs).mean() == pytest.approx(expected)
