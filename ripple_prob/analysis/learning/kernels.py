"""The noisy-MAX rule on a table of recorded states: expected counts, and filling in gaps.

A group of links fires with the product of its strengths, and then pushes its lowest exposure.
"""

from __future__ import annotations

from typing import NamedTuple

from ripple_prob.checks import Array
from ripple_prob.pgm.jit import inlined, kernel
from ripple_prob.pgm.network import Slice
from ripple_prob.pgm.sampling.replay import Readers


class Rule(NamedTuple):
    chains: Array  # [firm, state, next state]
    strengths: Array  # per cause
    first_period: Array  # per firm: the first whose causes all lie inside the records


@inlined
def _group(
    part: Slice, rule: Rule, states: Array, period: int, opener: int
) -> tuple[int, float, int]:
    """A group's exposure, its chance of firing, and the cause after it."""
    level, chance, cause = len(rule.chains[0]), 1.0, opener
    while True:
        newest = period - part.cause_lag[cause]
        for when in range(newest - part.cause_window[cause], newest + 1):
            level = min(level, states[when, part.cause_parent[cause]])
        chance, cause = chance * rule.strengths[cause], cause + 1
        if part.cause_closes[cause - 1]:
            return level, chance, cause


@inlined
def _outcome(
    part: Slice, rule: Rule, states: Array, period: int, firm: int
) -> tuple[float, float, float, float]:
    """For a firm's recorded state: its probability, and that of nothing above it; then the
    chances that no push is above it, and that the highest push equals it."""
    state, row = states[period, firm], rule.chains[firm, states[period - 1, firm]]
    none_above, none_equal, cause = 1.0, 1.0 if state else 0.0, part.cause_start[firm]
    while cause < part.cause_start[firm + 1]:
        level, chance, cause = _group(part, rule, states, period, cause)
        none_above *= 1 - chance if level > state else 1.0
        none_equal *= 1 - chance if level == state else 1.0
    own_below = 0.0
    for lower in range(state):
        own_below += row[lower]
    equals = none_above * (1 - none_equal)
    return (
        row[state] * none_above + own_below * equals,
        (own_below + row[state]) * none_above,
        none_above,
        equals,
    )


@kernel
def count_expected(
    part: Slice, rule: Rule, states: Array, firms: Array, moves: Array, fired: Array
) -> None:
    """Add the expected own `moves` [firm, from, to], and how often each cause `fired` [yes, no]."""
    for firm in firms:
        for period in range(rule.first_period[firm], len(states)):
            before, state = states[period - 1, firm], states[period, firm]
            chance, at_most, none_above, equals = _outcome(part, rule, states, period, firm)
            chance = max(chance, 1e-300)
            for own in range(state + 1):
                share = none_above if own == state else equals
                moves[firm, before, own] += rule.chains[firm, before, own] * share / chance
            opener = part.cause_start[firm]
            while opener < part.cause_start[firm + 1]:
                level, fires, after = _group(part, rule, states, period, opener)
                if level >= max(state, 1):  # a lower push leaves no trace, whether it fired or not
                    did = fires * at_most / chance if level == state else 0.0
                    for cause in range(opener, after):
                        share = did + (1 - did) * (rule.strengths[cause] - fires) / (1 - fires)
                        fired[cause, 0] += share
                        fired[cause, 1] += 1 - share
                opener = after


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
                    _outcome(part, rule, states, period, firm)[0]
                    if period >= rule.first_period[firm]
                    else 1.0
                )
                for arc in range(readers.start[firm], readers.start[firm + 1]):
                    child = readers.child[arc]
                    first = max(period + readers.shortest[arc], rule.first_period[child])
                    for later in range(first, min(period + readers.longest[arc] + 1, len(states))):
                        odds[state] *= _outcome(part, rule, states, later, child)[0]
                total += odds[state]
            left = uniform[sweep, gap] * total
            for state in range(len(odds) - 1, -1, -1):
                states[period, firm], left = state, left - odds[state]
                if left < 0:
                    break
