"""Validate a model, and say what each engine would cost without running it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from ripple_prob.analysis.doubts import with_doubts_of_variants
from ripple_prob.analysis.result import Result, Shown, Summary, size_of
from ripple_prob.analysis.ripple.comparison import named_scenarios
from ripple_prob.errors import byte_size, counted
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm.exact.engine import plan_exact
from ripple_prob.pgm.inference import CHEAP_SECONDS
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.settings import BLOCK, Options, Settings

_LONGEST_PLANNED_SECONDS = 3600
_SECONDS_PER_DRAW = 1e-10  # for one firm or push, in one period of one sample


@dataclass(frozen=True, eq=False, repr=False)
class Check(Result):
    """The answer of `check`. Its `engine` is the one that `auto` would choose.

    Attributes
    ----------
    engines
        Per engine: whether it is `feasible`, its `memory` in bytes, rough `seconds`, and a note.
    """

    valid: bool
    firms: int
    links: int
    periods: int
    states: tuple[str, ...]
    engines: pd.DataFrame
    notes: list[str]
    _size: str

    def summary(self, top: int = 10) -> Summary:
        table = self.engines.assign(
            memory=self.engines["memory"].map(byte_size, na_action="ignore"),
            seconds=self.engines["seconds"].map(lambda s: float(f"{s:.1g}")),
        )
        doubts = f", with {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return [
            f"The model is valid{doubts}: {self._size}; states {', '.join(self.states)}",
            f"By default it runs on the {self.engine} engine.",
            Shown.of("Estimated cost, on one core", table),
        ]


def check(
    model: Model,
    *,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Check:
    """Check everything that `infer` needs, and estimate each engine's time and memory.

    Raises the error that `infer` would, except that evidence is not tested for being possible.
    """
    case, settings = Case(model, scenario, evidence, do), Settings.of(options)
    _ = case.utility
    saved = named_scenarios(model.scenarios)
    saved += [(option.name, option.change) for option in model.options]
    variants = {name: Case(model, added) for name, added in saved}
    network = case.network
    cheap = plan_exact(network, case.query, settings.memory, CHEAP_SECONDS)
    plan = (
        cheap
        if cheap.feasible
        else plan_exact(network, case.query, settings.memory, _LONGEST_PLANNED_SECONDS)
    )
    cells = len(network) * network.periods
    samples = settings.sample_count(cells)
    draws = (cells + len(network.slices[-1].cause_parent) * network.periods) * max(samples, BLOCK)
    slowdown = (network.most_states - 1) * (4 if case.query.observations else 1)
    exact = (
        [
            True,
            plan.cost.memory,
            plan.cost.seconds,
            f"largest table: {plan.cost.largest_table:,.0f} entries",
        ]
        if plan.feasible
        else [False, None, None, plan.obstacle()]
    )
    sampling = [
        True,
        24.0 * cells * network.most_states,
        draws * slowdown * _SECONDS_PER_DRAW,
        f"{samples:,} samples",
    ]
    engines = pd.DataFrame(
        [exact, sampling],
        pd.Index(["exact", "sampling"], name="engine"),
        ["feasible", "memory", "seconds", "note"],
    )
    method = Method("exact" if cheap.feasible else "sampling")
    method = with_doubts_of_variants(method, case, variants)
    return Check(
        method,
        True,
        int(case.counted.sum()),
        len(case.figures.suppliers),
        case.periods,
        case.states,
        engines,
        [*model.notes, *method.notes],
        size_of(case),
    )
