"""Change a sampled block, and redraw only what the change reaches.

Every draw is a function of its name and period, so a variable whose parents are as they were
keeps its state. The work follows the damage, not the size of the network.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.draw import Layout, Odds, draw
from ripple_prob.pgm.engines.particle.lanes import (
    WORDS,
    Lanes,
    add_where,
    any_set,
    load,
    lowest_bit,
    splat,
    store,
    zeroed_rows,
)
from ripple_prob.pgm.engines.particle.sampler import Sampler
from ripple_prob.pgm.engines.particle.weigh import ONE
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.parallel import stop_if_cancelled
from ripple_prob.runtime.settings import BLOCK


class Shock(NamedTuple):
    """Entries that put a variable into given planes, in some lanes of one period."""

    period: Array
    variable: Array
    lanes: Array  # [entry, word]
    planes: Array  # [entry, plane, word]

    @classmethod
    def forcing(
        cls, variables: Array, periods: Sequence[int], state: int, most_states: int
    ) -> Shock:
        """These variables in one state, in every lane of these periods."""
        count = len(variables) * len(periods)
        planes = np.zeros((count, most_states - 1, WORDS), np.uint64)
        planes[:, :state] = ~np.uint64(0)
        lanes = ~np.zeros((count, WORDS), np.uint64)
        return cls(
            np.repeat(periods, len(variables)), np.tile(variables, len(periods)), lanes, planes
        )


class _Board(NamedTuple):
    """A block's histories, and the working space to change them."""

    original: Array  # [row, word], after some periods of zeros that stand for times before 0
    changed: Array
    stale: Array  # [period * variables + variable, word]: lanes in which a parent changed
    pending: Array  # [period, word]: a bit for each variable to visit, by its rank in the order
    rank: Array  # [period kind, variable]: place in the order of drawing
    kind: Array  # per period: its slice
    held: Array  # [period, variable]: forced by the query, so never redrawn
    entry: Array  # [period, variable]: its entry in the shock, or -1
    undo: Array  # how many cells were changed, then those cells
    noise: Array
    back: Array
    scratch: Array


