"""What the graph alone says of independence: d-separation, and Markov blankets.

Both are read off the network unrolled over its periods. A potential joins its variables as an
observed child would, so in a Markov network these are plain separation and neighbours.
An open decision is a child of what it observes.

References
----------
Lauritzen, Dawid, Larsen and Leimer (1990). Independence properties of directed Markov fields.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ScenarioError, shown
from ripple_prob.pgm.network import Network, Slice, adjacency, reachable
from ripple_prob.pgm.query import Cell
from ripple_prob.pgm.subjects import Findings, NamedCell, NamedCells, Net, Subject
from ripple_prob.pgm.surgery import run_entries
from ripple_prob.runtime.memory import require_memory

_BYTES_PER_ARC = 64


def d_separated(
    net: Net,
    first: NamedCells | Iterable[NamedCells],
    second: NamedCells | Iterable[NamedCells],
    given: NamedCells | Iterable[NamedCells] = (),
    *,
    evidence: Findings = None,
    do: Findings = None,
    scenario: Any = None,
) -> bool:
    """Whether the graph makes two sets of cells independent, once a third is known.

    Cells that are not separated may still be independent, by the numbers in the tables.

    Parameters
    ----------
    net : DBN, MarkovNetwork or Model
        Any network, or a supply model.
    first, second, given : cell or list of cells
        As the cells of `joint`. No cell may be in two of them.
    evidence, do, scenario : optional
        As in `joint`. A report of one sure state adds to `given`, and any other acts as an observed
        child of its cell. A forced cell is cut from its parents.

    Returns
    -------
    bool

    Raises
    ------
    ScenarioError
        If a cell is unknown, or is in two of the sets.

    References
    ----------
    Lauritzen, Dawid, Larsen and Leimer (1990). Independence properties of directed Markov fields.

    Examples
    --------
    Two causes are independent until their common effect is seen.

    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3, failure=0.1, recovery=0.5, forward=0.5)
    >>> model.add_link("mine", "plant")
    >>> model.add_link("mill", "plant")
    >>> rp.pgm.d_separated(model, ("mine", 1), ("mill", 1))
    True
    >>> rp.pgm.d_separated(model, ("mine", 1), ("mill", 1), given=("plant", 2))
    False
    """
    from scipy.sparse.csgraph import connected_components

    subject = Subject.of(net, evidence, do, scenario, deciding=True)
    network = subject.network
    named = {"first": first, "second": second, "given": given}
    left, right, known = (subject.cells(cells, place) for place, cells in named.items())
    listed = [*left, *right, *known]
    if len(set(listed)) < len(listed):
        repeated = subject.name_of(max(listed, key=listed.count))
        raise ScenarioError(f"{shown(repeated)} is in two of the sets, expected in one at most")
    reports = subject.query.likelihoods
    certain = [cell for cell, chances in reports.items() if np.count_nonzero(chances) == 1]

    parents, children = _arcs(subject)
    count = network.cells
    involved = _nodes(network, [*listed, *reports])
    is_ancestor = reachable(adjacency(count, children, parents), involved)
    # To marry a child's parents, join them all to one more node, which no evidence removes.
    married = is_ancestor[children]
    members = np.concatenate([parents[married], np.flatnonzero(is_ancestor)])
    families = np.concatenate([children[married], np.flatnonzero(is_ancestor)])
    is_open = ~np.isin(members, _nodes(network, [*known, *certain, *subject.query.forced]))
    moral = adjacency(2 * count, members[is_open], count + families[is_open])
    _, components = connected_components(moral, directed=False)
    shared = np.intersect1d(components[_nodes(network, left)], components[_nodes(network, right)])
    return len(shared) == 0


def markov_blanket(
    net: Net, cell: NamedCell, *, do: Findings = None, scenario: Any = None
) -> list[NamedCell]:
    """The cells that, once known, make one independent of all others.

    They are its parents, its children and their other parents; in a Markov network, its neighbours.

    Parameters
    ----------
    net : DBN, MarkovNetwork or Model
        Any network, or a supply model.
    cell : str or (str, int)
        A variable in period 0, or a variable and a period.
    do, scenario : optional
        As in `joint`. A forced cell is cut from its parents.

    Returns
    -------
    list
        In order of period. They are names in a network of one period, and else `(name, period)`.

    Raises
    ------
    ScenarioError
        If the cell is unknown, or stands for several.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3, failure=0.1, recovery=0.5, forward=0.5)
    >>> model.add_link("mine", "plant")
    >>> rp.pgm.markov_blanket(model, ("mine", 1))
    [('mine', 0), ('plant', 1), ('mine', 2), ('plant', 2)]
    """
    subject = Subject.of(net, None, do, scenario, deciding=True)
    network = subject.network
    cells = subject.cells(cell, "cell")
    if len(cells) != 1:
        raise ScenarioError(f"cell: found {shown(cell)}, expected one variable in one period")
    parents, children = _arcs(subject)
    is_visible = np.isin(np.arange(network.cells) % len(network), subject.visible)
    is_observed = np.isin(np.arange(network.cells) % len(network), network.potentials)
    # Users cannot know a hidden variable, so the blanket goes on beyond it.
    inside = _nodes(network, cells)
    while True:
        families = np.union1d(inside, children[np.isin(parents, inside)])
        blanket = np.setdiff1d(np.union1d(families, parents[np.isin(children, families)]), inside)
        unknown = blanket[~is_visible[blanket] & ~is_observed[blanket]]
        if len(unknown) == 0:
            break
        inside = np.union1d(inside, unknown)
    nodes = blanket[is_visible[blanket]].tolist()
    return [subject.name_of(divmod(node, len(network))) for node in nodes]


def _nodes(network: Network, cells: Iterable[Cell]) -> Array:
    return np.array(
        [period * len(network) + variable for period, variable in cells], dtype=np.int64
    )


def _arcs(subject: Subject) -> tuple[Array, Array]:
    """The parent and the child of each arc of the unrolled network, as nodes."""
    network = subject.network
    width = len(network)
    spans = [
        (start, stop, _lagged_arcs(part)) for start, stop, part in network.spans(network.periods)
    ]
    count = sum((stop - start) * len(arcs[0]) for start, stop, arcs in spans)
    require_memory(_BYTES_PER_ARC * count, "the unrolled graph", "use fewer `periods=`")
    all_parents = []
    all_children = []
    for start, stop, (parents, children, lags) in spans:
        periods = np.arange(start, stop)[:, None]
        exists = lags <= periods
        all_parents.append(((periods - lags) * width + parents)[exists])
        all_children.append((periods * width + children)[exists])
    for decision in network.decisions:
        for name, lag in decision.observes:
            taken = np.array([period for period in decision.periods if period >= lag], dtype=int)
            all_parents.append((taken - lag) * width + network.positions[name])
            all_children.append(taken * width + network.positions[decision.name])
    parents = np.concatenate(all_parents)
    children = np.concatenate(all_children)
    is_free = ~np.isin(children, _nodes(network, subject.query.forced))
    return parents[is_free], children[is_free]


def _lagged_arcs(time_slice: Slice) -> tuple[Array, Array, Array]:
    """Parent, child and lag, for every lag of a window. A push of strength 0 is no arc."""
    parents, children, shortest, longest = time_slice.arcs()
    can_push = (time_slice.cause_row >= 0) | (time_slice.cause_strength > 0)
    is_arc = np.concatenate([np.ones(len(time_slice.parent), dtype=bool), can_push])
    arcs, further = run_entries(np.where(is_arc, longest - shortest + 1, 0))
    return parents[arcs], children[arcs], shortest[arcs] + further
