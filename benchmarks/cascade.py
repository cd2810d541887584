"""The compiled cascade against plain NetworkX, its growth, and the search for a recovery."""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd

import ripple_prob as rp
from benchmarks.harness import Row, seconds, timed, times, versus
from benchmarks.plain_cascade import plain_cascade
from ripple_prob.analysis.cascade.kernel import Work
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.simulator import Simulator, seeds_of

_SHARES = {"supplier": 375, "manufacturer": 18, "wholesaler": 16, "retailer": 591}  # of 1,000


def _network(firms: int) -> rp.Model:
    """By the law of `rp.networks.scale_free`, which takes minutes for 100,000 firms."""
    generator = np.random.default_rng(1)
    roles = np.repeat(list(_SHARES), [share * firms // 1000 for share in _SHARES.values()])
    arrivals = generator.permutation(firms).tolist()
    ends = [arrivals[0], arrivals[1], arrivals[1], arrivals[2]]  # a firm is here once for each link
    for firm in arrivals[3:]:
        partners: set[int] = set()
        while len(partners) < 2:
            partners.add(ends[generator.integers(len(ends))])
        for partner in sorted(partners):
            ends += [partner, firm]
    pairs = np.reshape(ends, (-1, 2))
    upstream = (roles[pairs[:, 0]] != roles[pairs[:, 1]]) & (pairs[:, 0] > pairs[:, 1])
    pairs[upstream] = pairs[upstream, ::-1]
    names = np.array([f"{role}_{number}" for number, role in enumerate(roles)])
    links = pd.DataFrame(names[pairs], columns=["supplier", "customer"])
    return rp.Model.from_tables(links, pd.DataFrame({"name": names, "role": roles}))


def _one_cascade(market: Market, samples: int) -> tuple[float, list[str], float]:
    simulator, first = Simulator(market), np.random.default_rng(1).random(market.count) < 0.12
    work = partial(
        simulator.sample, first, seeds_of(1, (), samples), Work.of(simulator.web), rounds=False
    )
    took, run = timed(work)
    return took / samples, market.names[first].tolist(), run.lfsn.mean()


def run() -> Iterator[Row]:
    model = _network(1000)
    market = Market(model, None)
    ours, failed, mean = _one_cascade(market, 2000)
    rivals: dict[str, list[str]] = {}
    for firm, rival in market.names[market.competitors]:
        rivals.setdefault(firm, []).append(rival)
    graph, luck = nx.DiGraph(market.names[market.links].tolist()), random.Random(1)
    loads = dict(zip(market.names, market.loads.tolist(), strict=True))
    plain = partial(
        plain_cascade,
        graph,
        loads,
        rivals,
        set(market.names[market.sources]),
        failed,
        market.rule,
        lambda _: luck.random() < 0.5,
    )
    peer, sizes = timed(lambda: [plain()[1] for _ in range(40)])
    assert abs(np.mean(sizes) - mean) <= 5 * np.std(sizes) / 40**0.5, "the two disagree"
    yield versus("One cascade, 1,000 firms, 12% down, one thread", ours, "NetworkX", peer / 40)
    for firms in (10_000, 100_000):
        took = _one_cascade(Market(_network(firms), None), 2_000_000 // firms)[0]
        yield Row(
            f"One cascade, {firms:,} firms",
            seconds(took),
            "1,000 firms",
            f"time {times(took / ours)}",
        )
    took, result = timed(partial(rp.recover, model, failed, 40, budgets=(), seed=1), 1)
    yield Row(
        (
            f"Memetic search, 1,000 firms, {result.convergence['evaluations'].iloc[-1]:,} "
            f"plans of 32 cascades"
        ),
        seconds(took),
    )
