"""Refuse work that cannot fit in memory, before any of it is allocated."""

from __future__ import annotations

import os

from ripple_prob.errors import TooLargeError, byte_size

_ASSUMED_MEMORY = 16e9  # where the system does not say
_BYTES_PER_MARGINAL = 3 * 8.0  # a double each for the probability, its error and its tally


def machine_memory() -> float:
    """Bytes of physical memory."""
    try:
        return float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return _ASSUMED_MEMORY


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Fail unless this machine has `needed` bytes. The error names `what`, and the `remedy`."""
    available = machine_memory()
    if needed > available:
        raise TooLargeError(
            f"{what} would need {byte_size(needed)}, and this machine has "
            f"{byte_size(available)}; {remedy}"
        )


def require_room_for_marginals(variables: int, periods: int, states: int) -> None:
    """Fail unless the marginals, their errors and the tallies behind them fit."""
    require_memory(
        needed=_BYTES_PER_MARGINAL * variables * periods * states,
        what=f"an answer for {variables:,} nodes over {periods:,} periods",
        remedy="use fewer `periods=`",
    )
