"""The paths along which a disruption is likeliest to reach a firm."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.ripple.path_steps import Estimate, Step, Steps
from ripple_prob.checks import Z_95
from ripple_prob.errors import OptionError, counted
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.runtime.settings import Options, Settings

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
_MOST_PASSED_OVER = 100  # paths too rare to rank, before the search gives up
_MOST_NAMED = 3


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
        What the score is, and what was left out.
    too_rare
        Links and paths that are left out because their sampled score is within 1.96 standard
        errors of 0. More samples, or the exact engine, would place them.
    """

    paths: pd.DataFrame
    target: str
    source: str | None
    meaning: str = MEANING
    too_rare: list[str] = field(default_factory=list)

    def summary(self, top: int = 10) -> Summary:
        title = f"Paths from {self.source or 'any firm'} to {self.target} {self._how()}"
        if self.paths.empty and self.too_rare:
            return [f"{title}: none can be ranked.", _left_out(self.too_rare)]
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

    Paths follow forward pushes, backward pushes and tables, with figures that change over time
    at their mean.
    """
    case = Case(model, scenario, evidence, do)
    top, end = checks.whole(top, "top", 1, error=OptionError), case.model.position(target, "target")
    start = _ANY_SOURCE if source is None else case.model.position(source, "source")
    if start == end:
        raise OptionError("the source is the target; expected two different firms")
    steps = Steps(case, Settings.of(options))
    graph, faint = _step_graph(steps.towards(end))
    graph.add_node(end)
    onsets = case.network.averaged(
        lambda part: part.rows[part.table_row[: len(case.names)], 1:].sum(axis=1)
    )
    onsets = np.where(onsets > 0, onsets, (1 - case.parameters.initial[:, 0]) / case.periods)
    onsets[[firm for (_, firm), state in case.query.forced.items() if state]] = 1
    for firm in [firm for firm in graph if firm != end and onsets[firm] > 0]:
        graph.add_edge(_ANY_SOURCE, firm, weight=-math.log(onsets[firm]))
    graph.add_node(start)
    too_rare = [" → ".join(case.names[list(pair)]) for pair in _on_route(graph, faint, start, end)]
    rows: list[dict[str, Any]] = []
    for firms in islice(_likeliest_first(graph, start, end), top + _MOST_PASSED_OVER):
        taken = [graph.edges[pair]["step"] for pair in pairwise(firms)]
        score = reduce(Estimate.times, (step.estimate for step in taken))
        name = " → ".join(case.names[firms])
        if not _is_clear(score):
            too_rare.append(name)
            continue
        rows.append(
            {
                "path": name,
                "risk": score.chance * onsets[firms[0]],
                "score": score.chance,
                "score_stderr": score.error,
                "delay": sum(step.delay for step in taken),
                "firms": case.names[firms].tolist(),
            }
        )
        if len(rows) == top:
            break
    columns = ["path", "risk", "score", "score_stderr", "delay", "firms"]
    table = pd.DataFrame(rows, columns=columns).set_index("path")
    if source is not None:
        table = table.drop(columns="risk")
    if steps.method.exact:
        table = table.drop(columns="score_stderr")
    return Paths(
        method=with_doubts(steps.method, case),
        paths=table,
        target=case.names[end],
        source=None if source is None else case.names[start],
        meaning=f"{MEANING} {_left_out(too_rare)}" if too_rare else MEANING,
        too_rare=too_rare,
    )


def _is_clear(estimate: Estimate) -> bool:
    """Whether the 95% interval lies above 0."""
    return estimate.chance > Z_95 * estimate.error


def _step_graph(steps: Iterable[Step]) -> tuple[nx.DiGraph, set[tuple[int, int]]]:
    """The likeliest clear step between each pair of firms, and the pairs with only faint ones.

    Every pair's firms are nodes of the graph.
    """
    import networkx as nx

    graph = nx.DiGraph()
    faint = set()
    # The last step of a pair stands: the likeliest, and of those the quickest.
    for step in sorted(steps, key=lambda each: (each.estimate.chance, -each.delay)):
        if _is_clear(step.estimate):
            weight = max(-math.log(step.estimate.chance), 0)
            graph.add_edge(step.parent, step.child, weight=weight, step=step)
        elif step.estimate.error > 0:
            graph.add_nodes_from([step.parent, step.child])
            faint.add((step.parent, step.child))
    return graph, {pair for pair in faint if not graph.has_edge(*pair)}


def _on_route(
    graph: nx.DiGraph, faint: set[tuple[int, int]], start: int, end: int
) -> list[tuple[int, int]]:
    """The faint pairs that lie between `start` and `end`."""
    import networkx as nx

    if not faint:
        return []
    whole = nx.DiGraph([*graph.edges, *faint])
    whole.add_nodes_from([start, end])
    whole.remove_edges_from([*whole.out_edges(end), *whole.in_edges(start)])
    reached = nx.descendants(whole, start) | {start}
    leading = nx.ancestors(whole, end) | {end}
    return sorted(
        (parent, child)
        for parent, child in faint
        if parent in reached and child in leading and whole.has_edge(parent, child)
    )


def _likeliest_first(graph: nx.DiGraph, start: int, end: int) -> Iterator[list[int]]:
    """The firms of each path (Yen's algorithm)."""
    import networkx as nx

    if nx.has_path(graph, start, end):
        for path in nx.shortest_simple_paths(graph, start, end, "weight"):
            yield [firm for firm in path if firm != _ANY_SOURCE]


def _left_out(too_rare: list[str]) -> str:
    named = "; ".join(too_rare[:_MOST_NAMED])
    more = "; ..." if len(too_rare) > _MOST_NAMED else ""
    return (
        f"The sample cannot tell the score of {counted(len(too_rare), 'route')} from 0, so no "
        f"path along them is ranked ({named}{more}); draw more samples (--samples)."
    )
