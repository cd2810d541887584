"""Networks in which a firm's role decides whom it buys from."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Unpack

import numpy as np

from ripple_prob import checks
from ripple_prob.errors import OptionError
from ripple_prob.model.keywords import GeneratorKeywords, PerRole
from ripple_prob.model.model import Model
from ripple_prob.networks.blueprint import Blueprint


def hierarchical(
    firms: Mapping[str, int], links_per_firm: PerRole = 1, **keywords: Unpack[GeneratorKeywords]
) -> Model:
    """Each firm buys from firms of the role before its own, drawn at random.

    Parameters
    ----------
    firms
        The number of firms of each of two or more roles, from upstream to downstream.
    links_per_firm
        How many suppliers a firm has, if so many fit: one number, or one for each role.
    **keywords
        Those of `Design`, and those of `Model`.

    Returns
    -------
    Model

    Examples
    --------
    >>> import ripple_prob as rp
    >>> roles = {"supplier": 2, "distributor": 5, "retailer": 40}
    >>> rp.networks.hierarchical(roles, links_per_firm=2, seed=1, periods=12)
    Model(47 firms, 90 links, 12 periods)
    """
    plan = _with_roles("hierarchical", firms, keywords)
    links_wanted = plan.per_firm(links_per_firm, "links_per_firm", otherwise=1)
    for upstream, downstream in pairwise(plan.tiers()):
        # In rounds, so that everyone's first link comes before anyone's second.
        rounds = min(links_wanted[downstream[0]], len(upstream))
        for _ in range(rounds):
            for firm in plan.random.permutation(downstream).tolist():
                plan.attach(firm, upstream)
    return plan.model()


def prioritised(
    firms: Mapping[str, int],
    links_per_firm: PerRole = 2,
    *,
    exponent: float = 1,
    **keywords: Unpack[GeneratorKeywords],
) -> Model:
    """Firms join role by role, and link to the most upstream role that still has room for them.

    Parameters
    ----------
    firms
        The number of firms of each of two or more roles, from upstream to downstream.
    links_per_firm
        How many links a newcomer makes: one number, or one for each role.
    exponent
        Within a role, a partner is drawn in proportion to its degree to this power.
    **keywords
        Those of `Design`, whose `max_degree` sets the room, and those of `Model`.

    Returns
    -------
    Model

    Examples
    --------
    >>> import ripple_prob as rp
    >>> roles = {"supplier": 1, "distributor": 2, "retailer": 6}
    >>> model = rp.networks.prioritised(roles, 1, max_degree={"supplier": 3}, seed=1)
    >>> list(model.to_networkx().successors("supplier_1"))
    ['distributor_1', 'distributor_2', 'retailer_1']
    """
    plan = _with_roles("prioritised", firms, keywords)
    links_wanted = plan.per_firm(links_per_firm, "links_per_firm", otherwise=1)
    exponent = checks.number(exponent, "exponent", error=OptionError)
    tiers = plan.tiers()
    for firm in range(len(plan)):
        tier = plan.tier[firm]
        earlier_peers = np.arange(tiers[tier][0], firm)
        pools = [*tiers[:tier], earlier_peers]
        for _ in range(links_wanted[firm]):
            for pool in pools:
                if plan.attach(firm, pool, exponent):
                    break
    return plan.model()


def _with_roles(kind: str, firms: Mapping[str, int], keywords: GeneratorKeywords) -> Blueprint:
    if not isinstance(firms, Mapping) or len(firms) < 2:
        raise OptionError(f"a {kind} network needs a number of firms for each of two or more roles")
    return Blueprint(kind, firms, keywords)
