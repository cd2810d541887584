"""A plan's cost and service when infection is a matter of chance."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from tests.analysis.sourcing.problems import single


def test_risk_against_exact_inference():
    problem = single(
        infected=2, workers=10, infection_rate=0.5, recovery_rate=0.2, price=0, productivity=10
    )
    plan = rp.source(problem)
    risk = rp.sourcing_risk(plan, outbreaks={("a", 3): (0.7, 1)}, seed=1)

    chain = rp.epidemic_network(problem, ["a"])
    posterior = pgm.infer(chain, evidence={("a", 3): ["7", "8", "9", "10"]})
    chances = posterior.marginal("a").to_numpy()[:-1]  # [period of shipping, workers ill]
    capacity = 10 * (10 - np.arange(11))
    shipped = np.minimum(plan.orders["quantity"].to_numpy()[:, None], capacity)
    demand = 100
    cost = demand**2 + (chances * (demand - shipped) ** 2).sum()  # nothing arrives in period 0
    service_level = (chances * shipped).sum(axis=1) / demand

    assert abs(risk.cost - cost) < 4 * risk.cost_stderr
    sampled = risk.by_period[1:]
    misses = abs(sampled["service_level"] - service_level)
    assert (misses <= 4 * sampled["service_level_stderr"] + 1e-9).all()
    assert risk.cost > rp.sourcing_risk(plan, seed=1).cost


@pytest.mark.slow
def test_a_small_outbreak_at_a_large_site():
    problem = single(
        16, workers=5000, productivity=0.02, infected=5, infection_rate=0.9, recovery_rate=0.2
    )
    plan = rp.source(problem)
    # The chance that five lines of infection all die out is about (0.2 / 0.9) ** 5.
    assert rp.sourcing_risk(plan, seed=1).infection.loc[("a", 16), "infected"] == pytest.approx(
        problem.shares()[1, 16], abs=0.03
    )
    with pytest.warns(rp.RippleWarning, match="scaled down"):
        rp.sourcing_risk(plan, outbreaks={("a", 9): (0.2, 1)}, samples=200)
