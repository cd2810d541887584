"""A million firms, and growth at ten times the firms, periods and samples."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import ripple_prob as rp
from benchmarks import peers
from benchmarks.harness import Row, random_links, run_process, seconds, timed, times, traced
from benchmarks.sampling import against


def run() -> Iterator[Row]:
    yield from _growth()
    firms = 1_000_000
    periods = 52
    samples = 512
    links = random_links(firms, 3 * firms)
    model = rp.Model.from_tables(links, periods=periods, value=1, **peers.FIGURES)
    ours, _ = timed(lambda: rp.infer(model, samples=samples, seed=1, threads=1).marginals.shape, 1)
    loop, _ = timed(lambda: peers.scipy_loop(links, periods, 32), 1)
    cells = firms * periods
    yield against(
        "1,000,000 firms, 3,000,000 links, 52 periods",
        cells * samples / ours,
        "SciPy loop",
        cells * 32 / loop,
    )
    with tempfile.TemporaryDirectory() as folder:
        ("firm " + links.astype(str)).to_csv(path := Path(folder) / "links.csv", index=False)
        flags = [f"--{name}={value}" for name, value in peers.FIGURES.items()]
        command = [
            sys.executable,
            "-m",
            "ripple_prob",
            "infer",
            str(path),
            "--periods=52",
            "--value=1",
            *flags,
        ]
        spent, peak = run_process([*command, "--samples=1024"])
    yield Row(
        "The same from CSV to answer, 1,024 samples, two threads",
        f"{seconds(spent)}, {peak / 1e9:.2f} GB",
    )


def _growth() -> Iterator[Row]:
    def measure(firms: int = 10_000, periods: int = 50, samples: int = 2048) -> tuple[float, float]:
        model = rp.Model.from_tables(
            random_links(firms, 3 * firms), periods=periods, **peers.FIGURES
        )

        def work() -> None:
            rp.infer(model, engine="sampling", samples=samples, seed=1, threads=1)

        return timed(work, 2)[0], traced(work)

    base = measure()
    yield Row(
        "10,000 firms, 50 periods, 2,048 samples", f"{seconds(base[0])}, {base[1] / 1e6:.0f} MB"
    )
    for name, size in (("firms", 100_000), ("periods", 500), ("samples", 20_480)):
        spent, peak = measure(**{name: size})
        yield Row(
            f"Ten times the {name}",
            f"{seconds(spent)}, {peak / 1e6:.0f} MB",
            "the first row",
            f"time {times(spent / base[0])}, memory {times(peak / base[1])}",
        )
