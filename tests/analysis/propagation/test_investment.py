"""What investing gains."""

import numpy as np

import ripple_prob as rp
from tests.analysis.overstatement import every_engine, shown_rows, twins
from tests.analysis.propagation.joint_chain import chain, short_window, small, steady_vulnerability
from tests.reference import assert_within_errors


@every_engine
@short_window
def test_investment_weakens_only_the_links_it_covers(engine):
    result = rp.invest(
        small(), ["1", "3"], tiers=1, level=0.5, levels=[0.25], engine=engine, seed=1
    )
    assert result.ego_sizes == {"1": 3, "3": 2}
    links_covered = {
        "nobody": [0, 0, 0, 0],
        "1": [1, 1, 1, 0],
        "3": [0, 0, 0, 1],
        "1 + 3": [1, 1, 1, 1],
    }
    for investors, covered in links_covered.items():
        kept = np.where(covered, 0.5, 1)
        truth = steady_vulnerability(chain(0.7 * kept, 0.5 * kept, 0.45))[[1, 3]]
        rows = result.gains.xs(investors)
        assert_within_errors(rows["vulnerability"], rows.get("vulnerability_stderr", 0), truth)


@every_engine
def test_an_investment_without_gain_has_no_threshold(engine):
    model = twins(periods=60, forward=0.5, failure=0.1, recovery=0.5)
    result = rp.invest(model, ["a", "shop"], levels=[], benefit=50, cost=0, engine=engine, seed=1)
    assert {row[0] for row in shown_rows(result, "A firm invests")} == {"shop"}
    assert "No threshold in 2 cases" in repr(result)
    # Investing costs a nothing, and gains it nothing.
    assert result.close_calls == ["shop", "a + shop"]
