"""Models to and from pgmpy."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import networkx as nx
import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, shown
from ripple_prob.io.exchange.markov import Undirected, is_undirected, undirected
from ripple_prob.io.exchange.nodes import (
    STATE,
    Exported,
    Node,
    compiled,
    named_nodes,
    unrolled_nodes,
    warn_of_losses,
)
from ripple_prob.io.exchange.rounding import normalised_rows
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import ScenarioLike
from ripple_prob.pgm import DBN, MarkovNetwork, Table
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.unrolling import two_slice_tables

if TYPE_CHECKING:
    from pgmpy.factors.discrete import DiscreteFactor, TabularCPD
    from pgmpy.models import (
        DiscreteBayesianNetwork,
        DiscreteMarkovNetwork,
        DynamicBayesianNetwork,
        FactorGraph,
    )

_States: TypeAlias = Mapping[Hashable, Sequence[Any]]
"""The states of each of pgmpy's variables, in order."""


@contextmanager
def quietly() -> Iterator[None]:
    """pgmpy warns of its own deprecated modules as it loads."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        yield


def to_pgmpy(
    model: Model | DBN,
    kind: Literal["bayesian", "markov", "dynamic", "factor_graph"] | None = None,
    *,
    scenario: ScenarioLike | None = None,
) -> Exported:
    """A model as a pgmpy network, with the mapping of its names.

    Parameters
    ----------
    model
        A supply model, or a general network.
    kind
        `bayesian` for the unrolled `DiscreteBayesianNetwork`, `markov` for its
        `DiscreteMarkovNetwork`, `factor_graph` for its `FactorGraph`, or `dynamic` for a
        `DynamicBayesianNetwork`. By default `markov` for a Markov network, and else `bayesian`.
    scenario
        Its changes and interventions are built in. Evidence is for pgmpy's own queries.

    Returns
    -------
    Exported
        Its `network` is pgmpy's, and `node` gives pgmpy's name for a firm in a period.

    Raises
    ------
    OptionError
        If the scenario has evidence, a dynamic network would need an intervention, or the kind
        cannot hold the network's potentials.
    ModelError
        If a dynamic network is asked for, and two slices cannot express the model.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> exported = rp.to_pgmpy(rp.example("two_sources", periods=4))
    >>> exported.network.get_parents(exported.node("plant", 3, "service"))
    ['plant_t3']
    """
    if kind is None:
        kind = "markov" if is_undirected(model) else "bayesian"
    checks.one_of(kind, "kind of network", ("bayesian", "markov", "dynamic", "factor_graph"))
    parts = compiled(model, scenario, keeps_potentials=kind in ("markov", "factor_graph"))
    warn_of_losses(model, scenario)
    network, query, service = parts
    if query.observations or (query.forced and kind == "dynamic"):
        raise OptionError(
            "evidence cannot be exported, nor can a dynamic network hold an intervention"
        )
    if kind == "dynamic":
        return _to_dynamic(network, service)
    if kind == "factor_graph" or (kind == "markov" and is_undirected(model)):
        unrolled = undirected(model, parts)
        build = _markov_network if kind == "markov" else _factor_graph
        return Exported(network=build(unrolled), nodes=unrolled.names)
    nodes, names = unrolled_nodes(network, query, service)
    exported = bayesian_network(nodes)
    if kind == "markov":
        exported = exported.to_markov_model()
    return Exported(network=exported, nodes=names)


def bayesian_network(nodes: Sequence[Node]) -> DiscreteBayesianNetwork:
    """pgmpy's network of these nodes."""
    with quietly():
        from pgmpy.models import DiscreteBayesianNetwork

    network = DiscreteBayesianNetwork()
    network.add_nodes_from(node.name for node in nodes)
    network.add_edges_from(_edges(nodes))
    # `add_cpds` scans all earlier tables for each new one, and ours are distinct.
    network.cpds = _cpds(nodes)
    return network


def _markov_network(unrolled: Undirected) -> DiscreteMarkovNetwork:
    with quietly():
        from pgmpy.models import DiscreteMarkovNetwork

    network = DiscreteMarkovNetwork()
    network.add_nodes_from(unrolled.states)
    for scope, _ in unrolled.potentials:
        network.add_edges_from(itertools.combinations(scope, 2))
    network.add_factors(*_factors(unrolled))
    return network


