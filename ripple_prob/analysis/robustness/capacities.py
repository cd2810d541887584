"""The most that each link can carry: the attribute `capacity`, checked where a flow needs it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from numbers import Real

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import MOST_PROBLEMS_SHOWN, ModelError, joined, shown
from ripple_prob.io.tables import cells
from ripple_prob.io.tables.headers import CAPACITY, capacity_header, resembles_capacity
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.ranges import NO_RANGE, Range


def link_capacities(parameters: Parameters) -> Array:
    """[link]: its capacity, which is infinite where it has none."""
    attributes = parameters.model.link_columns.attributes
    name = capacity_header(attributes)
    capacities = np.full(len(parameters.suppliers), math.inf)
    if name is None:
        return capacities
    faults = []
    for row, value in enumerate(attributes[name]):
        try:
            capacities[row] = _capacity(value)
        except ValueError as error:
            faults.append((row, f"found {shown(value)}, {error}"))
    if faults:
        messages = [
            f"{_link(parameters, row)}, {CAPACITY}: {fault}"
            for row, fault in faults[:MOST_PROBLEMS_SHOWN]
        ]
        raise ModelError(joined(messages, len(faults)))
    return capacities


def ignored_capacities(parameters: Parameters) -> list[str]:
    """A warning for each attribute that looks like a limit on the flow, and is none."""
    return [*_ignored_on_firms(parameters), *_ignored_on_links(parameters)]


def capacities_without_flows(parameters: Parameters) -> list[str]:
    """A warning if links have capacities in a model with nothing to carry."""
    attributes = parameters.model.link_columns.attributes
    name = capacity_header(attributes)
    if name is None or _empty(attributes[name]).all():
        return []
    return [
        f"the links' {shown(name)} has no effect: no firm has a 'supply' or a 'demand', "
        "so there are no flows"
    ]


def _ignored_on_firms(parameters: Parameters) -> Iterator[str]:
    for name, values in parameters.model.firm_columns.attributes.items():
        if resembles_capacity(name) and pd.notna(values).any():
            yield (
                f"the firms' {shown(name)} does not limit the flow; if it is the most that a firm "
                f"can send on, call it 'throughput' (`columns={{'throughput': {name!r}}}`)"
            )


def _ignored_on_links(parameters: Parameters) -> Iterator[str]:
    """Only values on links that have no capacity count as ignored."""
    attributes = parameters.model.link_columns.attributes
    used = capacity_header(attributes)
    unlimited = np.full(len(parameters.suppliers), True)
    if used is not None:
        unlimited = _empty(attributes[used])
    for name, values in attributes.items():
        if resembles_capacity(name) and not _empty(values[unlimited]).all():
            yield (
                f"the links' {shown(name)} does not limit the flow; if it is the most that a link "
                f"can carry, call it {CAPACITY!r} (`columns={{{CAPACITY!r}: {name!r}}}`)"
            )


def _capacity(value: object) -> float:
    """One cell as a limit. A `ValueError` says what was expected instead."""
    if _is_empty(value):
        return math.inf
    expected = "expected a number of 0 or more, or nothing for no limit"
    if isinstance(value, Range):
        raise ValueError(NO_RANGE)
    if isinstance(value, str):
        if not any(character.isdigit() for character in value):
            raise ValueError(expected)
        # The text has lost the table that showed its decimal mark, so it must show its own.
        value = cells.read_number(cells.trimmed(value), mark=None, comma_possible=True)
    if isinstance(value, bool) or not isinstance(value, Real) or value < 0:
        raise ValueError(expected)
    return float(value)


def _is_empty(value: object) -> bool:
    cell = cells.trimmed(value)
    return cell is None or cells.stands_for_nothing(cell) or cells.is_spreadsheet_error(cell)


def _empty(values: Array) -> Array:
    """A mask of the cells that hold nothing."""
    return np.fromiter(map(_is_empty, values), bool, len(values))


def _link(parameters: Parameters, row: int) -> str:
    """A link as an error names it."""
    place = parameters.place(CAPACITY, row)
    part = parameters.parts[row]
    return place if part is None else f"{place}, part {shown(part)}"
