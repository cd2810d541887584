"""Draw one history, and add up what each flip would have changed in it."""

from __future__ import annotations

import numpy as np

from ripple_prob.pgm.engines.particle.tracing.board import FREE, Board, Factors
from ripple_prob.pgm.engines.particle.tracing.signals import (
    OLDEST,
    OVERFLOWED,
    STATE_BITS,
    STATE_MASK,
    TOP,
    Lists,
    Signal,
    better,
    drawn,
    gated,
    has_room,
    is_always,
    looked_up,
    set_aside,
    slot,
    worse,
    worst_of,
)
from ripple_prob.runtime.jit import helper, inlined, kernel
from ripple_prob.runtime.splitmix import uniform_at

_CAUSES_AT_ONCE = 16  # are drawn, before a look at whether the rest can matter


@kernel
def trace(
    factors: Factors,
    board: Board,
    lists: Lists,
    seed: np.uint64,
    share: float,
    start: int,
    stop: int,
) -> None:
    """Go through some periods of one slice, flipping each cell with the chance `share`.

    It stops early if the lists overflow.
    """
    count = len(board.sizes)
    planes = factors.tails.shape[1]
    for period in range(start, stop):
        for lag in range(len(board.back)):
            board.back[lag] = (period - lag) % len(board.back) * count
        board.tops[period] = lists.marks[TOP]
        lists.marks[OLDEST] = board.tops[max(period - board.padding, board.start)]
        # Each variable has a number for its table and one for being flipped, and each cause one.
        streams = period * (2 * count + len(factors.fires))
        flip = (period - board.start) * count * planes
        for variable in factors.part.order:
            first = lists.marks[TOP]
            signal = (_widened(board.held[period, variable]), first, first)
            flips = 0
            if signal[0] == FREE:
                chance = uniform_at(seed, streams + variable)
                signal = _own_step(factors, board, lists, period, variable, chance)
                signal = _pushed(
                    factors, board, lists, period, variable, signal, seed, streams + 2 * count
                )
                if share == 1 or uniform_at(seed, streams + count + variable) < share:
                    flips = board.sizes[variable] - 1
            lists.marks[TOP] = first
            if not has_room(lists, signal[2] - signal[1] + flips) or lists.marks[OVERFLOWED]:
                return
            _settle(board, lists, period, variable, signal, flip, flips)
            flip += planes


@inlined
def _widened(state: int) -> int:
    """A stored state in 64 bits, so that all signals have one type."""
    return int(np.int64(state))


@inlined
def _signal_of(board: Board, period: int, lag: int, variable: int) -> Signal:
    cell = board.back[lag] + variable
    state = _widened(board.states[board.padding + period - lag, variable])
    return state, board.runs[cell, 0], board.runs[cell, 1]


@inlined
def _own_step(
    factors: Factors, board: Board, lists: Lists, period: int, variable: int, chance: float
) -> Signal:
    part = factors.part
    tails = factors.tails
    row = part.table_row[variable]
    first = part.parent_start[variable]
    stop = part.parent_start[variable + 1]
    if first == stop:
        return drawn(tails, row, chance), 0, 0
    signal = _signal_of(board, period, part.parent_lag[first], part.parent[first])
    if stop - first == 1 and board.sizes[part.parent[first]] == 2:
        from_best = drawn(tails, row, chance)
        from_worst = drawn(tails, row + 1, chance)
        # Nearly always the parent is either forgotten or copied, and no list need be made.
        is_forgotten = from_best == from_worst
        if is_forgotten | ((from_best == 0) & (from_worst == 1)):
            state = from_best if is_forgotten else signal[0]
            return state, signal[1], signal[1] if is_forgotten else signal[2]
    for entry in range(first + 1, stop):
        parent = part.parent[entry]
        digit = _signal_of(board, period, part.parent_lag[entry], parent)
        signal = gated(lists, board.sizes[parent], signal, digit)
    return looked_up(lists, signal, tails, row, chance)