def _factor_graph(unrolled: Undirected) -> FactorGraph:
    with quietly():
        from pgmpy.models import FactorGraph

    factors = _factors(unrolled)
    graph = FactorGraph()
    graph.add_nodes_from([*unrolled.states, *factors])
    graph.add_edges_from((name, factor) for factor in factors for name in factor.variables)
    graph.add_factors(*factors)
    return graph


def _factors(unrolled: Undirected) -> list[DiscreteFactor]:
    """One for each set of nodes: pgmpy keeps factors in sets, where two equal ones would be one."""
    from pgmpy.factors.discrete import DiscreteFactor

    factors: dict[frozenset[str], DiscreteFactor] = {}
    for scope, table in unrolled.potentials:
        states = {name: unrolled.states[name] for name in scope}
        factor = DiscreteFactor(scope, table.shape, table, state_names=states)
        nodes = frozenset(scope)
        factors[nodes] = factors[nodes] * factor if nodes in factors else factor
    return list(factors.values())


def _edges(nodes: Sequence[Node]) -> list[tuple[Hashable, Hashable]]:
    edges = []
    for node in nodes:
        edges += [(parent, node.name) for parent in node.parents]
    return edges


def _cpds(nodes: Sequence[Node]) -> list[TabularCPD]:
    from pgmpy.factors.discrete import TabularCPD

    states = {node.name: node.states for node in nodes}
    cpds = []
    for node in nodes:
        cpd = TabularCPD(
            variable=node.name,
            variable_card=len(node.states),
            values=node.table.reshape(-1, len(node.states)).T,  # [own state, parents' states]
            evidence=node.parents or None,
            evidence_card=list(node.table.shape[:-1]) or None,
            state_names={name: states[name] for name in (node.name, *node.parents)},
        )
        cpds.append(cpd)
    return cpds


def _to_dynamic(network: Network, service: Mapping[int, Array]) -> Exported:
    with quietly():
        from pgmpy.models.DynamicBayesianNetwork import DynamicBayesianNetwork, DynamicNode

    nodes = []
    names_by_slice = []
    for period, factors in enumerate(two_slice_tables(network)):
        own, names = named_nodes(network, factors, service, with_period=False)
        nodes += _in_slice(own, period, names, network)
        names_by_slice.append(names.assign(period=period))
    dynamic = DynamicBayesianNetwork()
    # Its own `add_node` only makes slice 0, which leaves out a firm that has no parents.
    nx.DiGraph.add_nodes_from(dynamic, [DynamicNode(*node.name) for node in nodes])
    dynamic.add_edges_from(_edges(nodes))
    dynamic.add_cpds(*_cpds(nodes))
    index = pd.Index([node.name for node in nodes], name="node", tupleize_cols=False)
    return Exported(network=dynamic, nodes=pd.concat(names_by_slice).set_axis(index))


def _in_slice(nodes: list[Node], period: int, names: pd.DataFrame, network: Network) -> list[Node]:
    """The nodes of one slice, with every name paired with its slice as pgmpy has it."""
    variables = names[names["kind"] == STATE]
    identifier_of = dict(zip(variables["name"], variables.index, strict=True))

    def paired(node: str | int) -> tuple[str, int]:
        if isinstance(node, str):
            return node, period
        # A parent that is still a number lies in the slice before.
        return identifier_of[network.names[node]], 0

    return [
        node._replace(name=paired(node.name), parents=list(map(paired, node.parents)))
        for node in nodes
    ]


