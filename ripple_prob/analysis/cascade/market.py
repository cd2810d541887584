"""What a cascade starts from: firms in the order of their names, loads, and competitors."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackNoConvergence, eigsh

from ripple_prob import checks
from ripple_prob.analysis.cascade.rule import CascadeRule
from ripple_prob.analysis.centrality import distinct_pairs
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, shown, unknown
from ripple_prob.model.case import require_model
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.pgm.network import adjacency

# Centrality fades exponentially away from the hubs, and a firm there would be free to restore.
_LEAST_LOAD = 0.01
_LARGEST_DENSE = 64


class Market:
    """Sorting by name makes every sum and random draw independent of the order in the file."""

    def __init__(self, model: Model, rule: CascadeRule | None) -> None:
        if not isinstance(rule, CascadeRule | None):
            raise OptionError(f"rule: found {shown(rule)}, expected a CascadeRule")
        self.rule, self._figures = rule or CascadeRule(), Parameters(require_model(model))
        figures = self._figures
        firms = np.flatnonzero(~figures.hazards)
        if not len(firms):
            raise ModelError("the model has hazards only, and a cascade needs firms")
        self.rows = firms[np.argsort(figures.names[firms])]
        self.names, self.count = figures.names[self.rows], len(firms)
        self._rank = np.full(len(figures.names), -1)
        self._rank[self.rows] = np.arange(self.count)
        ends = self._rank[np.column_stack([figures.suppliers, figures.customers])]
        real = (ends >= 0).all(axis=1)
        self._supplies = pd.DataFrame(ends[real], columns=["firm", "customer"]).assign(
            part=figures.parts[real]
        )
        self.links = distinct_pairs(ends[real, 0], ends[real, 1], self.count)
        self.roles = figures.roles[self.rows]
        self.sources = figures.holders("supply", "supplier")[self.rows]
        self.degrees = np.bincount(self.links.ravel(), minlength=self.count)
        self.loads = self._loads()
        self.competitors = self._competitors()

    def positions(self, names: Iterable[str] | str, place: str) -> Array:
        rows = self._figures.model.positions_of(names, place)
        for row in rows[self._rank[rows] < 0]:
            raise ModelError(
                f"{place}: {shown(self._figures.names[row])} is a hazard, expected a firm"
            )
        return np.asarray(self._rank[rows])

    def _loads(self) -> Array:
        given = self.rule.loads
        if given is None:
            return self.rule.mean_load * eigenvector_loads(self.links, self.count)
        if isinstance(given, str) and given in ("value", "supply", "demand", "throughput"):
            loads = self._figures.numbers(given)[self.rows]
        elif isinstance(given, str):
            loads = self._figures.attribute(given, "loads")[self.rows]
        else:
            loads, by_name = np.full(self.count, np.nan), dict(given)
            loads[self.positions(list(by_name), "loads")] = [
                checks.number(v, f"load of {shown(k)}") for k, v in by_name.items()
            ]
        for firm in np.flatnonzero(~(loads > 0)):
            found = "none" if np.isnan(loads[firm]) else f"{loads[firm]:g}"
            raise ModelError(
                f"load of {shown(self.names[firm])}: found {found}, expected a number above 0"
            )
        return np.asarray(loads, dtype=float)

    def _competitors(self) -> Array:
        """[pair, (firm, its competitor)], sorted."""
        given = self.rule.competitors
        if given is None:
            return self._nearest(self._derived_groups())
        if isinstance(given, str):
            columns = self._figures.model.firm_columns.attributes
            if given not in columns:
                raise ModelError(f"competitors: {unknown('attribute of firms', given, columns)}")
            groups = pd.factorize(np.asarray(columns[given], dtype=object)[self.rows])[0]
            return self._nearest(np.column_stack([np.arange(self.count), groups])[groups >= 0])
        pairs = [
            (self.positions([firm], "competitors")[0], rival)
            for firm, rivals in given.items()
            for rival in self.positions(rivals, f"competitors of {shown(firm)}")
        ]
        both = np.array([*pairs, *(pair[::-1] for pair in pairs)], dtype=np.int64).reshape(-1, 2)
        both = both[both[:, 0] != both[:, 1]]
        return distinct_pairs(both[:, 0], both[:, 1], self.count)

    def _derived_groups(self) -> Array:
        """[membership, (firm, group)]: firms of one role that share a part or a customer."""
        links, roles = self._supplies, pd.factorize(self.roles)[0]
        parts, labels = pd.factorize(links["part"])
        sellers, buyers = links["firm"].to_numpy(), links["customer"].to_numpy()
        # A named part is one market, whoever buys it. The last tier competes through suppliers.
        last = ~np.isin(buyers, sellers)
        firms = np.concatenate([sellers, buyers[last]])
        shared = np.concatenate(
            [
                np.where(parts >= 0, parts, len(labels) + buyers),
                len(labels) + self.count + sellers[last],
            ]
        )
        groups = pd.factorize(shared * (roles.max() + 1) + roles[firms])[0]
        return distinct_pairs(firms, groups, max(self.count, len(groups)))

    def _nearest(self, memberships: Array) -> Array:
        """For each firm, those that share most groups with it, and then are closest in load."""
        most, size = self.rule.most_competitors, np.log(self.loads)
        firms, groups = memberships[
            np.lexsort([memberships[:, 0], size[memberships[:, 0]], memberships[:, 1]])
        ].T
        keys = [np.empty(0, np.int64)]
        for gap in range(1, most + 1):  # a window, so that a hub's suppliers do not square the work
            same = groups[gap:] == groups[:-gap]
            first, second = firms[gap:][same], firms[:-gap][same]
            keys += [first * self.count + second, second * self.count + first]
        pairs, shared = np.unique(np.concatenate(keys), return_counts=True)
        firm, rival = np.divmod(pairs, self.count)
        order = np.lexsort([np.abs(size[firm] - size[rival]).round(9), -shared, firm])
        kept = np.sort(order[np.arange(len(order)) - np.searchsorted(firm, firm) < most])
        return np.column_stack([firm, rival])[kept]


def eigenvector_loads(links: Array, count: int) -> Array:
    """Centrality in the undirected graph, with a mean of 1 in each component."""
    pairs = distinct_pairs(links[:, 0], links[:, 1], count, directed=False)
    graph = adjacency(count, pairs.ravel(), pairs[:, ::-1].ravel()).astype(float)
    labels = connected_components(graph, directed=False)[1]
    order, loads = np.argsort(labels, kind="stable"), np.ones(count)
    graph, stops = graph[order][:, order], np.cumsum(np.bincount(labels)).tolist()
    for start, stop in zip([0, *stops], stops, strict=False):
        if stop - start > 2:
            block = graph[start:stop, start:stop]
            try:
                vectors = (
                    np.linalg.eigh(block.toarray())
                    if stop - start <= _LARGEST_DENSE
                    else eigsh(
                        block, 1, which="LA", v0=np.ones(stop - start), tol=1e-12, maxiter=5000
                    )
                )[1]
            except ArpackNoConvergence:
                raise ModelError(
                    "eigenvector centrality does not settle on this "
                    "network; give your own loads (--loads)"
                ) from None
            vector = np.abs(vectors[:, -1])
            vector = np.maximum(vector, _LEAST_LOAD * vector.mean())
            loads[order[start:stop]] = vector / vector.mean()
    return loads.round(9)
