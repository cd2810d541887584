"""The outages whose length a scenario states, as the links and tables that read them see them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from ripple_prob.model.case import Case


class KnownOutages:
    """A scenario's `outages`, and what it forces on firms that have no chain to recover by."""

    def __init__(self, case: Case) -> None:
        self._cuts = case.outages.cuts
        self._held: dict[int, dict[int, int]] = defaultdict(dict)
        for (period, firm), state in case.query.forced.items():
            if state and ((period, firm) in case.outages.held or case.parameters.chainless[firm]):
                self._held[firm][period] = state

    def __bool__(self) -> bool:
        return bool(self._held or self._cuts)

    def holds(self, firm: int) -> bool:
        return firm in self._held

    def exposures(self, firm: int, link: int | None, lag: int, buffer: int) -> dict[int, int]:
        """A reader's exposure to a firm, over a link if one is given, in each period that has any.

        It is the best state in the periods that the buffer covers.
        """
        states = dict(self._held.get(firm, {}))
        cut: Mapping[int, int] = {} if link is None else self._cuts.get(link, {})
        for period, state in cut.items():
            states[period] = max(state, states.get(period, 0))
        if buffer >= len(states):
            return {}
        exposures = {
            last + lag: min(states.get(period, 0) for period in range(last - buffer, last + 1))
            for last in states
        }
        return {period: state for period, state in exposures.items() if state}
