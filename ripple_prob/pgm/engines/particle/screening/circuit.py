"""One cell's state as a function of which shock strikes, once all random numbers are known.

Each node knows the least and the most that it can be under any one shock. A gate whose result
follows from those is never made, so a walk can stop wherever nothing further back could matter.
Nodes come after their operands, and node `s` is the constant state `s`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.runtime.jit import helper, inlined

MOST_STATES = 15
STATE_BITS = 4  # a mapping holds what each state becomes, in so many bits each
STATE_MASK = 2**STATE_BITS - 1

# The columns of a node. `_RIGHT` is an operand, a mapping, or the number of a shock.
_KIND, _LEFT, _RIGHT, LEAST, MOST, _NEEDED = range(6)
_CONSTANT, _MAX, _MIN, _MAP, _SHOCK = range(5)
# The entries of `counts`.
NODES, OVERFLOWED, WORK, _STRIKERS = range(4)

_LANES = 63  # shocks that are played side by side; the last bit of a word has none
_NO_LANE = -1
_ALL = np.uint64(2**64 - 1)


class Circuit(NamedTuple):
    """Room for the circuit of one walk."""

    nodes: Array  # [node, column]
    counts: Array
    needed: Array  # the gates that the last node rests on, from it backwards
    planes: Array  # [node, plane]: a bit for each lane in which it is above that plane
    strikers: Array  # the shocks that it rests on
    outcomes: Array  # [striker]: the state that it gives the last node
    lane_of: Array  # [shock]: its place among the strikers

    @classmethod
    def empty(cls, room: int, states: int, shocks: int) -> Circuit:
        nodes = np.zeros((room, 6), np.int64)
        nodes[:states, LEAST] = nodes[:states, MOST] = np.arange(states)
        planes = np.zeros((room, states - 1), np.uint64)
        planes[:states] = (np.arange(states)[:, None] > np.arange(states - 1)) * _ALL
        return cls(
            nodes=nodes,
            counts=np.zeros(4, np.int64),
            needed=np.zeros(room, np.int64),
            planes=planes,
            strikers=np.zeros(shocks, np.int64),
            outcomes=np.zeros(shocks, np.int64),
            lane_of=np.full(shocks, _NO_LANE, np.int64),
        )


@inlined
def _gate(circuit: Circuit, kind: int, left: int, right: int, least: int, most: int) -> int:
    if least == most:
        return least
    node = circuit.counts[NODES]
    if node == len(circuit.nodes):
        circuit.counts[OVERFLOWED] = 1
        return left
    circuit.counts[NODES] += 1
    nodes = circuit.nodes
    nodes[node, _KIND] = kind
    nodes[node, _LEFT] = left
    nodes[node, _RIGHT] = right
    nodes[node, LEAST] = least
    nodes[node, MOST] = most
    return int(node)


@inlined
def worse(circuit: Circuit, left: int, right: int) -> int:
    nodes = circuit.nodes
    if left == right or nodes[left, LEAST] >= nodes[right, MOST]:
        return left
    if nodes[right, LEAST] >= nodes[left, MOST]:
        return right
    least = max(nodes[left, LEAST], nodes[right, LEAST])
    return _gate(circuit, _MAX, left, right, least, max(nodes[left, MOST], nodes[right, MOST]))


@inlined
def better(circuit: Circuit, left: int, right: int) -> int:
    nodes = circuit.nodes
    if left == right or nodes[left, MOST] <= nodes[right, LEAST]:
        return left
    if nodes[right, MOST] <= nodes[left, LEAST]:
        return right
    least = min(nodes[left, LEAST], nodes[right, LEAST])
    return _gate(circuit, _MIN, left, right, least, min(nodes[left, MOST], nodes[right, MOST]))


@inlined
def mapped(circuit: Circuit, node: int, mapping: int) -> int:
    least = MOST_STATES
    most = 0
    changes = False
    for state in range(circuit.nodes[node, LEAST], circuit.nodes[node, MOST] + 1):
        image = (mapping >> (STATE_BITS * state)) & STATE_MASK
        least = min(least, image)
        most = max(most, image)
        changes |= image != state
    return _gate(circuit, _MAP, node, mapping, least, most) if changes else node


@inlined
def struck(circuit: Circuit, node: int, shock: int, state: int) -> int:
    """`state` under that one shock, and `node` under any other."""
    least = min(circuit.nodes[node, LEAST], state)
    return _gate(circuit, _SHOCK, node, shock, least, max(circuit.nodes[node, MOST], state))


@helper
def solve(circuit: Circuit, last: int, state: int) -> tuple[int, int]:
    """How many `strikers` a gate has, and its state under none. It fills in their `outcomes`."""
    gates, only_worsens = _trace(circuit, last)
    strikers = circuit.counts[_STRIKERS]
    unshocked = circuit.nodes[last, LEAST]
    if only_worsens and state == circuit.planes.shape[1]:
        circuit.outcomes[:strikers] = state  # the worst state passes through every such gate
    else:
        for first in range(0, strikers, _LANES):
            _play(circuit, gates, first, state)
            for lane in range(min(_LANES, strikers - first)):
                circuit.outcomes[first + lane] = _state_in(circuit, last, lane)
        unshocked = _state_in(circuit, last, _LANES)
    for striker in range(strikers):
        circuit.lane_of[circuit.strikers[striker]] = _NO_LANE
    return strikers, unshocked


@inlined
def _trace(circuit: Circuit, last: int) -> tuple[int, bool]:
    """List the gates and shocks that `last` rests on; and whether all take the worse of two."""
    nodes = circuit.nodes
    nodes[last, _NEEDED] = 1
    gates = 0
    strikers = 0
    only_worsens = True
    for node in range(last, circuit.planes.shape[1], -1):
        if not nodes[node, _NEEDED]:
            continue
        nodes[node, _NEEDED] = 0
        circuit.needed[gates] = node
        gates += 1
        kind = nodes[node, _KIND]
        right = nodes[node, _RIGHT]
        nodes[nodes[node, _LEFT], _NEEDED] = 1
        if kind == _MAX or kind == _MIN:  # noqa: SIM109
            nodes[right, _NEEDED] = 1
        if kind == _MIN or kind == _MAP:  # noqa: SIM109
            only_worsens = False
        if kind == _SHOCK and circuit.lane_of[right] == _NO_LANE:
            circuit.lane_of[right] = strikers
            circuit.strikers[strikers] = right
            strikers += 1
    circuit.counts[_STRIKERS] = strikers
    circuit.counts[WORK] += gates
    return gates, only_worsens


@inlined
def _play(circuit: Circuit, gates: int, first: int, state: int) -> None:
    """Evaluate the needed gates, with a lane for each striker from `first` on."""
    nodes = circuit.nodes
    planes = circuit.planes
    for position in range(gates - 1, -1, -1):
        node = circuit.needed[position]
        kind = nodes[node, _KIND]
        left = nodes[node, _LEFT]
        right = nodes[node, _RIGHT]
        for plane in range(planes.shape[1]):
            bits = planes[left, plane]
            if kind == _MAX:
                bits |= planes[right, plane]
            elif kind == _MIN:
                bits &= planes[right, plane]
            elif kind == _MAP:
                bits = _mapped_above(planes, left, right, plane)
            elif 0 <= circuit.lane_of[right] - first < _LANES:
                lane = np.uint64(1) << np.uint64(circuit.lane_of[right] - first)
                bits = bits | lane if state > plane else bits & ~lane
            planes[node, plane] = bits
    circuit.counts[WORK] += gates // 2


@inlined
def _mapped_above(planes: Array, node: int, mapping: int, plane: int) -> np.uint64:
    """The lanes in which a mapping takes a node's state above `plane`."""
    bits = np.uint64(0)
    at_least = _ALL
    for state in range(planes.shape[1] + 1):
        above = planes[node, state] if state < planes.shape[1] else np.uint64(0)
        if (mapping >> (STATE_BITS * state)) & STATE_MASK > plane:
            bits |= at_least & ~above
        at_least = above
    return bits


@inlined
def _state_in(circuit: Circuit, node: int, lane: int) -> int:
    state = 0
    for plane in range(circuit.planes.shape[1]):
        state += (circuit.planes[node, plane] >> np.uint64(lane)) & np.uint64(1) != 0
    return state
