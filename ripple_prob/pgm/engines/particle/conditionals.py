"""The distribution of a noisy-MAX variable given its parents, in each lane of a block."""

from __future__ import annotations

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.distributions import take_highest, take_lowest
from ripple_prob.pgm.engines.particle.draw import Frame, exposure
from ripple_prob.pgm.engines.particle.lanes import (
    ONE,
    WORD_BITS,
    WORDS,
    get_bit,
    lowest_bit,
    splat,
    store,
)
from ripple_prob.runtime.jit import helper, inlined
from ripple_prob.runtime.settings import BLOCK


@helper
def fill_conditionals(
    frame: Frame, variable: int, out: Array, spare: Array, scratch: Array
) -> None:
    """Fill `out` [lane, state]. `spare` [2, state] and `scratch` [1, word] are working space."""
    part, _, layout, _, _ = frame
    size = layout.sizes[variable]
    for lane in range(BLOCK):
        row = _own_row(frame, variable, lane)
        for state in range(size):
            out[lane, state] = part.rows[row, state]
    # A group can push only in the lanes where all its causes are exposed, which are usually few.
    opener = part.cause_start[variable]
    exposed = splat(-1)
    for cause in range(opener, part.cause_start[variable + 1]):
        if layout.sizes[part.cause_parent[cause]] == 1:  # such a parent has no plane
            exposed = splat(0)
        else:
            exposed = exposed & exposure(frame, cause, 0)
        if part.cause_closes[cause]:
            store(scratch, 0, exposed)
            _raise_by_group(frame, opener, cause + 1, size, scratch[0], out, spare)
            opener = cause + 1
            exposed = splat(-1)


@inlined
def _raise_by_group(
    frame: Frame, opener: int, stop: int, size: int, exposed: Array, out: Array, spare: Array
) -> None:
    """Fold the causes from `opener` to `stop` into `out`, in the lanes of `exposed` [word]."""
    lowest = spare[0]
    push = spare[1]
    for word in range(WORDS):
        left = exposed[word]
        while left:
            lane = WORD_BITS * word + lowest_bit(left)
            left &= left - ONE
            _fill_push(frame, opener, lane, size, lowest)
            for cause in range(opener + 1, stop):
                _fill_push(frame, cause, lane, size, push)
                take_lowest(lowest, push, size)
            take_highest(out[lane], lowest, size)


@inlined
def _lane_state(ring: Array, row: int, size: int, lane: int) -> int:
    """The state in one lane of the variable whose planes start at `row`."""
    state = 0
    for plane in range(size - 1):
        state += get_bit(ring, row + plane, lane)
    return state


@inlined
def _own_row(frame: Frame, variable: int, lane: int) -> int:
    """The row of a variable's own table that its parents select in one lane."""
    part, _, layout, ring, back = frame
    row = 0
    for entry in range(part.parent_start[variable], part.parent_start[variable + 1]):
        parent = part.parent[entry]
        first = back[part.parent_lag[entry]] + layout.first_plane[parent]
        row = row * layout.sizes[parent] + _lane_state(ring, first, layout.sizes[parent], lane)
    return int(part.table_row[variable] + row)


@inlined
def _fill_push(frame: Frame, cause: int, lane: int, size: int, out: Array) -> None:
    """The distribution of a cause's push in one lane."""
    part, _, layout, ring, back = frame
    parent = part.cause_parent[cause]
    exposed = int(layout.sizes[parent])  # becomes the parent's lowest state in the window
    for older in range(part.cause_window[cause] + 1):
        first = back[part.cause_lag[cause] + older] + layout.first_plane[parent]
        exposed = min(exposed, _lane_state(ring, first, layout.sizes[parent], lane))
    if part.cause_row[cause] >= 0:
        for state in range(size):
            out[state] = part.rows[part.cause_row[cause] + exposed, state]
    else:
        for state in range(size):
            out[state] = 0.0
        out[0] = 1.0 - part.cause_strength[cause]
        out[exposed] += part.cause_strength[cause]
