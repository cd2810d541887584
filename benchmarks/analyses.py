"""Ranking and sensitivity against separate runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import ripple_prob as rp
from benchmarks.harness import SKIPPED, Row, timed, versus, willems_chain

_RUN: dict[str, Any] = {"engine": "sampling", "seed": 1, "threads": 1}


def run() -> Iterator[Row]:
    large, medium = willems_chain(38), willems_chain(24)
    if large is None or medium is None:
        yield Row("Ranking and sensitivity", SKIPPED)
        return
    rp.rank(medium, samples=512, **_RUN)
    rp.sensitivity(medium, samples=512, **_RUN)
    ranking, _ = timed(lambda: rp.rank(large, samples=2048, **_RUN), 1)
    some = large.names[::45]
    separate, _ = timed(
        lambda: [rp.infer(large, do={(f, 0): 1}, samples=2048, **_RUN).teu for f in some], 1
    )
    work = "Rank all 2,025 stages of chain 38, 2,048 samples"
    yield versus(
        work,
        ranking,
        f"2,025 runs, scaled from {len(some)}",
        separate / len(some) * len(large.names),
    )
    gradient, result = timed(lambda: rp.sensitivity(medium, samples=20_480, **_RUN), 1)
    one, _ = timed(lambda: rp.infer(medium, samples=20_480, **_RUN).teu)
    count = len(result.parameters)
    yield versus(
        f"Sensitivity to {count:,} figures of chain 24, 20,480 samples",
        gradient,
        "a run for each, scaled from 1",
        one * count,
    )
