"""Draw one variable in 512 histories at once.

A variable with k states is k-1 *planes* of bits; plane s is set where the state is above s.
The highest of two states is then an OR, and the lowest an AND.

Each lane compares its own uniform number with a probability. Its first seven binary digits come
from words that all lanes share, a bit each, and settle 127 cases in 128; a lane still tied draws 64
more. So probabilities are resolved down to 2^-64. The digits depend only on the seed, the block,
the period and the name of the variable or cause, so scenarios share their random numbers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.lanes import (
    Lanes,
    any_set,
    below,
    load,
    prefetch,
    scramble,
    splat,
    store,
    top_bit,
)
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.runtime.jit import helper, inlined

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
CERTAIN = np.uint64(2**64 - 1)
NEVER = np.uint64(0)
_SHARED_DIGITS = 7
_PREFETCH_AHEAD = 8


class Layout(NamedTuple):
    """Where each variable's planes are, and the name of its random stream."""

    sizes: Array
    first_plane: Array
    keys: Array

    @classmethod
    def of(cls, network: Network) -> Layout:
        first_plane = np.concatenate([[0], np.cumsum(network.sizes - 1)]).astype(np.int32)
        return cls(network.sizes, first_plane, network.keys)


class Odds(NamedTuple):
    """A slice's probabilities as 64-bit fractions, and what speeds its draws."""

    tails: Array  # [row, plane]: the chance of a state above the plane's
    strengths: Array
    cause_plane: Array  # the first plane of each cause's parent, padded for prefetching
    two_state: Array  # per variable: it and its parents have two states, and its table is small

    @classmethod
    def of(cls, part: Slice, layout: Layout) -> Odds:
        from_the_worst = np.cumsum(part.rows[:, ::-1], axis=1)[:, ::-1]
        two_state = (layout.sizes == 2) & (np.diff(part.parent_start) <= 1)
        for starts, unfit in (
            (part.parent_start, layout.sizes[part.parent] != 2),
            (part.cause_start, part.cause_row >= 0),
        ):
            two_state[np.searchsorted(starts, np.flatnonzero(unfit), side="right") - 1] = False
        return cls(
            fractions(from_the_worst[:, 1:] / from_the_worst[:, :1]),
            fractions(part.cause_strength),
            np.pad(layout.first_plane[part.cause_parent], (0, _PREFETCH_AHEAD)),
            two_state,
        )


def fractions(probabilities: Array) -> Array:
    below_one = np.ldexp(np.where(probabilities < 1, probabilities, 0), 64).astype(np.uint64)
    return np.ascontiguousarray(np.where(probabilities < 1, below_one, CERTAIN))


@inlined
def chance(counter: Lanes, fraction: np.uint64, lanes: Lanes) -> Lanes:
    """Those of `lanes` whose uniform number is below `fraction`."""
    if fraction == CERTAIN:
        return lanes
    if fraction == NEVER or not any_set(lanes):
        return splat(0)
    return _either_chance(counter, fraction, fraction, splat(0), lanes)


@inlined
def _either_chance(
    counter: Lanes, unset: np.uint64, when_set: np.uint64, switch: Lanes, lanes: Lanes
) -> Lanes:
    """`chance` with one fraction where `switch` is set and another elsewhere, in one pass."""
    hit, low, high = splat(0), splat(unset), splat(when_set)
    for _ in range(_SHARED_DIGITS):
        random = scramble(counter)
        digit = (switch & top_bit(high)) | (~switch & top_bit(low))
        hit = hit | (lanes & digit & ~random)
        lanes = lanes & ~(digit ^ random)
        counter, low, high = counter + splat(GOLDEN), low + low, high + high
    while True:  # the few lanes still tied get a whole word each, the lowest of every word first
        lowest = lanes & (~lanes + splat(1))
        random = scramble(counter + lowest)
        hit = hit | (lowest & ((switch & below(random, high)) | (~switch & below(random, low))))
        lanes = lanes ^ lowest
        if not any_set(lanes):
            return hit


@inlined
def exposure(part: Slice, odds: Odds, ring: Array, back: Array, cause: int, plane: int) -> Lanes:
    """Lanes in which a cause's parent was above `plane` through its whole window."""
    row, lag = odds.cause_plane[cause] + plane, part.cause_lag[cause]
    exposed = load(ring, back[lag] + row)
    for older in range(part.cause_window[cause]):
        exposed = exposed & load(ring, back[lag + older + 1] + row)
    return exposed


@inlined
def draw(
    part: Slice,
    odds: Odds,
    layout: Layout,
    ring: Array,
    back: Array,
    noise: Lanes,
    variable: int,
    lanes: Lanes,
    scratch: Array,
) -> None:
    """Draw a variable in `lanes` and clear it elsewhere.

    `back[lag]` is the ring's first row of the period `lag` ago, and `noise` the period's counter.
    """
    if odds.two_state[variable]:
        drawn = _draw_two_states(part, odds, layout, ring, back, noise, variable, lanes)
        store(ring, back[0] + layout.first_plane[variable], drawn)
    else:
        _draw_any_states(part, odds, layout, ring, back, noise, variable, lanes, scratch)


