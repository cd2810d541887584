"""Sampling 10,000 firms, against a SciPy loop, graph-tool and NDlib."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import ripple_prob as rp
from benchmarks import peers
from benchmarks.harness import Row, random_links, timed, times

FIRMS, LINKS, PERIODS, SAMPLES = 10_000, 30_000, 100, 10_240


def rate(updates_per_second: float) -> str:
    millions = updates_per_second / 1e6
    return f"{millions:,.0f} M/s" if millions >= 10 else f"{millions:.2g} M/s"


def against(work: str, ours: float, name: str, peer: float) -> Row:
    return Row(work, rate(ours), f"{name}: {rate(peer)}", times(ours / peer))


def _speed(model: rp.Model, threads: int = 1, **keywords: Any) -> tuple[float, Any]:
    def marginals(samples: int) -> Any:
        return rp.infer(
            model, engine="sampling", samples=samples, seed=1, threads=threads, **keywords
        ).marginals

    marginals(1024)
    spent, result = timed(lambda: marginals(SAMPLES), 2)
    return FIRMS * PERIODS * SAMPLES / spent, result


def run() -> Iterator[Row]:
    links, cells = random_links(FIRMS, LINKS), FIRMS * PERIODS
    settings: dict[str, Any] = peers.FIGURES | {"periods": PERIODS, "value": 1}
    model = rp.Model.from_tables(links, **settings)
    ours, marginals = _speed(model)
    loops = {
        replicas: timed(partial(peers.scipy_loop, links, PERIODS, replicas), 2)
        for replicas in (32, 64, 256)
    }
    loop = max(cells * replicas / spent for replicas, (spent, _) in loops.items())
    assert abs(loops[256][1].mean() - marginals["disrupted"].mean()) < 0.002, (
        "the peer solves another model"
    )
    yield against(
        f"Two states, {marginals['disrupted'].mean():.0%} of firms down", ours, "SciPy loop", loop
    )
    graph_tool = peers.graph_tool_seconds(links, PERIODS, 20)
    yield (
        against("The same", ours, "graph-tool", cells / graph_tool)
        if graph_tool
        else Row("The same", "skipped: no graph-tool")
    )
    yield against("The same", ours, "NDlib", cells / peers.ndlib_seconds(links, PERIODS))
    yield against("Two threads", _speed(model, threads=2)[0], "one thread", ours)

    second_sources = links.assign(part=np.arange(LINKS) % 2, buffer=np.arange(LINKS) % 3)
    keywords: Any
    rare: dict[str, Any] = settings | {"failure": 1e-6, "forward": 0.1, "backward": 0.02}
    for work, variant, keywords in (
        ("Three states", rp.Model.from_tables(links, **_three_states(settings)), {}),
        ("Second sources and buffers", rp.Model.from_tables(second_sources, **settings), {}),
        (
            "Rare disruptions (failure 1e-6, weak links)",
            rp.Model.from_tables(links, **rare),
            {},
        ),
        ("Evidence in period 10", model, {"evidence": {("7", 10): "disrupted"}}),
        ("Evidence in the last period", model, {"evidence": {("7", PERIODS - 1): "disrupted"}}),
    ):
        yield against(work, _speed(variant, **keywords)[0], "SciPy loop, two states", loop)


def _three_states(settings: dict[str, Any]) -> dict[str, Any]:
    kept = {name: value for name, value in settings.items() if name not in ("failure", "recovery")}
    return kept | {"transition": [[0.99, 0.006, 0.004], [0.55, 0.4, 0.05], [0.35, 0.3, 0.35]]}
