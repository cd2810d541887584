"""One flow against NetworkX, the growth of all robustness metrics, and what to fortify."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd

import ripple_prob as rp
from benchmarks.harness import Row, seconds, timed, times, traced, versus
from benchmarks.large import FIRMS, hub_links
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


def hub_network(*, flows: bool, limits: bool = False, firms: int = FIRMS) -> rp.Model:
    """Firms without suppliers offer half as much again as those without customers want."""
    links = hub_links(firms)
    if not flows:
        return rp.Model.from_tables(links)
    generator = np.random.default_rng(1)
    names = np.arange(firms)
    sold = np.bincount(links["supplier"], minlength=firms)
    bought = np.bincount(links["customer"], minlength=firms)
    table = pd.DataFrame({"name": names})
    table["supply"] = np.where(bought == 0, generator.integers(1, 150, firms), np.nan)
    table["demand"] = np.where(sold == 0, generator.integers(1, 100, firms), np.nan)
    links["cost"] = generator.integers(100, 5000, len(links)) / 100
    if limits:
        table["throughput"] = generator.integers(5, 30, firms) * (sold + bought)
        table["extra_cost"] = np.where(generator.random(firms) < 0.3, 20, np.nan)
        links["capacity"] = generator.integers(10, 100, len(links))
    return rp.Model.from_tables(links, table)


def _fortify(case: str, model: rp.Model) -> Row:
    """Against solving again, which is timed once, and checks the worst firm's figures."""
    with warnings.catch_warnings(action="ignore", category=rp.RippleWarning):
        ours, result = timed(partial(rp.fortify, model), 1)
    tables = pd.concat([result.firms, result.links], ignore_index=True)
    bounds = int((~tables["cost_exact"]).sum()) if "cost_exact" in tables else 0
    remains = Remains(model)
    again, before = timed(partial(remains.metrics, remains.firms, remains.links), 1)
    worst = result.firms.iloc[0]
    after = remains.metrics(remains.parameters.names != worst.name, remains.links)
    lfsn, length, units, cost = np.subtract(after, before)
    found = worst[["lfsn_lost", "path_length_added", "units_lost"]].astype(float)
    assert np.allclose(found, [-lfsn, length, -units], equal_nan=True), "the figures differ"
    assert not worst["cost_added"] < cost - 1e-9, "the cost is below the least"
    work = f"`fortify`, {FIRMS:,} firms with hubs, {case}"
    if bounds:
        work += f"; {bounds:,} of {len(tables):,} costs are upper bounds"
    return versus(work, ours, "one solution for each, extrapolated", again * len(tables))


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
    rp.fortify(rp.example("retail"))  # loads the compiled code
    yield _fortify("no flows", hub_network(flows=False))
    yield _fortify("supply, demand and costs", hub_network(flows=True))
    yield _fortify("with throughputs and link capacities", hub_network(flows=True, limits=True))
