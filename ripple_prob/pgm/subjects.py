"""What a query is about: any kind of network or a supply model, with cells known by name."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Collection, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable
from warnings import warn

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, RippleWarning, ScenarioError, shown, unknown
from ripple_prob.pgm.comparisons import Comparison, comparison_of
from ripple_prob.pgm.functions import FunctionNode
from ripple_prob.pgm.keys import has_labels, plain_findings, read_label, with_labels_read
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell, Query, checked_periods, named_query

NamedCell: TypeAlias = str | tuple[str, int]
"""A variable in period 0, or a variable and a period."""

NamedCells: TypeAlias = str | tuple[str, Any]
"""A variable in period 0, or a variable with one period or several."""

Findings: TypeAlias = Mapping[Any, Any] | None
"""Evidence or interventions, keyed by `NamedCells`."""


class Compilable(Protocol):
    """A network as users build it."""

    def compile(self) -> Network: ...


@runtime_checkable
class Posing(Protocol):
    """A model of a layer above this one, which reads its own evidence."""

    def _subject(self, evidence: Findings, do: Findings, scenario: Any) -> Subject: ...


Net: TypeAlias = Compilable | Network | Posing
"""A `DBN`, a `MarkovNetwork`, either of them compiled, or a supply `Model`."""


class FunctionReport(NamedTuple):
    """Evidence on a function node in one period."""

    cell: Cell
    meets: Comparison
    label: str


@dataclass(frozen=True, eq=False)
class Subject:
    """A compiled network under its evidence and interventions.

    Attributes
    ----------
    visible
        The variables that users know of, in order. Others stand for potentials and the like.
    read_periods
        Gives the periods that a user wrote, from that and its place for messages.
    functions
        What gives each function node, by name. In cells, they are numbered after the variables.
    function_reports
        The evidence on those, which `query` lacks.
    with_functions
        Whether the query at hand can take function nodes. If not, naming one is an error.
    """

    network: Network
    query: Query
    visible: Array
    read_periods: Callable[[Any, str], list[int]]
    functions: Mapping[str, Callable[[], FunctionNode]] = field(default_factory=dict)
    function_reports: tuple[FunctionReport, ...] = ()
    with_functions: bool = True

    @classmethod
    def of(
        cls,
        net: Net,
        evidence: Findings = None,
        do: Findings = None,
        scenario: Any = None,
        *,
        deciding: bool = False,
        with_functions: bool = False,
    ) -> Subject:
        """Unless the query is `deciding`, `do` must fix every decision."""
        evidence = plain_findings(evidence, "evidence")
        do = plain_findings(do, "do")
        # Checking a protocol is slow, so the cheap test goes first.
        if hasattr(net, "_subject") and isinstance(net, Posing):
            if has_labels(evidence) or has_labels(do):
                names = net._subject(None, None, scenario).names
                evidence = with_labels_read(evidence, names, "evidence")
                do = with_labels_read(do, names, "do")
            subject = net._subject(evidence, do, scenario)
        else:
            subject = cls._of_network(net, evidence, do, scenario, deciding=deciding)
        if subject.function_reports and not with_functions:
            raise _no_functions("evidence", subject.function_reports[0].label)
        if subject.with_functions == with_functions:
            return subject
        return replace(subject, with_functions=with_functions)

    @classmethod
    def _of_network(
        cls,
        net: Compilable | Network,
        evidence: Findings,
        do: Findings,
        scenario: Any,
        *,
        deciding: bool,
    ) -> Subject:
        if not isinstance(net, Network) and not hasattr(net, "compile"):
            raise ModelError(f"found {shown(net)}, expected a network or a Model")
        if scenario is not None:
            raise OptionError("a general network takes evidence and do, and no scenario")
        for kind, findings in (("evidence", evidence), ("do", do)):
            if not isinstance(findings or {}, Mapping):
                raise ScenarioError(f"{kind}: found {shown(findings)}, expected a mapping")
        network = net if isinstance(net, Network) else net.compile()
        nodes = {node.name: node for node in network.functions}
        if nodes:  # the engines may send the network to other processes, where no lambda can go
            network = replace(network, functions=())
        evidence, seen = split_findings(evidence, nodes)
        do, forced = split_findings(do, nodes)
        query = named_query(network, evidence or {}, do or {})
        if not deciding:
            _require_choices(network, query)
        everyone = np.arange(len(network))
        subject = cls(
            network=network,
            query=query,
            visible=np.delete(everyone, network.potentials) if network.potentials else everyone,
            read_periods=lambda given, place: checked_periods(given, network.periods, place),
            functions={name: partial(nodes.__getitem__, name) for name in nodes},
        )
        return subject.with_function_findings(seen, forced) if seen or forced else subject

    def with_function_findings(self, evidence: Mapping[Any, Any], do: Mapping[Any, Any]) -> Subject:
        """This subject, with findings whose keys all name function nodes."""
        for key in do:
            raise ScenarioError(
                f"do: {shown(name_in(key))} is a function node, which follows from its parents; "
                "force those, or give it as evidence"
            )
        reports = []
        for key, finding in evidence.items():
            name = name_in(key)
            meets = comparison_of(finding, f"evidence on {shown(name)}")
            condition = "a condition" if callable(finding) else shown(finding)
            for cell in self.cells_of(key, "evidence"):
                reports.append(FunctionReport(cell, meets, f"{name}@{cell[0]} ({condition})"))
        return replace(self, function_reports=tuple(reports))

    def is_function(self, cell: Cell) -> bool:
        return cell[1] >= len(self.network)

    def function_at(self, variable: int) -> FunctionNode:
        return list(self.functions.values())[variable - len(self.network)]()

    @property
    def names(self) -> Container[str]:
        """Those of the variables and of the function nodes."""
        return ChainMap[str, Any](self.network.positions, dict(self.functions))

    def cells_of(self, key: object, place: str) -> list[Cell]:
        """The cells that a name, or a name with one or several periods, stands for."""
        key = read_label(key, self.names)
        name, given = key if isinstance(key, tuple) and len(key) == 2 else (key, 0)
        variable = self.network.positions.get(name) if isinstance(name, str) else None
        if isinstance(name, str) and name in self.functions:
            if not self.with_functions:
                raise _no_functions(place, shown(name))
            variable = len(self.network) + list(self.functions).index(name)
        elif variable is None or variable not in self.visible:
            names = [*self.network.names[self.visible], *self.functions]
            raise ScenarioError(f"{place}: {unknown('variable', name, names)}")
        if isinstance(key, str) and self.network.periods > 1:
            warn(
                f"{place}: {shown(name)} alone means period 0; write ({shown(name)}, 0) to confirm "
                f"that, or ({shown(name)}, range({self.network.periods})) for every period",
                RippleWarning,
                stacklevel=4,
            )
        return [
            (period, variable) for period in self.read_periods(given, f"{place}, {shown(name)}")
        ]

    def cells(self, keys: NamedCells | Iterable[NamedCells], place: str) -> list[Cell]:
        """The cells of one key or of several, none of them twice."""
        is_pair = isinstance(keys, tuple) and len(keys) == 2 and not self._is_key(keys[1])
        is_one = isinstance(keys, str) or is_pair or not isinstance(keys, Iterable)
        cells = [cell for key in ([keys] if is_one else keys) for cell in self.cells_of(key, place)]
        if len(set(cells)) < len(cells):
            repeated = max(cells, key=cells.count)
            raise ScenarioError(f"{place}: {shown(self.name_of(repeated))} is listed twice")
        return cells

    def every_cell(self) -> list[Cell]:
        periods = range(self.network.periods)
        return [(period, variable) for period in periods for variable in self.visible.tolist()]

    def name_of(self, cell: Cell) -> NamedCell:
        """A cell as users write it: in a network of one period, by its name alone."""
        period, variable = cell
        name: str = (
            self.function_at(variable).name
            if self.is_function(cell)
            else self.network.names[variable]
        )
        return name if self.network.periods == 1 else (name, period)

    def states_of(self, cell: Cell) -> tuple[str, ...]:
        return self.network.states[cell[1]]

    def _is_key(self, second: object) -> bool:
        """Whether the second of a pair is another cell, and not the periods of the first."""
        second = read_label(second, self.names)
        name = second[0] if isinstance(second, tuple) and second else second
        return isinstance(name, str) and name in self.names


def name_in(key: object) -> object:
    """The name in a key of evidence, which may also give periods."""
    return key[0] if isinstance(key, tuple) and len(key) == 2 else key


def split_findings(findings: Any, functions: Collection[str]) -> tuple[Any, dict[Any, Any]]:
    """Evidence or interventions without those on some function nodes; and those."""
    if not isinstance(findings, Mapping) or not functions:
        return findings, {}
    on_functions = {key: value for key, value in findings.items() if name_in(key) in functions}
    return {key: value for key, value in findings.items() if key not in on_functions}, on_functions


def _no_functions(place: str, found: str) -> ScenarioError:
    return ScenarioError(
        f"{place}: found {found}, but this query takes no function node; joint, probability, "
        "distribution, most_probable and sample do"
    )


def _require_choices(network: Network, query: Query) -> None:
    for decision in network.decisions:
        for period in decision.periods:
            if (period, network.positions[decision.name]) not in query.forced:
                when = "" if network.periods == 1 else f" in period {period}"
                raise ScenarioError(
                    f"the decision {shown(decision.name)} is open{when}, and has no probabilities; "
                    "fix its choice with `do=`, or let decide find the best policy"
                )
