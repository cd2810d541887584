"""The general DBN layer, with mixed state counts and any lag."""

import itertools

import numpy as np
import pytest

from ripple_prob import ModelError, pgm
from tests.reference import assert_within_errors

WEATHER = [[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.2, 0.3, 0.5]]
PUSH = [[1, 0], [0.8, 0.2], [0.1, 0.9]]


def network():
    dbn = pgm.DBN(periods=4)
    for name, states in {"alarm": 2, "weather": ["fine", "rain", "storm"], "delay": 2}.items():
        dbn.add_variable(name, states)
    dbn.add_factor("weather", pgm.Table([0.5, 0.3, 0.2]))
    dbn.add_factor("weather", pgm.Table(WEATHER, [("weather", 2)]), start=2)
    causes = [pgm.Cause("weather", PUSH, window=1), pgm.Cause("alarm", 0.5, lag=1)]
    dbn.add_factor("delay", pgm.NoisyMax(causes, leak=pgm.Table([0.9, 0.1])))
    dbn.add_factor(
        "alarm", pgm.Deterministic(lambda d, w: d != (w == 2), ["delay", ("weather", 3)])
    )
    return dbn


@pytest.mark.parametrize("engine", ["exact", "sampling"])
def test_all_factor_kinds_match_enumeration(engine):
    truth = np.zeros((4, 3, 3))
    for weather in itertools.product(range(3), repeat=4):
        for delay in itertools.product(range(2), repeat=4):
            alarm = [int(delay[t] != (t == 3 and weather[0] == 2)) for t in range(4)]
            weight = float(alarm[3])
            for t in range(4):
                weight *= (
                    WEATHER[weather[t - 2]][weather[t]] if t > 1 else [0.5, 0.3, 0.2][weather[t]]
                )
                calm = 0.9 * (
                    PUSH[min(weather[t - 1 : t + 1])][0] * (1 - alarm[t - 1] / 2) if t else 1
                )
                weight *= 1 - calm if delay[t] else calm
            for t in range(4):
                truth[t, [0, 1, 2], [alarm[t], weather[t], delay[t]]] += weight
    posterior = pgm.infer(network(), evidence={("alarm", 3): "1"}, engine=engine, seed=1)
    truth /= truth[0, 0].sum()
    assert_within_errors(posterior.marginal("weather"), posterior.stderr("weather"), truth[:, 1])
    assert_within_errors(posterior.marginal("delay"), posterior.stderr("delay"), truth[:, 2, :2])


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (pgm.Table([[0.5, 0.5]], ["weather"]), "found 1 x 2 entries, expected 3 x 2"),
        (pgm.Table([0.5, 0.6]), "sums to 1.1"),
        (pgm.Table([0.5, 0.5], ["wether"]), "did you mean 'weather'"),
        (pgm.NoisyMax([pgm.Cause("weather", 0.5)]), "expected a matrix"),
        (pgm.Deterministic(lambda w: w, ["weather"]), r"at \(2,\): found 2"),
        (pgm.Deterministic(lambda a: a, ["alarm"]), "cycle with lag 0"),
    ],
)
def test_bad_factors(factor, message):
    dbn = network()
    with pytest.raises(ModelError, match=message):
        dbn.add_factor("delay", factor)
        dbn.compile()
