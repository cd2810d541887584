"""The standard random graphs, within a design's limits."""

from __future__ import annotations

from typing import Any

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
