"""Small models to forecast, and their forecasts by hand."""

import pandas as pd
import pytest

import ripple_prob as rp

STATES = {"u": "operational", "d": "disrupted"}
LEVELS = {"h": "high", "l": "low"}
STRIKE = {"period": 2, "until": 4, "firm": "port", "failure": 0.9}
# The port's chance of failing in each period of a forecast.
WITH_STRIKE = [0.01, 0.9, 0.9, 0.9, 0.01, 0.01, 0.01, 0.01]


def records(**firms):
    """A letter for each period; a dot is a gap."""
    words = STATES | LEVELS
    rows = []
    for firm, letters in firms.items():
        for period, letter in enumerate(letters):
            if letter != ".":
                rows.append((firm, period, words[letter]))
    is_service = rows[0][-1] in LEVELS.values()
    return pd.DataFrame(rows, columns=["firm", "period", "service" if is_service else "state"])


PAST = records(port="d" + "u" * 19)


def port(*changes, **fields):
    model = rp.Model(periods=8)
    model.add_firm("port", **{"failure": 0.01, "recovery": 0.5} | fields)
    for change in changes:
        model.add_change(**change)
    return model


def supplied(**link):
    model = rp.Model(periods=3)
    model.add_firm("chip", failure=0.1, recovery=0.5)
    model.add_firm("plant", failure=0, recovery=0.6)
    model.add_link("chip", "plant", forward=0.7, **link)
    return model


def ahead(result, firm="port"):
    """The chance that the firm is down, in each period of the forecast."""
    return result.marginals.loc[firm, "disrupted"].to_numpy()[result.forecast_start :]


def by_hand(failures, down=0.0):
    """`ahead` for the port, from its chance of being `down` at the last record."""
    chances = []
    for failure in failures:
        down = (1 - down) * failure + down * 0.5
        chances.append(down)
    return pytest.approx(chances)
