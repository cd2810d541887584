"""Give the function nodes that a query touches their values, by the best means at hand.

In order of preference, a node is tabulated for the exact engine, worked out in every possible
history, or worked out in a sample of histories.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError
from ripple_prob.pgm import queries
from ripple_prob.pgm.counters import Counter, Counts, counter_values
from ripple_prob.pgm.function_cases import Cases, cases_of
from ripple_prob.pgm.function_tables import Tabulated, tabulated
from ripple_prob.pgm.functions import FunctionNode
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Cell, Query
from ripple_prob.pgm.subjects import Subject
from ripple_prob.runtime.settings import Settings

# A function's cost is not known, so these limit the rows or histories that it is called on.
_CHEAP_CASES = 2**12
_MOST_CASES = 2**20


@dataclass(frozen=True)
class Resolved:
    """A subject whose function nodes have finitely many values, which stand for their states.

    Attributes
    ----------
    network, query
        What to put questions to, unless there are `cases`.
    levels
        By variable: the values of each function node that was asked about or observed.
    cases
        The histories that hold the answer, if the nodes could not be tabulated.
    """

    subject: Subject
    settings: Settings
    network: Network
    query: Query
    levels: Mapping[int, Array] = field(default_factory=dict)
    cases: Cases | None = None

    def states_of(self, cell: Cell) -> Sequence[str | float]:
        """A variable's states, or a function node's values."""
        levels = self.levels.get(cell[1])
        return self.subject.states_of(cell) if levels is None else levels.tolist()

    def counts(self, counters: Sequence[Counter]) -> Counts:
        """The joint distribution of some counters over the cells that were resolved."""
        if self.cases is None:
            return queries.joint_counts(self.network, self.query, self.settings, counters)
        sample = self.cases.sample
        values = counter_values(counters, self.cases.states.__getitem__)
        return Counts(values, sample.weights, None if sample.method.exact else sample)

    def warned(self, method: Method) -> Method:
        """A method, with the warnings of the function nodes."""
        nodes = map(self.subject.function_at, self.levels)
        return method.warned(*(text for node in nodes for text in node.warnings))


def resolved(subject: Subject, cells: Iterable[Cell], settings: Settings) -> Resolved:
    """Make ready for questions about some cells. Without function nodes, there is nothing to do."""
    cells = list(dict.fromkeys([*cells, *(report.cell for report in subject.function_reports)]))
    nodes = _nodes_among(subject, cells)
    plain = Resolved(subject, settings, subject.network, subject.query)
    if not nodes:
        return plain
    most = queries.exact_allowance(settings, cheap=_CHEAP_CASES, most=_MOST_CASES)
    tables = tabulated(subject, nodes, most, settings.memory)
    if tables is not None and _suits_exact_engine(tables, cells, settings):
        return replace(plain, network=tables.network, query=tables.query, levels=tables.levels)
    affordable = min((node.samples for node in nodes.values() if node.samples), default=None)
    settings = replace(settings, samples=settings.samples or affordable)
    cheap = min(_CHEAP_CASES, affordable or _CHEAP_CASES)
    most = queries.exact_allowance(settings, cheap=cheap, most=_MOST_CASES)
    cases = cases_of(subject, cells, nodes, settings, most)
    return replace(plain, levels=cases.levels, cases=cases)


def resolved_by_tables(subject: Subject, settings: Settings, asking: str) -> Resolved:
    """For a query that needs all evidence in the network. `asking` names it, for the refusal."""
    plain = Resolved(subject, settings, subject.network, subject.query)
    nodes = _nodes_among(subject, [report.cell for report in subject.function_reports])
    if not nodes:
        return plain
    most = max(queries.exact_allowance(settings, cheap=0, most=_MOST_CASES), _CHEAP_CASES)
    tables = tabulated(subject, nodes, most, settings.memory)
    if tables is None:
        raise TooLargeError(
            f"{asking} takes evidence on a function node only if that fits in a table of "
            f"{most:,} rows, and this does not; joint, probability, distribution, sample, and "
            "most_probable of some cells take any"
        )
    return replace(plain, network=tables.network, query=tables.query, levels=tables.levels)


def _nodes_among(subject: Subject, cells: Iterable[Cell]) -> dict[int, FunctionNode]:
    variables = sorted({cell[1] for cell in cells if subject.is_function(cell)})
    return {variable: subject.function_at(variable) for variable in variables}


def _suits_exact_engine(tables: Tabulated, cells: Sequence[Cell], settings: Settings) -> bool:
    query = replace(tables.query, wanted=np.unique([variable for _, variable in cells]))
    with suppress(TooLargeError):  # the histories may still be few enough to list
        return queries.answers_exactly(tables.network, query, settings)
    return False
