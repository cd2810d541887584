"""Start-up, against importing pandas."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from benchmarks.harness import Row, run_process, versus


def _best(*arguments: str) -> float:
    return min(run_process([sys.executable, *arguments])[0] for _ in range(7))


def run() -> Iterator[Row]:
    pandas = _best("-c", "import pandas")
    yield versus(
        "`ripple-prob --help`", _best("-m", "ripple_prob", "--help"), "`import pandas`", pandas
    )
    yield versus(
        "`import ripple_prob`", _best("-c", "import ripple_prob"), "`import pandas`", pandas
    )
