"""The best and the worst case over all ranges, from two corners, where that can be proved.

If a worse state never makes a better one likelier later, the model is stochastically monotone. A
figure that makes one step worse then makes every later period worse, so the extremes lie where
every figure is at its good end, or at its bad one. The manual has the whole argument.

References
----------
Kamae, Krengel and O'Brien (1977), Stochastic inequalities on partially ordered spaces.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis import outcomes
from ripple_prob.analysis.uncertainty.results.figures import Bounds
from ripple_prob.analysis.uncertainty.runs import Runs
from ripple_prob.analysis.uncertainty.spread import LOSS, TEU, Outcome, outcome_of
from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.model.case import Case
from ripple_prob.model.changes import LINK_FIGURES
from ripple_prob.model.unknowns import LENGTH, Use
from ripple_prob.runtime.settings import Settings

_WORSE, _IDLE, _BETTER = 1, 0, -1  # what a higher figure does to the states
_DIRECTIONS = {
    **dict.fromkeys(["initial", "failure", "recovery_time", *LINK_FIGURES], _WORSE),
    **dict.fromkeys(["recovery", "time_between_failures", "buffer"], _BETTER),
}
_EARNINGS = ("value", "utility")
_NO_DIRECTION = ("lag", LENGTH, "table", "service")
_ROUNDING = 1e-12
_CORNERS = 4


class Extremes(NamedTuple):
    """Bounds on TEU and on the loss, or else the reason why there are none."""

    teu: Bounds | None = None
    loss: Bounds | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()


class _Corners:
    """The cases in which every range is at an end."""

    def __init__(self, runs: Runs) -> None:
        uses = runs.unknowns.uses
        self._runs = runs
        self.directions = np.array([_direction(use) for use in uses], dtype=int)
        self.earns = np.array([use.field in _EARNINGS for use in uses], dtype=bool)
        self._is_return = np.array([_is_return(use) for use in uses], dtype=bool)

    def case(self, states: int, earnings: int) -> Case:
        """`states` is `_WORSE` or `_BETTER`, and `earnings` 0 for the low end or 1 for the high."""
        return self._case(states * self.directions, earnings)

    def restless(self) -> Case:
        """Quick to fail and quick to recover: where a chain is furthest from being monotone."""
        return self._case(np.where(self._is_return, -self.directions, self.directions), 0)

    def _case(self, signs: Array, earnings: int) -> Case:
        return self._runs.case_with_uses_at(np.where(self.earns, earnings, (1 + signs) / 2))


def extremes(runs: Runs, settings: Settings) -> Extremes:
    """`settings` are those of the draws, whose random numbers a sampled bound shares."""
    runs = replace(runs, variants=[])  # their ranges do not bear on the baseline
    reason = next(_obstacles(runs), None)
    if reason is not None:
        return Extremes(reason=reason)
    corners = _Corners(runs)
    worst = corners.case(_WORSE, earnings=0)
    best = corners.case(_BETTER, earnings=1)
    for case in (worst, best, corners.restless()):
        reason = next(_breaks_of_order(case), None)
        if reason is not None:
            return Extremes(reason=reason)

    own = outcomes.settled(runs.settings, [worst, best], _CORNERS)
    if own != own.relaxed():  # two runs can be exact where hundreds could not
        settings = own
    at_worst = outcome_of(worst, settings)
    at_best = outcome_of(best, settings)
    teu = _between(at_worst, at_best, TEU)
    notes = tuple(_looseness(runs, corners))
    if any(use.field == "utility" for use in runs.unknowns.uses):
        return Extremes(teu=teu, notes=notes)  # it moves the ceiling too
    if corners.earns.any():  # there is most to lose where most is earned
        at_worst = outcome_of(corners.case(_WORSE, earnings=1), settings)
        at_best = outcome_of(corners.case(_BETTER, earnings=0), settings)
    return Extremes(teu=teu, loss=_between(at_best, at_worst, LOSS), notes=notes)


def _obstacles(runs: Runs) -> Iterator[str]:
    """What rules out a bound, whatever the figures."""
    case = runs.at_means
    if case.follows_stock:
        yield "under the stock rule one firm's trouble can spare another's stock"
    if case.query.observations:
        yield "with evidence, a higher risk in one place can explain away a risk in another"
    for use in runs.unknowns.uses:
        is_free_entry = _is_entry(use) and use.field != "utility" and len(case.states) > 2
        if use.field in _NO_DIRECTION or is_free_entry:
            yield f"neither end of the range of {shown(use.label)} need be the worse one"


def _is_entry(use: Use) -> bool:
    """Whether a range stands in a distribution or a matrix, and not in a list of periods."""
    return len(use.entry) == 2 or (use.field == "initial" and bool(use.entry))


def _direction(use: Use) -> int:
    """Entries are those of two states, where the second column is the chance of being down."""
    if use.field == "rates":
        return int(np.sign(use.entry[1] - use.entry[0]))
    if _is_entry(use) and use.field not in _EARNINGS:
        return _WORSE if use.entry[-1] else _BETTER
    return _DIRECTIONS.get(use.field, _IDLE)


def _is_return(use: Use) -> bool:
    """Whether a range bears on a firm's step from a state that is not the best."""
    in_later_row = use.field in ("transition", "rates") and use.entry[0] > 0
    return in_later_row or use.field in ("recovery", "recovery_time")


