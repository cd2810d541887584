"""An average is called the long run only once health has settled."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.analysis.propagation.settling import Trend
from tests.analysis.overstatement import every_engine
from tests.analysis.propagation.joint_chain import lone_chain
from tests.reference import assert_within_errors


@every_engine
@pytest.mark.parametrize("initial", [0, 1])
@pytest.mark.slow
def test_a_slow_chain_settles_only_on_a_long_horizon(engine, initial):
    # Each firm is down with chance 1/3 + (initial - 1/3) * 0.97^t.
    with pytest.warns(rp.RippleWarning, match="not settled from period 6 on.*`periods=`"):
        early = rp.propagation(lone_chain(52, 0.01, 0.02, initial), engine=engine, seed=1)
    down = 1 / 3 + (initial - 1 / 3) * 0.97 ** np.arange(6, 52)
    assert_within_errors(early.health, (early.stderr or {}).get("health", 0), 2 - 2 * down.mean())
    assert not early.settled
    assert "(not settled)" in early.summary()[1]
    late = rp.propagation(
        lone_chain(500, 0.01, 0.02, initial), steady_from=200, engine=engine, seed=1
    )
    assert late.settled
    assert late.health == pytest.approx(4 / 3, abs=0.002 + 4 * (late.stderr or {}).get("health", 0))


@pytest.mark.parametrize(
    ("failure", "recovery", "initial", "settled"),
    [
        (1e-4, 3e-4, 0.5, False),  # it hardly moves, and has far to go
        (1e-5, 0.01, 0, False),  # few are down, and their number keeps growing
        (0.1, 0.5, 0, True),
        (0, 0.5, 1, True),  # all but gone when the window starts
        (1, 1, 1, True),  # down in every other period
    ],
)
def test_trends_of_closed_forms(failure, recovery, initial, settled):
    limit = failure / (failure + recovery)
    down = limit + (initial - limit) * (1 - failure - recovery) ** np.arange(52)
    assert Trend.of(10 * (1 - down[:, None]), 6, 10).has_settled() == settled


def test_noise_is_seldom_taken_for_drift():
    generator = np.random.default_rng(0)
    healths = generator.binomial(3, 0.9, size=(2000, 12, 10))
    assert sum(not Trend.of(health, 0, 3).has_settled() for health in healths) <= 8


@pytest.mark.slow
def test_studies_and_investments_say_what_has_not_settled():
    model = lone_chain(52, 0.01, 0.02)
    with pytest.warns(rp.RippleWarning, match="1 of 2 settings"):
        result = rp.study(model, {"recovery": [0.02, 0.9]}, samples=1000, seed=1)
    assert result.settings["settled"].tolist() == [False, True]
    for engine in ("exact", "sampling"):
        with pytest.warns(rp.RippleWarning, match="not settled"):
            result = rp.invest(model, "b", levels=[1], engine=engine, seed=1)
        assert not result.outcomes["settled"].any()


def test_a_horizon_too_short_to_judge():
    with pytest.warns(rp.RippleWarning, match="too short"):
        assert not rp.propagation(lone_chain(2, 0.1, 0.5)).settled
