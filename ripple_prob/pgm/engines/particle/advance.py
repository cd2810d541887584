"""The particle filter's kernel: draw one block, period after period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.draw import Frame, draw
from ripple_prob.pgm.engines.particle.lanes import load, splat, store
from ripple_prob.pgm.engines.particle.marks import NO_MARK, Marks, index_marks
from ripple_prob.pgm.engines.particle.particles import (
    Particles,
    needs_resampling,
    renew_responsibility,
    settle_weights,
)
from ripple_prob.pgm.engines.particle.weigh import Workspace, draw_weighted
from ripple_prob.runtime.jit import inlined, kernel


class Pass(NamedTuple):
    """What stays the same through one pass over a block."""

    lanes: int  # how many are in use
    active: Array  # [word]: those lanes
    depth: int  # periods that the ring holds
    noise: Array  # [period, word]: the counters that random streams start from
    needed_until: Array  # [variable]: the last period in which it is drawn
    mark_of: Array  # [variable]: working space for `index_marks`
    given_until: Array  # [variable]: the last period in which it is copied from `given`
    given: Array  # [period, plane, word]


@kernel
def advance(
    first_frame: Frame,
    marks: Marks,
    particles: Particles,
    work: Workspace,
    run: Pass,
    start: int,
    stop: int,
) -> tuple[int, bool, int]:
    """Draw periods from `start` until `stop`, or until the weights call for resampling.

    `first_frame` is that of period 0, with its `back` carried on for a whole turn of the ring.
    Returns the next period, whether to resample, and the mark that killed the block or `NO_MARK`.
    """
    part, thresholds, layout, ring, turns = first_frame
    for period in range(start, stop):
        back = turns[-period % run.depth :]
        frame = Frame(part, thresholds, layout, ring, back)
        index_marks(marks, period, run.mark_of)
        noise = load(run.noise, period)
        observed = False
        for variable in part.order:
            mark = run.mark_of[variable]
            if mark < 0:
                if run.given_until[variable] >= period:
                    first_plane = layout.first_plane[variable]
                    for plane in range(first_plane, layout.first_plane[variable + 1]):
                        store(ring, back[0] + plane, load(run.given[period], plane))
                elif run.needed_until[variable] >= period:
                    draw(frame, noise, variable, load(run.active, 0), work.scratch)
                continue
            run.mark_of[variable] = NO_MARK
            forced = marks.forced[mark]
            if forced >= 0:
                set_state(
                    ring, back[0] + layout.first_plane[variable], layout.sizes[variable], forced
                )
                particles.log_scale[0] += np.log(marks.likelihood[mark, forced])
                continue
            observed |= marks.observed[mark]
            if not draw_weighted(frame, noise, marks, mark, particles, work):
                return period, False, int(mark)
        if marks.start[period + 1] > marks.start[period]:
            settle_weights(particles)
        if observed:
            renew_responsibility(particles)
            if needs_resampling(particles, run.lanes):
                return period + 1, True, NO_MARK
    return stop, False, NO_MARK


@inlined
def set_state(ring: Array, row: int, size: int, state: int) -> None:
    """Put the variable whose planes start at `row` in one state, in every lane."""
    for plane in range(size - 1):
        store(ring, row + plane, splat(-1 if plane < state else 0))
