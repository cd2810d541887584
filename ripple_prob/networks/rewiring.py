"""Random localised rewiring.

References
----------
Zhao, Scheibe, Blackhurst and Kumar (2019), Supply chain network robustness against disruptions:
topological analysis, measurement, and optimization.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.case import require_model
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.ranged_values import shared
from ripple_prob.model.ranges import scaled
from ripple_prob.runtime.settings import Settings

_Pair: TypeAlias = tuple[int, int]
"""Two firms that are linked either way, the lower position first."""


def rewire(
    model: Model,
    probability: float,
    *,
    max_distance: float | None = None,
    max_hops: int | None = None,
    seed: int | None = None,
) -> Model:
    """A copy in which each link, with some probability, moves its end of higher degree.

    The new partner is drawn among the firms in reach that are not partners yet. Links between the
    same two firms move together, none is led into a supply node, and the number of links is kept.
    A link takes its capacity with it, and its `cost` is scaled by its change in length.

    Parameters
    ----------
    model
        The network to start from. It is left unchanged.
    probability
        The chance that a link moves.
    max_distance
        How far away the new partner may be, by the firms' attributes `x` and `y`.
    max_hops
        How many links away it may be, in the original network.
    seed
        Fixes the random numbers.

    Returns
    -------
    Model

    Raises
    ------
    ModelError
        If `max_distance` is given and the firms have no coordinates.

    References
    ----------
    Zhao, Scheibe, Blackhurst and Kumar (2019), Supply chain network robustness against
    disruptions: topological analysis, measurement, and optimization.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> before = rp.networks.scale_free(100, seed=1)
    >>> after = rp.networks.rewire(before, 0.5, max_hops=2, seed=1)
    >>> len(before.links), len(after.links), after.links.equals(before.links)
    (196, 196, False)
    """
    probability = checks.number(probability, "rewiring probability", 0, 1, OptionError)
    rewired = require_model(model).copy()
    random = np.random.default_rng(Settings.of({"seed": seed}).seed)
    links = _MovableLinks(rewired, max_distance, max_hops)
    for pair, rows in links.rows_by_pair.items():
        if random.random() >= probability:
            continue
        # The random number breaks a tie in degree.
        kept, dropped = sorted(pair, key=lambda firm: (links.degree(firm), random.random()))
        candidates = links.candidates(rows, kept, dropped)
        if len(candidates):
            links.move(rows, kept, dropped, partner=int(random.choice(candidates)))
    links.write_to(rewired)
    return rewired


class _MovableLinks:
    """A model's links while they are rewired. Those of hazards never move."""

    def __init__(self, model: Model, max_distance: float | None, max_hops: int | None) -> None:
        import networkx as nx

        parameters = Parameters(model)
        self._places: Array | None = None  # [firm, (x, y)]
        if max_distance is not None or {"x", "y"} <= model.firm_columns.attributes.keys():
            self._places = parameters.coordinates("a maximum distance")
        self._is_hazard = parameters.hazards
        self._ends = np.column_stack(model.link_ends)  # [link, (supplier, customer)]
        self.rows_by_pair = _rows_by_pair(self._ends, self._is_hazard)
        self._reach = _Reach(
            len(model.names), self.rows_by_pair, self._places, max_distance, max_hops
        )
        self._costs = parameters.numbers("cost")
        self._is_supply_node = parameters.holders("supply", "supplier")
        self._graph = nx.Graph(list(self.rows_by_pair))

    def degree(self, firm: int) -> int:
        return int(self._graph.degree[firm])

    def candidates(self, rows: list[int], kept: int, dropped: int) -> Array:
        """The firms that could take the place of `dropped` in these links."""
        pool = self._reach.around(kept)
        unusable = np.isin(pool, [kept, *self._graph[kept]]) | self._is_hazard[pool]
        is_customer = (self._ends[rows, 1] == dropped).any()
        if is_customer:
            unusable |= self._is_supply_node[pool]
        return np.asarray(pool[~unusable])

    def move(self, rows: list[int], kept: int, dropped: int, partner: int) -> None:
        self._graph.remove_edge(kept, dropped)
        self._graph.add_edge(kept, partner)
        self._ends[rows] = np.where(self._ends[rows] == dropped, partner, self._ends[rows])
        if self._places is None:
            return
        old_length = np.linalg.norm(self._places[kept] - self._places[dropped])
        new_length = np.linalg.norm(self._places[kept] - self._places[partner])
        if old_length > 0:
            self._costs[rows] *= new_length / old_length

    def write_to(self, model: Model) -> None:
        for column, moved in zip(model.link_ends, self._ends.T, strict=True):
            column[:] = moved
        if "cost" in model.defaults:  # its copies in the links stay one unknown
            model.defaults["cost"] = shared(model.defaults["cost"], "cost")
        ranges = self._ranges_of_costs(model)
        if not np.isnan(self._costs).all():
            model.link_columns.column("numbers", "cost")[:] = self._costs
        for row, guess in ranges.items():
            model.link_columns.assign(row, {"cost": guess})
        model.replace_columns(model.firm_columns, model.link_columns)  # drops the old look-ups

    def _ranges_of_costs(self, model: Model) -> dict[int, float]:
        """By link: its range, stretched as its mean was."""
        ranges = {}
        for row in np.flatnonzero(Parameters(model).ranged("cost")).tolist():
            guess = model.link_columns.get(row, "cost") or model.defaults["cost"]
            ranges[row] = scaled(guess, float(self._costs[row]) / guess)
        return ranges


def _rows_by_pair(ends: Array, is_hazard: Array) -> dict[_Pair, list[int]]:
    """The links between each pair of firms, without those of hazards."""
    rows: dict[_Pair, list[int]] = {}
    between_firms = ~is_hazard[ends].any(axis=1)
    for row in np.flatnonzero(between_firms).tolist():
        lower, higher = sorted(ends[row].tolist())
        rows.setdefault((lower, higher), []).append(row)
    return rows


class _Reach:
    """Which firms are near a firm, by distance and by hops in the original network."""

    def __init__(
        self,
        count: int,
        pairs: Iterable[_Pair],
        places: Array | None,
        max_distance: float | None,
        max_hops: int | None,
    ) -> None:
        import networkx as nx
        from scipy.spatial import KDTree

        self._everyone = np.arange(count)
        self._original = nx.Graph(list(pairs))
        self._tree = None
        if max_distance is not None:
            self._radius = checks.number(max_distance, "max_distance", 0, error=OptionError)
            self._tree = KDTree(places)
        self._hops = None
        if max_hops is not None:
            self._hops = checks.whole(max_hops, "max_hops", 1, error=OptionError)

    def around(self, firm: int) -> Array:
        import networkx as nx

        near = self._everyone
        if self._tree is not None:
            near = np.sort(self._tree.query_ball_point(self._tree.data[firm], self._radius))
        if self._hops is not None:
            hops = nx.single_source_shortest_path_length(self._original, firm, self._hops)
            near = np.intersect1d(near, list(hops))
        return near
