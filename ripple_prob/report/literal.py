"""The papers' rules written out plainly, for the casebooks' cross-checks.

Nothing here shares code with the analyses that it checks. Graphs are those of `to_networkx`.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array

from ripple_prob.checks import Array

if TYPE_CHECKING:
    import networkx as nx

_COST_UNITS = 10**9  # the network simplex is exact on whole numbers


def lfsn(graph: nx.DiGraph) -> int:
    """The largest weakly connected component that holds a supplier."""
    import networkx as nx

    suppliers = _of_role(graph, "supplier")
    components = nx.weakly_connected_components(graph)
    return max((len(firms) for firms in components if firms & suppliers), default=0)


def supply_path_length(graph: nx.DiGraph, weight: str = "none") -> float:
    """From the nearest supplier to the retailers that it reaches. Without a weight, in hops."""
    import networkx as nx

    reached = nx.multi_source_dijkstra_path_length(graph, _of_role(graph, "supplier"), None, weight)
    return float(np.mean([reached[firm] for firm in _of_role(graph, "retailer") & set(reached)]))


def best_flow(graph: nx.DiGraph) -> tuple[float, float]:
    """The most units that can be delivered, and their least cost per unit."""
    import networkx as nx

    flows = nx.DiGraph()
    for firm, fields in graph.nodes(data=True):
        flows.add_edge("source", (firm, "in"), capacity=int(fields.get("supply", 0)))
        flows.add_edge((firm, "in"), "sink", capacity=int(fields.get("demand", 0)))
        flows.add_edge((firm, "in"), (firm, "out"), capacity=int(fields["throughput"]))
        extra_cost = round(fields["extra_cost"] * _COST_UNITS)
        flows.add_edge((firm, "in"), (firm, "extra"), weight=extra_cost)
        flows.add_edge((firm, "extra"), (firm, "out"))
    for supplier, customer, cost in graph.edges(data="cost"):
        flows.add_edge((supplier, "out"), (customer, "in"), weight=round(cost * _COST_UNITS))
    best = nx.max_flow_min_cost(flows, "source", "sink")
    units = sum(best["source"].values())
    return units, nx.cost_of_flow(flows, best) / _COST_UNITS / units


def downtime(
    forward: Array,
    backward: Array,
    recovery: float,
    *,
    initial: float,
    steady: range,
    runs: int,
    generator: np.random.Generator,
) -> Array:
    """[firm, run]: the share of the `steady` periods spent down, by Li et al.'s eqs. 3.1 and 3.2.

    The rates are [supplier, customer], and 0 where there is no link.
    """
    log_escape = csr_array(np.log1p(-forward).T + np.log1p(-backward))  # [firm, neighbour]
    down = generator.random((len(forward), runs)) < initial
    periods_down = np.zeros(down.shape)
    for period in range(1, steady.stop):
        healthy = np.exp(log_escape @ down) * np.where(down, recovery, 1)
        down = generator.random(down.shape) >= healthy
        if period in steady:
            periods_down += down
    return periods_down / len(steady)


def underload_cascade(
    graph: nx.DiGraph,
    first_loads: Mapping[str, float],
    first: Iterable[str],
    *,
    lower: float,
    upper: float,
    exponent: float,
) -> set[str]:
    """The firms that fail under Li et al.'s rule of 2024, if no new tie is made."""
    loads = dict(first_loads)
    sides = (graph.pred, graph.succ)
    fresh = set(first)
    failed: set[str] = set()
    while fresh:
        short: dict[tuple[str, int], float] = defaultdict(float)  # by firm and side
        for firm, side in itertools.product(fresh, (0, 1)):
            partners = set(sides[side][firm]) - failed
            weights = {other: first_loads[other] ** exponent for other in partners}
            for other in partners - fresh:
                short[other, 1 - side] += loads[firm] * weights[other] / sum(weights.values())
        failed |= fresh
        for firm in {firm for firm, _ in short}:
            lost = short[firm, 0] + short[firm, 1]
            if lost > loads[firm]:
                short[firm, 0] *= loads[firm] / lost
                short[firm, 1] *= loads[firm] / lost
        spare = {firm: upper * first_loads[firm] - loads[firm] for firm in set(graph) - failed}
        offers = _offers(sides, short, spare)
        for giver, offered in offers.items():
            scale = spare[giver] / max(spare[giver], sum(offered.values()))
            for taker, amount in offered.items():
                short[taker] -= scale * amount
                loads[giver] += scale * amount
        for (firm, _), amount in short.items():
            loads[firm] -= amount
        fresh = {firm for firm in spare if loads[firm] < lower * first_loads[firm]}
    return failed


def _offers(
    sides: Sequence[Mapping[str, Iterable[str]]],
    short: Mapping[tuple[str, int], float],
    spare: Mapping[str, float],
) -> dict[str, dict[tuple[str, int], float]]:
    """By giver: its part of each shortfall, in proportion to the partners' spare capacity."""
    offers: dict[str, dict[tuple[str, int], float]] = defaultdict(dict)
    for (firm, side), amount in short.items():
        givers = [other for other in sides[side][firm] if spare.get(other, 0) > 0]
        total = sum(spare[giver] for giver in givers)
        for giver in givers:
            offers[giver][firm, side] = min(amount, total) * spare[giver] / total
    return offers


def sourcing_costs(
    suppliers: Iterable[Mapping[str, Any]], buyer: Mapping[str, float], horizon: int, scale: float
) -> dict[str, float]:
    """The terms of Brusset et al.'s eq. 4.3, for suppliers that ship at capacity."""
    costs = {"price and risk": 0.0, "fixed": 0.0, "mismatch": 0.0, "holding": 0.0}
    gaps = np.full(horizon + 1, -buyer["demand"])
    for supplier in suppliers:
        costs["fixed"] += supplier["fixed_cost"]
        infected = supplier["infected"]
        infection = supplier.get("infection_rate", 0)
        for arrival in range(supplier["lead_time"], horizon + 1):
            units = supplier["productivity"] * (1 - infected)
            risk = math.exp(-scale * (1 - infection) * (1 - infected) / supplier["exposure"])
            costs["price and risk"] += units * (supplier["price"] + risk)
            gaps[arrival] += units
            infected += (infection * (1 - infected) - supplier.get("recovery_rate", 0)) * infected
    costs["mismatch"] = buyer["mismatch_penalty"] * float(np.square(gaps).sum())
    costs["holding"] = buyer["holding_cost"] * float(np.maximum(gaps, 0).sum())
    return costs


def _of_role(graph: nx.DiGraph, role: str) -> set[str]:
    return {firm for firm, own in graph.nodes(data="role") if own == role}
