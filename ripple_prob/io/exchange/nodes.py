"""A model as named conditional tables, with names that every format accepts."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, RippleWarning, unknown
from ripple_prob.model.case import Case, require_push_rule
from ripple_prob.model.fields import LEVELS
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firm
from ripple_prob.model.scenario import Scenario, ScenarioLike
from ripple_prob.model.unknowns import has_ranges
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.decomposition import DiscreteFactor, node_sizes
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.unrolling import conditional_tables
from ripple_prob.text import listing

# The kinds of node. A helper is one step of a table that is too wide to write whole.
STATE = "state"
SERVICE = "service"
HELPER = "helper"

# Words of the file formats. pgmpy's readers find them even at the end of a longer name.
_ENDS_IN_KEYWORD = re.compile(
    "(network|net|node|variable|probability|potential|property|table|default|type|discrete|data"
    "|states|class)$"
)


class Node(NamedTuple):
    """`table` has an axis for each parent, and then one for the node's own states.

    A name is an identifier or, in a dynamic network, an identifier and a slice.
    """

    name: Any
    parents: list[Any]
    states: list[str]
    table: Array


@dataclass(frozen=True, eq=False)
class Exported:
    """A network of another library, and the names that it uses.

    Attributes
    ----------
    network
        The other library's own object.
    nodes
        A row per node, parents first: its `name` and `period` in the model, its `kind` (`state`,
        `service` or `helper`), and the model's names of its `states`.
    """

    network: Any
    nodes: pd.DataFrame

    def __repr__(self) -> str:
        return f"Exported({type(self.network).__name__}, {len(self.nodes):,} nodes)"

    def node(
        self, name: Firm, period: int = 0, kind: Literal["state", "service", "helper"] = "state"
    ) -> str | tuple[str, int]:
        """What the other library calls a firm's state, or its service level, in a period.

        Parameters
        ----------
        name, period, kind
            The node's row in `nodes`.

        Returns
        -------
        str or tuple
            An identifier; in a dynamic network, with its slice.
        """
        rows = self.nodes[(self.nodes["period"] == period) & (self.nodes["kind"] == kind)]
        found = rows.index[rows["name"] == str(name)]
        if len(found) == 0:
            raise ModelError(f"{kind} in period {period}: {unknown('name', name, rows['name'])}")
        return found[0]


class Compiled(NamedTuple):
    """A network, its interventions, and the service tables of the variables that have one."""

    network: Network
    query: Query
    service: dict[int, Array]


def notes_on_losses(source: object, scenario: ScenarioLike | None = None) -> list[str]:
    """What to tell one who exports a model with ranges, or a network with function nodes."""
    if isinstance(source, DBN) and source.functions:
        return [f"a function is Python code, so it is left out: {listing(list(source.functions))}"]
    if isinstance(source, Model) and has_ranges(source, [Scenario.of(scenario)]):
        return ["a Bayesian network holds no ranges, so each is exported as its mean"]
    return []


def warn_of_losses(source: object, scenario: ScenarioLike | None = None) -> None:
    """The same, as a warning to the caller of a public function."""
    for remark in notes_on_losses(source, scenario):
        warnings.warn(remark, RippleWarning, stacklevel=3)


def compiled(
    source: Model | DBN | Network,
    scenario: ScenarioLike | None = None,
    *,
    keeps_potentials: bool = False,
) -> Compiled:
    """What there is to export of a supply model or a general network."""
    if not isinstance(source, DBN | Network):
        require_push_rule(source, "a Bayesian network of states", "save the model as YAML")
        case = Case(source, scenario)
        service = dict(zip(case.served.tolist(), case.service, strict=True))
        return Compiled(network=case.network, query=case.query, service=service)
    network = source.compile() if isinstance(source, DBN) else source
    if network.decisions or network.utilities:
        raise OptionError("a Bayesian network has no place for decision and utility nodes")
    if network.potentials and not (keeps_potentials and isinstance(source, DBN)):
        raise OptionError(
            "a network with potentials is exported only as a Markov network or a factor graph, "
            "and not once it is compiled"
        )
    if scenario is not None:
        raise OptionError("a general network takes no scenario")
    return Compiled(network=network, query=Query(), service={})


def unrolled_nodes(
    network: Network, query: Query, service: Mapping[int, Array]
) -> tuple[list[Node], pd.DataFrame]:
    """The nodes of all periods, and the table that maps their names. Observations are left out."""
    factors = conditional_tables(network, query)
    return named_nodes(network, factors, service, with_period=network.periods > 1)


def named_nodes(
    network: Network,
    factors: Sequence[DiscreteFactor],
    service: Mapping[int, Array],
    *,
    with_period: bool,
) -> tuple[list[Node], pd.DataFrame]:
    """A node for each factor and service table, and the table that `Exported.nodes` describes.

    A parent that has no factor among these keeps its number in place of a name.
    """
    drafts = list(_drafts(network, factors, service))
    names = identifiers(draft.label(with_period) for draft in drafts)
    name_of = {draft.key: name for draft, name in zip(drafts, names, strict=True)}
    nodes = []
    for draft in drafts:
        node = Node(
            name=name_of[draft.key],
            parents=[name_of.get(parent, parent) for parent in draft.parents],
            states=identifiers(draft.states),
            table=np.array(draft.table),
        )
        nodes.append(node)
    table = pd.DataFrame(
        [(draft.name, draft.period, draft.kind, draft.states) for draft in drafts],
        index=pd.Index(names, name="node", dtype=object),
        columns=["name", "period", "kind", "states"],
    )
    return nodes, table


class _Draft(NamedTuple):
    """A node in the model's own words. Its children know it by `key`."""

    key: Hashable
    name: str
    period: int
    kind: str
    states: Sequence[str]
    parents: Sequence[Hashable]
    table: Array

    def label(self, with_period: bool) -> str:
        words = [self.name]
        if self.kind == SERVICE:
            words.append("service")
        if with_period:
            words.append(f"t{self.period}")
        return " ".join(words)


