"""Random localised rewiring (Zhao, Scheibe, Blackhurst and Kumar, 2019)."""

from __future__ import annotations

from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.errors import OptionError
from ripple_prob.model.case import require_model
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.runtime.settings import Settings


def rewire(
    model: Model,
    probability: float,
    *,
    max_distance: float | None = None,
    max_hops: int | None = None,
    seed: int | None = None,
) -> Model:
    """A copy in which each link, with some probability, moves its end of higher degree.

    The new partner is drawn among the firms within `max_distance` (by coordinates) and
    `max_hops` (in the original network) that are not partners yet. Links between the same two
    firms move together, none is led into a supply node, and the number of links is kept. A
    link takes its capacity with it.
    """
    import networkx as nx
    from scipy.spatial import KDTree

    probability = checks.number(probability, "rewiring probability", 0, 1, OptionError)
    rewired, generator = (
        require_model(model).copy(),
        np.random.default_rng(Settings.of({"seed": seed}).seed),
    )
    parameters = Parameters(rewired)
    places: Any = None
    if max_distance is not None or {"x", "y"} <= rewired.firm_columns.attributes.keys():
        places = parameters.coordinates("a maximum distance")
    tree = None if max_distance is None else KDTree(places)
    radius = (
        None
        if max_distance is None
        else checks.number(max_distance, "max_distance", 0, error=OptionError)
    )
    hops = None if max_hops is None else checks.whole(max_hops, "max_hops", 1, error=OptionError)
    ends, costs = np.column_stack(rewired.link_ends), parameters.numbers("cost")
    firms, sources = np.flatnonzero(~parameters.hazards), parameters.holders("supply", "supplier")
    rows_of: dict[tuple[int, ...], list[int]] = {}
    for row in np.flatnonzero(~parameters.hazards[ends].any(axis=1)).tolist():
        rows_of.setdefault(tuple(sorted(ends[row].tolist())), []).append(row)
    original, graph = nx.Graph(list(rows_of)), nx.Graph(list(rows_of))
    for pair, rows in rows_of.items():
        if generator.random() >= probability:
            continue
        kept, dropped = sorted(pair, key=lambda firm: (graph.degree[firm], generator.random()))
        pool = firms if tree is None else np.sort(tree.query_ball_point(places[kept], radius))
        if hops is not None:
            pool = np.intersect1d(
                pool, list(nx.single_source_shortest_path_length(original, kept, hops))
            )
        receives = (ends[rows, 1] == dropped).any()
        pool = pool[
            ~np.isin(pool, [kept, *graph[kept]])
            & ~parameters.hazards[pool]
            & ~(sources[pool] & receives)
        ]
        if len(pool):
            partner = int(generator.choice(pool))
            graph.remove_edge(kept, dropped)
            graph.add_edge(kept, partner)
            ends[rows] = np.where(ends[rows] == dropped, partner, ends[rows])
            if (
                places is not None
                and (before := np.linalg.norm(places[kept] - places[dropped])) > 0
            ):
                costs[rows] *= np.linalg.norm(places[kept] - places[partner]) / before
    for column, moved in zip(rewired.link_ends, ends.T, strict=True):
        column[:] = moved
    if not np.isnan(costs).all():
        rewired.link_columns.column("numbers", "cost")[:] = costs
    rewired.replace_columns(rewired.firm_columns, rewired.link_columns)
    return rewired
