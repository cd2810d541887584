"""The answer of `cross_check`."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck(Result):
    """The answer of `cross_check`.

    Attributes
    ----------
    agrees : bool
        Whether every pair of engines agrees.
    comparisons : DataFrame
        For each pair of engines: how many probabilities were `compared`, their `largest_gap`, and
        where one side is sampled, the largest gap in standard errors and the share inside their
        95% intervals. A pair `agrees` within 1e-9, or within what chance gives 999 times in 1,000.
    skipped : list of str
        Engines that the model is too large for.
    engines : list of str
        Those that ran. If `sampling` is alone, two of its seeds were compared, and `agrees` says
        only that it repeats itself.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> result = rp.cross_check(rp.example("two_sources", periods=3), seed=1)
    >>> result.comparisons.index.tolist()
    ['sampling against exact', 'pgmpy against exact', 'sampling against pgmpy']
    """

    agrees: bool
    comparisons: pd.DataFrame
    skipped: list[str]
    engines: list[str] = field(default_factory=list)

    def summary(self, top: int = 10) -> Summary:
        return [
            f"{self._verdict()} {self._how()}",
            *self.skipped,
            Shown.of("Cross-check", self.comparisons),
        ]

    def _verdict(self) -> str:
        outcome = "agree" if self.agrees else "DISAGREE"
        if len(self.engines) == 1:
            return f"Only the sampler ran, so no engine checked another; two of its seeds {outcome}"
        return f"The engines {outcome}: {', '.join(self.engines)}"
