"""One flow against NetworkX, and the growth of all robustness metrics."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd

import ripple_prob as rp
from benchmarks.harness import Row, seconds, timed, times, traced, versus
from ripple_prob.analysis.robustness.remains import Remains


def _network(firms: int) -> rp.Model:
    roles = {"supplier": firms // 100, "distributor": firms // 20}
    fields = {
        "supplier": {"supply": 900},
        "distributor": {"throughput": 150, "extra_cost": 7},
        "retailer": {"demand": 10},
    }
    model = rp.networks.hierarchical(
        roles | {"retailer": firms - sum(roles.values())}, 2, by_role=fields, seed=1
    )
    links = model.links.assign(
        cost=np.random.default_rng(1).integers(1, 50, len(model.link_columns))
    )
    return rp.Model.from_tables(links, model.firms)


def networkx_flow(firms: pd.DataFrame, links: pd.DataFrame) -> tuple[float, float]:
    """Units and total cost, for whole numbers."""
    graph = nx.DiGraph()
    for name, row in firms.fillna({"supply": 0, "demand": 0}).iterrows():
        graph.add_edge("source", (name, "in"), capacity=int(row["supply"]))
        graph.add_edge((name, "in"), "sink", capacity=int(row["demand"]))
        limit = {} if pd.isna(row["throughput"]) else {"capacity": int(row["throughput"])}
        graph.add_edge((name, "in"), (name, "out"), **limit)
        if pd.notna(row["extra_cost"]):
            graph.add_edge((name, "in"), (name, "extra"), weight=int(row["extra_cost"]))
            graph.add_edge((name, "extra"), (name, "out"))
    graph.remove_edges_from([(a, b) for a, b, limit in graph.edges(data="capacity") if limit == 0])
    for supplier, customer, cost in links[["supplier", "customer", "cost"]].to_numpy():
        graph.add_edge((supplier, "out"), (customer, "in"), weight=int(cost))
    flow = nx.max_flow_min_cost(graph, "source", "sink")
    return sum(flow["source"].values()), nx.cost_of_flow(graph, flow)


def run() -> Iterator[Row]:
    model = _network(10_000)

    def solve() -> tuple[float, ...]:
        remains = Remains(model)
        flow = remains.flow(remains.firms, remains.links)
        assert flow is not None
        return flow[:2]

    (ours, optimum), (peer, theirs) = (
        timed(solve),
        timed(partial(networkx_flow, model.firms, model.links), 1),
    )
    assert optimum == theirs, "the optima differ"
    yield versus("One flow on 10,000 firms, the same optimum", ours, "NetworkX", peer)
    measured = []
    for network in (model, _network(100_000)):
        work = partial(rp.robustness, rp.Model.from_tables(network.links), seed=1)
        measured.append((timed(work)[0], traced(work)))
    (small, small_peak), (large, peak) = measured
    growth = f"time {times(large / small)}, memory {times(peak / small_peak)}"
    yield Row(
        "Topological metrics on 100,000 firms",
        f"{seconds(large)}, {peak / 1e6:.0f} MB",
        "10,000 firms",
        growth,
    )