@inlined
def _pushed(
    factors: Factors,
    board: Board,
    lists: Lists,
    period: int,
    variable: int,
    signal: Signal,
    seed: np.uint64,
    streams: int,
) -> Signal:
    """Raise a signal by each group in which every cause fires, until it is the worst anyway.

    Signals in the best state have the long lists, so they wait until it is known that they matter.
    """
    part = factors.part
    worst = board.sizes[variable] - 1
    cause = part.cause_start[variable]
    stop = part.cause_start[variable + 1]
    opener = cause
    fires = True
    waiting = set_aside(lists, board.waiting, 0, signal)
    if signal[0] == 0:
        signal = (signal[0], signal[1], signal[1])
    while cause < stop and not is_always(signal, worst):
        firing = 0
        for _ in range(min(_CAUSES_AT_ONCE, stop - cause)):  # with no branch to mispredict
            fires &= uniform_at(seed, streams + cause) < factors.fires[cause]
            closes = part.cause_closes[cause]
            cause += 1
            board.causes[firing] = opener
            firing += fires & closes
            opener = cause if closes else opener
            fires |= closes
        for position in range(firing):
            first = board.causes[position]
            is_plain = (part.cause_window[first] == 0) & (part.cause_row[first] < 0)
            if is_plain & part.cause_closes[first]:
                push = _signal_of(board, period, part.cause_lag[first], part.cause_parent[first])
            else:
                push = _group_push(factors, board, lists, period, first, seed, streams)
            waiting = set_aside(lists, board.waiting, waiting, push)
            if push[0] > 0:
                signal = worse(lists, signal, push)
                if is_always(signal, worst):
                    return signal
    if waiting == 0 or (signal[0] == worst and (board.is_monotone or signal[1] == signal[2])):
        return signal
    return worse(lists, signal, worst_of(lists, board.waiting, waiting))


@helper
def _group_push(
    factors: Factors,
    board: Board,
    lists: Lists,
    period: int,
    cause: int,
    seed: np.uint64,
    streams: int,
) -> Signal:
    """The lowest push of the group that opens with `cause`."""
    lowest = _push(factors, board, lists, period, cause, uniform_at(seed, streams + cause))
    while not factors.part.cause_closes[cause] and not is_always(lowest, 0):
        cause += 1
        push = _push(factors, board, lists, period, cause, uniform_at(seed, streams + cause))
        lowest = better(lists, lowest, push)
    return lowest


@inlined
def _push(
    factors: Factors, board: Board, lists: Lists, period: int, cause: int, chance: float
) -> Signal:
    part = factors.part
    parent = part.cause_parent[cause]
    lag = part.cause_lag[cause]
    exposure = _signal_of(board, period, lag, parent)
    for older in range(lag + 1, lag + part.cause_window[cause] + 1):
        if is_always(exposure, 0):
            break
        exposure = better(lists, exposure, _signal_of(board, period, older, parent))
    if part.cause_row[cause] < 0:
        return exposure
    return looked_up(lists, exposure, factors.tails, part.cause_row[cause], chance)


@inlined
def _settle(
    board: Board, lists: Lists, period: int, variable: int, signal: Signal, flip: int, flips: int
) -> None:
    """Keep a cell's signal, with its own flips at the end, and credit every flip on that list."""
    state = signal[0]
    entries = lists.entries
    value = board.values[variable, state]
    first = top = lists.marks[TOP]
    for position in range(signal[1], signal[2]):
        entry = entries[slot(entries, position)]
        entries[slot(entries, top)] = entry
        board.worth[entry >> STATE_BITS] += board.values[variable, entry & STATE_MASK] - value
        top += 1
    for turn in range(flips):
        other = turn + (turn >= state)
        entries[slot(entries, top)] = (flip + turn) << STATE_BITS | other
        board.worth[flip + turn] = board.values[variable, other] - value
        top += 1
    lists.marks[TOP] = top
    board.states[board.padding + period, variable] = state
    board.runs[board.back[0] + variable, 0] = first
    board.runs[board.back[0] + variable, 1] = top
