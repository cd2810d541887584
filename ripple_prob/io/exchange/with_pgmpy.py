"""Models to and from pgmpy."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, shown
from ripple_prob.io.exchange.nodes import Exported, Node, compiled, named_nodes, unrolled_nodes
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Scenario
from ripple_prob.pgm import DBN, Table
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.unrolling import two_slice_tables

_ROW_TOLERANCE = 0.011  # pgmpy accepts rows this far from 1, and published networks have them


@contextmanager
def quietly() -> Iterator[None]:
    """pgmpy warns of its own deprecated modules as it loads."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        yield


def to_pgmpy(
    model: Model | DBN,
    kind: str = "bayesian",
    *,
    scenario: Scenario | Mapping[str, Any] | None = None,
) -> Exported:
    """A model as a pgmpy network, with the mapping of its names.

    Parameters
    ----------
    kind
        `bayesian` for the unrolled `DiscreteBayesianNetwork`, `markov` for its
        `DiscreteMarkovNetwork`, or `dynamic` for a `DynamicBayesianNetwork`.
    scenario
        Its changes and interventions are built in. Evidence is for pgmpy's own queries.
    """
    checks.one_of(kind, "kind of network", ("bayesian", "markov", "dynamic"))
    network, query, service = compiled(model, scenario)
    if query.observations or (query.forced and kind == "dynamic"):
        raise OptionError(
            "evidence cannot be exported, nor can a dynamic network hold an intervention"
        )
    if kind == "dynamic":
        return _dynamic(network, service)
    nodes, names = unrolled_nodes(network, query, service)
    bayesian = bayesian_network(nodes)
    return Exported(bayesian if kind == "bayesian" else bayesian.to_markov_model(), names)


def bayesian_network(nodes: Sequence[Node]) -> Any:
    with quietly():
        from pgmpy.models import DiscreteBayesianNetwork

    network = DiscreteBayesianNetwork()
    network.add_nodes_from(node.name for node in nodes)
    network.add_edges_from([(parent, node.name) for node in nodes for parent in node.parents])
    # `add_cpds` scans all earlier tables for each new one, and ours are distinct.
    network.cpds = _tables(nodes)
    return network


def _tables(nodes: Sequence[Node]) -> list[Any]:
    from pgmpy.factors.discrete import TabularCPD

    states = {node.name: node.states for node in nodes}
    return [
        TabularCPD(
            node.name,
            len(node.states),
            node.table.reshape(-1, len(node.states)).T,
            node.parents or None,
            list(node.table.shape[:-1]) or None,
            {name: states[name] for name in (node.name, *node.parents)},
        )
        for node in nodes
    ]


def _dynamic(network: Network, service: Mapping[int, Array]) -> Exported:
    with quietly():
        from pgmpy.models.DynamicBayesianNetwork import DynamicBayesianNetwork, DynamicNode

    nodes, tables = [], []
    for period, pieces in enumerate(two_slice_tables(network)):
        named, names = named_nodes(network, pieces, service, suffixed=False)
        by_name = names[names["kind"] == "state"].reset_index().set_index("name")["node"]
        for node in named:  # a parent that is still a number lies in the period before
            parents = [
                (p, period) if isinstance(p, str) else (by_name[network.names[p]], 0)
                for p in node.parents
            ]
            nodes.append(node._replace(name=(node.name, period), parents=parents))
        tables.append(names.assign(period=period))
    dynamic = DynamicBayesianNetwork()
    # Its own `add_node` only makes slice 0, which leaves out a firm that has no parents.
    nx.DiGraph.add_nodes_from(dynamic, [DynamicNode(*node.name) for node in nodes])
    dynamic.add_edges_from([(parent, node.name) for node in nodes for parent in node.parents])
    dynamic.add_cpds(*_tables(nodes))
    index = pd.Index([node.name for node in nodes], name="node", tupleize_cols=False)
    return Exported(dynamic, pd.concat(tables).set_axis(index))


def from_pgmpy(network: Any, *, periods: int | None = None) -> DBN:
    """A discrete Bayesian, dynamic or Markov network of pgmpy, as a `DBN` for `infer`.

    A dynamic network needs `periods`. Where it gives a variable a table in only one slice, and
    that table stays within the slice, it serves both.
    """
    with quietly():
        from pgmpy.models import (
            DiscreteBayesianNetwork,
            DiscreteMarkovNetwork,
            DynamicBayesianNetwork,
        )

    if isinstance(network, DynamicBayesianNetwork):
        if periods is None:
            raise OptionError("a dynamic network has no horizon of its own; give periods=")
        return _from_dynamic(network, periods)
    if not isinstance(network, DiscreteBayesianNetwork | DiscreteMarkovNetwork):
        raise ModelError(
            f"found {shown(type(network).__name__)}, expected a discrete "
            f"Bayesian, dynamic or Markov network"
        )
    is_markov = isinstance(network, DiscreteMarkovNetwork)
    tables = network.get_factors() if is_markov else network.get_cpds()
    states = {
        name: table.state_names[name]
        for table in tables
        for name in table.variables[: None if is_markov else 1]
    }
    dbn = DBN()
    for name in network.nodes:
        if name not in states:
            raise ModelError(f"node {shown(name)} has no table")
        dbn.add_variable(str(name), states[name])
    for table in tables:
        names, values = list(map(str, table.variables)), _aligned(table, states)
        if is_markov:
            dbn.add_potential(names, values)
        else:
            dbn.add_factor(names[0], Table(normalised_rows(np.moveaxis(values, 0, -1)), names[1:]))
    return dbn


def normalised_rows(table: Array) -> Array:
    """Rows from a table whose last axis is the node's, with rounding in the file evened out."""
    rows = np.asarray(table, dtype=float).reshape(-1, table.shape[-1])
    sums = rows.sum(axis=1, keepdims=True)
    return np.asarray(rows / np.where(np.abs(sums - 1) <= _ROW_TOLERANCE, sums, 1))


def _aligned(table: Any, states: Mapping[Any, Sequence[Any]]) -> Array:
    """A table's values with each axis in its variable's own order of states."""
    values = np.asarray(table.values)
    for axis, name in enumerate(table.variables):
        here = list(table.state_names.get(name, ()))
        if here != list(states[name]) and set(here) == set(states[name]):
            values = values.take([here.index(state) for state in states[name]], axis)
    return values


def _from_dynamic(network: Any, periods: int) -> DBN:
    tables = {(table.variable[0], table.variable[1]): table for table in network.cpds}
    dbn = DBN(periods)
    states: dict[Any, Any] = {}
    for (name, _), table in tables.items():
        states.setdefault(name, table.state_names.get(table.variable, range(table.variable_card)))
    for name in dict.fromkeys(node[0] for node in network.nodes):
        if name not in states:
            raise ModelError(f"node {shown(name)} has no table")
        dbn.add_variable(str(name), list(states[name]))
    for (name, period), table in tables.items():
        parents = [(str(parent[0]), period - parent[1]) for parent in table.variables[1:]]
        start = period if (name, 0) in tables or any(lag for _, lag in parents) else 0
        values = _aligned(table, {node: states[node[0]] for node in table.variables})
        dbn.add_factor(
            str(name), Table(normalised_rows(np.moveaxis(values, 0, -1)), parents), start=start
        )
    return dbn
