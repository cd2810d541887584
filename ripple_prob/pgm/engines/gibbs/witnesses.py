"""Swap one explanation of an outage for another, in one move.

A *witness* of a cell above state 0 is a path of such cells back to a failure that began by itself;
through second sources it branches. The move picks a witness in the present history, proposes
another from the prior, lets go of the first and imposes the second. Two rare causes of one outage
thus trade places without a history that holds both or neither. The idea is that of Karp, Luby and
Madras (Monte-Carlo approximation algorithms for enumeration problems, 1989).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.gibbs.conditionals import (
    TINY,
    History,
    exposure,
    quantile,
    uniform,
)
from ripple_prob.pgm.engines.gibbs.coupling import (
    RAISED_AFTER,
    RAISED_BEFORE,
    WORK,
    Change,
    propagate,
    seed,
    settle,
)
from ripple_prob.pgm.engines.gibbs.records import Cone
from ripple_prob.runtime.jit import disjoint_helper, inlined, kernel
from ripple_prob.runtime.references import reference

_LONGEST_WITNESS = 256
_OLD = 0
_NEW = 1
_PRESENT = 0.0  # as a `power`: weigh the parents by the present history, and not by the prior
_STAYS = 0.5  # a guess at the chance that an outage lasts another period of a window


class Walks(NamedTuple):
    """The two witnesses of a move, and working space to find them.

    At each cell a witness takes an *option*: 0 to end there, or else an entry of the cell's own
    table, or a group of its causes, counted on from the entries.
    """

    prior: Array  # per cell: roughly its chance of being above state 0, given the reports before it
    cells: Array  # [old or new, step]
    options: Array  # [old or new, step]
    lengths: Array  # [old or new]
    weights: Array  # per option

    @classmethod
    def of(cls, cone: Cone) -> Walks:
        factors = cone.factors
        arcs = factors.stop_entry - factors.first_entry + factors.stop_cause - factors.first_cause
        walks = cls(
            prior=np.zeros(len(cone.factor)),
            cells=np.zeros((2, _LONGEST_WITNESS), np.int64),
            options=np.zeros((2, _LONGEST_WITNESS), np.int64),
            lengths=np.zeros(2, np.int64),
            weights=np.zeros(int(arcs.max()) + 1),
        )
        _fill_prior(cone, np.zeros(len(cone.factor), np.int16), walks)
        return walks


@kernel
def _fill_prior(cone: Cone, states: Array, walks: Walks) -> None:
    """Add up the ways into trouble, as if they were rare. Only the moves' success depends on it."""
    cone = reference(cone)
    walks = reference(walks)
    for cell in cone.order:
        _, total = _weigh_options(cone, states, walks, cell, 1.0)
        likelihood = cone.likelihoods[cone.report[cell]]
        if_raised = 0.0
        for state in range(1, len(likelihood)):
            if_raised = max(if_raised, likelihood[state])
        raised = -math.expm1(-total) * if_raised
        if raised > 0:
            raised = max(raised / (raised + math.exp(-total) * likelihood[0]), TINY)
        walks.prior[cell] = raised


@disjoint_helper
def swap_witness(
    cone: Cone, history: History, change: Change, walks: Walks, anchor: int, hold: float
) -> None:
    """Try another explanation for a cell that is above state 0."""
    # A flattened prior also proposes the rare causes, which may explain more than this cell.
    power = 1.0 if uniform(history) < 0.5 else 0.3
    there = _walk(cone, history, change, walks, anchor, _OLD, _PRESENT)
    there += _walk(cone, history, change, walks, anchor, _NEW, power)
    if there == -math.inf:
        return
    back = _log_chance(cone, history, change, walks, _OLD, power)
    log_ratio = -math.inf
    if _impose(cone, history, change, walks, _OLD) and _impose(cone, history, change, walks, _NEW):
        log_ratio = propagate(cone, history, change, hold)
    if log_ratio > -math.inf:
        back += _log_chance(cone, history, change, walks, _NEW, _PRESENT)
    settle(cone, history, change, log_ratio + back - there)


