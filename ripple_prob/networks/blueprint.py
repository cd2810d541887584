"""A network under construction, with the limits that every generator honours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, shown
from ripple_prob.model.model import Model
from ripple_prob.runtime.settings import Settings

Firms: TypeAlias = int | Mapping[str, int]
"""A number of firms, or a number for each role from upstream to downstream."""

_MOST_FIRMS = 10_000_000
_QUICK_TRIES = 20


@dataclass(frozen=True)
class Design:
    """Keywords that every generator takes.

    Attributes
    ----------
    seed
        Fixes the network. One is picked if none is given; the model's description states it.
    coordinates
        An (x, y) for each firm, or the side of a square to scatter them in. They become the
        attributes `x` and `y`.
    max_distance, distance_cost
        The longest link, and a link's `cost` per unit of distance. Both need coordinates.
    max_degree
        The most partners that a firm may have: one number, or one for each role.
    two_way
        Add each link's reverse, except into a firm of the first role.
    by_role
        Firm fields for each role, such as `{"retailer": {"demand": 10}}`.
    """

    seed: int | None = None
    coordinates: Any = None
    max_distance: float | None = None
    distance_cost: float | None = None
    max_degree: int | Mapping[str, int] | None = None
    two_way: bool = False
    by_role: Mapping[str, Mapping[str, Any]] | None = None


class Blueprint:
    """Firms by role, and the links made so far. Links run from an earlier role to a later one."""

    def __init__(self, kind: str, firms: Firms, keywords: Mapping[str, Any]) -> None:
        own = {field.name for field in fields(Design)}
        self.design = design = Design(**{k: v for k, v in keywords.items() if k in own})
        self._settings = {k: v for k, v in keywords.items() if k not in own}
        seed = Settings.of({"seed": design.seed}).seed
        self._settings.setdefault("description", f"A generated {kind} network, seed {seed}.")
        self.random = np.random.default_rng(seed)
        counts = firms if isinstance(firms, Mapping) else {"firm": firms}
        self.roles, self._has_roles = list(counts), isinstance(firms, Mapping)
        sizes = [
            checks.whole(n, f"number of {r}s", 1, _MOST_FIRMS, OptionError)
            for r, n in counts.items()
        ]
        if not sizes:
            raise OptionError("firms: found no roles, expected a number of firms for each")
        self.tier = np.repeat(np.arange(len(sizes)), sizes)
        self.names = [
            f"{role}_{n + 1}" for role, size in zip(counts, sizes, strict=True) for n in range(size)
        ]
        self.everyone, self.degree = np.arange(len(self.tier)), np.zeros(len(self.tier), dtype=int)
        self.room = self.per_firm(design.max_degree, "max_degree", len(self.tier))
        self.partners: list[set[int]] = [set() for _ in self.names]
        self.links: list[tuple[int, int]] = []
        self.places = self._places()

    def __len__(self) -> int:
        return len(self.names)

    def members(self, tier: int) -> Array:
        return np.flatnonzero(self.tier == tier)

    def per_firm(self, given: int | Mapping[str, int] | None, what: str, otherwise: int) -> Array:
        """A whole number for each firm, from one for all or one for each role."""
        by_role = given if isinstance(given, Mapping) else dict.fromkeys(self.roles, given)
        for role in by_role:
            checks.one_of(role, f"role in {what}", self.roles)
        values = (by_role.get(role) for role in self.roles)
        return np.array(
            [
                otherwise if v is None else checks.whole(v, what, 0, 2**40, OptionError)
                for v in values
            ]
        )[self.tier]

    def distance(self, firm: Any, others: Any) -> Array:
        return np.asarray(np.linalg.norm(self.places[others] - self.places[firm], axis=-1))

    def usable(self, firm: int, pool: Array) -> Array:
        """Those of `pool` that the firm may still be linked to."""
        fits = (
            (self.degree[pool] < self.room[pool])
            & (pool != firm)
            & (self.degree[firm] < self.room[firm])
        )
        if self.design.max_distance is not None:
            fits &= self.distance(firm, pool) <= self.design.max_distance
        pool, partners = pool[fits], self.partners[firm]
        taken = (
            [other in partners for other in pool.tolist()]
            if len(pool) < 50
            else np.isin(pool, list(partners))
        )
        return np.asarray(pool[~np.array(taken, dtype=bool)])

    def pick(self, firm: int, pool: Array, exponent: float = 0) -> int | None:
        """A usable partner, if there is one, drawn in proportion to its degree to a power."""
        if exponent == 0 and len(pool) > 10 * _QUICK_TRIES:  # most draws fit, which saves a scan
            tried = self.usable(firm, pool[self.random.integers(len(pool), size=_QUICK_TRIES)])
            if len(tried):
                return int(tried[0])
        usable = self.usable(firm, pool)
        if len(usable) == 0:
            return None
        logs = exponent * np.log(np.maximum(self.degree[usable], 1))
        weights = np.cumsum(np.exp(logs - logs.max()))
        return int(usable[np.searchsorted(weights, self.random.random() * weights[-1])])

    def connect(self, supplier: int, customer: int) -> None:
        if self.tier[supplier] > self.tier[customer]:
            supplier, customer = customer, supplier
        self.links.append((supplier, customer))
        for firm, partner in ((supplier, customer), (customer, supplier)):
            self.partners[firm].add(partner)
            self.degree[firm] += 1

    def attach(
        self, firm: int, pool: Array, exponent: float = 0, *, supplies: bool = False
    ) -> bool:
        """Link a firm to one of `pool`, as its customer or supplier. False if none is usable."""
        partner = self.pick(firm, pool, exponent)
        if partner is not None:
            self.connect(*((firm, partner) if supplies else (partner, firm)))
        return partner is not None

    def fill(self, links: int, choices: Sequence[tuple[Array, Array]], exponent: float = 0) -> None:
        """Add links up to this many, each from any firm of a group to one of that group's pool."""
        links = checks.whole(links, "links", len(self.links), error=OptionError)
        open_ends = [(firm, pool) for firms, pool in choices for firm in firms.tolist()]
        while len(self.links) < links:
            if not open_ends:
                raise OptionError(
                    f"only {len(self.links):,} of {links:,} links fit; ask for fewer, or allow "
                    "more firms, a higher max_degree or a longer max_distance"
                )
            at = int(self.random.integers(len(open_ends)))
            if not self.attach(*open_ends[at], exponent, supplies=True):
                open_ends[at] = open_ends[-1]
                open_ends.pop()

    def model(self) -> Model:
        ends = np.array(self.links, dtype=int).reshape(-1, 2)
        if self.design.two_way:
            receives = (self.tier > 0) | (not self._has_roles)
            ends = np.concatenate([ends, ends[receives[ends[:, 0]] | ~receives[ends[:, 1]], ::-1]])
        names = np.array(self.names, dtype=object)
        links = pd.DataFrame({"supplier": names[ends[:, 0]], "customer": names[ends[:, 1]]})
        if self.design.distance_cost is not None:
            links["cost"] = (self.design.distance_cost * self.distance(*ends.T)).round(9)
        by_role = self.design.by_role or {}
        for role in by_role:
            checks.one_of(role, "role in by_role", self.roles)
        rows = [
            ({"role": role} if self._has_roles else {}) | dict(by_role.get(role, {}))
            for role in self.roles
        ]
        firms = pd.DataFrame(rows, range(len(rows))).iloc[self.tier].assign(name=names)
        if self.places is not None:
            firms = firms.assign(x=self.places[:, 0], y=self.places[:, 1])
        model = Model.from_tables(links, firms, **self._settings)
        model.notes.clear()
        if lone := int((self.degree == 0).sum()):
            model.notes.append(f"firms left without a link: {lone:,}")
        return model

    def _places(self) -> Any:
        design = self.design
        for name in ("max_distance", "distance_cost"):
            if getattr(design, name) is not None:
                checks.number(getattr(design, name), name, 0, error=OptionError)
                if design.coordinates is None:
                    raise OptionError(
                        f"{name} needs coordinates: an (x, y) for each "
                        f"firm, or the side of a square"
                    )
        if design.coordinates is None:
            return None
        if np.isscalar(design.coordinates):
            side = checks.number(design.coordinates, "coordinates", 0, error=OptionError)
            return (side * self.random.random((len(self), 2))).round(3)
        places = checks.finite_array(design.coordinates, "coordinates", [2], OptionError)
        if places.shape != (len(self), 2):
            raise OptionError(
                f"coordinates: found the shape {shown(places.shape)}, expected {(len(self), 2)}"
            )
        return places
