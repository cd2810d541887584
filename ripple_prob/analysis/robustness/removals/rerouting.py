"""The best flow without each firm and each link, by successive shortest paths from the best of all.

What a lost arc carried is sent from its tail to its head along the cheapest routes that have room.
A route through the return arc gives units up. Potentials keep every reduced cost from falling below
zero, so the flow stays the best. An element that carries nothing costs no search.

References
----------
Ahuja, Magnanti and Orlin (1993). Network Flows: Theory, Algorithms, and Applications.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.robustness.flow import NO_ARC, FlowNetwork
from ripple_prob.analysis.robustness.removals.lists import NONE, STEPS_PER_CALL
from ripple_prob.analysis.robustness.removals.residual import (
    BACKWARD,
    FORWARD,
    Residual,
    coarsened,
    residual_graph,
)
from ripple_prob.analysis.robustness.removals.routes import (
    RADIUS,
    REACHED,
    STEPS,
    Search,
    cheapest_route,
)
from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.parallel import stop_if_cancelled

_GRAINS_TO_A_COST = 25  # in a rough rerouting; the cost is the median one
# An element that takes more steps than this, as a hub does, starts again with a coarser grain.
_MOST_ROUGH_STEPS = 1e6
_COARSER = 4


class Rerouted(NamedTuple):
    """The flow without each of some elements. Arrays are [element]."""

    units: Array
    average_cost: Array  # NaN if nothing is delivered
    finished: Array  # a mask of those that have their figures


class _Tally(NamedTuple):
    """What the kernel finds, in whole units. Arrays are [element]."""

    delivered: Array
    added: Array  # to the total cost
    steps: Array


class _Changed(NamedTuple):
    """The darts, or the nodes, to put back once an element is done."""

    is_listed: Array
    listed: Array
    length: Array  # one number

    @classmethod
    def among(cls, count: int) -> _Changed:
        return cls(np.zeros(count, bool), np.empty(count, np.int32), np.zeros(1, np.int64))


class Rerouting:
    """The best flow, given masks of the `firms` that remain and of the open `links`.

    Attributes
    ----------
    units, average_cost
        Before any loss.
    size
        How many darts a search may have to look at.
    costly
        [element]: a mask of those for which a rough rerouting may cost more than the best.
    """

    def __init__(self, network: FlowNetwork, firms: Array, links: Array) -> None:
        solution = network.solution(firms.astype(float), links)
        self._graph = residual_graph(network, solution)
        self._scale = solution.scale
        self._cost = float(solution.carried @ network.costs)
        self.units = solution.delivered / solution.scale
        self.average_cost = self._cost / solution.delivered if solution.delivered else math.nan

        of_firms = network.arcs_of_firms()
        of_links = np.full((len(links), of_firms.shape[1]), NO_ARC)
        of_links[:, 0] = np.arange(len(links))
        arcs = np.vstack([of_firms, of_links])
        self._darts = np.where(arcs == NO_ARC, NONE, self._graph.dart_of_arc[arcs])
        self.size = len(self._graph.end)

        positive = network.whole_costs[network.whole_costs > 0]
        grain = int(np.median(positive)) // _GRAINS_TO_A_COST if len(positive) else 0
        coarser = min(_COARSER * grain, int(network.whole_costs.max()))
        self._rough = [coarsened(self._graph, each) for each in (grain, coarser) if grain > 1]
        self.costly = ((arcs != NO_ARC) & (solution.carried[arcs] > 0)).any(axis=1) & (grain > 1)

    def exactly(self, elements: Array, most_steps: float = math.inf) -> Rerouted:
        """Reroute for each element in turn, until `most_steps` are spent."""
        most_for_one = most_steps / 4  # or a hub would take them all
        return self._rerouted(self._graph, elements, most_steps, most_for_one)

    def roughly(self, elements: Array) -> Rerouted:
        """The units are still exact, and the cost is that of a flow near the best."""
        if not self._rough:
            return self.exactly(elements)
        fine, coarse = self._rough
        found = self._rerouted(fine, elements, math.inf, _MOST_ROUGH_STEPS)
        hubs = np.flatnonzero(~found.finished)
        if len(hubs):
            again = self._rerouted(coarse, elements[hubs], math.inf, math.inf)
            for figures, of_hubs in zip(found, again, strict=True):
                figures[hubs] = of_hubs
        return found

    def _rerouted(
        self, intact: Residual, elements: Array, most_steps: float, most_for_one: float
    ) -> Rerouted:
        graph = intact._replace(room=intact.room.copy(), potential=intact.potential.copy())
        search = Search.of(graph)
        darts = _Changed.among(len(graph.end))
        nodes = _Changed.among(len(graph.potential))
        lost = self._darts[elements]
        tally = _Tally(
            delivered=np.zeros(len(elements), np.int64),
            added=np.zeros(len(elements)),
            steps=np.zeros(len(elements), np.int64),
        )
        done = 0
        while done < len(elements) and tally.steps.sum() < most_steps:
            stop_if_cancelled()
            done = _reroute(intact, graph, search, darts, nodes, lost, done, most_for_one, tally)
        delivered = np.where(tally.delivered, tally.delivered, math.nan)
        return Rerouted(
            units=tally.delivered / self._scale,
            average_cost=(self._cost + tally.added) / delivered,
            finished=(np.arange(len(elements)) < done) & (tally.steps <= most_for_one),
        )


@kernel
def _reroute(
    intact: Residual,
    graph: Residual,
    search: Search,
    darts: _Changed,
    nodes: _Changed,
    lost: Array,
    done: int,
    most_for_one: float,
    tally: _Tally,
) -> int:
    """Go on filling the tally. Returns how many elements are done, or given up for their steps.

    `lost` is [element, 4]: the darts that close. It may stop amid an element, whose state is kept
    in `graph`.
    """
    steps = 0
    while done < len(lost) and steps < STEPS_PER_CALL:
        loaded = _close(graph, darts, lost[done])
        if loaded == NONE or tally.steps[done] > most_for_one:
            tally.delivered[done] = graph.room[BACKWARD, graph.dart_of_arc[-1]]
            tally.added[done] = _put_back(intact, graph, darts, nodes)
            done += 1
        else:
            tail = graph.end[graph.twin[loaded]]
            meeting = cheapest_route(graph, search, tail, graph.end[loaded])
            _divert(graph, search, darts, loaded, meeting)
            _shift_potentials(graph, search, nodes)
            taken = search.counters[FORWARD, STEPS] + search.counters[BACKWARD, STEPS]
            tally.steps[done] += taken
            steps += taken
    return done


@inlined
def _close(graph: Residual, darts: _Changed, lost: Array) -> int:
    """Let these darts take no more. Returns one that still carries something, or `NONE`."""
    loaded = NONE
    for dart in lost:
        if dart != NONE:
            _note(darts, min(dart, graph.twin[dart]))
            graph.room[FORWARD, dart] = 0
            graph.room[BACKWARD, graph.twin[dart]] = 0
            if graph.room[BACKWARD, dart] > 0:
                loaded = dart
    return loaded


@inlined
def _divert(graph: Residual, search: Search, darts: _Changed, loaded: int, meeting: int) -> None:
    """Move as much as fits from a dart to the route that was found."""
    amount = graph.room[BACKWARD, loaded]
    for side in range(2):
        dart = search.via[side, meeting]
        while dart != NONE:
            amount = min(amount, graph.room[side, dart])
            dart = search.via[side, graph.end[graph.twin[dart]]]
    _send(graph, darts, loaded, -amount)
    for side in range(2):
        dart = search.via[side, meeting]
        while dart != NONE:
            _send(graph, darts, dart, amount if side == FORWARD else -amount)
            dart = search.via[side, graph.end[graph.twin[dart]]]


@inlined
def _send(graph: Residual, darts: _Changed, dart: int, amount: int) -> None:
    twin = graph.twin[dart]
    _note(darts, min(dart, twin))
    graph.room[FORWARD, dart] -= amount
    graph.room[BACKWARD, twin] -= amount
    graph.room[FORWARD, twin] += amount
    graph.room[BACKWARD, dart] += amount


@inlined
def _shift_potentials(graph: Residual, search: Search, nodes: _Changed) -> None:
    """Make the route's reduced costs zero. Only nodes inside the two radii move."""
    for side in range(2):
        for at in range(search.counters[side, REACHED]):
            node = search.reached[side, at]
            inside = search.counters[side, RADIUS] - search.distance[side, node]
            if inside > 0:
                _note(nodes, node)
                graph.potential[node] += -inside if side == FORWARD else inside


@inlined
def _put_back(intact: Residual, graph: Residual, darts: _Changed, nodes: _Changed) -> float:
    """Undo all changes, and return what they added to the cost."""
    added = 0.0
    for at in range(darts.length[0]):
        dart = darts.listed[at]
        darts.is_listed[dart] = False
        twin = graph.twin[dart]
        # Closing takes room from the dart at an arc's tail, so the flow is read at its head.
        along = dart if graph.true_cost[dart] > 0 else twin
        more = graph.room[BACKWARD, along] - intact.room[BACKWARD, along]
        added += more * graph.true_cost[along]
        for side in range(2):
            graph.room[side, dart] = intact.room[side, dart]
            graph.room[side, twin] = intact.room[side, twin]
    darts.length[0] = 0
    for at in range(nodes.length[0]):
        node = nodes.listed[at]
        nodes.is_listed[node] = False
        graph.potential[node] = intact.potential[node]
    nodes.length[0] = 0
    return added


@inlined
def _note(changed: _Changed, index: int) -> None:
    if not changed.is_listed[index]:
        changed.is_listed[index] = True
        changed.listed[changed.length[0]] = index
        changed.length[0] += 1