@disjoint_helper
def _weigh_options(
    cone: Cone, states: Array, walks: Walks, cell: int, power: float
) -> tuple[int, float]:
    """Fill `weights` with how well each option would explain a cell. Gives their number and sum."""
    period = cell % cone.horizon
    factor = cone.factors[cone.factor[cell]]
    weights = walks.weights
    weights[0] = factor.onset
    count = 1
    for index in range(factor.first_entry, factor.stop_entry):
        entry = cone.entries[index]
        parent = entry.parent * cone.horizon + period - entry.lag
        if period < entry.lag:
            weights[count] = 0.0
        elif power == _PRESENT:
            weights[count] = entry.effect if states[parent] > 0 else 0.0
        else:
            weights[count] = entry.effect * walks.prior[parent]
        count += 1
    opener = count
    for index in range(factor.first_cause, factor.stop_cause):
        cause = cone.causes[index]
        weights[count] = 0.0
        if index == cause.group:
            opener = count
            weights[opener] = 1.0
        count += 1
        if period < cause.lag + cause.window:
            weights[opener] = 0.0
        elif power == _PRESENT:
            weights[opener] *= cause.strength if exposure(cone, states, cause, period) > 0 else 0.0
        else:
            newest = cause.parent * cone.horizon + period - cause.lag
            lasts = walks.prior[newest]
            for older in range(1, cause.window + 1):
                lasts = _STAYS * min(lasts, walks.prior[newest - older])
            weights[opener] *= cause.strength * lasts
    total = 0.0
    for option in range(count):
        if weights[option] > 0 and _PRESENT < power < 1:
            weights[option] **= power
        total += weights[option]
    return count, total


@inlined
def _option_arcs(cone: Cone, cell: int, option: int) -> tuple[int, int, bool]:
    """The run of entries or causes that an option follows, and whether they are causes."""
    factor = cone.factors[cone.factor[cell]]
    entries = factor.stop_entry - factor.first_entry
    if option == 0:
        return 0, 0, False
    if option <= entries:
        return factor.first_entry + option - 1, factor.first_entry + option, False
    group = factor.first_cause + option - 1 - entries
    return group, int(cone.causes[group].stop), True


@inlined
def _cells_read(cone: Cone, cell: int, arc: int, is_cause: bool) -> tuple[int, int]:
    """The oldest and the newest cell that an arc into a cell reads."""
    period = cell % cone.horizon
    if is_cause:
        cause = cone.causes[arc]
        newest = cause.parent * cone.horizon + period - cause.lag
        return newest - cause.window, newest
    entry = cone.entries[arc]
    newest = entry.parent * cone.horizon + period - entry.lag
    return newest, newest


@disjoint_helper
def _walk(
    cone: Cone, history: History, change: Change, walks: Walks, anchor: int, side: int, power: float
) -> float:
    """Draw a witness of `anchor`, and give the logarithm of its chance; -inf at a dead end."""
    cells = walks.cells[side]
    cells[0] = anchor
    length = 1
    step = 0
    log_chance = 0.0
    while step < length:
        count, total = _weigh_options(cone, history.states, walks, cells[step], power)
        change.counts[WORK] += 1 + count // 4
        if total == 0:
            return -math.inf
        option = quantile(walks.weights, count, total * uniform(history))
        walks.options[side, step] = option
        log_chance += math.log(walks.weights[option] / total)
        first, stop, is_cause = _option_arcs(cone, cells[step], option)
        for arc in range(first, stop):
            oldest, _ = _cells_read(cone, cells[step], arc, is_cause)
            is_new = True
            for earlier in range(length):
                is_new &= cells[earlier] != oldest
            if is_new:
                if length == len(cells):
                    return -math.inf
                cells[length] = oldest
                length += 1
        step += 1
    walks.lengths[side] = length
    return log_chance


@disjoint_helper
def _log_chance(
    cone: Cone, history: History, change: Change, walks: Walks, side: int, power: float
) -> float:
    """The logarithm of the chance that `_walk`, with these weights, would draw a witness."""
    log_chance = 0.0
    for step in range(walks.lengths[side]):
        count, total = _weigh_options(cone, history.states, walks, walks.cells[side, step], power)
        change.counts[WORK] += 1 + count // 4
        weight = walks.weights[walks.options[side, step]]
        if weight == 0:
            return -math.inf
        log_chance += math.log(weight / total)
    return log_chance


@disjoint_helper
def _impose(cone: Cone, history: History, change: Change, walks: Walks, side: int) -> bool:
    """Make the cells of a witness, with their windows, the conditions before or after the move."""
    condition = RAISED_BEFORE if side == _OLD else RAISED_AFTER
    fits = seed(cone, history, change, walks.cells[side, 0], condition)
    for step in range(walks.lengths[side]):
        cell = walks.cells[side, step]
        first, stop, is_cause = _option_arcs(cone, cell, walks.options[side, step])
        for arc in range(first, stop):
            oldest, newest = _cells_read(cone, cell, arc, is_cause)
            for parent in range(oldest, newest + 1):
                fits &= seed(cone, history, change, parent, condition)
    return fits
