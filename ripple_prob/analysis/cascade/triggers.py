"""The first failures of a cascade: named, targeted, random, or from the ripple model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ripple_prob import checks
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError


class Trigger:
    """`certain` masks the firms that fail in every sample; `random` more are drawn in each.

    `tied` are the firms as big as the last one targeted, if their names decided who is spared.
    """

    def __init__(
        self, market: Market, fail: Iterable[str] | str, targeted: int, by: str, random: int
    ) -> None:
        self.certain = np.zeros(market.count, dtype=bool)
        self.certain[market.positions(fail, "fail")] = True
        others = np.flatnonzero(~self.certain)
        targeted = checks.whole(targeted, "targeted", 0, len(others), OptionError)
        scores = (
            market.loads
            if checks.one_of(by, "target", ("degree", "load")) == "load"
            else market.degrees
        )
        biggest = others[np.argsort(-scores[others], kind="stable")]
        self.certain[biggest[:targeted]] = True
        self.tied: list[str] = []
        if 0 < targeted < len(biggest):
            equals = biggest[scores[biggest] == scores[biggest[targeted - 1]]]
            if not self.certain[equals].all():
                self.tied = market.names[equals].tolist()
        self._others = np.flatnonzero(~self.certain)
        self.random = checks.whole(random, "random", 0, len(self._others), OptionError)

    @property
    def possibilities(self) -> int:
        return math.comb(len(self._others), self.random)

    def draw(self, generator: np.random.Generator) -> Array:
        return self._with(generator.choice(self._others, self.random, replace=False))

    def every(self) -> Iterator[Array]:
        return (
            self._with(list(firms))
            for firms in itertools.combinations(self._others.tolist(), self.random)
        )

    def _with(self, firms: Array | list[int]) -> Array:
        first = self.certain.copy()
        first[firms] = True
        return first
