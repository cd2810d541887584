"""A horizon for a model that has none: long enough for every outage to play out."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ripple_prob.analysis.outcomes import posterior_of
from ripple_prob.analysis.stock.doubts import with_stock_doubts
from ripple_prob.errors import ModelError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.parts import Parts
from ripple_prob.model.scenario import Scenario
from ripple_prob.model.spans import SpanReader
from ripple_prob.model.unknowns import Unknowns, has_ranges
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Settings

LONGEST = 5000  # periods
_GROWTH = 1.5
_MOST_TRIES = 8
_ROUNDING = 1e-6
_DAYS_IN_A_WEEK = 7


def can_fail(parameters: Parameters) -> bool:
    """Whether any firm or hazard can go down by itself."""
    always_up = (parameters.initial[:, 0] == 1) & (parameters.transitions[:, 0, 0] == 1)
    later = any(np.any(change.get("failure", 0)) for change in parameters.model.changes)
    return later or not always_up.all()


def with_horizon(model: Model, periods: int) -> Model:
    longer = model.copy()
    longer.periods = periods
    return longer


def with_a_horizon(
    model: Model, scenarios: Sequence[Scenario], settings: Settings
) -> tuple[Model, list[str]]:
    """The model as it is, or with a horizon and a note on that."""
    if model.periods is not None:
        return model, []
    periods = chosen_horizon(model, scenarios, settings)
    note = (
        f"the horizon of {model.calendar.length(periods)} was chosen so that every outage plays "
        "out in full; `periods=` sets another"
    )
    return with_horizon(model, periods), [note]


def chosen_horizon(model: Model, scenarios: Sequence[Scenario], settings: Settings) -> int:
    """One that leaves out no loss of any of these scenarios, wherever their ranges fall.

    Raises
    ------
    ModelError
        If a loss would depend on the horizon.
    """
    versions = [(model, scenarios)]
    if has_ranges(model, scenarios):
        unknowns = Unknowns(model, scenarios)
        # More stock takes longer to refill, and less has more to lose.
        versions += [unknowns.with_uses_at(unknowns.stretched(buffers=end)) for end in (0, 1)]
    return max(_horizon_of(*version, settings) for version in versions)


def _horizon_of(model: Model, scenarios: Sequence[Scenario], settings: Settings) -> int:
    horizons = _horizons(model, max(_first_guess(model, scenario) for scenario in scenarios))
    settings = Settings(threads=settings.threads)
    with_outages = [scenario for scenario in scenarios if scenario.outages]
    needed = [_long_enough(model, scenario, horizons, settings) for scenario in with_outages]
    return max(needed, default=horizons[0])


def _horizons(model: Model, first: int) -> list[int]:
    """Those to try, in whole weeks if periods are days."""
    step = _DAYS_IN_A_WEEK if model.period_length == "day" else 1
    lengths = (min(first * _GROWTH**tries, LONGEST) for tries in range(_MOST_TRIES))
    return sorted({step * math.ceil(length / step) for length in lengths})


def _long_enough(model: Model, scenario: Scenario, horizons: list[int], settings: Settings) -> int:
    """The first horizon that ends with every firm's output normal for a whole lead time.

    Orders from sources with different lead times can swing for ever, at no cost. Then it is the
    first that holds the last loss of the longest trial, if that lies in the trial's first half.
    """
    cases = (Case(with_horizon(model, periods), scenario) for periods in horizons)
    tried = []
    for case in cases:
        if with_stock_doubts(Method(), case).warnings:  # a gap in supply is still on its way
            continue
        _, goods = posterior_of(case, settings)
        assert goods is not None
        is_idle = goods.idle.mean > _ROUNDING
        longest_lag = int(case.parts.lags.max(initial=1))
        if not is_idle[-longest_lag:].any():
            return case.periods
        tried.append(case.periods)
        losing = np.flatnonzero(is_idle[:, case.parts.sellers | case.valued].any(axis=1))
        needed = losing.max(initial=0) + 1 + longest_lag
    if not tried or 2 * needed > tried[-1]:
        raise _needs_horizon("output does not return to normal after an outage")
    return next(periods for periods in tried if periods >= needed)


def _first_guess(model: Model, scenario: Scenario) -> int:
    """The end of the last outage, and then the longest lead time with its stock."""
    changed = scenario.apply(model)
    parameters = Parameters(changed)
    if can_fail(parameters):
        raise _needs_horizon("firms fail at random, so losses grow with it")
    if scenario.do or scenario.evidence or changed.changes:
        raise _needs_horizon("only outages have an end to choose it by")
    spans = SpanReader(model.calendar, LONGEST)
    ends = [max(spans.periods(outage["period"], "outages")) + 1 for outage in scenario.outages]
    if LONGEST in ends:
        raise _needs_horizon(f"an outage has no end within {LONGEST:,} periods")
    parts = Parts.of(parameters)
    reach = math.ceil((parts.lags + parts.buffers).max(initial=0))
    return min(max(ends, default=0) + reach + 1, LONGEST)


def _needs_horizon(reason: str) -> ModelError:
    return ModelError(
        f"the model has no horizon, and none can be chosen, as {reason}: "
        "set it with `periods=`, or 'periods' in the model file"
    )
