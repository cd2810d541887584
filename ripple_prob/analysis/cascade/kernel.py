"""The underload cascade, compiled. Sides, arcs and ties are numbered as `web` describes.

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
from ripple_prob.analysis.cascade.web import AGREED, END, LINKED, OPEN, REFUSED, STANDING, Web, Work
from ripple_prob.checks import Array
from ripple_prob.runtime.jit import inlined, kernel
from ripple_prob.runtime.prefetching import prefetch_entry
from ripple_prob.runtime.splitmix import uniform_at

_SLACK = 1e-9  # keeps rounding from deciding a firm that sits exactly on a bound
_AHEAD = 6  # entries of a list, for which memory is asked before it is needed
_USUAL_ARCS = 4  # of a firm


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
    `rounds`. A tie is decided by `fixed` [tie], or where that is `OPEN` is agreed with `chance`.
    """
    drawn_count = 0
    for sample in range(len(seeds)):
        failed_in = rounds[sample % len(rounds)]
        failed_count = _start(web, work, failed_in, first[sample % len(first)])
        watched_count = 0
        drawn_count = 0
        new_count = 0
        now = 0
        while failed_count + watched_count > 0 and now < last_round:
            now += 1
            hit_count = _spread_losses(web, work, failed_in, failed_count, now)
            request_count = _ask_partners(web, work, failed_in, hit_count)
            _share_spare_capacity(web, work, request_count)
            request_count = _find_competitors(web, work, failed_in, failed_count)
            request_count, drawn_count = _ask_competitors(
                web, work, request_count, seeds[sample], chance, fixed, drawn_count
            )
            _share_spare_capacity(web, work, request_count)
            new_count = _link_agreed_ties(work, request_count, new_count)
            watched_count = _book_shortfalls(work, hit_count, watched_count)
            failed_count, watched_count = _fail_underloaded(
                web, work, failed_in, watched_count, now
            )
        lfsn[sample] = largest_functional_subnetwork(web, work, failed_in, new_count)
        if drawn_count == 0 and len(first) == 1 and len(rounds) == 1:  # chance has no say
            for later in range(sample, len(seeds)):
                lfsn[later] = lfsn[sample]
            break
        _reopen_ties(work, drawn_count, new_count)
    return drawn_count


@inlined
def _ahead(entries: Array, at: int, length: int, stage: int) -> int:
    """An entry of a list that is still to come. Each stage fetches what the one below reads."""
    return entries[min(at + stage * _AHEAD, length - 1)]


@inlined
def _fetch_failed(web: Web, work: Work, failed_in: Array, at: int, failed_count: int) -> None:
    """Ask for the arcs and the first partners of the firms that come later in `just_failed`."""
    firm = _ahead(work.just_failed, at, failed_count, 3)
    prefetch_entry(web.arc_start, 2 * firm)
    prefetch_entry(work.first_new, 2 * firm)
    prefetch_entry(work.load, firm)
    arc = web.arc_start[2 * _ahead(work.just_failed, at, failed_count, 2)]
    prefetch_entry(web.other, arc)
    prefetch_entry(web.weight, arc)
    prefetch_entry(web.offer_start, arc)
    first = web.arc_start[2 * _ahead(work.just_failed, at, failed_count, 1)]
    for arc in range(first, min(first + _USUAL_ARCS, len(web.other))):
        side = web.other[arc]
        prefetch_entry(work.shortfall, side)
        prefetch_entry(web.loads, side >> 1)
        prefetch_entry(failed_in, side >> 1)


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
        fails = first[firm]
        failed_in[firm] = 0 if fails else STANDING
        work.just_failed[failed_count] = firm
        failed_count += fails
    return failed_count


