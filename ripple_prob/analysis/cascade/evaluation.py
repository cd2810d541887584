"""What recovery plans achieve, by running the cascades that they leave."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ripple_prob.analysis.cascade.simulator import Simulator, seeds_of
from ripple_prob.analysis.cascade.web import Work
from ripple_prob.checks import Array
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

_USUAL_FRESH_SAMPLES = 1024
_CELLS_PER_TASK = 100_000  # a cell is a firm in a cascade
# These keep the random numbers of the two sets of cascades apart.
_SHARED_STREAM = 12
_FRESH_STREAM = 13


class Evaluator:
    """Runs plans on two sets of cascades, in each of which all plans meet the same luck.

    The search sees only the *shared* cascades. These flatter its winner, so the figures that are
    reported come from the *fresh* ones. `failed` holds the positions of the first failures.
    """

    def __init__(
        self, simulator: Simulator, failed: Array, shared_samples: int, settings: Settings
    ) -> None:
        self._simulator = simulator
        self._failed = failed
        # A generation is too little work to send to a cluster.
        self._settings = replace(settings, executor=None, progress=None)
        self.fresh_samples = settings.samples or _USUAL_FRESH_SAMPLES
        if simulator.certain:
            shared_samples = 1
            self.fresh_samples = 2  # the fewest that have a standard error
        self._shared = seeds_of(settings.seed, (_SHARED_STREAM,), shared_samples)
        self._fresh = seeds_of(settings.seed, (_FRESH_STREAM,), self.fresh_samples)

    def shared_mean(self, plans: Array) -> Array:
        """[plan]: the mean LFSN at rest in the shared cascades."""
        return np.asarray(self._lfsn(plans, self._shared).mean(axis=1))

    def fresh_lfsn(self, plans: Array) -> Array:
        """[plan, sample]: the LFSN at rest in the fresh cascades."""
        return self._lfsn(plans, self._fresh)

    def _lfsn(self, plans: Array, seeds: Array) -> Array:
        cells_per_plan = self._simulator.market.count * len(seeds)
        batch_size = max(1, _CELLS_PER_TASK // cells_per_plan)
        batch_count = math.ceil(len(plans) / batch_size)
        task = partial(self._run_batch, plans, seeds, batch_size)
        return np.vstack(list(run_tasks(task, batch_count, self._settings, "")))

    def _run_batch(self, plans: Array, seeds: Array, size: int, batch: int) -> list[Array]:
        work = Work.of(self._simulator.web)
        first = np.zeros(self._simulator.market.count, dtype=bool)
        lfsn = []
        for plan in plans[batch * size : (batch + 1) * size]:
            first[self._failed] = ~plan
            lfsn.append(self._simulator.sample(first, seeds, work, rounds=False).lfsn)
        return lfsn
