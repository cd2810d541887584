"""A network under construction, with the limits that every generator honours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.keywords import FirmCounts, PerRole
from ripple_prob.model.model import Model
from ripple_prob.model.ranges import Range
from ripple_prob.networks.design import Design, place_firms
from ripple_prob.runtime.settings import Settings

_DESIGN_KEYWORDS = frozenset(field.name for field in fields(Design))
_MOST_FIRMS = 10_000_000
_MOST_PER_FIRM = 2**40
_COST_DECIMALS = 9
# In a large pool most draws fit, so a few blind ones usually save a scan of the whole pool.
_BLIND_DRAWS = 20
_LARGE_POOL = 200
# Below this size, looking each firm up in a set is quicker than `np.isin`.
_SMALL_POOL = 50


class Blueprint:
    """Firms by role, and the links made so far. Links run from an earlier role to a later one.

    A firm is its position in `names`, and a pool is an array of firms.

    Attributes
    ----------
    tier
        [firm]: the position of its role in `roles`.
    degree, max_degree
        [firm]: how many partners it has, and may have.
    places
        [firm, (x, y)], if the design has coordinates.
    links
        Pairs of supplier and customer.
    """

    def __init__(self, kind: str, firms: FirmCounts, keywords: Mapping[str, Any]) -> None:
        of_design = {key: value for key, value in keywords.items() if key in _DESIGN_KEYWORDS}
        self.design = Design(**of_design)
        seed = Settings.of({"seed": self.design.seed}).seed
        self.random = np.random.default_rng(seed)
        self._settings = {key: value for key, value in keywords.items() if key not in of_design}
        self._settings.setdefault("description", f"A generated {kind} network, seed {seed}.")

        counts = _checked_counts(firms)
        self._has_roles = isinstance(firms, Mapping)
        self.roles = list(counts)
        self.names: list[str] = []
        for role, count in counts.items():
            self.names += [f"{role}_{number}" for number in range(1, count + 1)]
        self.everyone = np.arange(len(self))
        self.tier = np.repeat(np.arange(len(counts)), list(counts.values()))
        self.max_degree = self.per_firm(self.design.max_degree, "max_degree", otherwise=len(self))
        self.places = place_firms(self.design, len(self), self.random)

        self.links: list[tuple[int, int]] = []
        self.degree = np.zeros(len(self), dtype=int)
        self.partners: list[set[int]] = [set() for _ in self.names]

    def __len__(self) -> int:
        return len(self.names)

    def members(self, tier: int) -> Array:
        """The firms of one role."""
        return np.flatnonzero(self.tier == tier)

    def tiers(self) -> list[Array]:
        """The firms of each role, from upstream to downstream."""
        return [self.members(tier) for tier in range(len(self.roles))]

    def per_firm(self, given: PerRole | None, what: str, otherwise: int) -> Array:
        """A whole number for each firm, from one for all or one for each role."""
        by_role = given if isinstance(given, Mapping) else dict.fromkeys(self.roles, given)
        for role in by_role:
            checks.one_of(role, f"role in {what}", self.roles)
        by_tier = np.full(len(self.roles), otherwise)
        for tier, role in enumerate(self.roles):
            if by_role.get(role) is not None:
                by_tier[tier] = checks.whole(by_role[role], what, 0, _MOST_PER_FIRM, OptionError)
        return by_tier[self.tier]

    def distance(self, firm: int | Array, others: Array) -> Array:
        """From one firm to each of `others`, or between two arrays of firms pair by pair."""
        assert self.places is not None
        return np.asarray(np.linalg.norm(self.places[others] - self.places[firm], axis=-1))

    def usable(self, firm: int, pool: Array) -> Array:
        """Those of `pool` that the firm may still be linked to."""
        if self.degree[firm] >= self.max_degree[firm]:
            return pool[:0]
        fits = (self.degree[pool] < self.max_degree[pool]) & (pool != firm)
        if self.design.max_distance is not None:
            fits &= self.distance(firm, pool) <= self.design.max_distance
        pool = pool[fits]
        partners = self.partners[firm]
        if len(pool) < _SMALL_POOL:
            is_partner = np.array([other in partners for other in pool.tolist()], dtype=bool)
        else:
            is_partner = np.isin(pool, list(partners))
        return np.asarray(pool[~is_partner])

    def pick(self, firm: int, pool: Array, exponent: float = 0) -> int | None:
        """A usable partner, if there is one, drawn in proportion to its degree to a power."""
        if exponent == 0 and len(pool) > _LARGE_POOL:
            drawn = pool[self.random.integers(len(pool), size=_BLIND_DRAWS)]
            fitting = self.usable(firm, drawn)
            if len(fitting):
                return int(fitting[0])
        usable = self.usable(firm, pool)
        if len(usable) == 0:
            return None
        log_weights = exponent * np.log(np.maximum(self.degree[usable], 1))
        cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
        return int(usable[np.searchsorted(cumulative, self.random.random() * cumulative[-1])])

    def connect(self, supplier: int, customer: int) -> None:
        """Add a link, turned round if it would run upstream."""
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
        if partner is None:
            return False
        if supplies:
            self.connect(supplier=firm, customer=partner)
        else:
            self.connect(supplier=partner, customer=firm)
        return True

    def fill(self, links: int, choices: Sequence[tuple[Array, Array]], exponent: float = 0) -> None:
        """Add links up to this many. Each choice is some suppliers, and their pool of customers."""
        links = checks.whole(links, "links", len(self.links), error=OptionError)
        open_ends = []
        for suppliers, pool in choices:
            open_ends += [(firm, pool) for firm in suppliers.tolist()]
        while len(self.links) < links:
            if not open_ends:
                raise OptionError(
                    f"only {len(self.links):,} of {links:,} links fit; ask for fewer, or allow "
                    "more firms, a higher max_degree or a longer max_distance"
                )
            drawn = int(self.random.integers(len(open_ends)))
            firm, pool = open_ends[drawn]
            if not self.attach(firm, pool, exponent, supplies=True):
                # No later draw could fit either. The last entry takes its place.
                open_ends[drawn] = open_ends[-1]
                open_ends.pop()

    def model(self) -> Model:
        """The finished network."""
        names = np.array(self.names, dtype=object)
        model = Model.from_tables(
            self._link_table(names), self._firm_table(names), **self._settings
        )
        model.notes.clear()  # they speak of tables that the user never saw
        unlinked = np.count_nonzero(self.degree == 0)
        if unlinked:
            model.notes.append(f"firms left without a link: {unlinked:,}")
        return model

    def _link_table(self, names: Array) -> pd.DataFrame:
        ends = np.array(self.links, dtype=int).reshape(-1, 2)
        if self.design.two_way:
            ends = np.concatenate([ends, self._reverse_links(ends)])
        suppliers, customers = ends.T
        table = pd.DataFrame({"supplier": names[suppliers], "customer": names[customers]})
        if self.design.distance_cost is not None:
            costs = self.design.distance_cost * self.distance(suppliers, customers)
            table["cost"] = costs.round(_COST_DECIMALS)
        return table

    def _reverse_links(self, ends: Array) -> Array:
        """Each link turned round, unless it would lead from a later role into the first."""
        suppliers, customers = ends.T
        leaves_first_role = (self.tier[suppliers] == 0) & (self.tier[customers] > 0)
        return np.asarray(ends[~leaves_first_role, ::-1])

    def _firm_table(self, names: Array) -> pd.DataFrame:
        by_role = self.design.by_role or {}
        for role in by_role:
            checks.one_of(role, "role in by_role", self.roles)
        rows = []
        for role in self.roles:
            row = {"role": role} if self._has_roles else {}
            for name, value in by_role.get(role, {}).items():
                # pandas would take a range for its mean.
                row[name] = str(value) if isinstance(value, Range) else value
            rows.append(row)
        by_tier = pd.DataFrame(rows, index=range(len(rows)))
        table = by_tier.iloc[self.tier].assign(name=names)
        if self.places is not None:
            table = table.assign(x=self.places[:, 0], y=self.places[:, 1])
        return table


def _checked_counts(firms: FirmCounts) -> dict[str, int]:
    """The number of firms of each role. Without roles, all have the role `firm`."""
    counts = firms if isinstance(firms, Mapping) else {"firm": firms}
    if not counts:
        raise OptionError("firms: found no roles, expected a number of firms for each")
    return {
        role: checks.whole(count, f"number of {role}s", 1, _MOST_FIRMS, OptionError)
        for role, count in counts.items()
    }
