"""The underload cascade, compiled. Sides, pairs and arcs are numbered as `web` describes.

Within a round all firms act on the same figures, so their order is no matter. `failed_in` is
[firm]: the round of its failure, or `STANDING`. A name such as `hit_count` is the length of the
list `work.hit`. Some lists are written first and counted after a test, which needs no branch.

References
----------
Li, Zhao, Wang and Mi (2024). Research on recovery strategies of supply chain network under
disruption propagation using memetic algorithm.
"""

from __future__ import annotations

import numpy as np

from ripple_prob.analysis.cascade.union_find import largest_functional_subnetwork
from ripple_prob.analysis.cascade.web import AGREED, LINKED, OPEN, REFUSED, STANDING, Web, Work
from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.splitmix import uniform_at

_SLACK = 1e-9  # keeps rounding from deciding a firm that sits exactly on a bound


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
    lfsn: Array,
) -> int:
    """Fill `rounds` [sample, firm] and `lfsn` [sample]. Returns how many ties the last one drew.

    `first` [sample, firm] masks the first failures. It may have one row for all samples, and so may
    `rounds`. A tie is decided by `fixed` [pair], or where that is `OPEN` is agreed with `chance`.
    """
    drawn_count = 0
    for sample in range(len(seeds)):
        failed_in = rounds[sample % len(rounds)]
        failed_count = _start(web, work, failed_in, first[sample % len(first)])
        watched_count = 0
        drawn_count = 0
        now = 0
        while failed_count + watched_count > 0 and now < last_round:
            now += 1
            hit_count = _spread_losses(web, work, failed_in, failed_count, now)
            request_count = _ask_partners(web, work, failed_in, hit_count)
            _share_spare_capacity(web, work, request_count)
            request_count, drawn_count = _ask_competitors(
                web, work, failed_in, failed_count, seeds[sample], chance, fixed, drawn_count
            )
            _share_spare_capacity(web, work, request_count)
            _link_agreed_ties(web, work, request_count)
            watched_count = _book_shortfalls(work, hit_count, watched_count)
            failed_count, watched_count = _fail_underloaded(
                web, work, failed_in, watched_count, now
            )
        lfsn[sample] = largest_functional_subnetwork(web, work, failed_in, drawn_count)
        if drawn_count == 0 and len(first) == 1 and len(rounds) == 1:  # chance has no say
            for later in range(sample, len(seeds)):
                lfsn[later] = lfsn[sample]
            break
        _reopen_ties(work, drawn_count)
    return drawn_count


@inlined
def _partner(web: Web, arc: int) -> int:
    """The firm at the other end of an arc."""
    return web.owner[arc ^ 1] >> 1


@inlined
def _spare_capacity(web: Web, work: Work, firm: int) -> float:
    room = web.upper * web.loads[firm] - work.load[firm]
    return room if room > _SLACK * web.loads[firm] else 0.0


@inlined
def _start(web: Web, work: Work, failed_in: Array, first: Array) -> int:
    """Put the network back as it was, and list the first failures in `just_failed`."""
    failed_count = 0
    for firm in range(len(web.loads)):
        work.load[firm] = web.loads[firm]
        work.low_rounds[firm] = 0
        work.first_arc[2 * firm] = web.first_arc[2 * firm]
        work.first_arc[2 * firm + 1] = web.first_arc[2 * firm + 1]
        fails = first[firm]
        failed_in[firm] = 0 if fails else STANDING
        work.just_failed[failed_count] = firm
        if fails:
            failed_count += 1
    return failed_count


@inlined
def _spread_losses(web: Web, work: Work, failed_in: Array, failed_count: int, now: int) -> int:
    """Split each newly failed firm's load over its suppliers, and again over its customers."""
    hit_count = 0
    for at in range(failed_count):
        firm = work.just_failed[at]
        if work.load[firm] > 0:
            hit_count = _spread_loss(web, work, failed_in, 2 * firm, now, hit_count)
            hit_count = _spread_loss(web, work, failed_in, 2 * firm + 1, now, hit_count)
    for at in range(hit_count):  # nobody loses more than they have
        firm = work.hit[at] >> 1
        lost = work.shortfall[2 * firm] + work.shortfall[2 * firm + 1]
        if lost > work.load[firm]:
            work.shortfall[2 * firm] *= work.load[firm] / lost
            work.shortfall[2 * firm + 1] *= work.load[firm] / lost
    return hit_count


@inlined
def _spread_loss(
    web: Web, work: Work, failed_in: Array, side: int, now: int, hit_count: int
) -> int:
    """Split a failed firm's load over the partners on one side, and add those to `hit`."""
    total_weight = 0.0
    arc = work.first_arc[side]
    while arc >= 0:
        weight = web.weight[arc]
        has_share = failed_in[_partner(web, arc)] >= now - 1  # it did not fail before this firm
        total_weight += weight if has_share else 0.0
        arc = work.next_arc[arc]
    arc = work.first_arc[side]
    while arc >= 0:
        other_side = web.owner[arc ^ 1]
        if failed_in[other_side >> 1] == STANDING:
            work.hit[hit_count] = other_side
            if work.shortfall[other_side] == 0:
                hit_count += 1
            work.shortfall[other_side] += work.load[side >> 1] * web.weight[arc] / total_weight
        arc = work.next_arc[arc]
    return hit_count


@inlined
def _ask_partners(web: Web, work: Work, failed_in: Array, hit_count: int) -> int:
    """List in `requests` the arcs from each side that was hit to its standing partners."""
    request_count = 0
    for at in range(hit_count):
        arc = work.first_arc[work.hit[at]]
        while arc >= 0:
            if failed_in[_partner(web, arc)] == STANDING:
                work.requests[request_count] = arc
                request_count += 1
            arc = work.next_arc[arc]
    return request_count


