"""The keyword arguments that are passed on to `Model` and `Design`, for type checkers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any, Literal, TypeAlias, TypedDict

from numpy.typing import ArrayLike

FirmCounts: TypeAlias = int | Mapping[str, int]
"""A number of firms, or a number for each role from upstream to downstream."""

PerRole: TypeAlias = int | Mapping[str, int]
"""One number for every firm, or one for the firms of each role."""


class ModelKeywords(TypedDict, total=False):
    """The settings of `Model`, and the fields that may be given as defaults."""

    periods: int | str | timedelta | None
    states: Sequence[str] | None
    capacity: Sequence[float] | None
    step: float
    second_sources: Literal["one_draw", "separate_draws"] | None
    rule: Literal["push", "stock"] | None
    period_length: str | int | None
    start: date | str | None
    title: str | None
    description: str | None
    defaults: Mapping[str, Any] | None
    # Fields of firms
    role: str | None
    initial: float | str | ArrayLike | None
    failure: float | str | None
    recovery: float | str | None
    time_between_failures: float | str | timedelta | None
    recovery_time: float | str | timedelta | None
    transition: ArrayLike | None
    rates: ArrayLike | None
    discretization: Literal["exact", "first_order", "single_jump"] | None
    table: Mapping[str, Any] | None
    service: ArrayLike | None
    utility: ArrayLike | None
    value: float | str | None
    headroom: float | str | None
    supply: float | str | None
    demand: float | str | None
    throughput: float | str | None
    extra_cost: float | str | None
    # Fields of links
    forward: float | str | ArrayLike | None
    backward: float | str | ArrayLike | None
    lag: int | str | timedelta | None
    buffer: float | str | timedelta | None
    part: str | None
    cost: float | str | None


class GeneratorKeywords(ModelKeywords, total=False):
    """What every generator takes: the attributes of `Design`, and the keywords of `Model`."""

    seed: int | None
    coordinates: float | ArrayLike | None
    max_distance: float | None
    distance_cost: float | None
    max_degree: PerRole | None
    two_way: bool
    by_role: Mapping[str, Mapping[str, Any]] | None
