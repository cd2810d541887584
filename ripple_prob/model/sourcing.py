"""A sourcing problem: a buyer, its candidate suppliers, and the epidemic at every site."""

from __future__ import annotations

import copy
import graphlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted, shown, unknown
from ripple_prob.model.fields import as_name, known_keys, listed

FORMAT, BUYER, MOST_PERIODS = 1, "buyer", 10_000
_REQUIRED, _LARGEST = object(), 1e12
_SITE = {"workers": 1, "infected": 0, "infection_rate": 0, "recovery_rate": 0}
_SHIPPER = {"productivity": _REQUIRED, "lead_time": _REQUIRED} | _SITE
_BUYER = {
    "demand": _REQUIRED,
    "mismatch_penalty": _REQUIRED,
    "holding_cost": 0,
    "yield": 1,
    "incoming": 0,
} | _SITE
SUPPLIER = {"price": _REQUIRED, "exposure": None, "fixed_cost": 0} | _SHIPPER
_BY_PERIOD = ("demand", "incoming", "infection_rate", "recovery_rate")
_KEYS = ("format", "title", "horizon", "risk_scale", "buyer", "suppliers", "upstream")


class SourcingProblem:
    """Periods run from 0 to `horizon`. The arguments are the keys of a problem file.

    Attributes
    ----------
    sites
        The checked figures by name: the buyer, then the suppliers, then the upper tiers.
    suppliers
        The names of the candidates.
    """

    def __init__(
        self,
        horizon: int,
        buyer: Mapping[str, Any],
        suppliers: list[Mapping[str, Any]],
        *,
        risk_scale: float | None = None,
        upstream: list[Mapping[str, Any]] | None = None,
        title: str = "",
    ) -> None:
        self.horizon = checks.whole(horizon, "horizon", 0, MOST_PERIODS)
        self.risk_scale = (
            None if risk_scale is None else checks.number(risk_scale, "risk_scale", 0, _LARGEST)
        )
        self.title = str(title)
        self.notes: list[str] = []
        self.sites = {BUYER: self._site(buyer, _BUYER, BUYER, ())}
        self.suppliers = self._add(suppliers, "suppliers", SUPPLIER, ("name",))
        if not self.suppliers:
            raise ModelError("suppliers: found none, expected at least one")
        self._upstream = self._add(upstream, "upstream", _SHIPPER, ("name", "customer", "part"))
        self.feeding_order = self._feeding_order()
        self.shares()

    def __repr__(self) -> str:
        return (
            f"SourcingProblem({counted(len(self.suppliers), 'supplier')}, "
            f"periods 0 to {self.horizon})"
        )

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> SourcingProblem:
        """From the contents of a problem file, which may stand under a key `problem`."""
        if isinstance(document, Mapping) and "problem" in document:
            document = document["problem"]
        known_keys(document, _KEYS, "the problem", required=("horizon", "buyer", "suppliers"))
        if checks.whole(document.get("format", FORMAT), "format", 1) > FORMAT:
            raise ModelError(
                f"format: found {document['format']}, and this version reads "
                f"up to {FORMAT}; upgrade ripple_prob"
            )
        return cls(**{k: v for k, v in document.items() if k != "format" and v is not None})

    def to_dict(self) -> dict[str, Any]:
        """The contents of a problem file."""
        sites = copy.deepcopy(self.sites)
        return {
            "format": FORMAT,
            "title": self.title,
            "horizon": self.horizon,
            "risk_scale": self.risk_scale,
            "buyer": sites[BUYER],
            "suppliers": [sites[name] for name in self.suppliers],
            "upstream": [sites[name] for name in self._upstream],
        }

    def doubts(self) -> list[str]:
        """Figures that are allowed, but look like a slip."""
        found = [
            (
                f"{shown(name)} has {site['infected']:g} infected of {site['workers']:g} "
                f"workers; 'infected' counts workers, and is not a share"
            )
            for name, site in self.sites.items()
            if 0 < site["infected"] < 1 and site["workers"] >= 10
        ]
        rate = self.sites[BUYER]["yield"]
        return found + [
            f"a yield of {rate:g} makes that many products of each unit; it is not a percentage"
        ] * (rate >= 10)

    def series(self, name: str, key: str, periods: int | None = None) -> Array:
        return by_period(self.sites[name][key], periods or self.horizon + 1)

    def site(self, name: object, place: str) -> int:
        """A site's position in `sites`."""
        if str(name) not in self.sites:
            raise ModelError(f"{place}: {unknown('site', name, self.sites)}")
        return list(self.sites).index(str(name))

    def shares(self, known: Array | None = None) -> Array:
        """[site, period]: the infected share, going on from the periods that are `known`."""
        shares = np.empty((len(self.sites), self.horizon + 1))
        for row, (name, site) in enumerate(self.sites.items()):
            past = [site["infected"] / site["workers"]] if known is None else known[row].tolist()
            beta, delta = (self.series(name, key) for key in ("infection_rate", "recovery_rate"))
            shares[row] = sis_steps(past, beta, delta, f"site {shown(name)}")
        return shares

    def _add(
        self, entries: Any, kind: str, figures: dict[str, Any], labels: tuple[str, ...]
    ) -> list[str]:
        names = []
        for number, entry in enumerate(listed(entries, kind), start=1):
            known_keys(entry, [*labels, *figures], f"{kind}, entry {number}", required=labels[:2])
            name = as_name(entry["name"], f"{kind}, entry {number}, name")
            if name in self.sites:
                raise ModelError(f"{kind}, entry {number}: the name {shown(name)} is already taken")
            self.sites[name] = self._site(entry, figures, f"supplier {shown(name)}", labels)
            names.append(name)
        return names

    def _site(
        self, entry: Any, figures: dict[str, Any], place: str, labels: tuple[str, ...]
    ) -> dict[str, Any]:
        known_keys(
            entry,
            [*labels, *figures],
            place,
            tuple(k for k, v in figures.items() if v is _REQUIRED),
        )
        site: dict[str, Any] = {
            k: as_name(entry[k], f"{place}, {k}") for k in labels if entry.get(k) is not None
        }
        for key, default in figures.items():
            value, where = default if entry.get(key) is None else entry[key], f"{place}, {key}"
            if key == "incoming" and isinstance(value, Mapping):  # shipments, not waves
                due = checked_series({0: 0, **value}, where, self.horizon + 1)
                site[key] = [due.get(str(period), 0.0) for period in range(self.horizon + 1)]
            elif key in _BY_PERIOD:
                site[key] = checked_series(value, where, self.horizon + 1)
            elif key == "lead_time":
                site[key] = checks.whole(value, where, 0, MOST_PERIODS)
            elif value is not None:
                site[key] = checks.number(value, where, 0, _LARGEST)
        if site["workers"] == 0:
            raise ModelError(f"{place}, workers: found 0, expected a number above 0")
        if site["infected"] > site["workers"]:
            raise ModelError(
                f"{place}: {site['infected']:g} infected is more than "
                f"its {site['workers']:g} workers"
            )
        if "price" in site and site["lead_time"] > self.horizon:
            raise ModelError(
                f"{place}: its lead_time of {site['lead_time']} is past the horizon "
                f"of {self.horizon}, so nothing could arrive"
            )
        return site

    def _feeding_order(self) -> list[str]:
        """Shipping sites, each after all that supply it."""
        feeds: dict[str, list[str]] = {name: [] for name in self.sites if name != BUYER}
        for name in self._upstream:
            if self.sites[name]["customer"] not in feeds:
                raise ModelError(
                    f"supplier {shown(name)}, customer: "
                    f"{unknown('supplier', self.sites[name]['customer'], feeds)}"
                )
            feeds[self.sites[name]["customer"]].append(name)
        try:
            return list(graphlib.TopologicalSorter(feeds).static_order())
        except graphlib.CycleError as error:
            raise ModelError(
                f"upstream: {' -> '.join(map(shown, error.args[1]))} supply each other in a circle"
            ) from None


