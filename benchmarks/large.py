"""A generated network shaped like a real one of 43,000 firms: with cycles, and with hubs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import ripple_prob as rp

FIRMS = 43_000
_LINKS_PER_FIRM = 170_000 / FIRMS
_TAIL = 0.7  # a firm's expected degree falls with its rank to this power
_ASSUMED: dict[str, Any] = {"periods": 26, "forward": 0.3, "failure": 0.01, "recovery": 0.5}


def hub_links(firms: int = FIRMS, seed: int = 0) -> pd.DataFrame:
    """Links between ends drawn by weight (Chung and Lu, 2002). Big buyers are big sellers too."""
    generator = np.random.default_rng(seed)
    count = round(firms * _LINKS_PER_FIRM)
    sizes = np.arange(1, firms + 1) ** -_TAIL
    ends = []
    for _ in ("supplier", "customer"):
        weights = sizes * generator.lognormal(sigma=0.7, size=firms)
        ends.append(generator.choice(firms, 2 * count, p=weights / weights.sum()))
    # Each firm comes first at one end of a link, so that none is left out.
    sells = generator.random(firms) < 0.5
    ends[0][:firms][sells] = np.flatnonzero(sells)
    ends[1][:firms][~sells] = np.flatnonzero(~sells)
    names = generator.permutation(firms)
    links = pd.DataFrame({"supplier": names[ends[0]], "customer": names[ends[1]]})
    links = links[links["supplier"] != links["customer"]].drop_duplicates()
    return links.head(count).reset_index(drop=True)


def hub_model(firms: int = FIRMS, **figures: Any) -> rp.Model:
    """Under assumed probabilities, unless others are given."""
    return rp.Model.from_tables(hub_links(firms), **{**_ASSUMED, "value": 100, **figures})
