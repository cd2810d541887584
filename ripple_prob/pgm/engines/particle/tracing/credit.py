"""From the worth of a history's flips to derivatives.

The chance of a state of at most s is a product over the own table and all groups of causes.
Whatever lowers that chance gains what state s + 1 is worth over state s.
"""

from __future__ import annotations

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.tracing.board import Board, Factors
from ripple_prob.runtime.jit import inlined, kernel

_NO_CHANCE = 1e-40  # a cell that is less likely than this to be spared gives no figure any gain


@kernel
def credit(factors: Factors, board: Board, start: int, stop: int, gains: Array) -> None:
    """Add the derivatives of some periods of one slice to `gains`.

    Those in a factor on a group come first, each at the group's last cause. Those in the tails of
    own tables are at `first_gain`.
    """
    planes = factors.tails.shape[1]
    for period in range(start, stop):
        flip = (period - board.start) * len(board.sizes) * planes
        for variable in factors.part.order:
            state = board.states[board.padding + period, variable]
            below = 0.0 if state == 0 else board.worth[flip]
            for plane in range(board.sizes[variable] - 1):
                above = 0.0 if state == plane + 1 else board.worth[flip + plane + (plane < state)]
                if above != below:
                    _credit_step(factors, board, period, variable, plane, above - below, gains)
                below = above
            flip += planes


@inlined
def _credit_step(
    factors: Factors,
    board: Board,
    period: int,
    variable: int,
    plane: int,
    step: float,
    gains: Array,
) -> None:
    part = factors.part
    spared = 1.0  # by the groups that are not certain to push
    certain = 0
    groups = 0
    pushes = 1.0
    for cause in range(part.cause_start[variable], part.cause_start[variable + 1]):
        pushes *= _push_chance(factors, board, period, cause, plane)
        if part.cause_closes[cause]:
            board.causes[groups] = cause
            board.chances[groups] = pushes
            groups += pushes > 0
            certain += pushes >= 1
            spared *= 1 - pushes if pushes < 1 else 1.0
            pushes = 1.0
            if (spared < _NO_CHANCE) | (certain > 1):
                return
    row = _own_row(factors, board, period, variable)
    if not certain:
        gains[factors.first_gain[variable] + row * factors.tails.shape[1] + plane] += spared * step
    gain = spared * step * (1 - factors.tails[part.table_row[variable] + row, plane])
    for group in range(groups):
        pushes = board.chances[group]
        if pushes >= 1:
            gains[board.causes[group]] += gain
        elif not certain:
            gains[board.causes[group]] += gain * pushes / (1 - pushes)


@inlined
def _push_chance(factors: Factors, board: Board, period: int, cause: int, plane: int) -> float:
    """That a cause pushes above a plane's state."""
    part = factors.part
    parent = part.cause_parent[cause]
    newest = board.padding + period - part.cause_lag[cause]
    exposure = board.states[newest, parent]
    for then in range(newest - part.cause_window[cause], newest):
        exposure = min(exposure, board.states[then, parent])
    if part.cause_row[cause] >= 0:
        return float(factors.tails[part.cause_row[cause] + exposure, plane])
    return float(factors.fires[cause] * (exposure > plane))


@inlined
def _own_row(factors: Factors, board: Board, period: int, variable: int) -> int:
    part = factors.part
    row = 0
    for entry in range(part.parent_start[variable], part.parent_start[variable + 1]):
        parent = part.parent[entry]
        state = board.states[board.padding + period - part.parent_lag[entry], parent]
        row = row * board.sizes[parent] + state
    return row
