"""A sourcing problem: a buyer, its candidate suppliers, and the epidemic at every site.

References
----------
Brusset, Ivanov, Jebali, La Torre and Repetto (2023), *A dynamic approach to supply chain
reconfiguration and ripple effect analysis in an epidemic*.
"""

from __future__ import annotations

import copy
import graphlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted, shown, unknown
from ripple_prob.model.fields import as_name, known_keys, listed
from ripple_prob.model.sites import (
    BUYER_FIGURES,
    LARGEST_FIGURE,
    MOST_PERIODS,
    SUPPLIER,
    UPSTREAM_FIGURES,
    by_period,
    checked_series,
    checked_site,
)

__all__ = [
    "BUYER",
    "MOST_PERIODS",
    "SUPPLIER",
    "SourcingProblem",
    "by_period",
    "checked_series",
    "sis_steps",
]

FORMAT = 1
BUYER = "buyer"
_KEYS = ("format", "title", "horizon", "risk_scale", "buyer", "suppliers", "upstream")
_ROUNDING = 1e-12
# From these sizes on, a fraction of a worker looks like a share, and a yield like a percentage.
_MANY_WORKERS = 10
_LARGE_YIELD = 10


class SourcingProblem:
    """A buyer, its candidate suppliers, and the epidemic at every site.

    The arguments are the keys of a problem file. Every site may also have `workers`, the number
    `infected` in period 0, an `infection_rate` and a `recovery_rate`.

    Parameters
    ----------
    horizon
        The last period. Periods count from 0.
    buyer
        Its `demand` and `mismatch_penalty`, and optionally `holding_cost`, `yield` and `incoming`.
    suppliers
        Each with its `name`, `price`, `productivity` and `lead_time`, and optionally `fixed_cost`
        and `exposure`.
    risk_scale
        φ in the risk cost per unit. For no risk cost, leave out this and every `exposure`.
    upstream
        Sites that feed the suppliers or each other, each with its `name`, `customer`,
        `productivity` and `lead_time`, and optionally `part`.
    title
        Shown in reports.

    Attributes
    ----------
    sites
        The checked figures by name: the buyer, then the suppliers, then the upper tiers.
    suppliers
        The names of the candidates.
    feeding_order
        The names of the sites that ship, each after all that supply it.

    Raises
    ------
    ModelError
        If a figure is missing or out of range, or upper tiers supply each other in a circle.

    References
    ----------
    Brusset, Ivanov, Jebali, La Torre and Repetto (2023), *A dynamic approach to supply chain
    reconfiguration and ripple effect analysis in an epidemic*.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> north = {"name": "north", "price": 4, "productivity": 2, "lead_time": 1}
    >>> north |= {"workers": 100, "infected": 10, "infection_rate": 0.5}
    >>> problem = rp.SourcingProblem(2, {"demand": 150, "mismatch_penalty": 0.1}, [north])
    >>> problem
    SourcingProblem(1 supplier, periods 0 to 2)
    >>> problem.shares()[1].round(3).tolist()
    [0.1, 0.145, 0.207]
    """

    def __init__(
        self,
        horizon: int,
        buyer: Mapping[str, Any],
        suppliers: Sequence[Mapping[str, Any]],
        *,
        risk_scale: float | None = None,
        upstream: Sequence[Mapping[str, Any]] | None = None,
        title: str = "",
    ) -> None:
        self.horizon = checks.whole(horizon, "horizon", 0, MOST_PERIODS)
        if risk_scale is not None:
            risk_scale = checks.number(risk_scale, "risk_scale", 0, LARGEST_FIGURE)
        self.risk_scale = risk_scale
        self.title = str(title)
        self.notes: list[str] = []
        self.sites = {BUYER: checked_site(buyer, (), BUYER_FIGURES, BUYER, self.horizon)}
        self.suppliers = self._add_sites(suppliers, "suppliers", SUPPLIER, required=("name",))
        if not self.suppliers:
            raise ModelError("suppliers: found none, expected at least one")
        self._upstream = self._add_sites(
            upstream,
            "upstream",
            UPSTREAM_FIGURES,
            required=("name", "customer"),
            optional=("part",),
        )
        self.feeding_order = self._feeding_order()
        self.shares()  # refuses rates that push a share out of range

    def __repr__(self) -> str:
        suppliers = counted(len(self.suppliers), "supplier")
        return f"SourcingProblem({suppliers}, periods 0 to {self.horizon})"

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> SourcingProblem:
        """From the contents of a problem file, which may stand under a key `problem`.

        Parameters
        ----------
        document
            As `to_dict` gives it.

        Returns
        -------
        SourcingProblem
        """
        if isinstance(document, Mapping) and "problem" in document:
            document = document["problem"]
        known_keys(document, _KEYS, "the problem", required=("horizon", "buyer", "suppliers"))
        if checks.whole(document.get("format", FORMAT), "format", 1) > FORMAT:
            raise ModelError(
                f"format: found {document['format']}, and this version reads "
                f"up to {FORMAT}; upgrade ripple_prob"
            )
        arguments = {key: value for key, value in document.items() if value is not None}
        arguments.pop("format", None)
        return cls(**arguments)

    def to_dict(self) -> dict[str, Any]:
        """The contents of a problem file.

        Returns
        -------
        dict
            With every default written out.
        """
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
        """Figures that are allowed, but look like a slip.

        Returns
        -------
        list of str
            A sentence for each.
        """
        doubts = []
        for name, site in self.sites.items():
            if 0 < site["infected"] < 1 and site["workers"] >= _MANY_WORKERS:
                doubts.append(
                    f"{shown(name)} has {site['infected']:g} infected of {site['workers']:g} "
                    "workers; 'infected' counts workers, and is not a share"
                )
        products = self.sites[BUYER]["yield"]
        if products >= _LARGE_YIELD:
            doubts.append(
                f"a yield of {products:g} makes that many products of each unit; "
                "it is not a percentage"
            )
        return doubts

    def shares(self, known: Array | None = None) -> Array:
        """The infected share of each site's workers in each period.

        Parameters
        ----------
        known
            [site, period]: the shares of the first periods, to go on from. By default only
            period 0 is known, from `infected`.

        Returns
        -------
        numpy.ndarray
            [site, period], in the order of `sites`.
        """
        shares = np.empty((len(self.sites), self.horizon + 1))
        for row, (name, site) in enumerate(self.sites.items()):
            past = [site["infected"] / site["workers"]] if known is None else known[row].tolist()
            infection = self.series(name, "infection_rate")
            recovery = self.series(name, "recovery_rate")
            shares[row] = sis_steps(past, infection, recovery, f"site {shown(name)}")
        return shares

    def series(self, name: str, key: str, periods: int | None = None) -> Array:
        """One figure of one site in each period; by default, up to the horizon."""
        return by_period(self.sites[name][key], periods or self.horizon + 1)

    def site(self, name: object, place: str) -> int:
        """A site's position in `sites`."""
        if str(name) not in self.sites:
            raise ModelError(f"{place}: {unknown('site', name, self.sites)}")
        return list(self.sites).index(str(name))

    def _add_sites(
        self,
        entries: object,
        kind: str,
        figures: Mapping[str, object],
        *,
        required: tuple[str, ...],
        optional: tuple[str, ...] = (),
    ) -> list[str]:
        """Add sites that have these figures and labels, and return their names."""
        labels = (*required, *optional)
        names = []
        for number, entry in enumerate(listed(entries, kind), start=1):
            place = f"{kind}, entry {number}"
            known_keys(entry, [*labels, *figures], place, required)
            name = as_name(entry["name"], f"{place}, name")
            if name in self.sites:
                raise ModelError(f"{place}: the name {shown(name)} is already taken")
            owner = f"supplier {shown(name)}"
            self.sites[name] = checked_site(entry, labels, figures, owner, self.horizon)
            names.append(name)
        return names

    def _feeding_order(self) -> list[str]:
        sources: dict[str, list[str]] = {name: [] for name in self.sites if name != BUYER}
        for name in self._upstream:
            customer = self.sites[name]["customer"]
            if customer not in sources:
                raise ModelError(
                    f"supplier {shown(name)}, customer: {unknown('supplier', customer, sources)}"
                )
            sources[customer].append(name)
        try:
            return list(graphlib.TopologicalSorter(sources).static_order())
        except graphlib.CycleError as error:
            _, cycle = error.args
            raise ModelError(
                f"upstream: {' -> '.join(map(shown, cycle))} supply each other in a circle"
            ) from None


def sis_steps(past: list[float], infection: Array, recovery: Array, place: str) -> list[float]:
    """Continue a run of infected shares by the discrete SIS step i += βi(1 - i) - δi."""
    shares = list(past)
    for period in range(len(past) - 1, len(infection) - 1):
        beta = float(infection[period])
        delta = float(recovery[period])
        share = shares[-1]
        share += beta * share * (1 - share) - delta * share
        clipped = min(max(share, 0), 1)
        if not math.isclose(share, clipped, abs_tol=_ROUNDING):
            raise ModelError(
                f"{place}: infection_rate {beta:g} and recovery_rate {delta:g} push "
                f"the infected share to {share:.3g} in period {period + 1}, outside 0 to 1; "
                "use shorter periods, with smaller rates"
            )
        shares.append(clipped)
    return shares