@inlined
def _spread_losses(web: Web, work: Work, failed_in: Array, failed_count: int, now: int) -> int:
    """Split each newly failed firm's load over its suppliers, and again over its customers."""
    hit_count = 0
    for at in range(failed_count):
        _fetch_failed(web, work, failed_in, at, failed_count)
        firm = work.just_failed[at]
        if work.load[firm] > 0:
            hit_count = _spread_loss(web, work, failed_in, 2 * firm, now, hit_count)
            hit_count = _spread_loss(web, work, failed_in, 2 * firm + 1, now, hit_count)
    for at in range(hit_count):  # nobody loses more than they have
        soon = _ahead(work.hit, at, hit_count, 4)
        prefetch_entry(work.shortfall, soon)
        prefetch_entry(work.load, soon >> 1)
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
    arcs = range(web.arc_start[side], web.arc_start[side + 1])
    total_weight = 0.0  # of the partners that did not fail before this firm
    new = work.first_new[side]
    while new != END:
        tied = work.new_arcs[new]
        total_weight += web.tie_weight[tied.tie] * (failed_in[tied.other >> 1] >= now - 1)
        new = tied.next
    for arc in arcs:
        total_weight += web.weight[arc] * (failed_in[web.other[arc] >> 1] >= now - 1)

    load = work.load[side >> 1]
    new = work.first_new[side]
    while new != END:
        tied = work.new_arcs[new]
        loss = load * web.tie_weight[tied.tie] / total_weight
        hit_count = _hit(work, failed_in, tied.other, loss, hit_count)
        new = tied.next
    for arc in arcs:
        loss = load * web.weight[arc] / total_weight
        hit_count = _hit(work, failed_in, web.other[arc], loss, hit_count)
    return hit_count


@inlined
def _hit(work: Work, failed_in: Array, side: int, loss: float, hit_count: int) -> int:
    stands = failed_in[side >> 1] == STANDING
    so_far = work.shortfall[side]
    work.shortfall[side] = so_far + (loss if stands else 0.0)
    work.hit[hit_count] = side
    return hit_count + (stands & (so_far == 0))


@inlined
def _ask_partners(web: Web, work: Work, failed_in: Array, hit_count: int) -> int:
    """List in `requests` each side that was hit with each of its standing partners."""
    request_count = 0
    for at in range(hit_count):
        later = _ahead(work.hit, at, hit_count, 2)
        prefetch_entry(web.arc_start, later)
        prefetch_entry(work.first_new, later)
        prefetch_entry(web.other, web.arc_start[_ahead(work.hit, at, hit_count, 1)])
        side = work.hit[at]
        new = work.first_new[side]
        while new != END:
            partner = work.new_arcs[new].other >> 1
            _write_request(work, request_count, side, partner)
            request_count += failed_in[partner] == STANDING
            new = work.new_arcs[new].next
        for arc in range(web.arc_start[side], web.arc_start[side + 1]):
            partner = web.other[arc] >> 1
            _write_request(work, request_count, side, partner)
            request_count += failed_in[partner] == STANDING
    return request_count


@inlined
def _write_request(work: Work, at: int, side: int, giver: int) -> None:
    work.requests[at].side = side
    work.requests[at].giver = giver


@inlined
def _find_competitors(web: Web, work: Work, failed_in: Array, failed_count: int) -> int:
    """Firms that are still short turn to the competitors of the partners that just failed.

    Lists in `requests` those that stand. Only links count: the loss of a new tie opens no others.
    """
    request_count = 0
    for at in range(failed_count):
        _fetch_failed(web, work, failed_in, at, failed_count)
        soon = web.offer_start[web.arc_start[2 * _ahead(work.just_failed, at, failed_count, 1)]]
        for offer in range(soon, soon + 24, 8):  # three lines of the cache
            prefetch_entry(web.offers, offer)
        firm = work.just_failed[at]
        for arc in range(web.arc_start[2 * firm], web.arc_start[2 * firm + 2]):  # both sides
            side = web.other[arc]
            is_short = work.shortfall[side] > _SLACK * web.loads[side >> 1]
            for offer in web.offers[web.offer_start[arc] : web.offer_start[arc + 1]]:
                _write_request(work, request_count, side, offer.rival)
                work.request_ties[request_count] = offer.tie
                request_count += is_short & (failed_in[offer.rival] == STANDING)
    return request_count


@inlined
def _ask_competitors(
    web: Web,
    work: Work,
    found_count: int,
    seed: np.uint64,
    chance: float,
    fixed: Array,
    drawn_count: int,
) -> tuple[int, int]:
    """Keep in `requests` the ties that are agreed, and add all that come up to `drawn`."""
    request_count = 0
    for at in range(found_count):
        soon = min(at + 4 * _AHEAD, found_count - 1)
        _fetch_load(web, work, work.requests[soon].giver)
        _fetch_tie(web, work, fixed, work.request_ties[soon])
        side, rival = _asker_and_giver(work, at)
        tie = work.request_ties[at]
        if work.asked[tie, side & 1] or _spare_capacity(web, work, rival) == 0:
            continue
        work.asked[tie, side & 1] = True
        if work.tie_state[tie] == OPEN:
            work.tie_state[tie] = _answer(web, tie, seed, chance, fixed)
            work.drawn[drawn_count] = tie
            drawn_count += 1
        _write_request(work, request_count, side, rival)
        work.request_ties[request_count] = tie
        request_count += work.tie_state[tie] == AGREED
    return request_count, drawn_count


