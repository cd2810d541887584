"""A decision: changes to a model that take effect in some period, and leave the past as it was."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case
from ripple_prob.model.fields import LEVELS
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Scenario
from ripple_prob.pgm.edits import spliced
from ripple_prob.pgm.query import Cell, Lottery, Score


def first_open_period(case: Case, from_period: int | None) -> int:
    """Where changes start: as asked, or else after the last observation."""
    if from_period is None:
        return case.query.last_observed + 1
    return checks.whole(from_period, "from_period", 0, case.periods - 1, OptionError)


def decided(
    model: Model,
    base: Scenario,
    decision: Scenario,
    from_period: int | None,
    firms: object = None,
    *,
    filtering: bool = False,
) -> Case:
    """The case of `base` and `decision`, whose changes to the model start in `from_period`.

    By default that is the period after the last observation of either.
    """
    whole = Case(model, base + decision, firms=firms, filtering=filtering)
    start = first_open_period(whole, from_period)
    if start == 0 or not decision.edits.to_dict():
        return whole
    before = _with_newcomers(base.apply(model), whole.model)
    return _DecidedCase(Case(before, whole.scenario.events, firms=firms), whole, start)


def _with_newcomers(before: Model, after: Model) -> Model:
    """`before`, and the firms that `after` adds, as onlookers.

    A new source was in the world before it was chosen, and may have been hit by what was seen.
    Until then it supplies nobody that we know, and pushes nothing back.
    """
    known = len(before.names)
    if len(after.names) == known:
        return before
    document = after.to_dict()
    newcomers = set(after.names[known:])
    for firm in document["firms"][known:]:
        before.add_firm(**firm)
    for link in document["links"]:
        if link["customer"] in newcomers:
            before.add_link(**(link if link["supplier"] in newcomers else link | {"backward": 0}))
    before.changes += [change for change in after.changes if change.get("firm") in newcomers]
    return before


class _DecidedCase(Case):
    """One case before period `start`, and another with the same firms from then on."""

    def __init__(self, past: Case, future: Case, start: int) -> None:
        vars(self).update(vars(future))
        self._past = past
        self._future = future
        self.from_period = start
        self.network = spliced(past.network, future.network, start)
        # A report of a service level is read with the service table of its own time.
        observations = [seen for seen in past.query.observations if seen.period < start]
        observations += [seen for seen in future.query.observations if seen.period >= start]
        self.query = replace(future.query, observations=observations)

    @cached_property
    def utility(self) -> Score:
        return self._joined(self._past.utility, self._future.utility)

    @cached_property
    def high_service(self) -> Score:
        return self._joined(self._past.high_service, self._future.high_service)

    def levels_given_state(self) -> dict[Cell, Array]:
        return self._by_time(self._past.levels_given_state(), self._future.levels_given_state())

    def realised(self, what: str) -> Lottery:
        """Each firm has two sets of outcomes, and a period draws from the set of its own time."""
        past = self._past.realised(what)
        future = self._future.realised(what)
        firms = np.union1d(past.variables, future.variables)
        old_chances, old_amounts = _draws_of(past, firms)
        new_chances, new_amounts = _draws_of(future, firms)
        unused = np.zeros(new_chances.shape[1:])
        old = {(t, firm): old_chances[row] for row, firm in enumerate(firms) for t in self._gone}
        exceptions = self._by_time(
            {
                cell: np.hstack([unused, table])
                for cell, table in (old | {**past.exceptions}).items()
            },
            {cell: np.hstack([table, unused]) for cell, table in future.exceptions.items()},
        )
        return Lottery(
            sure=self._joined(past.sure, future.sure),
            variables=firms,
            chances=np.concatenate([new_chances, np.zeros_like(old_chances)], axis=2),
            amounts=np.concatenate([new_amounts, old_amounts], axis=2),
            exceptions=exceptions,
        )

    @property
    def _gone(self) -> range:
        return range(self.from_period)

    def _joined(self, past: Score, future: Score) -> Score:
        changed = np.flatnonzero((past.values != future.values).any(axis=1)).tolist()
        old = {(t, firm): past.values[firm] for firm in changed for t in self._gone}
        return Score(future.values, self._by_time(old | {**past.exceptions}, {**future.exceptions}))

    def _by_time(self, past: dict[Cell, Array], future: dict[Cell, Array]) -> dict[Cell, Array]:
        earlier = {cell: row for cell, row in past.items() if cell[0] < self.from_period}
        later = {cell: row for cell, row in future.items() if cell[0] >= self.from_period}
        return earlier | later


def _draws_of(lottery: Lottery, firms: Array) -> tuple[Array, Array]:
    """A lottery's chances and amounts for these firms; those that it lacks draw nothing."""
    shape = (len(firms), lottery.sure.values.shape[1], len(LEVELS))
    chances = np.full(shape, 1 / len(LEVELS))
    amounts = np.zeros(shape)
    rows = np.searchsorted(firms, lottery.variables)
    chances[rows] = lottery.chances
    amounts[rows] = lottery.amounts
    return chances, amounts
