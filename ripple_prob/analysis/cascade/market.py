"""What a cascade starts from: firms in the order of their names, loads, and competitors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ripple_prob import checks
from ripple_prob.analysis.cascade.competitors import (
    groups_by_label,
    groups_by_trade,
    nearest_competitors,
)
from ripple_prob.analysis.cascade.loads import eigenvector_loads
from ripple_prob.analysis.cascade.rule import CascadeRule
from ripple_prob.analysis.centrality import distinct_pairs
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, shown, unknown
from ripple_prob.model.case import require_model
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.model.parameters import Parameters

_FIELDS_AS_LOADS = ("value", "supply", "demand", "throughput")
_HAZARD = -1  # in place of a position


class Market:
    """A model's firms, without its hazards, numbered by their *position* in the order of names.

    Sorting by name makes every sum and random draw independent of the order in the file.

    Attributes
    ----------
    count
        The number of firms.
    names, roles, loads, degrees
        [firm].
    rows
        [firm]: its row in the model.
    sources
        [firm]: a mask of the supply nodes.
    links
        [link, (supplier, customer)], with parallel links as one.
    competitors
        [pair, (firm, its competitor)], sorted.
    """

    def __init__(self, model: Model, rule: CascadeRule | None) -> None:
        if not isinstance(rule, CascadeRule | None):
            raise OptionError(f"rule: found {shown(rule)}, expected a CascadeRule")
        self.rule = rule or CascadeRule()
        parameters = Parameters(require_model(model))
        self._parameters = parameters

        firms = np.flatnonzero(~parameters.hazards)
        if not len(firms):
            raise ModelError("the model has hazards only, and a cascade needs firms")
        self.count = len(firms)
        self.rows = firms[np.argsort(parameters.names[firms])]
        self.names = parameters.names[self.rows]
        self.roles = parameters.roles[self.rows]
        self.sources = parameters.holders("supply", "supplier")[self.rows]
        self._position_of_row = np.full(len(parameters.names), _HAZARD)
        self._position_of_row[self.rows] = np.arange(self.count)

        ends = self._position_of_row[np.column_stack([parameters.suppliers, parameters.customers])]
        between_firms = (ends != _HAZARD).all(axis=1)
        ends = ends[between_firms]
        self.links = distinct_pairs(ends[:, 0], ends[:, 1], self.count)
        self.degrees = np.bincount(self.links.ravel(), minlength=self.count)
        self.loads = self._loads()
        self.competitors = self._competitors(ends, parameters.parts[between_firms])

    def positions(self, names: Firms, place: str) -> Array:
        """The positions of some firms. An error names the argument `place`."""
        rows = self._parameters.model.positions_of(names, place)
        positions = self._position_of_row[rows]
        hazards = self._parameters.names[rows[positions == _HAZARD]]
        if len(hazards):
            raise ModelError(f"{place}: {shown(hazards[0])} is a hazard, expected a firm")
        return np.asarray(positions)

    def _loads(self) -> Array:
        given = self.rule.loads
        if given is None:
            return self.rule.mean_load * eigenvector_loads(self.links, self.count)
        if not isinstance(given, str):
            loads = self._listed_loads(dict(given))
        elif given in _FIELDS_AS_LOADS:
            loads = self._parameters.numbers(given)[self.rows]
        else:
            loads = self._parameters.attribute(given, "loads")[self.rows]
        self._require_positive(loads)
        return np.asarray(loads, dtype=float)

    def _listed_loads(self, by_name: dict[str, float]) -> Array:
        values = [checks.number(load, f"load of {shown(name)}") for name, load in by_name.items()]
        loads = np.full(self.count, np.nan)
        loads[self.positions(list(by_name), "loads")] = values
        return loads

    def _require_positive(self, loads: Array) -> None:
        faulty = np.flatnonzero(np.isnan(loads) | (loads <= 0))
        if len(faulty):
            firm = faulty[0]
            found = "none" if np.isnan(loads[firm]) else f"{loads[firm]:g}"
            raise ModelError(
                f"load of {shown(self.names[firm])}: found {found}, expected a number above 0"
            )

    def _competitors(self, ends: Array, parts: Array) -> Array:
        given = self.rule.competitors
        if given is None:
            memberships = groups_by_trade(ends, parts, self.roles)
        elif isinstance(given, str):
            memberships = groups_by_label(self._labels(given))
        else:
            return self._listed_competitors(given)
        return nearest_competitors(memberships, self.loads, self.rule.most_competitors)

    def _labels(self, attribute: str) -> Array:
        columns = self._parameters.model.firm_columns.attributes
        if attribute not in columns:
            raise ModelError(f"competitors: {unknown('attribute of firms', attribute, columns)}")
        return np.asarray(columns[attribute], dtype=object)[self.rows]

    def _listed_competitors(self, by_name: Mapping[str, Firms]) -> Array:
        """Competition is mutual, so a pair that is listed once counts both ways."""
        pairs = []
        for name, rivals in by_name.items():
            for rival in self.positions(rivals, f"competitors of {shown(name)}"):
                (firm,) = self.positions([name], "competitors")
                if rival != firm:
                    pairs += [(firm, rival), (rival, firm)]
        firms, competitors = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return distinct_pairs(firms, competitors, self.count)
