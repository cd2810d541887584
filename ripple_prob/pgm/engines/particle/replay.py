"""Change a sampled block, and redraw only what the change reaches.

Every draw is a function of its name and period (common random numbers), so a variable whose
parents are as they were keeps its state. The work follows the damage, not the size of the network.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.draw import Frame, draw
from ripple_prob.pgm.engines.particle.lanes import (
    ALL_ONES,
    ONE,
    WORD_BITS,
    WORDS,
    Lanes,
    add_where,
    any_set,
    load,
    lowest_bit,
    set_bit,
    splat,
    store,
    zeroed_rows,
)
from ripple_prob.pgm.engines.particle.layout import Layout
from ripple_prob.pgm.engines.particle.sampler import Sampler
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.parallel import stop_if_cancelled
from ripple_prob.runtime.settings import BLOCK

_NO_ENTRY = -1
_BYTES_PER_ROW = BLOCK / 8
_ROWS_PER_PLANE = 3  # the history, and the board's two copies of it
_ROWS_PER_CELL = 1.25  # `stale`, and the small arrays


class Shock(NamedTuple):
    """Entries that put a variable into given planes, in some lanes of one period."""

    period: Array  # [entry]
    variable: Array  # [entry]
    lanes: Array  # [entry, word]
    planes: Array  # [entry, plane, word]

    @classmethod
    def forcing(
        cls, variables: Array, periods: Sequence[int], state: int, most_states: int
    ) -> Shock:
        """These variables in one state, in every lane of these periods."""
        entries = len(variables) * len(periods)
        planes = np.zeros((entries, most_states - 1, WORDS), np.uint64)
        planes[:, :state] = ALL_ONES
        return cls(
            period=np.repeat(periods, len(variables)),
            variable=np.tile(variables, len(periods)),
            lanes=np.full((entries, WORDS), ALL_ONES),
            planes=planes,
        )


class _Board(NamedTuple):
    """A block's histories, and the working space to change them.

    A cell's number is `period * variables + variable`.
    """

    original: Array  # [row, word]: the planes, after `padding` periods of zeros
    changed: Array  # the same, under the current shock
    padding: int  # these stand for times before 0
    noise: Array  # [period, word]
    held: Array  # [period, variable]: forced by the query, so never redrawn
    rank: Array  # [slice, variable]: its place in the order of drawing
    slice_of: Array  # [period]
    entry: Array  # [period, variable]: its entry in the shock, or `_NO_ENTRY`
    pending: Array  # [period, word]: a bit for each variable to visit, by its rank
    stale: Array  # [cell, word]: lanes in which a parent changed
    undo: Array  # the cells that were changed
    undo_count: Array  # [1]
    scratch: Array  # [row, word]

    @classmethod
    def of(cls, sampler: Sampler, block: int, planes: Array) -> _Board:
        network = sampler.network
        periods = network.periods
        padding = network.longest_lag + 1
        copies = zeroed_rows(2, padding + periods, sampler.planes)
        copies[:, padding:] = planes
        held = np.zeros((periods, len(network)), dtype=bool)
        for cell in sampler.query.forced:
            held[cell] = True
        return cls(
            original=copies[0].reshape(-1, WORDS),
            changed=copies[1].reshape(-1, WORDS),
            padding=padding,
            noise=sampler.noise(block),
            held=held,
            rank=np.array([np.argsort(part.order) for part in network.slices], dtype=np.int32),
            slice_of=np.array([network.slice_index(t) for t in range(periods)], dtype=np.int32),
            entry=np.full(held.shape, _NO_ENTRY, np.int32),
            pending=np.zeros((periods, math.ceil(len(network) / WORD_BITS)), np.uint64),
            stale=zeroed_rows(network.cells),
            undo=np.zeros(network.cells, np.int64),
            undo_count=np.zeros(1, np.int64),
            scratch=zeroed_rows(2 * network.most_states),
        )


class Replay:
    """One block of a sampler, ready to be shocked again and again.

    Attributes
    ----------
    history
        The block without any shock.
    held
        [period, variable]: whether the query forces that cell.
    """

    def __init__(self, sampler: Sampler, readers: Readers, block: int) -> None:
        network = sampler.network
        self.history = sampler.history(block)
        self._sampler = sampler
        self._readers = readers
        self._board = _Board.of(sampler, block, self.history.planes)
        self.held = self._board.held
        back = np.zeros(self._board.padding + 1, np.int64)
        self._spans = [
            (start, stop, sampler.frame(index, self._board.changed, back))
            for index, (start, stop, _) in enumerate(network.spans(network.periods))
        ]

    def changes(self, shock: Shock, amounts: Array) -> Array:
        """[period, score, lane]: how the shock changes scores, given as [score, plane] amounts."""
        stop_if_cancelled()
        changes = np.zeros((self._sampler.network.periods, len(amounts), BLOCK))
        _schedule_shock(self._board, shock)
        for start, stop, frame in self._spans:
            _propagate(frame, self._readers, self._board, shock, start, stop, amounts, changes)
        _restore(self._sampler.layout, self._board)
        return changes

    @staticmethod
    def memory(network: Network) -> float:
        """Bytes that one replay holds."""
        rows_per_period = (_ROWS_PER_PLANE * (network.sizes - 1) + _ROWS_PER_CELL).sum()
        return _BYTES_PER_ROW * network.periods * float(rows_per_period)


@inlined
def _schedule(board: _Board, period: int, variable: int) -> None:
    set_bit(board.pending, period, board.rank[board.slice_of[period], variable])


@kernel
def _schedule_shock(board: _Board, shock: Shock) -> None:
    for entry in range(len(shock.period)):
        board.entry[shock.period[entry], shock.variable[entry]] = entry
        _schedule(board, shock.period[entry], shock.variable[entry])


@inlined
def _schedule_readers(
    readers: Readers, board: _Board, period: int, variable: int, lanes: Lanes
) -> None:
    """Mark as stale, in `lanes`, every cell that reads this one."""
    periods, variables = board.held.shape
    for arc in range(readers.start[variable], readers.start[variable + 1]):
        child = readers.child[arc]
        stop = min(period + readers.longest[arc] + 1, periods)
        for later in range(period + readers.shortest[arc], stop):
            cell = later * variables + child
            store(board.stale, cell, load(board.stale, cell) | lanes)
            _schedule(board, later, child)


@kernel
def _propagate(
    frame: Frame,
    readers: Readers,
    board: _Board,
    shock: Shock,
    start: int,
    stop: int,
    amounts: Array,
    changes: Array,
) -> None:
    """Visit the pending cells of some periods in the order of drawing, and add up `changes`."""
    part, _, layout, _, back = frame
    for period in range(start, stop):
        for lag in range(len(back)):
            back[lag] = (board.padding + period - lag) * layout.first_plane[-1]
        for word in range(board.pending.shape[1]):
            done = np.uint64(0)
            while board.pending[period, word] != done:  # a lag-0 reader may join this very word
                bit = lowest_bit(board.pending[period, word] & ~done)
                done |= ONE << np.uint64(bit)
                variable = part.order[WORD_BITS * word + bit]
                differs = _redraw(frame, board, shock, period, variable, amounts, changes[period])
                if any_set(differs):
                    _schedule_readers(readers, board, period, variable, differs)
                    board.undo[board.undo_count[0]] = period * len(layout.sizes) + variable
                    board.undo_count[0] += 1
            board.pending[period, word] = np.uint64(0)


@inlined
def _redraw(
    frame: Frame,
    board: _Board,
    shock: Shock,
    period: int,
    variable: int,
    amounts: Array,
    changes: Array,
) -> Lanes:
    """Bring one cell up to date, and return the lanes in which it differs from the original.

    A lane takes the shock's state if it is struck, a new draw if it is stale, and else its old one.
    """
    _, _, layout, ring, back = frame
    cell = period * len(layout.sizes) + variable
    stale = load(board.stale, cell)
    store(board.stale, cell, splat(0))
    entry = board.entry[period, variable]
    board.entry[period, variable] = _NO_ENTRY
    struck = load(shock.lanes, entry) if entry >= 0 else splat(0)
    redrawn = splat(0) if board.held[period, variable] else stale & ~struck
    draw(frame, load(board.noise, period), variable, redrawn, board.scratch)
    differs = splat(0)
    for offset in range(layout.sizes[variable] - 1):
        plane = layout.first_plane[variable] + offset
        row = back[0] + plane
        before = load(board.original, row)
        after = load(ring, row) | (before & ~(redrawn | struck))
        if entry >= 0:
            after = after | (load(shock.planes[entry], offset) & struck)
        store(ring, row, after)
        if any_set(after ^ before):
            differs = differs | (after ^ before)
            _add_changes(board.original[row], ring[row], plane, amounts, changes)
    return differs


@inlined
def _add_changes(before: Array, after: Array, plane: int, amounts: Array, changes: Array) -> None:
    """Add to `changes` [score, lane] what one plane's change, from `before` [word], is worth."""
    for score in range(len(amounts)):
        amount = amounts[score, plane]
        if amount == 0:
            continue
        for word in range(WORDS):
            raised = after[word] & ~before[word]
            lowered = before[word] & ~after[word]
            if raised:
                add_where(changes[score], word, raised, amount)
            if lowered:
                add_where(changes[score], word, lowered, -amount)


@kernel
def _restore(layout: Layout, board: _Board) -> None:
    """Undo the current shock."""
    for position in range(board.undo_count[0]):
        period, variable = divmod(board.undo[position], len(layout.sizes))
        first = (board.padding + period) * layout.first_plane[-1]
        for plane in range(layout.first_plane[variable], layout.first_plane[variable + 1]):
            store(board.changed, first + plane, load(board.original, first + plane))
    board.undo_count[0] = 0
