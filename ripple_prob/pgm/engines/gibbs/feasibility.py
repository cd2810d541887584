"""Find a history that fits the evidence, or observations that no history fits together.

That is a constraint problem, as hard in general as satisfiability, so where annealing finds no
history the question goes to CP-SAT. Only the ancestors of the observations are stated, and of those
only cells that cannot take every state under all parents.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError, TooLargeError
from ripple_prob.pgm.engines.gibbs.records import Cone
from ripple_prob.pgm.query import Observation, impossible, is_potential
from ripple_prob.runtime.parallel import stop_if_cancelled
from ripple_prob.text import listing

# In the solver's own count of work, which is the same on every machine; roughly seconds.
_MOST_WORK = 120.0
_MOST_SHRUNK = 60
_MOST_NAMED = 12
_POLL_SECONDS = 0.1


class Constraints:
    """The zeros of a cone's tables and of its observations, each of which has a cell."""

    def __init__(self, cone: Cone, observations: Sequence[Observation], cells: Array) -> None:
        self._cone = cone
        self._model = cp_model.CpModel()
        self._states: dict[int, Any] = {}
        self._unstated: list[int] = []
        self._reports: dict[int, tuple[Any, Observation]] = {}  # by the index of their literal
        for seen, cell in zip(observations, cells.tolist(), strict=True):
            if not seen.likelihood[: self._size(cell)].all():
                self._add_report(seen, cell)
        while self._unstated:
            stop_if_cancelled()
            self._add_factor(self._unstated.pop())

    def history_near(self, states: Array) -> Array:
        """`states`, with the stated cells changed to fit. Raises if they cannot."""
        model = self._model.clone()
        model.add_bool_and([literal for literal, _ in self._reports.values()])
        for cell, variable in self._states.items():
            model.add_hint(variable, int(states[cell]))
        solver, possible = _solve(model)
        if not possible:
            raise _conflict(self._conflicting())
        found = states.copy()
        for cell, variable in self._states.items():
            found[cell] = solver.value(variable)
        return found

    def _conflicting(self) -> list[Observation]:
        """Observations that conflict. Unless they are very many, none can be left out."""
        core = self._core(list(self._reports))
        if len(core) <= _MOST_SHRUNK:
            for index in list(core):
                if index in core:
                    core = self._core([other for other in core if other != index]) or core
        return [self._reports[index][1] for index in core]

    def _core(self, assumed: list[int]) -> list[int]:
        """Some of these reports that cannot all hold; none if all can."""
        self._model.clear_assumptions()
        self._model.add_assumptions([self._reports[index][0] for index in assumed])
        solver, possible = _solve(self._model)
        return [] if possible else sorted(solver.sufficient_assumptions_for_infeasibility())

    def _size(self, cell: int) -> int:
        return int(self._cone.variables.states[cell // self._cone.horizon])

    def _state(self, cell: int) -> Any:
        if cell not in self._states:
            self._states[cell] = self._any_of(self._size(cell))
            self._unstated.append(cell)
        return self._states[cell]

    def _any_of(self, size: int) -> Any:
        return self._model.new_int_var(0, size - 1, "")

    def _add_report(self, seen: Observation, cell: int) -> None:
        literal = self._model.new_bool_var("")
        allowed = cp_model.Domain.from_values(np.flatnonzero(seen.likelihood).tolist())
        fits = self._model.add_linear_expression_in_domain(self._state(cell), allowed)
        fits.only_enforce_if(literal)
        self._reports[literal.index] = (literal, seen)

    def _add_factor(self, cell: int) -> None:
        """A cell is the highest of its own draw and of its groups' lowest pushes."""
        cone = self._cone
        period = cell % cone.horizon
        size = self._size(cell)
        factor = cone.factors[cone.factor[cell]]
        entries = cone.entries[factor.first_entry : factor.stop_entry]
        entries = entries[entries.lag <= period]
        parents = (entries.parent * cone.horizon + period - entries.lag).tolist()
        combinations = list(itertools.product(*(range(self._size(parent)) for parent in parents)))
        rows = factor.row + np.array(combinations, dtype=int) @ entries.stride
        possible = cone.rows[rows, :size] > 0
        groups = self._live_groups(factor, period)
        if possible.all() and not any((group.strength >= 1).all() for group in groups):
            return
        draws = [self._any_of(size)]
        if not possible.all():
            allowed = [(*combinations[row], state) for row, state in np.argwhere(possible).tolist()]
            self._model.add_allowed_assignments([*map(self._state, parents), draws[0]], allowed)
        draws += [self._lowest([self._push(c, period, size) for c in g], size) for g in groups]
        self._model.add_max_equality(self._states[cell], draws)

    def _live_groups(self, factor: Any, period: int) -> list[Any]:
        """The groups of causes that can push in this period."""
        causes = self._cone.causes[factor.first_cause : factor.stop_cause]
        groups: list[Any] = (
            np.split(causes, np.flatnonzero(np.diff(causes.group)) + 1) if len(causes) else []
        )
        return [g for g in groups if ((g.lag + g.window <= period) & (g.strength > 0)).all()]

    def _push(self, cause: Any, period: int, size: int) -> Any:
        newest = int(cause.parent * self._cone.horizon + period - cause.lag)
        window = [self._state(newest - older) for older in range(cause.window + 1)]
        levels = self._size(newest)
        exposure = self._lowest(window, levels)
        if cause.row < 0 and cause.strength >= 1:
            return exposure
        if cause.row < 0:
            allowed = {(level, push) for level in range(levels) for push in (0, level)}
        else:
            matrix = self._cone.rows[cause.row : cause.row + levels]
            allowed = {(level, push) for level, push in np.argwhere(matrix).tolist()}
        push = self._any_of(size)
        self._model.add_allowed_assignments([exposure, push], sorted(allowed))
        return push

    def _lowest(self, values: list[Any], size: int) -> Any:
        if len(values) == 1:
            return values[0]
        lowest = self._any_of(size)
        self._model.add_min_equality(lowest, values)
        return lowest


def _solve(model: Any) -> tuple[Any, bool]:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # one seed, one answer
    solver.parameters.max_deterministic_time = _MOST_WORK
    solver.parameters.linearization_level = 0  # there is nothing to optimise
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    status = _solve_interruptibly(solver, model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.INFEASIBLE):
        raise TooLargeError(
            "no history that fits the evidence was found, and none was ruled out; the search is "
            "easier where fewer probabilities are exactly 0 or 1"
        )
    return solver, status != cp_model.INFEASIBLE


def _solve_interruptibly(solver: Any, model: Any) -> Any:
    """The search gets a thread of its own, which leaves this one free to hear Ctrl-C."""
    solver.parameters.catch_sigint_signal = False  # it would pass for a search that ran out
    with ThreadPoolExecutor(1) as pool:
        search = pool.submit(solver.solve, model)
        try:
            while wait([search], _POLL_SECONDS).not_done:
                stop_if_cancelled()
        finally:
            while not search.done():  # a search that has yet to begin misses the request
                solver.stop_search()
                wait([search], _POLL_SECONDS)
        return search.result()


def _conflict(observations: list[Observation]) -> ImpossibleEvidenceError:
    *earlier, last = sorted(observations, key=lambda seen: seen.period)
    reports = [seen for seen in (*earlier, last) if not is_potential(seen.label)]
    if reports:  # potentials are part of the model
        *earlier, last = reports
    if not earlier:
        return impossible(last.label, given="the model and the interventions")
    others = listing([seen.label for seen in earlier], _MOST_NAMED)
    return impossible(last.label, given=f"the model, the interventions and the report of {others}")
