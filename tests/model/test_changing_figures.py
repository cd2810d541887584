"""Figures that change over time."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.overstatement import every_engine
from tests.analysis.propagation.joint_chain import LINKS, STATES, chain, history, small
from tests.reference import assert_marginals, assert_within_errors


@every_engine
def test_figures_that_change_over_time(engine, tmp_path):
    model = small(7, backward=0)
    model.add_change(2, until=3, forward=0.1)
    model.add_change(3, firm="2", recovery=[0.9, 0.05])
    model.add_change(5, supplier="0", customer="2", backward=0.8)
    matrices = []
    for period in range(1, 7):
        forward = 0.1 if period in (2, 3) else 0.7
        backward = [0, 0, 0.8 if period >= 5 else 0, 0]
        recovery = [0.45, 0.45, {3: 0.9, 4: 0.05}.get(period, 0.45), 0.45]
        matrices.append(chain(forward, backward, recovery))
    down = (history(matrices) @ STATES).T
    rp.save(model, tmp_path / "model.yaml")
    result = rp.infer(rp.load(tmp_path / "model.yaml"), engine=engine, seed=1)
    assert_marginals(result, np.stack([1 - down, down], axis=-1))


@pytest.mark.parametrize(
    ("analysis", "table", "column"),
    [("rank", "ranking", "teu_loss"), ("sensitivity", "parameters", "derivative")],
)
def test_analyses_follow_changing_figures(analysis, table, column):
    model = small(6, value=1)
    model.add_change(3, recovery=0.9, backward=0.1)
    analyse = getattr(rp, analysis)
    exact = getattr(analyse(model, engine="exact", seed=1), table).sort_index()
    sampled = getattr(analyse(model, engine="sampling", seed=1), table).sort_index()
    assert_within_errors(sampled[column], sampled[f"{column}_stderr"], exact[column])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"firm": "9", "recovery": 0.1}, "unknown firm '9'"),
        ({"supplier": "3", "forward": 0.1}, "matches no link"),
        ({"firm": "1", "forward": 0.1}, "go with"),
        ({"recovery": [0.1, 2]}, "found 2"),
        ({"until": 1, "recovery": 0.1}, "until: found 1"),
    ],
)
def test_bad_changes(change, message):
    with pytest.raises(rp.ModelError, match=message):
        model = small()
        model.add_change(2, **change)
        rp.infer(model)


def test_a_figure_that_is_set_holds_over_earlier_changes():
    model = small(8, forward=0.1, value=1)
    model.add_change(1, forward=0.9)
    assert rp.sensitivity(model).parameters.loc["0 → 1: forward", "value"] == pytest.approx(0.9)
    cut = {"links": [{"supplier": s, "customer": c, "forward": 0.2} for s, c in LINKS]}
    assert rp.infer(model, scenario=cut).teu == pytest.approx(
        rp.infer(small(8, forward=0.2, value=1)).teu
    )
