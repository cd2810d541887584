"""The figures of one site in a sourcing problem: what they are, and their checks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted
from ripple_prob.model.fields import as_name, known_keys

MOST_PERIODS = 10_000
LARGEST_FIGURE = 1e12

# The figures of each kind of site, with their defaults. `None` leaves a figure out.
_REQUIRED = object()
_EPIDEMIC = {"workers": 1, "infected": 0, "infection_rate": 0, "recovery_rate": 0}
UPSTREAM_FIGURES = {"productivity": _REQUIRED, "lead_time": _REQUIRED, **_EPIDEMIC}
SUPPLIER = {"price": _REQUIRED, "exposure": None, "fixed_cost": 0, **UPSTREAM_FIGURES}
BUYER_FIGURES = {
    "demand": _REQUIRED,
    "mismatch_penalty": _REQUIRED,
    "holding_cost": 0,
    "yield": 1,
    "incoming": 0,
    **_EPIDEMIC,
}
_BY_PERIOD = ("demand", "incoming", "infection_rate", "recovery_rate")


def checked_site(
    entry: Any, labels: tuple[str, ...], figures: Mapping[str, object], place: str, horizon: int
) -> dict[str, Any]:
    """A site's `labels`, which are names, and its `figures`, with the defaults filled in."""
    required = tuple(key for key, default in figures.items() if default is _REQUIRED)
    known_keys(entry, [*labels, *figures], place, required)
    given = {key: value for key, value in entry.items() if value is not None}
    site: dict[str, Any] = {}
    for key in labels:
        if key in given:
            site[key] = as_name(given[key], f"{place}, {key}")
    for key, default in figures.items():
        value = given.get(key, default)
        if value is not None:
            site[key] = _checked_figure(key, value, f"{place}, {key}", horizon + 1)
    _require_figures_that_fit(site, place, horizon)
    return site


def checked_series(value: Any, place: str, periods: int) -> float | list[float] | dict[str, float]:
    """A number, a number for each period, or a mapping from each wave's first period."""
    if isinstance(value, Mapping):
        return _checked_waves(value, place)
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return _amount(value, place)
    if len(value) != periods:
        raise ModelError(
            f"{place}: found {counted(len(value), 'value')}, expected one number, "
            f"or {periods} for periods 0 to {periods - 1}"
        )
    return [_amount(item, f"{place}, period {period}") for period, item in enumerate(value)]


def by_period(series: float | list[float] | dict[str, float], periods: int) -> Array:
    """A checked series written out. Its last value holds from then on."""
    if isinstance(series, dict):
        starts = np.array([int(start) for start in series])
        values = np.array(list(series.values()), dtype=float)
    else:
        values = np.array(series, dtype=float, ndmin=1)
        starts = np.arange(len(values))
    in_force = np.searchsorted(starts, np.arange(periods), side="right") - 1
    return np.asarray(values[in_force])


def _checked_figure(key: str, value: object, place: str, periods: int) -> object:
    if key == "incoming" and isinstance(value, Mapping):  # single shipments, and not waves
        due = _checked_waves({0: 0, **value}, place)
        return [due.get(str(period), 0.0) for period in range(periods)]
    if key in _BY_PERIOD:
        return checked_series(value, place, periods)
    if key == "lead_time":
        return checks.whole(value, place, 0, MOST_PERIODS)
    return _amount(value, place)


def _checked_waves(given: Mapping[Any, Any], place: str) -> dict[str, float]:
    """Values in order of their first period, which is text so that JSON keeps it as it is."""
    waves = {}
    for key, value in given.items():
        start = int(key) if str(key).isdecimal() else key
        period = checks.whole(start, f"{place}, period", 0, MOST_PERIODS)
        waves[period] = _amount(value, f"{place}, period {start}")
    if 0 not in waves:
        raise ModelError(f"{place}: it has no value for period 0")
    return {str(period): waves[period] for period in sorted(waves)}


def _amount(value: object, place: str) -> float:
    return checks.number(value, place, 0, LARGEST_FIGURE)


def _require_figures_that_fit(site: Mapping[str, Any], place: str, horizon: int) -> None:
    if site["workers"] == 0:
        raise ModelError(f"{place}, workers: found 0, expected a number above 0")
    if site["infected"] > site["workers"]:
        raise ModelError(
            f"{place}: {site['infected']:g} infected is more than its {site['workers']:g} workers"
        )
    is_candidate = "price" in site
    if is_candidate and site["lead_time"] > horizon:
        raise ModelError(
            f"{place}: its lead_time of {site['lead_time']} is past the horizon "
            f"of {horizon}, so nothing could arrive"
        )
