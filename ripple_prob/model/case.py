"""A model under a scenario, compiled: the network, the query, and what its states are worth."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, ScenarioError, shown
from ripple_prob.model.compile import compile_model
from ripple_prob.model.fields import LEVELS
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior, cropped
from ripple_prob.pgm.query import (
    Cell,
    Lottery,
    Observation,
    Query,
    Score,
    checked_periods,
    likelihood_of,
    state_index,
)
from ripple_prob.runtime.settings import Settings


class Case:
    """Everything that an analysis needs from a model and a scenario.

    A service level is a leaf below its firm's state, so it is summed out here: a report of one
    becomes a likelihood on the state, and its posterior is recovered afterwards.

    The firms are the network's first variables, in order. It may have more after them, with states
    of their own; scores cover the firms alone, and so does `marginals`.

    `firms` limits all sums to some firms, and lets the engines skip what cannot affect them.
    """

    from_period = 0  # where the scenario's changes to the model take effect; see `decided`

    def __init__(
        self,
        model: Model,
        scenario: Scenario | Mapping[str, Any] | None = None,
        evidence: Entries = None,
        do: Entries = None,
        *,
        firms: object = None,
        filtering: bool = False,
    ) -> None:
        self.scenario = Scenario.of(scenario) + Scenario(evidence=evidence, do=do)
        self.model = self.scenario.apply(require_model(model))
        self.parameters = Parameters(self.model)
        self.network = compile_model(self.parameters)
        self.names = self.parameters.names
        self.states = self.parameters.states
        self.periods = self.network.periods
        self.served, service = self.parameters.arrays("service")
        self.service = service / service.sum(axis=-1, keepdims=True)
        wanted = None if firms is None else self.model.positions_of(firms, "firms")
        if wanted is not None and len(wanted) == 0:
            raise ModelError("firms: found none, expected at least one firm")
        self.included = (
            np.ones(len(self.names), bool)
            if wanted is None
            else np.isin(np.arange(len(self.names)), wanted)
        )
        self.counted = self.included & ~self.parameters.hazards
        self._levels_seen: dict[Cell, Array] = {}
        self.query = Query(self._observations(), self._interventions(), wanted, filtering)

    def marginals(
        self,
        settings: Settings,
        scores: Mapping[str, Score] | None = None,
        query: Query | None = None,
    ) -> Posterior:
        """The posterior of the firms, under this case's query or another."""
        posterior = queries.marginals(self.network, query or self.query, settings, scores)
        return cropped(posterior, len(self.names), len(self.states))

    def extended(self, network: Network, observations: Sequence[Observation] = ()) -> Case:
        """This case on a network with more variables after the firms, and reports on those."""
        case = copy.copy(self)
        case.network = network
        case.query = replace(self.query, observations=[*self.query.observations, *observations])
        return case

    @cached_property
    def utilities(self) -> Array:
        """[served firm, state, level]; zeros for a firm with a service table and no utility."""
        firms, given = self.parameters.arrays("utility")
        unserved = np.zeros(len(self.names), dtype=bool)
        unserved[np.setdiff1d(firms, self.served)] = True
        self.parameters.require(
            "service", unserved, ", because it has a 'utility' per service level"
        )
        utilities = np.zeros_like(self.service)
        utilities[np.searchsorted(self.served, firms)] = given
        return utilities

    @cached_property
    def valued(self) -> Array:
        """A mask of the included firms that have a utility or a value."""
        valued = ~np.isnan(self.parameters.numbers("value"))
        valued[self.parameters.arrays("utility")[0]] = True
        return np.asarray(valued & self.included)

    @cached_property
    def utility(self) -> Score:
        """Expected utility of each state. Its sum over firms and periods is the TEU."""
        return self._over_levels(self.utilities, self._earned)

    @cached_property
    def health(self) -> Score:
        """Counts the firms in the best state."""
        return Score(np.outer(self.counted, np.eye(len(self.states))[0]))

    @cached_property
    def capacity(self) -> Score:
        """Counts capacity, in firms."""
        return Score(np.outer(self.counted, self.parameters.capacity))

    @cached_property
    def high_service(self) -> Score:
        """Counts the firms that give high service."""
        return self._over_levels(self._is_high, np.zeros((len(self.names), len(self.states))))

    @property
    def measure(self) -> str:
        """What outcomes are compared by: `teu`, or `capacity` if nothing has a utility."""
        return "teu" if self.valued.any() else "capacity"

    @property
    def objective(self) -> Score:
        return self.utility if self.valued.any() else self.capacity

    def realised(self, what: str) -> Lottery:
        """`utility` or `high_service` as it turns out, with each service level drawn."""
        sure = np.zeros((len(self.names), len(self.states)))
        amounts = self.utilities if what == "utility" else self._is_high
        sure += self._earned * self.included[:, None] if what == "utility" else 0
        rows = np.flatnonzero(self.included[self.served] & amounts.any(axis=(1, 2)))
        drawn = (self.served[rows], self.service[rows], amounts[rows])
        return Lottery(Score(sure), *drawn, self.levels_given_state())

    def ceiling(self, score: Score) -> float:
        """A score's total if every firm stayed in the best state."""
        return float(self.periods * score.values[:, 0].sum())

    @property
    def _earned(self) -> Array:
        return np.outer(self.parameters.numbers("value", empty=0), self.parameters.capacity)

    @property
    def _is_high(self) -> Array:
        return np.broadcast_to(np.eye(len(LEVELS))[-1], self.service.shape)

    def levels_given_state(self) -> dict[Cell, Array]:
        """[state, level] for each cell whose service level was reported."""
        tables = {}
        for cell, seen in self._levels_seen.items():
            joint = self.service[self.served_row(cell[1])] * seen
            tables[cell] = joint / np.maximum(joint.sum(axis=1, keepdims=True), 1e-300)
        return tables

    def served_row(self, firm: int) -> int:
        """A firm's row in `service`, or an error if it has no service table."""
        row = int(np.searchsorted(self.served, firm))
        if row == len(self.served) or self.served[row] != firm:
            raise ScenarioError(
                f"firm {shown(self.names[firm])} has no 'service' table, so it has no service level"
            )
        return row

    def _over_levels(self, amounts: Array, base: Array) -> Score:
        values = base.copy()
        values[self.served] += (self.service * amounts).sum(axis=-1)
        exceptions = {
            cell: base[cell[1]] + (table * amounts[self.served_row(cell[1])]).sum(axis=-1)
            for cell, table in self.levels_given_state().items()
            if self.included[cell[1]]
        }
        return Score(values * self.included[:, None], exceptions)

    def _cells(self, entry: Mapping[str, Any], kind: str) -> tuple[list[Cell], str]:
        firm = self.model.position(entry["firm"], kind, ScenarioError)
        place = f"{kind} on {shown(entry['firm'])}"
        return [(t, firm) for t in checked_periods(entry["period"], self.periods, place)], place

    def _observations(self) -> list[Observation]:
        observations = []
        for entry in self.scenario.evidence:
            cells, place = self._cells(entry, "evidence")
            kind, finding = self._finding(entry, place)
            seen = likelihood_of(finding, LEVELS if kind == "service" else self.states, place)
            said = "|".join(map(str, finding)) if isinstance(finding, list) else finding
            for cell in cells:
                likelihood = self._report_level(cell, seen) if kind == "service" else seen
                label = f"{entry['firm']}@{cell[0]}={'' if kind == 'state' else kind + ':'}{said}"
                observations.append(Observation(*cell, likelihood, label))
        return observations

    def _finding(self, entry: Mapping[str, Any], place: str) -> tuple[str, Any]:
        if "likelihood" in entry:
            finding = entry["likelihood"]
            finding = finding.tolist() if hasattr(finding, "tolist") else finding
            if not isinstance(finding, list) or any(isinstance(item, str) for item in finding):
                raise ScenarioError(
                    f"{place}, likelihood: found {shown(finding)}, expected numbers"
                )
            return "likelihood", finding
        kind = "state" if "state" in entry else "service"
        given = entry[kind] if isinstance(entry[kind], list) else [entry[kind]]
        if given and all(item in LEVELS and item not in self.states for item in given):
            kind = "service"
        choices, noun = (self.states, "state") if kind == "state" else (LEVELS, "service level")
        if not given:
            raise ScenarioError(f"{place}: found an empty list, expected at least one {noun}")
        return kind, [choices[state_index(item, choices, place, noun)] for item in given]

    def _report_level(self, cell: Cell, seen: Array) -> Array:
        """The likelihood of a reported level, given any earlier report of the same one."""
        table = self.service[self.served_row(cell[1])]
        before = self._levels_seen.get(cell, np.ones(len(LEVELS)))
        self._levels_seen[cell] = before * seen
        return np.asarray(table @ (before * seen) / np.maximum(table @ before, 1e-300))

    def _interventions(self) -> dict[Cell, int]:
        forced: dict[Cell, int] = {}
        for entry in self.scenario.do:
            cells, place = self._cells(entry, "do")
            state = state_index(entry["state"], self.states, place)
            for cell in cells:
                if forced.setdefault(cell, state) != state:
                    raise ScenarioError(
                        f"{place}: period {cell[0]} is forced to both "
                        f"{shown(self.states[forced[cell]])} and {shown(self.states[state])}"
                    )
        return forced


def require_model(model: object) -> Model:
    if isinstance(model, DBN):
        raise ModelError(
            "this is a general network, with no firms or links; it can be inferred and converted"
        )
    if not isinstance(model, Model):
        raise ModelError(f"found {shown(model)}, expected a Model; load reads one from a file")
    return model
