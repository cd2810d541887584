"""The exact distribution of a sum over all variables and periods.

The sweep's message gains one more axis: the running total.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.cost import OverBudgetError, ZeroEvidenceError
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Lottery, Query
from ripple_prob.pgm.scaled import (
    Number,
    Scaled,
    Weights,
    as_doubles,
    require_headroom,
    without_underflow,
)

# Totals that differ by less than this share of the largest possible one are the same total.
_RESOLUTION = 1e-12
# Evidence magnifies an entry by at most 1 over its probability. Above this probability, what
# underflows stays negligible.
_LOG_MILD_EVIDENCE = math.log(1e-200)
# What `Scaled` weights cost beside doubles.
_SCALED_BYTES = 3
_SCALED_SECONDS = 10


def total_distribution(
    network: Network, query: Query, lottery: Lottery, memory: float, seconds: float
) -> tuple[Array, Array]:
    """The possible totals in rising order, and their probabilities. The evidence must be possible.

    Raises `OverBudgetError` before a table would pass either limit.
    """
    most_entries = memory / cost.BYTES_PER_ENTRY / 4
    variables = np.flatnonzero(query.relevant(network))
    sweep = InterfaceAlgorithm(
        network, query, variables, min(most_entries, seconds / cost.SECONDS_PER_ENTRY)
    )
    carry = partial(_carry, sweep, lottery, most_entries, seconds)
    # The far tails underflow as a rule, and that alone is no reason for slower arithmetic.
    with suppress(FloatingPointError, ZeroEvidenceError), np.errstate(under="ignore", over="raise"):
        return carry(np.float64, mild_evidence=True)
    return without_underflow(partial(carry, mild_evidence=False))


def _carry(
    sweep: InterfaceAlgorithm,
    lottery: Lottery,
    most_entries: float,
    seconds: float,
    number: Number,
    *,
    mild_evidence: bool,
) -> tuple[Array, Array]:
    """Sweep forward with the total. With `mild_evidence`, give up if the evidence is not mild."""
    network = sweep.network
    if number is Scaled:
        most_entries /= _SCALED_BYTES
        seconds /= _SCALED_SECONDS
    log_peaks = np.zeros(network.periods)
    for seen in sweep.query.observations:
        log_peaks[seen.period] += math.log(seen.likelihood.max())
    largest = np.abs(lottery.sure.values).max(axis=1).sum() + np.abs(lottery.amounts).sum()
    unit = _RESOLUTION * max(largest * network.periods, 1e-280)
    drawing = {int(variable): row for row, variable in enumerate(lottery.variables)}
    totals = np.zeros(1)
    message = number(np.ones(1))
    spent = 0.0
    log_evidence = 0.0  # with each likelihood scaled to a peak of 1
    for period, step in enumerate(sweep.steps):
        work = len(totals) * (
            sum(step.forward.entries) + 20 * len(sweep.variables) * step.forward.entries[-1]
        )
        spent += work * cost.SECONDS_PER_ENTRY
        ahead = work * cost.SECONDS_PER_ENTRY * (network.periods - period - 1)
        if len(totals) * max(step.forward.entries) > most_entries or spent + ahead > seconds:
            raise OverBudgetError(len(totals) * max(step.forward.entries))
        message = step.forward.apply(message)
        if not mild_evidence:
            require_headroom(message)
        log_kept = sweep.observe(message, period)
        log_evidence += log_kept - log_peaks[period]
        if mild_evidence and min(log_evidence, log_kept) < _LOG_MILD_EVIDENCE:
            raise FloatingPointError
        chances = lottery.chances_at(period)
        for axis, variable in enumerate(sweep.variables):
            amounts = lottery.sure.at((period, variable))[: message.shape[axis], None]
            odds = np.ones_like(amounts)
            if variable in drawing:
                amounts, odds = (
                    amounts + lottery.amounts[drawing[variable]],
                    chances[drawing[variable]],
                )
            if amounts.any():
                totals, message = _add(totals, message, axis, amounts, odds, unit, most_entries)
    weights = as_doubles(message.reshape(-1, len(totals)).sum(axis=0))
    possible = weights > 0
    return totals[possible], weights[possible] / weights.sum()


def _add(
    totals: Array,
    message: Weights,
    axis: int,
    amounts: Array,
    odds: Array,
    unit: float,
    most_entries: float,
) -> tuple[Array, Weights]:
    """Add to the running total an amount [state, outcome] that depends on one axis."""
    if message.size * amounts.size > most_entries:
        raise OverBudgetError(message.size * amounts.size)
    reached = (amounts[..., None] + totals).ravel()
    order = np.argsort(reached)
    opens = np.diff(reached[order], prepend=-np.inf) > unit
    slots = np.empty(len(order), dtype=np.int64)
    slots[order] = np.cumsum(opens) - 1
    grown: Weights = np.zeros((*message.shape[:-1], int(opens.sum())))
    if isinstance(message, Scaled):
        grown = Scaled(grown)
    source = message.swapaxes(axis, 0)
    target = grown.swapaxes(axis, 0)
    for (state, outcome), slot in zip(
        np.ndindex(amounts.shape), slots.reshape(-1, len(totals)), strict=True
    ):
        target[state][..., slot] += odds[state, outcome] * source[state]
    possible = grown.reshape(-1, grown.shape[-1]).any(axis=0)
    return reached[order][opens][possible], grown[..., possible]
