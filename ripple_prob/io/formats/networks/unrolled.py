"""A model or an influence diagram as one static diagram, with a node for each period."""

from __future__ import annotations

import dataclasses
import graphlib
import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ripple_prob.errors import ModelError, shown
from ripple_prob.io.exchange.nodes import STATE, Node, compiled, identifiers, unrolled_nodes
from ripple_prob.model.model import Model
from ripple_prob.pgm import DBN
from ripple_prob.pgm.diagrams import Utility
from ripple_prob.pgm.families import LaggedParent
from ripple_prob.pgm.query import Query

# Further kinds of node. A decision's table is empty, and a utility's has no axis of its own.
DECISION = "decision"
UTILITY = "utility"

_Cells = Mapping[tuple[str, int], str]


def chance_nodes(model: Model | DBN) -> tuple[list[Node], pd.DataFrame]:
    """The nodes and their names without utilities, and with any decision left to chance."""
    if isinstance(model, Model):
        return unrolled_nodes(*compiled(model))
    network = dataclasses.replace(model.compile(), decisions=(), utilities=())
    return unrolled_nodes(network, Query(), {})


def diagram_nodes(model: Model | DBN) -> tuple[list[Node], pd.DataFrame]:
    """The nodes and their names, parents first, with any decisions and utilities."""
    nodes, names = chance_nodes(model)
    if isinstance(model, Model) or not (model.decisions or model.utilities):
        return nodes, names
    own = names[names["kind"] == STATE]
    cells = dict(zip(zip(own["name"], own["period"], strict=True), own.index, strict=True))
    by_name = {node.name: node for node in nodes}
    for decision in model.decisions.values():
        for period in decision.periods:
            name = cells[decision.name, period]
            seen = _parents(decision.observes, period, cells)
            by_name[name] = by_name[name]._replace(parents=seen, table=np.empty(0))
            names.loc[name, "kind"] = DECISION
    _order_decisions(by_name, names)
    utilities, utility_names = _utility_nodes(model, list(by_name), cells)
    ordered = _parents_first(by_name) + utilities
    if utilities:
        names = pd.concat([names, utility_names])
    return ordered, names.loc[[node.name for node in ordered]]


def _order_decisions(nodes: dict[str, Node], names: pd.DataFrame) -> None:
    """Give each decision a path from those of the period before, as a file has no other clock."""
    period_of = dict(zip(names.index, names["period"].tolist(), strict=True))
    decisions = set(names.index[names["kind"] == DECISION])
    by_period: dict[int, list[str]] = {}
    for node in _parents_first(nodes):
        if node.name in decisions:
            by_period.setdefault(period_of[node.name], []).append(node.name)
    for before, after in itertools.pairwise(sorted(by_period)):
        for later, earlier in itertools.product(by_period[after], reversed(by_period[before])):
            if earlier not in _ancestors(later, nodes, period_of, since=before):
                nodes[later] = nodes[later]._replace(parents=[*nodes[later].parents, earlier])


def _ancestors(
    name: str, nodes: Mapping[str, Node], period_of: Mapping[str, int], *, since: int
) -> set[str]:
    found: set[str] = set()
    waiting = [name]
    while waiting:
        recent = {parent for parent in nodes[waiting.pop()].parents if period_of[parent] >= since}
        waiting += recent - found
        found |= recent
    return found


def _parents(parents: Sequence[LaggedParent], period: int, cells: _Cells) -> list[str]:
    return [cells[name, period - lag] for name, lag in parents if lag <= period]


def _parents_first(nodes: Mapping[str, Node]) -> list[Node]:
    sorter = graphlib.TopologicalSorter({name: node.parents for name, node in nodes.items()})
    try:
        return [nodes[name] for name in sorter.static_order()]
    except graphlib.CycleError as error:
        raise ModelError(
            f"a decision observes what follows from it: {shown(error.args[1])}"
        ) from None


def _tables_by_period(dbn: DBN) -> Iterator[tuple[Utility, int]]:
    for tables in dbn.utilities.values():
        stops = [table.start for table in tables[1:]] + [dbn.periods]
        for table, stop in zip(tables, stops, strict=True):
            for period in range(table.start, min(stop, dbn.periods)):
                yield table, period


def _utility_nodes(dbn: DBN, taken: list[str], cells: _Cells) -> tuple[list[Node], pd.DataFrame]:
    counted = list(_tables_by_period(dbn))
    labels = [f"{table.name} t{at}" if dbn.periods > 1 else table.name for table, at in counted]
    names = identifiers([*taken, *labels])[len(taken) :]
    nodes = []
    for name, (table, period) in zip(names, counted, strict=True):
        # Before period 0, a variable is in its first state.
        known = tuple(slice(None) if lag <= period else 0 for _, lag in table.parents)
        parents = _parents(table.parents, period, cells)
        nodes.append(Node(name, parents, states=[], table=np.asarray(table.values[known])))
    rows = [(table.name, period, UTILITY, ()) for table, period in counted]
    index = pd.Index(names, name="node", dtype=object)
    return nodes, pd.DataFrame(rows, index=index, columns=["name", "period", "kind", "states"])
