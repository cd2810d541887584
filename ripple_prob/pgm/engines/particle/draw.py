"""Ancestral sampling of one noisy-MAX variable, in 512 histories at once.

The variable takes the highest of its own table's draw and of each group's push, and a group's push
is the lowest of its causes'. Random numbers depend only on the seed, the block, the period and the
name of the variable or cause, so scenarios have common random numbers.

References
----------
Henrion (1988). Propagating uncertainty in Bayesian networks by probabilistic logic sampling.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.bernoulli import (
    CERTAIN,
    NEVER,
    chance,
    either_chance,
    fractions,
)
from ripple_prob.pgm.engines.particle.lanes import WORDS, Lanes, any_set, load, splat, store
from ripple_prob.pgm.engines.particle.layout import Layout
from ripple_prob.pgm.network import Slice
from ripple_prob.runtime.jit import helper, inlined
from ripple_prob.runtime.prefetching import prefetch_entry

_PREFETCH_AHEAD = 8  # causes
_LOOK_EVERY = 8  # periods of a long window, to see whether any lane is still exposed


class Thresholds(NamedTuple):
    """A slice's probabilities as 64-bit fractions, and what speeds its draws."""

    tails: Array  # [row, plane]: the chance of a state above the plane's
    strengths: Array  # [cause]
    cause_plane: Array  # [cause]: the first plane of its parent; padded for prefetching
    two_state: Array  # [variable]: whether `_draw_two_states` can draw it

    @classmethod
    def of(cls, part: Slice, layout: Layout) -> Thresholds:
        return cls(
            tails=fractions(part.tails()),
            strengths=fractions(part.cause_strength),
            cause_plane=np.pad(layout.first_plane[part.cause_parent], (0, _PREFETCH_AHEAD)),
            two_state=_two_state_variables(part, layout),
        )


def _two_state_variables(part: Slice, layout: Layout) -> Array:
    """A mask of those with two states, a table of at most two rows, and no push matrix."""
    simple = (layout.sizes == 2) & (np.diff(part.parent_start) <= 1)
    simple[_owners(part.parent_start, layout.sizes[part.parent] != 2)] = False
    simple[_owners(part.cause_start, part.cause_row >= 0)] = False
    return np.asarray(simple)


def _owners(run_starts: Array, chosen: Array) -> Array:
    """The variable in whose run each chosen entry lies."""
    return np.searchsorted(run_starts, np.flatnonzero(chosen), side="right") - 1


class Frame(NamedTuple):
    """What a draw reads: the factors of the current period, and the planes drawn so far."""

    part: Slice
    thresholds: Thresholds
    layout: Layout
    ring: Array  # [row, word]
    back: Array  # [lag]: the ring's first row of the period that long ago


@inlined
def exposure(frame: Frame, cause: int, plane: int) -> Lanes:
    """Lanes in which a cause's parent was above `plane` through its whole window."""
    row = frame.thresholds.cause_plane[cause] + plane
    lag = frame.part.cause_lag[cause]
    exposed = load(frame.ring, frame.back[lag] + row)
    for older in range(frame.part.cause_window[cause]):
        if older % _LOOK_EVERY == _LOOK_EVERY - 1 and not any_set(exposed):
            break
        exposed = exposed & load(frame.ring, frame.back[lag + older + 1] + row)
    return exposed


@inlined
def draw(frame: Frame, noise: Lanes, variable: int, lanes: Lanes, scratch: Array) -> None:
    """Draw a variable into the ring in `lanes`, and clear it elsewhere.

    `noise` is the period's counter. `scratch` has two rows for each of the variable's planes.
    """
    out = frame.back[0] + frame.layout.first_plane[variable]
    if frame.thresholds.two_state[variable]:
        store(frame.ring, out, _draw_two_states(frame, noise, variable, lanes))
    else:
        _draw_own_table(frame, noise, variable, lanes, out)
        _raise_by_causes(frame, noise, variable, lanes, out, scratch)


@inlined
def _draw_two_states(frame: Frame, noise: Lanes, variable: int, lanes: Lanes) -> Lanes:
    """The same bits as the general path would give, without leaving the registers."""
    part, thresholds, layout, ring, back = frame
    tails = thresholds.tails
    row = part.table_row[variable]
    entry = part.parent_start[variable]
    counter = noise + splat(layout.keys[variable])
    if entry == part.parent_start[variable + 1]:
        state = chance(counter, tails[row, 0], lanes)
    else:
        parent_plane = layout.first_plane[part.parent[entry]]
        parent = load(ring, back[part.parent_lag[entry]] + parent_plane)
        # A firm that never fails by itself needs a draw only where its parent is down.
        at_risk = lanes & parent if tails[row, 0] == NEVER else lanes
        state = at_risk
        if any_set(at_risk):
            state = either_chance(counter, tails[row, 0], tails[row + 1, 0], parent, at_risk)
    # A group pushes in the lanes that are still up, and in which each of its causes fires.
    pushed = lanes & ~state
    for cause in range(part.cause_start[variable], part.cause_start[variable + 1]):
        prefetch_entry(ring, WORDS * (back[1] + thresholds.cause_plane[cause + _PREFETCH_AHEAD]))
        pushed = pushed & exposure(frame, cause, 0)
        pushed = chance(noise + splat(part.cause_key[cause]), thresholds.strengths[cause], pushed)
        if part.cause_closes[cause]:
            state = state | pushed
            pushed = lanes & ~state
    return state