def from_pgmpy(
    network: DiscreteBayesianNetwork | DiscreteMarkovNetwork | DynamicBayesianNetwork | FactorGraph,
    *,
    periods: int | None = None,
) -> DBN:
    """A discrete Bayesian, dynamic or Markov network or a factor graph of pgmpy, for `infer`.

    Parameters
    ----------
    network
        Where a dynamic one gives a variable a table in only one slice, and that table stays within
        the slice, it serves both.
    periods
        The horizon, which a dynamic network needs. The others have one period.

    Returns
    -------
    DBN
        For a Markov network or a factor graph, a `MarkovNetwork` with the same weights.

    Raises
    ------
    ModelError
        If the network is of another kind, or a node has no table.
    OptionError
        If a dynamic network comes without `periods`.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> network = rp.to_pgmpy(rp.example("hosseini_static")).network
    >>> answer = rp.infer(rp.from_pgmpy(network), engine="exact")
    >>> round(float(answer.marginal("maker").loc[0, "disrupted"]), 4)
    0.0872
    """
    with quietly():
        from pgmpy import models

    if isinstance(network, models.DynamicBayesianNetwork):
        if periods is None:
            raise OptionError("a dynamic network has no horizon of its own; give `periods=`")
        return _from_dynamic(network, periods)
    if isinstance(network, models.DiscreteMarkovNetwork):
        return _from_markov(network.nodes, network.get_factors())
    if isinstance(network, models.FactorGraph):
        return _from_factor_graph(network)
    if isinstance(network, models.DiscreteBayesianNetwork):
        return _from_bayesian(network)
    raise ModelError(
        f"found {shown(type(network).__name__)}, expected a discrete Bayesian, dynamic or "
        "Markov network, or a factor graph"
    )


def _from_bayesian(network: DiscreteBayesianNetwork) -> DBN:
    cpds = network.get_cpds()
    states = {cpd.variable: cpd.state_names[cpd.variable] for cpd in cpds}
    dbn = DBN()
    _add_variables(dbn, network.nodes, states)
    for cpd in cpds:
        child, *parents = map(str, cpd.variables)
        dbn.add_factor(child, Table(_rows(cpd, states), parents))
    return dbn


def _from_factor_graph(graph: FactorGraph) -> MarkovNetwork:
    from pgmpy.factors.discrete import DiscreteFactor

    factors = graph.get_factors()
    known = set(factors)
    for node in graph.nodes:
        if isinstance(node, DiscreteFactor) and node not in known:
            raise ModelError(
                f"the factor on {shown(node.variables)} is a node of the graph and not among its "
                "factors; give it to add_factors"
            )
    return _from_markov([node for node in graph.nodes if node not in known], factors)


def _from_markov(nodes: Iterable[Hashable], factors: Sequence[DiscreteFactor]) -> MarkovNetwork:
    states: dict[Hashable, Sequence[Any]] = {}
    for factor in factors:
        states |= {name: factor.state_names[name] for name in factor.variables}
    dbn = MarkovNetwork()
    _add_variables(dbn, nodes, states)
    for factor in factors:
        dbn.add_potential(list(map(str, factor.variables)), _aligned(factor, states))
    return dbn


def _from_dynamic(network: DynamicBayesianNetwork, periods: int) -> DBN:
    """pgmpy's nodes are pairs of a name and a slice."""
    cpds = {tuple(cpd.variable): cpd for cpd in network.cpds}
    states: dict[Hashable, Sequence[Any]] = {}
    for (name, _), cpd in cpds.items():
        states.setdefault(name, cpd.state_names.get(cpd.variable, range(cpd.variable_card)))
    dbn = DBN(periods)
    _add_variables(dbn, dict.fromkeys(name for name, _ in network.nodes), states)
    for (name, own_slice), cpd in cpds.items():
        parents = [(str(parent), own_slice - its_slice) for parent, its_slice in cpd.variables[1:]]
        looks_back = any(lag != 0 for _, lag in parents)
        serves_both_slices = (name, 0) not in cpds and not looks_back
        rows = _rows(cpd, {node: states[node[0]] for node in cpd.variables})
        dbn.add_factor(
            str(name), Table(rows, parents), start=0 if serves_both_slices else own_slice
        )
    return dbn


def _add_variables(dbn: DBN, names: Iterable[Hashable], states: _States) -> None:
    for name in names:
        if name not in states:
            raise ModelError(f"node {shown(name)} has no table")
        dbn.add_variable(str(name), list(states[name]))


def _rows(cpd: TabularCPD, states: _States) -> Array:
    """[parents' states, own state], from pgmpy's table, which has the node's own axis first."""
    return normalised_rows(np.moveaxis(_aligned(cpd, states), 0, -1))


def _aligned(factor: DiscreteFactor, states: _States) -> Array:
    """A factor's values with each axis in its variable's own order of states."""
    values = np.asarray(factor.values)
    for axis, name in enumerate(factor.variables):
        found = list(factor.state_names.get(name, ()))
        wanted = list(states[name])
        if found != wanted and set(found) == set(wanted):
            values = values.take([found.index(state) for state in wanted], axis)
    return values