@inlined
def _fetch_load(web: Web, work: Work, firm: int) -> None:
    prefetch_entry(web.loads, firm)
    prefetch_entry(work.load, firm)


@inlined
def _fetch_tie(web: Web, work: Work, fixed: Array, tie: int) -> None:
    prefetch_entry(work.asked, 2 * tie)
    prefetch_entry(work.tie_state, tie)
    prefetch_entry(web.tie_counter, tie)
    prefetch_entry(fixed, tie)


@inlined
def _answer(web: Web, tie: int, seed: np.uint64, chance: float, fixed: Array) -> int:
    if fixed[tie] != OPEN:
        return fixed[tie]
    return AGREED if uniform_at(seed, web.tie_counter[tie]) < chance else REFUSED


@inlined
def _share_spare_capacity(web: Web, work: Work, request_count: int) -> None:
    """Each side asks in proportion to spare capacity, and a firm asked too much scales down."""
    for at in range(request_count):
        _fetch_request(web, work, min(at + 4 * _AHEAD, request_count - 1))
        side, giver = _asker_and_giver(work, at)
        work.spare[at] = _spare_capacity(web, work, giver)
        work.demanded[giver] = 0
        work.spare_in_reach[side] = 0
    for at in range(request_count):
        side, giver = _asker_and_giver(work, at)
        work.spare_in_reach[side] += work.spare[at]
    for at in range(request_count):
        side, giver = _asker_and_giver(work, at)
        _fetch_request(web, work, min(at + 4 * _AHEAD, request_count - 1))
        in_reach = work.spare_in_reach[side]
        share_needed = min(work.shortfall[side] / in_reach, 1) if in_reach else 0
        work.amounts[at] = work.spare[at] * share_needed
        work.demanded[giver] += work.amounts[at]
    for at in range(request_count):
        _fetch_request(web, work, min(at + 4 * _AHEAD, request_count - 1))
        if work.amounts[at] > 0:
            side, giver = _asker_and_giver(work, at)
            given = work.amounts[at] * min(work.spare[at] / work.demanded[giver], 1)
            work.shortfall[side] -= given
            work.load[giver] += given


@inlined
def _fetch_request(web: Web, work: Work, at: int) -> None:
    side, giver = _asker_and_giver(work, at)
    _fetch_load(web, work, giver)
    prefetch_entry(work.demanded, giver)
    prefetch_entry(work.shortfall, side)
    prefetch_entry(work.spare_in_reach, side)


@inlined
def _asker_and_giver(work: Work, at: int) -> tuple[int, int]:
    """The side that makes a request, and the firm that gets it."""
    return work.requests[at].side, work.requests[at].giver


@inlined
def _link_agreed_ties(work: Work, request_count: int, new_count: int) -> int:
    """Give both ends of each agreed tie a new arc, at the head of their lists."""
    for at in range(request_count):
        tie = work.request_ties[at]
        if work.tie_state[tie] == AGREED:
            work.tie_state[tie] = LINKED
            side, rival = _asker_and_giver(work, at)
            facing = 2 * rival + 1 - (side & 1)
            _add_new_arc(work, new_count, tie, side, facing)
            _add_new_arc(work, new_count + 1, tie, facing, side)
            new_count += 2
    return new_count


@inlined
def _add_new_arc(work: Work, at: int, tie: int, side: int, other: int) -> None:
    work.asked[tie, side & 1] = True
    work.new_arcs[at].other = other
    work.new_arcs[at].tie = tie
    work.new_arcs[at].next = work.first_new[side]
    work.first_new[side] = at


@inlined
def _book_shortfalls(work: Work, hit_count: int, watched_count: int) -> int:
    """Take what was not made up from the firms' loads, and add those firms to `watched`."""
    for at in range(hit_count):
        side = work.hit[at]
        firm = side >> 1
        work.load[firm] -= work.shortfall[side]
        work.shortfall[side] = 0
        work.watched[watched_count] = firm
        watched_count += work.low_rounds[firm] == 0
        work.low_rounds[firm] = max(work.low_rounds[firm], 1)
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
def _reopen_ties(work: Work, drawn_count: int, new_count: int) -> None:
    for at in range(drawn_count):
        tie = work.drawn[at]
        work.tie_state[tie] = OPEN
        work.asked[tie, 0] = False
        work.asked[tie, 1] = False
    for at in range(new_count):
        work.first_new[work.new_arcs[at].other] = END
