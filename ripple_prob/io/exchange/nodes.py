"""A model as named conditional tables, with names that every format accepts."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, unknown
from ripple_prob.model.case import Case
from ripple_prob.model.fields import LEVELS
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.decomposition import DiscreteFactor, node_sizes
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.unrolling import conditional_tables

# Words of the file formats. pgmpy's readers find them even at the end of a longer name.
_KEYWORD = re.compile(
    "(network|net|node|variable|probability|potential|property|table|default|type|discrete|data|states|class)$"
)


class Node(NamedTuple):
    """`table` has an axis for each parent, and then one for the node's own states."""

    name: Any
    parents: list[Any]
    states: list[str]
    table: Array


@dataclass(frozen=True, eq=False)
class Exported:
    """A network of another library, and the names that it uses.

    Attributes
    ----------
    nodes
        A row per node, parents first: its `name` and `period` in the model, its `kind` (`state`,
        `service` or `helper`), and the model's names of its `states`.
    """

    network: Any
    nodes: pd.DataFrame

    def __repr__(self) -> str:
        return f"Exported({type(self.network).__name__}, {len(self.nodes):,} nodes)"

    def node(self, name: object, period: int = 0, kind: str = "state") -> Any:
        """What the other library calls a firm's state, or its service level, in a period."""
        rows = self.nodes[(self.nodes["period"] == period) & (self.nodes["kind"] == kind)]
        found = rows.index[rows["name"] == str(name)]
        if not len(found):
            raise ModelError(f"{kind} in period {period}: {unknown('name', name, rows['name'])}")
        return found[0]


def identifiers(names: Iterable[str]) -> list[str]:
    """ASCII letters, digits and underscores, starting with a letter and distinct in any case."""
    taken: set[str] = set()
    safe = []
    for name in names:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"\W+", "_", plain).strip("_")
        stem = (stem if stem[:1].isalpha() else f"x{stem}") + "_" * bool(_KEYWORD.search(stem))
        candidate, number = stem, 1
        while candidate.lower() in taken:
            number += 1
            candidate = f"{stem}_{number}"
        taken.add(candidate.lower())
        safe.append(candidate)
    return safe


def compiled(source: Any, scenario: Any = None) -> tuple[Network, Query, dict[int, Array]]:
    """A model's or a DBN's network, its interventions, and any service tables by variable."""
    if isinstance(source, DBN | Network):
        network = source.compile() if isinstance(source, DBN) else source
        if network.potentials:
            raise OptionError("a network with potentials cannot be exported")
        if scenario is not None:
            raise OptionError("a general network takes no scenario")
        return network, Query(), {}
    case = Case(source, scenario)
    return case.network, case.query, dict(zip(case.served.tolist(), case.service, strict=True))


def unrolled_nodes(
    network: Network, query: Query, service: Mapping[int, Array]
) -> tuple[list[Node], pd.DataFrame]:
    """The nodes of all periods, and the table that maps their names. Observations are left out."""
    return named_nodes(
        network, conditional_tables(network, query), service, suffixed=network.periods > 1
    )


def named_nodes(
    network: Network,
    tables: Sequence[DiscreteFactor],
    service: Mapping[int, Array],
    *,
    suffixed: bool,
) -> tuple[list[Node], pd.DataFrame]:
    sizes, rows, helpers = node_sizes(tables), [], []
    entries: list[tuple[Any, Sequence[Any], Array]] = []
    for piece in tables:
        node = piece.scope[-1]
        helpers.append(piece)
        if node < 0:
            continue
        period, variable = divmod(node, len(network))
        name, states = network.names[variable], network.states[variable]
        for step, part in enumerate(helpers, start=1):
            own = part.scope[-1]
            labels = states if sizes[own] == len(states) else tuple(map(str, range(sizes[own])))
            rows.append(
                (
                    name if own >= 0 else f"{name} step {step}",
                    period,
                    "state" if own >= 0 else "helper",
                    labels,
                )
            )
            entries.append((own, part.scope[:-1], part.table))
        helpers = []
        if variable in service:
            rows.append((name, period, "service", LEVELS))
            entries.append((("service", node), [node], service[variable]))
    labels_of = [
        name + " service" * (kind == "service") + f" t{period}" * suffixed
        for name, period, kind, _ in rows
    ]
    name_of = dict(zip((key for key, _, _ in entries), identifiers(labels_of), strict=True))
    nodes = [
        Node(
            name_of[key],
            [name_of.get(parent, parent) for parent in parents],
            identifiers(row[-1]),
            np.array(table),
        )
        for (key, parents, table), row in zip(entries, rows, strict=True)
    ]
    index = pd.Index([node.name for node in nodes], name="node", dtype=object)
    return nodes, pd.DataFrame(rows, index, ["name", "period", "kind", "states"])
