"""The searches for a recovery plan, against one another and against single cascades."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.analysis.cascade import planner
from ripple_prob.analysis.cascade.genetic import evolve
from ripple_prob.analysis.cascade.search import ORDERINGS
from tests.analysis.cascade.networks import roles


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("seed", "count"), [(0, 8), slow(1, 12), slow(2, 15), slow(3, 15), slow(4, 15)]
)
def test_memetic_finds_the_exhaustive_optimum(seed, count):
    model = rp.networks.scale_free(roles(7), seed=seed)
    fail = np.random.default_rng(seed).choice(model.names, count, replace=False).tolist()

    def score(search):
        options = {"budgets": (), "shared_samples": 8, "seed": seed}
        result = rp.recover(model, fail, count / 3, search=search, **options)
        return result.plans.loc[search, "search_lfsn"]

    assert score("memetic") == score("exhaustive")


@pytest.mark.slow
def test_exhaustive_search_against_single_cascades():
    model = rp.networks.scale_free(roles(4), seed=2)
    rule = rp.CascadeRule(reconnection=1)
    fail = model.names[::6].tolist()
    budget = 2.5
    loads = rp.cascade(model, fail, rule=rule).firms["load"]
    sizes = []
    for count in range(len(fail)):
        for plan in itertools.combinations(fail, count):
            if loads[list(plan)].sum() <= budget:
                sizes.append(rp.cascade(model, set(fail) - set(plan), rule=rule).lfsn)
    assert rp.recover(model, fail, budget, rule=rule, search="exhaustive").lfsn == max(sizes)


@pytest.mark.slow
@pytest.mark.parametrize("search", ["memetic", "genetic", "degree_descending"])
def test_large_plans_keep_to_the_budget(search):
    model = rp.networks.scale_free(roles(30), seed=1)
    effort = {} if search in ORDERINGS else {"generations": 8}
    if search == "memetic":  # a search that starts from the orderings cannot lose to them
        effort["head_start"] = False
    result = rp.recover(model, model.names[::6].tolist(), 12, search=search, seed=1, **effort)
    assert (result.plans["cost"] <= 12).all()
    assert (result.curve["cost"] <= result.curve.index).all()
    scores = result.plans["search_lfsn"]
    assert result.lfsn != scores[search]  # it comes from fresh samples
    if search == "memetic":
        orderings = result.plans.loc[list(ORDERINGS)]
        assert (orderings["lead"] > 3 * orderings["lead_stderr"]).all()


@pytest.mark.parametrize("head_start", [True, False])
def test_only_a_head_start_gives_the_search_the_orderings(monkeypatch, head_start):
    given = []

    def watched(problem, generator, *, starts, **settings):
        given.extend(plan for plan in starts if plan.any())
        return evolve(problem, generator, starts=starts, **settings)

    monkeypatch.setattr(planner, "evolve", watched)
    model = rp.networks.scale_free(roles(4), seed=2)
    fail = model.names[::4].tolist()
    rule = rp.CascadeRule(reconnection=0)
    result = rp.recover(model, fail, 2, rule=rule, budgets=(), generations=0, head_start=head_start)
    orderings = result.plans.loc[list(ORDERINGS), "restore"].tolist()
    starts = [np.array(result.failed)[plan].tolist() for plan in given]
    assert starts == (orderings if head_start else [])
