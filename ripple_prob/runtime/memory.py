"""Refuse work that cannot fit in memory, before any of it is allocated."""

from __future__ import annotations

import math
import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from ripple_prob.errors import TooLargeError, byte_size
from ripple_prob.runtime import cgroups

if sys.platform != "win32":
    import resource

_ASSUMED_MEMORY = 16e9  # where the system does not say
_BYTES_PER_MARGINAL = 3 * 8.0  # a double each for the probability, its error and its tally
_BYTES_PER_PERIOD = 150.0  # the totals of each, and their moments; measured


class _Limit(NamedTuple):
    size: float
    wording: str


def machine_memory() -> float:
    """Bytes that this process may use: the machine's, or less under a cgroup or an rlimit."""
    return _tightest_limit().size


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Fail unless this process may use `needed` bytes. The error names `what`, and the `remedy`."""
    limit = _tightest_limit()
    if needed > limit.size:
        available = limit.wording.format(byte_size(limit.size))
        raise TooLargeError(f"{what} would need {byte_size(needed)}, and {available}; {remedy}")


def require_room_for_marginals(variables: int, periods: int, states: int) -> None:
    """Fail unless the marginals, their errors and the tallies behind them fit."""
    require_memory(
        needed=(_BYTES_PER_MARGINAL * variables * states + _BYTES_PER_PERIOD) * periods,
        what=f"an answer for {variables:,} nodes over {periods:,} periods",
        remedy="use fewer `periods=`",
    )


def _tightest_limit() -> _Limit:
    return min(
        _Limit(_physical_memory(), "this machine has {}"),
        _Limit(cgroups.memory_limit(), "this process's container or cgroup allows {}"),
        _Limit(_left_by_rlimits(), "this process's memory limit (ulimit) leaves {}"),
    )


def _physical_memory() -> float:
    try:
        return float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return _ASSUMED_MEMORY


def _left_by_rlimits() -> float:
    """These limits count addresses, of which libraries and threads take a great many."""
    if sys.platform == "win32":
        return math.inf
    left = math.inf
    for kind, field in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            left = min(left, max(limit - _in_use(field), 1.0))
    return left


def _in_use(field: str) -> float:
    """Bytes, by Linux's account of this process; 0 on other systems."""
    try:
        status = Path("/proc/self/status").read_text("utf-8", "replace")
    except OSError:
        return 0.0
    found = re.search(rf"{field}:\s*(\d+) kB", status)
    return 1024.0 * int(found[1]) if found else 0.0
