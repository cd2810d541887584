"""Timing, test networks and the rows that every benchmark yields."""

from __future__ import annotations

import json
import multiprocessing
import os
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ripple_prob as rp

_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print([time.perf_counter() - start, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])
"""


class Row(NamedTuple):
    work: str
    ours: str
    peer: str = ""
    ratio: str = ""


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The best of some runs, in seconds, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def traced(work: Callable[[], Any]) -> float:
    """The peak of the bytes that some work allocates."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run_process(command: list[str]) -> tuple[float, float]:
    """A command's seconds and peak resident bytes."""
    # A child starts with its parent's peak, so a small go-between does the measuring.
    return tuple(json.loads(subprocess.check_output([sys.executable, "-c", _MEASURE, *command])))


def confined(work: Callable[[], Any], most_bytes: int = 12 * 10**9, most_seconds: int = 40) -> Any:
    """The result of work in a process of its own or, as text, why there is none."""
    limit = (resource.RLIMIT_AS, (most_bytes, most_bytes))
    with multiprocessing.get_context("spawn").Pool(1, resource.setrlimit, limit) as pool:
        try:
            return pool.apply_async(work).get(most_seconds)
        except multiprocessing.TimeoutError:
            return f"no answer in {most_seconds} s"
        except Exception as error:
            if isinstance(error, MemoryError) or "bad_alloc" in str(error):
                return f"out of memory at {most_bytes / 1e9:.0f} GB"
            raise


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value < 1000 else f"{value:,.0f} s"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.2f}x"


def versus(work: str, ours: float, peer_name: str, peer: float) -> Row:
    return Row(work, seconds(ours), f"{peer_name}: {seconds(peer)}", times(peer / ours))


def random_links(firms: int, links: int, seed: int = 0) -> pd.DataFrame:
    """Distinct random links in which every firm takes part."""
    generator = np.random.default_rng(seed)
    ends = generator.integers(firms, size=(2 * links + 20, 2))
    ends[: firms - 1] = np.column_stack(
        [generator.integers(np.arange(1, firms)), np.arange(1, firms)]
    )
    ends = ends[ends[:, 0] != ends[:, 1]]
    _, firsts = np.unique(ends.min(axis=1) * firms + ends.max(axis=1), return_index=True)
    return pd.DataFrame(ends[np.sort(firsts)[:links]], columns=["supplier", "customer"])


def data_folder() -> Path | None:
    """The public data sets, which are not part of this repository."""
    folder = os.environ.get("RIPPLE_PROB_DATA")
    return Path(folder) if folder else None


def willems_chain(number: int, **settings: Any) -> rp.Model | None:
    """A chain of Willems (2008) under assumed probabilities, if the data is at hand."""
    folder = data_folder()
    assumed: dict[str, Any] = {
        "periods": 26,
        "forward": 0.3,
        "failure": 0.01,
        "recovery": 0.5,
        "value": 100,
    }
    return (
        None
        if folder is None
        else rp.load(folder / "willems" / f"{number}_links.csv", **assumed | settings)
    )


SKIPPED = "skipped: set RIPPLE_PROB_DATA"
