"""A network as its user thinks of it: named variables, their families, and the arcs between."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, unknown
from ripple_prob.pgm.diagrams import Decision, Utility
from ripple_prob.pgm.factors import Parent
from ripple_prob.pgm.families import CheckedCause, Family, LaggedParent, Variables
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.surgery import own_rows

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

NodeKind: TypeAlias = Literal["chance", "decision", "utility", "function"]

_Held = TypeVar("_Held")


class Edge(NamedTuple):
    """A dependence that holds from period `start`, and before period `stop`.

    A potential's edge has no direction; its `parent` is the earlier end, `lag` periods before.
    """

    parent: str
    child: str
    lag: int
    window: int
    kind: Literal["table", "cause", "information", "utility", "function", "potential"]
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Structure:
    """What there is to see of a network. No variable in it stands for a potential.

    Attributes
    ----------
    families
        By variable, then by first period.
    potentials
        The members of each, and the periods in which it holds.
    functions
        The parents of each function node.
    """

    periods: int
    variables: Variables
    families: Mapping[str, Mapping[int, Family]]
    potentials: Sequence[tuple[Sequence[LaggedParent], range]]
    decisions: Mapping[str, Decision]
    utilities: Mapping[str, Sequence[Utility]]
    functions: Mapping[str, Sequence[LaggedParent]] = field(default_factory=dict)

    @classmethod
    def of(cls, network: Network, visible: Array | None = None) -> Structure:
        """That of a compiled network: of its `visible` variables, or all but the potentials'."""
        names = visible_names(network, visible)
        potentials = [
            (family.parents, periods)
            for hidden in network.potentials
            for periods, family in with_periods(families_of(network, hidden), network.periods)
        ]
        return cls(
            periods=network.periods,
            variables={name: network.states[network.positions[name]] for name in names},
            families={name: families_of(network, network.positions[name]) for name in names},
            potentials=potentials,
            decisions={decision.name: decision for decision in network.decisions},
            utilities={tables[0].name: tables for tables in network.utilities},
            functions={node.name: node.parents for node in network.functions},
        )

    @property
    def nodes(self) -> list[str]:
        return [*self.variables, *self.utilities, *self.functions]

    def kind_of(self, name: str) -> NodeKind:
        if name in self.functions:
            return "function"
        if name in self.utilities:
            return "utility"
        if name not in self.variables:
            raise ModelError(unknown("variable", name, self.nodes))
        return "decision" if name in self.decisions else "chance"

    def chosen(self, names: str | Iterable[str] | None) -> list[str]:
        return chosen_names(names, self.nodes)

    def checked_period(self, period: int) -> int:
        return checks.whole(period, "period", 0, self.periods - 1)

    def parents(self, name: str, period: int | None) -> list[Parent]:
        """What a node reads in one period or in any, with each lag of a window by itself."""
        edges = list(self._edges_into(name))
        if period is not None:
            period = self.checked_period(period)
            edges = [edge for edge in edges if edge.start <= period < edge.stop]
        read = [
            (edge.parent, lag) if lag else edge.parent
            for edge in edges
            for lag in range(edge.lag, edge.lag + edge.window + 1)
        ]
        return list(dict.fromkeys(read))

    def edges(self) -> list[Edge]:
        """Every edge, and one for each pair in a potential. One that goes on is listed once."""
        edges = [edge for name in self.nodes for edge in self._edges_into(name)]
        for members, periods in self.potentials:
            oldest_first = sorted(members, key=lambda member: -member.lag)
            edges += [
                Edge(a.name, b.name, a.lag - b.lag, 0, "potential", periods.start, periods.stop)
                for a, b in combinations(oldest_first, 2)
                if periods
            ]
        runs: dict[Edge, list[Edge]] = {}
        for edge in edges:
            same = runs.setdefault(edge._replace(start=0, stop=0), [])
            if same and same[-1].start <= edge.start <= same[-1].stop:
                same[-1] = same[-1]._replace(stop=max(edge.stop, same[-1].stop))
            else:
                same.append(edge)
        return [edge for same in runs.values() for edge in same]

    def edge_table(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.edges(), columns=list(Edge._fields))

    def to_networkx(self) -> nx.DiGraph:
        import networkx as nx

        graph = nx.DiGraph()
        for name in self.nodes:
            graph.add_node(name, kind=self.kind_of(name), states=self.variables.get(name, ()))
        for edge in self.edges():
            lags = range(edge.lag, edge.lag + edge.window + 1)
            ends = [(edge.parent, edge.child)]
            if edge.kind == "potential":
                ends.append((edge.child, edge.parent))
            for pair in ends:
                known = graph.get_edge_data(*pair, default={"lags": (), "kinds": ()})
                graph.add_edge(
                    *pair,
                    lags=tuple(sorted({*known["lags"], *lags})),
                    kinds=tuple(sorted({*known["kinds"], edge.kind})),
                )
        return graph

    def _edges_into(self, name: str) -> Iterator[Edge]:
        kind = self.kind_of(name)
        if kind == "utility":
            tables = {table.start: table for table in self.utilities[name]}
            for span, table in with_periods(tables, self.periods):
                for parent, lag in table.parents:
                    yield Edge(parent, name, lag, 0, "utility", span.start, span.stop)
        elif kind == "function":
            for parent, lag in self.functions[name]:
                yield Edge(parent, name, lag, 0, "function", 0, self.periods)
        elif kind == "decision":
            decision = self.decisions[name]
            for period in decision.periods:
                for parent, lag in decision.observes:
                    yield Edge(parent, name, lag, 0, "information", period, period + 1)
        for span, family in with_periods(self.families.get(name, {}), self.periods):
            read: list[tuple[LaggedParent, int, Literal["table", "cause"]]] = []
            read += [(parent, 0, "table") for parent in family.parents]
            read += [(cause.parent, cause.window, "cause") for cause in family.causes]
            for (parent, lag), window, role in read:
                if parent in self.variables:
                    yield Edge(parent, name, lag, window, role, span.start, span.stop)


