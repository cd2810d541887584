"""What the interface algorithm carries from period to period, and the products that carry it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.decomposition import (
    Decomposer,
    DiscreteFactor,
    is_auxiliary,
    merge_small,
    node_of,
    node_sizes,
)
from ripple_prob.pgm.engines.exact.contraction import Contraction
from ripple_prob.pgm.engines.exact.ordering import order_by_beam
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell

# A family's factors are multiplied together up to this size; each one left is a pass over the
# message.
_MERGED_ENTRIES = 512
_MOST_BITS = 990  # keeps a count of entries within the range of a float
# A wider search pays only where the products take longer than the search.
_ENTRIES_PER_PATH_IN_BEAM = 4000
_WIDEST_BEAM = 200


class Interface:
    """The nodes that separate the past from the future, for some variables.

    After a period they are the variables in that period, in order, and then the earlier nodes
    that a later period still reads.

    Attributes
    ----------
    depths
        For each variable, how many of its latest periods are kept.
    entries
        The size of a message over the whole interface.
    """

    def __init__(self, network: Network, variables: Array) -> None:
        self.network = network
        self.variables: list[int] = variables.tolist()
        depths = np.clip(network.reach[variables], 1, network.periods)
        self.depths: list[int] = depths.tolist()
        bits = float(np.log2(network.sizes[variables]) @ depths)
        self.entries: float = 2.0 ** min(bits, _MOST_BITS)

    def after(self, period: int) -> dict[int, int]:
        """The nodes after a period, in the order of a message's axes, each with its size."""
        sizes = {}
        for lag in range(min(max(self.depths), period + 1)):
            for variable, depth in zip(self.variables, self.depths, strict=True):
                if lag < depth:
                    node = node_of(self.network, period - lag, variable)
                    sizes[node] = int(self.network.sizes[variable])
        return sizes


class Transition(NamedTuple):
    """One kind of period: its factors applied forward, and the same ones in reverse."""

    forward: Contraction
    backward: Contraction


def plan_transitions(interface: Interface, forced: Mapping[Cell, int]) -> list[Transition]:
    """The transition into each period. Periods with the same factors share one."""
    network = interface.network
    forced_in: dict[int, dict[int, int]] = defaultdict(dict)
    for (period, variable), state in forced.items():
        if variable in interface.variables:
            forced_in[period][variable] = state
    deepest = max(interface.depths)  # the interface grows until this period
    planned: dict[Hashable, Transition] = {}
    transitions = []
    for period in range(network.periods):
        interventions = frozenset(forced_in[period].items())
        kind = (network.slice_index(period), min(period, deepest), interventions)
        if kind not in planned:
            planned[kind] = _plan_transition(interface, period, forced_in[period])
        transitions.append(planned[kind])
    return transitions


def _plan_transition(interface: Interface, period: int, forced: Mapping[int, int]) -> Transition:
    before = interface.after(period - 1)
    after = interface.after(period)
    sizes = before | after
    incoming = list(before)
    outgoing = list(after)
    families = _families(interface, period, forced)
    scopes = [_variable_nodes(family) for family in families]
    order: Sequence[int] = range(len(families))
    if incoming:
        order = order_by_beam(scopes, sizes, incoming, outgoing, _beam_width(interface))
    # A node that leaves the interface unread still needs a factor, which sums it out.
    unread = set(incoming).difference(outgoing, *scopes)
    factors = [DiscreteFactor((node,), np.ones(sizes[node])) for node in sorted(unread)]
    for position in order:
        factors += families[position]
    sizes |= node_sizes(factors)
    return Transition(
        forward=Contraction(factors, incoming, outgoing, sizes),
        backward=Contraction(factors[::-1], outgoing, incoming, sizes),
    )


def _families(
    interface: Interface, period: int, forced: Mapping[int, int]
) -> list[list[DiscreteFactor]]:
    """The factors of each variable in one period, where `forced` holds some in a state."""
    network = interface.network
    decomposer = Decomposer(network)
    families = []
    for variable in interface.variables:
        if variable in forced:
            node = node_of(network, period, variable)
            size = network.sizes[variable]
            families.append([DiscreteFactor.point_mass(node, forced[variable], size)])
        else:
            chain = decomposer.family(period, variable, known={})
            families.append(merge_small(chain, _MERGED_ENTRIES, network.least_probability))
    return families


def _variable_nodes(family: Sequence[DiscreteFactor]) -> set[int]:
    return {node for node in node_sizes(family) if not is_auxiliary(node)}


def _beam_width(interface: Interface) -> int:
    entries = interface.entries * interface.network.periods
    return int(np.clip(entries / _ENTRIES_PER_PATH_IN_BEAM, 1, _WIDEST_BEAM))
