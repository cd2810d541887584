"""Networks in tiers around one or two focal firms."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.errors import OptionError
from ripple_prob.model.model import Model
from ripple_prob.networks.blueprint import Blueprint


def assembly(firms: int, links: int | None = None, *, tiers: int = 3, **keywords: Any) -> Model:
    """Tiers of suppliers that narrow to one firm, `focal`. Without `links`, a tree."""
    return _fan("assembly", firms, links, tiers, keywords).model()


def distribution(firms: int, links: int | None = None, *, tiers: int = 3, **keywords: Any) -> Model:
    """Tiers of customers that widen from one firm, `focal`. Without `links`, a tree."""
    plan = _fan("distribution", firms, links, tiers, keywords)
    plan.links = [(customer, supplier) for supplier, customer in plan.links]
    return plan.model()


def _fan(
    kind: str, firms: int, links: int | None, tiers: int, keywords: dict[str, Any]
) -> Blueprint:
    from scipy.optimize import brentq

    tiers = checks.whole(tiers, "tiers", 1, 50, OptionError)
    plan = Blueprint(kind, checks.whole(firms, "firms", tiers + 1, error=OptionError), keywords)
    plan.names[0] = "focal"
    powers = np.arange(tiers + 1)
    growth = brentq(lambda ratio: (ratio**powers).sum() - len(plan), 1, len(plan) ** (1 / tiers))
    layers = np.split(plan.everyone, np.cumsum(growth**powers).round().astype(int)[:-1])
    for inner, outer in pairwise(layers):
        for position, firm in enumerate(outer.tolist()):  # every inner firm gets a partner first
            _ = plan.attach(firm, inner[position : position + 1], supplies=True) or plan.attach(
                firm, inner, supplies=True
            )
    plan.fill(
        len(plan.links) if links is None else links,
        [(outer, inner) for inner, outer in pairwise(layers)],
    )
    return plan


def dual_focal(
    links: int = 193,
    *,
    first_tier: tuple[int, int, int] = (11, 10, 12),
    second_tier: tuple[int, int, int] = (20, 15, 51),
    customers: tuple[tuple[int, int], tuple[int, int]] = ((1, 1), (3, 2)),
    **keywords: Any,
) -> Model:
    """Two focal firms, `focal_a` and `focal_b`, with two tiers of partly shared suppliers.

    The defaults match what Li et al. (2021) state of their automotive network: 121 firms, 193
    links, in- and out-degrees of 23 and 2 and of 22 and 5, ego networks of 96 and 91 firms, and
    63 shared suppliers.

    Parameters
    ----------
    first_tier, second_tier
        How many firms supply only a, only b, and both.
    customers
        For a and for b: how many second-tier firms it sells to, in its own network and only in
        the other's.
    """
    if (
        np.shape(first_tier) != (3,)
        or np.shape(second_tier) != (3,)
        or np.shape(customers) != (2, 2)
    ):
        raise OptionError(
            "expected three numbers for each tier, and two pairs of numbers of customers"
        )
    sizes = [
        checks.whole(n, "firms in a tier", 1, error=OptionError)
        for n in (*first_tier, *second_tier)
    ]
    plan = Blueprint("dual-focal", 2 + sum(sizes), keywords)
    plan.names[:2] = "focal_a", "focal_b"
    _, *groups = np.split(plan.everyone, np.cumsum([2, *sizes])[:-1])
    first, second = groups[:3], groups[3:]
    for focal in (0, 1):
        for firm in np.concatenate([first[focal], first[2]]).tolist():
            plan.attach(firm, np.array([focal]), supplies=True)
        own = np.concatenate([second[focal], second[2]])
        for pool, count in zip((own, second[1 - focal]), customers[focal], strict=True):
            for _ in range(checks.whole(count, "customers", error=OptionError)):
                plan.attach(focal, pool, supplies=True)
    # Real suppliers' degrees are very uneven, so second-tier firms prefer well-linked customers.
    for outer, inner in zip(second, first, strict=True):
        for firm in outer.tolist():
            plan.attach(firm, inner, exponent=1, supplies=True)
    plan.fill(
        links,
        list(zip(second, [first[0], first[1], np.concatenate(first)], strict=True)),
        exponent=1,
    )
    return plan.model()


def hierarchical(
    firms: Mapping[str, int], links_per_firm: int | Mapping[str, int] = 1, **keywords: Any
) -> Model:
    """Each firm buys from firms of the role before its own, drawn at random."""
    plan = _with_roles("hierarchical", firms, keywords)
    count = plan.per_firm(links_per_firm, "links_per_firm", 1)
    for upstream, downstream in pairwise(map(plan.members, range(len(plan.roles)))):
        for turn in range(count[downstream[0]]):  # everyone's first link comes before any second
            for firm in (
                plan.random.permutation(downstream).tolist() if turn < len(upstream) else ()
            ):
                plan.attach(firm, upstream)
    return plan.model()


def prioritised(
    firms: Mapping[str, int],
    links_per_firm: int | Mapping[str, int] = 2,
    *,
    exponent: float = 1,
    **keywords: Any,
) -> Model:
    """Firms join role by role, and link to the most upstream role that still has room for them.

    Within that role they choose in proportion to degree to a power. `max_degree` sets the room.
    """
    plan = _with_roles("prioritised", firms, keywords)
    count, exponent = (
        plan.per_firm(links_per_firm, "links_per_firm", 1),
        checks.number(exponent, "exponent", error=OptionError),
    )
    roles = list(map(plan.members, range(len(plan.roles))))
    for firm in range(len(plan)):
        earlier = [*roles[: plan.tier[firm]], np.arange(roles[plan.tier[firm]][0], firm)]
        for _ in range(count[firm]):
            any(plan.attach(firm, pool, exponent) for pool in earlier)
    return plan.model()


def _with_roles(kind: str, firms: Mapping[str, int], keywords: dict[str, Any]) -> Blueprint:
    if not isinstance(firms, Mapping) or len(firms) < 2:
        raise OptionError(f"a {kind} network needs a number of firms for each of two or more roles")
    return Blueprint(kind, firms, keywords)