class Replay:
    """One block of a sampler, ready to be shocked again and again."""

    def __init__(self, sampler: Sampler, readers: Readers, block: int) -> None:
        network = sampler.network
        self._sampler, self._readers, self.history = sampler, readers, sampler.history(block)
        self._spans = network.spans(network.periods)
        padding, cells = network.longest_lag + 1, (network.periods, len(network))
        rows = zeroed_rows(2, padding + network.periods, sampler.planes)
        rows[:, padding:] = self.history.planes
        held = np.zeros(cells, dtype=bool)
        for cell in sampler.query.forced:
            held[cell] = True
        self.held = held
        self._board = _Board(
            rows[0].reshape(-1, WORDS),
            rows[1].reshape(-1, WORDS),
            zeroed_rows(network.periods * len(network)),
            np.zeros((network.periods, -(-len(network) // 64)), np.uint64),
            np.array([np.argsort(part.order) for part in network.slices], dtype=np.int32),
            np.array([network.slice_index(t) for t in range(network.periods)], dtype=np.int32),
            held,
            np.full(cells, -1, np.int32),
            np.zeros(held.size + 1, np.int64),
            sampler.noise(block),
            np.zeros(padding + 1, np.int64),
            zeroed_rows(3 * network.most_states),
        )

    def changes(self, shock: Shock, amounts: Array) -> Array:
        """[period, score, lane]: how the shock changes scores, given as [score, plane] amounts."""
        stop_if_cancelled()
        sampler, board = self._sampler, self._board
        changes = np.zeros((sampler.network.periods, len(amounts), BLOCK))
        _plant(board, shock)
        for (start, stop, part), odds in zip(self._spans, sampler.odds, strict=True):
            _spread(
                part,
                odds,
                sampler.layout,
                self._readers,
                board,
                shock,
                start,
                stop,
                amounts,
                changes,
            )
        _restore(sampler.layout, board)
        return changes

    @staticmethod
    def memory(network: Network) -> float:
        """Bytes that one replay holds."""
        return 64.0 * network.periods * float((3 * (network.sizes - 1) + 1.25).sum())


@inlined
def _visit(board: _Board, period: int, variable: int) -> None:
    rank = board.rank[board.kind[period], variable]
    board.pending[period, rank >> 6] |= ONE << np.uint64(rank & 63)


@kernel
def _plant(board: _Board, shock: Shock) -> None:
    for entry in range(len(shock.period)):
        board.entry[shock.period[entry], shock.variable[entry]] = entry
        _visit(board, shock.period[entry], shock.variable[entry])


@inlined
def _tell_readers(
    readers: Readers, board: _Board, period: int, variable: int, lanes: Lanes
) -> None:
    periods, count = board.held.shape
    for arc in range(readers.start[variable], readers.start[variable + 1]):
        for later in range(
            period + readers.shortest[arc], min(period + readers.longest[arc] + 1, periods)
        ):
            row = later * count + readers.child[arc]
            store(board.stale, row, load(board.stale, row) | lanes)
            _visit(board, later, readers.child[arc])


@inlined
def _score(board: _Board, row: int, plane: int, amounts: Array, changes: Array) -> None:
    for score in range(len(amounts)):
        amount = amounts[score, plane]
        for word in range(WORDS if amount != 0 else 0):
            now, before = board.changed[row, word], board.original[row, word]
            if now & ~before:
                add_where(changes[score], word, now & ~before, amount)
            if before & ~now:
                add_where(changes[score], word, before & ~now, -amount)


@kernel
def _spread(
    part: Slice,
    odds: Odds,
    layout: Layout,
    readers: Readers,
    board: _Board,
    shock: Shock,
    start: int,
    stop: int,
    amounts: Array,
    changes: Array,
) -> None:
    back, ring, count = board.back, board.changed, len(layout.sizes)
    for period in range(start, stop):
        for lag in range(len(back)):
            back[lag] = (period + len(back) - 1 - lag) * layout.first_plane[-1]
        for word in range(board.pending.shape[1]):
            done = np.uint64(0)
            while board.pending[period, word] != done:  # a lag-0 reader may join this very word
                bit = lowest_bit(board.pending[period, word] & ~done)
                done |= ONE << np.uint64(bit)
                variable = part.order[64 * word + bit]
                stale = load(board.stale, period * count + variable)
                store(board.stale, period * count + variable, splat(0))
                entry = board.entry[period, variable]
                board.entry[period, variable] = -1
                struck = load(shock.lanes, entry) if entry >= 0 else splat(0)
                stale = splat(0) if board.held[period, variable] else stale & ~struck
                draw(
                    part,
                    odds,
                    layout,
                    ring,
                    back,
                    load(board.noise, period),
                    variable,
                    stale,
                    board.scratch,
                )
                differs = splat(0)
                for offset in range(layout.sizes[variable] - 1):
                    plane = layout.first_plane[variable] + offset
                    before = load(board.original, back[0] + plane)
                    now = load(ring, back[0] + plane) | (before & ~(stale | struck))
                    if entry >= 0:
                        now = now | (load(shock.planes[entry], offset) & struck)
                    store(ring, back[0] + plane, now)
                    if any_set(now ^ before):
                        differs = differs | (now ^ before)
                        _score(board, back[0] + plane, plane, amounts, changes[period])
                if any_set(differs):
                    _tell_readers(readers, board, period, variable, differs)
                    board.undo[0] += 1
                    board.undo[board.undo[0]] = period * count + variable
            board.pending[period, word] = np.uint64(0)


@kernel
def _restore(layout: Layout, board: _Board) -> None:
    for position in range(1, board.undo[0] + 1):
        period, variable = divmod(board.undo[position], len(layout.sizes))
        first = (period + len(board.back) - 1) * layout.first_plane[-1]
        for plane in range(layout.first_plane[variable], layout.first_plane[variable + 1]):
            store(board.changed, first + plane, load(board.original, first + plane))
    board.undo[0] = 0
