"""How long the chains run. Nothing here loads numba, so that a plan can be costed without it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ripple_prob.pgm.engines.gibbs.convergence import CHAINS

WORD = 64  # the most histories kept from a batch: one word of bits for each cell

_LEAST_BATCHES = 32  # enough for their spread to give a standard error
_MOST_LANES_PER_BATCH = 256
_LEAST_SWEEPS = 32
_GROWTH = 4
# The work of the coupled moves against that of the paths.
_LIGHT_EFFORT = 0.15  # in the first round on a large model
_MIDDLE_EFFORT = 0.5  # in its second
_FULL_EFFORT = 1.0

# In units of one two-state cell in one sweep.
_FIRST_WORK = 1.2e7
_WELCOME_WORK = 1e8  # for a round that only sharpens the answer
_NEEDED_WORK = 5e8  # for a round after chains that disagree
_MOST_FIRST_SWEEPS = 512


@dataclass(frozen=True)
class Schedule:
    """One round of all chains.

    Attributes
    ----------
    work_per_sweep
        Of the paths alone.
    batches, sweeps
        The batches of all chains together, and the sweeps in each.
    lanes
        How many of the sampled histories continue from each batch.
    """

    work_per_sweep: int
    batches: int
    sweeps: int
    lanes: int
    round: int = 1

    @classmethod
    def first(cls, work_per_sweep: int, samples: int) -> Schedule:
        lanes = min(_power_of_two(samples / _LEAST_BATCHES), _MOST_LANES_PER_BATCH)
        batches = CHAINS * math.ceil(max(samples / lanes, _LEAST_BATCHES) / CHAINS)
        affordable = _power_of_two(_FIRST_WORK / work_per_sweep / batches)
        sweeps = min(max(affordable, _LEAST_SWEEPS), _MOST_FIRST_SWEEPS)
        return cls(work_per_sweep, batches=batches, sweeps=sweeps, lanes=lanes)

    def longer(self, *, needed: bool) -> Schedule | None:
        """The next round, or `None` if it would take too long."""
        following = replace(self, sweeps=_GROWTH * self.sweeps, round=self.round + 1)
        allowed = _NEEDED_WORK if needed else _WELCOME_WORK
        # More samples buy more work.
        if following.work <= allowed * max(self.batches / 40, 1):
            return following
        if needed and self.round == 1:  # however large the model, the slow cells get one more try
            return replace(following, sweeps=2 * self.sweeps)
        return None

    def memory(self, cells: int, states: int) -> float:
        """Bytes of the batches' marginals, onsets and kept histories."""
        return float(self.batches) * cells * (4 * states + 4 + 8 * (states - 1))

    @property
    def effort(self) -> float:
        if self.sweeps == _LEAST_SWEEPS:
            return _LIGHT_EFFORT
        return _MIDDLE_EFFORT if self.sweeps == 2 * _LEAST_SWEEPS else _FULL_EFFORT

    @property
    def warm_up(self) -> int:
        """The sweeps that each chain makes before its batches."""
        return self.sweeps

    @property
    def kept(self) -> int:
        """The histories kept from each batch."""
        return min(self.sweeps, self.lanes, WORD)

    @property
    def sweeps_in_all(self) -> int:
        """The sweeps that count, of all chains."""
        return self.batches * self.sweeps

    @property
    def work(self) -> float:
        sweeps = self.sweeps_in_all + CHAINS * self.warm_up
        return sweeps * self.work_per_sweep * (1 + self.effort)


def _power_of_two(most: float) -> int:
    """The largest that is not above `most`, or 1."""
    return 1 << max(int(most).bit_length() - 1, 0)
