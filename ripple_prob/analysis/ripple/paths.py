"""The paths along which a disruption is likeliest to reach a firm."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm.inference import solve
from ripple_prob.pgm.network import Slice
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.settings import Options, Settings

if TYPE_CHECKING:
    import networkx as nx
    from plotly.graph_objects import Figure

MEANING = (
    "A path's score is the chance that a full outage at its start is passed along every link "
    "without pause: the product of each link's strength, the chance that the outage outlasts its "
    "stock, and the chance that its second sources fail as well. Second sources are taken as "
    "independent, so one that shares a cause is safer on paper than it is; the ranking has no "
    "such blind spot. A path's risk is its score times the chance per period that its first "
    "firm fails by itself."
)
_ANY_SOURCE = -1


@dataclass(frozen=True, eq=False, repr=False)
class Paths(Result):
    """The answer of `paths`.

    Attributes
    ----------
    paths
        A row per path, likeliest first: its `firms`, `score` and `delay` in periods. Without a
        source it also has `risk`, the score times the first firm's own chance of failing in a
        period, and is sorted by that.
    meaning
        What the score is.
    """

    paths: pd.DataFrame
    target: str
    source: str | None
    meaning: str = MEANING

    def summary(self, top: int = 10) -> Summary:
        title = f"Paths from {self.source or 'any firm'} to {self.target} {self._how()}"
        if self.paths.empty:
            hint = (
                "" if self.source else " from a firm that fails by itself; name one with --source"
            )
            return [f"{title}: none can carry a disruption{hint}."]
        return [Shown.of(title, self.paths.drop(columns="firms"), top), "", self.meaning]

    def plot(self) -> Figure:
        from ripple_prob import charts

        column = "score" if self.source else "risk"
        return charts.bars(self.paths[[column]], f"High-risk paths to {self.target}", column)


def paths(
    model: Model,
    target: object,
    *,
    source: object = None,
    top: int = 10,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Paths:
    """The `top` highest-scoring paths to `target`, from `source` or from any firm.

    Paths follow forward and backward pushes, with figures that change over time at their mean.
    """
    import networkx as nx

    case = Case(model, scenario, evidence, do)
    top, end = checks.whole(top, "top", 1, error=OptionError), case.model.position(target, "target")
    start = _ANY_SOURCE if source is None else case.model.position(source, "source")
    if start == end:
        raise OptionError("the source is the target; expected two different firms")
    graph, method = _push_graph(case, end, Settings.of(options))
    onsets = case.network.averaged(lambda part: part.rows[part.table_row, 1:].sum(axis=1))
    onsets = np.where(onsets > 0, onsets, (1 - case.figures.initial[:, 0]) / case.periods)
    onsets[[firm for (_, firm), state in case.query.forced.items() if state]] = 1
    for firm in [firm for firm in graph if firm != end and onsets[firm] > 0]:
        graph.add_edge(_ANY_SOURCE, firm, weight=-math.log(onsets[firm]))
    graph.add_node(start)
    found = (
        islice(nx.shortest_simple_paths(graph, start, end, "weight"), top)
        if nx.has_path(graph, start, end)
        else []
    )
    rows = []
    for firms in ([firm for firm in path if firm != _ANY_SOURCE] for path in found):
        links = [graph.edges[pair] for pair in pairwise(firms)]
        score = math.prod(link["chance"] for link in links)
        rows.append(
            {
                "path": " → ".join(case.names[firms]),
                "risk": score * onsets[firms[0]],
                "score": score,
                "score_stderr": score * sum(link["error"] for link in links),
                "delay": sum(link["delay"] for link in links),
                "firms": case.names[firms].tolist(),
            }
        )
    columns = ["path", "risk", "score", "score_stderr", "delay", "firms"]
    unused = ["risk"] * (source is not None) + ["score_stderr"] * method.exact
    table = pd.DataFrame(rows, columns=columns).drop(columns=unused).set_index("path")
    return Paths(method, table, case.names[end], None if source is None else case.names[start])


def _push_graph(case: Case, target: int, settings: Settings) -> tuple[nx.DiGraph, Method]:
    """The strongest push between each pair of firms that can reach the target."""
    import networkx as nx

    part, worst = case.network.slices[-1], len(case.states) - 1
    children = np.repeat(np.arange(len(case.names)), np.diff(part.cause_start))
    by_matrix = part.rows[np.maximum(part.cause_row, 0) + worst * (part.cause_row >= 0), 1:].sum(
        axis=1
    )
    strength = np.where(
        part.cause_row >= 0, by_matrix, case.network.averaged(lambda each: each.cause_strength)
    )
    # The last row of an own table is the one in which every parent is in the worst state.
    last_rows = part.table_row + (worst + 1) ** np.diff(part.parent_start) - 1
    chance = strength * part.rows[last_rows, 1:].sum(axis=1)[part.cause_parent] ** part.cause_window
    alongside, errors, method = _second_sources_fail(case, part, chance, settings)
    chance = chance * alongside
    graph = nx.DiGraph()
    graph.add_node(target)
    usable = np.flatnonzero((chance > 0) & case.network.ancestors(np.array([target]))[children])
    pushes = [
        (
            chance[c],
            int(part.cause_parent[c]),
            int(children[c]),
            int(part.cause_lag[c] + part.cause_window[c]),
            errors[c],
        )
        for c in usable
    ]
    for firm, table in case.figures.tables.items():  # a table's parent pushes by what it adds
        for place, (parent, lag) in enumerate(
            zip(table.parents[::-1], table.lags[::-1], strict=True)
        ):
            added = table.rows[0, 0] - table.rows[worst * (worst + 1) ** place, 0]
            pushes += (
                [(added / table.rows[0, 0], parent, firm, lag, 0.0)]
                if added > 0 and parent != firm
                else []
            )
    for odds, parent, child, delay, error in sorted(pushes):
        graph.add_edge(
            parent, child, weight=max(-math.log(odds), 0), chance=odds, delay=delay, error=error
        )
    return graph, method


def _second_sources_fail(
    case: Case, part: Slice, chance: Array, settings: Settings
) -> tuple[Array, Array, Method]:
    """Per cause: the chance that the rest of its group pushes too, and its relative error."""
    alongside, errors = np.ones(len(chance)), np.zeros(len(chance))
    if part.cause_closes.all():
        return alongside, errors, Method()
    posterior = solve(case.network, case.query, settings)
    risk = posterior.probabilities[:, :, 1:].sum(axis=2).mean(axis=0)
    spread = 0 * risk if posterior.errors is None else posterior.errors[:, :, 0].mean(axis=0)
    for group in np.split(np.arange(len(chance)), np.flatnonzero(part.cause_closes)[:-1] + 1):
        for cause in group if len(group) > 1 else ():
            others = group[group != cause]
            suppliers = part.cause_parent[others]
            alongside[cause] = np.prod(chance[others] * risk[suppliers])
            errors[cause] = np.sum(spread[suppliers] / np.maximum(risk[suppliers], 1e-300))
    return alongside, errors, posterior.method
