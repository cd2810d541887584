"""A market as adjacency lists in flat arrays, for the compiled cascade.

What a cascade reads together lies together, since on a large network memory sets the pace. Three
numberings are used here and in the kernel:

- A *side* is `2 * firm` where a firm faces its suppliers, and `2 * firm + 1` where it faces its
  customers.
- An *arc* is a link seen from the side that owns it. The arcs of a side are consecutive.
- A *tie* is a link that a cascade might make. They are numbered as the arcs first offer them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.analysis.cascade.market import Market
from ripple_prob.checks import Array

STANDING = 2**31 - 1  # the round of failure of a firm that has not failed
END = -1  # of a list of new arcs

# What has become of a tie.
OPEN = -1
REFUSED = 0
AGREED = 1
LINKED = 2  # agreed, and entered in the lists of new arcs

NEW_ARC = np.dtype([("other", np.int32), ("tie", np.int32), ("next", np.int32)])
OFFER = np.dtype([("rival", np.int32), ("tie", np.int32)])
REQUEST = np.dtype([("side", np.int32), ("giver", np.int32)])


class Web(NamedTuple):
    """What no cascade changes."""

    loads: Array  # [firm]: before any failure
    sources: Array  # the positions of the supply nodes
    links: Array  # [link, (supplier, customer)]
    arc_start: Array  # [side, and one more]: where its arcs begin
    other: Array  # [arc]: the side at its other end
    weight: Array  # [arc]
    offer_start: Array  # [arc, and one more]: where its offers begin
    offers: Array  # `OFFER`: the ties open to an arc's other end, once its owner fails
    tie_weight: Array  # [tie]
    tie_counter: Array  # [tie]: which of a seed's random numbers decides it
    upper: float
    lower: float
    delay: int


class Work(NamedTuple):
    """Scratch for one thread, and afterwards the last cascade's loads and the ties that it drew."""

    # The state of the cascade.
    load: Array  # [firm]
    low_rounds: Array  # [firm]: how many it has spent below its lower bound
    shortfall: Array  # [side]: lost in this round, and not made up yet
    first_new: Array  # [side]: the head of the list of its new arcs, the newest first
    new_arcs: Array  # `NEW_ARC`: two in a row for each tie that is linked
    tie_state: Array  # [tie]: `OPEN`, `REFUSED`, `AGREED` or `LINKED`
    asked: Array  # [tie, parity of a side]: whether that end is done asking for it

    # Lists, whose lengths the kernel keeps.
    just_failed: Array  # firms
    watched: Array  # firms that may be below their lower bound
    hit: Array  # sides with a shortfall
    requests: Array  # `REQUEST`: a side that asks for load, and the firm that it asks
    request_ties: Array  # the tie of each, where they go to competitors
    drawn: Array  # ties that have been decided

    # For sharing out spare capacity.
    spare: Array  # [request]: what its giver had to spare before any was granted
    demanded: Array  # [firm]: the sum of the requests to it
    spare_in_reach: Array  # [side]: the sum over the firms that it asks
    amounts: Array  # [request]

    parent: Array  # [firm]: the forest of union-find

    @classmethod
    def of(cls, web: Web) -> Work:
        firms = len(web.loads)
        sides = 2 * firms
        ties = len(web.tie_weight)
        requests = max(len(web.other) + 2 * ties, len(web.offers))
        return cls(
            load=np.zeros(firms),
            low_rounds=np.zeros(firms, np.int32),
            shortfall=np.zeros(sides),
            first_new=np.full(sides, END, np.int32),
            new_arcs=np.empty(2 * ties, NEW_ARC),
            tie_state=np.full(ties, OPEN, np.int8),
            asked=np.zeros((ties, 2), bool),
            # The lists that are written before they are counted have one slot to spare.
            just_failed=np.zeros(firms + 1, np.int32),
            watched=np.zeros(firms + 1, np.int32),
            hit=np.zeros(sides + 1, np.int32),
            requests=np.empty(requests + 1, REQUEST),
            request_ties=np.empty(len(web.offers) + 1, np.int32),
            drawn=np.empty(ties + 1, np.int32),
            spare=np.empty(requests),
            demanded=np.zeros(firms),
            spare_in_reach=np.zeros(sides),
            amounts=np.empty(requests),
            parent=np.zeros(firms, np.int32),
        )


class _Offers(NamedTuple):
    """Each way in which a tie can come up, sorted by `lost_arc`. Arrays are [offer]."""

    lost_arc: Array  # the arc whose owner must fail
    rival: Array  # the owner's competitor
    key: Array  # the tie, as `supplier * firms + customer`


def lay_out(market: Market) -> Web:
    """A market's web."""
    # A link joins its supplier's customer side and its customer's supplier side.
    link_sides = (2 * market.links + [1, 0]).ravel()
    by_side = np.argsort(link_sides, kind="stable")
    owners = link_sides[by_side]
    others = link_sides[by_side ^ 1]

    found = _offers(market, owners, others)
    ties_offered, tie_keys = pd.factorize(found.key)
    offers = np.empty(len(ties_offered), OFFER)
    offers["rival"] = found.rival
    offers["tie"] = ties_offered
    # Random numbers are counted over the links, and then the ties in the order of their ends.
    tie_counter = len(market.links) + tie_keys.argsort().argsort()

    relative_loads = market.loads / market.loads.max()

    def weights(firms: Array, partners: Array) -> Array:
        return np.asarray(
            (relative_loads[firms] * relative_loads[partners]) ** market.rule.exponent
        )

    return Web(
        loads=market.loads,
        sources=np.flatnonzero(market.sources),
        links=market.links.astype(np.int32),
        arc_start=_starts(owners, 2 * market.count),
        other=others.astype(np.int32),
        weight=weights(owners >> 1, others >> 1),
        offer_start=_starts(found.lost_arc, len(owners)),
        offers=offers,
        tie_weight=weights(*np.divmod(tie_keys, market.count)),
        tie_counter=tie_counter.astype(np.int32),
        upper=market.rule.upper,
        lower=market.rule.lower,
        delay=market.rule.delay,
    )


def _starts(owners: Array, count: int) -> Array:
    """[owner, and one more]: where its entries begin among the sorted `owners`."""
    return np.searchsorted(owners, np.arange(count + 1)).astype(np.int32)


def _offers(market: Market, owners: Array, others: Array) -> _Offers:
    """When an arc's owner fails, the other end may turn to each of the owner's competitors."""
    count = market.count
    firm_of_arc = owners >> 1
    first_rival = _starts(market.competitors[:, 0], count)
    rival_counts = np.diff(first_rival)[firm_of_arc]

    # One entry for each arc and each competitor of its owner.
    arcs = np.repeat(np.arange(len(owners)), rival_counts)
    first_entry = np.cumsum(rival_counts) - rival_counts
    nth_rival = np.arange(len(arcs)) - first_entry[arcs]
    rivals = market.competitors[first_rival[firm_of_arc[arcs]] + nth_rival, 1]
    askers = others[arcs] >> 1

    customer_failed = owners[arcs] % 2 == 0
    keys = np.where(customer_failed, askers * count + rivals, rivals * count + askers)
    link_keys = market.links[:, 0] * count + market.links[:, 1]
    new = (rivals != askers) & ~np.isin(keys, link_keys)
    return _Offers(lost_arc=arcs[new], rival=rivals[new], key=keys[new])
