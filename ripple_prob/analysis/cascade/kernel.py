"""One cascade, compiled. Within a round all firms act on the same figures, so order is no matter.

A *side* is `2 * firm` for a firm's suppliers and `2 * firm + 1` for its customers. An *arc* is a
link or a possible tie seen from one side, and `arc ^ 1` is the same one seen from the other end.
The links' arcs come first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined, kernel

STANDING, OPEN = 2**31 - 1, -1
_SLACK = 1e-9  # keeps rounding from deciding a firm that sits exactly on a bound


class Web(NamedTuple):
    loads: Array
    sources: Array
    link_arcs: int
    owner: Array  # per arc, its side
    weight: Array
    first_arc: Array  # per side, the head of a list of its links' arcs
    next_arc: Array
    offer_start: Array  # per link arc, the ties open to its other end once its owner fails
    offers: Array
    upper: float
    lower: float
    delay: int


class Work(NamedTuple):
    """Scratch, and afterwards the last cascade's loads and the ties that it put to chance."""

    load: Array
    first_arc: Array
    next_arc: Array
    spare: Array
    asked: Array
    short: Array
    within_reach: Array
    low_rounds: Array
    root: Array
    fresh: Array
    watched: Array
    hit: Array
    requests: Array
    amounts: Array
    stamp: Array
    agreed: Array
    drawn: Array

    @classmethod
    def of(cls, web: Web) -> Work:
        firms, arcs = len(web.loads), len(web.owner)
        reals = [np.zeros(size) for size in (firms, firms, 2 * firms, 2 * firms)]
        # The lists that are written before they are counted have one slot to spare.
        lists = [
            np.zeros(size, np.int32)
            for size in (firms, firms, firms + 1, firms, 2 * firms + 1, arcs + 1)
        ]
        ties = [
            np.zeros(arcs),
            np.zeros(arcs, np.int32),
            np.full(arcs // 2, OPEN, np.int8),
            np.zeros(arcs // 2, np.int32),
        ]
        return cls._make(
            [np.zeros(firms), web.first_arc.copy(), web.next_arc.copy(), *reals, *lists, *ties]
        )


@kernel
def run_cascades(
    web: Web,
    work: Work,
    first: Array,
    seeds: Array,
    chance: float,
    fixed: Array,
    last_round: int,
    rounds: Array,
    sizes: Array,
) -> int:
    """Fill each sample's rounds of failure and LFSN. Returns how many ties the last one drew.

    `first` has a row for each sample or one for all, and `rounds` likewise. A tie is decided by
    `fixed` unless that is `OPEN`.
    """
    drawn = 0
    for sample in range(len(seeds)):
        failed_in, start = rounds[sample % len(rounds)], first[sample % len(first)]
        fresh = watched = drawn = 0
        for firm in range(len(web.loads)):
            work.load[firm], work.low_rounds[firm] = web.loads[firm], 0
            work.first_arc[2 * firm] = web.first_arc[2 * firm]
            work.first_arc[2 * firm + 1] = web.first_arc[2 * firm + 1]
            failed_in[firm] = 0 if start[firm] else STANDING
            work.fresh[fresh] = firm
            fresh += start[firm]
        now = 0
        while fresh + watched > 0 and now < last_round:
            now += 1
            hit = _spread_losses(web, work, failed_in, fresh, now)
            _share(web, work, _ask_partners(web, work, failed_in, hit))
            requests, drawn = _ask_competitors(
                web, work, failed_in, fresh, now, seeds[sample], chance, fixed, drawn
            )
            _share(web, work, requests)
            _tie(web, work, requests)
            fresh, watched = _settle(web, work, failed_in, hit, watched, now)
        sizes[sample] = _lfsn(web, work, failed_in, drawn)
        if drawn == 0 and len(first) == 1 and len(rounds) == 1:  # chance has no say
            for later in range(sample, len(seeds)):
                sizes[later] = sizes[sample]
            break
        for at in range(drawn):
            tie = work.drawn[at]
            work.agreed[tie], work.stamp[2 * tie], work.stamp[2 * tie + 1] = OPEN, 0, 0
    return drawn


@inlined
def _spread_losses(web: Web, work: Work, failed_in: Array, fresh: int, now: int) -> int:
    """Split each newly failed firm's load over its suppliers, and again over its customers."""
    hit = 0
    for at in range(2 * fresh):
        firm = work.fresh[at >> 1]
        side, total = 2 * firm + (at & 1), 0.0
        arc = work.first_arc[side]
        while arc >= 0:
            total += web.weight[arc] * (failed_in[web.owner[arc ^ 1] >> 1] >= now - 1)
            arc = work.next_arc[arc]
        arc = work.first_arc[side] if work.load[firm] > 0 else -1
        while arc >= 0:
            other = web.owner[arc ^ 1]
            if failed_in[other >> 1] == STANDING:
                work.hit[hit] = other
                hit += work.short[other] == 0
                work.short[other] += work.load[firm] * web.weight[arc] / total
            arc = work.next_arc[arc]
    for at in range(hit):
        firm = work.hit[at] >> 1
        lost = work.short[2 * firm] + work.short[2 * firm + 1]
        if lost > work.load[firm]:
            work.short[2 * firm] *= work.load[firm] / lost
            work.short[2 * firm + 1] *= work.load[firm] / lost
    return hit


@inlined
def _ask_partners(web: Web, work: Work, failed_in: Array, hit: int) -> int:
    requests = 0
    for at in range(hit):
        arc = work.first_arc[work.hit[at]]
        while arc >= 0:
            if failed_in[web.owner[arc ^ 1] >> 1] == STANDING:
                work.requests[requests] = arc
                requests += 1
            arc = work.next_arc[arc]
    return requests


@inlined
def _ask_competitors(
    web: Web,
    work: Work,
    failed_in: Array,
    fresh: int,
    now: int,
    seed: np.uint64,
    chance: float,
    fixed: Array,
    drawn: int,
) -> tuple[int, int]:
    requests = 0
    for at in range(2 * fresh):
        arc = web.first_arc[2 * work.fresh[at >> 1] + (at & 1)]
        while arc >= 0:
            side = web.owner[arc ^ 1]
            if work.short[side] > _SLACK * web.loads[side >> 1]:
                for offer in range(web.offer_start[arc], web.offer_start[arc + 1]):
                    wanted = web.offers[offer]
                    tie, rival = wanted >> 1, web.owner[wanted ^ 1] >> 1
                    if (
                        failed_in[rival] != STANDING
                        or work.stamp[wanted] != 0
                        or _spare(web, work, rival) == 0
                    ):
                        continue
                    if work.agreed[tie] == OPEN:
                        work.agreed[tie] = (
                            _uniform(seed, tie) < chance if fixed[tie] == OPEN else fixed[tie]
                        )
                        work.drawn[drawn] = tie
                        drawn += 1
                    work.stamp[wanted] = now
                    work.requests[requests] = wanted
                    requests += work.agreed[tie] == 1
            arc = web.next_arc[arc]
    return requests, drawn


@inlined
def _spare(web: Web, work: Work, firm: int) -> float:
    room = web.upper * web.loads[firm] - work.load[firm]
    return room if room > _SLACK * web.loads[firm] else 0.0


@inlined
def _share(web: Web, work: Work, requests: int) -> None:
    """Each side asks in proportion to spare capacity, and a firm asked too much scales down."""
    for at in range(requests):
        side, giver = _ends(web, work.requests[at])
        work.spare[giver], work.asked[giver], work.within_reach[side] = (
            _spare(web, work, giver),
            0,
            0,
        )
    for at in range(requests):
        side, giver = _ends(web, work.requests[at])
        work.within_reach[side] += work.spare[giver]
    for at in range(requests):
        side, giver = _ends(web, work.requests[at])
        reach = work.within_reach[side]
        work.amounts[at] = work.spare[giver] * min(work.short[side] / reach, 1) if reach else 0
        work.asked[giver] += work.amounts[at]
    for at in range(requests):
        if work.amounts[at] > 0:
            side, giver = _ends(web, work.requests[at])
            amount = work.amounts[at] * min(work.spare[giver] / work.asked[giver], 1)
            work.short[side] -= amount
            work.load[giver] += amount


@inlined
def _ends(web: Web, arc: int) -> tuple[int, int]:
    return web.owner[arc], web.owner[arc ^ 1] >> 1


@inlined
def _tie(web: Web, work: Work, requests: int) -> None:
    """Agreed ties become links."""
    for at in range(requests):
        tie = work.requests[at] >> 1
        if work.agreed[tie] == 1:
            work.agreed[tie] = 2
            for arc in range(2 * tie, 2 * tie + 2):
                work.next_arc[arc], work.stamp[arc] = work.first_arc[web.owner[arc]], -1
                work.first_arc[web.owner[arc]] = arc


@inlined
def _settle(
    web: Web, work: Work, failed_in: Array, hit: int, watched: int, now: int
) -> tuple[int, int]:
    """Book what was not made up, and fail the firms that have been too low for too long."""
    for at in range(hit):
        side = work.hit[at]
        firm = side >> 1
        work.load[firm] -= work.short[side]
        work.short[side] = 0
        if work.low_rounds[firm] == 0:
            work.low_rounds[firm], work.watched[watched] = 1, firm
            watched += 1
    fresh = still = 0
    for at in range(watched):
        firm = work.watched[at]
        if work.load[firm] < _SLACK * web.loads[firm]:
            work.load[firm] = 0
        if work.load[firm] >= (web.lower - _SLACK) * web.loads[firm]:
            work.low_rounds[firm] = 0
        elif work.low_rounds[firm] > web.delay:
            failed_in[firm], work.fresh[fresh] = now, firm
            fresh += 1
        else:
            work.low_rounds[firm] += 1
            work.watched[still] = firm
            still += 1
    return fresh, still


@inlined
def _lfsn(web: Web, work: Work, failed_in: Array, drawn: int) -> int:
    """By union and find; a root holds minus the size of its set."""
    root = work.root
    for firm in range(len(root)):
        root[firm] = -1
    for at in range(web.link_arcs // 2 + drawn):
        link = at if 2 * at < web.link_arcs else work.drawn[at - web.link_arcs // 2]
        a, b = web.owner[2 * link] >> 1, web.owner[2 * link + 1] >> 1
        if (
            failed_in[a] == STANDING
            and failed_in[b] == STANDING
            and (2 * at < web.link_arcs or work.agreed[link] == 2)
        ):
            a, b = _find(root, a), _find(root, b)
            if a != b:
                a, b = (a, b) if root[a] < root[b] else (b, a)
                root[a] += root[b]
                root[b] = a
    largest = 0
    for firm in web.sources:
        if failed_in[firm] == STANDING:
            largest = max(largest, -root[_find(root, firm)])
    return largest


@inlined
def _find(root: Array, firm: int) -> int:
    while root[firm] >= 0:
        firm = root[firm]
    return firm


@inlined
def _uniform(seed: np.uint64, tie: int) -> float:
    """SplitMix64 of a sample's seed and a tie, so that every plan meets the same luck."""
    bits = seed + np.uint64(tie) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53
