"""The standard random graphs, within a design's limits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ripple_prob import checks
from ripple_prob.errors import OptionError
from ripple_prob.model.model import Model
from ripple_prob.networks.blueprint import Blueprint, Firms


def random(
    firms: Firms, links: int | None = None, *, probability: float | None = None, **keywords: Any
) -> Model:
    """Links between pairs drawn at random: a number of them, or each with a `probability`.

    Examples
    --------
    >>> random(121, 193, seed=1, periods=50)
    Model(121 firms, 193 links, 50 periods)
    """
    plan = Blueprint("random", firms, keywords)
    if (links is None) == (probability is None):
        raise OptionError("give either the number of links or their probability")
    if links is None:
        pairs = len(plan) * (len(plan) - 1) // 2
        if plan.design.max_distance is not None:
            from scipy.spatial import KDTree

            tree = KDTree(plan.places)
            pairs = (tree.count_neighbors(tree, plan.design.max_distance) - len(plan)) // 2
        links = int(
            plan.random.binomial(
                pairs, checks.number(probability, "probability", 0, 1, OptionError)
            )
        )
    plan.fill(links, [(plan.everyone, plan.everyone)])
    return plan.model()


def scale_free(
    firms: Firms,
    links_per_firm: int = 2,
    *,
    initial_firms: int = 3,
    exponent: float = 1,
    **keywords: Any,
) -> Model:
    """Firms join in turn, and link to earlier ones in proportion to their degree to a power.

    The first `initial_firms` form a chain.
    """
    plan = Blueprint("scale-free", firms, keywords)
    count, exponent = (
        plan.per_firm(links_per_firm, "links_per_firm", 0),
        checks.number(exponent, "exponent", error=OptionError),
    )
    start = checks.whole(initial_firms, "initial_firms", 1, len(plan), OptionError)
    arrivals = plan.random.permutation(len(plan))
    for position, firm in enumerate(arrivals.tolist()):
        for _ in range(1 if position < start else count[firm]):
            plan.attach(
                firm, arrivals[max(position - 1, 0) * (position < start) : position], exponent
            )
    return plan.model()


def small_world(
    firms: Firms,
    neighbours: int = 4,
    *,
    probability: float = 0.1,
    lattice: str = "ring",
    **keywords: Any,
) -> Model:
    """A `ring` or `grid` in which each link goes, with `probability`, to a random firm instead.

    On the ring each firm has `neighbours` nearest partners; on the grid it has four. With
    coordinates, firms take their places by angle or by row, so that neighbours are near.
    """
    plan = Blueprint("small-world", firms, keywords)
    probability, count = checks.number(probability, "probability", 0, 1, OptionError), len(plan)
    is_ring, side = (
        checks.one_of(lattice, "lattice", ("ring", "grid")) == "ring",
        math.ceil(math.sqrt(count)),
    )
    if checks.whole(neighbours, "neighbours", 2, error=OptionError) % 2 or not (
        is_ring or neighbours == 4
    ):
        raise OptionError(
            f"neighbours: found {neighbours}, expected an even number, and 4 on a grid"
        )
    order = plan.random.permutation(count)
    if plan.places is not None:
        x, y = (plan.places - plan.places.mean(axis=0)).T
        order = (
            np.argsort(np.arctan2(y, x))
            if is_ring
            else np.lexsort([x, y.argsort().argsort() // side])
        )
    if is_ring:
        pairs = [
            (at, (at + step) % count)
            for at in range(count)
            for step in range(1, neighbours // 2 + 1)
        ]
    else:
        pairs = [
            (at, at + step)
            for at in range(count)
            for step in (1, side)
            if at + step < count and (step > 1 or (at + 1) % side)
        ]
    moved = [
        first
        for first, second in pairs
        if plan.random.random() < probability
        or not plan.attach(order[first], order[[second]], supplies=True)
    ]
    for first in moved:  # a lattice link that breaks a limit moves too
        plan.attach(order[first], plan.everyone, supplies=True)
    return plan.model()