def visible_names(network: Network, visible: Array | None = None) -> list[str]:
    """The names of the `visible` variables, or of all that stand for no potential."""
    if visible is None:
        visible = np.delete(np.arange(len(network)), list(network.potentials))
    return list(network.names[visible])


def chosen_names(names: str | Iterable[str] | None, known: Sequence[str]) -> list[str]:
    """One of the `known` names, several, or by default all."""
    if names is None:
        return list(known)
    given = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    if not given:
        raise ModelError("names: found none, expected at least one variable")
    for name in given:
        if name not in known:
            raise ModelError(unknown("variable", name, known))
    return list(dict.fromkeys(given))


def with_periods(by_start: Mapping[int, _Held], horizon: int) -> list[tuple[range, _Held]]:
    """Things that each hold until the next starts, with their periods within the horizon."""
    starts = sorted(start for start in by_start if start < horizon)
    return [(range(start, stop), by_start[start]) for start, stop in pairwise([*starts, horizon])]


def families_of(network: Network, variable: int) -> dict[int, Family]:
    """A variable's families by first period. One that several slices repeat is listed once."""
    families: dict[int, Family] = {}
    latest = None
    for index, (start, time_slice) in enumerate(zip(network.starts, network.slices, strict=True)):
        family = _unpacked(network, time_slice, variable)
        if network.log_scales is not None:
            family = family._replace(log_scale=float(network.log_scales[index, variable]))
        if latest is None or not _are_alike(latest, family):
            families[start] = latest = family
    return families


def lagged_name(name: str, lag: int) -> str:
    """`storm` in the same period, and `storm[t-2]` two periods before."""
    return f"{name}[t-{lag}]" if lag else name


def _unpacked(network: Network, part: Slice, variable: int) -> Family:
    size = network.sizes[variable]
    parents = [
        LaggedParent(network.names[part.parent[at]], int(part.parent_lag[at]))
        for at in range(*part.parent_start[variable : variable + 2])
    ]
    causes = []
    for at in range(*part.cause_start[variable : variable + 2]):
        parent = part.cause_parent[at]
        first = part.cause_row[at]
        cause = CheckedCause(
            parent=LaggedParent(network.names[parent], int(part.cause_lag[at])),
            window=int(part.cause_window[at]),
            strength=float(part.cause_strength[at]),
            matrix=None if first < 0 else part.rows[first : first + network.sizes[parent], :size],
            closes=bool(part.cause_closes[at]),
        )
        causes.append(cause)
    rows = own_rows(part, network.sizes, variable)[:, :size]
    return Family(parents=parents, rows=rows, causes=causes)


def _are_alike(first: Family, second: Family) -> bool:
    def contents(family: Family) -> list[object]:
        causes = [(c._replace(matrix=None), np.asarray(c.matrix).tolist()) for c in family.causes]
        return [family.parents, causes, family.log_scale]

    return contents(first) == contents(second) and np.array_equal(first.rows, second.rows)
