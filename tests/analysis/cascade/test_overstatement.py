"""A recovery plan is called exact, or the only best, only where that was shown."""

import pytest

import ripple_prob as rp
from tests.analysis.overstatement import twins


@pytest.mark.parametrize("search", ["exhaustive", "memetic", "genetic", "load_ascending"])
def test_only_an_exhaustive_recovery_is_exact(search):
    rule = rp.CascadeRule(reconnection=0)
    result = rp.cascade(twins(), ["a", "b"], budget=1, search=search, rule=rule, seed=1)
    assert result.exact == result.recovery.exact == (search == "exhaustive")
    assert len(result.plots()) >= 4


def test_recovery_plans_and_targets_that_tie():
    rule = rp.CascadeRule(reconnection=0, lower=0)
    plan = rp.recover(twins(), ["a", "b"], 1, search="exhaustive", rule=rule)
    assert sorted([plan.restore, *plan.ties]) == [["a"], ["b"]]
    assert "at least as good" in repr(plan)
    assert rp.cascade(twins(), targeted=2).tied_targets == ["a", "b"]
    assert rp.cascade(twins(), targeted=1).tied_targets == []
