"""What a generated network must honour, whichever generator makes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, shown
from ripple_prob.model.keywords import PerRole

_COORDINATE_DECIMALS = 3


@dataclass(frozen=True)
class Design:
    """Keywords that every generator takes.

    Attributes
    ----------
    seed
        Fixes the network. One is picked if none is given; the model's description states it.
    coordinates
        An (x, y) for each firm, or the side of a square to scatter them in. They become the
        attributes `x` and `y`.
    max_distance, distance_cost
        The longest link, and a link's `cost` per unit of distance. Both need coordinates.
    max_degree
        The most partners that a firm may have: one number, or one for each role.
    two_way
        Add each link's reverse, except into a firm of the first role.
    by_role
        Firm fields for each role, such as `{"retailer": {"demand": 10}}`.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> design = rp.networks.Design(seed=1, coordinates=100, max_distance=30, distance_cost=1)
    >>> model = rp.networks.random(50, 60, **vars(design))
    >>> bool(model.links["cost"].max() <= 30)
    True
    """

    seed: int | None = None
    coordinates: float | ArrayLike | None = None
    max_distance: float | None = None
    distance_cost: float | None = None
    max_degree: PerRole | None = None
    two_way: bool = False
    by_role: Mapping[str, Mapping[str, Any]] | None = None


def place_firms(design: Design, count: int, random: np.random.Generator) -> Array | None:
    """Where the firms stand, as [firm, (x, y)], if the design has coordinates."""
    _check_distances(design)
    if design.coordinates is None:
        return None
    if np.isscalar(design.coordinates):
        side = checks.number(design.coordinates, "coordinates", 0, error=OptionError)
        return (side * random.random((count, 2))).round(_COORDINATE_DECIMALS)
    places = checks.finite_array(design.coordinates, "coordinates", [2], OptionError)
    if places.shape != (count, 2):
        raise OptionError(
            f"coordinates: found the shape {shown(places.shape)}, expected {(count, 2)}"
        )
    return places


def _check_distances(design: Design) -> None:
    given = {"max_distance": design.max_distance, "distance_cost": design.distance_cost}
    for name, value in given.items():
        if value is None:
            continue
        checks.number(value, name, 0, error=OptionError)
        if design.coordinates is None:
            raise OptionError(
                f"{name} needs coordinates: an (x, y) for each firm, or the side of a square"
            )
