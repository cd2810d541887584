"""Timing, test networks and the rows that every benchmark yields."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ripple_prob as rp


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
