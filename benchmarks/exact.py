"""Exact inference on coupled firms, against pyAgrum and pgmpy."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import ripple_prob as rp
from benchmarks import peers
from benchmarks.harness import Row, confined, random_links, seconds, timed, traced, versus

_INITIAL = 0.1


def _ours(firms: int, periods: int, graph: int = 0, **options: Any) -> Any:
    links = random_links(firms, firms * 3 // 2, graph)
    model = rp.Model.from_tables(links, periods=periods, initial=_INITIAL, **peers.FIGURES)
    return lambda: (
        rp.infer(model, evidence={("0", periods - 1): 1}, engine="exact", **options).marginals
    )


def _peer(name: str, firms: int, periods: int, graph: int) -> tuple[float, Any]:
    build, solve = (getattr(peers, f"{name.lower()}_{step}") for step in ("network", "marginals"))
    network = build(peers.unrolled(random_links(firms, firms * 3 // 2, graph), periods, _INITIAL))
    return timed(partial(solve, network, {f"x0_{periods - 1}": 1}), 1)


def run() -> Iterator[Row]:
    _ours(3, 3)()
    trials = [("pyAgrum", 12, 20, graph) for graph in range(3)]
    for name, firms, periods, graph in [
        *trials,
        ("pyAgrum", 10, 20, 0),
        ("pgmpy", 12, 20, 0),
        ("pgmpy", 6, 8, 0),
    ]:
        spent, marginals = timed(_ours(firms, periods, graph))
        work = f"{firms} firms, {firms * 3 // 2} links both ways, {periods} periods (graph {graph})"
        outcome = confined(partial(_peer, name, firms, periods, graph))
        if isinstance(outcome, str):
            yield Row(work, seconds(spent), f"{name}: {outcome}")
            continue
        peer, answer = outcome
        np.testing.assert_allclose(
            marginals.loc[("1", periods - 2)], answer[f"x1_{periods - 2}"], atol=1e-9
        )
        yield versus(work, spent, name, peer)
    for firms, periods in ((12, 200), (16, 50), (18, 50), (20, 50), (24, 50)):
        work, label = (
            _ours(firms, periods, memory=2e9),
            f"{firms} firms, {periods} periods, within 2 GB",
        )
        try:
            spent, peak = timed(partial(traced, work), 1)
            yield Row(label, f"{seconds(spent)}, {peak / 1e6:,.0f} MB")
        except rp.TooLargeError:
            yield Row(label, "refused")
