"""Refuse work that cannot fit in memory, before any of it is allocated."""

from __future__ import annotations

import os

from ripple_prob.errors import TooLargeError, byte_size


def machine_memory() -> float:
    """Bytes of physical memory."""
    try:
        return float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return 16e9


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Fail unless this machine has `needed` bytes."""
    if needed > machine_memory():
        raise TooLargeError(
            f"{what} would need {byte_size(needed)}, and this machine has "
            f"{byte_size(machine_memory())}; {remedy}"
        )


def require_room_for_marginals(variables: int, periods: int, states: int) -> None:
    """Fail unless the marginals, their errors and the tallies behind them fit."""
    needed = 3 * 8.0 * variables * periods * states
    what = f"an answer for {variables:,} nodes over {periods:,} periods"
    require_memory(needed, what, "use fewer `periods=`")
