"""The noisy-MAX rule on a table of recorded states: filling in its gaps.

A group of links fires with one strength, and then pushes its lowest exposure.
"""

from __future__ import annotations

from typing import NamedTuple

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Slice
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.jit import inlined, kernel


class Rule(NamedTuple):
    chains: Array  # [firm, state, next state]
    strengths: Array  # per cause: that of its whole group
    shares: Array  # [firm, state]: the chances of a state before the firm's first period
    first_period: Array  # per firm: the first whose causes all lie inside the records


@inlined
def _group(
    part: Slice, rule: Rule, states: Array, period: int, opener: int
) -> tuple[int, float, int]:
    """A group's exposure, its chance of firing, and the cause after it."""
    level = len(rule.chains[0])
    cause = opener
    while True:
        newest = period - part.cause_lag[cause]
        for when in range(newest - part.cause_window[cause], newest + 1):
            level = min(level, states[when, part.cause_parent[cause]])
        cause += 1
        if part.cause_closes[cause - 1]:
            return level, rule.strengths[opener], cause


@inlined
def _chance(part: Slice, rule: Rule, states: Array, period: int, firm: int) -> float:
    """The probability of a firm's state, given the periods before it."""
    state, row = states[period, firm], rule.chains[firm, states[period - 1, firm]]
    none_above, none_equal, cause = 1.0, 1.0 if state else 0.0, part.cause_start[firm]
    while cause < part.cause_start[firm + 1]:
        level, chance, cause = _group(part, rule, states, period, cause)
        none_above *= 1 - chance if level > state else 1.0
        none_equal *= 1 - chance if level == state else 1.0
    own_below = 0.0
    for lower in range(state):
        own_below += row[lower]
    return float(none_above * (row[state] + own_below * (1 - none_equal)))


@kernel
def redraw_gaps(
    part: Slice,
    rule: Rule,
    readers: Readers,
    gaps: Array,
    uniform: Array,
    states: Array,
    odds: Array,
) -> None:
    """Gibbs sweeps: draw each unrecorded state given all the others."""
    for sweep in range(len(uniform)):
        for gap in range(len(gaps)):
            period, firm, total = gaps[gap, 0], gaps[gap, 1], 0.0
            for state in range(len(odds)):
                states[period, firm] = state
                odds[state] = (
                    _chance(part, rule, states, period, firm)
                    if period >= rule.first_period[firm]
                    else rule.shares[firm, state]
                )
                for arc in range(readers.start[firm], readers.start[firm + 1]):
                    child = readers.child[arc]
                    first = max(period + readers.shortest[arc], rule.first_period[child])
                    for later in range(first, min(period + readers.longest[arc] + 1, len(states))):
                        odds[state] *= _chance(part, rule, states, later, child)
                total += odds[state]
            left = uniform[sweep, gap] * total
            for state in range(len(odds) - 1, -1, -1):
                states[period, firm], left = state, left - odds[state]
                if left < 0:
                    break
