"""Gibbs sampling of the gaps in a table of recorded states, under the noisy-MAX rule.

A group of links fires with one strength, and then pushes its lowest exposure. Throughout, `states`
is [period, firm].

References
----------
Geman and Geman (1984). Stochastic relaxation, Gibbs distributions, and the Bayesian restoration
of images.
"""

from __future__ import annotations

from typing import NamedTuple

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Slice
from ripple_prob.pgm.readers import Readers
from ripple_prob.runtime.jit import inlined, kernel


class Rule(NamedTuple):
    """The figures under which gaps are drawn."""

    chains: Array  # [firm, from, to]
    strengths: Array  # [cause]: that of its whole group
    shares: Array  # [firm, state]: the chances of a state before the firm's first period
    first_period: Array  # [firm]: the first whose causes all lie inside the records


@inlined
def _group_exposure(
    causes: Slice, rule: Rule, states: Array, period: int, first_cause: int
) -> tuple[int, int]:
    """The exposure of the group that starts at `first_cause`, and the cause after that group."""
    exposure = len(rule.chains[0])
    cause = first_cause
    while True:
        newest = period - causes.cause_lag[cause]
        for when in range(newest - causes.cause_window[cause], newest + 1):
            exposure = min(exposure, states[when, causes.cause_parent[cause]])
        if causes.cause_closes[cause]:
            return exposure, cause + 1
        cause += 1


@inlined
def _step_probability(causes: Slice, rule: Rule, states: Array, period: int, firm: int) -> float:
    """The probability of a firm's state, given the periods before it."""
    state = states[period, firm]
    none_push_worse = 1.0
    none_push_same = 1.0
    cause = causes.cause_start[firm]
    while cause < causes.cause_start[firm + 1]:
        silent = 1 - rule.strengths[cause]
        exposure, cause = _group_exposure(causes, rule, states, period, cause)
        none_push_worse *= silent if exposure > state else 1.0
        none_push_same *= silent if exposure == state else 1.0

    own_step = rule.chains[firm, states[period - 1, firm]]
    own_better = 0.0
    for better in range(state):
        own_better += own_step[better]
    return float(none_push_worse * (own_step[state] + own_better * (1 - none_push_same)))


@inlined
def _blanket_probability(
    causes: Slice, rule: Rule, readers: Readers, states: Array, period: int, firm: int
) -> float:
    """The product of the factors that hold this cell: its own, and those of its children."""
    if period >= rule.first_period[firm]:
        product = _step_probability(causes, rule, states, period, firm)
    else:
        product = rule.shares[firm, states[period, firm]]
    for arc in range(readers.start[firm], readers.start[firm + 1]):
        child = readers.child[arc]
        start = max(period + readers.shortest[arc], rule.first_period[child])
        stop = min(period + readers.longest[arc] + 1, len(states))
        for later in range(start, stop):
            product *= _step_probability(causes, rule, states, later, child)
    return product


@kernel
def gibbs_sweeps(
    causes: Slice,
    rule: Rule,
    readers: Readers,
    gaps: Array,
    uniform: Array,
    states: Array,
    odds: Array,
) -> None:
    """Draw each unrecorded state given all the others, in place.

    `gaps` is [gap, (period, firm)], `uniform` is [sweep, gap], and `odds` [state] is scratch.
    """
    for sweep in range(len(uniform)):
        for gap in range(len(gaps)):
            period = gaps[gap, 0]
            firm = gaps[gap, 1]
            total = 0.0
            for state in range(len(odds)):
                states[period, firm] = state
                odds[state] = _blanket_probability(causes, rule, readers, states, period, firm)
                total += odds[state]

            left = uniform[sweep, gap] * total
            for state in range(len(odds) - 1, -1, -1):
                states[period, firm] = state
                left -= odds[state]
                if left < 0:
                    break
