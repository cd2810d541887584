"""Bounds, against a search of every corner and of points inside."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp
from tests.seeds import seeds

THREE_STATES = [[0.8, 0.15, 0.05], [0.4, 0.45, 0.15], [0.2, 0.3, 0.5]]


def monotone_model(figure, seed):
    """`figure(low, high)` gives each figure that may be a range, in a fixed order."""
    generator = np.random.default_rng(seed)
    ranged = iter(generator.permutation(12) < 6)

    def some(low, high, whole=False):
        ends = [low, high] if whole else sorted(generator.uniform(low, high, 2).tolist())
        return figure(*ends) if next(ranged) else ends[0]

    if seed % 2:
        model = rp.Model(periods=5, transition=THREE_STATES)
        model.add_firm("a", initial=some(0, 1), value=some(0, 5))
        model.add_firm("b", initial=some(0, 1))
    else:
        model = rp.Model(periods=5, failure=some(0, 0.3), recovery=some(0.1, 0.7))
        model.add_firm("a", time_between_failures=some(4, 9), recovery_time=some(2, 5))
        model.add_firm("b", rates=[[0, some(0.1, 2)], [some(0.1, 2), 0]])
    model.add_firm("plant", value=some(1, 9))
    model.add_link("a", "plant", part="x", forward=some(0, 1), buffer=some(0, 2, whole=True))
    model.add_link("b", "plant", part="x", forward=0.6, backward=some(0, 0.3))
    model.add_link("a", "b", forward=some(0, 1), lag=seed % 3)
    model.add_change(3, supplier="a", customer="b", forward=some(0, 1))
    return model


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*sustain itself")
@pytest.mark.parametrize("seed", seeds(8))
def test_bounds_are_the_extremes_of_the_corners(seed):
    outages = [None, "b@1..2", "a->plant@2"][seed % 3]
    model = monotone_model(rp.Range, seed)
    result = rp.uncertainty(model, outages=outages, draws=16, critical=0, seed=1)
    teus, losses = [], []
    for corner in itertools.product([0, 1], repeat=result.unknowns):
        ends = iter(corner)
        plain = monotone_model(lambda *both, ends=ends: both[next(ends)], seed)
        teus.append(rp.infer(plain, outages=outages, engine="exact").teu)
        losses.append(5 * plain.firms["value"].sum() - teus[-1])
    assert (result.bounds.low, result.bounds.high) == pytest.approx((min(teus), max(teus)))
    bounds = result.loss_bounds
    assert (bounds.low, bounds.high) == pytest.approx((min(losses), max(losses)))
    assert bounds.low <= result.loss.low <= result.loss.high <= bounds.high


def pair(link=None, plant=None, **settings):
    model = rp.Model(**{"periods": 4, "failure": 0.1, "recovery": 0.5} | settings)
    model.add_firm("plant", **{"value": 1} | (plant or {}))
    model.add_link("chip", "plant", **{"forward": "0.2..0.8"} | (link or {}))
    return model


@pytest.mark.parametrize(
    ("model", "given", "reason"),
    [
        (pair(recovery="0.5..0.95"), {}, "1 - recovery can be below failure"),
        (pair(failure="0..0.3", recovery="0.5..0.9"), {}, "1 - recovery can be below failure"),
        (pair(states=["a", "b", "c"]), {}, "better off later for being worse now"),
        (pair({"lag": "1..2"}), {}, "range of 'lag of chip → plant'"),
        (pair(plant={"value": "-1..5"}), {}, "'plant' earns more in a worse state"),
        (pair(), {"evidence": {("plant", 1): "disrupted"}}, "with evidence"),
        (pair(), {"outages": "chip@0+1..2"}, "length of the outage of chip"),
        (
            pair(plant={"table": {"parents": [{"firm": "chip"}], "rows": [[0, 1], [1, 0]]}}),
            {},
            "the table of 'plant'",
        ),
    ],
)
def test_no_bound_is_given_where_the_argument_fails(model, given, reason):
    result = rp.uncertainty(model, draws=16, critical=0, seed=1, **given)
    assert result.to_dict()["bounds"] is None
    assert result.loss_bounds is None
    assert reason in result.why_no_bounds


def test_the_corners_would_be_wrong_there():
    """A firm that always fails is up later only if it is down now."""
    model = rp.Model(periods=3, failure=1, value=1)
    model.add_firm("plant", initial=1, recovery="0.5..1")
    assert rp.uncertainty(model, draws=16, critical=0, seed=1).bounds is None
    at_the_end = []
    for recovery in (0.5, 1):
        model.update_firm("plant", recovery=recovery)
        at_the_end.append(rp.infer(model).marginals.loc[("plant", 2), "operational"])
    assert at_the_end == pytest.approx([0.25, 0])


def test_a_sampled_bound_has_an_error():
    exact = rp.uncertainty(pair(), draws=16, critical=0, seed=1).bounds
    sampled = rp.uncertainty(pair(), draws=16, critical=0, seed=1, engine="sampling").bounds
    assert exact.low_stderr == 0
    assert abs(sampled.low - exact.low) < 4 * sampled.low_stderr
    assert abs(sampled.high - exact.high) < 4 * sampled.high_stderr
