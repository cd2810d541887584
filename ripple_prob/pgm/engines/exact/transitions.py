"""What the interface algorithm carries from period to period, and the products that carry it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.decomposition import (
    Decomposer,
    DiscreteFactor,
    count_factors,
    is_auxiliary,
    merge_small,
    node_of,
    node_sizes,
)
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.contraction import Contraction
from ripple_prob.pgm.engines.exact.ordering import order_by_beam
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Cell
from ripple_prob.runtime.parallel import stop_if_cancelled

# A family's factors are multiplied together up to this size; each one left is a pass over the
# message.
_MERGED_ENTRIES = 512
_MOST_BITS = 990  # keeps a count of entries within the range of a float
# A wider search pays only where the products take longer than the search.
_ENTRIES_PER_PATH_IN_BEAM = 50_000
_WIDEST_BEAM = 200
_SECONDS_PER_KIND = 1e-4
_SECONDS_PER_EXTENSION = 7e-7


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
        depths = np.minimum(np.maximum(network.reach[variables], 1), network.periods)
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


class PeriodKind(NamedTuple):
    """What periods that share a transition have in common."""

    time_slice: int
    depth: int
    forced: frozenset[tuple[int, int]]  # variables with their states


def period_kinds(interface: Interface, forced: Mapping[Cell, int]) -> list[PeriodKind]:
    network = interface.network
    members = set(interface.variables)
    forced_in: dict[int, dict[int, int]] = defaultdict(dict)
    for (period, variable), state in forced.items():
        if variable in members:
            forced_in[period][variable] = state
    deepest = max(interface.depths)  # the interface grows until this period
    kinds: list[PeriodKind] = []
    for position, (start, stop, _) in enumerate(network.spans(network.periods)):
        kinds += [PeriodKind(position, deepest, frozenset())] * (stop - start)
    for period in {*range(deepest), *forced_in}.intersection(range(network.periods)):
        held = frozenset(forced_in[period].items())
        kinds[period] = PeriodKind(kinds[period].time_slice, min(period, deepest), held)
    return kinds


def seconds_to_plan(interface: Interface, kinds: Sequence[PeriodKind]) -> float:
    """An estimate for `plan_transitions`."""
    network = interface.network
    factors = count_factors(network, np.array(interface.variables), network.periods)
    uses = Counter(kinds).values()
    paths = sum(_beam_width(interface.entries * count) for count in uses)
    return (
        len(uses) * (_SECONDS_PER_KIND + factors / network.periods * cost.SECONDS_TO_PLAN_FACTOR)
        + paths * len(interface.variables) ** 2 * _SECONDS_PER_EXTENSION
    )


def plan_transitions(interface: Interface, kinds: Sequence[PeriodKind]) -> list[Contraction]:
    """The transition into each period. Periods of one kind share one."""
    uses = Counter(kinds)
    planned: dict[PeriodKind, Contraction] = {}
    for period, kind in enumerate(kinds):
        if kind not in planned:
            stop_if_cancelled()
            planned[kind] = _plan_transition(interface, period, dict(kind.forced), uses[kind])
    return [planned[kind] for kind in kinds]


def _plan_transition(
    interface: Interface, period: int, forced: Mapping[int, int], uses: int
) -> Contraction:
    before = interface.after(period - 1)
    after = interface.after(period)
    sizes = before | after
    incoming = tuple(before)
    outgoing = tuple(after)
    families = _families(interface, period, forced)
    scopes = tuple(_variable_nodes(family) for family in families)
    order: Sequence[int] = range(len(families))
    if incoming:
        width = _beam_width(interface.entries * uses)
        order = order_by_beam(scopes, tuple(sizes.items()), incoming, outgoing, width)
    # A node that leaves the interface unread still needs a factor, which sums it out.
    unread = set(incoming).difference(outgoing, *scopes)
    factors = [DiscreteFactor((node,), np.ones(sizes[node])) for node in sorted(unread)]
    for position in order:
        factors += families[position]
    return Contraction(factors, incoming, outgoing, sizes | node_sizes(factors), uses)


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


def _variable_nodes(family: Sequence[DiscreteFactor]) -> frozenset[int]:
    return frozenset(node for factor in family for node in factor.scope if not is_auxiliary(node))


def _beam_width(entries: float) -> int:
    """For a transition whose messages have this many entries in all."""
    return int(min(max(entries / _ENTRIES_PER_PATH_IN_BEAM, 1), _WIDEST_BEAM))
