"""How far a run has come, and how long its present stage will still take."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

_SECONDS_TO_JUDGE = 1.0  # a pace measured over less is mostly noise
_BETWEEN_STAGES = "Working"


class Stage(NamedTuple):
    """A run of steps under one label, and the times at which it began and last advanced."""

    label: str
    done: int
    total: int
    began: float
    done_at_first: int
    advanced: float


class Pace:
    """Takes an analysis's reports of progress. Another thread may read it meanwhile."""

    def __init__(self, label: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._started = clock()
        self._stage = self._new_stage(label, done=0, total=0)

    @property
    def stage(self) -> Stage:
        """The stage last reported, unless that ended some time ago."""
        stage = self._stage
        has_ended = 0 < stage.total <= stage.done
        if has_ended and self._clock() - stage.advanced > _SECONDS_TO_JUDGE:
            return self._new_stage(_BETWEEN_STAGES, done=0, total=0)
        return stage

    def update(self, label: str, done: int, total: int) -> None:
        """A `Progress`."""
        stage = self._stage
        if label != stage.label or done < stage.done or stage.done >= stage.total:
            self._stage = self._new_stage(label, done, total)
        elif done > stage.done:
            self._stage = stage._replace(done=done, total=total, advanced=self._clock())

    def line(self) -> str:
        """Such as `Ranking: 30 of 120, 10 s so far, about 30 s left`."""
        stage = self.stage
        steps = f"{stage.done:,} of {stage.total:,}, " if stage.total else ""
        return f"{stage.label}: {steps}{self.times()}"

    def times(self) -> str:
        """The time since the run began and, where it can be told, that left in this stage."""
        so_far = f"{_duration(self._clock() - self._started)} so far"
        left = self._seconds_left()
        return so_far if left is None else f"{so_far}, about {_duration(max(left, 1))} left"

    def _seconds_left(self) -> float | None:
        """At the stage's mean pace. The step under way counts down, and no further than to 0."""
        stage = self.stage
        steps = stage.done - stage.done_at_first
        seconds = stage.advanced - stage.began
        if steps == 0 or seconds < _SECONDS_TO_JUDGE:
            return None
        per_step = seconds / steps
        into_step = min(self._clock() - stage.advanced, per_step)
        left = per_step * (stage.total - stage.done) - into_step
        return left if left > 0 else None

    def _new_stage(self, label: str, done: int, total: int) -> Stage:
        now = self._clock()
        return Stage(label, done, total, began=now, done_at_first=done, advanced=now)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"
