"""Where each variable's planes lie among those of one period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network


class Layout(NamedTuple):
    """The planes and the random stream of each variable."""

    sizes: Array  # [variable]: its number of states
    first_plane: Array  # [variable], and then the number of planes in a period
    keys: Array  # [variable]: names its random stream

    @classmethod
    def of(cls, network: Network) -> Layout:
        first_plane = np.concatenate([[0], np.cumsum(network.sizes - 1)]).astype(np.int32)
        return cls(sizes=network.sizes, first_plane=first_plane, keys=network.keys)
