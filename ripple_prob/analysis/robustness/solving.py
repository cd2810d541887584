"""Run the flow solver so that Ctrl-C stops it.

OR-Tools hears no signal and lets no other thread run, so a large flow gets a process of its own.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from typing import Any

from ripple_prob.analysis.robustness import solver
from ripple_prob.checks import Array
from ripple_prob.runtime.parallel import stop_if_cancelled

_MOST_ARCS_IN_PROCESS = 75_000  # these take a second or two at worst
_POLL_SECONDS = 0.1


def solve_interruptibly(tails: Array, *others: Any) -> tuple[str, Array]:
    """`solver.solve`, with the same arguments."""
    stop_if_cancelled()
    # A frozen program's executable is no interpreter.
    if len(tails) > _MOST_ARCS_IN_PROCESS and sys.executable and not hasattr(sys, "frozen"):
        # Where no process can be had, the answer is the same without one.
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return _solve_apart((tails, *others))
    return solver.solve(tails, *others)


def _solve_apart(arguments: tuple[Any, ...]) -> tuple[str, Array]:
    command = [sys.executable, "-P", solver.__file__]
    with tempfile.TemporaryFile() as question:
        pickle.dump(arguments, question)
        question.seek(0)
        with subprocess.Popen(
            command, stdin=question, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            try:
                status, carried = pickle.loads(_output_of(process))
            finally:
                process.kill()
    return status, carried


def _output_of(process: subprocess.Popen[bytes]) -> bytes:
    while True:
        stop_if_cancelled()
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=_POLL_SECONDS)[0]
