"""Trace one history after another, and turn their gains into a slope for each lever."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.tracing.board import Board, Factors
from ripple_prob.pgm.engines.particle.tracing.credit import credit
from ripple_prob.pgm.engines.particle.tracing.forward import trace
from ripple_prob.pgm.engines.particle.tracing.signals import OVERFLOWED, WORK, Lists
from ripple_prob.pgm.network import Direction
from ripple_prob.pgm.questions import Gradient
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.parallel import stop_if_cancelled

_CELLS_PER_CALL = 500_000  # between two looks for Ctrl-C
FIRST_ROOM = 2**14
_BYTES_PER_ENTRY = 8


class Span(NamedTuple):
    """Some periods of one slice."""

    start: int
    stop: int
    factors: Factors


class Course(NamedTuple):
    """What all traces of a question share."""

    question: Gradient
    factors: list[Factors]  # of the slices from the start on
    spans: list[Span]
    slopes: csr_array  # [lever, gain]

    @classmethod
    def of(cls, question: Gradient) -> Course:
        network = question.network
        periods_per_call = max(_CELLS_PER_CALL // len(network), 1)
        gains = len(network.slices[0].cause_parent)
        spans = []
        factors_of = {}
        for index, (start, stop, part) in enumerate(network.spans(network.periods)):
            if stop > question.start:
                factors = factors_of[index] = Factors.of(network, part, gains)
                gains = int(factors.first_gain[-1])
                for first in range(max(start, question.start), stop, periods_per_call):
                    spans.append(Span(first, min(first + periods_per_call, stop), factors))
        slopes = _slopes_by_gain(question, factors_of, gains)
        return cls(question, list(factors_of.values()), spans, slopes)

    def one_more_visit(self, gains: Array) -> Array:
        """[lever]: what it would gain from one more cell in which it acts, by a history's `gains`.

        A firm that never happened to fail shows nothing of its recovery or of its links. But the
        worth of its flips, and of its customers', is known all the same.
        """
        network = self.question.network
        of_variables = np.zeros(len(network))
        fires = np.zeros(len(network.slices[0].cause_parent))
        for factors in self.factors:
            first_gain = factors.first_gain
            of_variables += np.add.reduceat(np.abs(gains[: first_gain[-1]]), first_gain[:-1])
            fires = np.maximum(fires, factors.fires)
        of_variables /= network.periods - self.question.start
        children = np.repeat(np.arange(len(network)), np.diff(network.slices[0].cause_start))
        of_causes = fires * of_variables[children]
        visits = np.zeros(len(self.question.levers))  # at first, the largest change of a tail
        entries = self.slopes.tocoo()
        np.maximum.at(visits, entries.row, np.abs(entries.data))
        for row, lever in enumerate(self.question.levers):
            if isinstance(lever, Direction):
                visits[row] *= of_variables[lever.variable]
            else:
                visits[row] = of_causes[lever]
        return visits


def _slopes_by_gain(question: Gradient, factors_of: dict[int, Factors], gains: int) -> csr_array:
    """`factors_of` is by slice."""
    levers = question.levers
    directions = {row: lever for row, lever in enumerate(levers) if isinstance(lever, Direction)}
    of_causes = np.setdiff1d(np.arange(len(levers)), np.fromiter(directions, int))
    closers = np.flatnonzero(question.network.slices[0].cause_closes)
    rows = [of_causes]
    columns = [closers[np.searchsorted(closers, np.array([levers[row] for row in of_causes], int))]]
    amounts = [np.ones(len(of_causes))]
    for index, factors in factors_of.items():
        changes = {
            row: change
            for row, direction in directions.items()
            if (change := direction.rows[index]) is not None
        }
        if not changes:
            continue
        # A change of the rows that sums to 0 moves each tail by minus the sum of what lies below.
        tails = -np.concatenate(list(changes.values())).cumsum(axis=1)[:, :-1]
        counts = tails.shape[1] * np.array([len(change) for change in changes.values()])
        firsts = factors.first_gain[[directions[row].variable for row in changes]]
        rows.append(np.repeat(list(changes), counts))
        columns.append(np.arange(tails.size) + np.repeat(firsts - counts.cumsum() + counts, counts))
        amounts.append(tails.ravel())
    places = (np.concatenate(rows), np.concatenate(columns))
    return csr_array((np.concatenate(amounts), places), shape=(len(levers), gains))


class Tracer:
    """Runs the kernels, and gives them more room when they ask.

    Attributes
    ----------
    gains
        The sum over the histories so far, as `credit` lays them out.
    work
        The entries of lists that those have read.
    """

    def __init__(self, course: Course, room: int) -> None:
        self._spans = course.spans
        self._board = Board.of(course.question)
        self._lists = Lists.empty(room)
        self.gains = np.zeros(course.slopes.shape[1])
        self.work = 0

    @property
    def room(self) -> int:
        return len(self._lists.entries)

    def add(self, past: Array, seed: np.uint64, share: float) -> None:
        """Trace a history that follows `past` [period, variable], flipping a share of its cells."""
        board = self._board
        now = board.padding + board.start
        board.states[now - len(past) : now] = past
        while not self._fits(seed, share):
            room = 2 * self.room
            require_memory(_BYTES_PER_ENTRY * room, "tracing this model", "use fewer periods")
            self._lists = Lists.empty(room)
        self.work += int(self._lists.marks[WORK])
        for start, stop, factors in self._spans:
            credit(factors, board, start, stop, self.gains)

    def _fits(self, seed: np.uint64, share: float) -> bool:
        """Draw the history from its beginning; false if the lists overflow."""
        board = self._board
        board.runs[:] = 0
        board.worth[:] = 0
        self._lists.marks[:] = 0
        for start, stop, factors in self._spans:
            stop_if_cancelled()
            trace(factors, board, self._lists, seed, share, start, stop)
            if self._lists.marks[OVERFLOWED]:
                return False
        return True
