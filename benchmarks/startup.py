"""Start-up and a small whole run, against importing pandas, in seconds of processor time."""

from __future__ import annotations

import os
import resource
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.harness import Row, versus

_REPEATS = 7


def _seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _seconds(*arguments: str) -> float:
    # An installed package has its bytecode, and so must a checkout for the times to compare.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    before = _seconds_of_children()
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    return _seconds_of_children() - before


def _best(*arguments: str) -> float:
    return min(_seconds(*arguments) for _ in range(_REPEATS))


def run() -> Iterator[Row]:
    pandas = _best("-c", "import pandas")
    for command in ("--help", "infer example:ebike"):
        ours = _best("-m", "ripple_prob", *command.split())
        yield versus(f"`ripple-prob {command}`", ours, "`import pandas`", pandas)
    yield versus(
        "`import ripple_prob`", _best("-c", "import ripple_prob"), "`import pandas`", pandas
    )
