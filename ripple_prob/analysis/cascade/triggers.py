"""The first failures of a cascade: named, targeted or random."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Literal, TypeAlias, get_args

import numpy as np

from ripple_prob import checks
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.names import Firms

TargetBy: TypeAlias = Literal["degree", "load"]


class Trigger:
    """Which firms fail in round 0. The arguments are those of `cascade`.

    Attributes
    ----------
    certain
        [firm]: a mask of those that fail in every sample.
    random
        How many more are drawn in each sample.
    tied
        The firms as big as the last one targeted, if their names decided who is spared.
    """

    def __init__(
        self,
        market: Market,
        fail: Firms,
        *,
        targeted: int = 0,
        by: TargetBy = "degree",
        random: int = 0,
    ) -> None:
        self.certain = np.zeros(market.count, dtype=bool)
        self.certain[market.positions(fail, "fail")] = True

        standing = np.flatnonzero(~self.certain)
        targeted = checks.whole(targeted, "targeted", 0, len(standing), OptionError)
        checks.one_of(by, "target", get_args(TargetBy))
        sizes = market.loads if by == "load" else market.degrees
        biggest_first = standing[np.argsort(-sizes[standing], kind="stable")]
        self.certain[biggest_first[:targeted]] = True
        self.tied: list[str] = market.names[_tied_at(targeted, biggest_first, sizes)].tolist()

        self._spared = np.flatnonzero(~self.certain)
        self.random = checks.whole(random, "random", 0, len(self._spared), OptionError)

    @property
    def possibilities(self) -> int:
        """How many sets of first failures there are. All are equally likely."""
        return math.comb(len(self._spared), self.random)

    def draw(self, generator: np.random.Generator) -> Array:
        """[firm]: a mask of one random set of first failures."""
        return self._with(generator.choice(self._spared, self.random, replace=False))

    def every(self) -> Iterator[Array]:
        """The mask of each possible set of first failures."""
        for firms in itertools.combinations(self._spared.tolist(), self.random):
            yield self._with(list(firms))

    def _with(self, firms: Array | list[int]) -> Array:
        first = self.certain.copy()
        first[firms] = True
        return first


def _tied_at(cut: int, ranking: Array, sizes: Array) -> Array:
    """The firms of one size that lie on both sides of a cut through the ranking, if any do."""
    if 0 < cut < len(ranking):
        last_taken = sizes[ranking[cut - 1]]
        if sizes[ranking[cut]] == last_taken:
            return ranking[sizes[ranking] == last_taken]
    return np.empty(0, np.int64)
