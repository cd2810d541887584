"""A model under a scenario, compiled: the network, the query, and what its states are worth."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, shown
from ripple_prob.model.compile import compile_model
from ripple_prob.model.events import interventions_of, observations_of
from ripple_prob.model.fields import LEVELS, STOCK
from ripple_prob.model.model import Model
from ripple_prob.model.outages import Outages
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.parts import Parts
from ripple_prob.model.scenario import Entries, OutageEntries, Scenario, ScenarioLike
from ripple_prob.model.service import ServiceLevels
from ripple_prob.model.spans import SpanReader
from ripple_prob.model.timing import Calendar
from ripple_prob.pgm import queries
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior, cropped
from ripple_prob.pgm.query import Cell, Lottery, Observation, Query, Score
from ripple_prob.runtime.settings import Settings

ByLevel: TypeAlias = Literal["utility", "high_service"]
"""The scores that depend on service levels."""

Measure: TypeAlias = Literal["teu", "high_service", "health", "capacity"]
"""What outcomes are measured by."""

_MOST_TIERS_FOLLOWED = 30  # in guessing what a failure puts at risk


class Case:
    """Everything that an analysis needs from a model and a scenario.

    The firms are the network's first variables, in order. It may have more after them, with states
    of their own; scores cover the firms alone, and so does `marginals`.

    `firms` limits all sums to some firms, and lets the engines skip what cannot affect them.
    """

    from_period = 0  # where the scenario's changes to the model take effect; see `decided`

    def __init__(
        self,
        model: Model,
        scenario: ScenarioLike | None = None,
        evidence: Entries = None,
        do: Entries = None,
        outages: OutageEntries = None,
        *,
        firms: object = None,
        filtering: bool = False,
    ) -> None:
        self.scenario = Scenario.of(scenario) + Scenario(evidence=evidence, do=do, outages=outages)
        self.model = self.scenario.apply(require_model(model))
        self.parameters = Parameters(self.model)
        self.spans = SpanReader(self.model.calendar, self.periods)
        self.outages = Outages.of(self.scenario.outages, self.parameters, self.spans)
        self.network = compile_model(self.parameters, self.outages)
        self.levels = ServiceLevels(self.parameters)
        wanted = _wanted(self.model, firms)
        self.included = _mask(len(self.names), wanted)
        self.query = Query(
            observations=observations_of(
                self.scenario.evidence, self.parameters, self.levels, self.spans
            ),
            forced=interventions_of(
                self.scenario.do, self.parameters, self.outages.held, self.spans
            ),
            wanted=wanted,
            filtering=filtering,
        )
        self._notes_of_edits = self.model.notes[len(model.notes) :]

    @property
    def notes(self) -> list[str]:
        """What had to be rounded or cut, in the scenario and in whatever `spans` has read."""
        return [*self._notes_of_edits, *self.spans.notes]

    @property
    def calendar(self) -> Calendar:
        return self.model.calendar

    @property
    def names(self) -> Array:
        return self.parameters.names

    @property
    def states(self) -> tuple[str, ...]:
        return self.parameters.states

    @property
    def periods(self) -> int:
        return self.parameters.periods

    @property
    def follows_stock(self) -> bool:
        """Whether outcomes come from the stock rule, and not from the firms' states alone."""
        return self.model.rule == STOCK

    @cached_property
    def parts(self) -> Parts:
        return Parts.of(self.parameters)

    @property
    def before(self) -> Case | None:
        """The case that holds before `from_period`, if a decision starts later than period 0."""
        return None

    @cached_property
    def counted(self) -> Array:
        """A mask of the included firms that are no hazards."""
        return np.asarray(self.included & ~self.parameters.hazards)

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
        reports = [*self.query.observations, *observations]
        case = self.with_query(replace(self.query, observations=reports))
        case.network = network
        return case

    def with_query(self, query: Query) -> Case:
        """This case with other evidence or interventions."""
        case = copy.copy(self)
        case.query = query
        return case

    def with_forced(self, forced: Mapping[Cell, int]) -> Case:
        return self.with_query(self.query.with_forced(forced))

    # Service levels

    @property
    def served(self) -> Array:
        """The firms that have a service table."""
        return self.levels.firms

    @property
    def service(self) -> Array:
        """[served firm, state, level]."""
        return self.levels.tables

    def served_row(self, firm: int) -> int:
        """A firm's row in `service`, or an error if it has no service table."""
        return self.levels.row_of(firm)

    def levels_given_state(self) -> dict[Cell, Array]:
        """[state, level] for each cell whose service level was reported."""
        return self.levels.given_state()

    @cached_property
    def utilities(self) -> Array:
        """[served firm, state, level]; zeros for a firm with a service table and no utility."""
        firms, given = self.parameters.arrays("utility")
        unserved = _mask(len(self.names), np.setdiff1d(firms, self.served))
        reason = ", because it has a 'utility' per service level"
        self.parameters.require("service", unserved, reason)
        utilities = np.zeros_like(self.service)
        utilities[np.searchsorted(self.served, firms)] = given
        return utilities

    # Scores

    @cached_property
    def valued(self) -> Array:
        """A mask of the included firms that have a utility or a value."""
        valued = ~np.isnan(self.parameters.numbers("value"))
        with_utility, _ = self.parameters.arrays("utility")
        valued[with_utility] = True
        return np.asarray(valued & self.included)

    @cached_property
    def values(self) -> Array:
        """What each included firm earns in a period at full capacity."""
        return np.where(self.included, self.parameters.numbers("value", empty=0), 0)

    @cached_property
    def utility(self) -> Score:
        """Expected utility of each state. Its sum over firms and periods is the TEU."""
        return self._expected("utility")

    @cached_property
    def high_service(self) -> Score:
        """Counts the firms that give high service."""
        return self._expected("high_service")

    @cached_property
    def health(self) -> Score:
        """Counts the firms in the best state."""
        values = np.zeros((len(self.names), len(self.states)))
        values[self.counted, 0] = 1
        return Score(values)

    @cached_property
    def capacity(self) -> Score:
        """Counts capacity, in firms."""
        return Score(np.outer(self.counted, self.parameters.capacity))

    @property
    def measure(self) -> Literal["teu", "capacity"]:
        """What outcomes are compared by: `teu`, or `capacity` if nothing has a utility."""
        return "teu" if self.valued.any() else "capacity"

    @property
    def objective(self) -> Score:
        """The score of `measure`."""
        return self.utility if self.valued.any() else self.capacity

    def score(self, measure: Measure) -> Score:
        """A measure, by the firms' states."""
        score: Score = getattr(self, "utility" if measure == "teu" else measure)
        return score

    @cached_property
    def stakes(self) -> Array:
        """Per firm: about the most of the objective that its failure can cost in a period.

        Pushes are left out, since the network has them. Goods are not, since it does not.
        """
        own = np.ptp(self.objective.values, axis=1)
        goods = self.parameters.carries_goods
        stakes = own
        for _ in range(_MOST_TIERS_FOLLOWED if goods.any() else 0):
            at_customers = stakes[self.parameters.customers[goods]]
            downstream = np.bincount(self.parameters.suppliers[goods], at_customers, len(own))
            stakes = np.minimum(own + downstream, own.sum())
        return np.asarray(stakes)

    def ceiling(self, score: Score) -> float:
        """A score's total if every firm stayed in the best state."""
        return float(self.periods * score.values[:, 0].sum())

    def realised(self, what: ByLevel) -> Lottery:
        """`utility` or `high_service` as it turns out, with each service level drawn."""
        by_state, by_level = self._amounts(what)
        drawing = self.included[self.served] & by_level.any(axis=(1, 2))
        return Lottery(
            sure=Score(self._of_included(by_state)),
            variables=self.served[drawing],
            chances=self.service[drawing],
            amounts=by_level[drawing],
            exceptions=self.levels_given_state(),
        )

    def by_level(self, what: ByLevel) -> Array:
        """[firm, state]: the part of a score that comes from service levels, as expected."""
        by_state, _ = self._amounts(what)
        return np.asarray(self._expected(what).values - self._of_included(by_state))

    def _expected(self, what: ByLevel) -> Score:
        """A score with the service levels summed out; reported cells are its exceptions."""
        by_state, by_level = self._amounts(what)
        values = by_state.copy()
        values[self.served] += (self.service * by_level).sum(axis=-1)
        exceptions = {}
        for (period, firm), chances in self.levels_given_state().items():
            if self.included[firm]:
                amounts = by_level[self.served_row(firm)]
                exceptions[period, firm] = by_state[firm] + (chances * amounts).sum(axis=-1)
        return Score(self._of_included(values), exceptions)

    def _amounts(self, what: ByLevel) -> tuple[Array, Array]:
        """What a score gives for [firm, state], and on top for [served firm, state, level]."""
        if what == "utility":
            earned = np.outer(self.parameters.numbers("value", empty=0), self.parameters.capacity)
            return earned, self.utilities
        is_high = np.eye(len(LEVELS))[LEVELS.index("high")]
        nothing = np.zeros((len(self.names), len(self.states)))
        return nothing, np.broadcast_to(is_high, self.service.shape)

    def _of_included(self, values: Array) -> Array:
        """[firm, state] values, with zeros for the firms that are left out."""
        return np.where(self.included[:, None], values, 0.0)


def require_model(model: object) -> Model:
    """The argument itself, or an error that says what it is in place of a `Model`."""
    if isinstance(model, DBN):
        raise ModelError(
            "this is a general network, with no firms or links; it can be inferred and converted, "
            "and takes check, influence and sensitivity"
        )
    if not isinstance(model, Model):
        raise ModelError(f"found {shown(model)}, expected a Model; load reads one from a file")
    return model


def require_push_rule(model: Model, subject: str, instead: str) -> None:
    """Refuse a question about pushes, where links carry goods. `instead` says what to ask."""
    if require_model(model).rule == STOCK:
        raise OptionError(
            f"{subject} has no meaning under the stock rule, whose links carry goods and push "
            f"nothing; {instead}, or use `rule='push'`"
        )


def _wanted(model: Model, firms: object) -> Array | None:
    """The positions of the firms that were asked for; `None` stands for all."""
    if firms is None:
        return None
    positions = model.positions_of(firms, "firms")
    if len(positions) == 0:
        raise ModelError("firms: found none, expected at least one firm")
    return positions


def _mask(count: int, positions: Array | None) -> Array:
    if positions is None:
        return np.ones(count, dtype=bool)
    mask = np.zeros(count, dtype=bool)
    mask[positions] = True
    return mask
