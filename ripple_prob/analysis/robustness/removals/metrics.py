"""The four main metrics without each single element."""

from __future__ import annotations

import math

import numpy as np

from ripple_prob.analysis.robustness.remains import Metrics, Remains
from ripple_prob.analysis.robustness.removals.cuts import lfsn_without_each
from ripple_prob.analysis.robustness.removals.detours import Detours
from ripple_prob.analysis.robustness.removals.rerouting import Rerouting
from ripple_prob.checks import Array

_ALWAYS_EXACT = 2e8  # elements that carry something, times the size of the flow network


class Removals:
    """What remains of a network, measured once as `before`. Threads may share it."""

    def __init__(self, remains: Remains) -> None:
        topology = remains.topology
        firms = remains.firms
        links = topology.open_links(firms, remains.links)
        self._lfsn = lfsn_without_each(topology, firms, links)
        self._detours = Detours(topology, firms, links)
        self._flows = None if remains.flows is None else Rerouting(remains.flows, firms, links)
        self.before = Metrics(
            lfsn=topology.lfsn(firms, links),
            supply_path_length=topology.supply_path_length(firms, links),
            units_delivered=math.nan if self._flows is None else self._flows.units,
            delivery_cost=math.nan if self._flows is None else self._flows.average_cost,
        )

    def too_slow(self, elements: Array) -> Array:
        """A mask of those whose exact cost may take too long to find. On a small network, none."""
        if self._flows is None:
            return np.zeros(len(elements), dtype=bool)
        costly = self._flows.costly[elements]
        return np.asarray(costly & (costly.sum() * self._flows.size > _ALWAYS_EXACT))

    def exact_costs(self, elements: Array, most_steps: float) -> Array:
        """[element]: the cost per unit, in turn for as long as the steps last, and else NaN."""
        assert self._flows is not None
        found = self._flows.exactly(elements, most_steps)
        return np.where(found.finished, found.average_cost, math.nan)

    def without_each(self, elements: Array, *, rough: bool = False) -> Array:
        """[element, metric], in the order of `Metrics`. If `rough`, a cost may be too high."""
        units = costs = np.full(len(elements), math.nan)
        if self._flows is not None:
            reroute = self._flows.roughly if rough else self._flows.exactly
            units, costs, _ = reroute(elements)
        lengths = self._detours.without_each(elements)
        return np.column_stack([self._lfsn[elements], lengths, units, costs])
