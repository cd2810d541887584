"""The options that every analysis takes: which engine, how many samples, and where to run."""

from __future__ import annotations

import math
import os
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, TypeAlias, TypedDict, get_args

from ripple_prob import checks
from ripple_prob.errors import OptionError, shown, unknown
from ripple_prob.runtime import cgroups
from ripple_prob.runtime.memory import machine_memory

EngineName: TypeAlias = Literal["auto", "exact", "sampling", "gibbs"]
ENGINE_NAMES: tuple[EngineName, ...] = get_args(EngineName)
BLOCK = 512  # samples drawn side by side
DEFAULT_SAMPLES = 20 * BLOCK
# Very large models get fewer samples by default, to stay near this many variable updates.
_DEFAULT_UPDATES = 1e10

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with what is being done, the steps finished and the steps in all."""


class Options(TypedDict, total=False):
    """Keyword arguments shared by the analyses; `Settings` describes them."""

    engine: EngineName
    samples: int | None
    seed: int | None
    threads: int | None
    memory: float | None
    executor: Any
    progress: Progress | None


@dataclass(frozen=True)
class Settings:
    """Checked options.

    Attributes
    ----------
    engine
        `exact`; `sampling`, forward or by a particle filter; `gibbs`, for much or surprising
        evidence; or `auto`, for exact where that is cheap and else the sampler that suits.
    samples
        Histories to draw; by default 10,240, and fewer on very large models.
    seed
        Fixes the random numbers. One is picked, and reported, if none is given.
    threads
        By default, every core that the process may use. The answer does not depend on it.
    memory
        Bytes that the exact engine may use; by default 4 GB, or half the process's if less.
    executor
        A `concurrent.futures` executor or a Dask client, to use in place of threads.
    progress
        Called with a description, the steps finished and the steps in all.
    """

    engine: EngineName = "auto"
    samples: int | None = None
    seed: int = field(default_factory=lambda: secrets.randbits(32))
    threads: int = field(default_factory=lambda: usable_cores())
    memory: float = field(default_factory=lambda: min(4e9, machine_memory() / 2))
    executor: Any = None
    progress: Progress | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Settings:
        """Check a caller's keyword arguments. `None` stands for the default."""
        names = [option.name for option in fields(cls)]
        for name in options:
            if name not in names:
                raise OptionError(unknown("option", name, names))
        given = {name: value for name, value in options.items() if value is not None}
        checks.one_of(given.get("engine", "auto"), "engine", ENGINE_NAMES)
        limits = {"samples": (2, 2**31 - 1), "seed": (0, float("inf")), "threads": (1, 1024)}
        for name in given.keys() & limits.keys():
            low, high = limits[name]
            given[name] = checks.whole(given[name], name, low, high, OptionError)
        if "executor" in given and not hasattr(given["executor"], "submit"):
            raise OptionError(
                f"executor: found {shown(given['executor'])}, "
                "expected a concurrent.futures executor or a Dask client"
            )
        if "memory" in given:
            checks.number(given["memory"], "memory", low=1, error=OptionError)
        return cls(**given)

    def sample_count(self, cells: int, usual: int = DEFAULT_SAMPLES) -> int:
        """How many samples to draw when one sample costs `cells` variable updates."""
        if self.samples is not None:
            return self.samples
        return min(usual, max(1, int(_DEFAULT_UPDATES / cells / BLOCK)) * BLOCK)

    def sized(self, cells: int, usual: int = DEFAULT_SAMPLES) -> Settings:
        """These settings with `sample_count` fixed."""
        return replace(self, samples=self.sample_count(cells, usual))

    def block_count(self) -> int:
        """How many blocks the samples make."""
        return math.ceil(self.sample_count(1) / BLOCK)

    def inside_task(self) -> Settings:
        """These settings, for a run that is itself one task of many."""
        return replace(self, threads=1, executor=None, progress=None)

    def relaxed(self) -> Settings:
        """These settings, with exactness wished for and no longer demanded."""
        return replace(self, engine="auto") if self.engine == "exact" else self


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if its cgroup has a quota of time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cgroups.core_limit()))
