"""Networks in tiers around one or two focal firms.

References
----------
Li, Chen, Collignon and Ivanov (2021), Ripple effect in the supply chain network: forward and
backward disruption propagation, network health and firm vulnerability.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple, Unpack

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.keywords import GeneratorKeywords
from ripple_prob.model.model import Model
from ripple_prob.networks.blueprint import Blueprint

_MOST_TIERS = 50
_FOCAL_A = 0
_FOCAL_B = 1


def assembly(
    firms: int, links: int | None = None, *, tiers: int = 3, **keywords: Unpack[GeneratorKeywords]
) -> Model:
    """Tiers of suppliers that narrow to one firm, `focal`. Without `links`, a tree.

    Parameters
    ----------
    firms
        How many firms, the focal one included.
    links
        How many links; at least those of the tree.
    tiers
        How many tiers of suppliers. Each is larger than the last by the same factor.
    **keywords
        Those of `Design`, and those of `Model`.

    Returns
    -------
    Model

    Examples
    --------
    >>> import ripple_prob as rp
    >>> tree = rp.networks.assembly(15, tiers=3, seed=1).to_networkx()
    >>> sorted(tree.predecessors("focal"))
    ['firm_2', 'firm_3']
    """
    return _converging("assembly", firms, links, tiers, keywords).model()


def distribution(
    firms: int, links: int | None = None, *, tiers: int = 3, **keywords: Unpack[GeneratorKeywords]
) -> Model:
    """Tiers of customers that widen from one firm, `focal`. Without `links`, a tree.

    Parameters
    ----------
    firms
        How many firms, the focal one included.
    links
        How many links; at least those of the tree.
    tiers
        How many tiers of customers. Each is larger than the last by the same factor.
    **keywords
        Those of `Design`, and those of `Model`.

    Returns
    -------
    Model

    Examples
    --------
    >>> import ripple_prob as rp
    >>> tree = rp.networks.distribution(13, tiers=2, seed=1).to_networkx()
    >>> sorted(tree.successors("focal"))
    ['firm_2', 'firm_3', 'firm_4']
    """
    plan = _converging("distribution", firms, links, tiers, keywords)
    plan.links = [(customer, supplier) for supplier, customer in plan.links]
    return plan.model()


def _converging(
    kind: str, firms: int, links: int | None, tiers: int, keywords: GeneratorKeywords
) -> Blueprint:
    """Layers around the firm `focal`, each of which supplies the next one in."""
    tiers = checks.whole(tiers, "tiers", 1, _MOST_TIERS, OptionError)
    firms = checks.whole(firms, "firms", tiers + 1, error=OptionError)
    plan = Blueprint(kind, firms, keywords)
    plan.names[0] = "focal"
    layers = _geometric_layers(firms, tiers)
    for inner, outer in pairwise(layers):
        for position, firm in enumerate(outer.tolist()):
            # Every inner firm gets one partner before any gets a second.
            opposite = inner[position : position + 1]
            if not plan.attach(firm, opposite, supplies=True):
                plan.attach(firm, inner, supplies=True)
    if links is not None:
        plan.fill(links, [(outer, inner) for inner, outer in pairwise(layers)])
    return plan


def _geometric_layers(firms: int, tiers: int) -> list[Array]:
    """The firms in layers of about 1, r, r², ..., with the ratio r that uses them all."""
    from scipy.optimize import brentq

    powers = np.arange(tiers + 1)
    growth = brentq(lambda ratio: (ratio**powers).sum() - firms, 1, firms ** (1 / tiers))
    ends = np.cumsum(growth**powers).round().astype(int)
    return np.split(np.arange(firms), ends[:-1])


class _SharedTier(NamedTuple):
    """The firms of one tier, by which focal firm they supply."""

    only_a: Array
    only_b: Array
    both: Array

    def only_of(self, focal: int) -> Array:
        return self.only_a if focal == _FOCAL_A else self.only_b

    def all_of(self, focal: int) -> Array:
        return np.concatenate([self.only_of(focal), self.both])


def dual_focal(
    links: int = 193,
    *,
    first_tier: tuple[int, int, int] = (11, 10, 12),
    second_tier: tuple[int, int, int] = (20, 15, 51),
    customers: tuple[tuple[int, int], tuple[int, int]] = ((1, 1), (3, 2)),
    **keywords: Unpack[GeneratorKeywords],
) -> Model:
    """Two focal firms, `focal_a` and `focal_b`, with two tiers of partly shared suppliers.

    The defaults match what Li et al. (2021) state of their automotive network: 121 firms, 193
    links, in- and out-degrees of 23 and 2 and of 22 and 5, ego networks of 96 and 91 firms, and
    63 shared suppliers.

    Parameters
    ----------
    links
        How many links in all.
    first_tier, second_tier
        How many firms supply only a, only b, and both.
    customers
        For a and for b: how many second-tier firms it sells to, in its own network and only in
        the other's.
    **keywords
        Those of `Design`, and those of `Model`.

    Returns
    -------
    Model

    References
    ----------
    Li, Chen, Collignon and Ivanov (2021), Ripple effect in the supply chain network: forward and
    backward disruption propagation, network health and firm vulnerability.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> graph = rp.networks.dual_focal(seed=1).to_networkx()
    >>> len(graph), graph.in_degree("focal_a"), graph.out_degree("focal_a")
    (121, 23, 2)
    """
    shapes = (np.shape(first_tier), np.shape(second_tier), np.shape(customers))
    if shapes != ((3,), (3,), (2, 2)):
        raise OptionError(
            "expected three numbers for each tier, and two pairs of numbers of customers"
        )
    focal_names = ["focal_a", "focal_b"]
    sizes = [len(focal_names)]
    for size in (*first_tier, *second_tier):
        sizes.append(checks.whole(size, "firms in a tier", 1, error=OptionError))
    plan = Blueprint("dual-focal", sum(sizes), keywords)
    plan.names[: len(focal_names)] = focal_names
    _, *groups = np.split(plan.everyone, np.cumsum(sizes)[:-1])
    first = _SharedTier(*groups[:3])
    second = _SharedTier(*groups[3:])
    _link_focal_firms(plan, first, second, customers)
    _link_second_tier(plan, first, second, links)
    return plan.model()


def _link_focal_firms(
    plan: Blueprint, first: _SharedTier, second: _SharedTier, customers: tuple[tuple[int, int], ...]
) -> None:
    for focal, rival in ((_FOCAL_A, _FOCAL_B), (_FOCAL_B, _FOCAL_A)):
        for supplier in first.all_of(focal).tolist():
            plan.attach(supplier, np.array([focal]), supplies=True)
        pools = (second.all_of(focal), second.only_of(rival))
        for pool, count in zip(pools, customers[focal], strict=True):
            for _ in range(checks.whole(count, "customers", error=OptionError)):
                plan.attach(focal, pool, supplies=True)


def _link_second_tier(plan: Blueprint, first: _SharedTier, second: _SharedTier, links: int) -> None:
    """Real suppliers' degrees are very uneven, so these firms prefer well-linked customers."""
    for suppliers, pool in zip(second, first, strict=True):
        for supplier in suppliers.tolist():
            plan.attach(supplier, pool, exponent=1, supplies=True)
    choices = [
        (second.only_a, first.only_a),
        (second.only_b, first.only_b),
        (second.both, np.concatenate(first)),
    ]
    plan.fill(links, choices, exponent=1)
