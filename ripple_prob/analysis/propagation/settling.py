"""Whether health has settled in the periods over which a long-run figure is averaged.

The steady periods are cut into thirds. A paired t-test says whether health drifts between them,
and Aitken's delta-squared process says how far it has yet to go.

Aitken (1926), On Bernoulli's numerical solution of algebraic equations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ripple_prob.checks import Array
from ripple_prob.errors import counted

_BLOCKS = 3
_FALSE_ALARMS = 0.001  # the share of settled analyses that sampling noise makes look unsettled
_ROUNDING = 1e-7  # per firm
# The average may miss the long run by this share of the disrupted firms, or of the healthy ones
# where those are fewer.
_TOLERANCE = 0.02
# A fading disruption never meets a relative tolerance, so this little of it counts as over.
_FADED_SHARE = 0.001
_FADED_FIRMS = 0.05
_SLOWEST_DECAY = 0.999
_ADVICE = (
    "so the figures depend on the horizon and are not those of the long run; "
    "use more `periods=` and a later `steady_from=`"
)


@dataclass(frozen=True)
class Trend:
    """Mean health over the steady periods, and [block, run] over each third of them.

    An exact answer is one run. A horizon of under three periods has no blocks.
    """

    mean: float
    blocks: Array
    firms: int

    @classmethod
    def of(cls, health: Array, steady_from: int, firms: int) -> Trend:
        """From health as [period, run]. A window of under three periods borrows earlier ones."""
        mean = float(health[steady_from:].mean())
        if len(health) < _BLOCKS:
            return cls(mean=mean, blocks=health[:0], firms=firms)
        length = max((len(health) - steady_from) // _BLOCKS, 1)
        if length > 1:
            length -= length % 2  # a disruption that bounces between neighbours averages out
        blocks = health[-_BLOCKS * length :].reshape(_BLOCKS, length, -1).mean(axis=1)
        return cls(mean=mean, blocks=blocks, firms=firms)

    def has_settled(self, among: int = 1) -> bool:
        """Whether any drift is noise, or too small to matter. `among` trends are judged at once."""
        if not len(self.blocks):
            return False
        if not self._drifts(among):
            return True
        limit = self._limit()
        tolerance = _TOLERANCE * min(self.mean, self.firms - self.mean)
        fading = limit > self.mean
        if fading:
            tolerance = max(tolerance, min(_FADED_SHARE * self.firms, _FADED_FIRMS))
        return abs(limit - self.mean) <= tolerance

    def _drifts(self, among: int) -> bool:
        """Whether the last block differs from another, by a paired t-test over the runs."""
        changes = self.blocks[-1] - self.blocks[:-1]  # [earlier block, run]
        runs = changes.shape[1]
        noise = np.zeros(len(changes))
        if runs > 1:
            tail = _FALSE_ALARMS / (2 * len(changes) * among)  # two-sided, by Bonferroni
            critical_t = stdtrit(runs - 1, 1 - tail)
            noise = critical_t * changes.std(axis=1, ddof=1) / np.sqrt(runs)
        return bool((np.abs(changes.mean(axis=1)) > noise + _ROUNDING * self.firms).any())

    def _limit(self) -> float:
        """Where health is heading, if its steps shrink geometrically (Aitken's extrapolation)."""
        first, middle, last = self.blocks.mean(axis=1)
        earlier_step = middle - first
        later_step = last - middle
        if earlier_step * later_step <= 0:
            return float(last)
        decay = min(later_step / earlier_step, _SLOWEST_DECAY)
        return float(np.clip(last + later_step * decay / (1 - decay), 0, self.firms))

    def __str__(self) -> str:
        first, middle, last = (f"{block:.5g}" for block in self.blocks.mean(axis=1))
        return f"it averages {first}, {middle} and then {last}"


def settled_flags(trends: Sequence[Trend]) -> list[bool]:
    """Whether each trend has settled, with one chance of a false alarm shared among them."""
    return [trend.has_settled(among=len(trends)) for trend in trends]


def unsettled_warnings(trends: Sequence[Trend], steady_from: int, noun: str = "run") -> list[str]:
    """One warning if any trend has not settled. `noun` says what each is the trend of."""
    flags = settled_flags(trends)
    moving = [trend for trend, settled in zip(trends, flags, strict=True) if not settled]
    if not moving:
        return []
    if not len(moving[0].blocks):
        return [f"the horizon is too short to tell whether health has settled, {_ADVICE}"]
    worst = max(moving, key=lambda trend: np.ptp(trend.blocks.mean(axis=1)))
    where = f" in {len(moving):,} of {counted(len(trends), noun)}" if len(trends) > 1 else ""
    which = "in the worst, " if len(moving) > 1 else ""
    return [
        f"health has not settled from period {steady_from} on{where} ({which}{worst}), {_ADVICE}"
    ]