def _drafts(
    network: Network, factors: Sequence[DiscreteFactor], service: Mapping[int, Array]
) -> Iterator[_Draft]:
    sizes = node_sizes(factors)
    for family in _families(factors):
        node = family[-1].scope[-1]
        period, variable = divmod(node, len(network))
        name = network.names[variable]
        states = network.states[variable]
        for step, factor in enumerate(family, start=1):
            *parents, child = factor.scope
            is_helper = child != node
            yield _Draft(
                key=child,
                name=f"{name} step {step}" if is_helper else name,
                period=period,
                kind=HELPER if is_helper else STATE,
                states=states if sizes[child] == len(states) else _numbered(sizes[child]),
                parents=parents,
                table=factor.table,
            )
        if variable in service:
            yield _Draft(
                key=(SERVICE, node),
                name=name,
                period=period,
                kind=SERVICE,
                states=LEVELS,
                parents=[node],
                table=service[variable],
            )


def _families(factors: Sequence[DiscreteFactor]) -> Iterator[list[DiscreteFactor]]:
    """The factors of each variable: those of its helpers, numbered below 0, and then its own."""
    family = []
    for factor in factors:
        family.append(factor)
        if factor.scope[-1] >= 0:
            yield family
            family = []


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(count)))


def identifiers(names: Iterable[str]) -> list[str]:
    """ASCII letters, digits and underscores, starting with a letter and distinct in any case."""
    taken: set[str] = set()
    distinct = []
    for name in names:
        stem = _identifier(name)
        candidate = stem
        number = 1
        while candidate.lower() in taken:
            number += 1
            candidate = f"{stem}_{number}"
        taken.add(candidate.lower())
        distinct.append(candidate)
    return distinct


def _identifier(name: str) -> str:
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    word = re.sub(r"\W+", "_", unaccented).strip("_")
    if not word[:1].isalpha():
        word = f"x{word}"
    if _ENDS_IN_KEYWORD.search(word):
        word += "_"
    return word
