"""The whole factorial design of Li et al. (2021), against the SciPy loop."""

from __future__ import annotations

from collections.abc import Iterator

import ripple_prob as rp
from benchmarks import peers
from benchmarks.harness import Row, random_links, timed, versus


def run() -> Iterator[Row]:
    links = random_links(121, 193)
    model = rp.Model.from_tables(links, periods=1001, initial=0.05)
    rp.study(model, {"forward": [0.2], "recovery": [0.2, 0.5]})
    loop = 27 * timed(lambda: peers.scipy_loop(links, 1001, 50))[0]
    for threads, runs in ((1, 50), (2, 50), (1, 512)):
        peer = loop if runs == 50 else 27 * timed(lambda: peers.scipy_loop(links, 1001, 512))[0]
        spent, _ = timed(lambda: rp.study(model, samples=runs, seed=1, threads=threads))  # noqa: B023
        work = (
            f"27 settings, {runs} runs, 1,000 steps, 121 firms, "
            f"with regressions; threads: {threads}"
        )
        yield versus(work, spent, "SciPy loop on one thread, sampling only", peer)