@inlined
def _draw_two_states(
    part: Slice,
    odds: Odds,
    layout: Layout,
    ring: Array,
    back: Array,
    noise: Lanes,
    variable: int,
    lanes: Lanes,
) -> Lanes:
    """The same bits as `_draw_any_states` would give, without leaving the registers."""
    row, parent = part.table_row[variable], part.parent_start[variable]
    counter = noise + splat(layout.keys[variable])
    if parent == part.parent_start[variable + 1]:
        state = chance(counter, odds.tails[row, 0], lanes)
    else:
        switch = load(ring, back[part.parent_lag[parent]] + layout.first_plane[part.parent[parent]])
        state = lanes & switch if odds.tails[row, 0] == NEVER else lanes
        if any_set(state):
            state = _either_chance(
                counter, odds.tails[row, 0], odds.tails[row + 1, 0], switch, state
            )
    pushed = lanes & ~state
    for cause in range(part.cause_start[variable], part.cause_start[variable + 1]):
        prefetch(ring, back[1] + odds.cause_plane[cause + _PREFETCH_AHEAD])
        pushed = pushed & exposure(part, odds, ring, back, cause, 0)
        pushed = chance(noise + splat(part.cause_key[cause]), odds.strengths[cause], pushed)
        if part.cause_closes[cause]:
            state = state | pushed
            pushed = lanes & ~state
    return state


@inlined
def _raise_by_row(
    odds: Odds, row: int, planes: int, counter: Lanes, lanes: Lanes, out: Array, first: int
) -> None:
    """Draw from one row of a table in `lanes`, and OR the result into `out` from row `first`."""
    previous = CERTAIN
    for plane in range(planes):
        if odds.tails[row, plane] != previous:
            previous = odds.tails[row, plane]
            lanes = chance(counter, previous, lanes)
        store(out, first + plane, load(out, first + plane) | lanes)


@inlined
def _draw_any_states(
    part: Slice,
    odds: Odds,
    layout: Layout,
    ring: Array,
    back: Array,
    noise: Lanes,
    variable: int,
    lanes: Lanes,
    scratch: Array,
) -> None:
    planes, out = layout.sizes[variable] - 1, back[0] + layout.first_plane[variable]
    _draw_own_table(part, odds, layout, ring, back, noise, variable, lanes)
    opens = True
    # Scratch holds the group's lowest push so far, and after it one cause's push.
    for cause in range(part.cause_start[variable], part.cause_start[variable + 1]):
        prefetch(ring, back[1] + odds.cause_plane[cause + _PREFETCH_AHEAD])
        counter, matters = noise + splat(part.cause_key[cause]), splat(0)
        for plane in range(planes):
            lowest = lanes & ~load(ring, out + plane) if opens else load(scratch, plane)
            if part.cause_row[cause] < 0:
                lowest = lowest & exposure(part, odds, ring, back, cause, plane)
            store(scratch, plane, lowest)
            matters = matters | lowest
        if part.cause_row[cause] < 0:
            fired = chance(counter, odds.strengths[cause], matters)
            for plane in range(planes):
                store(scratch, plane, load(scratch, plane) & fired)
        else:
            _push_by_matrix(
                part, odds, layout, ring, back, counter, cause, planes, matters, scratch
            )
        opens = part.cause_closes[cause]
        if opens:
            for plane in range(planes):
                store(ring, out + plane, load(ring, out + plane) | load(scratch, plane))


@inlined
def _draw_own_table(
    part: Slice,
    odds: Odds,
    layout: Layout,
    ring: Array,
    back: Array,
    noise: Lanes,
    variable: int,
    lanes: Lanes,
) -> None:
    planes, out = layout.sizes[variable] - 1, back[0] + layout.first_plane[variable]
    for plane in range(planes):
        store(ring, out + plane, splat(0))
    counter = noise + splat(layout.keys[variable])
    first, last = part.parent_start[variable], part.parent_start[variable + 1]
    row = 0
    while any_set(lanes):  # each row takes its own lanes, until none is left
        matching, digits = lanes, row
        for entry in range(last - 1, first - 1, -1):
            size = layout.sizes[part.parent[entry]]
            state = digits if entry == first else digits % size
            digits = 0 if entry == first else digits // size
            plane = back[part.parent_lag[entry]] + layout.first_plane[part.parent[entry]] + state
            if state > 0:
                matching = matching & load(ring, plane - 1)
            if state < size - 1:
                matching = matching & ~load(ring, plane)
        _raise_by_row(odds, part.table_row[variable] + row, planes, counter, matching, ring, out)
        lanes = lanes & ~matching
        row += 1


@helper
def _push_by_matrix(
    part: Slice,
    odds: Odds,
    layout: Layout,
    ring: Array,
    back: Array,
    counter: Lanes,
    cause: int,
    planes: int,
    lanes: Lanes,
    scratch: Array,
) -> None:
    for plane in range(planes):
        store(scratch, planes + plane, splat(0))
    for state in range(layout.sizes[part.cause_parent[cause]] - 1, 0, -1):
        matching = lanes & exposure(part, odds, ring, back, cause, state - 1)
        _raise_by_row(
            odds, part.cause_row[cause] + state, planes, counter, matching, scratch, planes
        )
        lanes = lanes & ~matching
    for plane in range(planes):
        store(scratch, plane, load(scratch, plane) & load(scratch, planes + plane))
