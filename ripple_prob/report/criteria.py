"""What a casebook's figure must do to agree with the paper's."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# How far a size may be from the paper's on inputs of ours. It is one convention for all casebooks.
STAND_IN_SHARE = 0.25


@dataclass(frozen=True)
class Criterion:
    """A `test` of the paper's figure and ours, and its `text` for the reader.

    Where ours come from several runs, it applies to their mean, or with `on_each` to every one.
    """

    text: str
    test: Callable[[Any, Any], Any]
    on_each: bool = False

    def met(self, paper: object, values: Sequence[Any]) -> bool:
        judged = values if self.on_each else [pooled(values)]
        return all(np.all(self.test(paper, value)) for value in judged)


def pooled(values: Sequence[Any]) -> Any:
    """The mean of several runs' figures, or the figure of a single run as it is."""
    return values[0] if len(values) == 1 else np.mean(values, axis=0)


def within(tolerance: float) -> Criterion:
    """Every entry is at most so far from the paper's."""
    text = f"within {np.format_float_positional(tolerance, trim='-')}" if tolerance else "equal"
    return Criterion(text, lambda paper, ours: np.abs(np.subtract(ours, paper)) <= tolerance)


def near(share: float = STAND_IN_SHARE) -> Criterion:
    """The gaps add up to at most this share of the paper's entries."""

    def test(paper: Any, ours: Any) -> Any:
        return np.abs(np.subtract(ours, paper)).sum() <= share * np.abs(paper).sum()

    return Criterion(f"within {share:.0%}", test)


def above(bound: float, *, on_each: bool = False) -> Criterion:
    text = f"above {bound:g} in every run" if on_each else f"above {bound:g}"
    return Criterion(text, lambda _, ours: np.greater(ours, bound), on_each)


def below(bound: float) -> Criterion:
    return Criterion(f"below {bound:g}", lambda _, ours: np.less(ours, bound))


SAME_SIGN = Criterion("same sign", lambda paper, ours: np.sign(ours) == np.sign(paper))
SAME_SET = Criterion("same set", lambda paper, ours: set(ours) == set(paper))
FALLING = Criterion("each below the last", lambda _, ours: np.diff(ours) < 0)
ALWAYS = Criterion("true in every run", lambda _, ours: ours, on_each=True)
