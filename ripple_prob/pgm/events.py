"""Events over any cells, such as "down in any of these periods", and their probability."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias, Unpack

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ScenarioError, shown
from ripple_prob.pgm.comparisons import comparison_of
from ripple_prob.pgm.counters import Counter
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Cell
from ripple_prob.pgm.resolution import Resolved, resolved
from ripple_prob.pgm.states import state_index
from ripple_prob.pgm.subjects import Findings, Net, Subject
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import estimate

Conditions: TypeAlias = Mapping[Any, Any]
"""For each cell, or variable with several periods: a state, or a list or set of states.

For a function node: a number, a comparison such as `"< 5"`, a list of those, or a function.
"""

_Test: TypeAlias = Callable[[Array], Array]
"""From the counters' values [counter, case] to whether an event holds in each case."""


class Event:
    """Something that holds in some histories. `any_of`, `all_of` and `at_least` make one.

    Events combine by `&` (both), `|` (either) and `~` (not).

    Examples
    --------
    The port goes down, and is back by period 2.

    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("port", failure=0.1, recovery=0.5)
    >>> went_down = rp.pgm.any_of({("port", range(3)): "disrupted"})
    >>> still_down = rp.pgm.all_of({("port", 2): "disrupted"})
    >>> round(rp.pgm.probability(model, went_down & ~still_down), 2)
    0.05
    """

    def __and__(self, other: Event | Conditions) -> Event:
        return _Combination("&", np.logical_and, (self, _as_event(other)))

    def __or__(self, other: Event | Conditions) -> Event:
        return _Combination("|", np.logical_or, (self, _as_event(other)))

    def __invert__(self) -> Event:
        return _Combination("~", np.logical_not, (self,))

    def __bool__(self) -> bool:
        raise TypeError("an event has no truth value; combine events with &, | and ~")

    def _cells(self, subject: Subject) -> list[Cell]:
        """The cells that this event is about."""
        raise NotImplementedError

    def _test(self, ready: Resolved, counters: list[Counter]) -> _Test:
        """Add the counters that this event needs to the list, and say how to read it from them."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class _Count(Event):
    """At least `least` of some conditions hold; all of them if that is `None`."""

    conditions: Conditions
    least: int | None

    def __repr__(self) -> str:
        if self.least in (None, 1):
            return f"{'all_of' if self.least is None else 'any_of'}({dict(self.conditions)})"
        return f"at_least({self.least}, {dict(self.conditions)})"

    def _cells(self, subject: Subject) -> list[Cell]:
        return [cell for key in self.conditions for cell in subject.cells_of(key, "event")]

    def _test(self, ready: Resolved, counters: list[Counter]) -> _Test:
        steps: dict[Cell, Array] = {}
        total = 0
        for key, finding in self.conditions.items():
            for cell in ready.subject.cells_of(key, "event"):
                holds = _holds(finding, ready, cell, f"event, {shown(key)}")
                # All hold if none fails, which takes a counter of two values however many they are.
                steps[cell] = steps.get(cell, 0) + (1 - holds if self.least is None else holds)
                total += 1
        position = len(counters)
        if self.least is None:
            counters.append(Counter(steps, most=1))
            return lambda values: values[position] == 0
        least = self.least
        counters.append(Counter(steps, most=min(least, total)))
        return lambda values: values[position] >= least


@dataclass(frozen=True, eq=False, repr=False)
class _Combination(Event):
    sign: str
    operation: np.ufunc
    events: Sequence[Event]

    def __repr__(self) -> str:
        if len(self.events) == 1:
            return f"{self.sign}{self.events[0]!r}"
        return f"({f' {self.sign} '.join(map(repr, self.events))})"

    def _cells(self, subject: Subject) -> list[Cell]:
        return [cell for event in self.events for cell in event._cells(subject)]

    def _test(self, ready: Resolved, counters: list[Counter]) -> _Test:
        tests = [event._test(ready, counters) for event in self.events]
        return lambda values: self.operation(*(test(values) for test in tests))


@dataclass(frozen=True, eq=False, repr=False)
class _Several(Event):
    """At least `least` of some events hold; all of them if that is `None`."""

    events: Sequence[Event]
    least: int | None

    def __repr__(self) -> str:
        if self.least in (None, 1):
            return f"{'all_of' if self.least is None else 'any_of'}({list(self.events)})"
        return f"at_least({self.least}, {list(self.events)})"

    def _cells(self, subject: Subject) -> list[Cell]:
        return [cell for event in self.events for cell in event._cells(subject)]

    def _test(self, ready: Resolved, counters: list[Counter]) -> _Test:
        tests = [event._test(ready, counters) for event in self.events]
        least = self.least or len(tests)
        return lambda values: np.sum([test(values) for test in tests], axis=0) >= least


class Chance(float):
    """A probability that says how it was made. It is a `float` in every other way.

    Attributes
    ----------
    value : float
        The probability.
    stderr : float or None
        Its standard error, if it was sampled.
    method : Method
        The engine, the samples and seed if any, and the warnings.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=2)
    >>> model.add_firm("port", failure=0.25, recovery=0.5)
    >>> chance = rp.pgm.probability(model, {("port", 1): "disrupted"})
    >>> chance, chance.exact, 1 - chance
    (0.25, True, 0.75)
    """

    stderr: float | None
    method: Method

    def __new__(
        cls, value: float, stderr: float | None = None, method: Method | None = None
    ) -> Self:
        chance = super().__new__(cls, value)
        chance.stderr = stderr
        chance.method = method or Method()
        return chance

    @property
    def exact(self) -> bool:
        """Whether it is free of sampling error."""
        return self.method.exact

    def __repr__(self) -> str:
        if self.exact:
            return repr(float(self))
        return f"{estimate(float(self), self.stderr)} ({self.method})"


def any_of(conditions: Conditions | Sequence[Event | Conditions]) -> Event:
    """The event that at least one of some cells is in its state.

    Parameters
    ----------
    conditions : mapping, or list of Event
        From a name, or `(name, period)`, to a state or a list of states. Several periods may stand
        for the period, and each is then a condition. A function node takes a number, a
        comparison such as `"< 5"`, a list of those, or a function that says if a value counts.
        In a list, each event is one condition.

    Returns
    -------
    Event

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rp.pgm.any_of({("port", range(2, 5)): "disrupted"})
    any_of({('port', range(2, 5)): 'disrupted'})
    """
    return _counted(conditions, least=1)


def all_of(conditions: Conditions | Sequence[Event | Conditions]) -> Event:
    """The event that every one of some cells is in its state.

    Parameters
    ----------
    conditions : mapping
        As in `any_of`.

    Returns
    -------
    Event

    Examples
    --------
    >>> import ripple_prob as rp
    >>> ~rp.pgm.all_of({"port": "open", "road": "open"})
    ~all_of({'port': 'open', 'road': 'open'})
    """
    return _counted(conditions, least=None)


def at_least(count: int, conditions: Conditions | Sequence[Event | Conditions]) -> Event:
    """The event that so many or more of some cells are in their states.

    Parameters
    ----------
    count : int
        How many of the conditions must hold.
    conditions : mapping
        As in `any_of`.

    Returns
    -------
    Event

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("port", failure=0.1, recovery=0.5)
    >>> twice = rp.pgm.at_least(2, {("port", range(3)): "disrupted"})
    >>> round(rp.pgm.probability(model, twice), 2)
    0.05
    """
    return _counted(conditions, checks.whole(count, "count", 1, error=ScenarioError))


def probability(
    net: Net,
    event: Event | Conditions,
    *,
    evidence: Findings = None,
    do: Findings = None,
    scenario: Any = None,
    **options: Unpack[Options],
) -> Chance:
    """The probability of an event, which may reach over many variables and periods.

    Parameters
    ----------
    net : DBN, MarkovNetwork or Model
        Any network, or a supply model.
    event : Event or mapping
        A mapping stands for `all_of` it.
    evidence, do, scenario : optional
        As in `joint`.
    **options
        The engine options of `infer`.

    Returns
    -------
    Chance
        A float, with `stderr` and `method`.

    Raises
    ------
    ScenarioError
        If the event or the evidence names an unknown variable, state or period.
    ImpossibleEvidenceError
        If the evidence has probability 0.
    TooLargeError
        If the exact engine was asked for, and cannot answer.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=4)
    >>> model.add_firm("port", failure=0.1, recovery=0.5)
    >>> round(rp.pgm.probability(model, rp.pgm.any_of({("port", "1..3"): "disrupted"})), 3)
    0.271
    """
    subject = Subject.of(net, evidence, do, scenario, with_functions=True)
    event = _as_event(event)
    ready = resolved(subject, event._cells(subject), Settings.of(options))
    counters: list[Counter] = []
    test = event._test(ready, counters)
    counts = ready.counts(counters)
    chances, errors = counts.chances(test(counts.values).astype(int), 2)
    method = ready.warned(counts.method)
    method.raise_warnings()
    return Chance(min(chances[1], 1.0), None if errors is None else float(errors[1]), method)


def _as_event(given: Event | Conditions) -> Event:
    return given if isinstance(given, Event) else all_of(given)


def _counted(conditions: Conditions | Sequence[Event | Conditions], least: int | None) -> Event:
    if isinstance(conditions, list | tuple) and conditions:
        return _Several([_as_event(event) for event in conditions], least)
    return _Count(_checked(conditions), least)


def _checked(conditions: object) -> Conditions:
    if not isinstance(conditions, Mapping) or not conditions:
        raise ScenarioError(
            f"event: found {shown(conditions)}, expected an Event or a mapping from cells to states"
        )
    return dict(conditions)


def _holds(finding: object, ready: Resolved, cell: Cell, place: str) -> Array:
    """[state]: 1 for the states of a cell that meet a condition."""
    if ready.subject.is_function(cell):
        return comparison_of(finding, place)(ready.levels[cell[1]]).astype(np.int64)
    states = ready.subject.states_of(cell)
    listed = finding if isinstance(finding, list | tuple | set | frozenset | range) else [finding]
    holds = np.zeros(len(states), dtype=np.int64)
    holds[[state_index(state, states, place) for state in listed]] = 1
    return holds