def _breaks_of_order(case: Case) -> Iterator[str]:
    """Wherever a worse state leads to a better outlook, or earns more."""
    parameters = case.parameters
    states = len(case.states)
    for start in case.network.starts[1:]:
        for firm in _unordered(np.nan_to_num(parameters.transitions_at(start)), axis=1):
            why = "its 1 - recovery can be below failure"
            if states > 2:
                why = "its chain can jump from a good state past where it goes from a worse one"
            yield f"{shown(case.names[firm])} can be better off later for being worse now, as {why}"
    for firm, table in parameters.tables.items():
        rows = table.rows.reshape([1] + [states] * (len(table.parents) + 1))
        if any(_unordered(rows, axis) for axis in range(1, len(table.parents) + 1)):
            yield f"the table of {shown(case.names[firm])} makes it better off for a worse parent"
    for name in LINK_FIGURES:
        strengths = parameters.strengths(name)
        for link in strengths.matrix_links[_unordered(strengths.matrices, axis=1)]:
            yield f"the {name} of {parameters.place(name, link)} pushes less from a worse state"
    values = case.objective.values
    gains = np.diff(values, axis=1).max(axis=1) > _ROUNDING * np.abs(values).max(axis=1)
    for firm in np.flatnonzero(gains).tolist():
        yield f"{shown(case.names[firm])} earns more in a worse state"
    if (np.diff(parameters.capacity) > 0).any():
        yield "a worse state has more capacity"


def _unordered(tables: Array, axis: int) -> list[int]:
    """Those of [table, ..., state] in which a step along `axis` makes a better state likelier."""
    at_most = tables.cumsum(axis=-1)
    rises = np.diff(at_most, axis=axis) > _ROUNDING
    return list(np.flatnonzero(rises.any(axis=tuple(range(1, tables.ndim)))).tolist())


def _looseness(runs: Runs, corners: _Corners) -> Iterator[str]:
    """The corners move each use by itself, which the uses of one unknown cannot do."""
    kinds = np.where(corners.earns, _WORSE + 1, corners.directions)
    pairs = {*zip(runs.unknowns.unknown_of.tolist(), kinds.tolist(), strict=True)}
    if len(pairs) > len(runs.unknowns):
        yield "the bounds may be wider than need be, as a named range both helps and harms"


def _between(low: Outcome, high: Outcome, outcome: int) -> Bounds:
    def error(run: Outcome) -> float:
        return float(np.hypot(np.linalg.norm(run.residuals[:, outcome]), run.least_errors[outcome]))

    return Bounds(
        low=float(low.totals[outcome]),
        high=float(high.totals[outcome]),
        low_stderr=error(low),
        high_stderr=error(high),
    )
