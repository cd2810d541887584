"""Inputs that are valid, and yet do nothing or not what they seem to."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import counted, shown
from ripple_prob.model.changes import FIRM_FIGURES, LINK_FIGURES
from ripple_prob.model.parameters import Parameters


def idle_inputs(parameters: Parameters) -> list[str]:
    """A warning for each kind of them in a model."""
    finders = (_slow_links, _slow_tables, _idle_changes, _idle_step, _pushed_hazards)
    return [warning for find in finders for warning in find(parameters)]


def _first_of(parameters: Parameters, field: str, rows: Array, noun: str) -> str:
    others = f" (and {counted(len(rows) - 1, f'more {noun}')})" if len(rows) > 1 else ""
    return parameters.place(field, rows[0]) + others


def _slow_links(parameters: Parameters) -> Iterator[str]:
    pushing = parameters.strengths("forward").probabilities != 0
    links = np.flatnonzero((parameters.lags + parameters.buffers >= parameters.periods) & pushing)
    if len(links) == 0:
        return
    delays = {"lag": parameters.lags[links[0]], "buffer": parameters.buffers[links[0]]}
    delay = " and ".join(f"a {name} of {value:,}" for name, value in delays.items() if value)
    yield (
        f"{_first_of(parameters, 'lag', links, 'link')} has {delay}, past the horizon of "
        f"{counted(parameters.periods, 'period')}, so no disruption ever crosses it; lag and "
        "buffer count periods, not days: convert them, or lengthen the horizon"
    )


def _slow_tables(parameters: Parameters) -> Iterator[str]:
    lags = {firm: max(table.lags, default=0) for firm, table in parameters.tables.items()}
    firms = np.array([firm for firm, lag in lags.items() if lag >= parameters.periods])
    if len(firms):
        yield (
            f"the table of {_first_of(parameters, 'table', firms, 'firm')} has a lag of "
            f"{lags[firms[0]]:,}, past the horizon of {counted(parameters.periods, 'period')}, "
            "so it is never used"
        )


def _idle_changes(parameters: Parameters) -> Iterator[str]:
    for number, (change, rows) in enumerate(parameters.changes, start=1):
        place = f"changes, entry {number}"
        if change["period"] >= parameters.periods:
            yield (
                f"{place} starts in period {change['period']:,}, past the horizon of "
                f"{counted(parameters.periods, 'period')}, so it does nothing"
            )
        for name in (name for name in FIRM_FIGURES if name in change):
            if np.isnan(parameters.numbers("recovery")[rows[name]]).all():
                yield f"{place}: its {name!r} does nothing, as no chain is given by 'recovery'"
            elif change.get("until") == 0:
                yield f"{place}: its {name!r} does nothing, as period 0 is drawn from 'initial'"
        for name in (name for name in LINK_FIGURES if name in change):
            if np.isnan(parameters.strengths(name).probabilities[rows[name]]).all():
                yield f"{place}: its {name!r} does nothing, as it matches no link's probability"


def _idle_step(parameters: Parameters) -> Iterator[str]:
    if len(parameters.arrays("rates")[0]):
        return
    if "discretization" in {*parameters.model.defaults, *parameters.model.firm_columns.field_names}:
        yield "'discretization' does nothing, as no firm has 'rates'"
    step = parameters.model.step
    if step != 1:
        yield (
            f"step {shown(step)} does nothing, as no firm has 'rates': 'transition', 'failure' "
            f"and 'recovery' are taken per period as they stand{_rescaled_chain(parameters, step)}"
        )


def _rescaled_chain(parameters: Parameters, step: float) -> str:
    """The first firm's chain for a period of `step`, if it has one that is a valid table."""
    from scipy.linalg import fractional_matrix_power

    chained = np.setdiff1d(np.arange(len(parameters.names)), list(parameters.tables))
    if parameters.periods == 1 or len(chained) == 0:
        return ""
    chain = parameters.transitions[chained[0]]
    if np.linalg.det(chain) < 1e-12:  # it has no root that is a chain
        return ""
    rescaled = fractional_matrix_power(chain, step)
    if np.abs(rescaled.imag).max() > 1e-9 or rescaled.real.min() < -1e-9:
        return ""
    rows = [[float(f"{max(chance, 0):.3g}") for chance in row] for row in rescaled.real]
    for state, row in enumerate(rows):  # so that the rounded rows can be pasted into a file
        row[state] = round(1 - sum(row) + row[state], 12)
    return (
        f". If the chain of firm {shown(parameters.names[chained[0]])} is per unit of time, "
        f"its transition for one period is {rows}"
    )


def _pushed_hazards(parameters: Parameters) -> Iterator[str]:
    if not np.any(parameters.model.defaults.get("backward", 0)):
        return
    links = np.flatnonzero(
        parameters.hazards[parameters.suppliers] & parameters.takes_default("backward")
    )
    if len(links):
        yield (
            f"{_first_of(parameters, 'backward', links, 'link')} takes the default 'backward', so "
            "a firm's trouble can set off the hazard; give a hazard's links a 'backward' of 0"
        )
