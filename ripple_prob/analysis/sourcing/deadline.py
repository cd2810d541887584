"""One clock for all the steps of a run, so that a time limit bounds their sum."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from time import monotonic
from typing import TypeVar

from ripple_prob import checks
from ripple_prob.errors import OptionError

T = TypeVar("T")

_MOST_SECONDS = 1e9
_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Deadline:
    """When a run `began`, and when it or one of its steps must `end`, on the monotonic clock."""

    began: float
    end: float

    @classmethod
    def after(cls, time_limit: float | None) -> Deadline:
        """The deadline of a run that begins now. Without a limit it never passes."""
        now = monotonic()
        if time_limit is None:
            return cls(began=now, end=math.inf)
        seconds = checks.number(time_limit, "time_limit", 0, _MOST_SECONDS, OptionError)
        return cls(began=now, end=now + seconds)

    @property
    def is_set(self) -> bool:
        return math.isfinite(self.end)

    def seconds_left(self) -> float:
        return max(0.0, self.end - monotonic())

    def passed(self) -> bool:
        return monotonic() >= self.end

    def part(self, share: float) -> Deadline:
        """The deadline of a step that may take this share of the time that is left."""
        return replace(self, end=min(self.end, monotonic() + share * self.seconds_left()))

    def or_after(self, seconds: float) -> Deadline:
        """This deadline if it is set, and else one so many seconds from now."""
        return self if self.is_set else replace(self, end=monotonic() + seconds)

    def with_grace(self) -> Deadline:
        """No sooner than half a second into the run, so that a limit of 0 gives a fair plan."""
        return replace(self, end=max(self.end, self.began + _GRACE_SECONDS))

    def within(self, steps: Iterable[T]) -> Iterator[T]:
        """The first of the steps, and the others for as long as there is time."""
        for number, step in enumerate(steps):
            if number and self.passed():
                return
            yield step
