"""The paths along which a disruption is likeliest to reach a firm.

With minus the logarithm of each step's chance as its length, these are the k shortest loopless
paths. A step is *faint* if the sample cannot tell its chance from 0.

The graph has a node for each firm, and after those one for each firm's outages of known length,
at which a path can only begin.

References
----------
Yen (1971), Finding the k shortest loopless paths in a network.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import islice, pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.ripple.path_search import shortest_paths
from ripple_prob.analysis.ripple.path_steps import Estimate, Step, Steps
from ripple_prob.analysis.ripple.results.paths import Paths, meaning_of_scores
from ripple_prob.checks import Z_95, Array
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case, require_push_rule
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firm
from ripple_prob.model.scenario import Entries, OutageEntries, ScenarioLike
from ripple_prob.pgm.network import Slice
from ripple_prob.runtime.settings import Options, Settings

if TYPE_CHECKING:
    import networkx as nx

_ANY_SOURCE = -1  # a node with an edge to every firm that can fail by itself
_MOST_PASSED_OVER = 100  # paths too rare to rank, before the search gives up

_Pair: TypeAlias = tuple[int, int]


class _Path(NamedTuple):
    first_node: int
    firms: list[int]
    score: Estimate
    delay: int


@takes_history
def paths(
    model: Model,
    target: Firm,
    *,
    source: Firm | None = None,
    top: int = 10,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **options: Unpack[Options],
) -> Paths:
    """The `top` highest-scoring paths to `target`, from `source` or from any firm.

    Paths follow forward pushes, backward pushes and tables, with figures that change over time
    at their mean. A path that begins with one of `outages` is scored by that outage's own length.

    Parameters
    ----------
    model : Model
        The supply network.
    target : str
        The firm where the paths end.
    source : str, optional
        The firm where they start. Without one, each path's score is weighed by its first firm's
        chance of failing.
    top : int
        The most paths to find.
    scenario : Scenario or dict, optional
        Observations, interventions and changes to the model.
    evidence, do, outages : optional
        What was seen, what is forced and what is out, as in `Scenario`. They add to `scenario`.
    history : History or DataFrame, optional
        Reports as a table, which add to the evidence. See `infer`.
    **options
        `engine`, `samples`, `seed` and the other engine options of `infer`.

    Returns
    -------
    Paths

    Raises
    ------
    ModelError
        If the model has no such firm.
    OptionError
        If the source is the target, or `top` is under 1.

    References
    ----------
    Yen (1971), Finding the k shortest loopless paths in a network.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=6, failure=0.1, recovery=0.5)
    >>> model.add_link("mine", "mill", forward=0.5)
    >>> model.add_link("mill", "shop", forward=0.8)
    >>> rp.paths(model, "shop").paths["risk"].round(2).to_dict()
    {'mill → shop': 0.08, 'mine → mill → shop': 0.04}
    """
    require_push_rule(model, "the likeliest path", "infer shows which parts run out")
    case = Case(model, scenario, evidence, do, outages)
    top = checks.whole(top, "top", 1, error=OptionError)
    end = case.model.position(target, "target")
    start = _ANY_SOURCE if source is None else case.model.position(source, "source")
    if start == end:
        raise OptionError("the source is the target; expected two different firms")
    steps = Steps(case, Settings.of(options))
    onsets = _onset_chances(case)
    count = len(case.names)
    graph, faint = _step_graph(steps.towards(end), count)
    if source is None:
        origins = {node: onsets[node] for node in graph if node % count != end and onsets[node]}
    else:
        origins = dict.fromkeys(_first_nodes(case, steps, start), 1.0)
    first_node = _add_ends(graph, origins, end)

    found, passed_over = _best_paths(_likeliest_first(graph, first_node, end, count), top)
    pairs = _on_route(graph, faint, first_node, end)
    too_rare = list(dict.fromkeys(_name(case, [firm % count, child]) for firm, child in pairs))
    too_rare += [_name(case, path.firms) for path in passed_over]
    table = _path_table(case, found, onsets)
    if source is not None:
        table = table.drop(columns="risk")
    if steps.method.exact:
        table = table.drop(columns="score_stderr")
    return Paths(
        method=with_doubts(steps.method, case),
        paths=table,
        target=case.names[end],
        source=None if source is None else case.names[start],
        meaning=meaning_of_scores(too_rare),
        too_rare=too_rare,
    )


def _first_nodes(case: Case, steps: Steps, source: int) -> list[int]:
    """Where paths from a firm begin: at known outages of it or its links, and at the firm."""
    parameters = case.parameters
    known = len(case.names) + source
    if steps.known.holds(source):
        return [known]
    is_outbound = parameters.suppliers == source
    has_buffer = parameters.buffers[is_outbound].any()
    if is_outbound[list(case.outages.cuts)].any():
        return [known] if has_buffer and parameters.chainless[source] else [known, source]
    if has_buffer:
        remedy = ". It decides whether an outage outlasts stock, unless `outages=` gives its length"
        parameters.require_chains(np.array([source]), remedy)
    return [source]


def _onset_chances(case: Case) -> Array:
    """[node]: the chance per period of failing by itself; 1 if that is forced or known."""

    def leaving_the_best_state(part: Slice) -> Array:
        first_rows = part.table_row[: len(case.names)]
        return np.asarray(part.rows[first_rows, 1:].sum(axis=1))

    failing = case.network.averaged(leaving_the_best_state)
    starting_down = 1 - case.parameters.initial[:, 0]
    onsets = np.where(failing > 0, failing, starting_down / case.periods)
    for cell, state in case.query.forced.items():
        if state > 0 and cell not in case.outages.held:
            _, firm = cell
            onsets[firm] = 1
    return np.concatenate([onsets, np.ones_like(onsets)])


def _is_clear(estimate: Estimate) -> bool:
    """Whether the 95% interval lies above 0."""
    return estimate.chance > Z_95 * estimate.error


def _step_graph(steps: Iterable[Step], firm_count: int) -> tuple[nx.DiGraph, set[_Pair]]:
    """The likeliest clear step between each pair of firms, and the pairs with only faint ones.

    Every pair's firms are nodes of the graph.
    """
    import networkx as nx

    graph = nx.DiGraph()
    faint = set()
    # The last step of a pair stands: the likeliest, and of those the quickest.
    for step in sorted(steps, key=lambda each: (each.estimate.chance, -each.delay)):
        parent = step.parent + firm_count * step.is_known
        if _is_clear(step.estimate):
            weight = max(-math.log(step.estimate.chance), 0)
            graph.add_edge(parent, step.child, weight=weight, step=step)
        elif step.estimate.error > 0:
            graph.add_nodes_from([parent, step.child])
            faint.add((parent, step.child))
    return graph, {pair for pair in faint if not graph.has_edge(*pair)}


def _add_ends(graph: nx.DiGraph, origins: Mapping[int, float], end: int) -> int:
    """Put both ends of the search in the graph, and return the first. Origins have chances."""
    graph.add_nodes_from([end, *origins])
    if len(origins) == 1:
        return next(iter(origins))
    graph.add_node(_ANY_SOURCE)
    for node, chance in origins.items():
        graph.add_edge(_ANY_SOURCE, node, weight=-math.log(chance))
    return _ANY_SOURCE


def _on_route(graph: nx.DiGraph, faint: set[_Pair], start: int, end: int) -> list[_Pair]:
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


def _best_paths(candidates: Iterator[_Path], count: int) -> tuple[list[_Path], list[_Path]]:
    """The likeliest paths whose scores are clear of 0, and those passed over on the way."""
    found = []
    passed_over = []
    for path in islice(candidates, count + _MOST_PASSED_OVER):
        if _is_clear(path.score):
            found.append(path)
        else:
            passed_over.append(path)
        if len(found) == count:
            break
    return found, passed_over


def _likeliest_first(graph: nx.DiGraph, start: int, end: int, firm_count: int) -> Iterator[_Path]:
    """Every loopless path, by Yen's algorithm."""
    seen: set[tuple[int, ...]] = set()
    repeats = 0
    for path in shortest_paths(graph, start, end):
        nodes = [node for node in path if node != _ANY_SOURCE]
        firms = [node % firm_count for node in nodes]
        # A firm and its known outage are two nodes, so a route may come twice, or hold a loop.
        if tuple(firms) in seen or firms[0] in firms[1:]:
            repeats += 1
            if repeats > len(seen) + _MOST_PASSED_OVER:
                return
            continue
        seen.add(tuple(firms))
        steps = [graph.edges[pair]["step"] for pair in pairwise(nodes)]
        yield _Path(
            first_node=nodes[0],
            firms=firms,
            score=reduce(Estimate.times, (step.estimate for step in steps)),
            delay=sum(step.delay for step in steps),
        )


def _path_table(case: Case, found: list[_Path], onsets: Array) -> pd.DataFrame:
    rows = [
        {
            "path": _name(case, path.firms),
            "risk": path.score.chance * onsets[path.first_node],
            "score": path.score.chance,
            "score_stderr": path.score.error,
            "delay": path.delay,
            "firms": case.names[path.firms].tolist(),
        }
        for path in found
    ]
    columns = ["path", "risk", "score", "score_stderr", "delay", "firms"]
    return pd.DataFrame(rows, columns=columns).set_index("path")


def _name(case: Case, firms: Sequence[int]) -> str:
    return " → ".join(case.names[list(firms)])
