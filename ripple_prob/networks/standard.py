"""The standard random graphs, within a design's limits.

References
----------
Erdős and Rényi (1959), On random graphs I.
Barabási and Albert (1999), Emergence of scaling in random networks.
Watts and Strogatz (1998), Collective dynamics of 'small-world' networks.
"""

from __future__ import annotations

import math
from typing import Literal, Unpack

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.keywords import FirmCounts, GeneratorKeywords, PerRole
from ripple_prob.model.model import Model
from ripple_prob.networks.blueprint import Blueprint

_GRID_NEIGHBOURS = 4


def random(
    firms: FirmCounts,
    links: int | None = None,
    *,
    probability: float | None = None,
    **keywords: Unpack[GeneratorKeywords],
) -> Model:
    """Links between pairs drawn at random: a number of them, or each with a `probability`.

    Parameters
    ----------
    firms
        A number of firms, or a number for each role from upstream to downstream.
    links
        How many links to make.
    probability
        In place of `links`: the chance that a pair of firms is linked.
    **keywords
        Those of `Design`, and those of `Model`.

    Returns
    -------
    Model

    Raises
    ------
    OptionError
        If both or neither of `links` and `probability` are given, or the links do not fit.

    References
    ----------
    Erdős and Rényi (1959), On random graphs I.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rp.networks.random(121, 193, seed=1, periods=50)
    Model(121 firms, 193 links, 50 periods)
    """
    plan = Blueprint("random", firms, keywords)
    if (links is None) == (probability is None):
        raise OptionError("give either the number of links or their probability")
    if links is None:
        probability = checks.number(probability, "probability", 0, 1, OptionError)
        links = int(plan.random.binomial(_pairs_in_reach(plan), probability))
    plan.fill(links, [(plan.everyone, plan.everyone)])
    return plan.model()


def _pairs_in_reach(plan: Blueprint) -> int:
    """How many pairs of firms are near enough to be linked."""
    count = len(plan)
    if plan.design.max_distance is None:
        return count * (count - 1) // 2
    from scipy.spatial import KDTree

    tree = KDTree(plan.places)
    ordered_pairs = tree.count_neighbors(tree, plan.design.max_distance) - count
    return int(ordered_pairs // 2)


def scale_free(
    firms: FirmCounts,
    links_per_firm: PerRole = 2,
    *,
    initial_firms: int = 3,
    exponent: float = 1,
    **keywords: Unpack[GeneratorKeywords],
) -> Model:
    """Preferential attachment: firms join in turn, and favour earlier ones of high degree.

    Parameters
    ----------
    firms
        A number of firms, or a number for each role from upstream to downstream.
    links_per_firm
        How many links a newcomer makes: one number, or one for each role.
    initial_firms
        How many firms form the chain from which the network grows.
    exponent
        A partner is drawn in proportion to its degree to this power.
    **keywords
        Those of `Design`, and those of `Model`.

    Returns
    -------
    Model

    References
    ----------
    Barabási and Albert (1999), Emergence of scaling in random networks.

    Examples
    --------
    A chain of three firms has 2 links, and 97 newcomers bring 2 each.

    >>> import ripple_prob as rp
    >>> len(rp.networks.scale_free(100, links_per_firm=2, seed=1).links)
    196
    """
    plan = Blueprint("scale-free", firms, keywords)
    links_wanted = plan.per_firm(links_per_firm, "links_per_firm", otherwise=0)
    exponent = checks.number(exponent, "exponent", error=OptionError)
    initial_firms = checks.whole(initial_firms, "initial_firms", 1, len(plan), OptionError)
    arrivals = plan.random.permutation(len(plan))
    for position, firm in enumerate(arrivals.tolist()):
        earlier = arrivals[:position]
        if position < initial_firms:
            plan.attach(firm, earlier[-1:], exponent)
        else:
            for _ in range(links_wanted[firm]):
                plan.attach(firm, earlier, exponent)
    return plan.model()


def small_world(
    firms: FirmCounts,
    neighbours: int = 4,
    *,
    probability: float = 0.1,
    lattice: Literal["ring", "grid"] = "ring",
    **keywords: Unpack[GeneratorKeywords],
) -> Model:
    """A `ring` or `grid` in which each link goes, with `probability`, to a random firm instead.

    With coordinates, firms take their places by angle or by row, so that neighbours are near.

    Parameters
    ----------
    firms
        A number of firms, or a number for each role from upstream to downstream.
    neighbours
        A firm's partners in the lattice: an even number on a ring, and 4 on a grid.
    probability
        The chance that a link is rewired. One that would break a limit is rewired too.
    lattice
        The shape before rewiring.
    **keywords
        Those of `Design`, and those of `Model`.

    Returns
    -------
    Model

    References
    ----------
    Watts and Strogatz (1998), Collective dynamics of 'small-world' networks.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> ring = rp.networks.small_world(30, neighbours=4, probability=0, seed=1)
    >>> {degree for _, degree in ring.to_networkx().degree}
    {4}
    """
    plan = Blueprint("small-world", firms, keywords)
    probability = checks.number(probability, "probability", 0, 1, OptionError)
    is_ring = checks.one_of(lattice, "lattice", ("ring", "grid")) == "ring"
    neighbours = checks.whole(neighbours, "neighbours", 2, error=OptionError)
    if neighbours % 2 == 1 or (not is_ring and neighbours != _GRID_NEIGHBOURS):
        raise OptionError(
            f"neighbours: found {neighbours}, expected an even number, and 4 on a grid"
        )
    firm_at = plan.random.permutation(len(plan))  # [site of the lattice]
    if plan.places is not None:
        firm_at = _by_angle(plan.places) if is_ring else _by_row(plan.places)
    edges = _ring_edges(len(plan), neighbours) if is_ring else _grid_edges(len(plan))

    to_rewire = []
    for site, neighbour in edges:
        firm = firm_at[site]
        stays = plan.random.random() >= probability
        linked = stays and plan.attach(firm, firm_at[[neighbour]], supplies=True)
        if not linked:
            to_rewire.append(firm)
    for firm in to_rewire:
        plan.attach(firm, plan.everyone, supplies=True)
    return plan.model()


def _ring_edges(sites: int, neighbours: int) -> list[tuple[int, int]]:
    edges = []
    for site in range(sites):
        for step in range(1, neighbours // 2 + 1):
            edges.append((site, (site + step) % sites))
    return edges


def _grid_edges(sites: int) -> list[tuple[int, int]]:
    """From each site to the next in its row, and to the one below it."""
    side = _grid_side(sites)
    edges = []
    for site in range(sites):
        ends_row = (site + 1) % side == 0
        if site + 1 < sites and not ends_row:
            edges.append((site, site + 1))
        if site + side < sites:
            edges.append((site, site + side))
    return edges


def _grid_side(sites: int) -> int:
    return math.ceil(math.sqrt(sites))


def _by_angle(places: Array) -> Array:
    """The firms in order of their bearing from the centre."""
    x, y = (places - places.mean(axis=0)).T
    return np.argsort(np.arctan2(y, x))


def _by_row(places: Array) -> Array:
    """The firms in rows of equal length by `y`, and within a row by `x`."""
    x, y = (places - places.mean(axis=0)).T
    rank = y.argsort().argsort()
    row = rank // _grid_side(len(places))
    return np.asarray(np.lexsort([x, row]))
