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
from ripple_prob.pgm import queries
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Options, Settings

_LONGEST_PLANNED_SECONDS = 3600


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
    offers = queries.offers(case.network, case.query, settings, queries.CHEAP_SECONDS)
    by_default = next(name for name, offer in offers.items() if isinstance(offer, queries.Plan))
    # Planning takes time too, so the generous limit is tried only where the tight one fails.
    if any(isinstance(offer, queries.Refusal) for offer in offers.values()):
        offers = queries.offers(case.network, case.query, settings, _LONGEST_PLANNED_SECONDS)
    engines = pd.DataFrame(map(_row, offers.values()), pd.Index(offers, name="engine"))
    method = Method(by_default)
    method = with_doubts_of_variants(method, case, variants)
    return Check(
        method,
        True,
        int(case.counted.sum()),
        len(case.parameters.suppliers),
        case.periods,
        case.states,
        engines,
        [*model.notes, *method.notes],
        size_of(case),
    )


def _row(offer: queries.Plan[Any] | queries.Refusal) -> dict[str, Any]:
    if isinstance(offer, queries.Refusal):
        return {"feasible": False, "memory": None, "seconds": None, "note": offer.obstacle}
    cost = offer.cost
    return {"feasible": True, "memory": cost.memory, "seconds": cost.seconds, "note": offer.note}
