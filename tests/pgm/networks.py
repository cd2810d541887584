"""Small general networks that several test files use."""

from ripple_prob import pgm

FIRST_WEATHER = [0.5, 0.3, 0.2]
WEATHER = [[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.2, 0.3, 0.5]]
PUSH = [[1, 0], [0.8, 0.2], [0.1, 0.9]]


def every_kind_of_factor():
    """Four periods, with mixed state counts, lags up to 3, and a child added before its parents."""
    dbn = pgm.DBN(periods=4)
    dbn.add_variable("alarm", 2)
    dbn.add_variable("weather", ["fine", "rain", "storm"])
    dbn.add_variable("delay", 2)
    dbn.add_factor("weather", pgm.Table(FIRST_WEATHER))
    dbn.add_factor("weather", pgm.Table(WEATHER, [("weather", 2)]), start=2)
    causes = [pgm.Cause("weather", PUSH, window=1), pgm.Cause("alarm", 0.5, lag=1)]
    dbn.add_factor("delay", pgm.NoisyMax(causes, leak=pgm.Table([0.9, 0.1])))
    alarm = pgm.Deterministic(lambda delay, past: delay != (past == 2), ["delay", ("weather", 3)])
    dbn.add_factor("alarm", alarm)
    return dbn


def supplier_and_plant(strength=0.5):
    """Three periods. Both fail at a rate of 0.1 and never recover, and the supplier pushes."""
    dbn = pgm.DBN(periods=3)
    dbn.add_variable("supplier", ["up", "down"])
    dbn.add_variable("plant", ["up", "down"])
    failing = [[0.9, 0.1], [0, 1]]
    dbn.add_factor("supplier", pgm.Table(failing, [("supplier", 1)]))
    push = pgm.Cause("supplier", strength, lag=1)
    dbn.add_factor("plant", pgm.NoisyMax([push], leak=pgm.Table(failing, [("plant", 1)])))
    return dbn
