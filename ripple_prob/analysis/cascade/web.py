"""A market as adjacency lists in flat arrays, for the compiled cascade.

Three numberings are used here and in the kernel:

- A *side* is `2 * firm` where a firm faces its suppliers, and `2 * firm + 1` where it faces its
  customers.
- A *pair* is a link, or a tie that a cascade might make. The links come first.
- An *arc* is a pair seen from the side that owns it: `2 * pair` from the supplier, and
  `2 * pair + 1` from the customer. So `arc ^ 1` is the same pair seen from the other end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.cascade.market import Market
from ripple_prob.checks import Array

STANDING = 2**31 - 1  # the round of failure of a firm that has not failed
END = -1  # of a list of arcs

# What has become of a possible tie.
OPEN = -1
REFUSED = 0
AGREED = 1
LINKED = 2  # agreed, and entered in the lists of arcs


class Web(NamedTuple):
    """What no cascade changes."""

    loads: Array  # [firm]: before any failure
    sources: Array  # the positions of the supply nodes
    link_count: int  # how many of the pairs are links
    owner: Array  # [arc]: its side
    weight: Array  # [arc]
    first_arc: Array  # [side]: the head of the list of its links' arcs
    next_arc: Array  # [arc]: the next in that list
    offer_start: Array  # [arc of a link, and one more]: where its offers begin
    offers: Array  # the arcs of the ties open to a link's other end, once its owner fails
    upper: float
    lower: float
    delay: int


class Work(NamedTuple):
    """Scratch for one thread, and afterwards the last cascade's loads and the ties that it drew."""

    # The state of the cascade.
    load: Array  # [firm]
    low_rounds: Array  # [firm]: how many it has spent below its lower bound
    shortfall: Array  # [side]: lost in this round, and not made up yet
    first_arc: Array  # [side]: as in `Web`, with the new ties
    next_arc: Array  # [arc]: likewise
    tie_state: Array  # [pair]: `OPEN`, `REFUSED`, `AGREED` or `LINKED`
    asked: Array  # [arc]: whether its owner is done asking for this tie

    # Lists, whose lengths the kernel keeps.
    just_failed: Array  # firms
    watched: Array  # firms that may be below their lower bound
    hit: Array  # sides with a shortfall
    requests: Array  # arcs along which load is asked for
    drawn: Array  # ties that have been decided

    # For sharing out spare capacity.
    spare: Array  # [firm]
    demanded: Array  # [firm]: the sum of the requests to it
    spare_in_reach: Array  # [side]: the sum over the firms that it asks
    amounts: Array  # [request]

    parent: Array  # [firm]: the forest of union-find

    @classmethod
    def of(cls, web: Web) -> Work:
        firms = len(web.loads)
        sides = 2 * firms
        arcs = len(web.owner)
        pairs = arcs // 2
        return cls(
            load=np.zeros(firms),
            low_rounds=np.zeros(firms, np.int32),
            shortfall=np.zeros(sides),
            first_arc=web.first_arc.copy(),
            next_arc=web.next_arc.copy(),
            tie_state=np.full(pairs, OPEN, np.int8),
            asked=np.zeros(arcs, bool),
            # The lists that are written before they are counted have one slot to spare.
            just_failed=np.zeros(firms + 1, np.int32),
            watched=np.zeros(firms, np.int32),
            hit=np.zeros(sides + 1, np.int32),
            requests=np.zeros(arcs + 1, np.int32),
            drawn=np.zeros(pairs, np.int32),
            spare=np.zeros(firms),
            demanded=np.zeros(firms),
            spare_in_reach=np.zeros(sides),
            amounts=np.zeros(arcs),
            parent=np.zeros(firms, np.int32),
        )


class _Offers(NamedTuple):
    """Each way in which a tie can come up, sorted by `lost_arc`."""

    lost_arc: Array  # [offer]: the link's arc whose owner must fail
    key: Array  # [offer]: the tie, as `supplier * firms + customer`


def lay_out(market: Market) -> tuple[Web, Array]:
    """A market's web, and its pairs as [pair, (supplier, customer)]."""
    link_owners = _owners(market.links)
    link_arcs = len(link_owners)
    offers = _offers(market, link_owners)
    tie_keys, tie_offered = np.unique(offers.key, return_inverse=True)
    ties = np.column_stack(np.divmod(tie_keys, market.count))
    pairs = np.vstack([market.links, ties])
    # The firm that asks has the same end of the tie as it had of the lost link.
    asking_end = (offers.lost_arc ^ 1) & 1
    offered_arcs = link_arcs + 2 * tie_offered + asking_end

    relative_loads = market.loads / market.loads.max()
    weights = relative_loads[pairs].prod(axis=1) ** market.rule.exponent
    first_arc, next_arc = _linked_lists(link_owners, sides=2 * market.count, arcs=2 * len(pairs))
    web = Web(
        loads=market.loads,
        sources=np.flatnonzero(market.sources),
        link_count=len(market.links),
        owner=_owners(pairs).astype(np.int32),
        weight=np.repeat(weights, 2),
        first_arc=first_arc,
        next_arc=next_arc,
        offer_start=np.searchsorted(offers.lost_arc, np.arange(link_arcs + 1)),
        offers=offered_arcs.astype(np.int32),
        upper=market.rule.upper,
        lower=market.rule.lower,
        delay=market.rule.delay,
    )
    return web, pairs


def _owners(pairs: Array) -> Array:
    """[arc]: a supplier's customer side, then the customer's supplier side, for each pair."""
    return np.asarray((2 * pairs + [1, 0]).ravel())


def _offers(market: Market, link_owners: Array) -> _Offers:
    """When an arc's owner fails, the other end may turn to each of the owner's competitors."""
    count = market.count
    firm_of_arc = link_owners >> 1
    first_rival = np.searchsorted(market.competitors[:, 0], np.arange(count + 1))
    rival_counts = np.diff(first_rival)[firm_of_arc]

    # One entry for each arc and each competitor of its owner.
    arcs = np.repeat(np.arange(len(link_owners)), rival_counts)
    first_entry = np.cumsum(rival_counts) - rival_counts
    nth_rival = np.arange(len(arcs)) - first_entry[arcs]
    rivals = market.competitors[first_rival[firm_of_arc[arcs]] + nth_rival, 1]
    askers = firm_of_arc[arcs ^ 1]

    customer_failed = arcs % 2 == 1
    keys = np.where(customer_failed, askers * count + rivals, rivals * count + askers)
    link_keys = market.links[:, 0] * count + market.links[:, 1]
    new = (rivals != askers) & ~np.isin(keys, link_keys)
    return _Offers(lost_arc=arcs[new], key=keys[new])


def _linked_lists(link_owners: Array, sides: int, arcs: int) -> tuple[Array, Array]:
    """`first_arc` and `next_arc`, which chain the links' arcs of each side in their order."""
    first_arc = np.full(sides, END, np.int32)
    linked_sides, heads = np.unique(link_owners, return_index=True)
    first_arc[linked_sides] = heads

    next_arc = np.full(arcs, END, np.int32)
    by_side = np.argsort(link_owners, kind="stable")
    earlier = by_side[:-1]
    later = by_side[1:]
    same_side = link_owners[earlier] == link_owners[later]
    next_arc[earlier[same_side]] = later[same_side]
    return first_arc, next_arc
