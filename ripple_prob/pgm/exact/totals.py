"""The exact distribution of a sum over all variables and periods.

The sweep's message gains one more axis: the running total.
"""

from __future__ import annotations

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.exact import cost
from ripple_prob.pgm.exact.cost import OverBudgetError
from ripple_prob.pgm.exact.sweep import Sweep
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Lottery, Query

# Totals that differ by less than this share of the largest possible one are the same total.
_RESOLUTION = 1e-12


def total_distribution(
    network: Network, query: Query, lottery: Lottery, memory: float, seconds: float
) -> tuple[Array, Array]:
    """The possible totals in rising order, and their probabilities. The evidence must be possible.

    Raises `OverBudgetError` before a table would pass either limit.
    """
    most_entries = memory / cost.BYTES_PER_ENTRY / 4
    variables = np.flatnonzero(query.relevant(network))
    sweep = Sweep(network, query, variables, min(most_entries, seconds / cost.SECONDS_PER_ENTRY))
    largest = np.abs(lottery.sure.values).max(axis=1).sum() + np.abs(lottery.amounts).sum()
    unit = _RESOLUTION * max(largest * network.periods, 1e-280)
    drawing = {int(variable): row for row, variable in enumerate(lottery.variables)}
    totals, message, spent = np.zeros(1), np.ones(1), 0.0
    for period, step in enumerate(sweep.steps):
        work = len(totals) * (
            sum(step.forward.entries) + 20 * len(variables) * step.forward.entries[-1]
        )
        spent += work * cost.SECONDS_PER_ENTRY
        ahead = work * cost.SECONDS_PER_ENTRY * (network.periods - period - 1)
        if len(totals) * max(step.forward.entries) > most_entries or spent + ahead > seconds:
            raise OverBudgetError(len(totals) * max(step.forward.entries))
        message = step.forward.apply(message)
        sweep.observe(message, period)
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
    probabilities = message.reshape(-1, len(totals)).sum(axis=0)
    return totals, probabilities / probabilities.sum()


def _add(
    totals: Array,
    message: Array,
    axis: int,
    amounts: Array,
    odds: Array,
    unit: float,
    most_entries: float,
) -> tuple[Array, Array]:
    """Add to the running total an amount [state, outcome] that depends on one axis."""
    if message.size * amounts.size > most_entries:
        raise OverBudgetError(message.size * amounts.size)
    reached = (amounts[..., None] + totals).ravel()
    order = np.argsort(reached)
    opens = np.diff(reached[order], prepend=-np.inf) > unit
    slots = np.empty(len(order), dtype=np.int64)
    slots[order] = np.cumsum(opens) - 1
    grown = np.zeros((*message.shape[:-1], int(opens.sum())))
    source, target = np.moveaxis(message, axis, 0), np.moveaxis(grown, axis, 0)
    for (state, outcome), slot in zip(
        np.ndindex(amounts.shape), slots.reshape(-1, len(totals)), strict=True
    ):
        target[state][..., slot] += odds[state, outcome] * source[state]
    possible = grown.reshape(-1, grown.shape[-1]).any(axis=0)
    return reached[order][opens][possible], grown[..., possible]