@inlined
def _ask_competitors(
    web: Web,
    work: Work,
    failed_in: Array,
    failed_count: int,
    seed: np.uint64,
    chance: float,
    fixed: Array,
    drawn_count: int,
) -> tuple[int, int]:
    """Firms that are still short turn to the competitors of the partners that just failed.

    Lists the agreed ties in `requests`, and adds all that come up to `drawn`.
    """
    request_count = 0
    for at in range(2 * failed_count):  # both sides of each firm
        failed_side = 2 * work.just_failed[at >> 1] + (at & 1)
        arc = web.first_arc[failed_side]  # links only: the loss of a new tie opens no others
        while arc >= 0:
            side = web.owner[arc ^ 1]
            if work.shortfall[side] > _SLACK * web.loads[side >> 1]:
                for offer in range(web.offer_start[arc], web.offer_start[arc + 1]):
                    wanted = web.offers[offer]
                    if not _worth_asking(web, work, failed_in, wanted):
                        continue
                    tie = wanted >> 1
                    if work.tie_state[tie] == OPEN:
                        work.tie_state[tie] = _answer(tie, seed, chance, fixed)
                        work.drawn[drawn_count] = tie
                        drawn_count += 1
                    work.asked[wanted] = True
                    work.requests[request_count] = wanted
                    if work.tie_state[tie] == AGREED:
                        request_count += 1
            arc = web.next_arc[arc]
    return request_count, drawn_count


@inlined
def _worth_asking(web: Web, work: Work, failed_in: Array, arc: int) -> bool:
    rival = _partner(web, arc)
    if failed_in[rival] != STANDING or work.asked[arc]:
        return False
    return _spare_capacity(web, work, rival) != 0


@inlined
def _answer(tie: int, seed: np.uint64, chance: float, fixed: Array) -> int:
    if fixed[tie] != OPEN:
        return fixed[tie]
    return AGREED if uniform_at(seed, tie) < chance else REFUSED


@inlined
def _share_spare_capacity(web: Web, work: Work, request_count: int) -> None:
    """Each side asks in proportion to spare capacity, and a firm asked too much scales down."""
    for at in range(request_count):
        side, giver = _asker_and_giver(web, work.requests[at])
        work.spare[giver] = _spare_capacity(web, work, giver)
        work.demanded[giver] = 0
        work.spare_in_reach[side] = 0
    for at in range(request_count):
        side, giver = _asker_and_giver(web, work.requests[at])
        work.spare_in_reach[side] += work.spare[giver]
    for at in range(request_count):
        side, giver = _asker_and_giver(web, work.requests[at])
        in_reach = work.spare_in_reach[side]
        share_needed = min(work.shortfall[side] / in_reach, 1) if in_reach else 0
        work.amounts[at] = work.spare[giver] * share_needed
        work.demanded[giver] += work.amounts[at]
    for at in range(request_count):
        if work.amounts[at] > 0:
            side, giver = _asker_and_giver(web, work.requests[at])
            given = work.amounts[at] * min(work.spare[giver] / work.demanded[giver], 1)
            work.shortfall[side] -= given
            work.load[giver] += given


@inlined
def _asker_and_giver(web: Web, arc: int) -> tuple[int, int]:
    """The side that makes a request, and the firm that gets it."""
    return web.owner[arc], _partner(web, arc)


@inlined
def _link_agreed_ties(web: Web, work: Work, request_count: int) -> None:
    """Put both arcs of each agreed tie at the head of their owners' lists."""
    for at in range(request_count):
        tie = work.requests[at] >> 1
        if work.tie_state[tie] == AGREED:
            work.tie_state[tie] = LINKED
            for arc in range(2 * tie, 2 * tie + 2):
                side = web.owner[arc]
                work.asked[arc] = True
                work.next_arc[arc] = work.first_arc[side]
                work.first_arc[side] = arc


@inlined
def _book_shortfalls(work: Work, hit_count: int, watched_count: int) -> int:
    """Take what was not made up from the firms' loads, and add those firms to `watched`."""
    for at in range(hit_count):
        side = work.hit[at]
        firm = side >> 1
        work.load[firm] -= work.shortfall[side]
        work.shortfall[side] = 0
        if work.low_rounds[firm] == 0:
            work.low_rounds[firm] = 1
            work.watched[watched_count] = firm
            watched_count += 1
    return watched_count


@inlined
def _fail_underloaded(
    web: Web, work: Work, failed_in: Array, watched_count: int, now: int
) -> tuple[int, int]:
    """Move the firms that have been too low for too long from `watched` to `just_failed`."""
    failed_count = 0
    still_watched = 0
    for at in range(watched_count):
        firm = work.watched[at]
        if work.load[firm] < _SLACK * web.loads[firm]:
            work.load[firm] = 0
        if work.load[firm] >= (web.lower - _SLACK) * web.loads[firm]:
            work.low_rounds[firm] = 0
        elif work.low_rounds[firm] > web.delay:
            failed_in[firm] = now
            work.just_failed[failed_count] = firm
            failed_count += 1
        else:
            work.low_rounds[firm] += 1
            work.watched[still_watched] = firm
            still_watched += 1
    return failed_count, still_watched


@inlined
def _reopen_ties(work: Work, drawn_count: int) -> None:
    for at in range(drawn_count):
        tie = work.drawn[at]
        work.tie_state[tie] = OPEN
        work.asked[2 * tie] = False
        work.asked[2 * tie + 1] = False