@inlined
def _draw_own_table(frame: Frame, noise: Lanes, variable: int, lanes: Lanes, out: int) -> None:
    """Draw from a variable's own table into the ring, from row `out`."""
    part, thresholds, layout, ring, _ = frame
    planes = layout.sizes[variable] - 1
    for plane in range(planes):
        store(ring, out + plane, splat(0))
    counter = noise + splat(layout.keys[variable])
    row = 0
    while any_set(lanes):  # each row takes its own lanes, until none is left
        matching = _lanes_of_row(frame, variable, row, lanes)
        tails = thresholds.tails[part.table_row[variable] + row]
        _raise_by_row(tails, planes, counter, matching, ring, out)
        lanes = lanes & ~matching
        row += 1


@inlined
def _lanes_of_row(frame: Frame, variable: int, row: int, lanes: Lanes) -> Lanes:
    """Those of `lanes` whose parents select `row`. The last parent varies fastest."""
    part, _, layout, ring, back = frame
    first = part.parent_start[variable]
    digits = row
    for entry in range(part.parent_start[variable + 1] - 1, first - 1, -1):
        parent = part.parent[entry]
        size = layout.sizes[parent]
        state = digits
        if entry > first:  # the leading digit needs no division, which is slow
            state = digits % size
            digits //= size
        plane = back[part.parent_lag[entry]] + layout.first_plane[parent] + state
        if state > 0:
            lanes = lanes & load(ring, plane - 1)
        if state < size - 1:
            lanes = lanes & ~load(ring, plane)
    return lanes


@inlined
def _raise_by_row(
    tails: Array, planes: int, counter: Lanes, lanes: Lanes, target: Array, first: int
) -> None:
    """Draw from one row of a table in `lanes`, and OR the result into `target` from row `first`."""
    previous = CERTAIN
    for plane in range(planes):
        if tails[plane] != previous:
            previous = tails[plane]
            lanes = chance(counter, previous, lanes)
        store(target, first + plane, load(target, first + plane) | lanes)


@inlined
def _raise_by_causes(
    frame: Frame, noise: Lanes, variable: int, lanes: Lanes, out: int, scratch: Array
) -> None:
    """Raise the state that starts at row `out` of the ring to the push of each group of causes.

    The first rows of `scratch` hold the group's lowest push so far.
    """
    part, thresholds, layout, ring, back = frame
    planes = layout.sizes[variable] - 1
    opens_group = True
    for cause in range(part.cause_start[variable], part.cause_start[variable + 1]):
        prefetch_entry(ring, WORDS * (back[1] + thresholds.cause_plane[cause + _PREFETCH_AHEAD]))
        counter = noise + splat(part.cause_key[cause])
        matters = splat(0)  # lanes in which the group can still raise the state
        for plane in range(planes):
            lowest = lanes & ~load(ring, out + plane) if opens_group else load(scratch, plane)
            if part.cause_row[cause] < 0:
                lowest = lowest & exposure(frame, cause, plane)
            store(scratch, plane, lowest)
            matters = matters | lowest
        if part.cause_row[cause] < 0:
            fired = chance(counter, thresholds.strengths[cause], matters)
            for plane in range(planes):
                store(scratch, plane, load(scratch, plane) & fired)
        else:
            _lower_by_matrix(frame, counter, cause, planes, matters, scratch)
        opens_group = part.cause_closes[cause]
        if opens_group:
            for plane in range(planes):
                store(ring, out + plane, load(ring, out + plane) | load(scratch, plane))


@helper
def _lower_by_matrix(
    frame: Frame, counter: Lanes, cause: int, planes: int, lanes: Lanes, scratch: Array
) -> None:
    """Draw a push from a cause's matrix, and lower the group's push to it.

    The group's push is the first `planes` rows of `scratch`, and the cause's takes the next.
    """
    part, thresholds, layout, _, _ = frame
    for plane in range(planes):
        store(scratch, planes + plane, splat(0))
    for state in range(layout.sizes[part.cause_parent[cause]] - 1, 0, -1):
        matching = lanes & exposure(frame, cause, state - 1)
        tails = thresholds.tails[part.cause_row[cause] + state]
        _raise_by_row(tails, planes, counter, matching, scratch, planes)
        lanes = lanes & ~matching
    for plane in range(planes):
        store(scratch, plane, load(scratch, plane) & load(scratch, planes + plane))