def checked_series(value: Any, place: str, periods: int) -> Any:
    """A number, a number for each period, or a mapping from each wave's first period."""
    if isinstance(value, Mapping):
        starts = [int(key) if str(key).isdecimal() else key for key in value]
        waves = {
            checks.whole(start, f"{place}, period", 0, MOST_PERIODS): checks.number(
                item, f"{place}, period {start}", 0, _LARGEST
            )
            for start, item in zip(starts, value.values(), strict=True)
        }
        if 0 not in waves:
            raise ModelError(f"{place}: it has no value for period 0")
        return {str(start): waves[start] for start in sorted(waves)}
    if not isinstance(value, list | tuple) and not np.ndim(value):
        return checks.number(value, place, 0, _LARGEST)
    if len(value) != periods:
        raise ModelError(
            f"{place}: found {counted(len(value), 'value')}, expected one number, "
            f"or {periods} for periods 0 to {periods - 1}"
        )
    return [
        checks.number(item, f"{place}, period {t}", 0, _LARGEST) for t, item in enumerate(value)
    ]


def by_period(value: Any, periods: int) -> Array:
    """A checked series written out. Its last value holds from then on."""
    waves = value if isinstance(value, dict) else dict(enumerate(np.atleast_1d(value)))
    wave = np.searchsorted(list(map(int, waves)), np.arange(periods), "right") - 1
    return np.array(list(waves.values()), dtype=float)[wave]


def sis_steps(past: list[float], infection: Array, recovery: Array, place: str) -> list[float]:
    """Continue a run of infected shares by the discrete step i += βi(1 - i) - δi."""
    shares = list(past)
    for period in range(len(past) - 1, len(infection) - 1):
        share, beta, delta = shares[-1], float(infection[period]), float(recovery[period])
        share += beta * share * (1 - share) - delta * share
        if not math.isclose(share, min(max(share, 0), 1), abs_tol=1e-12):
            raise ModelError(
                f"{place}: infection_rate {beta:g} and recovery_rate {delta:g} push "
                f"the infected share to {share:.3g} in period "
                f"{period + 1}, outside 0 to 1; use shorter periods, with smaller rates"
            )
        shares.append(min(max(share, 0), 1))
    return shares
