"""`pgm.infer`, with mixed state counts and any lag."""

import itertools

import numpy as np
import pytest

from ripple_prob import pgm
from tests.pgm.networks import FIRST_WEATHER, PUSH, WEATHER, every_kind_of_factor
from tests.reference import assert_within_errors

PERIODS = range(4)
STORM = 2


def alarms(weather, delay):
    """The alarm follows the delay, but a storm three periods before turns it round."""
    return [delay[t] != (t >= 3 and weather[t - 3] == STORM) for t in PERIODS]


def chance_of(weather, delay):
    alarm = alarms(weather, delay)
    chance = 1.0
    for t in PERIODS:
        forecast = WEATHER[weather[t - 2]] if t >= 2 else FIRST_WEATHER
        chance *= forecast[weather[t]]
        no_delay = 0.9
        if t >= 1:
            exposure = min(weather[t - 1], weather[t])
            no_delay *= PUSH[exposure][0]
            no_delay *= 0.5 if alarm[t - 1] else 1
        chance *= 1 - no_delay if delay[t] else no_delay
    return chance


def given_a_last_alarm():
    """The marginals [period, state] of the weather and of the delay, by enumeration."""
    of_weather = np.zeros((4, 3))
    of_delay = np.zeros((4, 2))
    for weather in itertools.product(range(3), repeat=4):
        for delay in itertools.product(range(2), repeat=4):
            if alarms(weather, delay)[-1]:
                chance = chance_of(weather, delay)
                of_weather[PERIODS, weather] += chance
                of_delay[PERIODS, delay] += chance
    evidence = of_weather[0].sum()
    return {"weather": of_weather / evidence, "delay": of_delay / evidence}


@pytest.mark.parametrize("engine", ["exact", "sampling"])
def test_all_factor_kinds_match_enumeration(engine):
    dbn = every_kind_of_factor()
    posterior = pgm.infer(dbn, evidence={("alarm", 3): "1"}, engine=engine, seed=1)
    for name, truth in given_a_last_alarm().items():
        assert_within_errors(posterior.marginal(name), posterior.stderr(name), truth)
